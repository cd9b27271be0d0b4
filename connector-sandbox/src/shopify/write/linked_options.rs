//! Options whose values are the metaobjects in one of the product's metafields.
//!
//! A swatch's name is unique here, so a linked value is stored by its name like any other.

use serde_json::{Value, json};

use super::{held, metafields, options};
use crate::shopify::PlainNames;
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::records::{Definition, ProductOption};
use crate::shopify::store::Store;

const TYPE: &str = "list.metaobject_reference";
const MIXED: &str = "CANNOT_COMBINE_LINKED_AND_NONLINKED_OPTION_VALUES";

/// Links an option as the merchant does, making the definition and the swatches that it needs.
pub(in crate::shopify) fn link(
    store: &mut Store,
    product: Gid,
    option: &str,
    metafield: &str,
) -> FieldResult<()> {
    let mut all = options::of(store, product)?;
    held(all.iter_mut().find(|found| found.name == option))?.link = Some(metafield.to_owned());
    let key = (Kind::Product, metafield.to_owned());
    if !store.db.definitions.contains_key(&key) {
        let definition = Definition::new(store.new_id(Kind::MetafieldDefinition), TYPE);
        store.db.definitions.insert(key, Definition { label: option.to_owned(), ..definition });
    }
    options::store_all(store, product, all)
}

/// The metafield that an entry of `productOptions` is linked to, given what the option was.
pub(super) fn metafield_of(
    store: &Store,
    entry: &Input<'_>,
    old: Option<&ProductOption>,
) -> FieldResult<Option<String>> {
    let Some(link) = entry.given("linkedMetafield") else {
        entry.require(
            old.is_none_or(|old| old.link.is_none())
                || store.controls.plain_names == PlainNames::DropTheLink,
            MIXED,
            "An option that is linked to a metafield cannot take plain values.",
        )?;
        return Ok(None);
    };
    let name = link.metafield_name();
    let definition = store.db.definitions.get(&(Kind::Product, name.clone()));
    link.require(
        definition.is_some_and(|found| found.type_name == TYPE),
        "LINKED_METAFIELD_DEFINITION_NOT_FOUND",
        "No valid metafield definition found for linked option.",
    )?;
    let plain = entry.at("values").items();
    entry.require(
        plain.iter().all(|value| value.given("name").is_none())
            && (plain.is_empty() || link.at("values").items().is_empty()),
        MIXED,
        "Cannot combine linked metafield and option values.",
    )?;
    Ok(Some(name))
}

/// The `linkedMetafield.values` of an entry, in the form of plain values.
pub(super) fn named_values(store: &Store, entry: &Input<'_>) -> FieldResult {
    let values = entry.at("linkedMetafield").at("values").items();
    values.iter().map(|value| Ok(json!({"name": swatch_name(store, value)?}))).collect()
}

/// The name of the value that a variant chooses; empty if it chooses by id.
pub(super) fn chosen_name(
    store: &Store,
    option: &ProductOption,
    entry: &Input<'_>,
) -> FieldResult<String> {
    entry.at("name").require(
        option.link.is_none() || entry.given("name").is_none(),
        &format!("CANNOT_SET_NAME_FOR_LINKED_OPTION_VALUE {MIXED}"),
        "Cannot set name for an option value linked to a metafield",
    )?;
    let Some(value) = entry.given("linkedMetafieldValue") else {
        return entry.at("name").short_text();
    };
    value.require(option.link.is_some(), MIXED, "The option is not linked to a metafield.")?;
    swatch_name(store, &value)
}

fn swatch_name(store: &Store, value: &Input<'_>) -> FieldResult<String> {
    let found = store.swatches.iter().find(|(_, id)| *id == value.text());
    found.map(|(name, _)| name.clone()).ok_or_else(|| {
        value.refuse(
            "INVALID_METAFIELD_VALUE_FOR_LINKED_OPTION",
            "At least one value for the linked option is invalid.",
        )
    })
}

/// Makes each linked option's metafield list the option's values.
pub(super) fn fill_metafields(
    store: &mut Store,
    product: Gid,
    options: &[ProductOption],
) -> FieldResult<()> {
    for option in options {
        let Some(name) = &option.link else { continue };
        let ids = Value::from_iter(option.values.iter().map(|(_, name)| store.swatch(name)));
        metafields::put(store, product, name.clone(), TYPE.to_owned(), ids.to_string())?;
    }
    Ok(())
}

/// Refuses a metafield's new `value` if it leaves out one that a linked option has.
pub(super) fn check_metafield(
    store: &Store,
    owner: Gid,
    name: &str,
    value: &str,
    at: &Input<'_>,
) -> FieldResult<()> {
    let options = store.db.products.get(&owner).into_iter().flat_map(|product| &product.options);
    let mut needed = (options.filter(|option| option.link.as_deref() == Some(name)))
        .flat_map(|option| option.values.iter())
        .filter_map(|(_, name)| store.swatches.get(name));
    at.require(
        needed.all(|id| value.contains(id)),
        "CAPABILITY_VIOLATION",
        "The metafield is linked to an option, and must keep the option's values.",
    )
}
