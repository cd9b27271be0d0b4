//! The one place where failed calls are repeated.

use std::error::Error as _;
use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};

use crate::{Error, Result};

const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// How often, and how patiently, a call is repeated after a temporary failure.
#[derive(Clone, Copy, Debug)]
pub struct Retry {
    retries: usize,
    first_pause: Duration,
}

impl Default for Retry {
    fn default() -> Self {
        Self::new(3, Duration::from_millis(500))
    }
}

impl Retry {
    /// Up to `retries` further attempts. The pause doubles each time, with jitter.
    pub fn new(retries: usize, first_pause: Duration) -> Self {
        Self { retries, first_pause }
    }

    /// With another number of further attempts.
    #[must_use]
    pub fn with_retries(self, retries: usize) -> Self {
        Self { retries, ..self }
    }

    /// With another first pause.
    #[must_use]
    pub fn with_first_pause(self, first_pause: Duration) -> Self {
        Self { first_pause, ..self }
    }

    /// Runs `attempt` until it succeeds, fails for good, or the retries are spent.
    ///
    /// It is also repeated after an unknown outcome, so it must be harmless to repeat or look
    /// before it writes. An error that comes out is never retried by an enclosing call.
    pub async fn run<T, F>(&self, attempt: impl FnMut() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let pauses = ExponentialBuilder::new()
            .with_min_delay(self.first_pause)
            .with_max_delay(LONGEST_PAUSE)
            .with_max_times(self.retries)
            .with_jitter();
        attempt
            .retry(pauses)
            .when(Error::is_worth_retrying)
            .adjust(|error, pause| pause.map(|pause| pause.max(error.wait().unwrap_or_default())))
            .notify(|error, pause| {
                tracing::warn!("{} Trying again in {:.1} s.", error.for_log(), pause.as_secs_f32());
            })
            .await
            .inspect_err(log_causes)
            .map_err(Error::exhausted)
    }
}

fn log_causes(error: &Error) {
    for cause in std::iter::successors(error.source(), |cause| (*cause).source()) {
        tracing::debug!("{} Caused by: {cause}", error.for_log());
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use tokio::time::Instant;

    use super::*;

    async fn attempts(retry: Retry, error: Error, nested: bool) -> Vec<Duration> {
        let (start, times) = (Instant::now(), RefCell::new(Vec::new()));
        let fail = || async {
            times.borrow_mut().push(start.elapsed());
            Err::<(), _>(error.clone())
        };
        let result =
            if nested { retry.run(|| retry.run(fail)).await } else { retry.run(fail).await };
        assert!(result.is_err());
        times.into_inner()
    }

    #[tokio::test(start_paused = true)]
    async fn three_retries_follow_doubling_pauses_with_jitter() {
        let times = attempts(Retry::default(), Error::temporary("down"), false).await;
        assert_eq!(times.len(), 4);
        for (pair, least) in times.windows(2).zip([500, 1000, 2000]) {
            let pause = (pair[1] - pair[0]).as_millis();
            assert!((least..=2 * least + 1).contains(&pause), "{pause} ms");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn nested_retries_do_not_multiply() {
        assert_eq!(attempts(Retry::default(), Error::temporary("down"), true).await.len(), 4);
    }

    #[tokio::test(start_paused = true)]
    async fn an_error_of_the_item_is_not_retried() {
        assert_eq!(attempts(Retry::default(), Error::item("bad"), false).await.len(), 1);
    }

    #[tokio::test(start_paused = true)]
    async fn the_service_can_ask_for_a_longer_pause() {
        let error = Error::temporary("busy").retry_after(Some(Duration::from_secs(9)));
        let times = attempts(Retry::new(1, Duration::from_millis(1)), error, false).await;
        assert_eq!(times[1], Duration::from_secs(9));
    }
}
