//! Limits a run to the items that were asked for by key.

use std::collections::HashSet;

use super::hierarchy::Hierarchy;
use super::listed::Listed;
use crate::Key;

/// The keys that a run is limited to, if it is.
pub(super) struct Scope(Option<HashSet<Key>>);

impl Scope {
    pub(super) fn new(keys: &[Key]) -> Self {
        Self((!keys.is_empty()).then(|| keys.iter().cloned().collect()))
    }

    pub(super) fn has(&self, key: Option<&Key>) -> bool {
        self.0.as_ref().is_none_or(|keys| key.is_some_and(|key| keys.contains(key)))
    }

    /// A limited scope, less these keys.
    pub(super) fn without(self, keys: &HashSet<Key>) -> Self {
        Self(self.0.map(|own| &own - keys))
    }

    /// A product that is asked for brings its categories along, and they bring their ancestors.
    pub(super) fn of_categories<'a>(
        &self,
        categories: &[Listed],
        products: impl Iterator<Item = &'a Listed>,
    ) -> Self {
        let Some(mut keys) = self.0.clone() else { return Self(None) };
        let asked_for = products.filter(|item| self.has(item.key.as_ref()));
        keys.extend(asked_for.flat_map(|item| item.categories.iter().cloned()));
        let (named, hierarchy) = (Self(Some(keys)), Hierarchy::of_items(categories));
        let named = (0..categories.len()).filter(|at| named.has(categories[*at].key.as_ref()));
        let lines = named.flat_map(|at| hierarchy.line(at));
        Self(Some(lines.filter_map(|at| categories[at].key.clone()).collect()))
    }
}
