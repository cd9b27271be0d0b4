//! What the operator and the channel's settings ask for, and what is wrong with that.

mod options;
mod permissions;
mod review;
mod schedule;

pub use options::{GuardLimits, RunRequest, SyncOptions};
pub(crate) use permissions::{Permissions, Policy, minutes};
pub use review::Review;
pub(crate) use schedule::{Cadence, Schedule};
