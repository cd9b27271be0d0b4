//! The server's clock, and the time zones in which it states modification dates.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::values::{RequestError, invalid};

const CENTRAL_EUROPE: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
/// The Windows zone names that a request may give, with their rules in POSIX form.
const ZONES: [(&str, &str); 4] = [
    ("UTC", "UTC0"),
    ("Eastern Standard Time", "EST5EDT,M3.2.0,M11.1.0"),
    ("Romance Standard Time", CENTRAL_EUROPE),
    ("W. Europe Standard Time", CENTRAL_EUROPE),
];

#[derive(Clone)]
pub(crate) struct Clock {
    /// How far it is ahead of this machine's.
    pub(crate) offset: SignedDuration,
    pub(crate) database_zone: TimeZone,
}

impl Clock {
    pub(crate) fn new() -> Self {
        Self { offset: SignedDuration::ZERO, database_zone: TimeZone::UTC }
    }

    /// In whole milliseconds, so that a date in a reply is exactly the stored one.
    pub(crate) fn now(&self) -> Timestamp {
        let now = Timestamp::now().saturating_add(self.offset).unwrap_or_default();
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    /// The zone that a request names, or else the database's.
    pub(super) fn zone(&self, name: Option<&str>) -> Result<TimeZone, RequestError> {
        let Some(name) = name else { return Ok(self.database_zone.clone()) };
        let known = ZONES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
        known
            .and_then(|(_, rule)| TimeZone::posix(rule).ok())
            .ok_or_else(|| invalid(format!("The time zone '{name}' was not found.")))
    }
}
