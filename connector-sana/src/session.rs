//! One run against the snapshot.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use connector_core::{
    Change, Comparison, Description, Item, Job, Key, Kind, Link, Links, Receipt, Removal, Result,
    Session, ShopEntry, ShopId, Stamp, Write,
};

use crate::mapping::{FieldMap, distinct};
use crate::snapshot::{Lookup, Store};
use crate::stored::{Definitions, StoredItem};

pub(crate) struct SanaSession {
    store: Store,
    field_map: FieldMap,
    links: Links,
    seen: Mutex<Compared>,
    live: Arc<LiveKeys>,
}

/// The keys of the items that this run has compared. A key can pass from one item to another, and
/// its row is then the new owner's, so these rows are never deleted. The lock is held throughout a
/// deletion, so that no comparison relies on a row that is about to go.
type LiveKeys = tokio::sync::Mutex<HashSet<(Kind, Key)>>;

/// The products that this run has compared, and the fields that wild cards gave them.
#[derive(Default)]
struct Compared {
    products: HashSet<Key>,
    definitions: Definitions,
}

/// A row's id is its key.
fn id_of(key: &Key) -> Option<ShopId> {
    ShopId::new(key.as_str())
}

impl SanaSession {
    pub(crate) fn new(store: Store, field_map: FieldMap, links: Links) -> Self {
        Self { store, field_map, links, seen: Mutex::default(), live: Arc::default() }
    }

    fn compare_one(&self, kind: Kind, job: &Job, stored: Lookup) -> Result<Comparison> {
        let mut warnings = Vec::new();
        let mut record = self.field_map.record(kind.into(), &job.item, &mut warnings);
        record.categories.retain(|key| self.links.get(Kind::Category, key) != Link::Excluded);
        if kind == Kind::Category {
            self.links.parent_of(&job.item)?;
        } else {
            let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
            seen.products.insert(job.key.clone());
            seen.definitions.extend(self.field_map.definitions_in(&job.item));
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
            if job.keep_variants {
                record.variants.entry(key.clone()).or_insert_with(|| variant.clone());
            } else if !record.variants.contains_key(key) {
                comparison.removed_variants += 1;
            }
        }
        comparison.changes = match &old {
            Some(old) if *old == record => Vec::new(),
            Some(old) => record.changes_from(old),
            None => {
                let id = Change::new("Id", None, Some(job.key.to_string()));
                [vec![id], record.changes_from(&StoredItem::default())].concat()
            }
        };
        // A SyncID that names another row means that the key has changed.
        let former = job.id.as_ref().and_then(|id| Key::new(id.as_str()));
        let former = former.filter(|former| *former != job.key);
        if !comparison.changes.is_empty() || former.is_some() {
            let (store, key) = (self.store.clone(), job.key.clone());
            let (links, live) = (self.links.clone(), Arc::clone(&self.live));
            comparison.write =
                Some(Box::new(Put { store, links, live, kind, key, record, former }));
        }
        Ok(comparison)
    }
}

fn acknowledge(key: &Key, record: &StoredItem, receipt: &mut Receipt) {
    receipt.id = id_of(key);
    let ids = record.variants.keys().filter_map(|key| Some((key.clone(), id_of(key)?)));
    receipt.variants = ids.collect();
}

#[async_trait]
impl Session for SanaSession {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        let entry = |key: Key| {
            let mut entry = ShopEntry::new(id_of(&key)?, key.as_str());
            entry.stamp = Some(Stamp::new(key));
            Some(entry)
        };
        Ok(self.store.keys(kind).await?.into_iter().filter_map(entry).collect())
    }

    fn main_culture(&self) -> Option<String> {
        Some(self.field_map.default_culture().trim().to_owned())
    }

    fn describe(&self, _kind: Kind, _item: &Item) -> Description {
        Description::default()
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        self.live.lock().await.extend(jobs.iter().map(|job| (kind, job.key.clone())));
        let stored = self.store.get(kind, jobs.iter().map(|job| job.key.clone()).collect()).await?;
        Ok(jobs.iter().zip(stored).map(|(job, old)| self.compare_one(kind, job, old)).collect())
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
        let seen = std::mem::take(&mut *self.seen.lock().unwrap_or_else(PoisonError::into_inner));
        // A product that was not compared may have a field that no other has.
        let saw_all =
            self.store.keys(Kind::Product).await?.iter().all(|key| seen.products.contains(key));
        let mut definitions = seen.definitions;
        definitions.extend(self.field_map.mapped_definitions());
        self.store.complete(self.field_map.supply.clone(), definitions, !saw_all).await
    }

    async fn finish(&self) -> Result<()> {
        self.store.checkpoint().await
    }
}

struct Put {
    store: Store,
    links: Links,
    live: Arc<LiveKeys>,
    kind: Kind,
    key: Key,
    record: StoredItem,
    /// The row that the item had under its earlier key.
    former: Option<Key>,
}

#[async_trait]
impl Write for Put {
    async fn apply(self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        let Self { store, links, live, kind, key, record, former } = *self;
        let mut rows = vec![(key.clone(), Some(record.clone()))];
        let live = live.lock().await;
        // The links also know the items that this run does not compare.
        let is_taken = |key: &Key| {
            live.contains(&(kind, key.clone())) || matches!(links.get(kind, key), Link::Shop(_))
        };
        rows.extend(former.filter(|former| !is_taken(former)).map(|former| (former, None)));
        store.put(kind, rows).await?;
        acknowledge(&key, &record, receipt);
        Ok(())
    }
}
