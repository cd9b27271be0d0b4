//! Tells an outage from one item's bad luck, and halts the run for the first.

use std::sync::{Arc, OnceLock};

use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;

use super::Engine;
use crate::{Error, ErrorClass, Result, Retry, Shop, Source, Stop};

/// Which service a call went to.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Source,
    Shop,
}

/// Whether the run may go on.
pub(super) struct Health {
    source: Arc<dyn Source>,
    shop: Arc<dyn Shop>,
    retry: Retry,
    halting: CancellationToken,
    cause: OnceLock<Stop>,
    /// For each side, the error that showed it to be down.
    outages: [OnceLock<Error>; 2],
    probing: Mutex<()>,
}

pub(super) fn interrupted() -> Stop {
    Stop::Interrupted("Stopped on request. The next run does the rest.".to_owned())
}

pub(super) fn stop_for(error: &Error) -> Stop {
    match error.class() {
        ErrorClass::Configuration => Stop::Configuration(error.for_log()),
        _ => Stop::Outage(error.for_log()),
    }
}

impl Health {
    pub(super) fn new(engine: &Engine, stop: &CancellationToken) -> Self {
        Self {
            source: Arc::clone(&engine.source),
            shop: Arc::clone(&engine.shop),
            retry: engine.options.retry,
            halting: stop.child_token(),
            cause: OnceLock::new(),
            outages: Default::default(),
            probing: Mutex::new(()),
        }
    }

    /// Cancelled once no more work may start.
    pub(super) fn halting(&self) -> &CancellationToken {
        &self.halting
    }

    /// Ends the run for `error`, unless it is ending already.
    pub(super) fn halt(&self, error: &Error) {
        self.halt_with(stop_for(error));
    }

    pub(super) fn halt_with(&self, stop: Stop) {
        self.cause.get_or_init(|| stop);
        self.halting.cancel();
    }

    /// Why the run halted, if it did.
    pub(super) fn stop(&self) -> Option<Stop> {
        self.cause.get().cloned().or_else(|| self.halting.is_cancelled().then(interrupted))
    }

    /// Awaits a read that the run cannot do without. `None` means that the run has halted.
    pub(super) async fn unless_halted<T>(
        &self,
        read: impl Future<Output = Result<T>>,
    ) -> Option<T> {
        self.halting.run_until_cancelled(read).await?.map_err(|error| self.halt(&error)).ok()
    }

    /// Makes a call with retries. If they are spent, the service is probed, and if that fails too
    /// the run halts and the error is fatal. Calls to a side that is down fail at once.
    pub(super) async fn call<T, F>(&self, side: Side, attempt: impl FnMut() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let outage = &self.outages[side as usize];
        if let Some(error) = outage.get() {
            return Err(error.clone());
        }
        let error = match self.retry.run(attempt).await {
            Err(error) if error.is_transient() => {
                let _one_at_a_time = self.probing.lock().await;
                match outage.get() {
                    Some(known) => known.clone(),
                    None => match self.probe(side).await {
                        Ok(()) => return Err(error),
                        Err(down) => outage.get_or_init(|| down).clone(),
                    },
                }
            }
            Err(error) if error.stops_the_run() => outage.get_or_init(|| error).clone(),
            other => return other,
        };
        self.halt(&error);
        Err(error)
    }

    async fn probe(&self, side: Side) -> Result<()> {
        let (name, result) = match side {
            Side::Source => {
                (self.source.name(), self.retry.run(|| self.source.probe()).await.map(drop))
            }
            Side::Shop => (self.shop.profile().name, self.retry.run(|| self.shop.probe()).await),
        };
        result
            .map_err(|error| Error::fatal(format!("{name} is not available: {}", error.for_log())))
    }
}
