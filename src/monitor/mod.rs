//! What condition the channel is in. The page's colour, `/readyz` and the alerts all ask here.

mod condition;
mod failing;
mod held;
mod history;
mod parts;
mod pause;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::{Event, Observer, RunRequest, Trigger};
use tokio_util::sync::CancellationToken;

use crate::config::LogOptions;
pub(crate) use condition::{Cause, Condition, Problem, Severity};
pub(crate) use failing::FailingItem;
pub(crate) use held::HeldList;
pub(crate) use history::{APPROVAL, History, RESULTS, is_whole, scope};
pub(crate) use parts::Part;
use pause::PauseFile;

/// Follows a channel's syncs. It must observe the engine that makes them, and no undo.
pub(crate) struct Monitor {
    /// The manager's, if there is one.
    pub(crate) trigger: Trigger,
    pub(crate) stop: CancellationToken,
    /// What is asked of a run that no manager makes.
    request: Arc<RunRequest>,
    pause_file: PauseFile,
    history: Mutex<History>,
}

impl Monitor {
    /// The trigger is paused if the last process was.
    pub(crate) fn new(log: &LogOptions, request: &RunRequest, stop: &CancellationToken) -> Self {
        let (trigger, pause_file) = (Trigger::default(), PauseFile::new(log));
        pause_file.read().into_iter().for_each(|since| trigger.pause(since));
        let request = Arc::new(request.clone());
        Self { trigger, stop: stop.clone(), request, pause_file, history: Mutex::default() }
    }

    pub(crate) fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn condition(&self) -> Condition {
        Condition::of(&self.trigger.state(), &self.history(), self.stop.is_cancelled())
    }

    /// What was asked of the run in progress.
    pub(crate) fn request(&self) -> Arc<RunRequest> {
        self.trigger.state().running.unwrap_or_else(|| Arc::clone(&self.request))
    }
}

impl Observer for Monitor {
    fn observe(&self, event: &Event<'_>) {
        match event {
            Event::Started(summary) => {
                let request = self.request();
                self.history().begin(summary.started, request);
            }
            Event::Item(item) => self.history().count(item),
            Event::Finished(summary) => self.history().end(summary),
            _ => {}
        }
    }
}
