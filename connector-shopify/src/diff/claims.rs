//! Compares a plain field of a product or variant, which the merchant may own.

use connector_core::Change;
use serde_json::Value;

use super::{Changes, Sides};
use crate::attributes::Attribute;
use crate::scalar::Scalar;
use crate::stamp::Claims;
use crate::undo_data::{self, CLAIMED};

/// One field, with the shop's value and the source's.
pub(super) struct Plain<'a> {
    pub(super) attribute: &'a Attribute,
    pub(super) old: &'a Scalar,
    pub(super) new: &'a Scalar,
}

impl Plain<'_> {
    /// Writes the field to `input` if it has a `change` that may be made, and says whether it has
    /// written it. An optional mapping clears only a value that `claims` lists.
    pub(super) fn settle(
        &self,
        sides: &Sides<'_>,
        change: Option<Change>,
        (input, claims): (&mut Value, &mut Claims),
        changes: &mut Changes<'_>,
    ) -> bool {
        let Self { attribute, old, new } = *self;
        let mut optional = sides.mapper.field_map.optional.iter();
        let optional = optional.find(|(own, _)| *own == attribute).map(|(_, name)| name.as_str());
        let is_ours = optional.is_some() && claims.has(attribute, old);
        let change = change.filter(|_| optional.is_none() || is_ours || *new != Scalar::Empty);
        let is_written = change.is_some();
        if let Some(change) = change {
            if !changes.admit_plain(undo_data::mark_old(change, CLAIMED, is_ours)) {
                return false;
            }
            attribute.write((old, new), input);
            if optional.is_some() && !is_ours && *old != Scalar::Empty {
                warn_of_replacing(sides, optional);
            }
        }
        if optional.is_some() {
            claims.set(attribute, if is_written || is_ours { new } else { &Scalar::Empty });
        }
        is_written
    }
}

/// Says once that the mapping replaces values which are not ours, if nobody has chosen it.
pub(super) fn warn_of_replacing(sides: &Sides<'_>, name: Option<&str>) {
    let mut mappings = sides.mapper.context.channel.mappings.iter();
    if let Some(mapping) = mappings.find(|own| own.is_optional && Some(&*own.to) == name) {
        sides.mapper.notices.add(&[format!(
            "The column {} replaces values that were set in the shop. To keep the shop's, first \
             undo any run that has replaced them, and then empty those cells or name the column \
             in file.ignore_columns.",
            mapping.from
        )]);
    }
}
