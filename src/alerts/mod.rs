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
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::adapters::Wired;
use crate::exit::Failure;
use crate::monitor::Monitor;
use alert::{Alert, Approval};
use store::{State, Store};
use webhook::Webhook;

const LOOK_EVERY: Duration = Duration::from_millis(500);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// An alert that is still undelivered at this age is given up.
const MAX_AGE: SignedDuration = SignedDuration::from_hours(24);
const MAX_WAITING: usize = 20;
/// How long the end of the process waits for the receiver.
const EXIT_TIMEOUT: Duration = Duration::from_secs(3);

/// One channel's alerts.
pub(crate) struct Alerts {
    webhook: Webhook,
    monitor: Arc<Monitor>,
    approval: Approval,
    store: Mutex<Store>,
    queued: Notify,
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
        if !alerts.store().is_on_disk() {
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
        let store = Store::open(&wired.log);
        monitor.history().failing.restore(&store.state().failing);
        let (monitor, store) = (Arc::clone(monitor), Mutex::new(store));
        Ok(Some(Self { webhook, monitor, approval, store, queued: Notify::new() }))
    }

    /// Follows the channel's condition until `close`, and then gives the receiver a last moment.
    pub(crate) async fn serve(self: Arc<Self>, close: CancellationToken) {
        self.look();
        let follow = async {
            while close.run_until_cancelled(sleep(LOOK_EVERY)).await.is_some() {
                self.look();
            }
            sleep(EXIT_TIMEOUT).await;
        };
        tokio::select! {
            () = follow => {}
            () = self.deliver(&close) => {}
        }
        let store = self.store();
        if let waiting @ 1.. = store.state().waiting.len() {
            let fate = if store.is_on_disk() { "are kept for the next start" } else { "are lost" };
            tracing::warn!("Alerts that were not delivered, and {fate}: {waiting}.");
        }
    }

    /// Sends what a single run has given cause for.
    pub(crate) async fn send_now(self) {
        let close = CancellationToken::new();
        close.cancel();
        Arc::new(self).serve(close).await;
    }

    /// Queues an alert for each topic that has begun or ended.
    fn look(&self) {
        // The lock comes first, so that an older condition is never followed after a newer one.
        let mut store = self.store();
        let condition = self.monitor.condition();
        let failing = {
            let history = self.monitor.history();
            let is_new = !condition.is_in_run && !history.failing.iter().eq(&store.state().failing);
            is_new.then(|| history.failing.iter().cloned().collect())
        };
        let mut episodes = store.state().episodes.clone();
        let alerts = episodes.follow(&condition, self.approval, Timestamp::now());
        if failing.is_none() && episodes == store.state().episodes {
            return;
        }
        store.update(|state| {
            state.episodes = episodes;
            failing.into_iter().for_each(|failing| state.failing = failing);
            alerts.into_iter().for_each(|alert| enqueue(state, alert));
        });
        self.queued.notify_one();
    }

    /// Sends the waiting alerts in order. After `close`, it ends at the first failure.
    async fn deliver(&self, close: &CancellationToken) {
        let mut pause = FIRST_PAUSE;
        loop {
            let Some(alert) = self.store().state().waiting.front().cloned() else {
                match close.run_until_cancelled(self.queued.notified()).await {
                    Some(()) => continue,
                    None => return,
                }
            };
            let error = self.webhook.send(&alert).await.err();
            self.monitor.history().alert_error = error.as_ref().map(ToString::to_string);
            match error {
                Some(error) if error.is_transient() && alert.age() < MAX_AGE => {
                    if pause == FIRST_PAUSE {
                        tracing::warn!("An alert cannot be delivered yet. {error}");
                    }
                    if close.run_until_cancelled(sleep(pause)).await.is_none() {
                        return;
                    }
                    pause = LONGEST_PAUSE.min(pause * 2);
                    continue;
                }
                Some(error) => tracing::error!("An alert is given up. {error}"),
                None => tracing::debug!("An alert was delivered."),
            }
            pause = FIRST_PAUSE;
            self.store().update(|state| state.waiting.retain(|own| own.id != alert.id));
        }
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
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
