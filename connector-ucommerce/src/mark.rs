//! The mark on a row whose `Guid` does not say which item it is: one that we took over, or whose
//! key has changed.
//!
//! This is a stored format. The mark ends the row's `CreatedBy`, which the back office leaves as it
//! is: `alice [shelfsync ba7816bf8f01cfea]`. Its digits are bytes 8–15 of the
//! [stamp](crate::stamp) that the item's key would give.

use connector_core::values::shorten;

use crate::sql::{AUTHOR, Row};

const OPENING: &str = "[shelfsync ";

/// What is kept of the creator's name, so that the mark fits in the column's 50 characters.
const CREATOR_LIMIT: usize = 21;

/// The digest of the key in the row's mark.
pub(crate) fn read(row: &Row) -> Option<u64> {
    let (_, digits) = row.text("CreatedBy").strip_suffix(']')?.rsplit_once(OPENING)?;
    u64::from_str_radix(digits, 16).ok()
}

/// The row's `CreatedBy`, with a mark for that digest in place of any earlier one.
pub(crate) fn created_by(row: &Row, digest: u64) -> String {
    let creator = row.text("CreatedBy").split(OPENING).next().unwrap_or_default().trim();
    format!("{} {OPENING}{digest:016x}]", shorten(creator, CREATOR_LIMIT)).trim().to_owned()
}

/// Whether we wrote the row last. That is all that shows a take-over by a release without marks.
pub(crate) fn is_last_written_by_us(row: &Row) -> bool {
    row.text("ModifiedBy") == AUTHOR
}
