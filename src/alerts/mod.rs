//! Tells a webhook when the channel needs somebody, and when that ends.
//!
//! The alerts only read the [`Monitor`], and are sent by a task of their own, so a run never
//! waits for the receiver.

mod alert;
mod episodes;
mod payload;
mod store;
mod webhook;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use connector_core::{Checklist, Event, Observer};
use jiff::{SignedDuration, Timestamp};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::adapters::Wired;
use crate::exit::Failure;
use crate::lock::ChannelLock;
use crate::monitor::{FailingItem, Monitor};
use alert::{Alert, Approval, Topic};
use store::{State, StateFile};
use webhook::Webhook;

const LOOK_EVERY: Duration = Duration::from_millis(500);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// An alert that is still undelivered at this age is given up.
const MAX_AGE: SignedDuration = SignedDuration::from_hours(24);
const MAX_WAITING: usize = 20;
/// How long a process that was asked to stop waits for the receiver.
const STOP_TIMEOUT: Duration = Duration::from_secs(3);
/// A single `sync` begins no further attempt after this long.
const SINGLE_RUN_TIME: Duration = Duration::from_secs(10);
/// How long an earlier `sync` may still be delivering.
const LOCK_TIMEOUT: Duration = Duration::from_secs(25);
const LOCK_PAUSE: Duration = Duration::from_millis(100);
/// How long the page tells of an alert that was given up.
const NOTICE_TIME: Duration = Duration::from_secs(24 * 3600);

/// One channel's alerts.
pub(crate) struct Alerts {
    webhook: Webhook,
    monitor: Arc<Monitor>,
    approval: Approval,
    memory: Mutex<Memory>,
    /// `None` where the operator wants no files.
    file: Option<Arc<tokio::sync::Mutex<StateFile>>>,
    queued: Notify,
}

/// A run's observer locks it, so no file is touched meanwhile.
struct Memory {
    state: State,
    is_saved: bool,
    /// That of the monitor's held items which `state` has.
    held_revision: u64,
}

impl Alerts {
    /// The alerts of `shelfsync run`, if the channel file asks for any.
    pub(crate) fn of_service(
        wired: &Wired,
        monitor: &Arc<Monitor>,
    ) -> Result<Option<Self>, Failure> {
        let approval = match wired.http {
            Some(_) => Approval::OnPage,
            None => Approval::AfterStopping,
        };
        Self::new(wired, monitor, approval)
    }

    /// The alerts of one `shelfsync sync`. The engine gets the observer that they need.
    pub(crate) fn of_one_run(wired: &mut Wired, monitor: Monitor) -> Result<Option<Self>, Failure> {
        let monitor = Arc::new(monitor);
        let Some(alerts) = Self::new(wired, &monitor, Approval::ByCommand)? else {
            return Ok(None);
        };
        if alerts.file.is_none() {
            tracing::warn!(
                "This run sends no alert. With log.output = \"stdout\", nothing records that one \
                 was sent, so every run would repeat it."
            );
            return Ok(None);
        }
        wired.engine = wired.engine.clone().observed_by(monitor);
        Ok(Some(alerts))
    }

    fn new(
        wired: &Wired,
        monitor: &Arc<Monitor>,
        approval: Approval,
    ) -> Result<Option<Self>, Failure> {
        let Some(webhook) = Webhook::new(wired, approval == Approval::OnPage)? else {
            return Ok(None);
        };
        let mut file = StateFile::new(&wired.log);
        let mut state = file.as_mut().map(StateFile::read).unwrap_or_default();
        // An earlier process may still be delivering these.
        state.waiting.clear();
        let mut history = monitor.history();
        history.failing.restore(&state.failing);
        history.held.restore(&state.held);
        if !state.held.is_empty() {
            state.episodes.witness(Topic::Held);
        }
        if state.failing.iter().any(FailingItem::keeps_failing) {
            state.episodes.witness(Topic::Failing);
        }
        let memory = Memory { state, is_saved: true, held_revision: history.held.revision() };
        Ok(Some(Self {
            webhook,
            monitor: Arc::clone(monitor),
            approval,
            memory: Mutex::new(memory),
            file: file.map(|file| Arc::new(file.into())),
            queued: Notify::new(),
        }))
    }

    /// Follows the channel's condition until the process stops, and then gives the receiver a last
    /// moment.
    pub(crate) async fn serve(self: Arc<Self>) {
        self.take_over().await;
        let stop = &self.monitor.stop;
        let follow = async {
            while !stop.is_cancelled() {
                self.look();
                self.save().await;
                stop.run_until_cancelled(sleep(LOOK_EVERY)).await;
            }
        };
        tokio::join!(follow, self.deliver_until_stopped(stop, None));
    }

    /// Sends what a single run has given cause for. The channel's `lock` is dropped before the first
    /// attempt, and an attempt has its full time, or a slow receiver would get it from every run.
    pub(crate) async fn send_now(self, lock: ChannelLock) {
        self.take_over().await;
        self.look();
        self.save().await;
        drop(lock);
        let close = CancellationToken::new();
        close.cancel();
        self.deliver_until_stopped(&close, Some(Instant::now() + SINGLE_RUN_TIME)).await;
    }

    /// Waits until no earlier process delivers, and takes on the alerts that it has left.
    async fn take_over(&self) {
        let deadline = Instant::now() + LOCK_TIMEOUT;
        while self.on_file(StateFile::try_lock).await == Some(false)
            && Instant::now() < deadline
            && self.monitor.stop.run_until_cancelled(sleep(LOCK_PAUSE)).await.is_some()
        {}
        let mut waiting = self.on_file(StateFile::read).await.unwrap_or_default().waiting;
        let state = &mut self.memory().state;
        waiting.append(&mut state.waiting);
        state.waiting = waiting;
    }

    /// Queues an alert for each topic that has begun or ended.
    fn look(&self) {
        // The lock comes first, so that an older condition is never followed after a newer one.
        let Memory { state, is_saved, held_revision } = &mut *self.memory();
        let (condition, before) = (self.monitor.condition(), state.episodes.clone());
        let history = self.monitor.history();
        if !condition.is_in_run && !history.failing.iter().eq(&state.failing) {
            (state.failing, *is_saved) = (history.failing.iter().cloned().collect(), false);
        }
        if !condition.is_in_run && history.held.revision() != *held_revision {
            let earlier = std::mem::replace(&mut state.held, history.held.list());
            (*held_revision, *is_saved) = (history.held.revision(), false);
            if state.held.is_news_after(&earlier) {
                state.episodes.supersede(Topic::Held);
            }
        }
        drop(history);
        for alert in state.episodes.follow(&condition, self.approval, Timestamp::now()) {
            enqueue(state, alert);
            *is_saved = false;
            self.queued.notify_one();
        }
        *is_saved &= state.episodes == before;
    }

    /// Delivers, and gives up soon after the process is asked to stop.
    async fn deliver_until_stopped(&self, close: &CancellationToken, deadline: Option<Instant>) {
        let stopped = async {
            self.monitor.stop.cancelled().await;
            sleep(STOP_TIMEOUT).await;
        };
        tokio::select! {
            () = stopped => {}
            () = self.deliver(close, deadline) => {}
        }
        self.save().await;
        if let waiting @ 1.. = self.memory().state.waiting.len() {
            let fate = if self.file.is_some() { "are kept for the next start" } else { "are lost" };
            tracing::warn!("Alerts that were not delivered, and {fate}: {waiting}.");
        }
    }

    /// Sends the waiting alerts in order, and begins none after the `deadline`. After `close`, it
    /// ends at the first failure.
    async fn deliver(&self, close: &CancellationToken, deadline: Option<Instant>) {
        let mut pause = FIRST_PAUSE;
        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            self.save().await;
            let next = self.memory().state.waiting.front().cloned();
            let Some(alert) = next else {
                let queued = tokio::time::timeout(NOTICE_TIME, self.queued.notified());
                match close.run_until_cancelled(queued).await {
                    Some(Ok(())) => {}
                    Some(Err(_)) => self.monitor.history().alert_error = None,
                    None => return,
                }
                continue;
            };
            let notice = match self.webhook.send(&alert).await {
                Err(error) if error.is_transient() && alert.age() < MAX_AGE => {
                    if pause == FIRST_PAUSE {
                        tracing::warn!("An alert cannot be delivered yet. {error}");
                    }
                    self.monitor.history().alert_error =
                        Some(format!("{} is tried again. {error}", alert.describe()));
                    if close.run_until_cancelled(sleep(pause)).await.is_none() {
                        return;
                    }
                    pause = LONGEST_PAUSE.min(pause * 2);
                    continue;
                }
                Err(error) => {
                    tracing::error!("An alert is given up. {error}");
                    Some(format!(
                        "{} is given up. {error} This notice goes when another alert is delivered, \
                         or after a day.",
                        alert.describe()
                    ))
                }
                Ok(()) => {
                    tracing::debug!("An alert was delivered.");
                    None
                }
            };
            self.monitor.history().alert_error = notice;
            pause = FIRST_PAUSE;
            let mut memory = self.memory();
            memory.state.waiting.retain(|own| own.id != alert.id);
            memory.is_saved = false;
        }
    }

    /// Writes the state, if it has changed.
    async fn save(&self) {
        let Some(file) = &self.file else { return };
        // The turn comes first, so that an older state is never written after a newer one.
        let mut file = Arc::clone(file).lock_owned().await;
        let state = {
            let mut memory = self.memory();
            (!std::mem::replace(&mut memory.is_saved, true)).then(|| memory.state.clone())
        };
        if let Some(state) = state {
            // A panic has been logged where it happened.
            let _ = tokio::task::spawn_blocking(move || file.write(state)).await;
        }
    }

    async fn on_file<T: Send + 'static>(&self, work: fn(&mut StateFile) -> T) -> Option<T> {
        let mut file = Arc::clone(self.file.as_ref()?).lock_owned().await;
        tokio::task::spawn_blocking(move || work(&mut file)).await.ok()
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs may follow each other too closely for a timer to find the moment between two. This observer
/// must come after the monitor.
impl Observer for Alerts {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Finished(_) = event {
            self.look();
        }
    }
}

fn enqueue(state: &mut State, alert: Alert) {
    tracing::info!("Alert: {}", alert.headline);
    if state.waiting.len() >= MAX_WAITING {
        tracing::error!("The oldest alert is given up, since {MAX_WAITING} wait for the receiver.");
        state.waiting.pop_front();
    }
    state.waiting.push_back(alert);
}

/// Sends a trial, if the channel file asks for alerts, and adds to `list` how that went.
pub(crate) async fn check_webhook(wired: &Wired, list: &mut Checklist) {
    let Some(webhook) = Webhook::new(wired, wired.http.is_some()).transpose() else { return };
    list.begin("Alerts");
    let sent = async { webhook?.send(&Alert::trial()).await };
    if list.take("Trial", sent.await).is_some() {
        list.pass("Trial", "The receiver took a trial alert. See that it has appeared.");
    }
}
