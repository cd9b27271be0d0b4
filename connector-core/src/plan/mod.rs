//! From two reduced lists to a decision about every item. Only `listing` does any I/O.

mod guard;
mod hierarchy;
mod judge;
mod listing;
mod matching;
mod paging;
pub mod rules;

pub(crate) use guard::Removals;
pub(crate) use hierarchy::{Hierarchy, trace_entries};
pub(crate) use judge::{Candidate, Fate, Judge};
pub(crate) use listing::{Listed, Lister, Listing};
#[cfg(test)]
pub(crate) use matching::Claim;
pub(crate) use matching::{Matcher, Matching, Verdict};
pub(crate) use paging::Pager;

use std::collections::HashSet;

use crate::{Clue, Kind, ShopEntry, ShopId, SourceId};

/// Both sides' items of one kind, matched.
pub(crate) struct Survey {
    pub(crate) kind: Kind,
    pub(crate) listing: Listing,
    pub(crate) shop: Vec<ShopEntry>,
    /// The shop's dearer clues, if they were needed.
    pub(crate) clues: Vec<(ShopId, Clue)>,
    pub(crate) matching: Matching,
    /// The items inside the source's filter, if it has one.
    pub(crate) chosen: Option<HashSet<SourceId>>,
}

impl Survey {
    /// Whether the item is outside the source's filter, and so must be left alone on both sides.
    pub(crate) fn leaves_alone(&self, item: &Listed) -> bool {
        self.chosen.as_ref().is_some_and(|chosen| !chosen.contains(&item.id))
    }
}
