//! The mapping names that the engine itself reads or writes.

use crate::{Item, Kind, values};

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
