//! What the latest run made of each item, for the search. It has the items that no report does,
//! such as skipped ones.

use std::collections::{BTreeMap, HashSet};
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;

use connector_core::{ItemReport, Kind, Outcome, ShopId, values};
use jiff::Timestamp;

use crate::output::plan::item::telling_reason;

/// Items beyond this number are found in the reports only.
const MAX_ITEMS: usize = 200_000;
const MAX_TEXT_LENGTH: usize = 200;
/// A run waits for no more than the copying of this many.
const BATCH: usize = 256;

type Place = (Kind, Box<str>);

#[derive(Default)]
pub(in crate::server) struct ItemIndex {
    items: BTreeMap<Place, KnownItem>,
    /// Most items share their reason with many others.
    reasons: HashSet<Arc<str>>,
}

#[derive(Clone)]
pub(in crate::server) struct KnownItem {
    pub(in crate::server) title: Option<Box<str>>,
    /// One to a line.
    pub(in crate::server) skus: Box<str>,
    pub(in crate::server) shop_id: Option<ShopId>,
    pub(in crate::server) outcome: Outcome,
    /// Empty if it would not explain the outcome.
    pub(in crate::server) reason: Arc<str>,
    /// When the run began.
    pub(in crate::server) at: Timestamp,
}

/// What is searched for. Case does not count.
pub(in crate::server) struct Needle(String);

impl Needle {
    pub(in crate::server) fn new(text: &str) -> Self {
        Self(text.trim().to_lowercase())
    }

    /// `None` unless it is part of the key, the title or a SKU, and then whether it is a whole one.
    pub(in crate::server) fn matches(&self, name: &str, item: &KnownItem) -> Option<bool> {
        let texts = [name].into_iter().chain(item.title.as_deref()).chain(item.skus.lines());
        let found = texts.map(str::to_lowercase).filter(|text| text.contains(&self.0));
        found.map(|text| text == self.0).max()
    }
}

impl KnownItem {
    pub(in crate::server) fn new(item: &ItemReport, at: Timestamp) -> Self {
        Self {
            title: item.title.as_deref().map(|own| values::shorten(own, MAX_TEXT_LENGTH).into()),
            skus: item.skus.join("\n").into(),
            shop_id: item.shop_id.clone().filter(|_| item.outcome != Outcome::Deleted),
            outcome: item.outcome,
            reason: values::shorten(telling_reason(item).unwrap_or_default(), MAX_TEXT_LENGTH)
                .into(),
            at,
        }
    }

    /// Takes the title and the SKUs from an `earlier` run, if this one did not read the item.
    pub(in crate::server) fn complete(&mut self, earlier: &Self) {
        if self.title.is_none() {
            self.title.clone_from(&earlier.title);
        }
        if self.skus.is_empty() {
            self.skus.clone_from(&earlier.skus);
        }
    }
}

impl ItemIndex {
    pub(in crate::server) fn get(&self, kind: Kind, name: &str) -> Option<&KnownItem> {
        self.items.get(&(kind, name.into()))
    }

    /// Copies of the next few items after that place, or of the first.
    pub(in crate::server) fn batch(&self, after: Option<&Place>) -> Vec<(Place, KnownItem)> {
        let rest = self.items.range::<Place, _>((after.map_or(Unbounded, Excluded), Unbounded));
        rest.take(BATCH).map(|(place, item)| (place.clone(), item.clone())).collect()
    }

    pub(super) fn note(&mut self, item: &ItemReport, at: Timestamp) {
        let (place, mut known) = ((item.kind, item.name.as_str().into()), KnownItem::new(item, at));
        match self.items.get(&place) {
            Some(earlier) => known.complete(earlier),
            None if self.items.len() >= MAX_ITEMS => return,
            None => {}
        }
        if self.reasons.len() >= MAX_ITEMS {
            self.reasons.clear();
        }
        match self.reasons.get(&known.reason) {
            Some(shared) => known.reason = Arc::clone(shared),
            None => drop(self.reasons.insert(Arc::clone(&known.reason))),
        }
        self.items.insert(place, known);
    }

    /// Forgets the items that the run of the whole channel which began `at` did not meet.
    pub(super) fn keep_only_run(&mut self, at: Timestamp) {
        self.items.retain(|_, item| item.at == at);
        self.reasons.retain(|reason| Arc::strong_count(reason) > 1);
    }
}
