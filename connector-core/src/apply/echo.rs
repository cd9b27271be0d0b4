//! Ends the loop in which our own write-back makes the source call for another run.
//!
//! Every call gets its run, so no edit is dropped. But a called run that finds an item as it was at
//! our last write-back renews neither its SyncDate nor the wording of its SyncMsg. That leaves
//! nothing to write, and so nothing that could call again.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash};
use std::sync::{Mutex, PoisonError};

/// The fingerprint that each item had at its last write-back. It outlives the runs.
#[derive(Default)]
pub(crate) struct WrittenVersions(Mutex<HashMap<u64, u64>>);

/// One run's use of the [`WrittenVersions`]. The default suits a run that no other follows.
#[derive(Clone, Copy, Default)]
pub(crate) struct EchoFilter<'a> {
    pub(crate) versions: Option<&'a WrittenVersions>,
    /// Whether a call started the run, and not the schedule.
    pub(crate) is_called: bool,
}

impl EchoFilter<'_> {
    /// Remembers that `subject` is written back in this version, and says whether that is an echo.
    pub(super) fn is_echo(&self, subject: impl Hash, version: u64) -> bool {
        self.versions.is_some_and(|versions| {
            let mut versions = versions.0.lock().unwrap_or_else(PoisonError::into_inner);
            let subject = versions.hasher().hash_one(subject);
            versions.insert(subject, version) == Some(version) && self.is_called
        })
    }
}
