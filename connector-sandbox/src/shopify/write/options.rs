//! A product's options, and the values that its variants choose.

use std::collections::HashSet;

use super::{held, linked_options};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::option_values::OptionValues;
use crate::shopify::records::ProductOption;
use crate::shopify::store::{MAX_OPTIONS, MAX_VARIANTS, Store};

pub(super) fn of(store: &Store, product: Gid) -> FieldResult<Vec<ProductOption>> {
    Ok(held(store.db.products.get(&product))?.options.clone())
}

pub(super) fn default(store: &mut Store) -> Vec<ProductOption> {
    vec![ProductOption {
        id: store.new_id(Kind::ProductOption),
        name: "Title".into(),
        values: OptionValues::from_iter([(
            store.new_id(Kind::ProductOptionValue),
            "Default Title".into(),
        )]),
        link: None,
    }]
}

/// Stores the options, and forgets those that are gone with their translations.
pub(super) fn store_all(
    store: &mut Store,
    product: Gid,
    options: Vec<ProductOption>,
) -> FieldResult<()> {
    let ids = |options: &[ProductOption]| -> HashSet<Gid> {
        options
            .iter()
            .flat_map(|option| option.values.iter().map(|value| value.0).chain([option.id]))
            .collect()
    };
    linked_options::fill_metafields(store, product, &options)?;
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
    let mut options: Vec<ProductOption> = Vec::new();
    for (entry, (id, name)) in entries
        .iter()
        .zip(identify(store, Kind::ProductOption, &entries, &old_names)?.iter().cloned())
    {
        entry.at("name").require(
            !name.contains(" / "),
            "",
            "Option name cannot contain \" / \"",
        )?;
        let former = old.iter().find(|option| option.id == id);
        let link = linked_options::metafield_of(store, entry, former)?;
        entry.require(
            link.is_none() || options.iter().all(|other| other.link != link),
            "DUPLICATE_LINKED_OPTION",
            "Two options cannot be linked to one metafield",
        )?;
        let linked_values = linked_options::named_values(store, entry)?;
        let values = [entry.at("values").items(), Input::new(&linked_values).items()].concat();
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
        let old_values = former.map(|option| option.values.clone());
        options.push(ProductOption {
            id,
            name,
            link,
            values: identify(
                store,
                Kind::ProductOptionValue,
                &values,
                &old_values.unwrap_or_default(),
            )?,
        });
    }
    store_all(store, product, options)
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
        let (id, name) =
            (entry.at("id").gid(), linked_options::chosen_name(store, option, &entry)?);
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
