//! Which variants a product has, in a form that is small enough to list for a whole catalogue.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

/// The mark on a variant that is not ours.
const OTHERS: u32 = 1;

/// A product's variants, each by a name that both sides know, such as its key or its SKU.
///
/// A product is due when the shop lacks one of the source's variants, or has one of ours that the
/// source lacks.
#[derive(Clone, Debug)]
pub struct VariantSet(Box<[u32]>);

impl VariantSet {
    /// The source's variants, or those in the shop that are ours.
    pub fn new(names: impl IntoIterator<Item = impl Hash>) -> Self {
        Self::sorted(names.into_iter().map(hash))
    }

    /// Adds the shop's variants that others made, which may stay although the source lacks them.
    #[must_use]
    pub fn with_others(self, names: impl IntoIterator<Item = impl Hash>) -> Self {
        Self::sorted(self.0.into_iter().chain(names.into_iter().map(|name| hash(name) | OTHERS)))
    }

    /// Whether this set, which is the shop's, must change to offer what the `source` does.
    pub(crate) fn differs_from(&self, source: &Self) -> bool {
        source.0.iter().any(|name| !self.has(*name) && !self.has(name | OTHERS))
            || self.0.iter().any(|name| name & OTHERS == 0 && !source.has(*name))
    }

    fn has(&self, hash: u32) -> bool {
        self.0.binary_search(&hash).is_ok()
    }

    fn sorted(hashes: impl Iterator<Item = u32>) -> Self {
        let mut hashes: Box<[u32]> = hashes.collect();
        hashes.sort_unstable();
        Self(hashes)
    }
}

fn hash(name: impl Hash) -> u32 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(name) as u32 & !OTHERS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_missing_variant_or_a_dropped_one_of_ours_is_a_difference() {
        let shop = VariantSet::new(["s", "m"]).with_others(["xl"]);
        let differs = |source: &[&str]| shop.differs_from(&VariantSet::new(source));
        assert!(!differs(&["m", "s"]) && !differs(&["s", "m", "xl"]));
        assert!(differs(&["s"]) && differs(&["s", "m", "l"]) && differs(&["s", "l"]));
    }
}
