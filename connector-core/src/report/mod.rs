//! What a run or a check tells those who watch it.

mod checklist;
mod events;

pub use checklist::{Check, CheckStatus, Checklist};
pub use events::{Counts, Event, ItemReport, Observer, Outcome, Stop, Summary};
