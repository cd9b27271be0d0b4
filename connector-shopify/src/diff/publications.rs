//! Compares the sales channels that an item is published on.

use std::collections::BTreeMap;

use connector_core::Change;
use jiff::Timestamp;

use super::Sides;
use crate::gid::Gid;

/// One change to one publication.
#[derive(Clone, Debug)]
pub(crate) struct Publish {
    pub(crate) publication: Gid,
    pub(crate) on: bool,
    /// Set to schedule it, or to bring a scheduled one forward.
    pub(crate) date: Option<Timestamp>,
}

pub(super) fn compare(sides: &Sides<'_>, changes: &mut Vec<Change>) -> Vec<Publish> {
    let (shop_info, now) = (&sides.mapper.shop_info, Timestamp::now());
    let date = sides.desired.publish_date.as_ref().and_then(|date| date.when(sides.creating));
    let future = |date: Option<Timestamp>| date.filter(|date| *date > now);
    // A schedule in the shop must follow a date that has been cleared, or moved into the past.
    let waits = sides.live.resource.publications().any(|own| {
        Some(&own.publication.id) == shop_info.online_store() && future(own.publish_date).is_some()
    });
    let managed = managed(sides, date.is_some_and(|date| waits || future(*date).is_some()));
    let mut steps = Vec::new();
    for channel in &shop_info.channels {
        let Some(&on) = managed.get(&channel.publication) else { continue };
        let live = sides
            .live
            .resource
            .publications()
            .find(|own| own.publication.id == channel.publication);
        let old_date = live.and_then(|live| future(live.publish_date));
        let new_date = match date {
            Some(date) if channel.is_online_store => future(*date),
            _ => old_date,
        };
        if live.is_some() == on && (!on || old_date == new_date) {
            continue;
        }
        let state = |on: bool, date: Option<Timestamp>| match date {
            Some(date) if on => Some(format!("from {date}")),
            _ => Some(on.to_string()),
        };
        let old = state(live.is_some(), old_date).filter(|_| sides.live.resource.exists());
        changes.push(Change::new(
            format!("Published on {}", channel.name),
            old,
            state(on, new_date),
        ));
        let date = new_date.or(old_date.map(|_| now)).filter(|_| on);
        steps.push(Publish { publication: channel.publication.clone(), on, date });
    }
    steps
}

/// The publications that are ours to set, and whether the item is to be on each.
fn managed<'a>(sides: &'a Sides<'_>, is_scheduled: bool) -> BTreeMap<&'a Gid, bool> {
    let (desired, shop_info) = (sides.desired, &sides.mapper.shop_info);
    let publish = desired.publish.as_ref().and_then(|own| own.when(sides.creating)).copied();
    if let Some(listed) = desired.channels.as_ref().and_then(|own| own.when(sides.creating)) {
        let publications = shop_info.channels.iter().map(|channel| &channel.publication);
        return publications
            .map(|id| (id, listed.contains(id) && publish != Some(false)))
            .collect();
    }
    let restored = sides.stored.withdrawn.iter().flat_map(|before| &before.publications);
    let mut managed: BTreeMap<_, _> = restored.map(|id| (id, publish != Some(false))).collect();
    // With nothing mapped, a new item goes to the Online Store, as it did through the REST API.
    let online = publish.or((sides.creating || is_scheduled).then_some(true));
    managed.extend(shop_info.online_store().zip(online));
    managed
}
