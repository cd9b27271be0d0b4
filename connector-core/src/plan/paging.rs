//! Goes through all of a source's items of one kind, a page at a time.

use std::collections::HashSet;
use std::num::NonZeroUsize;

use crate::{Item, Page, Selection, SourceId};

/// Says which page to read next, and gives each item once.
#[derive(Debug)]
pub(crate) struct Pager {
    count: usize,
    /// `None` after the last page.
    start: Option<usize>,
    totals: Vec<usize>,
    seen: HashSet<SourceId>,
}

impl Pager {
    pub(crate) fn new(page_size: NonZeroUsize) -> Self {
        Self { count: page_size.get(), start: Some(0), totals: Vec::new(), seen: HashSet::new() }
    }

    /// The next page, if there may be one.
    pub(crate) fn selection(&self) -> Option<Selection<'static>> {
        Some(Selection::Range { start: self.start?, count: self.count })
    }

    /// Takes the page that [`Self::selection`] asked for, and gives its items that are new.
    pub(crate) fn take(&mut self, Page { items, total }: Page) -> Vec<Item> {
        let (length, new) = (items.len(), self.unseen(items));
        let end = self.start.unwrap_or_default() + length;
        self.totals.extend(total);
        let may_have_more = length == self.count || total.is_some_and(|total| end < total);
        // A source that ignores paging repeats itself.
        self.start = (may_have_more && !new.is_empty()).then_some(end);
        new
    }

    /// An insertion between two pages shows an item twice; that is no repeated key.
    pub(crate) fn unseen(&mut self, mut items: Vec<Item>) -> Vec<Item> {
        items.retain(|item| self.seen.insert(item.id.clone()));
        items
    }

    /// False if the source's own count disagreed, as when an item is deleted between two pages.
    pub(crate) fn saw_all(&self) -> bool {
        self.totals.iter().all(|total| *total == self.seen.len())
    }
}
