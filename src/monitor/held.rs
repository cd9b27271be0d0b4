//! The items that await approval, whichever run held them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::hash::BuildHasher;

use connector_core::{Harm, ItemReport, Kind, Outcome};

/// Keeps a hash for each item and no text, since a whole channel may be held.
#[derive(Default)]
pub(crate) struct HeldItems {
    items: HashMap<u64, HeldItem>,
    /// How many of the items are held for each reason.
    reasons: BTreeMap<Reason, usize>,
}

struct HeldItem {
    reasons: Box<[Reason]>,
    /// Whether the latest run held it.
    is_confirmed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    Removal(Outcome),
    Variants,
    Harm(Harm),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Removal(outcome) => write!(f, "to be {outcome}"),
            Self::Variants => f.write_str("variants removed"),
            Self::Harm(harm) => harm.fmt(f),
        }
    }
}

/// Whether the guard holds the item's removal, or any of its changes.
pub(crate) fn awaits_approval(item: &ItemReport) -> bool {
    item.outcome == Outcome::Held || item.changes.iter().any(|change| change.held)
}

fn reasons(item: &ItemReport) -> Box<[Reason]> {
    let held = item.changes.iter().filter(|change| change.held);
    let harms = BTreeSet::from_iter(held.filter_map(|change| change.harm));
    match item.intended {
        Some(removal @ (Outcome::Deleted | Outcome::Deactivated)) => {
            [Reason::Removal(removal)].into()
        }
        _ if harms.is_empty() => [Reason::Variants].into(),
        _ => harms.into_iter().map(Reason::Harm).collect(),
    }
}

impl HeldItems {
    pub(crate) fn count(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn has(&self, kind: Kind, name: &str) -> bool {
        self.items.contains_key(&self.hash(kind, name))
    }

    /// A line for each reason, as in `27 items: taken off sale.`
    pub(super) fn reasons(&self) -> Vec<String> {
        let lines = self.reasons.iter().filter(|(_, count)| **count > 0).map(|(reason, count)| {
            format!("{count} {}: {reason}.", if *count == 1 { "item" } else { "items" })
        });
        lines.collect()
    }

    pub(super) fn begin_run(&mut self) {
        self.items.values_mut().for_each(|item| item.is_confirmed = false);
    }

    pub(super) fn note(&mut self, item: &ItemReport) {
        let hash = self.hash(item.kind, &item.name);
        if awaits_approval(item) {
            self.release(hash);
            let reasons = reasons(item);
            reasons.iter().for_each(|reason| *self.reasons.entry(*reason).or_default() += 1);
            self.items.insert(hash, HeldItem { reasons, is_confirmed: true });
        } else if !matches!(item.outcome, Outcome::Skipped | Outcome::Failed) {
            self.release(hash);
        }
    }

    /// A held item stays due, so one that a run of the whole channel did not hold waits no longer.
    pub(super) fn end_whole_run(&mut self) {
        let gone = self.items.iter().filter(|(_, item)| !item.is_confirmed).map(|(hash, _)| *hash);
        Vec::from_iter(gone).into_iter().for_each(|hash| self.release(hash));
        self.items.shrink_to_fit();
    }

    fn release(&mut self, hash: u64) {
        for reason in self.items.remove(&hash).into_iter().flat_map(|item| item.reasons) {
            self.reasons.entry(reason).and_modify(|count| *count -= 1);
        }
    }

    fn hash(&self, kind: Kind, name: &str) -> u64 {
        self.items.hasher().hash_one((kind, name))
    }
}
