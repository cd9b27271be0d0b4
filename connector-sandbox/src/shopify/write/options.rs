//! A product's options, and the values that its variants choose.

use std::collections::HashSet;

use super::{held, linked_options};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::option_values::OptionValues;
use crate::shopify::records::ProductOption;
use crate::shopify::store::{MAX_OPTIONS, MAX_VARIANTS, Store};

pub(super) const DEFAULT_VALUE: &str = "Default Title";

pub(super) fn of(store: &Store, product: Gid) -> FieldResult<Vec<ProductOption>> {
    Ok(held(store.db.products.get(&product))?.options.clone())
}

pub(super) fn default(store: &mut Store) -> Vec<ProductOption> {
    vec![ProductOption {
        id: store.new_id(Kind::ProductOption),
        name: "Title".into(),
        values: OptionValues::from_iter([(
            store.new_id(Kind::ProductOptionValue),
            DEFAULT_VALUE.into(),
        )]),
        link: None,
    }]
}

/// Stores the options, and forgets those that are gone with their translations.
pub(super) fn store_all(
    store: &mut Store,
    product: Gid,
    mut options: Vec<ProductOption>,
) -> FieldResult<()> {
    let ids = |options: &[ProductOption]| -> HashSet<Gid> {
        options
            .iter()
            .flat_map(|option| option.values.iter().map(|value| value.0).chain([option.id]))
            .collect()
    };
    linked_options::fill_metafields(store, product, &mut options)?;
    let kept = ids(&options);
    let old =
        ids(&std::mem::replace(&mut held(store.db.products.edit(&product))?.options, options));
    for gone in old.difference(&kept) {
        store.db.option_owners.remove(gone);
        store.db.translations.remove(gone);
    }
    kept.difference(&old).for_each(|id| store.db.option_owners.insert(*id, product));
    Ok(())
}

/// Options and values that are named by id, or keep their name, keep their id.
pub(super) fn replace(store: &mut Store, product: Gid, listed: &Input<'_>) -> FieldResult<()> {
    let (old, mut entries) = (of(store, product)?, listed.items());
    listed.require(
        !entries.is_empty(),
        "PRODUCT_OPTIONS_INPUT_MISSING",
        "Product options input is required when updating variants",
    )?;
    listed.require(
        entries.len() <= MAX_OPTIONS,
        "OPTIONS_OVER_LIMIT",
        "Can only specify a maximum of 3 options",
    )?;
    let old_names =
        OptionValues::from_iter(old.iter().map(|option| (option.id, option.name.clone())));
    if entries.iter().all(|entry| entry.given("position").is_some()) {
        entries.sort_by_key(|entry| entry.at("position").int());
    }
    let mut options = Vec::new();
    for (entry, identity) in
        entries.iter().zip(identify(store, Kind::ProductOption, &entries, &old_names)?.iter())
    {
        let former = old.iter().find(|option| option.id == identity.0);
        options.push(build(store, product, entry, identity.clone(), former)?);
        linked_options::check(&options, entry)?;
    }
    store_all(store, product, options)
}

/// The option that `entry` describes, given its id and name and what it was.
pub(super) fn build(
    store: &mut Store,
    product: Gid,
    entry: &Input<'_>,
    (id, name): (Gid, String),
    former: Option<&ProductOption>,
) -> FieldResult<ProductOption> {
    check_name(&name, &entry.at("name"))?;
    let mut link = linked_options::link_of(store, product, entry, former)?;
    let linked =
        link.as_mut().map(|link| linked_options::plain_values(store, link, entry)).transpose()?;
    let values = linked.as_ref().map_or_else(|| entry.at("values"), Input::new).items();
    for value in values.iter().filter(|_| link.is_none()) {
        linked_options::value_name(store, None, value)?;
    }
    entry.require(
        !values.is_empty(),
        "OPTION_VALUES_MISSING",
        "An option must have at least one value",
    )?;
    entry.require(
        values.len() <= MAX_VARIANTS,
        "OPTION_VALUES_OVER_LIMIT",
        "An option can have at most 2048 values",
    )?;
    let old_values = former.map(|option| option.values.clone()).unwrap_or_default();
    let values = identify(store, Kind::ProductOptionValue, &values, &old_values)?;
    Ok(ProductOption { id, name, link, values })
}

pub(super) fn check_name(name: &str, at: &Input<'_>) -> FieldResult<()> {
    at.require(!name.is_empty(), "INVALID_NAME", "Name can't be blank")?;
    at.require(!name.contains(" / "), "INVALID_NAME", "Option name cannot contain \" / \"")
}

/// Gives values of the option at `index` new names, in the variants that choose them too.
pub(super) fn rename_values(
    store: &mut Store,
    product: Gid,
    index: usize,
    option: &mut ProductOption,
    names: &[(Gid, String)],
) -> FieldResult<()> {
    let renamed =
        |value: &(Gid, String)| names.iter().find(|new| new.0 == value.0).unwrap_or(value).clone();
    for id in &held(store.db.products.get(&product))?.variants {
        let chosen = held(store.db.variants.edit(id).and_then(|own| own.values.get_mut(index)))?;
        *chosen = renamed(held(option.values.named(chosen))?).1;
    }
    option.values = option.values.iter().map(renamed).collect();
    Ok(())
}

fn identify(
    store: &mut Store,
    kind: Kind,
    entries: &[Input<'_>],
    old: &OptionValues,
) -> FieldResult<OptionValues> {
    let (missing, repeated) = match kind {
        Kind::ProductOption => ("OPTION_DOES_NOT_EXIST", "DUPLICATED_OPTION_NAME"),
        _ => ("OPTION_VALUE_DOES_NOT_EXIST", "DUPLICATED_OPTION_VALUE"),
    };
    let claimed: HashSet<Gid> = entries.iter().filter_map(|entry| entry.at("id").gid()).collect();
    let (mut names, mut ids) = (HashSet::new(), HashSet::new());
    let one = |entry: &Input<'_>| {
        let sent = entry.at("name").short_text()?;
        let known =
            match entry.given("id") {
                Some(id) => Some(id.gid().and_then(|id| old.with_id(id)).ok_or_else(|| {
                    id.refuse(missing, format!("{} does not exist", kind.name()))
                })?),
                None => old.named(&sent).filter(|known| !claimed.contains(&known.0)),
            };
        let name =
            known.filter(|_| entry.given("name").is_none()).map_or(sent, |known| known.1.clone());
        entry.at("name").require(!name.is_empty(), "BLANK", "Name can't be blank")?;
        let id = known.map_or_else(|| store.new_id(kind), |known| known.0);
        entry.require(
            names.insert(name.clone()) && ids.insert(id),
            repeated,
            &format!("'{name}' is listed more than once"),
        )?;
        Ok((id, name))
    };
    entries.iter().map(one).collect()
}

/// A variant's value for each option. With `grow`, unknown values are added to their option.
pub(super) fn choose(
    store: &mut Store,
    options: &mut [ProductOption],
    listed: &Input<'_>,
    current: &[String],
    grow: bool,
) -> FieldResult<Vec<String>> {
    let mut chosen = vec![None; options.len()];
    for entry in listed.items() {
        let (option_id, option_name) =
            (entry.at("optionId").gid(), entry.at("optionName").text().trim());
        let found = options
            .iter_mut()
            .zip(&mut chosen)
            .find(|(option, _)| option_id.map_or(option.name == option_name, |id| id == option.id));
        let (option, slot) =
            found.ok_or_else(|| entry.refuse("OPTION_DOES_NOT_EXIST", "Option does not exist"))?;
        entry.require(
            slot.is_none(),
            "DUPLICATED_OPTION_NAME",
            "The option is given more than one value",
        )?;
        let (id, name) = (
            entry.at("id").gid(),
            linked_options::value_name(store, option.link.as_mut(), &entry)?,
        );
        *slot = Some(match id.map_or(option.values.named(&name), |id| option.values.with_id(id)) {
            Some(value) => value.1.clone(),
            None => {
                entry.require(
                    grow && id.is_none() && !name.is_empty(),
                    "OPTION_VALUE_DOES_NOT_EXIST",
                    "Option value does not exist",
                )?;
                option.values.push((store.new_id(Kind::ProductOptionValue), name.clone()));
                name
            }
        });
    }
    let complete = chosen
        .into_iter()
        .enumerate()
        .map(|(index, value)| value.or_else(|| current.get(index).cloned()));
    complete.collect::<Option<_>>().ok_or_else(|| {
        listed.refuse(
            "NEED_TO_ADD_OPTION_VALUES INVALID_VARIANT",
            "You need to add a value for every option",
        )
    })
}
