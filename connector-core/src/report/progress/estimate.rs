//! The time left, from the pace of the latest work.
//!
//! Early work says little about the rest: a shop takes a burst of calls before it throttles them.
//! So the pace is that of the last third of the time. Work may be counted in large steps, as when a
//! bulk operation is polled, so the pace is measured from step to step.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

/// No pace is taken from a shorter time than this.
const SHORTEST_SPAN: Duration = Duration::from_secs(2);
/// A first burst is usually over by then, and no estimate is given before.
const WARM_UP: Duration = Duration::from_secs(6);
/// The pace is averaged over at least this long, once the work has lasted that long.
const SHORTEST_WINDOW: Duration = Duration::from_secs(3);
/// After this long without a step, the pace is no longer known. Polls come more often than that.
const STALL: Duration = Duration::from_secs(150);

/// The amount of finished work, at the moments when it had grown.
#[derive(Debug)]
pub(super) struct Estimate {
    began: Instant,
    /// The oldest first. Never empty.
    samples: VecDeque<(Instant, f64)>,
}

impl Estimate {
    /// Starts to measure, with `work` already finished.
    pub(super) fn new(work: f64) -> Self {
        let began = Instant::now();
        Self { began, samples: VecDeque::from([(began, work)]) }
    }

    /// Notes how much work is finished by now.
    pub(super) fn note(&mut self, work: f64) {
        let now = Instant::now();
        if self.samples.back().is_some_and(|(_, last)| work <= *last) {
            return;
        }
        self.samples.push_back((now, work));
        let window = ((now - self.began) / 3).max(SHORTEST_WINDOW);
        while self.samples.get(1).is_some_and(|(at, _)| now - *at >= window) {
            self.samples.pop_front();
        }
    }

    /// How long it will take until `total` is finished.
    pub(super) fn time_left(&self, total: f64) -> Option<Duration> {
        let (&(from, first), &(to, last)) = (self.samples.front()?, self.samples.back()?);
        let (span, idle) = (to - from, to.elapsed());
        if span < SHORTEST_SPAN || to - self.began < WARM_UP || idle > STALL || last >= total {
            return None;
        }
        let at_last_step = span.as_secs_f64() * (total - last) / (last - first);
        // Between steps it counts down, but a late step must not bring it to nothing.
        let seconds = (at_last_step - idle.as_secs_f64()).max(at_last_step / 2.0);
        Duration::try_from_secs_f64(seconds.ceil()).ok()
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    /// Adds `step` to the work `times` times, with `pause` before each.
    async fn work(estimate: &mut Estimate, times: u32, pause: Duration, step: f64) {
        for _ in 0..times {
            advance(pause).await;
            estimate.note(estimate.samples.back().unwrap().1 + step);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_first_burst_gives_no_estimate_and_is_soon_forgotten() {
        let mut estimate = Estimate::new(0.0);
        work(&mut estimate, 1, SECOND, 100.0).await;
        assert_eq!(estimate.time_left(1000.0), None);
        work(&mut estimate, 10, SECOND, 2.0).await;
        assert_eq!(estimate.time_left(1000.0), Some(440 * SECOND));
    }

    #[tokio::test(start_paused = true)]
    async fn a_burst_of_some_seconds_is_in_no_estimate() {
        let mut estimate = Estimate::new(0.0);
        work(&mut estimate, 3, SECOND, 100.0).await;
        assert_eq!(estimate.time_left(1000.0), None);
        work(&mut estimate, 3, SECOND, 10.0).await;
        assert_eq!(estimate.time_left(1000.0), Some(67 * SECOND));
    }

    #[tokio::test(start_paused = true)]
    async fn it_counts_down_between_steps_and_gives_up_when_the_work_stands_still() {
        let mut estimate = Estimate::new(0.0);
        work(&mut estimate, 5, 60 * SECOND, 100.0).await;
        assert_eq!(estimate.time_left(1000.0), Some(300 * SECOND));
        advance(40 * SECOND).await;
        estimate.note(500.0);
        assert_eq!(estimate.time_left(1000.0), Some(260 * SECOND));
        assert_eq!(estimate.time_left(510.0), Some(3 * SECOND));
        advance(STALL).await;
        assert_eq!(estimate.time_left(1000.0), None);
    }
}
