//! The items that await approval, whichever run held them.

use std::collections::HashMap;
use std::hash::BuildHasher;

use connector_core::{ItemReport, Outcome};

/// Keeps a hash for each item and no text, since a whole channel may be held.
#[derive(Default)]
pub(super) struct HeldItems {
    /// Whether the latest run held it.
    items: HashMap<u64, bool>,
}

impl HeldItems {
    pub(super) fn count(&self) -> usize {
        self.items.len()
    }

    /// The sentence that says how many there are, if there are any.
    pub(super) fn notice(&self) -> Option<String> {
        match self.count() {
            0 => None,
            1 => Some("The guard holds 1 item for approval.".to_owned()),
            count => Some(format!("The guard holds {count} items for approval.")),
        }
    }

    pub(super) fn begin_run(&mut self) {
        self.items.values_mut().for_each(|is_confirmed| *is_confirmed = false);
    }

    pub(super) fn note(&mut self, item: &ItemReport) {
        let hash = self.items.hasher().hash_one((item.kind, &item.name));
        if item.outcome == Outcome::Held || item.changes.iter().any(|change| change.held) {
            self.items.insert(hash, true);
        } else if !matches!(item.outcome, Outcome::Skipped | Outcome::Failed) {
            self.items.remove(&hash);
        }
    }

    /// A held item stays due, so one that a run of the whole channel did not hold waits no longer.
    pub(super) fn end_whole_run(&mut self) {
        self.items.retain(|_, is_confirmed| *is_confirmed);
    }
}
