//! The mark on a row whose `Guid` does not say which item it is: one that we took over, or whose
//! key has changed.
//!
//! This is a stored format. The mark ends the row's `CreatedBy`, which the back office leaves as it
//! is: `alice [shelfsync ba78ba7816bf8f01cfea]`. Its digits are bytes 2–3 and 8–15 of the
//! [stamp](crate::stamp) that the item's key would give.

use connector_core::values::shorten;

use crate::sql::{AUTHOR, Row};

const OPENING: &str = "[shelfsync ";

/// What is kept of the creator's name, so that the mark fits in the column's 50 characters.
const CREATOR_LIMIT: usize = 17;

/// The digests of a channel's name and of a key.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub(crate) channel: u16,
    pub(crate) key: u64,
}

pub(crate) fn read(row: &Row) -> Option<Mark> {
    let (_, digits) = row.text("CreatedBy").strip_suffix(']')?.rsplit_once(OPENING)?;
    let (channel, key) = digits.split_at_checked(4)?;
    let (channel, key) = (u16::from_str_radix(channel, 16), u64::from_str_radix(key, 16));
    Some(Mark { channel: channel.ok()?, key: key.ok()? })
}

/// The row's `CreatedBy`, with that mark in place of any earlier one.
pub(crate) fn created_by(row: &Row, Mark { channel, key }: Mark) -> String {
    let creator = row.text("CreatedBy").split(OPENING).next().unwrap_or_default().trim();
    let creator = shorten(creator, CREATOR_LIMIT);
    format!("{creator} {OPENING}{channel:04x}{key:016x}]").trim().to_owned()
}

/// Whether we wrote the row last. That is all that shows a take-over by a release without marks.
pub(crate) fn is_last_written_by_us(row: &Row) -> bool {
    row.text("ModifiedBy") == AUTHOR
}
