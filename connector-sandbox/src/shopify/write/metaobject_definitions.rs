//! Metaobject definitions.

use serde_json::json;

use super::{metaobjects, validations};
use crate::shopify::gid::Kind;
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::metafield_value::is_current_type;
use crate::shopify::records::{FieldDefinition, MetaobjectDefinition};
use crate::shopify::store::Store;
use crate::shopify::templates::{TEMPLATES, Template};

const MAX_FIELDS: usize = 40;

pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("definition");
    let (sent_type, listed) = (input.at("type"), input.at("fieldDefinitions"));
    let type_name = sent_type.text().replacen("$app:", "app--1--", 1).to_lowercase();
    check_name(&sent_type, &type_name, 3..=255)?;
    sent_type.require(
        store.metaobject_type(&type_name).is_none(),
        "TAKEN",
        "Type has already been taken",
    )?;
    listed.require(
        listed.items().len() <= MAX_FIELDS,
        "INPUT_LIMIT_EXCEEDED",
        "A definition can have at most 40 fields",
    )?;
    let enabled = |name| input.at("capabilities").at(name).at("enabled").is_true();
    let mut definition = MetaobjectDefinition {
        name: input.at("name").owned().unwrap_or_else(|| type_name.clone()),
        type_name,
        description: input.at("description").owned(),
        display_name_key: input.at("displayNameKey").owned(),
        fields: Vec::new(),
        publishable: enabled("publishable"),
        translatable: enabled("translatable"),
        on_storefront: input.at("access").at("storefront").text() == "PUBLIC_READ",
    };
    sent_type.require(!definition.is_standard(), "RESERVED_NAME", "Type is reserved")?;
    each_row(listed.items(), |row| {
        let field = field(store, row)?;
        let is_new = definition.field(&field.key).is_none();
        definition.fields.push(field);
        row.require(is_new, "DUPLICATE_FIELD_INPUT", "The field is listed more than once")
    })?;
    input.at("displayNameKey").require(
        definition.display_name_key.as_ref().is_none_or(|key| definition.field(key).is_some()),
        "UNDEFINED_OBJECT_FIELD",
        "Field definition does not exist",
    )?;
    Ok(json!({"metaobjectDefinition": store.ensure_metaobject_definition(definition)}))
}

/// The definition's entries go with it.
pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let sent = arguments.at("id");
    let id = sent.existing(store, Kind::MetaobjectDefinition, "RECORD_NOT_FOUND")?;
    for entry in Vec::from_iter(store.entries_of(id)) {
        metaobjects::remove(store, entry, &sent)?;
    }
    store.db.metaobject_definitions.remove(&id);
    Ok(json!({ "deletedId": id }))
}

/// Enabling a definition again changes nothing.
pub(super) fn enable(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let sent = arguments.at("type");
    let definition = (TEMPLATES.iter().filter_map(Template::metaobject_definition))
        .find(|definition| definition.type_name == sent.text())
        .ok_or_else(|| sent.refuse("RECORD_NOT_FOUND", "Record not found"))?;
    Ok(json!({"metaobjectDefinition": store.ensure_metaobject_definition(definition)}))
}

fn field(store: &Store, row: &Input<'_>) -> FieldResult<FieldDefinition> {
    let (key, type_name) = (row.at("key").text(), row.at("type").text());
    check_name(&row.at("key"), key, 2..=64)?;
    row.at("type").require(
        is_current_type(type_name),
        "INCLUSION",
        "Type name is not a valid type.",
    )?;
    Ok(FieldDefinition {
        name: row.at("name").str().unwrap_or(key).to_owned(),
        description: row.at("description").owned(),
        validations: validations::read(store, type_name, &row.at("validations"))?,
        ..FieldDefinition::new(key, type_name, row.at("required").is_true())
    })
}

fn check_name(
    at: &Input<'_>,
    name: &str,
    lengths: std::ops::RangeInclusive<usize>,
) -> FieldResult<()> {
    at.require(name.len() >= *lengths.start(), "TOO_SHORT", "is too short")?;
    at.require(name.len() <= *lengths.end(), "TOO_LONG", "is too long")?;
    at.require(
        name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_')),
        "INVALID",
        "may have only letters, digits, hyphens and underscores",
    )
}
