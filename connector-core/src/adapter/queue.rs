//! What a shop needs to know to read, and to write, many items at once.

use crate::{Error, ShopId};

/// The items that are about to be compared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Workload {
    /// How many have no shop id.
    pub unlinked: usize,
    /// The ids of the others.
    pub linked: Vec<ShopId>,
    /// Whether their writes will be offered for [queueing](crate::Write::queue).
    pub may_queue: bool,
}

/// What became of one item's queued writes. The default says nothing, as after an unknown outcome.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Flushed {
    /// The item's id, if it was created.
    pub id: Option<ShopId>,
    /// Why the shop refused it. Unless that is transient, the item fails with it.
    pub error: Option<Error>,
}
