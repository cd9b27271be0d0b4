//! The loop that keeps a channel synced for years.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures::FutureExt;
use jiff::Timestamp;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use crate::schedule::{Cadence, Schedule};
use crate::{Configuration, Counts, Engine, ErrorClass, RunRequest, Stop};

/// How soon an unreachable source is asked for its configuration again.
const RECONNECT: Duration = Duration::from_secs(60);

/// Reads the configuration and starts runs, each at its own times, and survives every error.
pub struct Manager {
    engine: Engine,
    /// The wall clock, which cron schedules follow. Intervals follow the monotonic one.
    pub(crate) clock: Box<dyn Fn() -> Timestamp + Send + Sync>,
}

/// When one cadence last started a run.
struct Timer {
    last_run: Option<Instant>,
    cron_since: Timestamp,
}

impl Timer {
    /// A changed cron schedule counts from now: its earlier times were not missed.
    fn follow(&mut self, old: &Cadence, new: &Cadence, now: Timestamp) {
        if old.cron != new.cron {
            self.cron_since = now;
        }
    }

    /// The time until the next run, if there will be one.
    fn wait(&self, cadence: &Cadence, now: Timestamp) -> Option<Duration> {
        let by_interval = cadence.interval.map(|interval| {
            self.last_run.map_or(Duration::ZERO, |last| interval.saturating_sub(last.elapsed()))
        });
        let by_cron = cadence
            .next_cron_time(self.cron_since)
            .map(|next| next.duration_since(now).try_into().unwrap_or_default());
        by_interval.into_iter().chain(by_cron).min()
    }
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
        Self { engine, clock: Box::new(Timestamp::now) }
    }

    /// Runs until `stop` is cancelled. The first run is as `first` asks.
    pub async fn run(&self, first: RunRequest, stop: &CancellationToken) {
        let mut first = Some(first);
        let started = (self.clock)();
        let [mut delta, mut full] = [(); 2].map(|()| Timer { last_run: None, cron_since: started });
        let Some(mut reading) = stop.run_until_cancelled(self.read(None)).await else { return };
        // Whether nothing has happened since the configuration was read.
        let mut is_fresh = true;
        // Whether an outage kept the last full run from finishing any product.
        let mut owes_full = false;
        while !stop.is_cancelled() {
            let now = (self.clock)();
            let forced = first.as_ref().is_some_and(|first| first.force);
            let until_full = full.wait(&reading.schedule.full, now);
            let until_delta = delta.wait(&reading.schedule.delta, now);
            let until_run = [until_full, until_delta, forced.then_some(Duration::ZERO)];
            let until_run =
                reading.configuration.as_ref().and(until_run.into_iter().flatten().min());
            let is_due = until_run.is_some_and(|wait| wait.is_zero());
            let until_reading = reading.lasts.saturating_sub(reading.at.elapsed());

            if !is_fresh
                && (until_reading.is_zero() || is_due && reading.schedule.refresh_before_run)
            {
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
                Some(configuration) if is_due => {
                    let mut request = first.take().unwrap_or_default();
                    delta = Timer { last_run: Some(Instant::now()), cron_since: now };
                    if until_full.is_some_and(|wait| wait.is_zero()) {
                        request.force = true;
                        full = Timer { ..delta };
                    }
                    request.force |= owes_full;
                    let summary = survive(self.engine.run(configuration, &request, stop)).await;
                    owes_full = request.force
                        && summary.is_some_and(|summary| {
                            let done = Counts { failed: 0, skipped: 0, ..summary.products };
                            matches!(summary.stopped, Some(Stop::Outage(_)))
                                && done == Counts::default()
                        });
                }
                _ => {
                    let wait = until_run.map_or(until_reading, |run| run.min(until_reading));
                    if let Some(run) = until_run {
                        tracing::debug!("The next run is in {} s.", run.as_secs());
                    } else if reading.configuration.is_some() {
                        tracing::warn!(
                            "No run is scheduled: the settings turn every interval off."
                        );
                    }
                    tokio::select! {
                        _ = stop.run_until_cancelled(tokio::time::sleep(wait)) => {}
                        () = self.engine.needs_run(), if reading.configuration.is_some() => {
                            first.get_or_insert_default().force = true;
                        }
                    }
                }
            }
        }
    }

    async fn read(&self, last: Option<&Reading>) -> Reading {
        let at = Instant::now();
        let known = last.map(|last| last.schedule.clone()).unwrap_or_default();
        let unusable = |schedule: Schedule, at_most: Duration| Reading {
            configuration: None,
            lasts: schedule.refresh.min(at_most),
            schedule,
            at,
        };
        let configuration = match survive(self.engine.configure()).await {
            Some(Ok(configuration)) => configuration,
            Some(Err(error)) => {
                tracing::error!(
                    "Nothing is synced until the configuration can be read: {}",
                    error.for_log()
                );
                let is_outage = error.class() != ErrorClass::Configuration;
                return unusable(known, if is_outage { RECONNECT } else { Duration::MAX });
            }
            None => return unusable(known, Duration::MAX),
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
            return unusable(schedule, Duration::MAX);
        }
        Reading { configuration: Some(configuration), lasts: schedule.refresh, schedule, at }
    }
}

/// Turns a panic into a log line: a defect in one run must not end the service.
async fn survive<T>(work: impl Future<Output = T>) -> Option<T> {
    let result = AssertUnwindSafe(work).catch_unwind().await;
    result
        .map_err(|_| tracing::error!("An internal error ended this cycle; please report it."))
        .ok()
}
