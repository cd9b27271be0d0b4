//! What the engine lends to a shop for one run.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use tokio_util::sync::CancellationToken;

use crate::{
    Channel, Error, Item, Key, Kind, ProgressTracker, Result, Retry, SharedPart, ShopId, values,
};

/// What a shop needs to know about one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunContext {
    /// The channel's settings and mappings.
    pub channel: Arc<Channel>,
    /// Which keys have which shop ids, kept current as items are created.
    pub links: Links,
    /// For a call of many requests, such as a paged list, to repeat one request and not all.
    pub retry: Retry,
    /// Cancelled when the run is to end soon: finish writing, but wait for nothing optional.
    pub stopping: CancellationToken,
    /// Whether the run only plans, and so needs no right to write.
    pub read_only: bool,
    /// For telling how far work has come that the engine cannot see, such as a bulk operation.
    pub progress: ProgressTracker,
    pub(crate) creation_only: Arc<[String]>,
    pub(crate) source_wins: Arc<[SharedPart]>,
}

impl RunContext {
    /// Whether the mapping `name` is written only when its item or variant is created.
    pub fn is_creation_only(&self, name: &str) -> bool {
        self.creation_only.iter().any(|pattern| values::matches(pattern, name))
    }

    /// Whether `part` is to be made equal to the source whatever others have done to it, because
    /// the channel file or `SyncType` says so.
    pub fn source_wins(&self, part: SharedPart) -> bool {
        self.source_wins.contains(&part)
    }
}

/// Where a key stands in the shop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// It exists on both sides.
    Shop(ShopId),
    /// It is kept out of the shop on purpose, or is a category outside the channel.
    Excluded,
    /// Nothing is known: it is yet to be created, failed, was rejected, or is not in the channel.
    Missing,
}

/// The shop ids of keys.
#[derive(Clone, Debug, Default)]
pub struct Links(Arc<RwLock<LinkTables>>);

#[derive(Debug, Default)]
struct LinkTables {
    links: HashMap<(Kind, Key), Link>,
    keys: HashMap<(Kind, ShopId), Key>,
    /// The items that are being created, and the links that they have got so far.
    expected: HashMap<(Kind, Key), Link>,
    deleted: HashSet<(Kind, ShopId)>,
    /// Set while only some products are listed: whether another one has been asked for.
    has_missed: Option<AtomicBool>,
}

impl LinkTables {
    /// Passes on what a table has, and notes if it may lack a product only because that is unlisted.
    fn answer<T: Clone>(&self, kind: Kind, found: Option<&T>) -> Option<T> {
        if let (None, Kind::Product, Some(has_missed)) = (found, kind, &self.has_missed) {
            has_missed.store(true, Ordering::Relaxed);
        }
        found.cloned()
    }
}

impl Links {
    /// Where that key stands now.
    pub fn get(&self, kind: Kind, key: &Key) -> Link {
        let tables = self.tables();
        tables.answer(kind, tables.links.get(&(kind, key.clone()))).unwrap_or(Link::Missing)
    }

    /// The categories of `product` that exist on both sides, and whether those are all.
    ///
    /// While they are not all, the product must leave no category: the missing one may be it.
    pub fn categories_of(
        &self,
        product: &Item,
        warnings: &mut Vec<String>,
    ) -> (Vec<(Key, ShopId)>, bool) {
        let mut found = Vec::new();
        let mut complete = true;
        for key in product.categories.iter().map(|category| &category.key) {
            match self.get(Kind::Category, key) {
                Link::Shop(id) if found.iter().all(|(_, seen)| *seen != id) => {
                    found.push((key.clone(), id));
                }
                Link::Shop(_) | Link::Excluded => {}
                Link::Missing => {
                    complete = false;
                    let remedy = "which is not in the shop yet; see that category's message";
                    warnings.push(format!("Not placed in the category {key}, {remedy}."));
                }
            }
        }
        (found, complete)
    }

    /// The parent of `category`, or `None` for a root. One that the shop lacks fails the item.
    pub fn parent_of(&self, category: &Item) -> Result<Option<ShopId>> {
        let Some(key) = &category.parent else { return Ok(None) };
        let why = match self.get(Kind::Category, key) {
            Link::Shop(id) => return Ok(Some(id)),
            Link::Excluded => "is kept out of the shop. Move this category, or switch it off too",
            Link::Missing => "is not in the shop; see that category's message",
        };
        Err(Error::item(format!("Its parent {key} {why}.")))
    }

    /// Whether this run has deleted that item, or would have by now if it did more than plan.
    pub fn is_deleted(&self, kind: Kind, id: &ShopId) -> bool {
        self.tables().deleted.contains(&(kind, id.clone()))
    }

    /// The key that has that shop id.
    pub fn key_of(&self, kind: Kind, id: &ShopId) -> Option<Key> {
        let tables = self.tables();
        tables.answer(kind, tables.keys.get(&(kind, id.clone())))
    }

    /// Says whether only some of the channel's products will be set.
    pub(crate) fn set_partial(&self, is_partial: bool) {
        self.tables_mut().has_missed = is_partial.then(AtomicBool::default);
    }

    /// Whether a product has been called missing only because it was not listed.
    pub(crate) fn has_missed(&self) -> bool {
        self.tables().has_missed.as_ref().is_some_and(|own| own.load(Ordering::Relaxed))
    }

    /// The shop id of a key, even one that is not yet revealed.
    pub(crate) fn created(&self, kind: Kind, key: &Key) -> Option<ShopId> {
        let (tables, key) = (self.tables(), (kind, key.clone()));
        let Link::Shop(id) = tables.expected.get(&key).or(tables.links.get(&key))? else {
            return None;
        };
        Some(id.clone())
    }

    /// Keeps these keys missing until [`Self::reveal`], whatever they are set to.
    pub(crate) fn expect<'a>(&self, kind: Kind, keys: impl Iterator<Item = &'a Key>) {
        self.tables_mut().expected.extend(keys.map(|key| ((kind, key.clone()), Link::Missing)));
    }

    pub(crate) fn reveal(&self) {
        let expected = std::mem::take(&mut self.tables_mut().expected);
        expected.into_iter().for_each(|((kind, key), link)| self.set(kind, &key, link));
    }

    /// Whether a relation or a value of `item`, or of a variant, is an expected key.
    pub(crate) fn names_expected(&self, kind: Kind, item: &Item) -> bool {
        let tables = self.tables();
        std::iter::once(item).chain(&item.variants).any(|item| {
            let related = item.relations.iter().flat_map(|relation| &relation.keys).cloned();
            let values = item.fields.iter().flat_map(|field| field.filled()).filter_map(Key::new);
            related.chain(values).any(|key| tables.expected.contains_key(&(kind, key)))
        })
    }

    pub(crate) fn set_deleted(&self, kind: Kind, id: &ShopId) {
        self.tables_mut().deleted.insert((kind, id.clone()));
        let key = self.key_of(kind, id);
        key.iter().for_each(|key| self.set(kind, key, Link::Excluded));
    }

    fn tables(&self) -> RwLockReadGuard<'_, LinkTables> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn tables_mut(&self) -> RwLockWriteGuard<'_, LinkTables> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn set(&self, kind: Kind, key: &Key, link: Link) {
        let mut tables = self.tables_mut();
        if let Some(held) = tables.expected.get_mut(&(kind, key.clone())) {
            *held = link;
            return;
        }
        if let Link::Shop(id) = &link {
            tables.keys.insert((kind, id.clone()), key.clone());
        }
        tables.links.insert((kind, key.clone()), link);
    }
}
