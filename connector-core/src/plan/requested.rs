//! Finds the products and categories that a request names by an item id or a variant's key.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Mutex, PoisonError};

use super::matching::Matched;
use crate::{Item, Key, ShopEntry, SourceId};

/// The keys of a request. It looks at the items as they are listed, so it costs no read.
pub(crate) struct Requested<'a> {
    all: &'a [Key],
    by_key: HashSet<&'a Key>,
    by_id: HashMap<SourceId, &'a Key>,
    /// For a requested key, the keys of the listed items that it stands for.
    owners: Mutex<HashMap<Key, BTreeSet<Key>>>,
}

impl<'a> Requested<'a> {
    pub(crate) fn new(all: &'a [Key]) -> Self {
        let by_id = all.iter().filter_map(|key| Some((key.item()?, key))).collect();
        Self { all, by_key: all.iter().collect(), by_id, owners: Mutex::default() }
    }

    /// Those that the source can be asked for.
    pub(crate) fn keys(&self) -> Vec<Key> {
        self.all.iter().filter(|key| key.item().is_none()).cloned().collect()
    }

    /// The item ids among them.
    pub(super) fn ids(&self) -> Vec<SourceId> {
        self.all.iter().filter_map(Key::item).collect()
    }

    /// The keys, with that of its listed item in place of each id. A variant's key stays as it is:
    /// only the shop's whole list tells whether a product was once synced under it.
    pub(crate) fn resolve_ids(&self) -> BTreeSet<Key> {
        let owners = self.owners.lock().unwrap_or_else(PoisonError::into_inner);
        let meant = |key: &Key| match owners.get(key) {
            Some(meant) if key.item().is_some() => meant.clone(),
            _ => [key.clone()].into(),
        };
        self.all.iter().flat_map(meant).collect()
    }

    /// Notes whether the item, or one of its variants, was asked for.
    pub(super) fn look_at(&self, item: &Item) {
        let Some(key) = item.key.as_ref().filter(|_| !self.all.is_empty()) else { return };
        let ids = item.variants.iter().chain([item]).filter_map(|own| self.by_id.get(&own.id));
        let keys = item.variants.iter().filter_map(|own| self.by_key.get(own.key.as_ref()?));
        for &asked in ids.chain(keys) {
            let mut owners = self.owners.lock().unwrap_or_else(PoisonError::into_inner);
            owners.entry(asked.clone()).or_default().insert(key.clone());
        }
    }

    /// The keys of the products and categories that are meant. One that stands for nothing stays
    /// as it is, so it is reported, and the run never widens to the whole channel.
    pub(crate) fn resolve(&self, lists: [&Matched; 2]) -> Vec<Key> {
        let mut owners = self.owners.lock().unwrap_or_else(PoisonError::into_inner);
        if owners.is_empty() {
            return self.all.to_vec();
        }
        for key in lists.iter().flat_map(|list| &list.items).flat_map(|item| &item.key) {
            owners.remove(key);
        }
        // A product that has become a variant is still in the shop under that key.
        let entries = lists.iter().flat_map(|list| &list.shop.entries);
        for key in entries.filter_map(ShopEntry::stamped_key) {
            if let Some(meant) = owners.get_mut(key) {
                meant.insert(key.clone());
            }
        }
        let meant = |key: &Key| owners.get(key).cloned().unwrap_or_else(|| [key.clone()].into());
        self.all.iter().flat_map(meant).collect::<BTreeSet<_>>().into_iter().collect()
    }
}
