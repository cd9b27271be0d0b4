//! Restores metafields, and the record's claims on them.

use connector_core::{Change, Entity};
use serde_json::json;

use super::restoration::{Progress, Restoration};
use crate::live;
use crate::mapping::Mapper;
use crate::metafields::{Encoder, Type};
use crate::metaobjects::Entries;
use crate::undo_data::{self, MetafieldValue};

/// One side of the change, as the shop stores it.
struct Side {
    type_name: String,
    value: String,
    is_foreign: bool,
}

/// How a change to a metafield stands.
pub(super) struct Assessment {
    progress: Progress,
    new: Option<Side>,
    new_type: Option<String>,
    is_retyped: bool,
}

impl Restoration {
    /// `None` if the shop holds neither side of the change.
    pub(super) fn assess(
        &self,
        mapper: &Mapper,
        name: &str,
        variant: Option<usize>,
        change: &Change,
    ) -> Option<Assessment> {
        let entity = if variant.is_some() { Entity::Variant } else { self.kind.into() };
        let stored = self.resource(variant).metafield(name);
        let entries = mapper.metaobjects.of(entity, name).ok();
        // The outer `None` is a side that cannot be read, and the inner one is no metafield.
        let side = |shown: &Option<String>, data: Option<&String>| match (shown, data) {
            (None, _) => Some(None),
            (Some(shown), Some(data)) => {
                self.recorded_side(shown, data, entries.as_deref()).map(Some)
            }
            (Some(shown), None) => inferred_side(mapper, (entity, name), stored, shown).map(Some),
        };
        let undo = change.undo.as_ref();
        let old = side(&change.old, undo.and_then(|own| own.old.as_ref()))?;
        let new = side(&change.new, undo.and_then(|own| own.new.as_ref()))?;
        let holds = |side: &Option<Side>| match (stored, side) {
            (Some(stored), Some(side)) => {
                let encoder = || Encoder::named(&side.type_name, &mapper.shop_info);
                stored.value == side.value
                    || encoder().is_some_and(|own| own.is_same(&stored.value, &side.value))
            }
            (stored, side) => stored.is_none() && side.is_none(),
        };
        // A definition decides the type. The run may have made it, over a value of a legacy type.
        let defined = mapper.definitions.type_of(entity, name);
        let new_type = new.as_ref().map(|new| defined.unwrap_or_else(|| new.type_name.clone()));
        // A type is changed by a deletion and then a write, and an attempt may end between the two.
        let is_retyped =
            old.as_ref().zip(new_type.as_ref()).is_some_and(|(old, new)| old.type_name != *new);
        let progress = Progress::of(holds(&old) || is_retyped && stored.is_none(), holds(&new))?;
        Some(Assessment { progress, new, new_type, is_retyped })
    }

    pub(super) fn restore_metafield(
        &mut self,
        mapper: &Mapper,
        name: &str,
        variant: Option<usize>,
        change: &Change,
    ) -> Option<Progress> {
        let Assessment { progress, new, new_type, is_retyped } =
            self.assess(mapper, name, variant, change)?;
        // A linked metafield has its option's values, so it goes back only as the link does.
        if variant.is_none() && self.is_linked_to(name) {
            return (progress == Progress::Done || self.gets_link_to(name)).then_some(progress);
        }
        let owner = self.resource(variant);
        let stored = owner.metafield(name);
        let (namespace, key) = name.split_once('.')?;
        let mut row = json!({ "ownerId": owner.id, "namespace": namespace, "key": key });
        if progress == Progress::Due {
            if stored.is_some_and(|stored| Some(&stored.type_name) != new_type.as_ref()) {
                self.delete_metafields.push(row.clone());
            }
            if let Some(new) = &new {
                (row["type"], row["value"]) = (json!(new_type), json!(new.value));
                self.set_metafields.push(row);
            }
        }
        self.note_metafield(name, variant, (new.is_some(), is_retyped), progress);
        let claims = &mut self.outputs(variant).1.metafields;
        match new {
            // The claim goes with the value, so a value that is back without one is the merchant's.
            Some(Side { is_foreign: false, .. }) => {
                claims.extend((progress == Progress::Due).then(|| name.to_owned()))
            }
            _ => _ = claims.remove(name),
        }
        Some(progress)
    }

    fn recorded_side(&self, shown: &str, data: &str, entries: Option<&Entries>) -> Option<Side> {
        let MetafieldValue { type_name, value, foreign } = serde_json::from_str(data).ok()?;
        let value =
            undo_data::with_files(value.unwrap_or_else(|| shown.to_owned()), &self.stored.files)?;
        Some(Side {
            type_name,
            value: undo_data::with_entries(&value, entries)?,
            is_foreign: foreign,
        })
    }
}

/// A version 1 report has no type, and shows the new value as the source spells it.
fn inferred_side(
    mapper: &Mapper,
    (entity, name): (Entity, &str),
    stored: Option<&live::Metafield>,
    shown: &str,
) -> Option<Side> {
    let mapped = || {
        let spec = mapper.field_map.of(entity).metafields.iter().find(|own| own.name == name)?;
        Some(spec.value_type.name(spec.is_list))
    };
    let known = stored
        .map(|own| own.type_name.clone())
        .or_else(|| mapper.definitions.type_of(entity, name));
    let mut type_name = known.or_else(mapped)?;
    if type_name == Type::SingleLine.name(false) && shown.contains('\n') {
        type_name = Type::MultiLine.name(false);
    }
    let value = Encoder::named(&type_name, &mapper.shop_info)?.encode(shown)?;
    Some(Side { type_name, value, is_foreign: false })
}
