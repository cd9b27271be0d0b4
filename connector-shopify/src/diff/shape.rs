//! Compares a product's shape: its options, and the set, option values and order of its variants.

use std::collections::HashSet;

use connector_core::{Change, Error};

use super::{Changes, Sides, pairing, pin};
use crate::live;
use crate::mapping::{Variant, Variants};

#[derive(Debug, Default)]
pub(crate) struct Shape {
    /// Whether it is to be written.
    pub(crate) differs: bool,
    /// How many variants that removes.
    pub(crate) removed: usize,
    /// The live variants that others made, each with its values in the order of the desired options.
    pub(crate) others: Vec<(usize, Vec<String>)>,
    /// Why it stays as it is, although the source has another.
    pub(crate) conflict: Option<Error>,
}

/// The position of the live option that the desired one at `at` is: it has the same name, or is
/// the one that was renamed.
pub(crate) fn live_option(desired: &Variants, live: &live::Item, at: usize) -> Option<usize> {
    let is_renamed = |own: &live::ProductOption| !desired.options.contains(&own.name);
    let same = live.options.iter().position(|own| own.name == desired.options[at]);
    same.or(live.options.get(at).is_some_and(is_renamed).then_some(at))
}

/// The live option that the desired one at `at` is, if its values are a metafield's, as swatches are.
pub(crate) fn linked_option<'a>(
    desired: &Variants,
    live: &'a live::Item,
    at: usize,
) -> Option<&'a live::ProductOption> {
    Some(&live.options[live_option(desired, live, at)?])
        .filter(|own| own.linked_metafield.is_some())
}

/// The name that the shop has for a value of the desired option at `at`.
pub(super) fn shown_value<'a>(
    desired: &Variants,
    live: &'a live::Item,
    at: usize,
    name: &'a str,
) -> &'a str {
    let linked = linked_option(desired, live, at).and_then(|option| option.linked_value(name));
    linked.map_or(name, |value| &value.name)
}

/// The change that removes a variant.
pub(crate) fn removal(variant: &live::Variant) -> Change {
    let change = Change::new("Variant", Some(variant.label()), Some("(removed)".into()));
    change.of_variant(variant.label()).of_part()
}

impl Shape {
    pub(super) fn new(sides: &Sides<'_>, changes: &mut Changes<'_>) -> Self {
        let (desired, live, ownership) = (&sides.desired.variants, sides.live, &sides.ownership);
        let is_ours = ownership.set_is_ours && !sides.diff_options.keeps_shape();
        if desired.list.is_empty() || live.resource.exists() && !is_ours {
            return Self::default();
        }
        let mut found = differences(sides);
        let Some(first) = found.first_mut() else { return Self::default() };
        // Any reshaping also sets the order of all variants.
        pin(first, &desired.list.iter().map(Variant::label).collect());
        let others = match check_links(sides).and_then(|()| others(sides)) {
            Ok(others) => others,
            // The merchant has given options to a product that has none in the source.
            Err(_)
                if desired.list[0].key.is_none()
                    && ownership.pairs[0].is_some()
                    && ownership.dropped.is_empty() =>
            {
                return Self::default();
            }
            Err(error) => return Self { conflict: Some(error), ..Self::default() },
        };
        found.into_iter().for_each(|change| changes.add_structural(change));
        let dropped = ownership.dropped.iter().map(|at| &live.variants[*at]);
        let removed = dropped.filter(|own| !pairing::is_placeholder(own)).count();
        Self { differs: true, removed, others, conflict: None }
    }
}

fn differences(sides: &Sides<'_>) -> Vec<Change> {
    let (desired, live, ownership) = (&sides.desired.variants, sides.live, &sides.ownership);
    let (label, mut found) = (live::Variant::label, Vec::new());
    let old_options: Vec<_> = live.options.iter().map(|option| option.name.as_str()).collect();
    if old_options != desired.options {
        let (old, new) = (old_options.join(", "), desired.options.join(", "));
        found.push(Change::new("Options", Some(old), Some(new)));
    }
    for (variant, pair) in desired.list.iter().zip(&ownership.pairs) {
        let theirs = pair.map(|at| &live.variants[at]);
        let wanted = || {
            (0..variant.values.len()).map(|at| shown_value(desired, live, at, &variant.values[at]))
        };
        if !theirs.is_some_and(|theirs| theirs.option_values().eq(wanted())) {
            let change = Change::new("Variant", theirs.map(label), Some(variant.label()));
            found.push(change.of_variant(variant.label()));
        }
    }
    found.extend(ownership.dropped.iter().map(|at| removal(&live.variants[*at])));
    if desired.order_is_ours && !ownership.pairs.iter().flatten().is_sorted() {
        let old: Vec<_> = live.variants.iter().map(label).collect();
        let new: Vec<_> = desired.list.iter().map(Variant::label).collect();
        found.push(Change::new("Position", Some(old.join(", ")), Some(new.join(", "))));
    }
    found
}

/// Fits others' variants into the desired shape. None is ever given a value, or loses one.
fn others(sides: &Sides<'_>) -> Result<Vec<(usize, Vec<String>)>, Error> {
    let (desired, live) = (&sides.desired.variants, sides.live);
    let options = (0..desired.options.len()).map(|at| live_option(desired, live, at));
    let options = Option::<Vec<_>>::from_iter(options);
    let has_options = desired.list[0].values != [crate::mapping::DEFAULT_VALUE];
    let options = options.filter(|own| own.len() == live.options.len() && has_options);
    let taken: HashSet<_> = desired.list.iter().map(|variant| &variant.values).collect();
    let fit = |&at: &usize| {
        let variant = &live.variants[at];
        let value = |option: &usize| Some(variant.selected_options.get(*option)?.value.clone());
        let why = match options.as_ref().and_then(|own| own.iter().map(value).collect()) {
            Some(values) if !taken.contains(&values) => return Ok((at, values)),
            Some(_) => "one of the source's variants is to get its option values",
            None => "it does not fit the source's options",
        };
        let origin = match sides.ownership.own[at] {
            Some(_) => "may not be removed under this SyncType",
            None => "was added in the shop",
        };
        Err(Error::item(format!(
            "The options and the set of variants stay as they are: the variant {} {origin}, \
             and {why}. Delete it in the shop, or enter it in the source with its SKU.",
            variant.label()
        )))
    };
    sides.ownership.others.iter().map(fit).collect()
}

/// A linked option must stay, and can only have the values that it has.
fn check_links(sides: &Sides<'_>) -> Result<(), Error> {
    let (desired, live) = (&sides.desired.variants, sides.live);
    for (place, option) in live.options.iter().enumerate() {
        if option.linked_metafield.is_none() {
            continue;
        }
        let at =
            (0..desired.options.len()).find(|at| live_option(desired, live, *at) == Some(place));
        let mut values = desired.list.iter().filter_map(|variant| variant.values.get(at?));
        let remedy = match values.find(|value| option.linked_value(value).is_none()) {
            Some(value) => format!("Add the value {value} to it in the shop."),
            None if at.is_none() => "Disconnect it in the shop, so that it can be removed.".into(),
            None => continue,
        };
        return Err(Error::item(format!(
            "The options and the set of variants stay as they are: the option {} is linked to a \
             metafield. {remedy}",
            option.name
        )));
    }
    Ok(())
}
