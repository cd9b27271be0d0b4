//! One run against the snapshot.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use connector_core::{
    Batcher, Change, Channel, Comparison, Description, Entity, Item, Job, Key, Kind, Link, Links,
    Receipt, Removal, Result, Reversal, RunContext, Session, ShopEntry, ShopId, Stamp, VariantSet,
    Withdrawal, Write,
};
use indexmap::IndexSet;

use crate::changes::{ID, List};
use crate::mapping::{FieldMap, distinct};
use crate::revert;
use crate::snapshot::{Lookup, Store};
use crate::stored::{Definition, Definitions, StoredItem, Supplier};

pub(crate) struct SanaSession {
    store: Store,
    field_map: FieldMap,
    links: Links,
    channel: Arc<Channel>,
    synced: Arc<Mutex<Synced>>,
    live: Arc<LiveKeys>,
    products: Arc<ProductRows>,
}

/// How many products one transaction writes at most.
const PRODUCTS_PER_COMMIT: usize = 100;

/// Lets products share a transaction, since a commit costs more than a row.
type ProductRows = Batcher<(Key, Option<StoredItem>), ()>;

/// The keys of the items that this run has compared. A key can pass from one item to another, and
/// its row is then the new owner's, so these rows are never deleted. The lock is held throughout a
/// deletion, so that no comparison relies on a row that is about to go.
type LiveKeys = tokio::sync::Mutex<HashSet<(Kind, Key)>>;

/// What this run knows of the products that the snapshot serves.
#[derive(Default)]
struct Synced {
    /// Those whose rows are just as the source has them.
    products: HashSet<Key>,
    /// The fields that wild cards gave them.
    definitions: Definitions,
    /// The lists that compared products still have in their rows, although the channel now leaves
    /// such lists to the ERP.
    held_lists: HashMap<Key, Vec<List>>,
    /// The categories in the order in which the source listed them.
    category_order: IndexSet<Key>,
}

impl Synced {
    fn hold(&mut self, product: &Key, lists: Vec<List>) {
        if lists.is_empty() {
            self.held_lists.remove(product);
        } else {
            self.held_lists.insert(product.clone(), lists);
        }
    }
}

fn lock(synced: &Mutex<Synced>) -> MutexGuard<'_, Synced> {
    synced.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What a product adds to [`Synced`] once its row is written, or is found equal. A comparison alone
/// adds nothing, since the engine may not carry it out.
struct SyncedProduct {
    synced: Arc<Mutex<Synced>>,
    key: Key,
    /// Whether none of its changes is withheld.
    is_whole: bool,
    held_lists: Vec<List>,
    definitions: Vec<(String, Definition)>,
}

impl SyncedProduct {
    fn note(self) {
        let mut synced = lock(&self.synced);
        synced.products.extend(self.is_whole.then(|| self.key.clone()));
        synced.definitions.extend(self.definitions);
        synced.hold(&self.key, self.held_lists);
    }
}

/// A row's id is its key.
fn id_of(key: &Key) -> Option<ShopId> {
    ShopId::new(key.as_str())
}

fn entry(key: Key, variants: Option<VariantSet>) -> Option<ShopEntry> {
    let mut entry = ShopEntry::new(id_of(&key)?, key.as_str());
    (entry.stamp, entry.variants) = (Some(Stamp::new(key)), variants);
    Some(entry)
}

/// The keys of the variants that a product offers. One that has lost its key is known by its SyncID.
fn variant_keys(product: &Item) -> impl Iterator<Item = Key> {
    let key = |variant: &Item| variant.key.clone().or_else(|| Key::new(variant.sync.id.as_ref()?));
    product.variants.iter().filter_map(key)
}

impl SanaSession {
    pub(crate) fn new(store: Store, field_map: FieldMap, context: RunContext) -> Self {
        let RunContext { links, channel, .. } = context;
        let shared = store.clone();
        let commit = move |rows: Vec<_>| {
            let (store, count) = (shared.clone(), rows.len());
            async move { vec![store.put(Kind::Product, rows).await; count] }
        };
        let products = Arc::new(Batcher::new(PRODUCTS_PER_COMMIT, 1, commit));
        let (synced, live) = Default::default();
        Self { store, field_map, links, channel, synced, live, products }
    }

    /// The write of `record` as the row of `key`, and of nothing else.
    fn put(&self, kind: Kind, key: Key, record: StoredItem) -> Put {
        let (store, links) = (self.store.clone(), self.links.clone());
        let (live, products) = (Arc::clone(&self.live), Arc::clone(&self.products));
        Put { store, links, live, products, kind, key, record, former: None, product: None }
    }

    fn compare_one(&self, kind: Kind, job: &Job, stored: Lookup) -> Result<Comparison> {
        let mut warnings = Vec::new();
        let mut record = self.field_map.record(kind.into(), &job.item, &mut warnings);
        record.categories.retain(|key| self.links.get(Kind::Category, key) != Link::Excluded);
        if kind == Kind::Category {
            self.links.parent_of(&job.item)?;
        }
        let mut comparison = Comparison::new(Receipt::default());
        comparison.receipt.warnings = distinct(warnings);
        let old = match stored {
            Lookup::Absent => None,
            Lookup::Unreadable => {
                comparison.receipt.id = id_of(&job.key);
                None
            }
            Lookup::Found(old) => {
                acknowledge(&job.key, &old, &mut comparison.receipt);
                Some(old)
            }
        };
        for (key, variant) in old.iter().flat_map(|old| &old.variants) {
            if !record.variants.contains_key(key) && self.channel.keeps_variants() {
                comparison.receipt.warnings.push(self.channel.kept_variant_warning(key.as_str()));
                record.variants.insert(key.clone(), variant.clone());
            } else if job.keep_variants {
                record.variants.entry(key.clone()).or_insert_with(|| variant.clone());
            } else if !record.variants.contains_key(key) {
                comparison.removed_variants += 1;
            }
        }
        comparison.changes = match &old {
            Some(old) if *old == record => Vec::new(),
            Some(old) => admit(job, old, &mut record),
            None => {
                let id = Change::new(ID, None, Some(job.key.to_string()));
                [vec![id], record.changes_from(&StoredItem::default())].concat()
            }
        };
        // A SyncID that names another row means that the key has changed.
        let former = job.id.as_ref().and_then(|id| Key::new(id.as_str()));
        let former = former.filter(|former| *former != job.key);
        if let Some(old) = old.filter(|_| kind == Kind::Product) {
            lock(&self.synced).hold(&job.key, self.unsupplied_lists(&old));
        }
        let product = (kind == Kind::Product).then(|| SyncedProduct {
            synced: Arc::clone(&self.synced),
            key: job.key.clone(),
            is_whole: job.withheld.is_empty(),
            held_lists: self.unsupplied_lists(&record),
            definitions: self.field_map.definitions_in(&job.item),
        });
        if !comparison.changes.is_empty() || former.is_some() {
            let put = Put { former, product, ..self.put(kind, job.key.clone(), record) };
            comparison.write = Some(Box::new(put));
        } else if let Some(product) = product {
            product.note();
        }
        Ok(comparison)
    }

    /// The lists that a row has, and that the channel leaves to the ERP.
    fn unsupplied_lists(&self, record: &StoredItem) -> Vec<List> {
        let supply = &self.field_map.supply;
        let has_attachments = record.parts().any(|(_, part)| !part.attachments.is_empty());
        let lists = [
            (List::Attachments, supply.attachments, has_attachments),
            (List::Related, supply.related, !record.related.is_empty()),
            (List::Categories, supply.categories, !record.categories.is_empty()),
        ];
        let unsupplied = lists.into_iter().filter(|&(_, by, has_it)| has_it && by == Supplier::Erp);
        unsupplied.map(|(list, ..)| list).collect()
    }
}

/// Gives `record` the old values of the fields that the guard withholds, and lists the rest.
fn admit(job: &Job, old: &StoredItem, record: &mut StoredItem) -> Vec<Change> {
    let changes = record.update_from(old);
    let held = changes.iter().filter(|change| job.withholds(change));
    let held = Vec::from_iter(held.cloned().map(Change::reversed));
    if held.is_empty() {
        return changes;
    }
    record.apply(&held);
    record.update_from(old)
}

fn acknowledge(key: &Key, record: &StoredItem, receipt: &mut Receipt) {
    receipt.id = id_of(key);
    let ids = record.variants.keys().filter_map(|key| Some((key.clone(), id_of(key)?)));
    receipt.variants = ids.collect();
}

#[async_trait]
impl Session for SanaSession {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        let entry = |(key, variants): (Key, Option<VariantSet>)| {
            entry(key, variants.filter(|_| kind == Kind::Product))
        };
        Ok(self.store.list(kind).await?.into_iter().filter_map(entry).collect())
    }

    async fn look_up(&self, ids: &[ShopId]) -> Result<Option<Vec<ShopEntry>>> {
        let keys = Vec::from_iter(ids.iter().filter_map(|id| Key::new(id.as_str())));
        let rows = self.store.get(Kind::Product, keys.clone()).await?;
        let entry = |(key, row)| match row {
            Lookup::Absent => None,
            Lookup::Unreadable => entry(key, None),
            Lookup::Found(row) => entry(key, Some(VariantSet::new(row.variants.keys()))),
        };
        Ok(Some(keys.into_iter().zip(rows).filter_map(entry).collect()))
    }

    async fn id_of(&self, key: &Key) -> Result<Option<ShopId>> {
        Ok(id_of(key))
    }

    fn main_culture(&self) -> Option<String> {
        Some(self.field_map.default_culture().trim().to_owned())
    }

    fn describe(&self, kind: Kind, item: &Item) -> Description {
        if kind == Kind::Category {
            lock(&self.synced).category_order.extend(item.key.clone());
        }
        let mut description = Description::default();
        description.variants = (kind == Kind::Product).then(|| VariantSet::new(variant_keys(item)));
        description
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        self.live.lock().await.extend(jobs.iter().map(|job| (kind, job.key.clone())));
        let stored = self.store.get(kind, jobs.iter().map(|job| job.key.clone()).collect()).await?;
        Ok(jobs.iter().zip(stored).map(|(job, old)| self.compare_one(kind, job, old)).collect())
    }

    async fn compare_withdrawal(&self, job: &Job, what: Withdrawal) -> Result<Comparison> {
        let (kind, mut comparison) = (Kind::Product, Comparison::new(Receipt::default()));
        // After a change of key the product still has its old row, unless that is another's now.
        let former = job.id.as_ref().and_then(|id| Key::new(id.as_str()));
        let former = former.filter(|key| !matches!(self.links.get(kind, key), Link::Shop(_)));
        let key = former.unwrap_or_else(|| job.key.clone());
        let Some(Lookup::Found(old)) = self.store.get(kind, vec![key.clone()]).await?.pop() else {
            return Ok(comparison);
        };
        let (offered, mut record) =
            (HashSet::<Key>::from_iter(variant_keys(&job.item)), old.clone());
        record.variants.retain(|key, _| !what.variants || offered.contains(key));
        if what.product {
            self.field_map.hide(Entity::Product, &job.item, &mut record);
            for variant in &job.item.variants {
                if let Some(own) = variant.key.as_ref().and_then(|key| record.variants.get_mut(key))
                {
                    self.field_map.hide(Entity::Variant, variant, own);
                }
            }
        }
        comparison.removed_variants = old.variants.len() - record.variants.len();
        comparison.changes = record.update_from(&old);
        if !comparison.changes.is_empty() {
            comparison.write = Some(Box::new(self.put(kind, key, record)));
        }
        Ok(comparison)
    }

    async fn revert(&self, kind: Kind, reversals: &[Reversal]) -> Result<Vec<Result<Comparison>>> {
        revert::compare(&self.store, kind, reversals).await
    }

    async fn remove(&self, kind: Kind, id: &ShopId, _removal: Removal) -> Result<()> {
        let Some(key) = Key::new(id.as_str()) else { return Ok(()) };
        let live = self.live.lock().await;
        if live.contains(&(kind, key.clone())) {
            return Ok(());
        }
        self.store.put(kind, vec![(key, None)]).await
    }

    /// Nothing need move: a row is found by its key alone, and its next owner overwrites it.
    async fn restamp(&self, _kind: Kind, _id: &ShopId, _key: &Key) -> Result<()> {
        Ok(())
    }

    async fn complete(&self) -> Result<()> {
        let Synced { products, mut definitions, held_lists, category_order } =
            std::mem::take(&mut *lock(&self.synced));
        // Any other product may have a field that none of these has.
        let are_all =
            self.store.keys(Kind::Product).await?.iter().all(|key| products.contains(key));
        definitions.extend(self.field_map.mapped_definitions());
        // A held list is still served, even if the channel no longer supplies such lists.
        let mut supply = self.field_map.supply.clone();
        for list in held_lists.into_values().flatten() {
            match list {
                List::Attachments => supply.attachments = Supplier::Perfion,
                List::Related => supply.related = Supplier::Perfion,
                List::Categories => supply.categories = Supplier::Perfion,
                List::Parent | List::Images => {}
            }
        }
        self.store.complete(supply, definitions, !are_all, Vec::from_iter(category_order)).await
    }

    async fn finish(&self) -> Result<()> {
        self.store.checkpoint().await
    }
}

struct Put {
    store: Store,
    links: Links,
    live: Arc<LiveKeys>,
    products: Arc<ProductRows>,
    kind: Kind,
    key: Key,
    record: StoredItem,
    /// The row that the item had under its earlier key.
    former: Option<Key>,
    product: Option<SyncedProduct>,
}

#[async_trait]
impl Write for Put {
    async fn apply(self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        let Self { store, links, live, products, kind, key, record, former, product } = *self;
        let row = (key.clone(), Some(record.clone()));
        if kind == Kind::Product && former.is_none() {
            receipt.release_slot();
            products.submit(row).await?;
        } else {
            let live = live.lock().await;
            // The links also know the items that this run does not compare.
            let is_taken = |key: &Key| {
                live.contains(&(kind, key.clone())) || matches!(links.get(kind, key), Link::Shop(_))
            };
            let former = former.filter(|former| !is_taken(former)).map(|former| (former, None));
            store.put(kind, [row].into_iter().chain(former).collect()).await?;
        }
        acknowledge(&key, &record, receipt);
        product.into_iter().for_each(SyncedProduct::note);
        Ok(())
    }
}
