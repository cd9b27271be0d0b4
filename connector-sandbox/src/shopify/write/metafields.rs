//! Metafield values.

use std::collections::HashSet;

use jiff::Timestamp;
use serde_json::json;

use super::{held, linked_options, namespaces};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::metafield_value::{LEGACY_TYPES, is_current_type, normalise};
use crate::shopify::read::compare_digest;
use crate::shopify::records::Metafield;
use crate::shopify::store::Store;
use crate::shopify::{Deviation, taxonomy, templates};

const MAX_BATCH: usize = 25;
pub(super) const WRONG_CATEGORY: &str =
    "Owner subtype does not match the metafield definition's constraints.";

pub(super) fn set(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let written = each_row(batch(arguments)?, |row| {
        let owner = row
            .at("ownerId")
            .gid()
            .filter(|id| id.kind.owner_type().is_some() && store.exists(*id));
        let owner = owner
            .ok_or_else(|| row.at("ownerId").refuse("INVALID_VALUE", "Owner does not exist."))?;
        if let Some(expected) = row.sent("compareDigest") {
            let current = store
                .metafield(owner, &row.metafield_name())
                .map(|(_, found)| compare_digest(found));
            row.require(
                current.as_deref() == expected.str(),
                "STALE_OBJECT",
                "The resource has been updated since it was loaded.",
            )?;
        }
        write(store, owner, row)
    })?;
    Ok(json!({ "metafields": written }))
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let deleted = each_row(batch(arguments)?, |row| {
        let name = row.metafield_name();
        namespaces::check_value(store, &name, row)?;
        let Some(owner) = row.at("ownerId").gid() else { return Ok(None) };
        linked_options::check_metafield(store, owner, &name, "", row)?;
        Ok(remove(store, owner, &name).map(|()| row.json()))
    })?;
    Ok(json!({ "deletedMetafields": deleted }))
}

fn batch<'a>(arguments: &Input<'a>) -> FieldResult<Vec<Input<'a>>> {
    let listed = arguments.at("metafields");
    let rows = listed.items();
    listed.require(
        rows.len() <= MAX_BATCH,
        "LESS_THAN_OR_EQUAL_TO",
        "Exceeded the maximum metafields input limit of 25.",
    )?;
    Ok(rows)
}

/// Writes the listed metafields and keeps the owner's others.
pub(super) fn merge(store: &mut Store, owner: Gid, listed: &Input<'_>) -> FieldResult<()> {
    let mut seen = HashSet::new();
    each_row(listed.items(), |row| {
        row.at("key").require(
            seen.insert(write(store, owner, row)?),
            "INVALID_METAFIELD",
            "Key must be unique within this namespace on this resource",
        )
    })
    .map(drop)
}

pub(super) fn write(store: &mut Store, owner: Gid, row: &Input<'_>) -> FieldResult<Gid> {
    let name = match row.given("id") {
        Some(id) => {
            let found = id
                .gid()
                .and_then(|id| store.db.metafields.get(&id))
                .filter(|found| found.owner == owner);
            found
                .ok_or_else(|| id.refuse("INVALID_METAFIELD", "Metafield does not exist"))?
                .name
                .clone()
        }
        None => checked_name(row)?,
    };
    namespaces::check_value(store, &name, row)?;
    let definition = store.db.definitions.get(&(owner.kind, name.clone()));
    row.require(
        definition.is_none_or(|found| is_among(store, owner, &found.categories)),
        "INVALID_METAFIELD INVALID_VALUE",
        WRONG_CATEGORY,
    )?;
    row.require(
        definition.is_some()
            || templates::named(&name).is_none_or(|own| own.type_name != templates::ENTRIES),
        "INVALID_METAFIELD INVALID_VALUE",
        &format!("Value requires that you have a metafield definition with the key: {name}."),
    )?;
    let current = store.metafield(owner, &name).map(|(_, found)| found);
    let (sent_type, sent_value) = (row.at("type"), row.at("value"));
    let implied = definition
        .map(|found| &found.type_name)
        .or(current.filter(|_| row.given("id").is_some()).map(|found| &found.type_name));
    let type_name = sent_type
        .owned()
        .or(implied.cloned())
        .ok_or_else(|| sent_type.refuse("INVALID_METAFIELD BLANK", "Type can't be blank"))?;
    let check_type =
        |holds, message: &str| sent_type.require(holds, "INVALID_METAFIELD INVALID_TYPE", message);
    check_type(
        is_current_type(&type_name) || LEGACY_TYPES.contains(&type_name.as_str()),
        "Type is not a metafield type.",
    )?;
    check_type(
        type_name != "id" || definition.is_some(),
        "Type 'id' needs a metafield definition.",
    )?;
    if let Some(defined) = definition.map(|found| &found.type_name) {
        check_type(
            *defined == type_name,
            &format!(
                "Type '{type_name}' must be consistent with the definition's type: '{defined}'."
            ),
        )?;
    }
    check_type(
        current.is_none_or(|found| found.type_name == type_name),
        "The type of an existing metafield cannot be changed.",
    )?;
    let value = normalise(
        store,
        &type_name,
        sent_value.text(),
        definition.map_or(&[], |found| &found.validations),
    )
    .map_err(|why| sent_value.refuse("INVALID_METAFIELD INVALID_VALUE", why))?;
    linked_options::check_metafield(store, owner, &name, &value, &sent_value)?;
    if definition.is_some_and(|found| found.unique) {
        let may_repeat = store.deviates(Deviation::CustomIdsMayRepeat);
        let key = (owner.kind, name.clone(), value.clone());
        sent_value.require(may_repeat || store.db.unique_values.get(&key).is_none_or(|holder| *holder == owner), "DUPLICATED_METAFIELD_VALUE TAKEN", "Value is already assigned to another metafield. Choose a different value to ensure it remains unique.")?;
        if let Some(old) = current.map(|found| found.value.clone()) {
            store.db.unique_values.remove(&(owner.kind, name.clone(), old));
        }
        store.db.unique_values.insert(key, owner);
    }
    put(store, owner, name, type_name, value)
}

/// Refuses a product's new category if it does not suit a metafield, or with `delete` removes those.
pub(super) fn check_category(
    store: &mut Store,
    product: Gid,
    delete: bool,
    at: &Input<'_>,
) -> FieldResult<()> {
    for name in store.db.owned_metafields.get(&product).cloned().unwrap_or_default().into_keys() {
        let definition = store.db.definitions.get(&(Kind::Product, name.clone()));
        if definition.is_some_and(|found| !is_among(store, product, &found.categories)) {
            at.require(delete, "INVALID_METAFIELD", WRONG_CATEGORY)?;
            linked_options::check_metafield(store, product, &name, "", at)?;
            remove(store, product, &name);
        }
    }
    Ok(())
}

/// Whether the owner has one of the categories, or none is asked for.
pub(super) fn is_among(store: &Store, owner: Gid, categories: &[String]) -> bool {
    let own = store.db.products.get(&owner).and_then(|product| product.category.as_ref());
    let own = own.and_then(|id| id.strip_prefix(taxonomy::PREFIX));
    categories.is_empty() || categories.iter().any(|category| Some(category.as_str()) == own)
}

/// `namespace.key`, if both parts are allowed.
pub(super) fn checked_name(row: &Input<'_>) -> FieldResult<String> {
    let name = row.metafield_name();
    let key = row.at("key").text();
    let namespace = &name[..name.len() - key.len() - 1];
    for (part, text, shortest, longest) in [("namespace", namespace, 3, 255), ("key", key, 2, 64)] {
        let check = |holds, codes, fault: &str| {
            if holds {
                Ok(())
            } else {
                Err(row.at(part).refuse(codes, format!("The {part} {fault} ({shortest} to {longest} letters, digits, hyphens or underscores)")))
            }
        };
        check(text.len() >= shortest, "INVALID_METAFIELD TOO_SHORT", "is too short")?;
        check(text.len() <= longest, "INVALID_METAFIELD TOO_LONG", "is too long")?;
        check(
            text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_')),
            "INVALID_METAFIELD INVALID_CHARACTER",
            "contains invalid characters",
        )?;
    }
    Ok(name)
}

/// One part of `seo`, which is kept in a metafield. Blank text deletes it.
pub(super) fn set_seo(store: &mut Store, owner: Gid, name: &str, text: &str) -> FieldResult<()> {
    if text.trim().is_empty() {
        if !store.deviates(Deviation::EmptySeoIsIgnored) {
            remove(store, owner, name);
        }
        return Ok(());
    }
    let type_name = store
        .db
        .definitions
        .get(&(owner.kind, name.to_owned()))
        .map_or("string", |found| &found.type_name)
        .to_owned();
    put(store, owner, name.to_owned(), type_name, text.to_owned()).map(drop)
}

/// Deletes the owner's metafields that `listed` does not name.
pub(super) fn keep_only(store: &mut Store, owner: Gid, listed: &[Input<'_>]) {
    let names: HashSet<_> = listed.iter().map(Input::metafield_name).collect();
    for (name, id) in store.db.owned_metafields.get(&owner).cloned().unwrap_or_default() {
        if !names.contains(&name) && !listed.iter().any(|entry| entry.at("id").gid() == Some(id)) {
            remove(store, owner, &name);
        }
    }
}

/// An existing metafield keeps its id and type.
pub(super) fn put(
    store: &mut Store,
    owner: Gid,
    name: String,
    type_name: String,
    value: String,
) -> FieldResult<Gid> {
    let now = Timestamp::now();
    if let Some((id, _)) = store.metafield(owner, &name) {
        let metafield = held(store.db.metafields.edit(&id))?;
        (metafield.value, metafield.updated) = (value, now);
        return Ok(id);
    }
    let id = store.new_id(Kind::Metafield);
    match store.db.owned_metafields.edit(&owner) {
        Some(owned) => drop(owned.insert(name.clone(), id)),
        None => store.db.owned_metafields.insert(owner, [(name.clone(), id)].into()),
    }
    store
        .db
        .metafields
        .insert(id, Metafield { owner, name, type_name, value, created: now, updated: now });
    Ok(id)
}

pub(super) fn remove(store: &mut Store, owner: Gid, name: &str) -> Option<()> {
    let owned = store.db.owned_metafields.edit(&owner)?;
    let id = owned.remove(name)?;
    if owned.is_empty() {
        store.db.owned_metafields.remove(&owner);
    }
    let metafield = store.db.metafields.remove(&id)?;
    store.db.unique_values.remove(&(owner.kind, metafield.name, metafield.value));
    store.db.translations.remove(&id);
    Some(())
}
