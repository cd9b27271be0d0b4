//! What a case works with: a sample, the source that holds it, and checks of the shop against it.

use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use rust_decimal::Decimal;
use tokio_util::sync::CancellationToken;

use super::{Category, Fixture, Product, StoredProduct, sample};
use crate::testing::{MemorySource, lock};
use crate::{
    CategoryRef, Channel, Engine, Entity, Event, Field, Item, ItemReport, Key, Kind, Observer,
    RunRequest, ShopId, SourceId, Summary, SyncOptions,
};

/// The error says what was seen instead.
pub(super) type Checked<T = ()> = Result<T, String>;

/// What a case needs the shop to declare.
#[derive(Clone, Copy)]
pub(super) enum Needs {
    Nothing,
    Variants,
    Categories,
    Deactivation,
}

pub(super) struct Bench {
    pub(super) fixture: Box<dyn Fixture>,
    pub(super) channel: Channel,
    pub(super) source: Arc<MemorySource>,
    pub(super) categories: Vec<Category>,
    pub(super) products: Vec<Product>,
}

#[derive(Default)]
struct Reports(Mutex<Vec<ItemReport>>);

impl Observer for Reports {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Item(report) = event {
            lock(&self.0).push((*report).clone());
        }
    }
}

pub(super) fn same<T: PartialEq + Debug>(what: &str, found: T, expected: T) -> Checked {
    if found == expected {
        return Ok(());
    }
    Err(format!("{what}: expected {expected:?}, found {found:?}"))
}

fn sorted<T: Ord>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut values = Vec::from_iter(values);
    values.sort();
    values
}

fn item(entity: Entity, key: &str, fields: Vec<Field>) -> Item {
    let id = SourceId::new(&format!("{entity} {key}")).expect("an entity has a name");
    Item { fields, ..Item::new(id, Key::new(key)) }
}

impl Bench {
    pub(super) fn new(fixture: Box<dyn Fixture>) -> Self {
        let mut channel = fixture.channel();
        channel.settings.set("SyncType", "Add, Update, Delete");
        let source = Arc::new(MemorySource::new(channel.clone()));
        let (categories, products) = (sample::categories(), sample::products());
        let mut bench = Self { fixture, channel, source, categories, products };
        bench.save();
        bench
    }

    pub(super) fn offers(&self, needs: Needs) -> bool {
        match needs {
            Needs::Nothing => true,
            Needs::Variants => self.channel.syncs(Entity::Variant),
            Needs::Categories => self.channel.syncs(Entity::Category),
            Needs::Deactivation => self.fixture.shop().profile().can_deactivate,
        }
    }

    /// Makes the source hold the sample, with every item due.
    pub(super) fn save(&mut self) {
        if !self.offers(Needs::Categories) {
            self.categories.clear();
            self.products.iter_mut().for_each(|product| product.categories.clear());
        }
        if !self.offers(Needs::Variants) {
            self.products.iter_mut().for_each(|product| product.variants.clear());
        }
        let categories = self.categories.iter().map(|category| {
            item(Entity::Category, &category.key, self.fixture.category_fields(category))
        });
        self.save_all(Kind::Category, categories.collect());
        self.save_all(Kind::Product, self.products.iter().map(|p| self.product_item(p)).collect());
    }

    fn save_all(&self, kind: Kind, items: Vec<Item>) {
        let stays = |old: &Item| items.iter().any(|item| item.id == old.id);
        self.source.edit(kind, |stored| stored.retain(stays));
        items.into_iter().for_each(|item| self.source.save(kind, item));
    }

    fn product_item(&self, product: &Product) -> Item {
        let variants = (product.variants.iter()).map(|variant| {
            item(Entity::Variant, &variant.sku, self.fixture.variant_fields(variant))
        });
        let categories = product.categories.iter().filter_map(|key| Key::new(key));
        Item {
            variants: variants.collect(),
            categories: categories.map(|key| CategoryRef::new(key, None)).collect(),
            ..item(Entity::Product, &product.key, self.fixture.product_fields(product))
        }
    }

    /// One run, as by a process that has just started. The reports are sorted.
    pub(super) async fn run(&self, request: &RunRequest) -> (Summary, Vec<ItemReport>) {
        let reports = Arc::new(Reports::default());
        let engine = Engine::new(self.source.clone(), self.fixture.shop(), SyncOptions::default());
        let engine = engine.observed_by(reports.clone());
        let summary = engine.sync(request, &CancellationToken::new()).await;
        let mut reports = std::mem::take(&mut *lock(&reports.0));
        reports.sort_by_key(|report| (report.kind, report.name.clone()));
        (summary, reports)
    }

    /// One run, in which nothing may fail.
    pub(super) async fn run_cleanly(&self, request: &RunRequest) -> Checked<Vec<ItemReport>> {
        let (summary, reports) = self.run(request).await;
        same("why the run stopped", summary.stopped, None)?;
        let errors = reports.iter().filter_map(|r| Some((&r.name, r.error.as_ref()?))).collect();
        same("the items that failed", errors, Vec::new())?;
        Ok(reports)
    }

    /// One run, after which the shop must equal the sample. Gives the shop's products.
    pub(super) async fn sync(&self) -> Checked<Vec<StoredProduct>> {
        self.run_cleanly(&RunRequest::default()).await?;
        self.check_shop().await
    }

    /// The shop's products, with every list in a fixed order.
    pub(super) async fn stored(&self) -> Vec<StoredProduct> {
        let mut products = self.fixture.products().await;
        products.sort_by_key(|product| product.key.clone());
        for product in &mut products {
            product.variants.sort_by_key(|variant| variant.sku.clone());
            product.categories.sort();
        }
        products
    }

    /// The shop holds the sample and nothing else, and the source knows its ids.
    pub(super) async fn check_shop(&self) -> Checked<Vec<StoredProduct>> {
        let (categories, products) = (self.fixture.categories().await, self.stored().await);
        let titles = sorted(self.categories.iter().map(|category| &category.title));
        same("the categories", sorted(categories.iter().map(|category| &category.title)), titles)?;
        let mut category_ids = Vec::new();
        for category in &self.categories {
            for stored in categories.iter().filter(|stored| stored.title == category.title) {
                self.check_sync_id(Entity::Category, &category.key, &stored.id)?;
                category_ids.push((&category.key, &stored.id));
            }
        }
        let mut sample: Vec<_> = self.products.iter().collect();
        sample.sort_by_key(|product| &product.key);
        let keys = products.iter().map(|product| product.key.as_ref().map(Key::as_str));
        let expected = sample.iter().map(|product| Some(product.key.as_str()));
        same("the products", sorted(keys), sorted(expected))?;
        for (product, stored) in sample.into_iter().zip(&products) {
            self.check_product(product, stored)?;
            let linked = category_ids.iter().filter(|(key, _)| product.categories.contains(key));
            let (what, linked) = (format!("{}'s categories", product.key), linked.map(|l| l.1));
            same(&what, sorted(&stored.categories), sorted(linked))?;
        }
        Ok(products)
    }

    fn check_product(&self, product: &Product, stored: &StoredProduct) -> Checked {
        let (key, price) = (&product.key, |text: &str| text.parse::<Decimal>().ok());
        same(&format!("{key}'s title"), &stored.title, &product.title)?;
        same(&format!("whether {key} is on sale"), stored.active, true)?;
        self.check_sync_id(Entity::Product, key, &stored.id)?;
        if product.variants.is_empty() {
            return same(&format!("{key}'s price"), stored.price, price(&product.price));
        }
        let found = sorted(stored.variants.iter().map(|variant| (&variant.sku, variant.price)));
        let expected = sorted(product.variants.iter().map(|v| (&v.sku, price(&v.price))));
        same(&format!("{key}'s variants"), found, expected)?;
        stored.variants.iter().try_for_each(|v| self.check_sync_id(Entity::Variant, &v.sku, &v.id))
    }

    fn check_sync_id(&self, entity: Entity, key: &str, id: &ShopId) -> Checked {
        if self.channel.mapping(entity, "SyncID").is_none() {
            return Ok(());
        }
        let products = || self.source.items(Kind::Product);
        let items = match entity {
            Entity::Category => self.source.items(Kind::Category),
            Entity::Product => products(),
            Entity::Variant => products().into_iter().flat_map(|item| item.variants).collect(),
        };
        let item = items.into_iter().find(|item| item.key == Key::new(key));
        same(&format!("{key}'s SyncID"), item.and_then(|item| item.sync.id), Some(id.to_string()))
    }
}
