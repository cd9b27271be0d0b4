//! Tells an outage from one item's bad luck, and halts the run for an outage.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;

use crate::{Error, Result, Retry, Shop, Source, Stop};

/// This many items failing in a row for a service's reasons is an outage, though it answers a probe.
pub(super) const OUTAGE_STREAK: usize = 10;

/// Which service a call went to.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Source,
    Shop,
}

/// Knows whether the run may go on.
pub(crate) struct OutageDetector {
    source: Arc<dyn Source>,
    shop: Arc<dyn Shop>,
    retry: Retry,
    /// Cancelled once no more work may start.
    pub(crate) halting: CancellationToken,
    cause: OnceLock<Stop>,
    /// For each side, the error that showed it to be down.
    down: [OnceLock<Error>; 2],
    probing: Mutex<()>,
}

impl OutageDetector {
    pub(crate) fn new(
        source: Arc<dyn Source>,
        shop: Arc<dyn Shop>,
        retry: Retry,
        stop: &CancellationToken,
    ) -> Self {
        let (cause, down, probing) = Default::default();
        Self { source, shop, retry, halting: stop.child_token(), cause, down, probing }
    }

    /// Ends the run, unless it is ending already.
    pub(crate) fn halt(&self, stop: Stop) {
        self.cause.get_or_init(|| stop);
        self.halting.cancel();
    }

    /// Why the run halted, if it did.
    pub(crate) fn stop(&self) -> Option<Stop> {
        self.cause.get().cloned().or_else(|| self.halting.is_cancelled().then(Stop::interrupted))
    }

    pub(super) fn is_down(&self, side: Side) -> bool {
        self.down[side as usize].get().is_some()
    }

    /// Awaits a call that the run cannot do without. `None` means that the run has halted.
    pub(crate) async fn require<T>(&self, call: impl Future<Output = Result<T>>) -> Option<T> {
        let result = self.halting.run_until_cancelled(call).await?;
        result.map_err(|error| self.halt(Stop::of(&error))).ok()
    }

    /// Awaits `work`, but for no longer than `grace` once the run has halted.
    pub(crate) async fn in_time<T>(
        &self,
        grace: Duration,
        work: impl Future<Output = Option<T>>,
    ) -> Option<T> {
        let out_of_time = async {
            self.halting.cancelled().await;
            tokio::time::sleep(grace).await;
            tracing::warn!("Some items did not finish in time. The next run completes them.");
        };
        tokio::select! {
            result = work => result,
            () = out_of_time => None,
        }
    }

    /// Makes a call with retries. If they are spent, the service is probed, and if that fails too
    /// the run halts and the error is fatal. Calls to a side that is down fail at once.
    pub(crate) async fn call<T, F>(&self, side: Side, attempt: impl FnMut() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let down = &self.down[side as usize];
        if let Some(error) = down.get() {
            return Err(error.clone());
        }
        let error = match self.retry.run(attempt).await {
            Err(error) if error.is_transient() => {
                let _one_at_a_time = self.probing.lock().await;
                match down.get() {
                    Some(known) => known.clone(),
                    None => match self.probe(side).await {
                        Ok(()) => return Err(error),
                        Err(found) => down.get_or_init(|| found).clone(),
                    },
                }
            }
            Err(error) if error.stops_the_run() => down.get_or_init(|| error).clone(),
            other => return other,
        };
        self.halt(Stop::of(&error));
        Err(error)
    }

    async fn probe(&self, side: Side) -> Result<()> {
        let result = match side {
            Side::Source => self.retry.run(|| self.source.probe()).await.map(drop),
            Side::Shop => self.retry.run(|| self.shop.probe()).await,
        };
        result.map_err(|error| {
            let message = format!("{} is not available: {}", self.name(side), error.for_log());
            Error::fatal(message).caused_by(error)
        })
    }

    fn name(&self, side: Side) -> &'static str {
        match side {
            Side::Source => self.source.name(),
            Side::Shop => self.shop.profile().name,
        }
    }

    pub(super) fn streak<T>(&self, side: Side) -> Streak<'_, T> {
        Streak { detector: self, side, held: Vec::new(), worked_at: None }
    }
}

/// The items that have failed in a row on one side. They are held until the service works again:
/// their errors belong in SyncMsg only if they are not an outage.
pub(super) struct Streak<'a, T> {
    detector: &'a OutageDetector,
    side: Side,
    pub(super) held: Vec<T>,
    /// The latest start of a call that worked. What had failed by then was no outage.
    worked_at: Option<Instant>,
}

impl<T> Streak<'_, T> {
    /// Takes an item that has been failing `since` then. Gives it back if the fault is its own.
    pub(super) fn failed(&mut self, item: T, error: &Error, since: Instant) -> Option<T> {
        if !error.is_transient() || self.worked_at > Some(since) {
            return Some(item);
        }
        self.held.push(item);
        if self.held.len() == OUTAGE_STREAK {
            let (service, error) = (self.detector.name(self.side), error.for_log());
            self.detector.halt(Stop::Outage(format!(
                "{OUTAGE_STREAK} items in a row failed in {service}. The last error: {error}"
            )));
        }
        None
    }

    /// Notes that a call which `began` then has worked, and gives back the items that were held.
    pub(super) fn worked(&mut self, began: Instant) -> Vec<T> {
        self.worked_at = self.worked_at.max(Some(began));
        std::mem::take(&mut self.held)
    }
}
