//! Our mirror of the shop's leaky bucket.
//!
//! The mirror does its own accounting, because replies arrive late and out of order. Each reply's
//! `throttleStatus` then bounds what the true level can be, and the mirror is pulled into those
//! bounds. So it stays right when estimates are wrong or another client drains the bucket.
//!
//! A share of the budget is a second, smaller bucket that only our own requests drain.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Deserialize;
use tokio::sync::Notify;
use tokio::time::Instant;

/// The share of the bucket that is left alone, to absorb what the mirror cannot know.
const RESERVE: f64 = 0.03;
/// Being throttled shows that another client is at work, and adds a reserve, up to this much.
const LARGEST_RESERVE: f64 = 0.3;
/// After this many requests that pass, one added reserve is given up again.
const RESERVE_LIFE: f64 = 1000.0;
/// The longest wait for points, in seconds, with the whole budget. No real bucket needs as long.
const LONGEST_WAIT: f64 = 60.0;

/// A reply's `extensions.cost`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Cost {
    pub(super) requested_query_cost: f64,
    pub(super) actual_query_cost: Option<f64>,
    pub(super) throttle_status: ThrottleStatus,
}

impl Cost {
    /// How long a throttled request waits for its points; a second if it seems to have them.
    pub(super) fn time_to_afford(&self) -> Duration {
        let missing = self.requested_query_cost - self.throttle_status.currently_available;
        let seconds = missing / self.throttle_status.restore_rate;
        Duration::from_secs_f64(if seconds > 0.0 { seconds.min(LONGEST_WAIT) } else { 1.0 })
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ThrottleStatus {
    maximum_available: f64,
    currently_available: f64,
    restore_rate: f64,
}

#[derive(Debug)]
struct Level {
    points: f64,
    size: f64,
    rate: f64,
    at: Instant,
    /// All points ever taken.
    taken: f64,
    /// Those of `taken` whose requests have ended.
    ended: f64,
    /// The part of the size and of the rate that we may use.
    share: f64,
    /// What we have used of our share, and has not been restored yet.
    owed: f64,
    reserve: f64,
}

impl Level {
    /// Seconds until both the shop and our share afford `points`; not positive if they do now.
    /// A request that is dearer than the whole share goes when nothing is owed.
    fn time_to_afford(&self, points: f64) -> f64 {
        let missing = (points + self.size * self.reserve).min(self.size) - self.points;
        let excess = self.owed - (self.size * self.share - points).max(0.0);
        let excess = if self.share < 1.0 { excess } else { 0.0 };
        missing.max(excess / self.share) / self.rate
    }
}

/// Points that were taken for one request, which is in flight until this is dropped.
pub(super) struct Reservation<'a> {
    bucket: &'a Bucket,
    points: f64,
    ended_before: f64,
    at: Instant,
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.bucket.refilled().ended += self.points;
    }
}

#[derive(Debug)]
pub(super) struct Bucket {
    level: Mutex<Level>,
    /// Fair, so that a dear request is not starved by cheap ones.
    queue: tokio::sync::Mutex<()>,
    changed: Notify,
}

impl Bucket {
    /// Assumes a small bucket until the first reply tells the real one.
    pub(super) fn new(share: f64) -> Self {
        let level = Level {
            points: 1000.0,
            size: 1000.0,
            rate: 50.0,
            at: Instant::now(),
            taken: 0.0,
            ended: 0.0,
            share,
            owed: 0.0,
            reserve: RESERVE,
        };
        Self {
            level: Mutex::new(level),
            queue: tokio::sync::Mutex::new(()),
            changed: Notify::new(),
        }
    }

    /// Waits until the bucket holds `points`, and takes them. The wait is capped, since the shop's
    /// figures may be absurd and only another reply can correct them.
    pub(super) async fn take(&self, points: f64) -> Reservation<'_> {
        let _turn = self.queue.lock().await;
        let (since, mut has_warned) = (Instant::now(), false);
        loop {
            let wait = {
                let mut level = self.refilled();
                let (needed, longest) = (level.time_to_afford(points), LONGEST_WAIT / level.share);
                if needed > LONGEST_WAIT && !std::mem::replace(&mut has_warned, true) {
                    let seconds = needed.min(longest);
                    tracing::warn!(
                        "Shopify's API budget is used up. Waiting {seconds:.0} s at most."
                    );
                }
                let seconds = needed.min(longest - since.elapsed().as_secs_f64());
                if seconds <= 0.0 {
                    level.owed += points;
                    level.points -= points;
                    level.taken += points;
                    return Reservation {
                        bucket: self,
                        points,
                        ended_before: level.ended,
                        at: level.at,
                    };
                }
                Duration::from_secs_f64(seconds.clamp(0.001, 60.0))
            };
            // The level is checked again, whether the time ran out or a reply changed it.
            let _ = tokio::time::timeout(wait, self.changed.notified()).await;
        }
    }

    /// How many points we can spend within that time.
    pub(super) fn affords_within(&self, time: Duration) -> f64 {
        let level = self.refilled();
        let at_hand = level.points.min(level.size * level.share - level.owed);
        at_hand.max(0.0) + level.rate * level.share * time.as_secs_f64()
    }

    /// Refunds what the request did not use, and follows the shop's own figures.
    pub(super) fn settle(&self, reservation: &Reservation<'_>, cost: &Cost) {
        let ThrottleStatus { maximum_available, currently_available, restore_rate } =
            cost.throttle_status;
        if maximum_available < 1.0 || restore_rate <= 0.0 {
            return;
        }
        let mut level = self.refilled();
        (level.size, level.rate) = (maximum_available, restore_rate);
        let reported = currently_available.max(0.0);
        let is_throttled = cost.actual_query_cost.is_none() && reported < cost.requested_query_cost;
        let step = if is_throttled { RESERVE } else { -RESERVE / RESERVE_LIFE };
        level.reserve = (level.reserve + step).clamp(RESERVE, LARGEST_RESERVE);
        // Any request that overlapped this one may be charged after it, even one sent before it.
        let least = reported - (level.taken - reservation.ended_before - reservation.points);
        let most = match cost.actual_query_cost {
            Some(_) => reported + restore_rate * reservation.at.elapsed().as_secs_f64(),
            None => reported,
        };
        let refund = reservation.points - cost.actual_query_cost.unwrap_or(0.0);
        level.owed = (level.owed - refund).max(0.0);
        level.points = (level.points + refund).max(least).min(most).min(maximum_available);
        self.changed.notify_one();
    }

    fn refilled(&self) -> MutexGuard<'_, Level> {
        let mut level = self.level.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let restored = level.rate * now.duration_since(level.at).as_secs_f64();
        level.points = (level.points + restored).min(level.size);
        level.owed = (level.owed - restored * level.share).max(0.0);
        level.at = now;
        level
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use tokio::time::sleep;

    use super::*;

    fn cost(actual: f64, available: f64) -> Cost {
        let throttle_status = ThrottleStatus {
            maximum_available: 2000.0,
            currently_available: available,
            restore_rate: 100.0,
        };
        Cost { requested_query_cost: actual, actual_query_cost: Some(actual), throttle_status }
    }

    async fn seconds_to_take(bucket: &Bucket, points: f64) -> f64 {
        let start = Instant::now();
        bucket.take(points).await;
        (start.elapsed().as_secs_f64() * 10.0).round() / 10.0
    }

    #[tokio::test(start_paused = true)]
    async fn it_learns_the_bucket_and_then_paces_at_the_restore_rate() {
        let bucket = Bucket::new(1.0);
        bucket.settle(&bucket.take(1.0).await, &cost(0.0, 2000.0));
        assert_eq!(seconds_to_take(&bucket, 1000.0).await, 0.0);
        assert_eq!(seconds_to_take(&bucket, 940.0).await, 0.0);
        assert_eq!(seconds_to_take(&bucket, 500.0).await, 5.0);
    }

    #[tokio::test(start_paused = true)]
    async fn it_follows_when_another_client_drains_the_bucket() {
        let bucket = Bucket::new(1.0);
        bucket.settle(&bucket.take(10.0).await, &cost(10.0, 0.0));
        assert_eq!(seconds_to_take(&bucket, 140.0).await, 2.0);
    }

    #[tokio::test(start_paused = true)]
    async fn a_reply_that_overtakes_an_earlier_request_does_not_free_its_points() {
        let bucket = Bucket::new(1.0);
        bucket.settle(&bucket.take(1.0).await, &cost(0.0, 2000.0));
        let _slow = bucket.take(1000.0).await;
        bucket.settle(&bucket.take(40.0).await, &cost(40.0, 1960.0));
        assert_eq!(seconds_to_take(&bucket, 1000.0).await, 1.0);
    }

    #[tokio::test(start_paused = true)]
    async fn absurd_figures_hold_a_request_for_a_minute_at_most() {
        for (maximum_available, restore_rate) in [(2000.0, 1e-300), (1e300, 100.0)] {
            let bucket = Bucket::new(1.0);
            let throttle_status =
                ThrottleStatus { maximum_available, currently_available: 0.0, restore_rate };
            bucket.settle(&bucket.take(1.0).await, &Cost { throttle_status, ..cost(1.0, 0.0) });
            let wait = tokio::time::timeout(Duration::from_secs(99), seconds_to_take(&bucket, 9.0));
            assert_eq!(wait.await, Ok(60.0));
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_refund_wakes_a_waiting_request() {
        let bucket = Bucket::new(1.0);
        let dear = bucket.take(900.0).await;
        let refund = async {
            tokio::time::sleep(Duration::from_secs(1)).await;
            bucket.settle(&dear, &cost(20.0, 1030.0));
        };
        assert_eq!(tokio::join!(seconds_to_take(&bucket, 900.0), refund).0, 1.0);
    }

    /// Five workers send requests that ask for `asked` points and use `used`, for ten minutes, to a
    /// Standard shop whose other client takes `theirs` each second. Gives our points a second, and
    /// the share of our requests that were throttled.
    async fn simulate(share: f64, (asked, used): (f64, f64), theirs: f64) -> (f64, f64) {
        let (bucket, start) = (Bucket::new(share), Instant::now());
        let [level, spent, sent, throttled] = [2000.0, 0.0, 0.0, 0.0].map(Cell::<f64>::new);
        let worker = || async {
            loop {
                let reservation = bucket.take(asked).await;
                sleep(Duration::from_millis(100)).await;
                let ran = (level.get() >= asked).then_some(used);
                level.set(level.get() - ran.unwrap_or(0.0));
                spent.set(spent.get() + ran.unwrap_or(0.0));
                sent.set(sent.get() + 1.0);
                throttled.set(throttled.get() + f64::from(ran.is_none()));
                let reply = Cost { actual_query_cost: ran, ..cost(asked, level.get()) };
                sleep(Duration::from_millis(100)).await;
                bucket.settle(&reservation, &reply);
            }
        };
        let shop = async {
            while start.elapsed().as_secs() < 600 {
                sleep(Duration::from_millis(100)).await;
                level.set((level.get() + (100.0 - theirs) / 10.0).min(2000.0));
            }
        };
        tokio::select! {
            () = shop => {}
            _ = futures::future::join_all([(); 5].map(|()| worker())) => {}
        }
        (spent.get() / 600.0, throttled.get() / sent.get())
    }

    #[tokio::test(start_paused = true)]
    async fn we_use_our_share_of_the_rate_and_no_more() {
        // The last asks for more than the whole share of the bucket.
        for (share, request) in [(0.25, (30.0, 30.0)), (0.5, (200.0, 40.0)), (0.1, (300.0, 100.0))]
        {
            let (rate, throttled) = simulate(share, request, 0.0).await;
            let most = share * (100.0 + 2000.0 / 600.0);
            assert!((share * 95.0..=most).contains(&rate), "{rate} at {share}");
            assert_eq!(throttled, 0.0);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_burst_takes_only_our_share_of_the_bucket() {
        let bucket = Bucket::new(0.25);
        bucket.settle(&bucket.take(1.0).await, &cost(0.0, 2000.0));
        assert_eq!(seconds_to_take(&bucket, 500.0).await, 0.0);
        assert_eq!(seconds_to_take(&bucket, 100.0).await, 4.0);
    }

    #[tokio::test(start_paused = true)]
    async fn beside_a_busy_client_we_use_what_it_leaves_and_are_seldom_throttled() {
        for (share, theirs) in [(1.0, 30.0), (1.0, 70.0), (0.5, 70.0)] {
            let (rate, throttled) = simulate(share, (30.0, 30.0), theirs).await;
            assert!(rate >= 0.95 * (100.0 - theirs), "{rate} beside {theirs}");
            assert!(throttled < 0.01, "{throttled} beside {theirs}");
        }
    }
}
