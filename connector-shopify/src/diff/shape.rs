//! Compares a product's shape: its options, and the set, option values and order of its variants.

use std::collections::{BTreeSet, HashSet};

use connector_core::{Change, Error};

use super::{Changes, LINK_OF, Sides, links, pairing, pin};
use crate::live;
use crate::mapping::{Variant, Variants};

#[derive(Debug, Default)]
pub(crate) struct Shape {
    /// Whether it is to be written.
    pub(crate) differs: bool,
    /// How many variants that removes.
    pub(crate) removed: usize,
    /// The live variants that others made, each with its values in the order of the desired
    /// options.
    pub(crate) others: Vec<(usize, Vec<String>)>,
    /// The positions of the options that are sent as linked.
    pub(crate) linked: BTreeSet<usize>,
    /// Those of them that the shop has not linked so yet.
    pub(crate) new_links: BTreeSet<usize>,
    /// Whether an option loses its link, or goes with it.
    pub(crate) drops_link: bool,
    /// Why it stays as it is, although the source has another.
    pub(crate) conflict: Option<Error>,
}

/// The position of the live option that the desired one at `at` is: it has the same name, or is
/// the one that was renamed.
pub(super) fn live_position(desired: &Variants, live: &live::Item, at: usize) -> Option<usize> {
    let is_renamed = |own: &live::ProductOption| !desired.options.contains(&own.name);
    let same = live.options.iter().position(|own| own.name == desired.options[at]);
    same.or(live.options.get(at).is_some_and(is_renamed).then_some(at))
}

/// The live option at [`live_position`].
pub(crate) fn live_option<'a>(
    desired: &Variants,
    live: &'a live::Item,
    at: usize,
) -> Option<&'a live::ProductOption> {
    Some(&live.options[live_position(desired, live, at)?])
}

/// The error for a shape that cannot be written. A variant that the source has dropped is deleted
/// all the same, as it is for any product that fails.
pub(super) fn conflict(sides: &Sides<'_>, why: &str) -> Error {
    let mut dropped = sides.ownership.dropped.iter().map(|at| &sides.live.variants[*at]);
    Error::item(match dropped.all(pairing::is_placeholder) {
        true => format!("The options and the set of variants stay as they are: {why}"),
        false => format!("No variant is added or renamed, though a dropped one goes: {why}"),
    })
}

/// The change that removes a variant.
pub(crate) fn removal(variant: &live::Variant) -> Change {
    let change = Change::new("Variant", Some(variant.label()), Some("(removed)".into()));
    change.of_variant(variant.label()).of_part()
}

impl Shape {
    /// The value of the option at `at` in each of the source's variants, and then in the others.
    pub(crate) fn values<'a>(
        &'a self,
        desired: &'a Variants,
        at: usize,
    ) -> impl Iterator<Item = &'a String> {
        let others = self.others.iter().map(|(_, values)| values);
        desired.list.iter().map(|own| &own.values).chain(others).map(move |own| &own[at])
    }

    pub(super) fn new(sides: &Sides<'_>, changes: &mut Changes<'_>) -> Self {
        let (desired, live, ownership) = (&sides.desired.variants, sides.live, &sides.ownership);
        if desired.list.is_empty()
            || live.resource.exists()
                && (!ownership.set_is_ours || sides.diff_options.keep_variants)
        {
            return Self::default();
        }
        let mut found = differences(sides);
        if live.resource.exists() && sides.diff_options.keeps_shape() && !found.is_empty() {
            return Self::default();
        }
        let is_held =
            |own: &Change| sides.diff_options.withheld.iter().any(|it| it.is_same_field(own));
        let unlinking = links::removals(sides);
        // The source's values are names then, which an option that keeps its link cannot take.
        if unlinking.iter().any(is_held)
            || !unlinking.is_empty() && sides.diff_options.keeps_shape()
        {
            return Self::default();
        }
        let drops_link = !unlinking.is_empty();
        found.extend(unlinking);
        let mut linking = Changes::new(sides.diff_options, &live.resource.id);
        let added = links::additions(sides, &mut linking);
        found.append(&mut linking.list);
        let Some(first) = found.first_mut() else { return Self::default() };
        // Any reshaping also sets the order of all variants.
        pin(first, &desired.list.iter().map(Variant::label).collect());
        let others = match links::check(sides).and_then(|()| others(sides, &added)) {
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
        for change in found {
            match change.field.starts_with(LINK_OF) {
                true => changes.add_implied(change),
                false => changes.add_structural(change),
            }
        }
        let dropped = ownership.dropped.iter().map(|at| &live.variants[*at]);
        let removed = dropped.filter(|own| !pairing::is_placeholder(own)).count();
        Self {
            differs: true,
            removed,
            others,
            linked: &added | &links::kept(sides),
            new_links: added,
            drops_link,
            conflict: None,
        }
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
        if !theirs.is_some_and(|theirs| theirs.option_values().eq(&variant.values)) {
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
fn others(
    sides: &Sides<'_>,
    new_links: &BTreeSet<usize>,
) -> Result<Vec<(usize, Vec<String>)>, Error> {
    let (desired, live) = (&sides.desired.variants, sides.live);
    let options = (0..desired.options.len()).map(|at| live_position(desired, live, at));
    let options = Option::<Vec<_>>::from_iter(options);
    let has_options = desired.list[0].values != [crate::mapping::DEFAULT_VALUE];
    let options = options.filter(|own| own.len() == live.options.len() && has_options);
    let taken: HashSet<_> = desired.list.iter().map(|variant| &variant.values).collect();
    let fit = |&at: &usize| {
        let variant = &live.variants[at];
        let value = |(at, option): (usize, &usize)| {
            let value = &variant.selected_options.get(*option)?.value;
            match desired.link(at).filter(|_| new_links.contains(&at)) {
                Some(link) => Some(link.entry(value)?.name.clone()),
                None => Some(value.clone()),
            }
        };
        let why = match options.as_ref().and_then(|own| own.iter().enumerate().map(value).collect())
        {
            Some(values) if !taken.contains(&values) => return Ok((at, values)),
            Some(_) => "one of the source's variants is to get its option values",
            None => "it does not fit the source's options",
        };
        let origin = match sides.ownership.own[at] {
            Some(_) => "may not be removed under this SyncType",
            None => "was added in the shop",
        };
        let why = format!(
            "the variant {} {origin}, and {why}. Delete it in the shop, or enter it in the source \
             with its SKU.",
            variant.label()
        );
        Err(conflict(sides, &why))
    };
    sides.ownership.others.iter().map(fit).collect()
}
