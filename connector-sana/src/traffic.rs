//! What the gateway has done, for the metrics, and what it has already said in the log.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::mem::{Discriminant, discriminant};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::mismatch::{Mismatch, is_short_name};

const MOST_OPERATIONS: usize = 200;
/// How many different products in a row the snapshot must lack before the keys are doubted. Most
/// ERPs have products that the channel does not, so it takes far more once one has matched.
const MISSES_AT_FIRST: usize = 10;
const MISSES_AFTER_A_MATCH: usize = 1000;

/// A handle to one gateway's counts. Clones share them.
#[derive(Clone, Default)]
pub struct Traffic(Arc<Mutex<Seen>>);

/// What a gateway has done since it was made.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TrafficCounts {
    /// Calls that got the ERP's reply with our data added.
    pub enriched: u64,
    /// Calls that were answered from the snapshot alone.
    pub answered: u64,
    /// Calls that got the ERP's reply with nothing added.
    pub relayed: u64,
    /// Calls that got an error of the gateway's.
    pub failed: u64,
    /// Products in the ERP's replies that the snapshot has.
    pub matched_products: u64,
    /// Those that it lacks.
    pub unmatched_products: u64,
}

/// How a call was served.
#[derive(Clone, Copy)]
pub(crate) enum Served {
    Enriched,
    Answered,
    Relayed,
}

#[derive(Default)]
struct Seen {
    counts: TrafficCounts,
    mismatches: HashSet<Discriminant<Mismatch>>,
    operations: HashSet<String>,
    /// The hashed ids of the products since the last reply that had a match.
    misses: HashSet<u64>,
}

impl Traffic {
    /// The counts so far.
    pub fn counts(&self) -> TrafficCounts {
        self.seen().counts
    }

    /// `None` is a call that failed.
    pub(crate) fn count_call(&self, served: Option<Served>) {
        let counts = &mut self.seen().counts;
        match served {
            Some(Served::Enriched) => counts.enriched += 1,
            Some(Served::Answered) => counts.answered += 1,
            Some(Served::Relayed) => counts.relayed += 1,
            None => counts.failed += 1,
        }
    }

    /// Counts the products of one reply, and warns when too many in a row have had no match.
    pub(crate) fn count_products(&self, matched: usize, ids: &[String]) {
        let mut seen = self.seen();
        seen.counts.matched_products += matched as u64;
        seen.counts.unmatched_products += (ids.len() - matched) as u64;
        if matched > 0 {
            return seen.misses.clear();
        }
        let enough =
            if seen.counts.matched_products == 0 { MISSES_AT_FIRST } else { MISSES_AFTER_A_MATCH };
        for id in ids {
            if seen.misses.len() < enough {
                let hash = seen.misses.hasher().hash_one(id);
                seen.misses.insert(hash);
            }
        }
        if seen.misses.len() >= enough {
            drop(seen);
            self.warn(&Mismatch::NoMatch(enough));
        }
    }

    /// Logs the first mismatch of each kind.
    pub(crate) fn warn(&self, mismatch: &Mismatch) {
        if self.seen().mismatches.insert(discriminant(mismatch)) {
            tracing::warn!("{mismatch}");
        }
    }

    /// Logs each operation that is not ours once, since one of ours may go by that name.
    pub(crate) fn note_relayed(&self, operation: &str) {
        let known = &mut self.seen().operations;
        let fits = known.len() < MOST_OPERATIONS && is_short_name(operation);
        if fits && known.insert(operation.to_owned()) {
            tracing::info!("The gateway relays {operation} as it is.");
        }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_keys_are_doubted_only_after_many_different_products_without_a_match() {
        let ids = |count| Vec::from_iter((0..count).map(|id: usize| id.to_string()));
        for (matched, enough) in [(0, MISSES_AT_FIRST), (1, MISSES_AFTER_A_MATCH)] {
            let traffic = Traffic::default();
            traffic.count_products(matched, &ids(1));
            (0..3).for_each(|_| traffic.count_products(0, &ids(enough - 1)));
            assert!(traffic.seen().mismatches.is_empty());
            traffic.count_products(0, &ids(enough));
            assert_eq!(traffic.seen().mismatches.len(), 1);
        }
    }
}
