//! The entries of metaobject definitions.

use std::collections::HashSet;

use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{held, linked_options};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::metafield_value::normalise;
use crate::shopify::records::{Metaobject, MetaobjectDefinition};
use crate::shopify::store::Store;
use crate::shopify::text;

/// A handle that is taken gets a number, so creating an entry twice makes two.
pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("metaobject");
    let definition = definition_of(store, &input.at("type"))?;
    let (id, entry) = blank(store, definition)?;
    apply(store, id, entry, &input, &input.at("values"), input.at("handle").str())
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = arguments.at("id").existing(store, Kind::Metaobject, "RECORD_NOT_FOUND")?;
    let (entry, input) = (held(store.db.metaobjects.get(&id))?.clone(), arguments.at("metaobject"));
    apply(store, id, entry, &input, &input.at("values"), input.at("handle").str())
}

pub(super) fn upsert(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (handle, input) = (arguments.at("handle").at("handle"), arguments.at("metaobject"));
    let definition = definition_of(store, &arguments.at("handle").at("type"))?;
    handle.require(
        handle.text().chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_')),
        "INVALID",
        "Handle is invalid",
    )?;
    let found = store.db.metaobject_handles.get(&(definition, text::handle(&handle.short_text()?)));
    let (id, entry) = match found {
        Some(id) => (*id, held(store.db.metaobjects.get(id))?.clone()),
        None => blank(store, definition)?,
    };
    apply(
        store,
        id,
        entry,
        &input,
        &arguments.at("values"),
        input.at("handle").str().or(handle.str()),
    )
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = arguments.at("id").existing(store, Kind::Metaobject, "RECORD_NOT_FOUND")?;
    remove(store, id, &arguments.at("id"))?;
    Ok(json!({ "deletedId": id }))
}

/// Metafields that refer to the entry keep its id.
pub(super) fn remove(store: &mut Store, id: Gid, at: &Input<'_>) -> FieldResult<()> {
    at.require(
        linked_options::products_showing(store, id).is_empty(),
        "REFERENCE_EXISTS_ERROR",
        "The entry cannot be deleted while a product option is linked to it.",
    )?;
    let entry = held(store.db.metaobjects.remove(&id))?;
    store.db.metaobject_handles.remove(&(entry.definition, entry.handle));
    Ok(())
}

/// The entry of a definition that has this display name. It is made if it is missing.
pub(in crate::shopify) fn ensure_named(store: &mut Store, definition: Gid, name: &str) -> Gid {
    let is_named =
        |id: &Gid| store.db.metaobjects.get(id).is_some_and(|entry| entry.display_name == name);
    if let Some(id) = store.entries_of(definition).find(is_named) {
        return id;
    }
    let id = store.new_id(Kind::Metaobject);
    let handle = free_handle(store, definition, id, name);
    store.put_metaobject(id, Metaobject::labelled(definition, handle, name));
    id
}

fn definition_of(store: &Store, type_name: &Input<'_>) -> FieldResult<Gid> {
    store.metaobject_type(type_name.text()).ok_or_else(|| {
        let message = format!("No metaobject definition exists for type \"{}\"", type_name.text());
        type_name.refuse("UNDEFINED_OBJECT_TYPE", message)
    })
}

/// An entry that can be published starts as a draft.
fn blank(store: &mut Store, definition: Gid) -> FieldResult<(Gid, Metaobject)> {
    let is_draft = held(store.db.metaobject_definitions.get(&definition))?.publishable;
    Ok((store.new_id(Kind::Metaobject), Metaobject { is_draft, ..Metaobject::new(definition) }))
}

fn free_handle(store: &Store, definition: Gid, id: Gid, words: &str) -> String {
    let base = Some(text::handle(words)).filter(|base| !base.is_empty());
    let base = base.unwrap_or_else(|| "entry".into());
    let is_free = |handle: &String| {
        store.db.metaobject_handles.get(&(definition, handle.clone())).is_none_or(|own| *own == id)
    };
    text::numbered_handles(&base).find(is_free).unwrap_or_default()
}

fn apply(
    store: &mut Store,
    id: Gid,
    mut entry: Metaobject,
    input: &Input<'_>,
    all_values: &Input<'_>,
    handle: Option<&str>,
) -> FieldResult {
    let definition = held(store.db.metaobject_definitions.get(&entry.definition))?;
    apply_fields(store, definition, &mut entry, &input.at("fields"), all_values)?;
    if let Some(status) = input.at("capabilities").at("publishable").given("status") {
        let message = "Capability is not enabled: publishable";
        status.require(definition.publishable, "CAPABILITY_NOT_ENABLED", message)?;
        entry.is_draft = status.text() == "DRAFT";
    }
    let label = definition.display_name_key.as_ref().and_then(|key| entry.values.get(key)).cloned();
    if handle.is_some() || entry.handle.is_empty() {
        let words = handle.or(label.as_deref()).unwrap_or(&definition.type_name);
        entry.handle = free_handle(store, entry.definition, id, words);
    }
    let name = label.unwrap_or_else(|| text::title_case(&entry.handle));
    let old_name = std::mem::replace(&mut entry.display_name, name.clone());
    if !old_name.is_empty() && old_name != name {
        linked_options::rename_entry(store, id, &name, input)?;
    }
    (entry.updated, entry.written) = (Timestamp::now(), Some(Instant::now()));
    store.put_metaobject(id, entry);
    Ok(json!({ "metaobject": id }))
}

/// `listed` changes the fields that it names, where `all_values` replaces them all.
fn apply_fields(
    store: &Store,
    definition: &MetaobjectDefinition,
    entry: &mut Metaobject,
    listed: &Input<'_>,
    all_values: &Input<'_>,
) -> FieldResult<()> {
    let mut replacement = Value::Null;
    if let Some(values) = all_values.json().as_object() {
        listed.require(listed.json().is_null(), "INVALID", "Cannot be used with values")?;
        entry.values.clear();
        let given = values.iter().filter(|(_, value)| !value.is_null());
        let as_text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), Into::into);
        replacement =
            given.map(|(key, value)| json!({"key": key, "value": as_text(value)})).collect();
    }
    let mut seen = HashSet::new();
    each_row([listed.items(), Input::new(&replacement).items()].concat(), |row| {
        let (key, value) = (row.at("key").text(), row.at("value").text());
        let field = definition.field(key).ok_or_else(|| {
            row.refuse(
                "UNDEFINED_OBJECT_FIELD",
                format!("Field definition \"{key}\" does not exist"),
            )
        })?;
        row.require(
            seen.insert(key),
            "DUPLICATE_FIELD_INPUT",
            "The field is listed more than once",
        )?;
        entry.values.remove(key);
        if !value.is_empty() {
            let value = normalise(store, &field.type_name, value, &field.validations);
            entry
                .values
                .insert(key.to_owned(), value.map_err(|why| row.refuse("INVALID_VALUE", why))?);
        }
        Ok(())
    })?;
    let mut required = definition.fields.iter().filter(|field| field.required);
    match required.find(|field| !entry.values.contains_key(&field.key)) {
        Some(field) => {
            Err(listed.refuse("OBJECT_FIELD_REQUIRED", format!("{} can't be blank", field.name)))
        }
        None => Ok(()),
    }
}
