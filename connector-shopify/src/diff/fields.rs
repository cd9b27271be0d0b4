//! Compares plain fields and metafields.

use std::collections::BTreeMap;
use std::sync::Arc;

use connector_core::{Change, Entity, Kind, OutputKind, UndoData};
use serde_json::{Value, json};

use super::claims::Plain;
use super::{Changes, DiffOptions, Sides, no_input, pin};
use crate::attributes::{self, Attribute};
use crate::gid::Gid;
use crate::handle;
use crate::live::{self, Resource};
use crate::mapping::{Element, Fields, File, Metafield};
use crate::metafields::Type;
use crate::metaobjects::Entry;
use crate::scalar::Scalar;
use crate::shop_info::ShopInfo;
use crate::stamp::StampRecord;
use crate::undo_data::{self, MetafieldValue, WITHDRAWN};

/// How the field of a metafield's change begins.
pub(crate) const METAFIELD: &str = "Metafield ";

/// The product's or collection's own plain fields that differ, tags aside.
pub(super) fn own_input(
    sides: &Sides<'_>,
    record: &mut StampRecord,
    changes: &mut Changes<'_>,
) -> Value {
    let (live, desired) = (&sides.live.resource, &sides.desired.fields);
    let mut input = no_input();
    let redirects = sides.desired.redirects_handle && live.exists();
    let status = status(sides).map(|status| (&attributes::STATUS, status));
    for (attribute, new) in
        desired.attributes.iter().filter_map(|a| a.when(sides.creating)).chain(&status)
    {
        let (old, title) = (attribute.read(live), desired.get(&attributes::TITLE));
        if **attribute == attributes::GIFT_CARD && live.exists() || **attribute == attributes::TAGS
        {
            continue;
        }
        let comes_back = **attribute == attributes::STATUS && sides.stored.withdrawn.is_some();
        let differs = !is_kept_as(attribute, (&old, new), title, &sides.mapper.shop_info);
        let change = differs.then(|| {
            let mut change =
                undo_data::mark_old(attribute.change(&old, new), WITHDRAWN, comes_back);
            if **attribute == attributes::HANDLE && redirects {
                pin(&mut change, &json!("redirect"));
            }
            change
        });
        Plain { attribute, old: &old, new }.settle(
            sides,
            change,
            (&mut input, &mut record.fields),
            changes,
        );
    }
    complete_seo(&mut input, live);
    if redirects && input.get("handle").is_some() {
        input["redirectNewHandle"] = true.into();
    }
    input
}

/// The source that makes a collection a manual one: it has no conditions, and products join it.
pub(crate) fn manual_source() -> Value {
    json!([{ "source": { "title": "shelfsync", "inclusion": { "selections": [] } } }])
}

/// Gives a collection that we have taken over a source, if it has none that products could join.
pub(super) fn add_source(sides: &Sides<'_>, input: &mut Value, changes: &mut Changes<'_>) {
    let Some(sources) = &sides.live.resource.sources else { return };
    let channel = &sides.mapper.context.channel;
    if channel.mapping_of_kind(Entity::Product, OutputKind::RelatedCategory).is_some()
        && sources.iter().all(|source| source["__typename"] != "CollectionConditionsSource")
        && changes.admit(Change::new("Source", None, Some("shelfsync".into())))
    {
        input["sourcesToCreate"] = manual_source();
    }
}

/// Whether `stored` is what Shopify makes of `sent`. It fills an empty vendor with its own name,
/// and drops an SEO title that is the title.
pub(crate) fn is_kept_as(
    attribute: &Attribute,
    (stored, sent): (&Scalar, &Scalar),
    title: Option<&Scalar>,
    shop_info: &ShopInfo,
) -> bool {
    stored == sent
        || match (stored, sent) {
            (Scalar::Text(name), Scalar::Empty) => {
                *attribute == attributes::VENDOR && *name == shop_info.name
            }
            (Scalar::Text(stored), Scalar::Handle(handle)) => handle.is_kept_as(stored),
            (Scalar::Text(stored), Scalar::Text(sent)) => {
                *attribute == attributes::HANDLE && handle::is_same(stored, sent)
            }
            (Scalar::Empty, _) => *attribute == attributes::SEO_TITLE && Some(sent) == title,
            _ => false,
        }
}

/// The `seo` input replaces both of its parts, so one that is not to change is sent as it is.
pub(crate) fn complete_seo(input: &mut Value, live: &Resource) {
    if let Some(seo) = input.get_mut("seo").and_then(Value::as_object_mut) {
        let stored = live.seo.as_ref();
        seo.entry("title").or_insert_with(|| json!(stored.map(|own| &own.title)));
        seo.entry("description").or_insert_with(|| json!(stored.map(|own| &own.description)));
    }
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
    let former = sides.stored.withdrawn.as_ref().and_then(|own| own.status.as_deref());
    let status = match (publish, live.resource.status.as_deref()) {
        // Only `Status` can say Archived or Unlisted, so without it those are the merchant's
        // choice.
        (_, Some("ARCHIVED")) | (Some(true), Some("UNLISTED")) => return None,
        (Some(false), _) => "DRAFT",
        (Some(true), Some("DRAFT")) => former.unwrap_or("ACTIVE"),
        (Some(true), _) | (None, None) => "ACTIVE",
        (None, Some("DRAFT")) => former?,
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
    /// The metaobjects that they refer to, and that this run creates.
    pub(crate) new_entries: Vec<Arc<Entry>>,
}

impl Metafields {
    /// Only a metafield that `record` lists is ever deleted for being empty in the source.
    pub(super) fn new(
        sides: &Sides<'_>,
        (desired, live): (&Fields, &Resource),
        (entity, creating): (Entity, bool),
        record: &mut StampRecord,
        changes: &mut Changes<'_>,
    ) -> Self {
        let mut diff = Self::default();
        for metafield in desired.metafields.iter().filter_map(|own| own.when(creating)) {
            if entity == Entity::Product && sides.followers.contains(&metafield.spec.name) {
                continue;
            }
            let (spec, stored) = (&metafield.spec, live.metafield(&metafield.spec.name));
            let identity = || json!({ "namespace": spec.namespace, "key": spec.key });
            let is_claimed = record.metafields.contains(&spec.name);
            if metafield.elements.is_empty() {
                if stored.is_none() {
                    record.metafields.remove(&spec.name);
                } else if is_claimed
                    && !sides.desired.keeps_metafields
                    && changes.admit(change(sides, (entity, metafield), stored, is_claimed))
                {
                    record.metafields.remove(&spec.name);
                    diff.delete.push(identity());
                }
                continue;
            }
            let (value, type_name) = (metafield.value(&sides.files), metafield.type_name());
            let is_equal = stored
                .zip(value.as_ref())
                .is_some_and(|(stored, value)| is_same(metafield, stored, value));
            if !is_equal && !changes.admit(change(sides, (entity, metafield), stored, is_claimed)) {
                continue;
            }
            record.metafields.insert(spec.name.clone());
            if is_equal {
                continue;
            }
            let lacking = metafield.files().filter(|file| !sides.files.contains_key(&file.source));
            diff.lacking.extend(lacking.map(|file| (file.clone(), metafield.encoder.value_type)));
            diff.new_entries
                .extend(metafield.entries().filter(|own| own.new_in().is_some()).cloned());
            // A type cannot be changed in place.
            if stored.is_some_and(|stored| stored.type_name != type_name) {
                diff.delete.push(identity());
            }
            if let Some(value) = value {
                let mut input = identity();
                (input["type"], input["value"]) = (type_name.into(), value.into());
                diff.set.push(input);
            }
        }
        diff
    }

    /// Whether the metafield `namespace.key` is deleted, for good or to change its type.
    pub(super) fn deletes(&self, name: &str) -> bool {
        self.delete
            .iter()
            .any(|row| name.split_once('.') == row["namespace"].as_str().zip(row["key"].as_str()))
    }
}

fn change(
    sides: &Sides<'_>,
    (entity, desired): (Entity, &Metafield),
    stored: Option<&live::Metafield>,
    is_claimed: bool,
) -> Change {
    let shown = (!desired.elements.is_empty()).then(|| desired.shown.clone());
    // Where the source names its entries, so does the shop's side.
    let entries = desired
        .entries()
        .next()
        .and_then(|_| sides.mapper.metaobjects.of(entity, &desired.spec.name).ok());
    let handles = stored.zip(entries).map(|(stored, entries)| entries.handles(stored));
    let old = stored.map(|stored| {
        let value = handles.is_some().then(|| stored.value.clone());
        MetafieldValue { type_name: stored.type_name.clone(), value, foreign: !is_claimed }.text()
    });
    let new = shown.as_ref().map(|shown| {
        let value = desired.planned_value(&sides.files).filter(|value| value != shown);
        MetafieldValue { type_name: desired.type_name(), value, foreign: false }.text()
    });
    let field = format!("{METAFIELD}{}", desired.spec.name);
    let mut change = Change::new(field, handles.or_else(|| Some(stored?.value.clone())), shown);
    if let Some(hidden) = hidden(desired) {
        pin(&mut change, &hidden);
    }
    change.with_undo(UndoData { old, new, ..UndoData::default() })
}

/// A metafield's elements, unless its text says all: a file's name or a number without its unit
/// does not. The key of a product or collection does, and its id may be new in this run.
fn hidden(desired: &Metafield) -> Option<Value> {
    let is_shown = desired.elements.is_empty()
        || matches!(desired.encoder.value_type, Type::Product | Type::Collection)
        || desired.entries().next().is_none()
            && desired.value(&BTreeMap::new()).is_some_and(|value| value == desired.shown);
    let elements = desired.elements.iter().map(|element| match element {
        Element::Value(value) => value.clone(),
        Element::File(file) => json!(file.source),
        Element::Entry(entry) => json!(entry.handle),
    });
    (!is_shown).then(|| elements.collect())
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
    // A metafield that is left as it is may refer to a file that the source has dropped.
    if sides.diff_options.leaves_fields() {
        return sides.files.clone();
    }
    let files = sides.desired.metafields().flat_map(|(_, metafield)| metafield.files());
    files
        .filter_map(|file| Some((file.source.clone(), sides.files.get(&file.source)?.clone())))
        .collect()
}
