//! The mapping names that the engine itself reads or writes.

use crate::{Channel, Field, Item, Kind, Mapping, Profile, values};

/// The values that a run writes back to the source. They are in [`Item::sync`], not among its fields.
pub const SYNC_VALUES: [&str; 3] = ["SyncID", "SyncDate", "SyncMsg"];

/// The fields that keep an item of that kind out of the shop when they are false.
pub(crate) fn switch_names(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Category => &["SyncCollection", "SyncCategory"],
        Kind::Product => &["SyncProduct"],
    }
}

/// What an editor has set on an item to keep it from being synced.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Switches {
    /// Its own `SyncType` is `NoUpdate`.
    pub(crate) no_update: bool,
    /// Its `SyncProduct`, `SyncCollection` or `SyncCategory` is false.
    pub(crate) is_off: bool,
}

impl Switches {
    /// The setting that says whether a mapped switch with no value is on, as it is by default.
    pub(crate) const WHEN_EMPTY: &str = "SyncWhenEmpty";

    /// The channel's mappings of the switch for that kind.
    pub(crate) fn mappings(channel: &Channel, kind: Kind) -> impl Iterator<Item = &Mapping> {
        switch_names(kind).iter().filter_map(move |name| channel.mapping(kind.into(), name))
    }

    /// Makes the switch false on each item that has no value for it, if the channel asks for that.
    pub(crate) fn turn_off_empty(channel: &Channel, kind: Kind, items: &mut [Item]) {
        let mapping = Self::mappings(channel, kind).next();
        let Some(mapping) = mapping.filter(|_| channel.settings.is_off(Self::WHEN_EMPTY)) else {
            return;
        };
        for item in items {
            if switch_names(kind).iter().all(|name| item.text(name).is_none()) {
                item.fields.push(Field::new(&mapping.to, vec!["false".to_owned()]));
            }
        }
    }

    /// The warning for an item with `NoUpdate`, if the shop's rules have no row for that.
    pub(crate) fn unheeded(self, kind: Kind, name: &str, profile: &Profile) -> Option<String> {
        let alone = Self { is_off: false, ..self };
        (self.no_update && profile.rules.overrule(kind, false, alone).is_none()).then(|| {
            format!(
                "The {kind} {name} has the SyncType NoUpdate, which {} does not have for {}, so \
                 it is synced. To leave fields to the shop, name them in sync.creation_only.",
                profile.name,
                kind.plural()
            )
        })
    }

    /// The item's switches, or why one of them cannot be read.
    pub(crate) fn of(kind: Kind, item: &Item) -> Result<Self, String> {
        let is_no_update = |text| values::choice(text, &[("NoUpdate", ())]).is_ok();
        let switch = switch_names(kind).iter().find_map(|name| Some((name, item.text(name)?)));
        let is_on =
            |(name, text): (&&str, _)| values::boolean(text).map_err(|why| why.explain(name, text));
        Ok(Self {
            no_update: item.text("SyncType").is_some_and(is_no_update),
            is_off: !switch.map_or(Ok(true), is_on)?,
        })
    }
}
