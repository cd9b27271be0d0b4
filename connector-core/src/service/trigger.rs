//! How the rest of a program asks a manager for a run, and sees what it is doing.

use std::panic::AssertUnwindSafe;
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
    /// The manager holds it except while it sleeps. It guards no data that a panic could spoil.
    turn: AssertUnwindSafe<tokio::sync::Mutex<()>>,
}

#[derive(Default)]
struct Inner {
    state: ManagerState,
    queue: Queue,
    /// Whether a call has come since the configuration was last found unusable.
    has_news: bool,
    /// Set after an outage. Only a manual call is served before then.
    not_before: Option<Instant>,
}

impl Inner {
    /// The place of the call that is to be served next, and the time until then.
    fn next_call(&self) -> Option<(usize, Duration)> {
        let back_off = self.not_before.map(|time| time.saturating_duration_since(Instant::now()));
        let calls = self.queue.0.iter().enumerate();
        calls
            .filter(|(_, call)| self.state.paused_since.is_none() || call.passes_pause())
            .map(|(at, call)| (at, back_off.filter(|_| !call.is_manual).unwrap_or_default()))
            .min_by_key(|(_, wait)| *wait)
    }

    /// Tells those who wait for a run that the pause keeps it back.
    fn answer_paused(&mut self) {
        let kept_back = self.queue.0.iter_mut().filter(|call| !call.passes_pause());
        if self.state.paused_since.is_some() {
            kept_back.for_each(|call| call.answer(&Err(Refusal::Paused)));
        }
    }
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
    /// Set while it is [paused](Trigger::pause).
    pub paused_since: Option<Timestamp>,
    /// What is doubtful in the configuration that it last found valid.
    pub warnings: Vec<String>,
    /// Whether it asks the source between runs what has changed.
    pub is_watching: bool,
    /// Whether the watch's last question got no answer.
    pub watch_has_failed: bool,
    /// Whether an internal error ended the last run, which then has no summary.
    pub run_has_panicked: bool,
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
    /// The call stays in the queue.
    #[error("Syncing is paused. The run is put off until an operator resumes it.")]
    Paused,
}

impl Trigger {
    /// Asks for a run, and returns at once.
    ///
    /// The source may make such calls for our own write-back. That loop ends by itself: a called
    /// run does not renew the sync values of an item that is unchanged since they were written.
    pub fn call(&self, request: RunRequest) -> Result<(), Refusal> {
        self.add(request, None, false)
    }

    /// Asks for a run on behalf of a person, and returns at once. It is made even during a
    /// [pause](Self::pause), or while other calls wait out an outage.
    pub fn call_manually(&self, request: RunRequest) -> Result<(), Refusal> {
        self.add(request, None, true)
    }

    /// Keeps the schedule, the watch, a changed source and calls from starting runs, until
    /// [`Self::resume`]. The run in progress goes on. Approvals and manual calls are still served.
    ///
    /// `since` is only shown in the state, and a pause that is in force keeps its own.
    pub fn pause(&self, since: Timestamp) {
        let mut inner = self.inner();
        inner.state.paused_since.get_or_insert(since);
        inner.answer_paused();
        self.0.called.notify_one();
    }

    /// Ends a pause. What fell due or was called for meanwhile is then done.
    pub fn resume(&self) {
        self.inner().state.paused_since = None;
        self.0.called.notify_one();
    }

    /// Does `work` once no run is in progress, and keeps the manager from starting one, or from
    /// ending, until it is done. It is for an [undo](crate::Engine::undo), which must heed the
    /// manager's `stop`.
    pub async fn between_runs<T>(&self, work: impl Future<Output = T>) -> Result<T, Refusal> {
        let _turn = self.turn().await;
        if self.state().has_ended {
            return Err(Refusal::Ended);
        }
        Ok(work.await)
    }

    /// Asks for a run, and gives the summary of the one that served the call. Dropping the future
    /// does not withdraw the call.
    pub async fn call_and_wait(&self, request: RunRequest) -> Result<Summary, Refusal> {
        let (waiter, answer) = oneshot::channel();
        self.add(request, Some(waiter), false)?;
        answer.await.unwrap_or(Err(Refusal::Ended))
    }

    /// What the manager is doing now.
    pub fn state(&self) -> ManagerState {
        let inner = self.inner();
        ManagerState { waiting_runs: inner.queue.0.len(), ..inner.state.clone() }
    }

    fn add(
        &self,
        request: RunRequest,
        waiter: Option<Waiter>,
        is_manual: bool,
    ) -> Result<(), Refusal> {
        if request.plan_only {
            return Err(Refusal::Plan);
        }
        let (call, mut inner) = (Call { is_manual, ..Call::new(request, waiter) }, self.inner());
        if inner.state.has_ended {
            return Err(Refusal::Ended);
        }
        inner.has_news = true;
        self.0.called.notify_one();
        match &inner.state.obstacle {
            Some(obstacle) if call.approves() => Err(Refusal::ApprovalLapsed(obstacle.clone())),
            _ => inner.queue.add(call).map(|()| inner.answer_paused()),
        }
    }

    pub(super) async fn turn(&self) -> tokio::sync::MutexGuard<'_, ()> {
        self.0.turn.lock().await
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
        self.inner().next_call().map(|(_, wait)| wait)
    }

    pub(super) fn take(&self) -> Option<Call> {
        let mut inner = self.inner();
        let (at, _) = inner.next_call()?;
        inner.queue.0.remove(at)
    }

    pub(super) fn back_off(&self, time: Duration) {
        self.inner().not_before = Some(Instant::now() + time);
    }

    /// Queues a call that an outage kept from being served, without its approval.
    pub(super) fn retry(&self, call: Call) {
        if let Err(refusal) = self.inner().queue.add(Call {
            allow_removals: 0,
            saved_plan: None,
            is_manual: false,
            ..call
        }) {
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
