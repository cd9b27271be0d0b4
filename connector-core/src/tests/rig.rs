//! An engine between a source and a shop in memory, and short ways to fill and inspect both.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

pub(super) use super::wire::{Call, Fault};
use super::wire::{Wire, Wired};
pub(super) use crate::Kind::{Category, Product};
pub(super) use crate::testing::conformance::Fixture;
use crate::testing::{MemoryShop, MemorySource};
use crate::*;

pub(super) const SECOND: Duration = Duration::from_secs(1);

pub(super) struct Rig {
    pub(super) source: Arc<MemorySource>,
    pub(super) shop: MemoryShop,
    pub(super) options: SyncOptions,
    pub(super) stop: CancellationToken,
    wire: Arc<Wire>,
    reports: Arc<Reports>,
}

#[derive(Default)]
struct Reports(Mutex<Vec<ItemReport>>);

impl Observer for Reports {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Item(report) = event {
            self.0.lock().unwrap().push((*report).clone());
        }
    }
}

pub(super) fn key(text: &str) -> Key {
    Key::new(text).unwrap()
}

pub(super) fn set(item: &mut Item, name: &str, value: &str) {
    item.fields.retain(|field| field.name != name);
    item.fields.push(Field::new(name, vec![value.to_owned()]));
}

/// An item whose source id, key and title are `name`.
pub(super) fn item(name: &str, fields: &[(&str, &str)]) -> Item {
    let mut item = Item::new(SourceId::new(name).unwrap(), Key::new(name));
    for (field, value) in [("Title", name)].iter().chain(fields) {
        set(&mut item, field, value);
    }
    item
}

pub(super) fn with_variants(name: &str, count: usize) -> Item {
    let variants = (0..count).map(|n| item(&format!("{name}-{n}"), &[("Price", "5")]));
    Item { variants: variants.collect(), ..item(name, &[]) }
}

pub(super) fn in_category(name: &str, category: &str) -> Item {
    Item { categories: vec![CategoryRef::new(key(category), None)], ..item(name, &[]) }
}

pub(super) fn forced() -> RunRequest {
    RunRequest { force: true, ..RunRequest::default() }
}

pub(super) fn refuse(when: bool, error: Error) -> Option<Fault> {
    when.then_some(Fault::Refuse(error))
}

impl Rig {
    /// The products `p0`, `p1` and so on, not yet synced. Deletion is allowed.
    pub(super) fn new(products: usize) -> Self {
        let shop = MemoryShop::default();
        let source = Arc::new(MemorySource::new(shop.channel()));
        let items = (0..products).map(|n| item(&format!("p{n}"), &[("Price", "10")]));
        source.edit(Product, |stored| stored.extend(items));
        let (options, stop, wire, reports) = Default::default();
        let rig = Self { source, shop, options, stop, wire, reports };
        rig.setting("SyncType", "Add, Update, Delete");
        rig
    }

    pub(super) async fn synced(products: usize) -> Self {
        let rig = Self::new(products);
        assert_eq!(rig.sync().await.products.created, products);
        rig
    }

    pub(super) fn setting(&self, name: &str, value: &str) {
        self.source.configure(|channel| channel.settings.set(name, value));
    }

    pub(super) fn script(&self, script: impl FnMut(&Call) -> Option<Fault> + Send + 'static) {
        *self.wire.script.lock().unwrap() = Some(Box::new(script));
    }

    pub(super) fn outdate_stamps(&self) {
        self.wire.outdates_stamps.store(true, Ordering::Relaxed);
    }

    pub(super) fn let_writes_linger(&self, time: Duration) {
        *self.wire.lingering.lock().unwrap() = Some(time);
    }

    pub(super) fn engine(&self) -> Engine {
        let source = Arc::new(Wired(self.wire.clone(), self.source.clone()));
        let shop = Arc::new(Wired(self.wire.clone(), self.shop.clone()));
        Engine::new(source, shop, self.options.clone()).observed_by(self.reports.clone())
    }

    /// One run. The calls and reports of earlier ones are forgotten.
    pub(super) async fn run(&self, request: RunRequest) -> Summary {
        self.wire.calls.lock().unwrap().clear();
        self.reports.0.lock().unwrap().clear();
        self.engine().sync(&request, &self.stop).await
    }

    pub(super) async fn sync(&self) -> Summary {
        self.run(RunRequest::default()).await
    }

    pub(super) fn calls(&self) -> Vec<Call> {
        self.wire.calls.lock().unwrap().iter().map(|(_, call)| call.clone()).collect()
    }

    /// When the chosen calls began, since the first call of all.
    pub(super) fn times(&self, choose: impl Fn(&Call) -> bool) -> Vec<Duration> {
        let calls = self.wire.calls.lock().unwrap();
        let start = calls.first().map_or_else(Instant::now, |(at, _)| *at);
        calls.iter().filter(|(_, call)| choose(call)).map(|(at, _)| *at - start).collect()
    }

    /// All that the last run reported.
    pub(super) fn reports(&self) -> Vec<ItemReport> {
        self.reports.0.lock().unwrap().clone()
    }

    /// Sets a field of the products `p0`, `p1` and so on in that range, as an import would.
    pub(super) fn import(&self, products: std::ops::Range<usize>, field: &str, value: &str) {
        for n in products {
            self.edit(Product, &format!("p{n}"), |item| {
                set(item, field, value);
                item.sync.date = None;
            });
        }
    }

    /// How many of the shop's products have that price.
    pub(super) async fn priced(&self, price: &str) -> usize {
        self.shop.products().await.iter().filter(|own| own.price == price.parse().ok()).count()
    }

    pub(super) async fn undo(&self, items: Vec<ItemReport>, plan_only: bool) -> Summary {
        self.reports.0.lock().unwrap().clear();
        self.engine().undo(items.into_iter(), plan_only, &self.stop).await
    }

    /// The one report about that item.
    pub(super) fn report(&self, name: &str) -> ItemReport {
        let mut reports = self.reports.0.lock().unwrap().clone();
        reports.retain(|report| report.name == name);
        assert_eq!(reports.len(), 1, "{reports:?}");
        reports.remove(0)
    }

    pub(super) fn stored(&self, kind: Kind, id: &str) -> Item {
        self.source.items(kind).into_iter().find(|item| item.id.as_str() == id).unwrap()
    }

    /// Changes a stored item, without making it due.
    pub(super) fn edit(&self, kind: Kind, id: &str, change: impl FnOnce(&mut Item)) {
        let has_id = |item: &&mut Item| item.id.as_str() == id;
        self.source.edit(kind, |items| change(items.iter_mut().find(has_id).unwrap()));
    }

    pub(super) fn keep_products(&self, count: usize) {
        self.source.edit(Product, |items| items.truncate(count));
    }

    /// Every SyncMsg of a product.
    pub(super) fn messages(&self) -> Vec<String> {
        self.source.items(Product).into_iter().filter_map(|item| item.sync.message).collect()
    }

    pub(super) async fn in_shop(&self) -> usize {
        self.shop.products().await.len()
    }
}
