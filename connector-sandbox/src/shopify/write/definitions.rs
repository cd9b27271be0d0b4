//! Metafield definitions.

use serde_json::json;

use super::{held, linked_options, metafields, namespaces, validations};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::metafield_value::{DEFINITION_RULE, is_current_type};
use crate::shopify::records::Definition;
use crate::shopify::store::Store;
use crate::shopify::taxonomy;
use crate::shopify::templates::{self, Template};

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
    check_room(store, &key, type_name, &input)?;
    let id = store.new_id(Kind::MetafieldDefinition);
    let mut definition = Definition::new(id, type_name);
    definition.validations = validations::read(store, type_name, &input.at("validations"))?;
    if let Some(constraints) = input.given("constraints") {
        constraints.require(
            key.0 == Kind::Product && constraints.at("key").text() == "category",
            "INVALID_CONSTRAINTS",
            "Only the category of products can be constrained.",
        )?;
        let values = constraints.at("values").items();
        definition.categories =
            values.iter().map(|value| value.text().replace(taxonomy::PREFIX, "")).collect();
    }
    apply(store, key, definition, &input)?;
    Ok(json!({ "createdDefinition": id }))
}

pub(super) fn enable(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let is_wanted = |(id, template): &(String, &Template)| match arguments.at("id").str() {
        Some(wanted) => wanted == id,
        None => template.name == arguments.metafield_name(),
    };
    let found = templates::all().find(is_wanted);
    let (_, template) =
        found.filter(|_| arguments.at("ownerType").text() == "PRODUCT").ok_or_else(|| {
            arguments.refuse(
            "TEMPLATE_NOT_FOUND",
            "A standard definition wasn't found for the specified owner type, namespace, and key.",
        )
        })?;
    Ok(json!({"createdDefinition": enable_template(store, template, arguments)?}))
}

/// Enables the metaobject definition too. A definition that is already enabled keeps its id.
pub(super) fn enable_template(
    store: &mut Store,
    template: &Template,
    settings: &Input<'_>,
) -> FieldResult<Gid> {
    let key = (Kind::Product, template.name.to_owned());
    let definition = match store.db.definitions.get(&key) {
        Some(enabled) => enabled.clone(),
        None => {
            check_room(store, &key, template.type_name, settings)?;
            let entries = template.metaobject_definition();
            let entries = entries.map(|definition| store.ensure_metaobject_definition(definition));
            Definition {
                label: template.label.to_owned(),
                categories: template.categories(),
                validations: Vec::from_iter(
                    entries.map(|id| (DEFINITION_RULE.into(), id.to_string())),
                ),
                on_storefront: true,
                ..Definition::new(store.new_id(Kind::MetafieldDefinition), template.type_name)
            }
        }
    };
    let id = definition.id;
    apply(store, key, definition, settings)?;
    Ok(id)
}

/// Refuses a new definition that is one too many, or that existing values contradict.
fn check_room(
    store: &Store,
    key: &(Kind, String),
    type_name: &str,
    input: &Input<'_>,
) -> FieldResult<()> {
    input.require(
        store.db.definitions.keys().filter(|(kind, _)| *kind == key.0).count() < MAX_DEFINITIONS,
        "RESOURCE_TYPE_LIMIT_EXCEEDED LIMIT_EXCEEDED",
        "A resource type can have at most 256 definitions.",
    )?;
    let clash = store.db.metafields.values().any(|found| {
        found.owner.kind == key.0 && found.name == key.1 && found.type_name != type_name
    });
    input.require(
        !clash,
        "UNSTRUCTURED_ALREADY_EXISTS",
        "Namespace and key is already in use for metafields of another type.",
    )
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("definition");
    let key = key(store, "metafieldDefinitionUpdate", &input)?;
    let mut definition = store
        .db
        .definitions
        .get(&key)
        .ok_or_else(|| input.refuse("NOT_FOUND", "Definition not found."))?
        .clone();
    if let Some(rules) = input.given("validations") {
        let entries = definition.metaobjects();
        definition.validations = validations::read(store, &definition.type_name, &rules)?;
        rules.require(
            definition.metaobjects() == entries,
            "METAOBJECT_DEFINITION_CHANGED",
            "Validations must not change the existing metaobject definition value",
        )?;
    }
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
        linked_options::check_metafield(store, owner, &key.1, "", arguments)?;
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
