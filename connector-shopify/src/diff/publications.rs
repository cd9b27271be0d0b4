//! Compares the sales channels that an item is published on.

use std::collections::BTreeMap;

use connector_core::{Change, Kind};
use jiff::Timestamp;

use super::{Changes, Sides};
use crate::gid::Gid;
use crate::live::Resource;
use crate::shop_info::SalesChannel;
use crate::undo_data::{self, WITHDRAWN};

/// How the field of a publication's change begins.
pub(crate) const PUBLISHED_ON: &str = "Published on ";

/// One change to one publication.
#[derive(Clone, Debug)]
pub(crate) struct Publish {
    pub(crate) publication: Gid,
    pub(crate) on: bool,
    /// Set to schedule it, or to bring a scheduled one forward.
    pub(crate) date: Option<Timestamp>,
}

/// How an item stands on one sales channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PublicationState {
    Off,
    On,
    /// The date lies in the future.
    From(Timestamp),
}

impl PublicationState {
    fn published(date: Option<Timestamp>) -> Self {
        date.filter(|date| *date > Timestamp::now()).map_or(Self::On, Self::From)
    }

    pub(crate) fn of(live: &Resource, publication: &Gid) -> Self {
        let found = live.publications().find(|own| own.publication.id == *publication);
        found.map_or(Self::Off, |own| Self::published(own.publish_date))
    }

    /// Reads the text that a change shows.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        match text {
            "false" => Some(Self::Off),
            "true" => Some(Self::On),
            _ => Some(Self::published(Some(text.strip_prefix("from ")?.parse().ok()?))),
        }
    }

    fn text(self) -> String {
        match self {
            Self::From(date) => format!("from {date}"),
            _ => (self == Self::On).to_string(),
        }
    }

    /// The change from this state to another, marked for the guard.
    pub(crate) fn change_to(self, new: Self, channel: &SalesChannel, live: &Resource) -> Change {
        let old = live.exists().then(|| self.text());
        let change = Change::new(format!("{PUBLISHED_ON}{}", channel.name), old, Some(new.text()));
        if self == Self::On && !live.is_off_sale() { change.taking_off_sale() } else { change }
    }

    pub(crate) fn step_to(self, new: Self, publication: &Gid) -> Publish {
        let date = match (self, new) {
            (_, Self::From(date)) => Some(date),
            (Self::From(_), Self::On) => Some(Timestamp::now()),
            _ => None,
        };
        Publish { publication: publication.clone(), on: new != Self::Off, date }
    }
}

pub(super) fn compare(sides: &Sides<'_>, changes: &mut Changes<'_>) -> Vec<Publish> {
    let (shop_info, live) = (&sides.mapper.shop_info, &sides.live.resource);
    let date = sides.desired.publish_date.as_ref().and_then(|date| date.when(sides.creating));
    let dated = date.map(|date| PublicationState::published(*date));
    // A schedule in the shop must follow a date that has been cleared, or moved into the past.
    let online = shop_info.online_store().map(|id| PublicationState::of(live, id));
    let waits = |state| matches!(state, Some(PublicationState::From(_)));
    let managed = managed(sides, dated.is_some() && (waits(online) || waits(dated)));
    let comes_back = sides.diff_options.kind == Kind::Category && sides.stored.withdrawn.is_some();
    let mut steps = Vec::new();
    for channel in &shop_info.channels {
        let Some(&on) = managed.get(&channel.publication) else { continue };
        let old = PublicationState::of(live, &channel.publication);
        let new = match dated {
            _ if !on => PublicationState::Off,
            Some(dated) if channel.is_online_store => dated,
            _ if old == PublicationState::Off => PublicationState::On,
            _ => old,
        };
        let change =
            || undo_data::mark_old(old.change_to(new, channel, live), WITHDRAWN, comes_back);
        if old != new && changes.admit(change()) {
            steps.push(old.step_to(new, &channel.publication));
        }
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
