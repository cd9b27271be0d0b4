//! Writes numbers and dates by culture, with the patterns of .NET.

mod culture;
mod date;
mod number;

use std::str::Chars;

pub(super) use self::culture::Culture;
pub(super) use self::date::{Moment, date};
pub(super) use self::number::number;

/// The text that `\` or a quotation mark introduces in a pattern, or `None` for another character.
fn quoted(first: char, rest: &mut Chars<'_>) -> Option<String> {
    match first {
        '\\' => Some(rest.take(1).collect()),
        '\'' | '"' => Some(rest.take_while(|c| *c != first).collect()),
        _ => None,
    }
}
