//! Keys that Perfion stores with spaces around them.
//!
//! A [`Key`] is trimmed, and Perfion may compare `Keys` exactly. An item is listed before it is
//! asked for by key, so the listing shows how its key is stored.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::{Item, Key};

/// The stored forms of those keys that have been seen with spaces around them.
#[derive(Debug, Default)]
pub(crate) struct PaddedKeys(Mutex<HashMap<Key, BTreeSet<String>>>);

impl PaddedKeys {
    /// Records the keys that `items` store with spaces in the field `key_field`.
    pub(crate) fn learn(&self, items: &[Item], key_field: &str) {
        for item in items {
            let Some(key) = &item.key else { continue };
            let stored = item.fields_named(key_field).flat_map(|field| &field.values);
            for text in stored.filter(|text| *text != key.as_str() && text.trim() == key.as_str()) {
                self.known().entry(key.clone()).or_default().insert(text.clone());
            }
        }
    }

    /// Each key, and then its other forms. An editor may have removed the spaces since.
    pub(crate) fn stored_forms(&self, keys: &[Key]) -> Vec<String> {
        let known = self.known();
        let others = keys.iter().filter_map(|key| known.get(key)).flatten().cloned();
        keys.iter().map(Key::to_string).chain(others).collect()
    }

    pub(crate) fn is_padded(&self, key: &Key) -> bool {
        self.known().contains_key(key)
    }

    fn known(&self) -> MutexGuard<'_, HashMap<Key, BTreeSet<String>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
