//! What a run or a check tells those who watch it.

pub mod change_file;
mod checklist;
mod events;
mod messages;
mod postponed;
mod progress;
mod reporter;

pub use checklist::{Check, CheckStatus, Checklist};
pub use events::{Counts, Event, ItemReport, Observer, Outcome, Stop, Summary};
pub(crate) use progress::{Milestone, Ticket};
pub use progress::{Phase, Progress, ProgressTracker, Waiting};
pub(crate) use reporter::Reporter;
