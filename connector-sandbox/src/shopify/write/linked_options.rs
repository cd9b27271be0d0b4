//! Options whose values are the metaobjects in one of the product's metafields.
//!
//! A linked value is named by its entry's display name, and variants choose it by that name.

use serde_json::{Value, json};

use super::{definitions, held, metafields, metaobjects, options};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::metafield_value::{DEFINITION_RULE, is_entry_of};
use crate::shopify::records::{Definition, Link, MetaobjectDefinition, ProductOption};
use crate::shopify::store::Store;
use crate::shopify::templates::{self, ENTRIES};
use crate::shopify::{Deviation, PlainNames};

const MIXED: &str = "CANNOT_COMBINE_LINKED_AND_NONLINKED_OPTION_VALUES CANNOT_COMBINE_LINKED_METAFIELD_AND_OPTION_VALUES";

/// The merchant's own definition of swatches, which is made when it is first needed.
pub(in crate::shopify) fn swatch_definition(store: &mut Store) -> Gid {
    store.ensure_metaobject_definition(MetaobjectDefinition::labelled("swatch", "Swatch"))
}

/// Links an option as the merchant does, making the definition and the entries that it needs.
pub(in crate::shopify) fn link(
    store: &mut Store,
    product: Gid,
    option: &str,
    metafield: &str,
) -> FieldResult<()> {
    let key = (Kind::Product, metafield.to_owned());
    let suits = |template: &&templates::Template| {
        metafields::is_among(store, product, &template.categories())
    };
    if let Some(template) = templates::named(metafield).filter(suits) {
        definitions::enable_template(store, template, &Input::new(&Value::Null))?;
    } else if !store.db.definitions.contains_key(&key) {
        let definition = Definition {
            label: option.to_owned(),
            validations: vec![(DEFINITION_RULE.into(), swatch_definition(store).to_string())],
            ..Definition::new(store.new_id(Kind::MetafieldDefinition), ENTRIES)
        };
        store.db.definitions.insert(key.clone(), definition);
    }
    let definition = held(store.db.definitions.get(&key).and_then(Definition::metaobjects))?;
    let mut all = options::of(store, product)?;
    let option = held(all.iter_mut().find(|found| found.name == option))?;
    let entries = (option.values.iter())
        .map(|(_, name)| (name.clone(), metaobjects::ensure_named(store, definition, name)));
    option.link = Some(Link { metafield: key.1, entries: entries.collect() });
    options::store_all(store, product, all)
}

/// The link of an option that `productSet` is sent, given what the option was.
pub(super) fn link_of(
    store: &Store,
    product: Gid,
    entry: &Input<'_>,
    old: Option<&ProductOption>,
) -> FieldResult<Option<Link>> {
    let old = old.and_then(|old| old.link.as_ref());
    let Some(sent) = entry.given("linkedMetafield") else {
        entry.require(
            old.is_none() || store.controls.plain_names == PlainNames::DropTheLink,
            MIXED,
            "An option that is linked to a metafield cannot take plain values.",
        )?;
        return Ok(None);
    };
    let plain = entry.at("values").items();
    entry.require(
        plain.iter().all(|value| value.given("name").is_none())
            && (plain.is_empty() || sent.at("values").items().is_empty()),
        MIXED,
        "Cannot combine linked metafield and option values.",
    )?;
    let mut link = new_link(store, product, &sent)?;
    // Only values that are named by id need their old entries.
    if let Some(old) = old.filter(|old| old.metafield == link.metafield && !plain.is_empty()) {
        link.entries.clone_from(&old.entries);
    }
    Ok(Some(link))
}

/// A link, without values yet, to the metafield that `sent` names.
pub(super) fn new_link(store: &Store, product: Gid, sent: &Input<'_>) -> FieldResult<Link> {
    const NOT_FOUND: &str = "LINKED_METAFIELD_DEFINITION_NOT_FOUND";
    let metafield = sent.metafield_name();
    let definition = (store.db.definitions.get(&(Kind::Product, metafield.clone())))
        .filter(|found| found.type_name == ENTRIES)
        .ok_or_else(|| {
            sent.refuse(NOT_FOUND, "No valid metafield definition found for linked option.")
        })?;
    sent.require(
        metafields::is_among(store, product, &definition.categories),
        &format!("INVALID_METAFIELD {NOT_FOUND}"),
        metafields::WRONG_CATEGORY,
    )?;
    Ok(Link { metafield, entries: Default::default() })
}

/// The name that a value is sent with, or that its entry gives it; empty if it has neither.
pub(super) fn value_name(
    store: &Store,
    link: Option<&mut Link>,
    value: &Input<'_>,
) -> FieldResult<String> {
    value.at("name").require(
        link.is_none() || value.given("name").is_none(),
        &format!("CANNOT_SET_NAME_FOR_LINKED_OPTION_VALUE {MIXED}"),
        "Cannot set name for an option value linked to a metafield",
    )?;
    match (value.given("linkedMetafieldValue"), link) {
        (None, _) => value.at("name").short_text(),
        (Some(entry), Some(link)) => admit(store, link, &entry),
        (Some(entry), None) => Err(entry.refuse(
            &format!("LINKED_METAFIELD_VALUE_WITHOUT_LINKED_OPTION {MIXED}"),
            "The option is not linked to a metafield.",
        )),
    }
}

/// All the values of an option that is sent, in the form of plain ones.
pub(super) fn plain_values(store: &Store, link: &mut Link, option: &Input<'_>) -> FieldResult {
    let mut values = Vec::new();
    for value in option.at("values").items() {
        values.push(match value.given("linkedMetafieldValue") {
            Some(entry) => json!({"name": admit(store, link, &entry)?}),
            None => value.json().clone(),
        });
    }
    for entry in option.at("linkedMetafield").at("values").items() {
        values.push(json!({"name": admit(store, link, &entry)?}));
    }
    Ok(values.into())
}

/// Adds the entry that `sent` names to a link, and returns its display name.
fn admit(store: &Store, link: &mut Link, sent: &Input<'_>) -> FieldResult<String> {
    let definition = held(store.db.definitions.get(&(Kind::Product, link.metafield.clone())))?;
    let id = sent.gid().filter(|id| is_entry_of(store, *id, definition.metaobjects()));
    let id = id.ok_or_else(|| {
        sent.refuse(
            "INVALID_METAFIELD_VALUE_FOR_LINKED_OPTION",
            "At least one value for the linked option is invalid.",
        )
    })?;
    let name = held(store.db.metaobjects.get(&id))?.display_name.clone();
    sent.require(
        *link.entries.entry(name.clone()).or_insert(id) == id,
        "DUPLICATED_OPTION_VALUE",
        &format!("Two entries have the display name '{name}'"),
    )?;
    Ok(name)
}

/// Refuses a linked option that has a value without an entry, or shares its metafield.
pub(super) fn check(options: &[ProductOption], at: &Input<'_>) -> FieldResult<()> {
    for (index, option) in options.iter().enumerate() {
        let Some(link) = &option.link else { continue };
        at.require(
            option.values.iter().all(|(_, name)| link.entries.contains_key(name)),
            &format!("LINKED_OPTION_UPDATE_MISSING_VALUES {MIXED}"),
            "Every value of a linked option needs a linkedMetafieldValue.",
        )?;
        let mut earlier = options[..index].iter().filter_map(|other| other.link.as_ref());
        at.require(
            earlier.all(|other| other.metafield != link.metafield),
            "DUPLICATE_LINKED_OPTION",
            "Two options cannot be linked to one metafield",
        )?;
    }
    Ok(())
}

/// Makes each linked option's metafield list the option's values, and no others.
pub(super) fn fill_metafields(
    store: &mut Store,
    product: Gid,
    options: &mut [ProductOption],
) -> FieldResult<()> {
    for option in options {
        let Some(link) = &mut option.link else { continue };
        link.entries.retain(|name, _| option.values.named(name).is_some());
        let ids =
            Vec::from_iter(option.values.iter().filter_map(|(_, name)| link.entries.get(name)));
        let (name, value) = (link.metafield.clone(), json!(ids).to_string());
        if !store.deviates(Deviation::LinkedMetafieldsStayEmpty) {
            metafields::put(store, product, name, ENTRIES.to_owned(), value)?;
        }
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
    let mut needed = (options.filter_map(|option| option.link.as_ref()))
        .filter(|link| link.metafield == name)
        .flat_map(|link| link.entries.values());
    at.require(
        needed.all(|id| value.contains(&id.to_string())),
        "CAPABILITY_VIOLATION",
        "The metafield is linked to an option, and must keep the option's values.",
    )
}

/// The products that have an entry as the value of an option.
pub(super) fn products_showing(store: &Store, entry: Gid) -> Vec<Gid> {
    let shows = |option: &ProductOption| option.value_showing(entry).is_some();
    let products =
        store.db.products.iter().filter(|(_, product)| product.options.iter().any(shows));
    products.map(|(id, _)| *id).collect()
}

/// Gives the option values that show an entry its new display name.
pub(super) fn rename_entry(
    store: &mut Store,
    entry: Gid,
    name: &str,
    at: &Input<'_>,
) -> FieldResult<()> {
    for product in products_showing(store, entry) {
        let mut all = options::of(store, product)?;
        for (index, option) in all.iter_mut().enumerate() {
            let Some(value) = option.value_showing(entry) else { continue };
            at.require(
                option.values.named(name).is_none(),
                "DISPLAY_NAME_CONFLICT",
                "The display name is already in use by another value of a linked option.",
            )?;
            held(option.link.as_mut())?.entries.insert(name.to_owned(), entry);
            options::rename_values(store, product, index, option, &[(value, name.to_owned())])?;
        }
        options::store_all(store, product, all)?;
    }
    Ok(())
}
