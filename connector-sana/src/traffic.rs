//! What the gateway has done, for the metrics, and what it has already said in the log.

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::mismatch::{Mismatch, is_short_name};

const MOST_OPERATIONS: usize = 200;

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

    pub(crate) fn count_products(&self, matched: usize, all: usize) {
        let counts = &mut self.seen().counts;
        counts.matched_products += matched as u64;
        counts.unmatched_products += (all - matched) as u64;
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
