//! Ends the loop in which our own write-back makes the source call for another run.
//!
//! Every call gets its run, so no edit is dropped. But a called run that finds an item as it was at
//! our last write-back renews neither its SyncDate nor the wording of its SyncMsg. That leaves
//! nothing to write, and so nothing that could call again.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::plan::Step;
use crate::{Key, Kind, ShopId, SourceId, Update};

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
    /// The item's fingerprint, or its [`Outline`]'s if the run did not fetch it.
    pub(crate) fn version_of(&self, kind: Kind, id: &SourceId) -> Option<u64> {
        self.0.get(&digest((kind, id))).copied()
    }
}

/// What a run knows of an item that it writes to without fetching it.
#[derive(Hash)]
pub(crate) struct Outline<'a> {
    pub(crate) key: Option<&'a Key>,
    pub(crate) is_off: bool,
    pub(crate) has_sync_id: bool,
}

impl Outline<'_> {
    pub(crate) fn fingerprint(&self) -> u64 {
        digest(self)
    }
}

pub(crate) fn digest(subject: impl Hash) -> u64 {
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

    /// Tells the watch that a step's item gets sync values, this `id` among them, unfetched.
    pub(super) fn note_unfetched(&self, kind: Kind, step: &Step, id: &Update<ShopId>) {
        let (item, is_off) = (&step.item, step.item.switches.is_off);
        let has_sync_id =
            if *id == Update::Keep { item.sync_id.is_some() } else { *id != Update::Clear };
        let outline = Outline { key: item.key.as_ref(), is_off, has_sync_id };
        if let Some(versions) = self.versions
            && let Some(recent) = &mut versions.lock().recent
        {
            recent.0.insert(digest((kind, &item.id)), outline.fingerprint());
        }
    }
}
