//! Compares plain fields and metafields.

use std::collections::BTreeMap;

use connector_core::{Change, Kind};
use serde_json::{Value, json};

use super::{DiffOptions, Sides, no_input};
use crate::attributes::{self, Attribute};
use crate::gid::Gid;
use crate::live::{self, Resource};
use crate::mapping::{Fields, File, Metafield};
use crate::metafields::Type;
use crate::scalar::Scalar;
use crate::stamp::StampRecord;

/// Adds the field to `input` and `changes` if it differs.
pub(super) fn compare(
    attribute: &Attribute,
    (old, new): (&Scalar, &Scalar),
    input: &mut Value,
    changes: &mut Vec<Change>,
) {
    if old != new {
        attribute.write(new, input);
        let change = Change::new(attribute.name(), Some(old.to_string()), Some(new.to_string()));
        changes.push(if *attribute == attributes::PRICE { change.of_price() } else { change });
    }
}

/// The product's or collection's own plain fields that differ.
pub(super) fn own_input(sides: &Sides<'_>, changes: &mut Vec<Change>) -> Value {
    let (live, desired) = (&sides.live.resource, &sides.desired.fields);
    let mut input = no_input();
    let status = status(sides).map(|status| (&attributes::STATUS, status));
    for (attribute, new) in
        desired.attributes.iter().filter_map(|a| a.when(sides.creating)).chain(&status)
    {
        let old = attribute.read(&live.fields);
        // Shopify fills an empty vendor with its own name, and drops an SEO title that is the
        // title.
        let is_as_shopify_keeps_it = match (*attribute, &old, new) {
            (own, Scalar::Text(old), Scalar::Empty) if *own == attributes::VENDOR => {
                *old == sides.mapper.shop_info.name
            }
            (own, Scalar::Empty, _) if *own == attributes::SEO_TITLE => {
                Some(new) == desired.get(&attributes::TITLE)
            }
            (own, ..) => *own == attributes::GIFT_CARD && live.exists(),
        };
        if !is_as_shopify_keeps_it {
            compare(attribute, (&old, new), &mut input, changes);
        }
    }
    // The `seo` input replaces both of its parts.
    if let Some(seo) = input.get_mut("seo").and_then(Value::as_object_mut) {
        for part in ["title", "description"] {
            seo.entry(part).or_insert_with(|| live.fields["seo"][part].clone());
        }
    }
    if sides.desired.redirects_handle && live.exists() && input.get("handle").is_some() {
        input["redirectNewHandle"] = true.into();
    }
    input
}

/// A product's status where `Status` does not give it: from `Publish`, or as it was before we
/// deactivated the product.
fn status(sides: &Sides<'_>) -> Option<Scalar> {
    let Sides { desired, live, .. } = sides;
    let mut mapped = desired.fields.attributes.iter().filter_map(|own| own.when(sides.creating));
    if sides.diff_options.kind != Kind::Product
        || mapped.any(|(own, _)| **own == attributes::STATUS)
    {
        return None;
    }
    let follows_publish = desired.fields.get(&attributes::STATUS).is_none();
    let publish =
        desired.publish.as_ref().and_then(|p| p.when(sides.creating)).filter(|_| follows_publish);
    let status = match (publish, live.resource.text("status")) {
        (Some(false), Some("ARCHIVED")) => return None,
        (Some(false), _) => "DRAFT",
        (Some(true), _) | (None, None) => "ACTIVE",
        (None, Some("DRAFT")) => sides.stored.withdrawn.as_ref()?.status.as_deref()?,
        (None, Some(_)) => return None,
    };
    Some(Scalar::text(status))
}

/// One owner's metafields to delete, and then to set, as mutation inputs without the owner.
#[derive(Debug, Default)]
pub(crate) struct Metafields {
    pub(crate) delete: Vec<Value>,
    pub(crate) set: Vec<Value>,
    /// The files that values to be set refer to, and that the shop is not known to have.
    pub(crate) lacking: Vec<(File, Type)>,
}

impl Metafields {
    /// Only a metafield that `record` lists is ever deleted for being empty in the source.
    pub(super) fn new(
        sides: &Sides<'_>,
        (desired, live): (&Fields, &Resource),
        creating: bool,
        record: &mut StampRecord,
        changes: &mut Vec<Change>,
    ) -> Self {
        let mut diff = Self::default();
        for metafield in desired.metafields.iter().filter_map(|own| own.when(creating)) {
            let (spec, stored) = (&metafield.spec, live.metafield(&metafield.spec.name));
            let identity = json!({ "namespace": spec.namespace, "key": spec.key });
            let old = stored.map(|stored| stored.value.clone());
            let change = |new| Change::new(format!("Metafield {}", spec.name), old.clone(), new);
            if metafield.elements.is_empty() {
                let is_kept = sides.desired.keeps_metafields && stored.is_some();
                if !is_kept && record.metafields.remove(&spec.name) && stored.is_some() {
                    diff.delete.push(identity);
                    changes.push(change(None));
                }
                continue;
            }
            record.metafields.insert(spec.name.clone());
            let lacking = metafield.files().filter(|file| !sides.files.contains_key(&file.source));
            diff.lacking.extend(lacking.map(|file| (file.clone(), metafield.encoder.value_type)));
            let (value, type_name) = (metafield.value(&sides.files), metafield.type_name());
            if stored
                .zip(value.as_ref())
                .is_some_and(|(stored, value)| is_same(metafield, stored, value))
            {
                continue;
            }
            changes.push(change(Some(metafield.shown.clone())));
            // A type cannot be changed in place.
            if stored.is_some_and(|stored| stored.type_name != type_name) {
                diff.delete.push(identity.clone());
            }
            if let Some(value) = value {
                let mut input = identity;
                (input["type"], input["value"]) = (type_name.into(), value.into());
                diff.set.push(input);
            }
        }
        diff
    }
}

/// An equal value under a legacy type is left as it is: themes may depend on that type.
fn is_same(desired: &Metafield, stored: &live::Metafield, value: &str) -> bool {
    let is_legacy = ["string", "integer", "json_string"].contains(&stored.type_name.as_str());
    (is_legacy || stored.type_name == desired.type_name())
        && desired.encoder.is_same(&stored.value, value)
}

/// A recorded file counts only while a metafield still refers to it, since files can be deleted.
pub(super) fn known_files(
    diff_options: &DiffOptions,
    live: &live::Item,
    stored: &StampRecord,
) -> BTreeMap<String, Gid> {
    let owners = || {
        [&live.resource].into_iter().chain(live.variants.iter().map(|variant| &variant.resource))
    };
    let in_use = stored.files.iter().filter(|(_, id)| owners().any(|owner| owner.refers_to(id)));
    in_use.chain(&diff_options.files).map(|(source, id)| (source.clone(), id.clone())).collect()
}

pub(super) fn files_in_use(sides: &Sides<'_>) -> BTreeMap<String, Gid> {
    let files = sides.desired.metafields().flat_map(|(_, metafield)| metafield.files());
    files
        .filter_map(|file| Some((file.source.clone(), sides.files.get(&file.source)?.clone())))
        .collect()
}
