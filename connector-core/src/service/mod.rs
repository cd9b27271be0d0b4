//! The loop that keeps a channel synced for years.

mod news;
mod queue;
mod timer;
mod trigger;
mod watch;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures::FutureExt;
use jiff::Timestamp;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use crate::apply::{EchoFilter, RecentLosses, WrittenVersions};
use crate::config::Schedule;
use crate::{Configuration, Counts, Engine, RunRequest, Stop, Summary};
use queue::{Call, MOST_KEYS};
use timer::Timer;
pub use trigger::{ManagerState, Refusal, Trigger};
use watch::Watch;

/// How soon a service that is down, or refuses us, is tried again, however many calls come.
const RECONNECT: Duration = Duration::from_secs(60);
/// How soon a call has an invalid configuration read again.
const RECHECK: Duration = Duration::from_secs(5);
const INTERNAL_ERROR: &str = "An internal error ended this cycle; please report it.";

/// Reads the configuration and starts runs, each at its own times, and survives every error.
pub struct Manager {
    engine: Engine,
    trigger: Trigger,
    versions: WrittenVersions,
    recent: RecentLosses,
    /// Whether a check has stopped a run, and no whole run has got past the checks since.
    is_stopped_by_check: AtomicBool,
    /// The wall clock, which cron schedules follow. Intervals follow the monotonic one.
    pub(crate) clock: Box<dyn Fn() -> Timestamp + Send + Sync>,
}

/// The last reading of the configuration.
struct Reading {
    /// `None` while it is invalid or unknown.
    configuration: Option<Configuration>,
    schedule: Schedule,
    at: Instant,
    lasts: Duration,
}

impl Manager {
    /// A manager of `engine`'s channel.
    pub fn new(engine: Engine) -> Self {
        let (trigger, versions, recent, is_stopped_by_check) = Default::default();
        Self {
            engine,
            trigger,
            versions,
            recent,
            is_stopped_by_check,
            clock: Box::new(Timestamp::now),
        }
    }

    /// Has it also make the runs that `trigger` calls for, and show its state there.
    #[must_use]
    pub fn triggered_by(self, trigger: Trigger) -> Self {
        Self { trigger, ..self }
    }

    /// Runs until `stop` is cancelled. The first run is as `first` asks.
    pub async fn run(&self, first: RunRequest, stop: &CancellationToken) {
        let _open = self.trigger.open();
        let mut first = Some(first);
        let started = (self.clock)();
        let [mut delta, mut full] = [(); 2].map(|()| Timer { last_run: None, cron_since: started });
        let first_reading = async {
            let _turn = self.trigger.turn().await;
            stop.run_until_cancelled(self.read(None)).await
        };
        let Some(mut reading) = first_reading.await else { return };
        let mut watch = Watch::new(&self.engine, &self.versions);
        // Whether nothing has happened since the configuration was read.
        let mut is_fresh = true;
        // Whether an outage kept the last full run from finishing any product.
        let mut owes_full = false;
        // Calls and the schedule take turns, so that neither can keep the other waiting.
        let mut is_calls_turn = false;
        // A watch wakes this loop too often for the warning to be repeated.
        let mut has_warned_of_no_run = false;
        loop {
            let turn = self.trigger.turn().await;
            if stop.is_cancelled() {
                break;
            }
            let now = (self.clock)();
            // A pause stops the schedule and the watch. The trigger knows which calls it lets by.
            let is_paused = self.trigger.state().paused_since.is_some();
            let unpaused = reading.configuration.as_ref().filter(|_| !is_paused);
            let forced = first.as_ref().is_some_and(|first| first.force);
            let until_full = full.wait(&reading.schedule.full, now);
            let until_delta = delta.wait(&reading.schedule.delta, now);
            let until_run = [until_full, until_delta, forced.then_some(Duration::ZERO)];
            let until_run = unpaused.and(until_run.into_iter().flatten().min());
            let is_due = until_run.is_some_and(|wait| wait.is_zero());
            self.announce_next_run(until_run);
            let until_call = reading.configuration.as_ref().and(self.trigger.wait());
            let is_called =
                until_call.is_some_and(|wait| wait.is_zero()) && (is_calls_turn || !is_due);
            let until_poll = watch.as_ref().and_then(Watch::wait);
            self.trigger.update(|state| state.is_watching = until_poll.is_some());
            let until_poll = unpaused.and(until_poll);
            let should_recheck = self.trigger.may_be_corrected();
            let lasts = if should_recheck { reading.lasts.min(RECHECK) } else { reading.lasts };
            let until_reading = lasts.saturating_sub(reading.at.elapsed());

            let needs_fresh = is_called || is_due && reading.schedule.refresh_before_run;
            if !is_fresh && (until_reading.is_zero() || needs_fresh) {
                let Some(fresh) = stop.run_until_cancelled(self.read(Some(&reading))).await else {
                    break;
                };
                delta.follow(&reading.schedule.delta, &fresh.schedule.delta, now);
                full.follow(&reading.schedule.full, &fresh.schedule.full, now);
                reading = fresh;
                is_fresh = true;
                continue;
            }
            is_fresh = false;
            match &reading.configuration {
                Some(configuration) if is_called => {
                    is_calls_turn = false;
                    if let Some(call) = self.trigger.take() {
                        self.serve(call, configuration, stop).await;
                    }
                }
                Some(configuration) if is_due => {
                    is_calls_turn = true;
                    let mut request = first.take().unwrap_or_default();
                    delta = Timer { last_run: Some(Instant::now()), cron_since: now };
                    if until_full.is_some_and(|wait| wait.is_zero()) {
                        request.force = true;
                        full = Timer { ..delta };
                    }
                    request.force |= owes_full;
                    let schedule = &reading.schedule;
                    let waits = [full.wait(&schedule.full, now), delta.wait(&schedule.delta, now)];
                    self.announce_next_run(waits.into_iter().flatten().min());
                    let is_forced = request.force;
                    let summary = self.make_run(configuration, request, false, stop).await;
                    owes_full = is_forced && summary.as_ref().is_some_and(was_prevented);
                    if let Some((watch, summary)) = watch.as_mut().zip(summary) {
                        watch.follow(&summary, configuration);
                    }
                }
                Some(configuration) if until_poll.is_some_and(|wait| wait.is_zero()) => {
                    if let Some(watch) = &mut watch {
                        self.sync_changes(watch, configuration, stop).await;
                    }
                }
                _ => {
                    let waits = [until_run, until_call, until_poll];
                    let wait = waits.into_iter().flatten().fold(until_reading, Ord::min);
                    if let Some(run) = until_run {
                        tracing::debug!("The next run is in {} s.", run.as_secs());
                    } else if unpaused.is_some() && !has_warned_of_no_run {
                        has_warned_of_no_run = until_poll.is_some();
                        tracing::warn!(
                            "No run is scheduled: the settings turn every interval off."
                        );
                    }
                    let may_run = unpaused.is_some();
                    drop(turn);
                    tokio::select! {
                        _ = stop.run_until_cancelled(tokio::time::sleep(wait)) => {}
                        () = self.trigger.called() => {}
                        () = self.engine.source.changed() => {
                            tracing::info!("The source has changed.");
                            reading.lasts = Duration::ZERO;
                            first.get_or_insert_default().force = true;
                        }
                        () = self.engine.shop.needs_run(), if may_run => {
                            first.get_or_insert_default().force = true;
                        }
                    }
                }
            }
        }
    }

    fn announce_next_run(&self, wait: Option<Duration>) {
        let next_run = wait.and_then(|wait| (self.clock)().checked_add(wait).ok());
        self.trigger.update(|state| state.next_run = next_run);
    }

    async fn make_run(
        &self,
        configuration: &Configuration,
        request: RunRequest,
        is_called: bool,
        stop: &CancellationToken,
    ) -> Option<Summary> {
        let (engine, request) = (&self.engine, Arc::new(request));
        self.trigger.update(|state| state.running = Some(Arc::clone(&request)));
        let echoes = EchoFilter { versions: Some(&self.versions), is_called };
        let run = async {
            engine
                .run(configuration, &request, echoes, &self.recent, engine.start(&request), stop)
                .await
        };
        let summary = survive(run).await;
        self.trigger
            .update(|state| (state.running, state.run_has_panicked) = (None, summary.is_none()));
        match summary.as_ref().map(|own| &own.stopped) {
            Some(Some(Stop::Check(_))) => self.is_stopped_by_check.store(true, Ordering::Relaxed),
            Some(None | Some(Stop::RemovalGuard(_) | Stop::ChangeGuard(_)))
                if request.is_whole() =>
            {
                self.is_stopped_by_check.store(false, Ordering::Relaxed);
            }
            _ => {}
        }
        // Their SyncDate may hide an edit, so these items are compared again as soon as can be.
        let keys = summary.as_ref().map(|own| own.unverified.clone()).unwrap_or_default();
        if !keys.is_empty() {
            self.trigger.back_off(RECONNECT);
            let request = RunRequest { keys, force: true, ..RunRequest::default() };
            self.trigger.retry(Call::new(request, None));
        }
        summary
    }

    /// Polls the source, and makes a run for what has changed.
    async fn sync_changes(
        &self,
        watch: &mut Watch<'_>,
        configuration: &Configuration,
        stop: &CancellationToken,
    ) {
        let poll = watch.poll(configuration, &self.versions, (self.clock)());
        let Some(keys) = stop.run_until_cancelled(poll).await else { return };
        self.trigger
            .update(|state| state.watch_has_failed = keys.is_none() && watch.wait().is_some());
        let Some(keys) = keys else { return };
        self.trigger.update(|state| state.last_watch = Some((self.clock)()));
        if keys.is_empty() {
            return;
        }
        tracing::info!("Items have changed in {} ({}).", self.engine.source.name(), keys.len());
        // A check that has stopped a run holds back every due item, so only a whole run may go on.
        let is_whole = keys.len() > MOST_KEYS || self.is_stopped_by_check.load(Ordering::Relaxed);
        let keys = if is_whole { Vec::new() } else { keys };
        let (call, began) =
            (Call::new(RunRequest { keys, ..RunRequest::default() }, None), Instant::now());
        // While calls wait out an outage or a pause, this one joins them.
        if self.trigger.wait().is_some() || self.trigger.state().paused_since.is_some() {
            self.trigger.retry(call);
        } else if let Some(summary) = self.serve(call, configuration, stop).await {
            watch.follow(&summary, configuration);
            watch.follow_own(&summary, began.elapsed());
        }
    }

    async fn serve(
        &self,
        mut call: Call,
        configuration: &Configuration,
        stop: &CancellationToken,
    ) -> Option<Summary> {
        let mut summary = self.make_run(configuration, call.request(), true, stop).await?;
        let is_refused = matches!(summary.stopped, Some(Stop::Outage(_) | Stop::Configuration(_)));
        let is_owed =
            if call.force && call.keys.is_empty() { was_prevented(&summary) } else { is_refused };
        if is_refused {
            self.trigger.back_off(RECONNECT);
        }
        summary.warnings.splice(..0, configuration.review().warnings.iter().cloned());
        call.answer(&Ok(summary.clone()));
        if is_owed {
            self.trigger.retry(call);
        }
        Some(summary)
    }

    async fn read(&self, last: Option<&Reading>) -> Reading {
        let at = Instant::now();
        let known = last.map(|last| last.schedule.clone()).unwrap_or_default();
        let unusable = |schedule: Schedule, obstacle: Stop| {
            let at_most =
                if matches!(obstacle, Stop::Outage(_)) { RECONNECT } else { Duration::MAX };
            self.trigger.note_reading(Some(obstacle));
            Reading { configuration: None, lasts: schedule.refresh.min(at_most), schedule, at }
        };
        let configuration = match survive(self.engine.configure()).await {
            Some(Ok(configuration)) => configuration,
            Some(Err(error)) => {
                let why = error.for_log();
                tracing::error!("Nothing is synced until the configuration can be read: {why}");
                return unusable(known, Stop::of(&error));
            }
            None => return unusable(known, Stop::Configuration(INTERNAL_ERROR.to_owned())),
        };
        let (schedule, review) = (configuration.schedule.clone(), configuration.review());
        let warned = last.and_then(|last| last.configuration.as_ref()).map(Configuration::review);
        for warning in &review.warnings {
            if !warned.is_some_and(|earlier| earlier.warnings.contains(warning)) {
                tracing::warn!("{warning}");
            }
        }
        for error in &review.errors {
            tracing::error!("Nothing is synced while the configuration is invalid: {error}");
        }
        if !review.errors.is_empty() {
            return unusable(schedule, Stop::Configuration(review.errors.join(" ")));
        }
        self.trigger.note_reading(None);
        self.trigger.update(|state| state.warnings.clone_from(&review.warnings));
        Reading { configuration: Some(configuration), lasts: schedule.refresh, schedule, at }
    }
}

/// Whether an outage stopped the run before it finished any product.
fn was_prevented(summary: &Summary) -> bool {
    let done = Counts { failed: 0, skipped: 0, ..summary.products };
    matches!(summary.stopped, Some(Stop::Outage(_))) && done == Counts::default()
}

/// Turns a panic into a log line: a defect in one run must not end the service.
async fn survive<T>(work: impl Future<Output = T>) -> Option<T> {
    let result = AssertUnwindSafe(work).catch_unwind().await;
    result.map_err(|_| tracing::error!("{INTERNAL_ERROR}")).ok()
}
