//! Which states a running service reports to Windows, and when.

use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::time::Duration;

use futures::FutureExt;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::manager::State;
use crate::exit::{Exit, Failure};

/// Starting reads files and binds ports. It waits for no server.
const TIME_TO_START: Duration = Duration::from_secs(60);
/// The time allowed beyond `stop_timeout`.
const MARGIN: Duration = Duration::from_secs(30);
/// Windows counts wait hints in 32 bits of milliseconds.
const MAX_STOP_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

/// How long a channel with this `stop_timeout` may need to stop.
pub(super) fn time_to_stop(stop_timeout: Duration) -> Duration {
    stop_timeout.min(MAX_STOP_TIMEOUT) + MARGIN
}

/// What a service reports to: Windows, or a stand-in in tests.
pub(super) trait Supervisor {
    fn report(&self, state: State);
    /// Keeps the reason where an operator will find it.
    fn record_failure(&self, failure: &Failure);
}

/// Runs `channel`, which reports [`State::Running`] itself, and reports every other state.
pub(super) async fn supervise(
    supervisor: &impl Supervisor,
    stop: &CancellationToken,
    time_to_stop: Duration,
    channel: impl Future<Output = Result<Exit, Failure>>,
) {
    supervisor.report(State::Starting(TIME_TO_START));
    let mut channel = pin!(AssertUnwindSafe(channel).catch_unwind().map(|ended| {
        ended.unwrap_or_else(|_| {
            Err(Failure::System("An internal error ended the service; please report it.".into()))
        })
    }));
    let (result, was_asked) = tokio::select! {
        biased;
        () = stop.cancelled() => {
            supervisor.report(State::Stopping(time_to_stop));
            tracing::info!("Stopping after the items in flight, as Windows asks.");
            let ended = timeout(time_to_stop, channel).await;
            (ended.unwrap_or_else(|_| Err(overdue(time_to_stop))), true)
        }
        result = &mut channel => (result, false),
    };
    // Record first: Windows may end the process as soon as it hears of the stop.
    if let Err(failure) = &result {
        supervisor.record_failure(failure);
    }
    supervisor.report(match result {
        // An exit code would make Windows restart what the operator has just stopped.
        _ if was_asked => State::Stopped,
        Ok(Exit::Done) => State::Stopped,
        Ok(exit) => State::Failed(exit as u32),
        Err(failure) => State::Failed(failure.exit() as u32),
    });
}

fn overdue(limit: Duration) -> Failure {
    Failure::System(format!(
        "The channel did not stop within {} s and was cut off. The next run completes the items \
         in flight.",
        limit.as_secs()
    ))
}
