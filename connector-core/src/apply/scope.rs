//! Limits a run to the items that were asked for by key.

use std::collections::HashSet;

use super::Run;
use crate::plan::{Hierarchy, Survey};
use crate::{ItemReport, Key, Kind, Outcome};

/// The keys that a run is limited to, if it is.
pub(super) struct Scope(Option<HashSet<Key>>);

impl Scope {
    pub(super) fn has(&self, key: Option<&Key>) -> bool {
        self.0.as_ref().is_none_or(|keys| key.is_some_and(|key| keys.contains(key)))
    }
}

impl Run<'_> {
    pub(super) fn scope(&self) -> Scope {
        let keys = &self.request.keys;
        Scope((!keys.is_empty()).then(|| keys.iter().cloned().collect()))
    }

    /// A product that is asked for by key brings its categories along, and they their ancestors.
    pub(super) fn category_scope(&self, categories: &Survey, products: &Survey) -> Scope {
        let scope = self.scope();
        let chosen = products
            .listing
            .items
            .iter()
            .filter(|item| scope.has(item.key.as_ref()) && !products.leaves_alone(item));
        let Some(keys) = &scope.0 else { return Scope(None) };
        let keys: HashSet<_> =
            keys.iter().chain(chosen.flat_map(|item| &item.categories)).collect();
        let items = &categories.listing.items;
        let hierarchy = Hierarchy::of_items(items);
        let named = (0..items.len())
            .filter(|at| items[*at].key.as_ref().is_some_and(|key| keys.contains(key)));
        let lines = named.flat_map(|at| hierarchy.line(at));
        Scope(Some(lines.filter_map(|at| items[at].key.clone()).collect()))
    }

    pub(super) fn report_unknown_keys(&self, surveys: &[&Survey]) {
        let has = |survey: &Survey, key| {
            let stamps = survey.shop.iter().filter_map(|entry| entry.stamp.as_ref()?.plain_key());
            let keys = survey.listing.items.iter().filter_map(|item| item.key.as_ref());
            keys.chain(stamps).any(|own| own == key)
        };
        for key in self.request.keys.iter().filter(|key| !surveys.iter().any(|s| has(s, *key))) {
            let reason = "it was asked for by key".to_owned();
            self.tally.item(&ItemReport {
                key: Some(key.clone()),
                error: Some(format!(
                    "The channel has no product or category with the key {key}. Check the \
                     spelling, and that the channel's search includes the item."
                )),
                ..ItemReport::new(Kind::Product, key.to_string(), Outcome::Failed, reason)
            });
        }
    }
}
