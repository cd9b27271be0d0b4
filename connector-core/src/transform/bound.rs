//! The rules as they apply to one reading of the channel.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::{Compiled, CompiledField, names};
use crate::model::switch_names;
use crate::{Channel, Entity, Item, Kind, OutputKind};

/// The rules, with the channel as the source has it and as the shop sees it.
pub(crate) struct BoundRules {
    pub(super) compiled: Arc<AssertUnwindSafe<Compiled>>,
    pub(super) source: Arc<Channel>,
    /// The mappings as the shop is to see them.
    pub(crate) delivered: Arc<Channel>,
    /// The plain fields that the fields of the reduced list are computed from.
    pub(crate) reduced_inputs: Vec<String>,
    pub(super) reduced_targets: Vec<&'static str>,
    pub(super) needs_categories: bool,
}

impl fmt::Debug for BoundRules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BoundRules").finish_non_exhaustive()
    }
}

impl BoundRules {
    pub(super) fn fields_of(&self, entity: Entity) -> impl Iterator<Item = &CompiledField> {
        self.compiled.fields.iter().filter(move |field| field.entity == entity)
    }

    /// Takes out of an item and its variants what the shop is not to see.
    pub(super) fn withhold(&self, entity: Entity, item: &mut Item) {
        for field in self.fields_of(entity).filter(|field| field.template.is_none()) {
            super::compute::clear(item, &field.name);
            let mapping = names::mapping(&self.source, entity, &field.name);
            if mapping.is_some_and(|own| own.kind == OutputKind::RelatedCategory) {
                item.categories.clear();
            }
        }
        if entity == Entity::Category {
            self.prefer_computed_switch(item);
        }
        item.variants.iter_mut().for_each(|variant| self.withhold(Entity::Variant, variant));
    }

    /// A category's switch has two names, and a rule for one overrules a mapping to the other.
    fn prefer_computed_switch(&self, category: &mut Item) {
        let names = switch_names(Kind::Category);
        let mut rules = self.fields_of(Entity::Category).filter(|own| own.template.is_some());
        if let Some(rule) = rules.find(|own| own.is_one_of(names)) {
            let others = names.iter().filter(|name| !rule.is_one_of(&[name]));
            others.for_each(|name| super::compute::clear(category, name));
        }
    }
}
