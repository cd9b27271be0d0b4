//! How far a run has come. The `tracker` keeps count, and `estimate` turns that into the time left.
//!
//! An item counts as done once the shop has it. Its report comes later, and often much later: after
//! calls that it shares with other items, the shop's processing, further passes and its write-back.

mod estimate;
mod tracker;

use std::fmt;
use std::time::Duration;

use crate::Kind;
pub(crate) use tracker::{Milestone, Ticket};
pub use tracker::{ProgressTracker, Waiting};

/// What a run is busy with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// It reads the channel's configuration, and opens the shop.
    #[default]
    Starting,
    /// It lists both sides.
    Listing,
    /// It reads ahead, for the checks or the guard.
    Checking,
    /// It compares due items with the shop, and has not written any of them yet.
    Comparing(Kind),
    /// It writes what differs.
    Writing(Kind),
    /// It waits for work that the shop does by itself.
    Waiting,
    /// It puts products on their sales channels.
    Publishing,
    /// It writes translations.
    Translating,
    /// It deletes or deactivates what has left the channel.
    Removing(Kind),
    /// It closes the shop's session.
    Finishing,
}

/// Where a run stands. Within one run, neither `done` nor `percent` ever falls.
///
/// It is displayed as one line, such as
/// `Writing products: 75 of 154 items, 41% of the work, about 2 min left`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What the run is busy with.
    pub phase: Phase,
    /// How many items have been written or removed, or have turned out to need no write or to fail.
    pub done: usize,
    /// How many items are due or to be removed. It is 0 until both sides are listed.
    pub total: usize,
    /// How much of all the work is done, which includes what follows an item's first write. `None`
    /// while the amount of work is unknown.
    pub percent: Option<u8>,
    /// The time to the run's end, in whole seconds. `None` until the run has shown its pace, and
    /// while it stands still.
    pub time_left: Option<Duration>,
    shop: &'static str,
}

impl Progress {
    /// The phase in words, such as `Waiting for Shopify`.
    pub fn activity(&self) -> String {
        match self.phase {
            Phase::Starting => "Starting".to_owned(),
            Phase::Listing => "Listing both sides".to_owned(),
            Phase::Checking => "Checking what is due".to_owned(),
            Phase::Comparing(kind) => format!("Comparing {}", kind.plural()),
            Phase::Writing(kind) => format!("Writing {}", kind.plural()),
            Phase::Waiting => format!("Waiting for {}", self.shop),
            Phase::Publishing => "Publishing products".to_owned(),
            Phase::Translating => "Writing translations".to_owned(),
            Phase::Removing(kind) => format!("Removing {}", kind.plural()),
            Phase::Finishing => "Finishing".to_owned(),
        }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.activity())?;
        if self.total > 0 && self.done == self.total && self.percent.is_some_and(|own| own < 100) {
            write!(f, ": last steps for {} items", self.total)?;
        } else if self.total > 0 {
            write!(f, ": {} of {} items", self.done, self.total)?;
        }
        if let Some(percent) = self.percent {
            write!(f, ", {percent}% of the work")?;
        }
        match self.time_left {
            Some(left) => write!(f, ", about {} left", roughly(left)),
            None => Ok(()),
        }
    }
}

/// Rounds an estimate up, so that it claims no more precision than it has.
fn roughly(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..=90 => format!("{} s", seconds.max(1).next_multiple_of(5)),
        seconds @ ..=5400 => format!("{} min", seconds.div_ceil(60)),
        seconds => {
            let minutes = seconds.div_ceil(600) * 10;
            format!("{} h {:02} min", minutes / 60, minutes % 60)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_rounded_up_to_what_an_estimate_can_tell() {
        let words = [0, 11, 90, 91, 5400, 5401, 7200].map(|own| roughly(Duration::from_secs(own)));
        assert_eq!(words, ["5 s", "15 s", "90 s", "2 min", "90 min", "1 h 40 min", "2 h 00 min"]);
    }
}
