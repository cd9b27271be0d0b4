//! Tells a change that is worth a run from our own write-back, and from a failure that would repeat.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use tokio::time::Instant;

use crate::apply::Written;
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
    is_dated: bool,
    has_message: bool,
    /// Whether it is switched off and has no SyncID, as an item is while it is being prepared.
    is_draft: bool,
}

impl Sighting {
    /// `None` for an item with no key, which no run can be asked for.
    pub(super) fn new(kind: Kind, item: Item, version: Option<u64>) -> Option<Self> {
        let is_off = Switches::of(kind, &item).is_ok_and(|own| own.is_off);
        Some(Self {
            subject: (kind, item.id),
            key: item.key?,
            version,
            is_dated: item.sync.date.is_some(),
            has_message: item.sync.message.is_some(),
            is_draft: is_off && item.sync.id.is_none(),
        })
    }
}

/// An item that a run has left due, with a message.
struct Failure {
    /// The fingerprint with which it was last tried.
    version: Option<u64>,
    attempts: u32,
    not_before: Instant,
    /// Whether it has an edit that waits for `not_before`.
    is_waiting: bool,
}

/// What earlier polls have found.
pub(super) struct News {
    every: Duration,
    failures: HashMap<Subject, Failure>,
    /// The fingerprints of the items that the last poll asked a run for.
    asked: HashMap<Subject, Option<u64>>,
}

impl News {
    /// For a watch that polls this often.
    pub(super) fn new(every: Duration) -> Self {
        Self { every, failures: HashMap::new(), asked: HashMap::new() }
    }

    /// The failing items whose edits have waited long enough.
    pub(super) fn ripe(&self, kind: Kind) -> BTreeSet<SourceId> {
        let ripe = self.failures.iter().filter(|((own, _), failure)| {
            *own == kind && failure.is_waiting && failure.not_before <= Instant::now()
        });
        ripe.map(|((_, id), _)| id.clone()).collect()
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
        let (mut keys, mut asked) = (BTreeSet::new(), HashMap::new());
        for item in sightings {
            let is_own = self.is_own(&item, written);
            let is_left_out = item.is_draft && can_tell_drafts(configuration, item.subject.0);
            if self.admits(&item, is_own, now) && !is_left_out {
                keys.insert(item.key);
                asked.insert(item.subject, item.version);
            }
        }
        self.asked = asked;
        keys.into_iter().collect()
    }

    /// Whether the item stands as a run has just left it.
    fn is_own(&self, item: &Sighting, written: &Written) -> bool {
        let Some(left) = written.version_of(item.subject.0, &item.subject.1) else { return false };
        // A run that did not fetch the item knows no fingerprint, but an earlier poll may.
        let failure = self.failures.get(&item.subject).map(|own| own.version);
        let left = left.or(self.asked.get(&item.subject).copied().or(failure).flatten());
        match (left, item.version) {
            (Some(left), Some(version)) => left == version,
            (None, Some(_)) => true,
            (_, None) => item.is_dated || item.has_message,
        }
    }

    /// Whether the item gets a run now. Each further edit of one that keeps failing waits longer.
    fn admits(&mut self, item: &Sighting, is_own: bool, now: Instant) -> bool {
        if item.is_dated || !item.has_message {
            self.failures.remove(&item.subject);
            return !is_own;
        }
        let new = Failure { version: None, attempts: 0, not_before: now, is_waiting: false };
        let failure = self.failures.entry(item.subject.clone()).or_insert(new);
        if is_own || item.version.is_some() && item.version == failure.version {
            failure.version = item.version;
            return false;
        }
        failure.is_waiting = now < failure.not_before;
        if !failure.is_waiting {
            (failure.version, failure.attempts) = (item.version, failure.attempts + 1);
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
