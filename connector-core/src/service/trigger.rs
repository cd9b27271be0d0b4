//! How the rest of a program asks a manager for a run, and sees what it is doing.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::{Notify, oneshot};
use tokio::time::Instant;

use super::queue::{Call, Queue, Waiter};
use crate::{RunRequest, Stop, Summary};

/// Starts runs of the [`Manager`](crate::Manager) that it is given to, outside its schedule.
///
/// Calls that wait for their turn merge. None changes the schedule.
#[derive(Clone, Default)]
pub struct Trigger(Arc<Mailbox>);

#[derive(Default)]
struct Mailbox {
    inner: Mutex<Inner>,
    called: Notify,
}

#[derive(Default)]
struct Inner {
    state: ManagerState,
    queue: Queue,
    /// Whether a call has come since the configuration was last found unusable.
    has_news: bool,
    /// Set after an outage. No call is served before then.
    not_before: Option<Instant>,
}

/// What a manager is doing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ManagerState {
    /// Whether it has tried to read the configuration yet.
    pub has_read: bool,
    /// Why nothing can be synced: the configuration is invalid, or cannot be read.
    pub obstacle: Option<Stop>,
    /// What was asked of the run in progress.
    pub running: Option<Arc<RunRequest>>,
    /// When the schedule next starts a run. It is past while an earlier run delays that one.
    pub next_run: Option<Timestamp>,
    /// When the watch last learned from the source what has changed.
    pub last_watch: Option<Timestamp>,
    /// How many runs were called for and have not begun.
    pub waiting_runs: usize,
    /// Whether it has ended for good.
    pub has_ended: bool,
}

/// Why a call gets no run, or no summary.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The call stays in the queue.
    #[error("The run is put off until the configuration can be used: {0}")]
    PutOff(Stop),
    /// The call approved removals or a saved plan, and is dropped.
    #[error("An approval is not kept for later. Call again once this is mended: {0}")]
    ApprovalLapsed(Stop),
    /// The queue has no room for it.
    #[error("Too many keys or approvals are waiting. Call again later, or without keys.")]
    Full,
    /// It asked for a plan.
    #[error("A manager makes no plans.")]
    Plan,
    /// The manager ended, or the run did, without a summary.
    #[error("The service stopped, or met an internal error, before the run was made.")]
    Ended,
}

impl Trigger {
    /// Asks for a run, and returns at once.
    ///
    /// The source may make such calls for our own write-back. That loop ends by itself: a called
    /// run does not renew the sync values of an item that is unchanged since they were written.
    pub fn call(&self, request: RunRequest) -> Result<(), Refusal> {
        self.add(request, None)
    }

    /// Asks for a run, and gives the summary of the one that served the call. Dropping the future
    /// does not withdraw the call.
    pub async fn call_and_wait(&self, request: RunRequest) -> Result<Summary, Refusal> {
        let (waiter, answer) = oneshot::channel();
        self.add(request, Some(waiter))?;
        answer.await.unwrap_or(Err(Refusal::Ended))
    }

    /// What the manager is doing now.
    pub fn state(&self) -> ManagerState {
        let inner = self.inner();
        ManagerState { waiting_runs: inner.queue.0.len(), ..inner.state.clone() }
    }

    fn add(&self, request: RunRequest, waiter: Option<Waiter>) -> Result<(), Refusal> {
        if request.plan_only {
            return Err(Refusal::Plan);
        }
        let (call, mut inner) = (Call::new(request, waiter), self.inner());
        if inner.state.has_ended {
            return Err(Refusal::Ended);
        }
        inner.has_news = true;
        self.0.called.notify_one();
        match &inner.state.obstacle {
            Some(obstacle) if call.approves() => Err(Refusal::ApprovalLapsed(obstacle.clone())),
            _ => inner.queue.add(call),
        }
    }

    pub(super) async fn called(&self) {
        self.0.called.notified().await;
    }

    /// Whether a call has come since the configuration was found invalid.
    pub(super) fn may_be_corrected(&self) -> bool {
        let inner = self.inner();
        inner.has_news && matches!(inner.state.obstacle, Some(Stop::Configuration(_)))
    }

    /// The time until a call is to be served, if one waits.
    pub(super) fn wait(&self) -> Option<Duration> {
        let inner = self.inner();
        let pause = inner.not_before.map(|time| time.saturating_duration_since(Instant::now()));
        (!inner.queue.0.is_empty()).then(|| pause.unwrap_or_default())
    }

    pub(super) fn take(&self) -> Option<Call> {
        self.inner().queue.0.pop_front()
    }

    pub(super) fn pause(&self, time: Duration) {
        self.inner().not_before = Some(Instant::now() + time);
    }

    /// Queues a call that an outage kept from being served, without its approval.
    pub(super) fn retry(&self, call: Call) {
        if let Err(refusal) =
            self.inner().queue.add(Call { allow_removals: 0, saved_plan: None, ..call })
        {
            tracing::warn!("The stopped run will not be made again. {refusal}");
        }
    }

    /// Records a reading of the configuration. If it is unusable, those who wait are told.
    pub(super) fn note_reading(&self, obstacle: Option<Stop>) {
        let mut inner = self.inner();
        if let Some(obstacle) = &obstacle {
            inner.queue.0.retain_mut(|call| {
                let refusal = if call.approves() {
                    tracing::warn!("An approval has lapsed: no run can be made now.");
                    Refusal::ApprovalLapsed
                } else {
                    Refusal::PutOff
                };
                call.answer(&Err(refusal(obstacle.clone())));
                !call.approves()
            });
        }
        (inner.has_news, inner.state.has_read, inner.state.obstacle) = (false, true, obstacle);
    }

    pub(super) fn update(&self, change: impl FnOnce(&mut ManagerState)) {
        change(&mut self.inner().state);
    }

    /// Takes calls until the result is dropped, however the manager ends.
    pub(super) fn open(&self) -> impl Drop + Send {
        struct Open<'a>(&'a Trigger);
        impl Drop for Open<'_> {
            fn drop(&mut self) {
                let state = ManagerState { has_ended: true, ..ManagerState::default() };
                *self.0.inner() = Inner { state, ..Inner::default() };
            }
        }
        self.update(|state| state.has_ended = false);
        Open(self)
    }

    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.0.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
