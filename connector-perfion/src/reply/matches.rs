//! The Query API's reply to a Select that asks for ids.

use connector_core::Result;
use connector_core::xml::Element;

use super::unrecognised;
use crate::inferred;

/// One page of the items that match a filter.
pub(crate) struct Matches {
    /// Ascending.
    pub(crate) ids: Vec<u64>,
    /// Perfion's count of these and all that follow, if it was asked for.
    pub(crate) remaining: Option<usize>,
}

impl Matches {
    /// Reads the items above the id `after`. `counted` is whether their number was asked for.
    pub(crate) fn read(root: &Element<'_>, after: Option<u64>, counted: bool) -> Result<Self> {
        if !root.is("Data") || root.trimmed().is_some() {
            return Err(unrecognised("it holds no list of the items inside perfion.where"));
        }
        let ids = inferred::selected(root).map(|item| item.attribute("id")?.parse().ok());
        let ids: Vec<u64> = (ids.collect::<Option<_>>())
            .ok_or_else(|| unrecognised("an item inside perfion.where has no id"))?;
        // The next page starts above the last id, so any other order would pass items over.
        if !after.iter().chain(&ids).is_sorted_by(|one, next| one < next) {
            return Err(unrecognised("the items inside perfion.where are not in order of id"));
        }
        let remaining = match root.attribute("totalCount").and_then(|total| total.parse().ok()) {
            _ if !counted => None,
            Some(total) if ids.len() == total || (1..total).contains(&ids.len()) => Some(total),
            _ => {
                return Err(unrecognised(
                    "its totalCount does not fit the items inside perfion.where",
                ));
            }
        };
        Ok(Self { ids, remaining })
    }
}
