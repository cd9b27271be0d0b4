//! The Query API's reply to a Select that is paged by id.

use connector_core::Result;
use connector_core::xml::Element;

use super::unrecognised;
use crate::inferred;

/// One page of the items that match a Select.
pub(crate) struct Matches<T> {
    /// By ascending id.
    pub(crate) rows: Vec<(u64, T)>,
    /// Perfion's count of these and all that follow, if it was asked for.
    pub(crate) remaining: Option<usize>,
}

impl<T> Matches<T> {
    /// Reads the items above the id `after`. `counted` is whether their number was asked for, and
    /// `which` describes them in an error.
    pub(crate) fn read(
        root: &Element<'_>,
        after: Option<u64>,
        counted: bool,
        which: &str,
        read: impl Fn(&Element<'_>) -> Option<T>,
    ) -> Result<Self> {
        if !root.is("Data") || root.trimmed().is_some() {
            return Err(unrecognised(&format!("it holds no list of the items {which}")));
        }
        let row = |item: &Element<'_>| {
            let id = item.attribute("id").and_then(|id| id.parse().ok());
            let id = id.ok_or_else(|| unrecognised(&format!("an item {which} has no id")))?;
            let unread = || unrecognised(&format!("item {id} of those {which} cannot be read"));
            Ok((id, read(item).ok_or_else(unread)?))
        };
        let rows: Vec<(u64, T)> = inferred::selected(root).map(row).collect::<Result<_>>()?;
        // The next page starts above the last id, so any other order would pass items over.
        if !after.iter().chain(rows.iter().map(|(id, _)| id)).is_sorted_by(|one, next| one < next) {
            return Err(unrecognised(&format!("the items {which} are not in order of id")));
        }
        let remaining = match root.attribute("totalCount").and_then(|total| total.parse().ok()) {
            _ if !counted => None,
            Some(total) if rows.len() == total || (1..total).contains(&rows.len()) => Some(total),
            _ => {
                return Err(unrecognised(&format!(
                    "its totalCount does not fit the items {which}"
                )));
            }
        };
        Ok(Self { rows, remaining })
    }
}
