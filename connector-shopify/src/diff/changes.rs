//! The one gate that every difference passes before it becomes part of a write.

use connector_core::Change;
use serde_json::Value;

use super::{DiffOptions, Part, Scope, sale};
use crate::gid::{Gid, digest};
use crate::prices::Amount;
use crate::undo_data;

/// Ties a saved plan to `hidden`: what the change writes but does not show. It must not have an id
/// that the run gives out, since a plan lacks those.
pub(super) fn pin(change: &mut Change, hidden: &Value) {
    change.digest = Some(digest(hidden.to_string().as_bytes(), 16));
}

/// The changes of one item, or of one of its variants.
pub(super) struct Changes<'a> {
    pub(super) list: Vec<Change>,
    pub(super) warnings: Vec<String>,
    /// Whether the item must not be put on sale, because a part of it stays wrong.
    pub(super) stays_hidden: bool,
    options: &'a DiffOptions,
    variant: Option<String>,
    /// The default id stands for an item or variant that is yet to be created.
    owner: &'a Gid,
}

impl<'a> Changes<'a> {
    pub(super) fn new(options: &'a DiffOptions, owner: &'a Gid) -> Self {
        let stays_hidden = options.withheld.iter().any(sale::hides);
        Self { list: Vec::new(), warnings: Vec::new(), stays_hidden, options, variant: None, owner }
    }

    /// An empty list for one of the item's variants.
    pub(super) fn of_variant(&self, label: String, id: &'a Gid) -> Self {
        Self { variant: Some(label), ..Self::new(self.options, id) }
    }

    /// Lists the change, unless the guard holds its field or it is out of scope. If this gives
    /// `false`, the caller must leave both the field and the record's claim on it as they are.
    #[must_use]
    pub(super) fn admit(&mut self, change: Change) -> bool {
        self.admit_in(&self.options.scope, change)
    }

    /// As [`Self::admit`], for a plain field. An item or variant is never created without those.
    #[must_use]
    pub(super) fn admit_plain(&mut self, change: Change) -> bool {
        let is_new = *self.owner == Gid::default();
        self.admit_in(if is_new { &Scope::All } else { &self.options.scope }, change)
    }

    fn admit_in(&mut self, scope: &Scope, mut change: Change) -> bool {
        change.variant.clone_from(&self.variant);
        // A compare-at price is held with its price, or the shop would show a sale that nobody meant.
        let holds_it = |held: &Change| {
            held.is_same_field(&change)
                || held.variant == change.variant
                    && Amount::price_beside(&change.field) == Some(&held.field)
        };
        if self.options.withheld.iter().any(holds_it)
            || self.stays_hidden && sale::shows(&change)
            || !scope.is_all() && Part::of(&change).is_some_and(|part| !scope.has(&part))
        {
            return false;
        }
        self.add_implied(change);
        true
    }

    /// Lists a change that another, which was admitted, cannot be made without.
    pub(super) fn add_implied(&mut self, mut change: Change) {
        change.variant.clone_from(&self.variant);
        if *self.owner == Gid::default() {
            // A creation is not undone field by field.
            change.undo = None;
        } else if self.variant.is_some() {
            undo_data::set_variant(&mut change, self.owner);
        }
        self.list.push(change);
    }

    /// Lists a change to the item's structure, which the guard on changes never holds.
    pub(super) fn add_structural(&mut self, change: Change) {
        self.list.push(change.of_part());
    }
}
