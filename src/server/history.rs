//! What the runs of this process have done, in bounded memory.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::{
    Event, ItemReport, Kind, Observer, Outcome, RunRequest, Stop, Summary, Trigger, values,
};
use jiff::Timestamp;

use super::Advice;
use super::held::HeldItems;
use crate::output::progress::was_queued;

const RECENT_RUNS: usize = 20;
const MAX_WARNINGS: usize = 20;
const MAX_FAILING_ITEMS: usize = 500;
const MAX_TEXT_LENGTH: usize = 1000;

/// The observer that keeps the [`History`].
pub(super) struct HistoryRecorder {
    trigger: Trigger,
    advice: Advice,
    history: Mutex<History>,
}

#[derive(Default)]
pub(super) struct History {
    pub(super) current: Option<CurrentRun>,
    /// The newest first.
    pub(super) recent: VecDeque<PastRun>,
    pub(super) failing: BTreeMap<(Kind, String), FailingItem>,
    /// Whether more items have failed than `failing` holds.
    pub(super) has_more_failing: bool,
    pub(super) held: HeldItems,
    /// How to approve what the last run that was held wanted.
    pub(super) held_advice: Vec<String>,
    /// When a run of the whole channel last ended without being stopped.
    pub(super) last_success: Option<Timestamp>,
    /// Why the last run of the whole channel was stopped. A run for keys leaves it set.
    pub(super) channel_stop: Option<Stop>,
    pub(super) runs: BTreeMap<&'static str, u64>,
    pub(super) items: BTreeMap<(Kind, Outcome), u64>,
}

pub(super) struct CurrentRun {
    pub(super) started: Timestamp,
    pub(super) queued: usize,
    pub(super) done: usize,
    pub(super) failed: usize,
    request: Arc<RunRequest>,
    has_overflowed: bool,
}

pub(super) struct PastRun {
    pub(super) summary: Summary,
    pub(super) scope: String,
    pub(super) advice: Vec<String>,
}

pub(super) struct FailingItem {
    pub(super) message: String,
    pub(super) since: Timestamp,
    /// Whether it failed in the latest run.
    is_confirmed: bool,
}

/// Every value of [`result`].
pub(super) const RESULTS: [&str; 9] = [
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

/// How a run ended, in one word.
pub(super) fn result(summary: &Summary) -> &'static str {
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

/// Which items a run takes, in a few words.
pub(super) fn scope(request: &RunRequest) -> String {
    let forced = if request.force { ", forced" } else { "" };
    match &request.keys[..] {
        _ if request.saved_plan.is_some() => "a saved plan".to_owned(),
        [] if request.force => "every item".to_owned(),
        [] => "due items".to_owned(),
        [key] => format!("key {}{forced}", values::shorten(key.as_str(), 60)),
        keys => format!("{} keys{forced}", keys.len()),
    }
}

impl HistoryRecorder {
    pub(super) fn new(trigger: Trigger, advice: Advice) -> Self {
        Self { trigger, advice, history: Mutex::default() }
    }

    pub(super) fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for HistoryRecorder {
    fn observe(&self, event: &Event<'_>) {
        match event {
            Event::Started(summary) => {
                let request = self.trigger.state().running.unwrap_or_default();
                self.history().begin(summary.started, request);
            }
            Event::Queued(count) => {
                self.history().current.iter_mut().for_each(|run| run.queued += count);
            }
            Event::Item(item) => self.history().count(item),
            Event::Finished(summary) => self.history().end(summary, &self.advice),
            _ => {}
        }
    }
}

impl History {
    fn begin(&mut self, started: Timestamp, request: Arc<RunRequest>) {
        self.failing.values_mut().for_each(|item| item.is_confirmed = false);
        self.held.begin_run();
        self.current = Some(CurrentRun {
            started,
            queued: 0,
            done: 0,
            failed: 0,
            request,
            has_overflowed: false,
        });
    }

    fn count(&mut self, item: &ItemReport) {
        *self.items.entry((item.kind, item.outcome)).or_default() += 1;
        let Some(run) = &mut self.current else { return };
        if was_queued(item) {
            run.done = run.queued.min(run.done + 1);
        }
        self.held.note(item);
        let name = (item.kind, values::shorten(&item.name, MAX_TEXT_LENGTH).into_owned());
        let earlier = self.failing.remove(&name);
        if item.outcome != Outcome::Failed {
            return;
        }
        run.failed += 1;
        if self.failing.len() >= MAX_FAILING_ITEMS {
            (run.has_overflowed, self.has_more_failing) = (true, true);
            return;
        }
        let message = item.error.as_deref().unwrap_or(&item.reason);
        let failing = FailingItem {
            message: values::shorten(message, MAX_TEXT_LENGTH).into_owned(),
            since: earlier.map_or(run.started, |earlier| earlier.since),
            is_confirmed: true,
        };
        self.failing.insert(name, failing);
    }

    fn end(&mut self, summary: &Summary, advice: &Advice) {
        *self.runs.entry(result(summary)).or_default() += 1;
        let Some(CurrentRun { request, has_overflowed, .. }) = self.current.take() else { return };
        let is_whole = request.keys.is_empty() && request.saved_plan.is_none();
        if is_whole {
            self.channel_stop.clone_from(&summary.stopped);
        } else if request.saved_plan.is_some() && summary.stopped.is_none() {
            self.channel_stop.take_if(|stop| stop.is_hold() && self.held.count() == 0);
        }
        if is_whole && summary.ran_to_the_end() {
            self.held.end_whole_run();
            // A failed item stays due, so one that this run did not report has left the channel.
            self.failing.retain(|_, item| item.is_confirmed);
            self.has_more_failing = has_overflowed;
            if summary.stopped.is_none() {
                self.last_success = Some(Timestamp::now());
            }
        }
        let advice = advice.for_hold(summary, &request);
        if !advice.is_empty() {
            self.held_advice.clone_from(&advice);
        }
        let mut summary = summary.clone();
        summary.warnings.truncate(MAX_WARNINGS);
        self.recent.truncate(RECENT_RUNS - 1);
        self.recent.push_front(PastRun { summary, scope: scope(&request), advice });
    }
}
