//! Compares which options are linked to a metafield, and the metafields that follow them.
//!
//! The record lists the links that we made, and only those are ever removed.

use std::collections::BTreeSet;

use connector_core::{Change, Entity, Error, UndoData};
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::shape::{Shape, conflict, live_option, live_position};
use super::{Changes, METAFIELD, Sides, pin};
use crate::gid::Gid;
use crate::live::{self, ProductOption};
use crate::mapping::Link;
use crate::metafields::Type;
use crate::stamp::StampRecord;
use crate::undo_data::{self, MetafieldValue, OptionValues};

/// How the field of a link's change begins.
pub(crate) const LINK_OF: &str = "Link of ";

/// What a comparison finds about the metafields that options are, or were, linked to.
#[derive(Debug, Default)]
pub(crate) struct LinkedMetafields {
    /// Those whose value an option decides once the shape is written, as `namespace.key`.
    pub(super) followers: BTreeSet<String>,
    /// Those to delete, since a link of ours has left them behind.
    pub(super) delete: Vec<Value>,
    /// Those that change and are not mapped. The comparison is complete only with their values.
    pub(crate) unread: Vec<String>,
}

impl Sides<'_> {
    /// Whether the shop has the desired option at `at` linked as it is to be.
    fn has_link(&self, at: usize, link: &Link) -> bool {
        live_option(&self.desired.variants, self.live, at)
            .is_some_and(|own| own.is_linked_to(&link.metafield))
    }

    /// The position of the desired option that the live one at `place` is.
    fn desired_position(&self, place: usize) -> Option<usize> {
        let desired = &self.desired.variants;
        (0..desired.options.len()).find(|at| live_position(desired, self.live, *at) == Some(place))
    }
}

/// A change for each link that goes, alone, with its option, or for another link.
pub(super) fn removals(sides: &Sides<'_>) -> Vec<Change> {
    let removal = |(place, option): (usize, &ProductOption)| {
        let (old, at) = (option.link()?, sides.desired_position(place));
        match at {
            Some(at) if sides.desired.variants.link(at).is_some_and(|own| own.metafield == old) => {
                None
            }
            Some(at) => Some(link_change(sides, at)),
            None => Some(Change::new(format!("{LINK_OF}{}", option.name), Some(old), None)),
        }
    };
    sides.live.options.iter().enumerate().filter_map(removal).collect()
}

/// The positions of the options that the shop has linked as they are to be.
pub(super) fn kept(sides: &Sides<'_>) -> BTreeSet<usize> {
    let links = sides.desired.variants.links();
    links.filter(|(at, link)| sides.has_link(*at, link)).map(|(at, _)| at).collect()
}

/// The positions of the options that get a link. A first link is a part of its own, so that the
/// option is still written, as a plain one, if Shopify refuses it. One that replaces another is
/// among the [`removals`], so that the old one stays if Shopify refuses it.
pub(super) fn additions(sides: &Sides<'_>, changes: &mut Changes<'_>) -> BTreeSet<usize> {
    let links = sides.desired.variants.links().filter(|(at, link)| !sides.has_link(*at, link));
    let is_added = |at: &usize| {
        let change = link_change(sides, *at);
        change.old.is_some() || changes.admit(change)
    };
    links.map(|(at, _)| at).filter(is_added).collect()
}

/// The change to the link of the desired option at `at`. It can be undone if the option stays.
fn link_change(sides: &Sides<'_>, at: usize) -> Change {
    let desired = &sides.desired.variants;
    let (name, link) = (&desired.options[at], desired.link(at));
    let live = live_option(desired, sides.live, at);
    let shown = live.filter(|_| link.is_none()).map_or(name, |own| &own.name);
    let (old, new) = (live.and_then(ProductOption::link), link.map(|own| own.metafield.clone()));
    let change = Change::new(format!("{LINK_OF}{shown}"), old, new);
    let Some(option) = live.filter(|own| own.name == *name) else { return change };
    let (mut old, mut new) = (OptionValues::new(), OptionValues::new());
    for (place, variant) in sides.live.variants.iter().enumerate() {
        let pair = sides.ownership.pairs.iter().position(|own| *own == Some(place));
        let former = variant.value_of(name).unwrap_or_default();
        let value = pair.map_or(former, |pair| &desired.list[pair].values[at]);
        let entry = link.and_then(|own| own.entry(value)?.planned_id());
        let Some(id) = variant.resource.id.shop_id() else { continue };
        old.extend(option.input_value(former).map(|own| (id.to_string(), own)));
        new.insert(id.to_string(), entry.as_ref().map_or(value, Gid::as_str).to_owned());
    }
    change.with_undo(undo_data::option_values(&old, &new))
}

/// Fails if the shape would cost the merchant a link, or give a linked option a value that is no
/// entry.
pub(super) fn check(sides: &Sides<'_>) -> Result<(), Error> {
    for (place, option) in sides.live.options.iter().enumerate() {
        let Some(metafield) = option.link() else { continue };
        let link = sides.desired_position(place).and_then(|at| sides.desired.variants.link(at));
        let remedy = match link.filter(|own| own.metafield == metafield) {
            Some(Link { lack: Some(lack), .. }) => lack,
            None if !sides.stored.links.contains(&metafield) => {
                "Disconnect it in the shop, so that it can be removed."
            }
            _ => continue,
        };
        let why = format!("the option {} is linked to a metafield. {remedy}", option.name);
        return Err(conflict(sides, &why));
    }
    Ok(())
}

impl LinkedMetafields {
    /// Also brings the record's list of links up to date.
    pub(super) fn new(
        sides: &Sides<'_>,
        shape: &Shape,
        record: &mut StampRecord,
        changes: &mut Changes<'_>,
    ) -> Self {
        let (desired, mut diff) = (&sides.desired.variants, Self::default());
        let mut linked = BTreeSet::new();
        if !shape.differs {
            linked.extend(sides.live.options.iter().filter_map(ProductOption::link));
        }
        for (at, link) in desired.links() {
            diff.followers.insert(link.metafield.clone());
            if shape.linked.contains(&at) {
                linked.insert(link.metafield.clone());
                diff.follow(sides, shape, (at, link), changes);
            }
            record.links.extend(shape.new_links.contains(&at).then(|| link.metafield.clone()));
        }
        for name in sides.stored.links.difference(&linked).filter(|_| !desired.list.is_empty()) {
            // A link that is still desired was claimed and then not made, so it left nothing.
            if diff.followers.contains(name) || diff.release(sides, name, record, changes) {
                record.links.remove(name);
            }
        }
        diff.followers.extend(linked);
        diff
    }

    /// Lists the change that Shopify makes to a metafield as its option is written.
    fn follow(
        &mut self,
        sides: &Sides<'_>,
        shape: &Shape,
        (at, link): (usize, &Link),
        changes: &mut Changes<'_>,
    ) {
        let (desired, name) = (&sides.desired.variants, &link.metafield);
        let live = live_option(desired, sides.live, at).filter(|own| own.is_linked_to(name));
        let entry = |value: &String| {
            let id = match link.entry(value) {
                Some(entry) => entry.planned_id(),
                None => live?.entry(value)?.id().cloned(),
            };
            Some((id?, value.clone()))
        };
        let entries: IndexMap<_, _> = shape.values(desired, at).filter_map(entry).collect();
        let value = json!(Vec::from_iter(entries.keys()));
        let stored = self.stored(sides, name);
        if stored.is_some_and(|own| own.ids().iter().eq(entries.keys())) {
            return;
        }
        let shown = Vec::from_iter(entries.values().map(String::as_str)).join(", ");
        let mut change = metafield_change(sides, name, stored, Some((shown, &value)));
        pin(&mut change, &value);
        changes.add_implied(change);
    }

    /// Deletes the metafield that a link of ours leaves behind, or hands it to its own mapping.
    /// Gives `false` if the deletion is not admitted.
    fn release(
        &mut self,
        sides: &Sides<'_>,
        name: &str,
        record: &mut StampRecord,
        changes: &mut Changes<'_>,
    ) -> bool {
        if is_mapped(sides, name) {
            record.metafields.insert(name.to_owned());
            return true;
        }
        let Some(stored) = self.stored(sides, name) else { return true };
        let is_admitted = changes.admit(metafield_change(sides, name, Some(stored), None));
        let (namespace, key) = name.split_once('.').unwrap_or_default();
        self.delete.extend(is_admitted.then(|| json!({ "namespace": namespace, "key": key })));
        is_admitted
    }

    /// The shop's value of a metafield. If it has yet to be read, that is noted.
    fn stored<'a>(&mut self, sides: &Sides<'a>, name: &str) -> Option<&'a live::Metafield> {
        let product = &sides.live.resource;
        if is_mapped(sides, name) || !product.exists() {
            return product.metafield(name);
        }
        self.unread.extend(sides.linked_metafields.is_none().then(|| name.to_owned()));
        sides.linked_metafields?.metafield(name)
    }
}

fn is_mapped(sides: &Sides<'_>, name: &str) -> bool {
    sides.mapper.field_map.of(Entity::Product).metafields.iter().any(|own| own.name == name)
}

/// `new` is the text to show and the list of ids. The record's `links` claim that value, and its
/// `metafields` do not.
fn metafield_change(
    sides: &Sides<'_>,
    name: &str,
    stored: Option<&live::Metafield>,
    new: Option<(String, &Value)>,
) -> Change {
    let side = |type_name, value, foreign| MetafieldValue { type_name, value, foreign }.text();
    let is_foreign = !sides.stored.metafields.contains(name);
    let undo = UndoData {
        old: stored.map(|own| side(own.type_name.clone(), Some(own.value.clone()), is_foreign)),
        new: (new.as_ref())
            .map(|(_, ids)| side(Type::Metaobject.name(true), Some(ids.to_string()), is_foreign)),
        ..UndoData::default()
    };
    let old = stored.map(|own| entry_names(sides, name, own));
    Change::new(format!("{METAFIELD}{name}"), old, new.map(|(shown, _)| shown)).with_undo(undo)
}

/// A stored list, with names in place of the ids. It uses only entries that this very product has
/// had read, since a plan and its run must show the same.
fn entry_names(sides: &Sides<'_>, name: &str, stored: &live::Metafield) -> String {
    let option = sides.live.options.iter().find(|own| own.is_linked_to(name));
    let is_new =
        option.is_none() && sides.desired.variants.links().any(|own| own.1.metafield == name);
    let entries = sides.mapper.metaobjects.of(Entity::Product, name).ok().filter(|_| is_new);
    let named = |id: &Gid| {
        let known = || Some(entries.as_ref()?.with_id(id)?.name.as_str());
        option.and_then(|own| own.name_of(id)).or_else(known).unwrap_or(id.as_str()).to_owned()
    };
    match &stored.ids()[..] {
        [] => stored.value.clone(),
        ids => Vec::from_iter(ids.iter().map(named)).join(", "),
    }
}
