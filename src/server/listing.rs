//! Items in a temporary file, which a page shows some at a time.

use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::{ItemReport, Outcome};

use crate::exit::Failure;
use crate::output::plan::{Items, Overview};

/// How many items are also kept in memory, for a page that is refreshed.
const FIRST_ITEMS: usize = 20;

pub(super) struct Listing {
    items: Mutex<Items>,
    pub(super) count: usize,
    /// How many of them have a warning.
    pub(super) with_warnings: usize,
    /// How many of them are held from being deleted.
    pub(super) held_deletions: usize,
    pub(super) first: Vec<ItemReport>,
    /// Headings, each with its rows' names and numbers.
    pub(super) overview: Vec<(String, Vec<(String, usize)>)>,
}

pub(super) fn unreadable(error: std::io::Error) -> Failure {
    Failure::system("use a temporary file")(error)
}

impl Listing {
    pub(super) fn new(mut items: Items) -> Result<Self, Failure> {
        let (mut overview, mut first, mut count) = (Overview::default(), Vec::new(), 0);
        let (with_warnings, mut held_deletions) = (items.with_warnings, 0);
        for item in items.read() {
            let item = item.map_err(unreadable)?;
            overview.add(&item);
            count += 1;
            held_deletions += usize::from(item.intended == Some(Outcome::Deleted));
            first.extend((count <= FIRST_ITEMS).then_some(item));
        }
        Ok(Self {
            items: Mutex::new(items),
            count,
            with_warnings,
            held_deletions,
            first,
            overview: overview.counts(),
        })
    }

    /// At most `count` items, after the first `skipped`.
    pub(super) fn some(&self, skipped: usize, count: usize) -> Result<Vec<ItemReport>, Failure> {
        self.items().read().skip(skipped).take(count).map(|own| own.map_err(unreadable)).collect()
    }

    pub(super) fn items(&self) -> MutexGuard<'_, Items> {
        self.items.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
