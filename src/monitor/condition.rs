//! What is amiss with the channel, as one list.

use connector_core::{ManagerState, Stop};

use super::history::History;

/// How many failing items a problem names.
const MAX_EXAMPLES: usize = 3;

/// All that is amiss at one moment.
pub(crate) struct Condition {
    /// The gravest first.
    pub(crate) problems: Vec<Problem>,
    /// Whether a run of this process has come to every item.
    pub(crate) has_seen_all: bool,
    /// Whether a run is in progress, so that the numbers of items may still grow.
    pub(crate) is_in_run: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) cause: Cause,
    /// It may hold users' text, so only those who may read the page are shown it.
    pub(crate) details: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Stopping,
    Starting,
    Unreadable,
    Invalid,
    /// It stopped the last run.
    Outage,
    /// It stopped the last run of the whole channel, though a run for some keys got through since.
    EarlierOutage,
    Check,
    InternalError,
    /// With the number of items, as the next two.
    KeepsFailing(usize),
    Failing(usize),
    Held(usize),
    Paused,
    WatchFails,
    AlertFails,
    Warnings(usize),
    NoRunYet,
}

/// The page's colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    Good,
    Unknown,
    Warning,
    Bad,
}

impl Cause {
    /// A sentence without users' text.
    pub(crate) fn headline(self) -> String {
        let sentence = match self {
            Self::Stopping => "shelfsync is stopping.",
            Self::Starting => "The configuration has not been read yet.",
            Self::Unreadable => "The configuration cannot be read.",
            Self::Invalid => "The configuration is invalid.",
            Self::Outage => "An outage stopped the last run.",
            Self::EarlierOutage => "The last run of the whole channel was stopped.",
            Self::Check => "A check stops the runs.",
            Self::InternalError => "An internal error ended the last run.",
            Self::KeepsFailing(1) => "1 item keeps failing.",
            Self::KeepsFailing(count) => return format!("{count} items keep failing."),
            Self::Failing(1) => "1 item fails.",
            Self::Failing(count) => return format!("{count} items fail."),
            Self::Held(0) => "The guard holds changes for approval.",
            Self::Held(1) => "The guard holds 1 item for approval.",
            Self::Held(count) => return format!("The guard holds {count} items for approval."),
            Self::Paused => "Syncing is paused.",
            Self::WatchFails => "The watch gets no answer.",
            Self::AlertFails => "An alert was not delivered.",
            Self::Warnings(1) => "There is a warning.",
            Self::Warnings(count) => return format!("There are {count} warnings."),
            Self::NoRunYet => "No run has ended yet.",
        };
        sentence.to_owned()
    }

    /// What the operator should do, or what happens by itself.
    pub(crate) fn advice(self) -> Option<&'static str> {
        Some(match self {
            Self::Unreadable | Self::Outage | Self::EarlierOutage => {
                "If it lasts, run `shelfsync check`. The next run that gets through catches up."
            }
            Self::Invalid => "Correct it in the source, or in the channel file and restart.",
            Self::Check => "Correct that item in the source. Nothing is synced until then.",
            Self::InternalError => "Please report it, with the log.",
            Self::KeepsFailing(_) | Self::Failing(_) => {
                "Correct each in the source, as its message says. The other items are synced."
            }
            Self::Held(_) => {
                "If the data is wrong, mend it in the source. If it is right, approve the changes."
            }
            Self::Paused => "Edits wait until somebody resumes it.",
            Self::WatchFails => "Edits wait for the next scheduled run. The log says why.",
            Self::Stopping
            | Self::Starting
            | Self::AlertFails
            | Self::Warnings(_)
            | Self::NoRunYet => {
                return None;
            }
        })
    }

    pub(crate) fn severity(self) -> Severity {
        match self {
            Self::Stopping | Self::Starting | Self::NoRunYet => Severity::Unknown,
            Self::Held(_)
            | Self::Paused
            | Self::WatchFails
            | Self::AlertFails
            | Self::Warnings(_) => Severity::Warning,
            _ => Severity::Bad,
        }
    }
}

impl Condition {
    pub(super) fn of(state: &ManagerState, history: &History, is_stopping: bool) -> Self {
        let mut problems = Vec::from_iter(stoppage(state, history, is_stopping));
        let is_stopped = !problems.is_empty();
        let mut add = |cause, details| problems.push(Problem { cause, details });

        let (lasting, fresh): (Vec<_>, Vec<_>) =
            history.failing.iter().partition(|item| item.keeps_failing());
        if !lasting.is_empty() {
            let examples = lasting.iter().take(MAX_EXAMPLES);
            let examples =
                examples.map(|own| format!("{} {}: {}", own.kind, own.name, own.message));
            add(Cause::KeepsFailing(lasting.len()), examples.collect());
        }
        if !fresh.is_empty() {
            add(Cause::Failing(fresh.len()), Vec::new());
        }
        if history.held.count() > 0 || history.channel_stop.as_ref().is_some_and(Stop::is_hold) {
            add(Cause::Held(history.held.count()), history.held.reasons());
        }
        if state.paused_since.is_some() {
            add(Cause::Paused, Vec::new());
        } else if state.watch_has_failed {
            add(Cause::WatchFails, Vec::new());
        }
        if let Some(error) = &history.alert_error {
            add(Cause::AlertFails, vec![error.clone()]);
        }
        let of_runs = history.warnings.iter().filter(|own| !state.warnings.contains(own));
        let warnings = Vec::from_iter(of_runs.chain(&state.warnings).cloned());
        if !warnings.is_empty() {
            add(Cause::Warnings(warnings.len()), warnings);
        }
        if !is_stopped && history.last.is_none() {
            problems.push(Problem { cause: Cause::NoRunYet, details: Vec::new() });
        }
        let is_in_run = history.is_in_run() && !state.run_has_panicked;
        Self { problems, has_seen_all: history.has_seen_all, is_in_run }
    }

    pub(crate) fn severity(&self) -> Severity {
        self.problems.first().map_or(Severity::Good, |worst| worst.cause.severity())
    }

    /// Why the channel cannot be synced, if it cannot.
    pub(crate) fn not_ready(&self) -> Option<&Problem> {
        use Cause::*;
        self.find(|cause| matches!(cause, Stopping | Starting | Unreadable | Invalid | Outage))
    }

    pub(crate) fn find(&self, is_wanted: impl Fn(Cause) -> bool) -> Option<&Problem> {
        self.problems.iter().find(|problem| is_wanted(problem.cause))
    }
}

/// The one reason why runs do not get through, if there is any.
fn stoppage(state: &ManagerState, history: &History, is_stopping: bool) -> Option<Problem> {
    let last = history.last.as_ref().and_then(|run| run.stopped.as_ref());
    let (cause, stop) = match (state.obstacle.as_ref(), last, history.channel_stop.as_ref()) {
        _ if is_stopping || state.has_ended => (Cause::Stopping, None),
        _ if !state.has_read && history.last.is_none() => (Cause::Starting, None),
        (stop @ Some(Stop::Outage(_)), ..) => (Cause::Unreadable, stop),
        (stop @ Some(_), ..) | (_, stop @ Some(Stop::Configuration(_)), _) => {
            (Cause::Invalid, stop)
        }
        (_, stop @ Some(Stop::Outage(_)), _) => (Cause::Outage, stop),
        _ if state.run_has_panicked => (Cause::InternalError, None),
        (_, stop @ Some(Stop::Check(_)), _) | (.., stop @ Some(Stop::Check(_))) => {
            (Cause::Check, stop)
        }
        (.., Some(stop)) if !stop.is_hold() => (Cause::EarlierOutage, Some(stop)),
        _ => return None,
    };
    Some(Problem { cause, details: Vec::from_iter(stop.map(Stop::to_string)) })
}
