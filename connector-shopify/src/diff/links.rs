//! Compares which options are linked to a metafield. Only a link that the record lists is removed.

use std::collections::BTreeSet;

use connector_core::{Change, Entity, Error};
use serde_json::{Value, json};

use super::shape::live_option;
use super::{Changes, Sides};
use crate::mapping::Link;
use crate::stamp::StampRecord;

/// How the field of a link's change begins.
pub(crate) const LINK_OF: &str = "Link of ";

impl Sides<'_> {
    /// Whether an option decides the value of the product's metafield `namespace.key`.
    pub(super) fn is_linked_to(&self, metafield: &str) -> bool {
        self.desired_links().any(|(_, link)| link.metafield == metafield)
            || self.live.options.iter().any(|own| own.link().is_some_and(|own| own == metafield))
    }

    fn desired_links(&self) -> impl Iterator<Item = (usize, &Link)> {
        let desired = &self.desired.variants;
        (0..desired.options.len()).filter_map(|at| Some((at, desired.link(at)?)))
    }

    /// The metafield that the shop links the desired option at `at` to.
    fn live_link(&self, at: usize) -> Option<String> {
        self.live.options[live_option(&self.desired.variants, self.live, at)?].link()
    }
}

/// The links of ours that go, each with its option's change. That is a part of the shape.
pub(super) fn removals(sides: &Sides<'_>) -> Vec<Change> {
    let desired = &sides.desired.variants;
    let removal = |(at, name): (usize, &String)| {
        let old = sides
            .live_link(at)
            .filter(|old| desired.link(at).is_none_or(|own| own.metafield != *old))?;
        Some(Change::new(
            "Options",
            Some(format!("{name} linked to {old}")),
            Some(format!("{name} not linked to it")),
        ))
    };
    desired.options.iter().enumerate().filter_map(removal).collect()
}

/// The positions of the options that the shop has linked as they are to be.
pub(super) fn kept(sides: &Sides<'_>) -> BTreeSet<usize> {
    let is_kept =
        |(at, link): &(usize, &Link)| sides.live_link(*at).as_ref() == Some(&link.metafield);
    sides.desired_links().filter(is_kept).map(|(at, _)| at).collect()
}

/// The positions of the options that get a link. Each is a part of its own, so that an option whose
/// link Shopify refuses is still written, as a plain one.
pub(super) fn additions(sides: &Sides<'_>, changes: &mut Changes<'_>) -> BTreeSet<usize> {
    let kept = kept(sides);
    let mut added = BTreeSet::new();
    for (at, link) in sides.desired_links().filter(|(at, _)| !kept.contains(at)) {
        let field = format!("{LINK_OF}{}", sides.desired.variants.options[at]);
        if changes.admit(Change::new(field, None, Some(link.metafield.clone()))) {
            added.insert(at);
        }
    }
    added
}

/// Brings the record's list up to date: it has the links that the source asks for, and those of
/// ours that are still to go. Gives the metafields to delete, which links of ours have left behind.
pub(super) fn update_record(
    sides: &Sides<'_>,
    written: &BTreeSet<usize>,
    record: &mut StampRecord,
) -> Vec<Value> {
    let mapped = &sides.mapper.field_map.of(Entity::Product).metafields;
    let mut deletions = Vec::new();
    for name in &sides.stored.links {
        if sides.is_linked_to(name)
            || !sides.diff_options.scope.is_all()
            || sides.desired.variants.list.is_empty()
        {
            continue;
        }
        record.links.remove(name);
        if mapped.iter().any(|spec| spec.name == *name) {
            record.metafields.insert(name.clone());
        } else if let Some((namespace, key)) = name.split_once('.') {
            deletions.push(json!({ "namespace": namespace, "key": key }));
        }
    }
    let linked = written | &kept(sides);
    let requested =
        sides.desired_links().filter(|(at, link)| link.is_requested && linked.contains(at));
    record.links.extend(requested.map(|(_, link)| link.metafield.clone()));
    deletions
}

/// The merchant's linked option must stay, and any can only have values that are entries.
pub(super) fn check(sides: &Sides<'_>) -> Result<(), Error> {
    let (desired, live) = (&sides.desired.variants, sides.live);
    for (place, option) in live.options.iter().enumerate() {
        let Some(metafield) = option.link() else { continue };
        let at =
            (0..desired.options.len()).find(|at| live_option(desired, live, *at) == Some(place));
        let remedy =
            match at.and_then(|at| desired.link(at)).filter(|own| own.metafield == metafield) {
                Some(Link { lack: Some(lack), .. }) => lack,
                None if !sides.stored.links.contains(&metafield) => {
                    "Disconnect it in the shop, so that it can be removed."
                }
                _ => continue,
            };
        return Err(Error::item(format!(
            "The options and the set of variants stay as they are: the option {} is linked to a \
             metafield. {remedy}",
            option.name
        )));
    }
    Ok(())
}
