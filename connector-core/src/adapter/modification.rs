//! What a source tells a watch.

use jiff::Timestamp;

use crate::SourceId;

/// The last change to a product, a variant or a category, whoever made it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Modification {
    /// The item that was changed.
    pub id: SourceId,
    /// When, by the source's clock.
    pub at: Timestamp,
}

impl Modification {
    /// The item `id` was last changed `at` that time.
    pub fn new(id: SourceId, at: Timestamp) -> Self {
        Self { id, at }
    }
}
