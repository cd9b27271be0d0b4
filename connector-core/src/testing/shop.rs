//! The shortest shop that keeps every promise: a pattern for new adapters.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;

use super::conformance::{
    Category, Fixture, Product, StoredCategory, StoredProduct, StoredVariant, Variant,
};
use super::lock;
use crate::{
    Change, Channel, Clue, Comparison, Description, Entity, Error, Field, Item, Job, Key, Kind,
    Mapping, MatchBy, OutputKind, Parking, Profile, Receipt, Removal, Result, Reversal, Revert,
    Review, RunContext, Session, Shop, ShopEntry, ShopId, Stamp, UniqueValue, VariantSet,
    Withdrawal, Write, values,
};

const FIELDS: [&str; 5] = ["Title", "Handle", "Size", "Sku", "Price"];
const CLUES: [(MatchBy, &str); 2] = [(MatchBy::Handle, "Handle"), (MatchBy::Sku, "Sku")];

/// A shop in memory, with the fields `Title`, `Handle`, `Size`, `Sku` and `Price`. Clones share
/// their items. It is its own [`Fixture`].
#[derive(Clone)]
pub struct MemoryShop {
    profile: Profile,
    store: Arc<Mutex<Store>>,
}

#[derive(Default)]
struct Store {
    items: BTreeMap<(Kind, ShopId), StoredItem>,
    last_id: u64,
    writes: usize,
}

#[derive(Clone, Default, PartialEq)]
struct StoredItem {
    stamp: Option<Key>,
    withdrawn: bool,
    fields: Fields,
    variants: BTreeMap<Key, (Option<ShopId>, Fields)>,
    categories: BTreeMap<ShopId, Key>,
}

type Fields = BTreeMap<&'static str, String>;

impl Default for MemoryShop {
    fn default() -> Self {
        Self::new(Profile::new("MemoryShop"))
    }
}

impl MemoryShop {
    /// An empty shop with that profile's rules and removal order.
    pub fn new(profile: Profile) -> Self {
        let profile =
            Profile { reduced_fields: &["Handle", "Sku"], unique_name: "handle", ..profile };
        Self { profile, store: Arc::default() }
    }

    /// Adds an item as the merchant does, with no stamp.
    pub fn add(&self, kind: Kind, fields: &[(&'static str, &str)]) -> ShopId {
        let fields = fields.iter().map(|(name, value)| (*name, (*value).to_owned())).collect();
        let mut store = lock(&self.store);
        let id = store.new_id();
        store.items.insert((kind, id.clone()), StoredItem { fields, ..StoredItem::default() });
        id
    }

    fn records(&self, kind: Kind) -> Vec<(ShopId, StoredItem)> {
        let store = lock(&self.store);
        let items = store.items.iter().filter(|((own, _), _)| *own == kind);
        items.map(|((_, id), record)| (id.clone(), record.clone())).collect()
    }
}

impl Store {
    fn new_id(&mut self) -> ShopId {
        self.last_id += 1;
        self.last_id.into()
    }

    /// Refuses a handle that another item has.
    fn check_handle(&self, kind: Kind, id: Option<&ShopId>, handle: Option<&String>) -> Result<()> {
        let mut others = self.items.iter().filter(|(at, _)| at.0 == kind && Some(&at.1) != id);
        match handle.is_some() && others.any(|(_, own)| own.fields.get("Handle") == handle) {
            true => Err(Error::item("The handle is taken.")),
            false => Ok(()),
        }
    }

    /// By id, or else by stamp: an attempt whose reply was lost may have created the item.
    fn find(&self, kind: Kind, job: &Job) -> Option<(ShopId, StoredItem)> {
        let found = self.items.iter().find(|((own, id), record)| {
            *own == kind
                && job.id.as_ref().map_or(record.stamp.as_ref() == Some(&job.key), |j| j == id)
        });
        found.map(|((_, id), record)| (id.clone(), record.clone()))
    }
}

impl StoredItem {
    fn title(&self) -> String {
        self.fields.get("Title").cloned().unwrap_or_default()
    }

    /// What the shop itself keeps, as fields for a plan.
    fn state(&self) -> [(&'static str, Option<String>); 3] {
        let mut categories: Vec<_> = self.categories.values().map(Key::as_str).collect();
        categories.sort_unstable();
        [
            ("Stamp", self.stamp.as_ref().map(Key::to_string)),
            ("Active", Some((!self.withdrawn).to_string())),
            ("Categories", Some(categories.join(", "))),
        ]
    }
}

#[async_trait]
impl Shop for MemoryShop {
    fn profile(&self) -> Profile {
        self.profile
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        review.require(channel, Entity::Product, &["Title"]);
    }

    async fn probe(&self) -> Result<()> {
        Ok(())
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        Ok(Arc::new(MemorySession { shop: self.clone(), context }))
    }
}

struct MemorySession {
    shop: MemoryShop,
    context: RunContext,
}

#[async_trait]
impl Session for MemorySession {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        let entry = |(id, record): (ShopId, StoredItem)| {
            let clue = |(way, name): &(_, &str)| Clue::new(*way, record.fields.get(name)?);
            let stamp = |key| Stamp { withdrawn: record.withdrawn, ..Stamp::new(key) };
            ShopEntry {
                active: !record.withdrawn,
                stamp: record.stamp.clone().map(stamp),
                clues: CLUES.iter().filter_map(clue).collect(),
                variants: self.variant_set(record.variants.keys().map(Some)),
                unique: record.fields.get("Handle").map(|handle| UniqueValue::new(handle)),
                ..ShopEntry::new(id, record.title())
            }
        };
        Ok(self.shop.records(kind).into_iter().map(entry).collect())
    }

    async fn look_up(&self, ids: &[ShopId]) -> Result<Option<Vec<ShopEntry>>> {
        let mut entries = self.list(Kind::Product).await?;
        entries.retain(|entry| ids.contains(&entry.id));
        Ok(Some(entries))
    }

    async fn id_of(&self, key: &Key) -> Result<Option<ShopId>> {
        let mut records = self.shop.records(Kind::Product).into_iter();
        Ok(records.find(|(_, record)| record.stamp.as_ref() == Some(key)).map(|(id, _)| id))
    }

    fn describe(&self, _kind: Kind, item: &Item) -> Description {
        let clues = CLUES.iter().filter_map(|(way, name)| Clue::new(*way, item.text(name)?));
        let variants = self.variant_set(item.variants.iter().map(|own| own.key.as_ref()));
        Description { clues: clues.collect(), variants, ..Description::default() }
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        Ok(jobs.iter().map(|job| self.compare_one(kind, job)).collect())
    }

    async fn compare_withdrawal(&self, job: &Job, what: Withdrawal) -> Result<Comparison> {
        if !what.variants {
            return Ok(Comparison::new(Receipt::default()));
        }
        let (id, live) = lock(&self.shop.store).find(Kind::Product, job).unzip();
        let mut comparison = Comparison::new(Receipt { id, ..Receipt::default() });
        let mut wanted = live.unwrap_or_default();
        drop_variants(job, &mut wanted, &mut comparison);
        if comparison.removed_variants > 0 {
            let (shop, kind) = (self.shop.clone(), Kind::Product);
            comparison.write = Some(Box::new(Save { shop, kind, wanted }));
        }
        Ok(comparison)
    }

    async fn revert(&self, kind: Kind, reversals: &[Reversal]) -> Result<Vec<Result<Comparison>>> {
        Ok(reversals.iter().map(|reversal| Ok(self.revert_one(kind, reversal))).collect())
    }

    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()> {
        let (mut store, at) = (lock(&self.shop.store), (kind, id.clone()));
        store.writes += 1;
        if removal == Removal::Delete {
            store.items.remove(&at);
            store.items.values_mut().for_each(|item| item.categories.retain(|own, _| own != id));
        } else if let Some(record) = store.items.get_mut(&at) {
            record.withdrawn = true;
        }
        Ok(())
    }

    async fn restamp(&self, kind: Kind, id: &ShopId, key: &Key) -> Result<()> {
        let mut store = lock(&self.shop.store);
        store.writes += 1;
        store.items.entry((kind, id.clone())).and_modify(|item| item.stamp = Some(key.clone()));
        Ok(())
    }

    fn unique_value(&self, _kind: Kind, change: &Change) -> Option<UniqueValue> {
        let is_handle = change.field == "Handle" && change.variant.is_none();
        change.new.as_deref().filter(|_| is_handle).map(UniqueValue::new)
    }

    async fn park(&self, kind: Kind, id: &ShopId, to: Parking<'_>) -> Result<()> {
        let mut store = lock(&self.shop.store);
        store.writes += 1;
        let handle = match to {
            Parking::Placeholder => format!("moved-{id}"),
            Parking::Value(handle) => handle.to_owned(),
        };
        store.check_handle(kind, Some(id), Some(&handle))?;
        let item = store.items.entry((kind, id.clone()));
        item.and_modify(|item| drop(item.fields.insert("Handle", handle)));
        Ok(())
    }
}

impl MemorySession {
    fn variant_set<'k>(&self, keys: impl Iterator<Item = Option<&'k Key>>) -> Option<VariantSet> {
        self.context.channel.syncs(Entity::Variant).then(|| VariantSet::new(keys))
    }

    fn compare_one(&self, kind: Kind, job: &Job) -> Result<Comparison> {
        let (id, live) = lock(&self.shop.store).find(kind, job).unzip();
        let (is_new, live) = (live.is_none(), live.unwrap_or_default());
        let mut wanted =
            StoredItem { stamp: Some(job.key.clone()), withdrawn: false, ..live.clone() };
        let mut comparison = Comparison::new(Receipt { id, ..Receipt::default() });
        if self.context.channel.syncs(Entity::Variant) && !job.keep_variants {
            drop_variants(job, &mut wanted, &mut comparison);
        }
        let Comparison { changes, receipt, .. } = &mut comparison;
        changes.extend(self.merge(job, kind.into(), &job.item, &mut wanted.fields, is_new)?);

        let variants = || job.item.variants.iter().filter_map(|v| Some((v.key.as_ref()?, v)));
        for (key, variant) in variants() {
            let (id, fields) = wanted.variants.entry(key.clone()).or_default();
            let own = self.merge(job, Entity::Variant, variant, fields, id.is_none());
            changes.extend(own.map_err(|error| error.in_variant(key))?);
            receipt.variants.extend(id.clone().map(|id| (key.clone(), id)));
        }
        if self.context.channel.syncs(Entity::Category) {
            let (found, all) = self.context.links.categories_of(&job.item, &mut receipt.warnings);
            wanted.categories.retain(|_, _| !all);
            wanted.categories.extend(found.into_iter().map(|(key, id)| (id, key)));
        }
        for ((name, old), (_, new)) in live.state().into_iter().zip(wanted.state()) {
            changes.extend((old != new).then(|| Change::new(name, old, new)));
        }
        if wanted != live {
            comparison.write = Some(Box::new(Save { shop: self.shop.clone(), kind, wanted }));
        }
        Ok(comparison)
    }

    /// Restores fields, and whether the item is on sale.
    fn revert_one(&self, kind: Kind, Reversal { id, revert, .. }: &Reversal) -> Comparison {
        let mut comparison =
            Comparison::new(Receipt { id: Some(id.clone()), ..Receipt::default() });
        let live = lock(&self.shop.store).items.get(&(kind, id.clone())).cloned();
        let Some(mut wanted) = live else { return comparison };
        let active =
            |to: bool| vec![Change::new("Active", Some((!to).to_string()), Some(to.to_string()))];
        let changes = match revert {
            Revert::Changes(changes) => changes.clone(),
            Revert::Creation => active(false),
            Revert::Deactivation => active(true),
        };
        for change in changes {
            let fields = match change.variant.as_deref().and_then(Key::new) {
                Some(key) => wanted.variants.get_mut(&key).map(|(_, fields)| fields),
                None => Some(&mut wanted.fields),
            };
            match fields.zip(FIELDS.into_iter().find(|name| *name == change.field)) {
                Some((fields, name)) if fields.get(name) == change.old.as_ref() => {
                    store(fields, name, &change)
                }
                _ if change == active(wanted.withdrawn)[0] => wanted.withdrawn = !wanted.withdrawn,
                _ => continue,
            }
            comparison.changes.push(change);
        }
        if !comparison.changes.is_empty() {
            comparison.write = Some(Box::new(Save { shop: self.shop.clone(), kind, wanted }));
        }
        comparison
    }

    /// Brings the mapped fields in line with `item`, and leaves the others alone.
    fn merge(
        &self,
        job: &Job,
        entity: Entity,
        item: &Item,
        fields: &mut Fields,
        is_new: bool,
    ) -> Result<Vec<Change>> {
        let is_ours = |name: &&str| {
            self.context.channel.mapping(entity, name).is_some()
                && (is_new || !self.context.is_creation_only(name))
        };
        let mut changes = Vec::new();
        for name in FIELDS.into_iter().filter(is_ours) {
            let new = match item.text(name) {
                Some(text) if name == "Price" => {
                    let price = values::decimal(text).map_err(|why| why.in_field(name, text))?;
                    Some(price.normalize().to_string())
                }
                text => text.map(str::to_owned),
            };
            let mut change = Change::new(name, fields.get(name).cloned(), new);
            change.variant =
                item.key.as_ref().filter(|_| entity == Entity::Variant).map(Key::to_string);
            if change.old != change.new && !job.withholds(&change) {
                store(fields, name, &change);
                changes.push(if name == "Price" { change.of_price() } else { change });
            }
        }
        Ok(changes)
    }
}

/// Takes out the variants that the job's product no longer has. One that has lost its key stays.
fn drop_variants(job: &Job, wanted: &mut StoredItem, comparison: &mut Comparison) {
    wanted.variants.retain(|key, (id, _)| {
        let is_offered = job.item.variants.iter().any(|own| match &own.key {
            Some(own) => own == key,
            None => own.sync.id.as_deref() == id.as_ref().map(ShopId::as_str),
        });
        if !is_offered {
            comparison.changes.push(Change::new("Variant", Some(key.to_string()), None));
            comparison.removed_variants += 1;
        }
        is_offered
    });
}

fn store(fields: &mut Fields, name: &'static str, change: &Change) {
    match change.new.clone() {
        Some(value) => fields.insert(name, value),
        None => fields.remove(name),
    };
}

struct Save {
    shop: MemoryShop,
    kind: Kind,
    wanted: StoredItem,
}

#[async_trait]
impl Write for Save {
    async fn apply(mut self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        let mut store = lock(&self.shop.store);
        store.writes += 1;
        store.check_handle(self.kind, receipt.id.as_ref(), self.wanted.fields.get("Handle"))?;
        let id = receipt.id.get_or_insert_with(|| store.new_id()).clone();
        for (key, (id, _)) in &mut self.wanted.variants {
            receipt.variants.insert(key.clone(), id.get_or_insert_with(|| store.new_id()).clone());
        }
        store.items.insert((self.kind, id), self.wanted);
        Ok(())
    }
}

fn fields(pairs: &[(&str, &str)]) -> Vec<Field> {
    pairs.iter().map(|(name, value)| Field::new(*name, vec![(*value).to_owned()])).collect()
}

#[async_trait]
impl Fixture for MemoryShop {
    fn shop(&self) -> Arc<dyn Shop> {
        Arc::new(self.clone())
    }

    fn channel(&self) -> Channel {
        let mut channel = Channel::new("Memory");
        for entity in [Entity::Category, Entity::Product, Entity::Variant] {
            channel.mappings.push(Mapping::new(entity, "Key", "Key", OutputKind::Key));
            for name in FIELDS.iter().chain(Review::SYNC_FIELDS) {
                channel.mappings.push(Mapping::new(entity, name, name, OutputKind::Field));
            }
        }
        channel
    }

    fn category_fields(&self, category: &Category) -> Vec<Field> {
        fields(&[("Title", &category.title)])
    }

    fn product_fields(&self, product: &Product) -> Vec<Field> {
        fields(&[("Title", &product.title), ("Price", &product.price)])
    }

    fn variant_fields(&self, variant: &Variant) -> Vec<Field> {
        fields(&[("Size", &variant.size), ("Sku", &variant.sku), ("Price", &variant.price)])
    }

    async fn categories(&self) -> Vec<StoredCategory> {
        let records = self.records(Kind::Category).into_iter();
        records.map(|(id, record)| StoredCategory { id, title: record.title() }).collect()
    }

    async fn products(&self) -> Vec<StoredProduct> {
        let price = |fields: &Fields| fields.get("Price")?.parse().ok();
        let variant = |(id, fields): &(Option<ShopId>, Fields)| {
            let sku = fields.get("Sku").cloned().unwrap_or_default();
            Some(StoredVariant { id: id.clone()?, sku, price: price(fields) })
        };
        let product = |(id, record): (ShopId, StoredItem)| StoredProduct {
            id,
            title: record.title(),
            active: !record.withdrawn,
            price: price(&record.fields),
            variants: record.variants.values().filter_map(variant).collect(),
            categories: record.categories.into_keys().collect(),
            key: record.stamp,
        };
        self.records(Kind::Product).into_iter().map(product).collect()
    }

    async fn writes(&self) -> usize {
        lock(&self.store).writes
    }
}
