//! Applies the rules to the items of one run.

use std::sync::Arc;

use super::{BoundRules, Categories, Findings, Verdict};
use crate::{Entity, Item, Key, Kind};

/// The rules, with all else that templates see during one run.
#[derive(Debug)]
pub(crate) struct Evaluator {
    pub(super) rules: Arc<BoundRules>,
    pub(super) categories: Categories,
    /// The culture, or just the language, of the shop's own texts.
    pub(super) main_culture: Option<String>,
}

impl Evaluator {
    pub(crate) fn new(
        rules: Arc<BoundRules>,
        categories: Categories,
        main_culture: Option<String>,
    ) -> Arc<Self> {
        Arc::new(Self { rules, categories, main_culture })
    }

    pub(crate) fn rules(&self) -> &BoundRules {
        &self.rules
    }

    /// A whole item as the shop is to get it, and what the rules found.
    pub(crate) fn apply(self: &Arc<Self>, kind: Kind, item: Item) -> (Item, Findings) {
        let (item, failures) = self.compute(kind, item);
        let (mut item, findings) = self.check(kind, item, failures);
        self.rules.withhold(kind.into(), &mut item);
        (item, findings)
    }

    /// Whether a check could stop the run at an item of that kind.
    pub(crate) fn can_stop(&self, kind: Kind) -> bool {
        let mut stops = self.rules.rules.checks.iter().filter(|own| own.then == Verdict::Stop);
        stops.any(|check| (check.entity == Entity::Category) == (kind == Kind::Category))
    }

    /// Whether the rules keep that category from being written.
    pub(crate) fn holds_back_category(self: &Arc<Self>, key: &Key) -> bool {
        let category = self.categories.get(key);
        category.is_some_and(|own| self.apply(Kind::Category, Item::clone(own)).1.hold.is_some())
    }
}
