//! Tells a change that is worth a run from our own write-back, and from a failure that would repeat.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use tokio::time::Instant;

use crate::apply::{Outline, Written, digest};
use crate::model::Switches;
use crate::{Configuration, Item, Key, Kind, SourceId};

/// So many edits of a failing item get their runs at once, since its editor is trying to mend it.
const FREE_ATTEMPTS: u32 = 3;
const LONGEST_PAUSE: Duration = Duration::from_secs(10 * 60);
/// A failing item that nobody touches is forgotten after this.
const MEMORY: Duration = Duration::from_secs(24 * 60 * 60);

type Subject = (Kind, SourceId);

/// An item of the channel that the source reports as changed.
pub(super) struct Sighting {
    subject: Subject,
    key: Key,
    /// Its fingerprint, if it was read whole.
    version: Option<u64>,
    /// A digest of its SyncID and those of its variants, which the fingerprint leaves out.
    sync_ids: u64,
    has_sync_id: bool,
    is_dated: bool,
    has_message: bool,
    is_off: bool,
}

impl Sighting {
    /// `None` for an item with no key, which no run can be asked for.
    pub(super) fn new(kind: Kind, item: Item, version: Option<u64>) -> Option<Self> {
        let sync_ids = item.variants.iter().chain([&item]).map(|own| &own.sync.id);
        Some(Self {
            is_off: Switches::of(kind, &item).is_ok_and(|own| own.is_off),
            sync_ids: digest(Vec::from_iter(sync_ids)),
            subject: (kind, item.id),
            key: item.key?,
            version,
            has_sync_id: item.sync.id.is_some(),
            is_dated: item.sync.date.is_some(),
            has_message: item.sync.message.is_some(),
        })
    }

    /// All that could make a failing item succeed, if that is known.
    fn state(&self) -> Option<(u64, u64)> {
        Some((self.version?, self.sync_ids))
    }
}

/// An item that a run has left due, with a message.
struct Failure {
    /// The [state](Sighting::state) in which it was last tried.
    state: Option<(u64, u64)>,
    attempts: u32,
    not_before: Instant,
    /// Whether it has an edit that waits for `not_before`.
    is_waiting: bool,
}

/// What earlier polls have found.
pub(super) struct News {
    every: Duration,
    failures: HashMap<Subject, Failure>,
    /// The items that the last poll asked a run for.
    asked: Vec<Subject>,
}

impl News {
    /// For a watch that polls this often.
    pub(super) fn new(every: Duration) -> Self {
        Self { every, failures: HashMap::new(), asked: Vec::new() }
    }

    /// The failing items whose edits have waited long enough.
    pub(super) fn ripe(&self, kind: Kind) -> BTreeSet<SourceId> {
        let ripe = self.failures.iter().filter(|((own, _), failure)| {
            *own == kind && failure.is_waiting && failure.not_before <= Instant::now()
        });
        ripe.map(|((_, id), _)| id.clone()).collect()
    }

    /// Notes that none of the items that were last asked for has failed.
    pub(super) fn succeeded(&mut self) {
        self.asked.drain(..).for_each(|subject| _ = self.failures.remove(&subject));
    }

    /// The keys that are worth a run. `written` has what runs wrote back since the last call.
    pub(super) fn sift(
        &mut self,
        sightings: Vec<Sighting>,
        written: &Written,
        configuration: &Configuration,
    ) -> Vec<Key> {
        let now = Instant::now();
        self.failures.retain(|_, own| now.saturating_duration_since(own.not_before) < MEMORY);
        self.failures.values_mut().for_each(|own| own.is_waiting &= own.not_before > now);
        let (mut keys, mut asked) = (BTreeSet::new(), Vec::new());
        for item in sightings {
            let is_own = self.is_own(&item, written);
            // An item that is still being prepared is switched off, and has never been synced.
            let is_draft =
                item.is_off && !item.has_sync_id && can_tell_drafts(configuration, item.subject.0);
            if self.admits(&item, is_own, now) && !is_draft {
                keys.insert(item.key);
                asked.push(item.subject);
            }
        }
        self.asked = asked;
        keys.into_iter().collect()
    }

    /// Whether the item stands as a run has just left it.
    fn is_own(&self, item: &Sighting, written: &Written) -> bool {
        let Some(left) = written.version_of(item.subject.0, &item.subject.1) else { return false };
        let Sighting { is_off, has_sync_id, .. } = *item;
        if left == (Outline { key: Some(&item.key), is_off, has_sync_id }).fingerprint() {
            // The run did not fetch it, but an earlier poll may have.
            let tried = self.failures.get(&item.subject).and_then(|own| own.state);
            return tried.zip(item.version).is_none_or(|((tried, _), version)| tried == version);
        }
        item.version.map_or(item.is_dated, |version| version == left)
    }

    /// Whether the item gets a run now. Each further edit of one that keeps failing waits longer.
    fn admits(&mut self, item: &Sighting, is_own: bool, now: Instant) -> bool {
        let has_failed = item.has_message || self.failures.contains_key(&item.subject);
        if item.is_dated || !has_failed {
            self.failures.remove(&item.subject);
            return !is_own;
        }
        let new = Failure { state: None, attempts: 0, not_before: now, is_waiting: false };
        let failure = self.failures.entry(item.subject.clone()).or_insert(new);
        // An editor asks for another attempt by emptying the message.
        if is_own || item.has_message && item.state().is_some() && item.state() == failure.state {
            failure.state = item.state();
            return false;
        }
        failure.is_waiting = now < failure.not_before;
        if !failure.is_waiting {
            (failure.state, failure.attempts) = (item.state(), failure.attempts + 1);
            let doublings = (failure.attempts + 1).saturating_sub(FREE_ATTEMPTS);
            let pause = self.every.saturating_mul(2_u32.saturating_pow(doublings) - 1);
            failure.not_before = now + pause.min(LONGEST_PAUSE);
        }
        !failure.is_waiting
    }
}

/// Whether the source's own values tell a draft: SyncID is mapped, and no field rule sets the switch.
fn can_tell_drafts(configuration: &Configuration, kind: Kind) -> bool {
    let delivered = configuration.delivered();
    let mut switches = Switches::mappings(delivered, kind).peekable();
    delivered.mapping(kind.into(), "SyncID").is_some()
        && switches.peek().is_some()
        && switches.all(|own| own.rule.is_none())
}
