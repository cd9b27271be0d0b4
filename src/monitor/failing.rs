//! The items that fail, in bounded memory.

use std::collections::BTreeMap;

use connector_core::{ItemReport, Kind, Outcome, values};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

const MAX_ITEMS: usize = 500;
const MAX_TEXT_LENGTH: usize = 1000;
/// An item keeps failing once it has failed in this many runs, or in two that lie this far apart.
const LASTING_RUNS: u32 = 3;
const LASTING_TIME: SignedDuration = SignedDuration::from_hours(1);

#[derive(Default)]
pub(crate) struct FailingItems {
    items: BTreeMap<(Kind, String), FailingItem>,
    /// Whether more items have failed than the list holds.
    pub(crate) has_more: bool,
    has_overflowed_in_run: bool,
}

/// It is stored with the alerts' state, so that failures in separate processes add up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FailingItem {
    pub(crate) kind: Kind,
    pub(crate) name: String,
    pub(crate) message: String,
    pub(crate) since: Timestamp,
    /// In how many runs in a row it has failed, up to [`LASTING_RUNS`].
    runs: u32,
    /// Whether it failed in the latest run.
    #[serde(skip)]
    is_confirmed: bool,
}

impl FailingItem {
    pub(crate) fn keeps_failing(&self) -> bool {
        self.runs >= LASTING_RUNS
    }
}

impl FailingItems {
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &FailingItem> {
        self.items.values()
    }

    /// Takes over the list of an earlier process.
    pub(crate) fn restore(&mut self, items: &[FailingItem]) {
        let items = items.iter().take(MAX_ITEMS);
        self.items = items.map(|own| ((own.kind, own.name.clone()), own.clone())).collect();
    }

    pub(super) fn begin_run(&mut self) {
        self.items.values_mut().for_each(|item| item.is_confirmed = false);
        self.has_overflowed_in_run = false;
    }

    /// Notes an item of the run that began at `started`.
    pub(super) fn note(&mut self, item: &ItemReport, started: Timestamp) {
        let shorten = |text| values::shorten(text, MAX_TEXT_LENGTH).into_owned();
        let place = (item.kind, shorten(&item.name));
        let earlier = self.items.remove(&place);
        if item.outcome != Outcome::Failed {
            return;
        }
        if self.items.len() >= MAX_ITEMS {
            (self.has_overflowed_in_run, self.has_more) = (true, true);
            return;
        }
        let (since, runs) = match earlier {
            None => (started, 1),
            // Items that share a key fail under one name.
            Some(own) if own.is_confirmed => (own.since, own.runs),
            Some(own) if started.duration_since(own.since) >= LASTING_TIME => {
                (own.since, LASTING_RUNS)
            }
            Some(own) => (own.since, LASTING_RUNS.min(own.runs.saturating_add(1))),
        };
        let (kind, name) = place.clone();
        let message = shorten(item.error.as_deref().unwrap_or(&item.reason));
        self.items
            .insert(place, FailingItem { kind, name, message, since, runs, is_confirmed: true });
    }

    /// A failed item stays due, so one that a run of the whole channel did not report has left it.
    pub(super) fn end_whole_run(&mut self) {
        self.items.retain(|_, item| item.is_confirmed);
        self.has_more = self.has_overflowed_in_run;
    }
}
