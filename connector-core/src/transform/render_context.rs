//! One item while its templates are rendered, and a record of what they read.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use super::{Evaluator, names};
use crate::{Entity, Item, Kind, OutputKind, values};

/// A flag that records what a template read.
#[derive(Clone, Copy)]
pub(super) enum Access {
    /// It read something that depends on the language.
    Localised = 1,
    /// It got a value in some language.
    Translated = 2,
    /// It asked for a value that only other languages have.
    Untranslated = 4,
    /// The caller sets this one, to make a missing translation print as a mark.
    Probing = 8,
    /// It asked for something that the reduced read left out.
    NotListed = 16,
}

/// One product or category, for the time that its templates are rendered.
#[derive(Debug)]
pub(super) struct RenderContext {
    pub(super) evaluator: Arc<Evaluator>,
    pub(super) kind: Kind,
    pub(super) item: Arc<Item>,
    pub(super) is_reduced: bool,
    accesses: AtomicU8,
}

impl RenderContext {
    pub(super) fn new(
        evaluator: &Arc<Evaluator>,
        kind: Kind,
        item: Item,
        is_reduced: bool,
    ) -> Arc<Self> {
        let (evaluator, item) = (Arc::clone(evaluator), Arc::new(item));
        Arc::new(Self { evaluator, kind, item, is_reduced, accesses: AtomicU8::new(0) })
    }

    pub(super) fn into_item(self: Arc<Self>) -> Item {
        let item = Arc::clone(&self.item);
        drop(self);
        Arc::unwrap_or_clone(item)
    }

    /// The channel's cultures and any others that the item has. The shop's own is the first.
    pub(super) fn cultures(&self) -> Vec<&str> {
        let reported = self.evaluator.rules.source.languages.iter();
        let mut cultures: Vec<_> = reported.map(|own| own.culture.as_str()).collect();
        let categories = self.item.categories.iter().map(|own| &own.key).chain(&self.item.parent);
        let categories = categories.filter_map(|key| self.evaluator.categories.get(key));
        let items = [&self.item].into_iter().chain(categories).map(|item| -> &Item { item });
        let fields = items.chain(&self.item.variants).flat_map(|item| &item.fields);
        for culture in fields.filter_map(|field| field.culture.as_deref()) {
            if !cultures.iter().any(|own| own.eq_ignore_ascii_case(culture)) {
                cultures.push(culture);
            }
        }
        let main = self.evaluator.main_culture.as_deref();
        let main = main.and_then(|main| {
            values::closest_culture(cultures.iter().copied(), |own| Some(own), main)
        });
        cultures.sort_by_key(|culture| Some(*culture) != main);
        cultures
    }

    pub(super) fn mark(&self, access: Access) {
        self.accesses.fetch_or(access as u8, Ordering::Relaxed);
    }

    pub(super) fn has(&self, access: Access) -> bool {
        self.accesses.load(Ordering::Relaxed) & access as u8 != 0
    }

    /// Clears all flags but [`Access::NotListed`], which holds for the item and not one rendering.
    pub(super) fn reset(&self) {
        self.accesses.fetch_and(Access::NotListed as u8, Ordering::Relaxed);
    }

    /// Sets [`Access::NotListed`] if the reduced read left the mapping `name` out.
    pub(super) fn require(&self, entity: Entity, name: &str) {
        if !self.is_reduced {
            return;
        }
        let rules = &self.evaluator.rules;
        let read = rules.reduced_inputs.iter().map(String::as_str);
        let mut read = read.chain(rules.reduced_targets.iter().copied());
        let is_missing = match names::mapping(&rules.source, entity, name) {
            Some(own) if own.kind == OutputKind::RelatedCategory => false,
            Some(mapping) if names::is_plain(mapping) => {
                !read.any(|own| own.eq_ignore_ascii_case(name))
            }
            Some(_) => true,
            None => names::has_wild_card(&rules.source, entity),
        };
        if is_missing {
            self.mark(Access::NotListed);
        }
    }
}
