//! What an item is like, for checking a SyncID that may come from another shop.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

/// Digests of values that others may have too, such as an item's name and its variants' SKUs.
///
/// They link nothing by themselves. They back a SyncID where
/// [ids can coincide](crate::Profile::ids_can_coincide).
#[derive(Clone, Debug, Default)]
pub struct Likeness(Box<[u32]>);

impl Likeness {
    /// The values are in the shop's normal form.
    pub fn new(values: impl IntoIterator<Item = impl Hash>) -> Self {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let mut digests: Box<[u32]> =
            values.into_iter().map(|value| hasher.hash_one(value) as u32).collect();
        digests.sort_unstable();
        Self(digests)
    }

    /// How many of the values `other` has too.
    pub(crate) fn shared_with(&self, other: &Self) -> usize {
        self.0.iter().filter(|own| other.0.binary_search(own).is_ok()).count()
    }
}
