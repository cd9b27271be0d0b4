//! Carries out a [`Plan`](crate::plan::Plan). Nothing here decides what is due.
//!
//! `applier` holds the order of the work. A due item becomes a `task`, and `syncer` sends tasks
//! through the `pipeline`, whose stages are `fetch`, `write` and `outcome`. The last of these hands
//! the item's sync values to `write_back`. A task that must wait goes to `deferred`.
//! `holders` knows who has each unique value, and `handover` parks those that are in the way.

mod applier;
mod clearance;
mod deferred;
mod echo;
mod fetch;
mod handover;
mod holders;
mod kept;
mod outage;
mod outcome;
mod pipeline;
mod preview;
mod read_back;
mod recent;
mod removal;
mod services;
mod sync_update;
mod syncer;
mod task;
mod withdrawal;
mod write;
mod write_back;

pub(crate) use applier::Applier;
pub(crate) use echo::{EchoFilter, Outline, Written, WrittenVersions, digest};
pub(crate) use holders::Holders;
pub(crate) use outage::{OutageDetector, Side};
pub(crate) use recent::RecentLosses;
pub(crate) use services::Services;
pub(crate) use sync_update::MESSAGE_LIMIT;
pub(crate) use write::one_for_each;
pub(crate) use write_back::SourceWriter;
