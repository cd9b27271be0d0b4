//! Which changes hide an item, and which show it. Hiding comes first, and showing last.

use connector_core::Change;

use super::PUBLISHED_ON;
use crate::attributes::{STATUS, is_off_sale};

/// Whether it hides the item anywhere, even if something else hides it already.
pub(crate) fn hides(change: &Change) -> bool {
    change.takes_off_sale() || is_publication(change) && change.new.as_deref() != Some("true")
}

/// Whether it may put the item on sale.
pub(crate) fn shows(change: &Change) -> bool {
    activates(change) || is_publication(change) && !hides(change)
}

/// Whether it gives a hidden product a status that is on sale.
pub(crate) fn activates(change: &Change) -> bool {
    change.field == STATUS.name()
        && is_off_sale(change.old.as_deref())
        && !is_off_sale(change.new.as_deref())
}

fn is_publication(change: &Change) -> bool {
    change.field.starts_with(PUBLISHED_ON)
}
