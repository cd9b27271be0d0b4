//! What the operator and the channel's settings ask for, and what is wrong with that.

mod configuration;
mod options;
mod permissions;
mod review;
mod schedule;

pub use configuration::Configuration;
pub use options::{GuardLimits, RunRequest, SharedPart, SyncOptions};
#[cfg(test)]
pub(crate) use permissions::Policy;
pub(crate) use permissions::{Permissions, is_known_setting, minutes};
pub use review::Review;
pub(crate) use schedule::{Cadence, Schedule};
