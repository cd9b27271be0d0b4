//! What the runs of this process have left open, and how many there were.

use std::collections::BTreeMap;
use std::sync::Arc;

use connector_core::{ItemReport, Kind, Outcome, RunRequest, Stop, Summary, values};
use jiff::Timestamp;

use super::failing::FailingItems;
use super::held::HeldItems;

const MAX_WARNINGS: usize = 20;
/// How many of the items that an approval left are named.
const MAX_LEFT: usize = 5;

#[derive(Default)]
pub(crate) struct History {
    /// When the run in progress began, and what it was asked.
    current: Option<(Timestamp, Arc<RunRequest>)>,
    /// Its warnings are in `warnings`.
    pub(crate) last: Option<Summary>,
    pub(crate) failing: FailingItems,
    pub(crate) held: HeldItems,
    /// The last run that the guard held, and what it was asked.
    pub(crate) last_hold: Option<(Summary, Arc<RunRequest>)>,
    /// Those of the last run of the whole channel, and of the runs since. The newest first.
    pub(super) warnings: Vec<String>,
    /// When a run of the whole channel last ended without being stopped.
    pub(crate) last_success: Option<Timestamp>,
    /// Why the last run of the whole channel was stopped. A run for keys leaves it set.
    pub(crate) channel_stop: Option<Stop>,
    /// Whether a run has come to every item. Until then, trouble may merely not have been met.
    pub(crate) has_seen_all: bool,
    /// How many items the approval in progress has left, and the first of them.
    left: (usize, Vec<String>),
    /// Which alert was not delivered and why, unless a later one was.
    pub(crate) alert_error: Option<String>,
    pub(crate) runs: BTreeMap<&'static str, u64>,
    pub(crate) items: BTreeMap<(Kind, Outcome), u64>,
}

/// Every value of [`result`].
pub(crate) const RESULTS: [&str; 9] = [
    "ok",
    "items_failed",
    "configuration",
    "outage",
    "removal_guard",
    "change_guard",
    "interrupted",
    "check",
    "other",
];

/// The [`scope`] of a run that carries out a saved plan.
pub(crate) const APPROVAL: &str = "approved changes";

/// How a run ended, in one word.
fn result(summary: &Summary) -> &'static str {
    match summary.stopped {
        None if summary.has_failures() => "items_failed",
        None => "ok",
        Some(Stop::Configuration(_)) => "configuration",
        Some(Stop::Outage(_)) => "outage",
        Some(Stop::RemovalGuard(_)) => "removal_guard",
        Some(Stop::ChangeGuard(_)) => "change_guard",
        Some(Stop::Interrupted(_)) => "interrupted",
        Some(Stop::Check(_)) => "check",
        Some(_) => "other",
    }
}

/// Which items a run takes, in a few words. With a file, each item `is_always_due`.
pub(crate) fn scope(request: &RunRequest, is_always_due: bool) -> String {
    let forced = if request.force && !is_always_due { ", forced" } else { "" };
    match &request.keys[..] {
        _ if request.saved_plan.is_some() => APPROVAL.to_owned(),
        [] if request.force || is_always_due => "every item".to_owned(),
        [] => "due items".to_owned(),
        [key] => format!("key {}{forced}", values::shorten(key.as_str(), 60)),
        keys => format!("{} keys{forced}", keys.len()),
    }
}

/// Whether a run takes the whole channel.
pub(crate) fn is_whole(request: &RunRequest) -> bool {
    request.keys.is_empty() && request.saved_plan.is_none()
}

impl History {
    pub(super) fn begin(&mut self, started: Timestamp, request: Arc<RunRequest>) {
        self.failing.begin_run();
        self.held.begin_run();
        self.left = Default::default();
        self.current = Some((started, request));
    }

    /// Whether a run has begun and not ended, so that the lists of items are still changing.
    pub(super) fn is_in_run(&self) -> bool {
        self.current.is_some()
    }

    pub(super) fn count(&mut self, item: &ItemReport) {
        *self.items.entry((item.kind, item.outcome)).or_default() += 1;
        let Some((started, _)) = self.current else { return };
        self.held.note(item);
        if !item.is_left_by_plan() {
            return self.failing.note(item, started);
        }
        let (count, names) = &mut self.left;
        *count += 1;
        names.extend((*count <= MAX_LEFT).then(|| values::shorten(&item.name, 60).into_owned()));
    }

    /// Keeps the warnings until a run has gone through the whole channel.
    pub(crate) fn warn(&mut self, mut warnings: Vec<String>) {
        warnings.truncate(MAX_WARNINGS);
        self.warnings.retain(|own| !warnings.contains(own));
        self.warnings.splice(..0, warnings);
        self.warnings.truncate(MAX_WARNINGS);
    }

    /// Drops the warnings of a run that has been undone.
    pub(crate) fn forget(&mut self, warnings: &[String]) {
        self.warnings.retain(|own| !warnings.contains(own));
    }

    pub(super) fn end(&mut self, summary: &Summary) {
        *self.runs.entry(result(summary)).or_default() += 1;
        let Some((_, request)) = self.current.take() else { return };
        if is_whole(&request) {
            self.channel_stop.clone_from(&summary.stopped);
        } else if summary.stopped.is_none() {
            self.channel_stop.take_if(|stop| stop.is_hold() && self.held.count() == 0);
        }
        let has_seen_all = is_whole(&request) && summary.ran_to_the_end();
        self.held.end_run(has_seen_all);
        if has_seen_all {
            self.failing.end_whole_run();
            self.warnings.clear();
            self.has_seen_all = true;
            if summary.stopped.is_none() {
                self.last_success = Some(Timestamp::now());
            }
        }
        if let (count @ 1.., names) = &self.left {
            let (names, more) = (names.join(", "), if *count > MAX_LEFT { ", …" } else { "" });
            self.warn(vec![format!(
                "The approval left the items that had changed since they were shown ({count}): \
                 {names}{more}. The next run judges them afresh, and Sync now starts one."
            )]);
        }
        let mut summary = summary.clone();
        self.warn(std::mem::take(&mut summary.warnings));
        if summary.stopped.as_ref().is_some_and(Stop::is_hold) {
            self.last_hold = Some((summary.clone(), request));
        }
        self.last = Some(summary);
    }
}
