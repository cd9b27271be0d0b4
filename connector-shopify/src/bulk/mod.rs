//! Bulk operations, which read and write many items for a few points.

mod export;
mod import;
mod index;
pub(crate) mod operation;
mod prices;
mod snapshot;
mod spool;
mod translations;

pub(crate) use import::{Import, Queued};
pub(crate) use operation::Operations;
pub(crate) use snapshot::{Exported, Prefetched};
pub(crate) use spool::{Row, Stage};
