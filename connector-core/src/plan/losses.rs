//! What the guard counts.

use std::collections::BTreeMap;

use crate::{Harm, Kind};

/// One sort of thing that a run takes from the shop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Loss {
    Products,
    Categories,
    Variants,
    /// It is counted in products.
    Harm(Harm),
}

/// How many of each.
#[derive(Clone, Debug, Default)]
pub(crate) struct Losses(BTreeMap<Loss, usize>);

/// What one product's write would do that the guard counts. It is small, since every product of a
/// channel may wait with one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Damage {
    pub(crate) variants: usize,
    harms: Harms,
}

/// A set of harms, one bit each.
type Harms = u8;

/// What the guard holds in one run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Ruling {
    pub(crate) holds_removals: bool,
    harms: Harms,
}

fn bit(harm: Harm) -> Harms {
    1 << harm as u8
}

impl Loss {
    /// The removal of an item of that kind.
    pub(crate) fn of(kind: Kind) -> Self {
        if kind == Kind::Product { Self::Products } else { Self::Categories }
    }
}

impl Losses {
    pub(crate) fn get(&self, loss: Loss) -> usize {
        self.0.get(&loss).copied().unwrap_or_default()
    }
}

impl FromIterator<(Loss, usize)> for Losses {
    fn from_iter<T: IntoIterator<Item = (Loss, usize)>>(counts: T) -> Self {
        let mut sums = BTreeMap::new();
        counts.into_iter().for_each(|(loss, count)| *sums.entry(loss).or_default() += count);
        Self(sums)
    }
}

impl Damage {
    pub(crate) fn new(variants: usize, harms: impl Iterator<Item = Harm>) -> Self {
        Self { variants, harms: harms.fold(0, |set, harm| set | bit(harm)) }
    }

    pub(crate) fn is_none(self) -> bool {
        self == Self::default()
    }

    pub(crate) fn has_harm(self) -> bool {
        self.harms != 0
    }

    pub(crate) fn has(self, harm: Harm) -> bool {
        self.harms & bit(harm) != 0
    }

    pub(crate) fn losses(self) -> impl Iterator<Item = (Loss, usize)> {
        let harms = Harm::ALL.into_iter().filter(move |harm| self.has(*harm));
        let variants = (self.variants > 0).then_some((Loss::Variants, self.variants));
        harms.map(|harm| (Loss::Harm(harm), 1)).chain(variants)
    }

    /// The part of it that the ruling holds.
    pub(crate) fn held_by(self, ruling: Ruling) -> Self {
        let variants = if ruling.holds_removals { self.variants } else { 0 };
        Self { variants, harms: self.harms & ruling.harms }
    }

    /// The part of it that goes beyond `other`.
    pub(crate) fn beyond(self, other: Self) -> Self {
        let variants = self.variants.saturating_sub(other.variants);
        Self { variants, harms: self.harms & !other.harms }
    }
}

impl Ruling {
    pub(super) fn new(holds_removals: bool, harms: impl Iterator<Item = Harm>) -> Self {
        Self { holds_removals, harms: Damage::new(0, harms).harms }
    }
}
