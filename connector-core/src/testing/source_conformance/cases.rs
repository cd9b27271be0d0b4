//! How each promise of a source is checked. An error says what was seen.

use std::collections::HashSet;
use std::fmt::Debug;

use jiff::Timestamp;

use super::Expected;
use crate::{
    Channel, Detail, Entity, Item, Key, Kind, Page, Selection, ShopId, Source, SyncState, Target,
    Targets, Update, WriteBack,
};

const TITLE: &str = "Title";
const ALL: Selection<'static> = Selection::Range { start: 0, count: 10_000 };

type Seen<T = ()> = Result<T, String>;

/// A source, with its channel and its products as they were first read.
pub(super) struct Bench<'a> {
    source: &'a dyn Source,
    channel: Channel,
    products: Vec<Item>,
}

fn same<T: PartialEq + Debug>(what: &str, got: T, wanted: T) -> Seen {
    if got == wanted { Ok(()) } else { Err(format!("{what}: {got:?}, not {wanted:?}.")) }
}

/// Pages may be ordered otherwise than a read by keys.
fn sorted(mut items: Vec<Item>) -> Vec<Item> {
    items.sort_by(|a, b| a.key.cmp(&b.key));
    items
}

impl<'a> Bench<'a> {
    pub(super) async fn open(source: &'a dyn Source) -> Seen<Self> {
        source.probe().await.map_err(|error| error.to_string())?;
        let channel = source.channel().await.map_err(|error| error.to_string())?;
        let bench = Self { source, channel, products: Vec::new() };
        let products = sorted(bench.read(Kind::Product, ALL, Detail::Full).await?.items);
        Ok(Self { products, ..bench })
    }

    pub(super) fn count(&self) -> usize {
        self.products.len()
    }

    async fn read(&self, kind: Kind, selection: Selection<'_>, detail: Detail<'_>) -> Seen<Page> {
        let page = self.source.read(&self.channel, kind, selection, detail).await;
        page.map_err(|error| error.to_string())
    }

    pub(super) fn is_whole(&self, mut expected: Vec<Expected>) -> Seen {
        if expected.len() < 3 {
            return Err("The fixture needs at least three products.".to_owned());
        }
        let mut got = Vec::from_iter(self.products.iter().map(|item| {
            let key = item.key.as_ref().map_or("", Key::as_str);
            Expected::new(key, item.text(TITLE).unwrap_or_default(), item.variants.len())
        }));
        got.sort();
        expected.sort();
        same("The products", got, expected)
    }

    pub(super) async fn repeats(&self) -> Seen {
        let ids: HashSet<_> = self.products.iter().map(|item| &item.id).collect();
        same("The number of different ids", ids.len(), self.count())?;
        same("The second read", &Self::open(self.source).await?.products, &self.products)
    }

    pub(super) async fn pages(&self) -> Seen {
        for count in [1, 2, self.count()] {
            let mut items = Vec::new();
            while items.len() < self.count() {
                let selection = Selection::Range { start: items.len(), count };
                let page = self.read(Kind::Product, selection, Detail::Full).await?;
                same("The total", page.total.unwrap_or(self.count()), self.count())?;
                if page.items.is_empty() {
                    break;
                }
                items.extend(page.items);
            }
            same(&format!("Pages of {count}"), &sorted(items), &self.products)?;
        }
        Ok(())
    }

    pub(super) async fn selects(&self) -> Seen {
        let some = Vec::from_iter(self.products.iter().step_by(2).cloned());
        let unknown = Vec::from_iter(Key::new("no-such-key"));
        let keys = some.iter().filter_map(|item| item.key.clone()).chain(unknown.clone()).collect();
        for (keys, wanted) in [(keys, some), (unknown, Vec::new()), (Vec::new(), Vec::new())] {
            let page = self.read(Kind::Product, Selection::Keys(&keys), Detail::Full).await?;
            same(&format!("The keys {keys:?}"), sorted(page.items), wanted)?;
        }
        Ok(())
    }

    pub(super) async fn reduces(&self) -> Seen {
        let outline = |items: &[Item]| {
            Vec::from_iter(items.iter().map(|item| {
                let variants = item.variants.iter().map(|own| (own.id.clone(), own.key.clone()));
                let categories = item.categories.iter().map(|own| own.key.clone());
                let own = (item.id.clone(), item.key.clone(), item.text(TITLE).map(str::to_owned));
                (own, Vec::from_iter(variants), Vec::from_iter(categories))
            }))
        };
        let page = self.read(Kind::Product, ALL, Detail::Reduced(&[TITLE])).await?;
        same("The reduced products", outline(&sorted(page.items)), outline(&self.products))
    }

    pub(super) async fn lists_categories(&self) -> Seen {
        if !self.channel.syncs(Entity::Category) {
            return Ok(());
        }
        let listed = self.read(Kind::Category, ALL, Detail::Full).await?.items;
        let places = self.products.iter().flat_map(|item| &item.categories).map(|own| &own.key);
        let mut named = places.chain(listed.iter().filter_map(|own| own.parent.as_ref()));
        let missing = named.find(|key| listed.iter().all(|own| own.key.as_ref() != Some(key)));
        same("The category that is not listed", missing, None)
    }

    pub(super) async fn omits_variants(&self) -> Seen {
        let mut channel = self.channel.clone();
        channel.settings.set("VariantSupportEnabled", "false");
        let bench = Self { channel, products: Vec::new(), source: self.source };
        let items = bench.read(Kind::Product, ALL, Detail::Full).await?.items;
        same("The number of variants", items.iter().map(|own| own.variants.len()).sum(), 0)
    }

    pub(super) async fn stores(&self) -> Seen {
        let item = self.products.first().ok_or("There is no product.")?;
        let target = Target::new(item.id.clone(), item.key.clone());
        let targets = Targets::new(vec![target]).ok_or("There is no target.")?;
        let (date, message) = (Timestamp::constant(1_700_000_000, 0), "<Blå> & \"grøn\"");
        let set = WriteBack {
            id: Update::Set(ShopId::from(42)),
            date: Update::Set(date),
            message: Update::Set(message.to_owned()),
        };
        let stored =
            SyncState { id: Some("42".into()), date: Some(date), message: Some(message.into()) };
        let clear_message = WriteBack { message: Update::Clear, ..WriteBack::default() };
        let cleared = SyncState { message: None, ..stored.clone() };
        for (values, wanted) in [(&set, &stored), (&set, &stored), (&clear_message, &cleared)] {
            let written = self.source.write_back(&self.channel, Entity::Product, &targets, values);
            written.await.map_err(|error| error.to_string())?;
            let now = sorted(self.read(Kind::Product, ALL, Detail::Full).await?.items);
            let others = self.products.iter().skip(1).map(|own| &own.sync);
            let wanted = Vec::from_iter([wanted].into_iter().chain(others));
            same("The sync values", now.iter().map(|own| &own.sync).collect(), wanted)?;
        }
        Ok(())
    }
}
