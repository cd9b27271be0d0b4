//! The changes between two records, and what each means to the guard.

mod apply;
mod list;

use std::collections::BTreeMap;

use connector_core::{Change, Key, UndoData, values};

pub(crate) use list::List;

use crate::mapping::PREFIX;
use crate::stored::{FieldValue, StoredItem};

/// The change that stands for a whole record or variant.
pub(crate) const ID: &str = "Id";
pub(crate) const VISIBLE: &str = "Visible";

pub(crate) fn is_false(text: Option<&String>) -> bool {
    text.is_some_and(|text| matches!(values::boolean(text), Ok(false)))
}

impl StoredItem {
    /// Each value that differs from `old`.
    pub(crate) fn changes_from(&self, old: &Self) -> Vec<Change> {
        let mut pairs: BTreeMap<_, [Option<String>; 2]> = BTreeMap::new();
        for (side, record) in [old, self].into_iter().enumerate() {
            for (variant, part) in record.parts() {
                let id = variant.map(|key| (ID.to_owned(), key.to_string()));
                for (name, value) in part.values().into_iter().chain(id) {
                    pairs.entry((variant, name)).or_default()[side] = Some(value);
                }
            }
        }
        let different = pairs.into_iter().filter(|(_, [old, new])| old != new);
        let change = |((variant, name), [old, new]): ((Option<&Key>, String), [_; 2])| {
            let change = Change::new(name, old, new);
            variant.iter().fold(change, |change, key| change.of_variant(key.as_str()))
        };
        different.map(change).collect()
    }

    /// The same changes, with what the guard and an undo need. A creation needs neither.
    pub(crate) fn update_from(&self, old: &Self) -> Vec<Change> {
        let annotated = |mut change: Change| {
            let variant = change.variant.as_deref().and_then(Key::new);
            let parts = [old, self].map(|record| record.part(variant.as_ref()));
            if let Some(list) = List::named(&change.field) {
                let [old, new] = parts.map(|part| list.raw(part?));
                if old.is_some() || new.is_some() {
                    change = change.with_undo(UndoData { at: String::new(), old, new });
                }
            }
            match parts {
                [Some(_), Some(_)] => self.marked(change),
                _ => change.of_part(),
            }
        };
        self.changes_from(old).into_iter().map(annotated).collect()
    }

    /// Tells the guard what a change that leads to this record means.
    fn marked(&self, change: Change) -> Change {
        let bare = values::strip_prefix(&change.field, PREFIX).unwrap_or(&change.field);
        let hides = is_false(change.new.as_ref()) && !is_false(change.old.as_ref());
        match List::named(&change.field) {
            Some(List::Images) if self.parts().all(|(_, part)| part.images.is_empty()) => {
                change.removing_all_images()
            }
            Some(List::Images | List::Parent) => change.of_part(),
            _ if hides && change.field.eq_ignore_ascii_case(VISIBLE) => change.taking_off_sale(),
            _ if bare.eq_ignore_ascii_case("Price") => change.of_price(),
            _ if bare.eq_ignore_ascii_case("Inventory") => change.of_stock(),
            _ => change,
        }
    }

    /// Itself, and then its variants.
    pub(crate) fn parts(&self) -> impl Iterator<Item = (Option<&Key>, &Self)> {
        let variants = self.variants.iter().map(|(key, variant)| (Some(key), variant));
        [(None, self)].into_iter().chain(variants)
    }

    fn part(&self, variant: Option<&Key>) -> Option<&Self> {
        variant.map_or(Some(self), |key| self.variants.get(key))
    }

    /// Its own values in words, by name.
    pub(crate) fn values(&self) -> BTreeMap<String, String> {
        let shown = |list: List| Some((list.name().to_owned(), list.shown(self)?));
        let mut values = BTreeMap::from_iter(List::ALL.into_iter().filter_map(shown));
        for FieldValue { name, value, attributes } in &self.fields {
            values.insert(name.clone(), value.clone());
            let own = |(own, value): &(String, String)| (format!("{name}@{own}"), value.clone());
            values.extend(attributes.iter().map(own));
        }
        values
    }
}
