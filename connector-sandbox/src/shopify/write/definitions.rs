//! Metafield definitions.

use serde_json::json;

use super::{held, metafields, namespaces, validations};
use crate::shopify::gid::Kind;
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::metafield_value::is_current_type;
use crate::shopify::records::Definition;
use crate::shopify::store::{CATEGORY_PREFIX, Store};

const MAX_DEFINITIONS: usize = 256;
const MAX_PINNED: usize = 50;

pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("definition");
    let (key, type_name) =
        (key(store, "metafieldDefinitionCreate", &input)?, input.at("type").text());
    input.at("type").require(
        is_current_type(type_name),
        "INCLUSION",
        "Type name is not a valid type.",
    )?;
    input.at("key").require(
        !store.db.definitions.contains_key(&key),
        "TAKEN",
        "Key is in use for this resource type and namespace.",
    )?;
    input.require(
        store.db.definitions.keys().filter(|(kind, _)| *kind == key.0).count() < MAX_DEFINITIONS,
        "RESOURCE_TYPE_LIMIT_EXCEEDED",
        "A resource type can have at most 256 definitions.",
    )?;
    let clash = store.db.metafields.values().any(|found| {
        found.owner.kind == key.0 && found.name == key.1 && found.type_name != type_name
    });
    input.require(
        !clash,
        "UNSTRUCTURED_ALREADY_EXISTS",
        "Namespace and key is already in use for metafields of another type.",
    )?;
    let id = store.new_id(Kind::MetafieldDefinition);
    let mut definition = Definition::new(id, type_name);
    if let Some(constraints) = input.given("constraints") {
        constraints.require(
            key.0 == Kind::Product && constraints.at("key").text() == "category",
            "INVALID_CONSTRAINTS",
            "Only the category of products can be constrained.",
        )?;
        let values = constraints.at("values").items();
        definition.categories =
            values.iter().map(|value| value.text().replace(CATEGORY_PREFIX, "")).collect();
    }
    apply(store, key, definition, &input)?;
    Ok(json!({ "createdDefinition": id }))
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("definition");
    let key = key(store, "metafieldDefinitionUpdate", &input)?;
    let definition = store
        .db
        .definitions
        .get(&key)
        .ok_or_else(|| input.refuse("NOT_FOUND", "Definition not found."))?
        .clone();
    apply(store, key.clone(), definition, &input)?;
    Ok(json!({"updatedDefinition": held(store.db.definitions.get(&key))?.id}))
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = arguments.at("id").existing(store, Kind::MetafieldDefinition, "NOT_FOUND")?;
    let (key, definition) = held(store.db.definitions.iter().find(|(_, found)| found.id == id))?;
    let (key, with_values) = (key.clone(), arguments.at("deleteAllAssociatedMetafields").is_true());
    arguments.require(
        with_values || definition.type_name != "id",
        "ID_TYPE_DELETION_ERROR",
        "A definition of the type id can only be deleted with its metafields.",
    )?;
    arguments.require(
        with_values || !definition.type_name.ends_with("_reference"),
        "REFERENCE_TYPE_DELETION_ERROR",
        "A definition of a reference type can only be deleted with its metafields.",
    )?;
    let values = store.db.metafields.values();
    let values = values.filter(|own| with_values && own.owner.kind == key.0 && own.name == key.1);
    for owner in Vec::from_iter(values.map(|own| own.owner)) {
        metafields::remove(store, owner, &key.1);
    }
    store.db.definitions.remove(&key);
    Ok(json!({ "deletedDefinitionId": id }))
}

fn key(store: &Store, mutation: &str, input: &Input<'_>) -> FieldResult<(Kind, String)> {
    let name = metafields::checked_name(input)?;
    namespaces::check_definition(store, mutation, &name, input)?;
    Ok((Kind::from_owner_type(input.at("ownerType").str()), name))
}

fn apply(
    store: &mut Store,
    key: (Kind, String),
    mut definition: Definition,
    input: &Input<'_>,
) -> FieldResult<()> {
    if let Some(label) = input.given("name") {
        definition.label = label.short_text()?;
        label.require(!definition.label.is_empty(), "BLANK", "Name can't be blank")?;
    }
    if let Some(description) = input.sent("description") {
        definition.description = Some(description.short_text()?).filter(|text| !text.is_empty());
    }
    if let Some(rules) = input.given("validations") {
        definition.validations = rules
            .items()
            .iter()
            .map(|rule| (rule.at("name").text().to_owned(), rule.at("value").text().to_owned()))
            .collect();
    }
    validations::check(&definition.type_name, &definition.validations, &input.at("validations"))?;
    if let Some(access) = input.at("access").given("storefront") {
        definition.on_storefront = access.text() == "PUBLIC_READ";
    }
    if let Some(pin) = input.given("pin") {
        let others = store
            .db
            .definitions
            .iter()
            .filter(|(other, found)| other.0 == key.0 && **other != key && found.pinned)
            .count();
        pin.require(
            !pin.is_true() || others < MAX_PINNED,
            "PINNED_LIMIT_REACHED",
            "Limit of 50 pinned definitions.",
        )?;
        pin.require(
            !pin.is_true() || definition.categories.is_empty(),
            "UNSUPPORTED_PINNING",
            "Constrained definitions cannot be pinned.",
        )?;
        definition.pinned = pin.is_true();
    }
    let capability =
        |name| input.at("capabilities").given(name).map(|sent| sent.at("enabled").is_true());
    definition.filterable = capability("adminFilterable").unwrap_or(definition.filterable);
    let unique =
        definition.type_name == "id" || capability("uniqueValues").unwrap_or(definition.unique);
    if unique != std::mem::replace(&mut definition.unique, unique) {
        for found in store
            .db
            .metafields
            .values()
            .filter(|found| found.owner.kind == key.0 && found.name == key.1)
        {
            let entry = (key.0, key.1.clone(), found.value.clone());
            let taken = store.db.unique_values.remove(&entry).is_some();
            if unique {
                input.require(!taken, "INVALID_CAPABILITY", "Existing values are not unique.")?;
                store.db.unique_values.insert(entry, found.owner);
            }
        }
    }
    store.db.definitions.insert(key, definition);
    Ok(())
}
