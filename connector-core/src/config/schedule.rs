//! When a channel's settings want it synced.

use std::time::Duration;

use croner::Cron;
use croner::parser::{CronParser, Seconds};
use jiff::Timestamp;

use crate::config::minutes;
use crate::values::Invalid;
use crate::{Review, Settings};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(10 * 60);
const DEFAULT_DELTA_INTERVAL: Duration = Duration::from_secs(60 * 60);

/// An interval and a cron schedule, either of which starts a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cadence {
    pub(crate) interval: Option<Duration>,
    pub(crate) cron: Option<Cron>,
}

impl Cadence {
    /// The cron schedule's first time after `after`, in UTC.
    pub(crate) fn next_cron_time(&self, after: Timestamp) -> Option<Timestamp> {
        let after = chrono::DateTime::from_timestamp(after.as_second(), 0)?;
        let next = self.cron.as_ref()?.find_next_occurrence(&after, false).ok()?;
        Timestamp::from_second(next.timestamp()).ok()
    }
}

/// The timing settings of both dialects.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// Between reads of the configuration.
    pub(crate) refresh: Duration,
    /// The 2.x dialect also reads the configuration before each run.
    pub(crate) refresh_before_run: bool,
    /// Runs that take the items that are due.
    pub(crate) delta: Cadence,
    /// Runs that take every item.
    pub(crate) full: Cadence,
}

impl Default for Schedule {
    fn default() -> Self {
        Self::read(&Settings::default(), &mut Review::default())
    }
}

impl Schedule {
    /// Reads the settings. An interval of 0 is off.
    pub(crate) fn read(settings: &Settings, review: &mut Review) -> Self {
        let [refresh, classic, delta, full] = [
            "ConfigurationUpdateFrequencyInMin",
            "SyncFrequencyInMin",
            "DeltaSyncFrequencyInMin",
            "FullSyncFrequencyInMin",
        ]
        .map(|name| review.take(settings.parse(name, minutes)).flatten());
        let [delta_cron, full_cron] = ["DeltaSyncCronSchedule", "FullSyncCronSchedule"]
            .map(|name| review.take(settings.parse(name, cron)).flatten());
        let is_2x = delta.or(full).is_some() || delta_cron.is_some() || full_cron.is_some();
        let default = if is_2x { DEFAULT_DELTA_INTERVAL } else { DEFAULT_INTERVAL };
        let on = |interval: Option<Duration>| interval.filter(|interval| !interval.is_zero());
        Self {
            refresh: on(refresh).unwrap_or(DEFAULT_INTERVAL),
            refresh_before_run: is_2x,
            delta: Cadence { interval: on(delta.or(classic).or(Some(default))), cron: delta_cron },
            full: Cadence { interval: on(full), cron: full_cron },
        }
    }
}

fn cron(text: &str) -> Result<Cron, Invalid> {
    CronParser::builder().seconds(Seconds::Optional).build().parse(text).map_err(|_| {
        Invalid::new("is not a cron schedule; \"30 2 * * *\" is every day at 02:30 UTC")
    })
}
