//! Tries the question that a watch would ask.

use jiff::Timestamp;

use crate::{Channel, Checklist, Kind, Source, SyncOptions};

const TOPIC: &str = "Watch";

/// Says nothing unless a watch is set. Runs work without it, so a failure is a warning.
pub(super) async fn check(
    source: &dyn Source,
    channel: &Channel,
    options: &SyncOptions,
    list: &mut Checklist,
) {
    let Some(every) = options.watch.filter(|own| !own.is_zero()) else { return };
    let (name, now) = (source.name(), Timestamp::now());
    let now = now.checked_add(source.clock_offset().unwrap_or_default()).unwrap_or(now);
    match source.modified_since(channel, Kind::Product, now).await {
        Ok(Some(_)) => {
            let seconds = every.as_secs();
            list.pass(TOPIC, format!("`shelfsync run` asks for changed items every {seconds} s."));
        }
        Ok(None) => list.warn(
            TOPIC,
            format!(
                "sync.watch_seconds has no effect with {name} as the source, which cannot be asked \
                 for changed items. Take it out."
            ),
        ),
        Err(error) => list.warn(
            TOPIC,
            format!("{name} cannot be watched, so edits would wait for the schedule: {error}"),
        ),
    }
}
