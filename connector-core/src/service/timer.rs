//! When a cadence is next due.

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use crate::config::Cadence;

/// When one cadence last started a run.
pub(super) struct Timer {
    pub(super) last_run: Option<Instant>,
    pub(super) cron_since: Timestamp,
}

impl Timer {
    /// A changed cron schedule counts from now: its earlier times were not missed.
    pub(super) fn follow(&mut self, old: &Cadence, new: &Cadence, now: Timestamp) {
        if old.cron != new.cron {
            self.cron_since = now;
        }
    }

    /// The time until the next run, if there will be one.
    pub(super) fn wait(&self, cadence: &Cadence, now: Timestamp) -> Option<Duration> {
        let by_interval = cadence.interval.map(|interval| {
            self.last_run.map_or(Duration::ZERO, |last| interval.saturating_sub(last.elapsed()))
        });
        let by_cron = cadence
            .next_cron_time(self.cron_since)
            .map(|next| next.duration_since(now).try_into().unwrap_or_default());
        by_interval.into_iter().chain(by_cron).min()
    }
}
