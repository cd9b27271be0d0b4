//! Ends the loop in which our own write-back makes the source call for another run.
//!
//! Every call gets its run, so no edit is dropped. But a called run that finds an item as it was at
//! our last write-back renews neither its SyncDate nor the wording of its SyncMsg. That leaves
//! nothing to write, and so nothing that could call again.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Kind, SourceId};

/// The version of an item that a run wrote to without fetching it.
const UNFETCHED: u64 = 0;

/// The fingerprint that each item had at its last write-back. It outlives the runs.
#[derive(Default)]
pub(crate) struct WrittenVersions(Mutex<Versions>);

#[derive(Default)]
struct Versions {
    all: Written,
    /// Those since the watch last took them, if there is a watch.
    recent: Option<Written>,
}

/// Fingerprints, by a digest of what they are of.
#[derive(Default)]
pub(crate) struct Written(HashMap<u64, u64>);

impl Written {
    /// `None` if the item was not written back, and `Some(None)` if it was but was not fetched.
    pub(crate) fn version_of(&self, kind: Kind, id: &SourceId) -> Option<Option<u64>> {
        self.0.get(&digest((kind, id))).map(|own| Some(*own).filter(|own| *own != UNFETCHED))
    }
}

fn digest(subject: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(subject)
}

impl WrittenVersions {
    /// From now on, keeps what is written for [`Self::move_written`].
    pub(crate) fn keep_written(&self) {
        self.lock().recent = Some(Written::default());
    }

    /// Adds to `written` what has been written back since the last call.
    pub(crate) fn move_written(&self, written: &mut Written) {
        written.0.extend(self.lock().recent.iter_mut().flat_map(|own| std::mem::take(&mut own.0)));
    }

    fn lock(&self) -> MutexGuard<'_, Versions> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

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
            let (subject, mut versions) = (digest(subject), versions.lock());
            versions.recent.iter_mut().for_each(|own| _ = own.0.insert(subject, version));
            versions.all.0.insert(subject, version) == Some(version) && self.is_called
        })
    }

    /// Tells the watch that an item gets sync values without being fetched.
    pub(super) fn note_unfetched(&self, kind: Kind, id: &SourceId) {
        if let Some(versions) = self.versions
            && let Some(recent) = &mut versions.lock().recent
        {
            recent.0.insert(digest((kind, id)), UNFETCHED);
        }
    }
}
