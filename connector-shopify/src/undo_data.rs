//! What a change carries for its undo. Reports store it, so only add to this format.
//!
//! | Change | `at` | `old` and `new` |
//! |---|---|---|
//! | Any of a variant | The variant's number | |
//! | Stock | That, `/`, and the location's number | The figure that the record had as last sent |
//! | A fixed price | That, `/`, the list's number, `/`, and its currency | [`FOREIGN`], if the record did not claim it |
//! | A metafield | | A [`MetafieldValue`] as JSON |
//! | An option's link | | [`OptionValues`] as JSON |
//! | Videos, or Models | | Our media in order, as the record lists them; new ones have no id |
//! | Collections | | The numbers of those that only this side has |
//! | A translation | | [`FOREIGN`], if the record did not claim it |
//! | Status, or a collection's publication | | [`WITHDRAWN`], if we had the item deactivated |
//! | Another plain field | | [`CLAIMED`] and [`HIDDEN`] where they apply, with a space between |

use std::collections::BTreeMap;

use connector_core::{Change, UndoData};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::gid::{self, Gid};
use crate::metaobjects::Entries;
use crate::prices::PriceList;
use crate::stamp::OwnMedia;

pub(crate) const FOREIGN: &str = "foreign";
pub(crate) const WITHDRAWN: &str = "withdrawn";
/// The record listed the value as ours.
pub(crate) const CLAIMED: &str = "claimed";
/// The merchant had switched off showing the value.
pub(crate) const HIDDEN: &str = "hidden";
/// The resource of an id that stands for a file which has none yet.
const PENDING_FILE: &str = "PendingFile";
/// Likewise for a metaobject that the run creates.
const PENDING_ENTRY: &str = "PendingEntry";

/// One side of a metafield's change.
#[derive(Serialize, Deserialize)]
pub(crate) struct MetafieldValue {
    #[serde(rename = "type")]
    pub(crate) type_name: String,
    /// `None` if it is the text that the change shows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) value: Option<String>,
    /// Whether the record did not claim it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) foreign: bool,
}

impl MetafieldValue {
    pub(crate) fn text(&self) -> String {
        json!(self).to_string()
    }
}

/// Stands for the id that the file with this source digest is about to get.
pub(crate) fn pending_file(source: &str) -> Gid {
    Gid::new(PENDING_FILE, source)
}

/// The value with the ids that its pending files have got, if the record has them all.
pub(crate) fn with_files(mut value: String, files: &BTreeMap<String, Gid>) -> Option<String> {
    for (source, id) in files {
        value = value.replace(pending_file(source).as_str(), id.as_str());
    }
    (!value.contains(pending_file("").as_str())).then_some(value)
}

/// Stands for the id of the metaobject that is created with this handle.
pub(crate) fn pending_entry(handle: &str) -> Gid {
    Gid::new(PENDING_ENTRY, handle)
}

/// Whether a side of the change has a [`pending_entry`].
pub(crate) fn has_pending_entry(change: &Change) -> bool {
    let mut sides = change.undo.iter().flat_map(|undo| [&undo.old, &undo.new]).flatten();
    sides.any(|side| side.contains(pending_entry("").as_str()))
}

/// The value with the ids that its pending entries have got, if the shop has them all.
pub(crate) fn with_entries(value: &str, entries: Option<&Entries>) -> Option<String> {
    let resolve = |part: &str| match Gid::split(part) {
        Some((PENDING_ENTRY, handle)) => {
            Some(entries?.with_handle(handle)?.id()?.as_str().to_owned())
        }
        _ => Some(part.to_owned()),
    };
    Some(value.split('"').map(resolve).collect::<Option<Vec<_>>>()?.join("\""))
}

/// The change, with `mark` on its old side if that `applies`.
pub(crate) fn mark_old(mut change: Change, mark: &str, applies: bool) -> Change {
    if applies {
        let old = &mut change.undo.get_or_insert_default().old;
        *old = Some(old.take().map_or_else(|| mark.to_owned(), |old| format!("{old} {mark}")));
    }
    change
}

/// Whether the old side has `mark`, and whether the new one does.
pub(crate) fn marks(change: &Change, mark: &str) -> (bool, bool) {
    let has =
        |side: &Option<String>| side.iter().flat_map(|own| own.split(' ')).any(|own| own == mark);
    change.undo.as_ref().map_or((false, false), |undo| (has(&undo.old), has(&undo.new)))
}

pub(crate) fn stock(location: &Gid, last_sent: Option<i64>, quantity: i64) -> UndoData {
    let (old, new) = (last_sent.map(|own| own.to_string()), Some(quantity.to_string()));
    UndoData { at: format!("/{}", numbers([location])), old, new }
}

/// The figure that the record is to have as last sent, once a change of stock is made.
pub(crate) fn last_sent(change: &Change) -> Option<i64> {
    change.undo.as_ref()?.new.as_ref()?.parse().ok()
}

pub(crate) fn fixed_price(list: &PriceList, was_foreign: bool) -> UndoData {
    let at = format!("/{}/{}", numbers([&list.id]), list.currency);
    UndoData { at, old: was_foreign.then(|| FOREIGN.into()), new: None }
}

pub(crate) fn price_list(change: &Change) -> Option<PriceList> {
    let (number, currency) = change.undo.as_ref()?.at.split_once('/')?.1.split_once('/')?;
    Some(PriceList { id: ids("PriceList", number).pop()?, currency: currency.to_owned() })
}

pub(crate) fn set_variant(change: &mut Change, variant: &Gid) {
    change.undo.get_or_insert_default().at.insert_str(0, &numbers([variant]));
}

pub(crate) fn variant(change: &Change) -> Option<Gid> {
    ids("ProductVariant", change.undo.as_ref()?.at.split('/').next()?).pop()
}

pub(crate) fn location(change: &Change) -> Option<Gid> {
    ids("Location", change.undo.as_ref()?.at.split_once('/')?.1).pop()
}

/// One option's value in each variant, by the variant's number: a name, or an entry's id.
pub(crate) type OptionValues = BTreeMap<String, String>;

pub(crate) fn option_values(old: &OptionValues, new: &OptionValues) -> UndoData {
    as_json(old, new)
}

pub(crate) fn gallery(old: &[OwnMedia], new: &[OwnMedia]) -> UndoData {
    as_json(old, new)
}

/// The media on one side of [`gallery`].
pub(crate) fn media(side: &str) -> Option<Vec<OwnMedia>> {
    serde_json::from_str(side).ok()
}

fn as_json<T: Serialize>(old: T, new: T) -> UndoData {
    let [old, new] = [old, new].map(|side| Some(json!(side).to_string()));
    UndoData { old, new, ..UndoData::default() }
}

pub(crate) fn memberships(left: &[Gid], joined: &[Gid]) -> UndoData {
    let side = |ids: &[Gid]| Some(numbers(ids)).filter(|text| !text.is_empty());
    UndoData { old: side(left), new: side(joined), ..UndoData::default() }
}

/// The collections on one side of [`memberships`].
pub(crate) fn collections(side: Option<&str>) -> Vec<Gid> {
    ids("Collection", side.unwrap_or_default())
}

fn numbers<'a>(ids: impl IntoIterator<Item = &'a Gid>) -> String {
    Vec::from_iter(ids.into_iter().filter_map(|id| Some(id.shop_id()?.to_string()))).join(",")
}

fn ids(resource: &str, numbers: &str) -> Vec<Gid> {
    numbers.split(',').filter_map(gid::parse_id).map(|id| Gid::new(resource, id)).collect()
}
