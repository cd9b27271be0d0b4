//! The mutations that change a product's options one at a time, and its variants with them.

use std::collections::HashSet;

use serde_json::json;

use super::{held, linked_options, options, variants};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::records::ProductOption;
use crate::shopify::store::{MAX_OPTIONS, MAX_VARIANTS, Store};

/// Existing variants take the first value of each new option.
pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (product, listed) = (variants::open(store, arguments)?, arguments.at("options"));
    let mut all = options::of(store, product)?;
    if held(store.db.products.get(&product))?.has_only_default_variant()
        && !listed.items().is_empty()
    {
        all.clear();
        edit_values(store, product, Vec::clear)?;
    }
    for entry in listed.items() {
        let name = entry.at("name").short_text()?;
        entry.require(!name.is_empty(), "OPTION_NAME_MISSING", "Each option must have a name")?;
        let identity = (store.new_id(Kind::ProductOption), name);
        let option = options::build(store, product, &entry, identity, None)?;
        let first = held(option.values.first())?.1.clone();
        edit_values(store, product, |values| values.push(first.clone()))?;
        if arguments.at("variantStrategy").text() == "CREATE" {
            add_variants(store, product, all.len(), &option.values[1..], &entry)?;
        }
        all.push(option);
        let last = all.len() - 1;
        move_option(store, product, &mut all, last, &entry.at("position"))?;
    }
    listed.require(
        all.len() <= MAX_OPTIONS,
        "OPTIONS_OVER_LIMIT",
        "Can only specify a maximum of 3 options",
    )?;
    finish(store, product, all, &listed)
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (product, input) = (variants::open(store, arguments)?, arguments.at("option"));
    let mut all = options::of(store, product)?;
    let index = place_of(&all, &input.at("id"))?;
    let option = &mut all[index];
    let manages = arguments.at("variantStrategy").text() == "MANAGE";
    if let Some(name) = input.given("name") {
        option.name = name.short_text()?;
        options::check_name(&option.name, &name)?;
    }
    if let Some(sent) = input.given("linkedMetafield") {
        let link = linked_options::new_link(store, product, &sent)?;
        option.link =
            option.link.take().filter(|old| old.metafield == link.metafield).or(Some(link));
    } else if input.sent("linkedMetafield").is_some() {
        option.link = None;
    }

    let mut renamed = Vec::new();
    for value in arguments.at("optionValuesToUpdate").items() {
        let id = value_of(option, &value.at("id"))?.0;
        let name = linked_options::value_name(store, option.link.as_mut(), &value)?;
        renamed.extend((!name.is_empty()).then_some((id, name)));
    }
    options::rename_values(store, product, index, option, &renamed)?;
    let kept = option.values.len();
    for value in arguments.at("optionValuesToAdd").items() {
        let name = linked_options::value_name(store, option.link.as_mut(), &value)?;
        value.require(!name.is_empty(), "KEY_MISSING_IN_INPUT", "Name can't be blank")?;
        option.values.push((store.new_id(Kind::ProductOptionValue), name));
    }
    let mut names = HashSet::new();
    input.require(
        option.values.iter().all(|(_, name)| names.insert(name)),
        "OPTION_VALUE_ALREADY_EXISTS",
        "Option value already exists.",
    )?;
    if manages {
        add_variants(store, product, index, &option.values[kept..], &input)?;
    }
    for id in arguments.at("optionValuesToDelete").items() {
        let (gone, name) = value_of(option, &id)?.clone();
        let removed = variants::retain(store, product, |values| values.get(index) != Some(&name))?;
        id.require(
            manages || removed == 0,
            "OPTION_VALUE_HAS_VARIANTS",
            "Cannot delete an option value that variants use.",
        )?;
        option.values = option.values.iter().filter(|value| value.0 != gone).cloned().collect();
    }
    input.require(
        !option.values.is_empty() && !variants::ids(store, product)?.is_empty(),
        "CANNOT_DELETE_ALL_OPTION_VALUES_IN_OPTION",
        "Cannot delete all the values of an option.",
    )?;
    move_option(store, product, &mut all, index, &input.at("position"))?;
    finish(store, product, all, &input)
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (product, listed) = (variants::open(store, arguments)?, arguments.at("options"));
    let (mut all, strategy) = (options::of(store, product)?, arguments.at("strategy").text());
    for id in listed.items() {
        let index = place_of(&all, &id)?;
        id.require(
            all.remove(index).values.len() == 1
                || matches!(strategy, "POSITION" | "NON_DESTRUCTIVE"),
            "CANNOT_DELETE_OPTION_WITH_MULTIPLE_VALUES",
            "Cannot delete an option with multiple values.",
        )?;
        edit_values(store, product, |values| drop(values.remove(index)))?;
    }
    let mut seen = HashSet::new();
    let removed = variants::retain(store, product, |values| seen.insert(values.to_vec()))?;
    listed.require(
        removed == 0 || strategy == "POSITION",
        "CANNOT_USE_NON_DESTRUCTIVE_STRATEGY",
        "Cannot delete the options without deleting variants.",
    )?;
    if all.is_empty() {
        all = options::default(store);
        edit_values(store, product, |values| values.push(options::DEFAULT_VALUE.into()))?;
    }
    options::store_all(store, product, all)?;
    Ok(json!({"product": product, "deletedOptionsIds": listed.json()}))
}

/// Variants are sorted by the new order of options and values.
pub(super) fn reorder(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (product, listed) = (variants::open(store, arguments)?, arguments.at("options"));
    let old = options::of(store, product)?;
    let names = Vec::from_iter(old.iter().map(|option| (option.id, option.name.clone())));
    let codes = [
        "OPTION_ID_DOES_NOT_EXIST",
        "OPTION_NAME_DOES_NOT_EXIST",
        "DUPLICATED_OPTION_NAME",
        "MISSING_OPTION_NAME",
    ];
    let order = permutation(&names, &listed, codes)?;
    let mut all = Vec::from_iter(order.iter().map(|index| old[*index].clone()));
    for (option, entry) in all.iter_mut().zip(listed.items()) {
        let Some(values) = entry.given("values") else { continue };
        let codes = [
            "OPTION_VALUE_ID_DOES_NOT_EXIST",
            "OPTION_VALUE_DOES_NOT_EXIST",
            "DUPLICATED_OPTION_VALUE",
            "MISSING_OPTION_VALUE",
        ];
        let order = permutation(&option.values, &values, codes)?;
        option.values = order.into_iter().map(|index| option.values[index].clone()).collect();
    }
    edit_values(store, product, |values| {
        *values = order.iter().map(|index| values[*index].clone()).collect();
    })?;
    let mut ids = variants::ids(store, product)?;
    ids.sort_by_cached_key(|id| {
        let chosen = store.db.variants.get(id).into_iter().flat_map(|variant| &variant.values);
        let place = |(name, option): (&String, &ProductOption)| {
            option.values.iter().position(|value| value.1 == *name)
        };
        Vec::from_iter(chosen.zip(&all).map(place))
    });
    variants::arrange(store, product, ids)?;
    finish(store, product, all, &listed)
}

/// The places in `known` of the entries listed, which must name each once, by id or by name.
fn permutation(
    known: &[(Gid, String)],
    listed: &Input<'_>,
    [unknown_id, unknown_name, repeated, missing]: [&str; 4],
) -> FieldResult<Vec<usize>> {
    let mut order = Vec::new();
    for entry in listed.items() {
        let (place, code) = match entry.given("id") {
            Some(id) => (known.iter().position(|own| Some(own.0) == id.gid()), unknown_id),
            None => (known.iter().position(|own| own.1 == entry.at("name").text()), unknown_name),
        };
        let place = place.ok_or_else(|| entry.refuse(code, "does not exist"))?;
        entry.require(!order.contains(&place), repeated, "is listed more than once")?;
        order.push(place);
    }
    listed.require(order.len() == known.len(), missing, "must list every one")?;
    Ok(order)
}

fn finish(store: &mut Store, product: Gid, all: Vec<ProductOption>, at: &Input<'_>) -> FieldResult {
    let mut names = HashSet::new();
    let are_distinct = all.iter().all(|option| names.insert(&option.name));
    at.require(are_distinct, "OPTION_ALREADY_EXISTS", "Option already exists.")?;
    linked_options::check(&all, at)?;
    options::store_all(store, product, all)?;
    Ok(json!({ "product": product }))
}

fn place_of(all: &[ProductOption], id: &Input<'_>) -> FieldResult<usize> {
    let place = all.iter().position(|option| Some(option.id) == id.gid());
    place.ok_or_else(|| id.refuse("OPTION_DOES_NOT_EXIST", "Option does not exist"))
}

fn value_of<'a>(option: &'a ProductOption, id: &Input<'_>) -> FieldResult<&'a (Gid, String)> {
    let value = id.gid().and_then(|id| option.values.with_id(id));
    value.ok_or_else(|| id.refuse("OPTION_VALUE_DOES_NOT_EXIST", "Option value does not exist"))
}

/// Changes the chosen values of every variant.
fn edit_values(
    store: &mut Store,
    product: Gid,
    edit: impl Fn(&mut Vec<String>),
) -> FieldResult<()> {
    for id in variants::ids(store, product)? {
        edit(&mut held(store.db.variants.edit(&id))?.values);
    }
    Ok(())
}

fn move_option(
    store: &mut Store,
    product: Gid,
    all: &mut Vec<ProductOption>,
    from: usize,
    position: &Input<'_>,
) -> FieldResult<()> {
    let Some(wanted) = position.int() else { return Ok(()) };
    position.require(
        (1..=all.len() as i64).contains(&wanted),
        "POSITION_OUT_OF_BOUNDS INVALID_POSITION",
        "The position must be between 1 and the number of options.",
    )?;
    let (option, to) = (all.remove(from), wanted as usize - 1);
    all.insert(to, option);
    edit_values(store, product, |values| {
        let value = values.remove(from);
        values.insert(to, value);
    })
}

/// Combines each new value of the option at `index` with what variants have for the other options.
fn add_variants(
    store: &mut Store,
    product: Gid,
    index: usize,
    new_values: &[(Gid, String)],
    at: &Input<'_>,
) -> FieldResult<()> {
    let (old, mut seen) = (variants::ids(store, product)?, HashSet::new());
    let mut ids = old.clone();
    for ((_, name), id) in new_values.iter().flat_map(|value| old.iter().map(move |id| (value, id)))
    {
        let mut values = held(store.db.variants.get(id))?.values.clone();
        held(values.get_mut(index))?.clone_from(name);
        if seen.insert(values.clone()) {
            let message = "A product can have at most 2048 variants";
            at.require(ids.len() < MAX_VARIANTS, "TOO_MANY_VARIANTS_CREATED", message)?;
            ids.push(variants::add(store, product, values)?);
        }
    }
    variants::arrange(store, product, ids)
}
