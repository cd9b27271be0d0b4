//! Parses single values as people type them, and quotes them in messages.
//!
//! `connector_core::values` is built on these functions, so that a template and a shop always read
//! the same text as the same number, truth value or time.

use std::borrow::Cow;
use std::str::FromStr;

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};
use rust_decimal::Decimal;

/// In bytes. The decimal parser recurses on each digit, so a long number would exhaust the stack.
const LONGEST_NUMBER: usize = 100;

/// Why a text was refused. It continues the sentence "Price is "x", which …".
pub type Reason = Cow<'static, str>;

/// An exact number with a decimal point or a decimal comma, and perhaps grouped thousands.
///
/// A lone point is always a decimal point, since that is how the source writes its own numbers. A
/// lone comma before three digits, as in `1,234`, could be either and is refused.
pub fn decimal(text: &str) -> Result<Decimal, Reason> {
    let not_a_number = || Reason::from("is not a number; write it like 1234.5");
    let text = trim(text);
    if text.len() > LONGEST_NUMBER {
        return Err(not_a_number());
    }
    let (sign, digits) = match text.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    if digits.contains(['e', 'E']) {
        return Decimal::from_scientific(text).map_err(|_| not_a_number());
    }
    let mark = digits.rfind(['.', ',']).filter(|&at| !digits[..at].contains(&digits[at..=at]));
    let (whole, fraction) = mark.map_or((digits, ""), |at| (&digits[..at], &digits[at + 1..]));
    let groups: Vec<_> = whole.split([',', '.', ' ', '\u{a0}', '\u{202f}', '\'']).collect();
    let all_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let could_lead = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
    let well_grouped = match groups.as_slice() {
        [first, rest @ ..] if !rest.is_empty() => {
            could_lead(first) && rest.iter().all(|group| group.len() == 3)
        }
        _ => !(whole.is_empty() && fraction.is_empty()),
    };
    if !well_grouped || !all_digits(fraction) || !groups.iter().all(|group| all_digits(group)) {
        return Err(not_a_number());
    }
    let whole_digits = groups.concat();
    let by_comma = mark.is_some_and(|at| &digits[at..=at] == ",");
    if by_comma && groups.len() == 1 && fraction.len() == 3 && could_lead(whole) {
        return Err(Reason::from(format!(
            "is ambiguous; write {sign}{whole}{fraction} or {sign}{whole}.{fraction}"
        )));
    }
    let point = if fraction.is_empty() { "" } else { "." };
    Decimal::from_str(&format!("{sign}0{whole_digits}{point}{fraction}"))
        .map_err(|_| not_a_number())
}

/// `true`, `yes`, `on` or `1`, and their opposites, in any case.
pub fn boolean(text: &str) -> Result<bool, Reason> {
    match trim(text).to_ascii_lowercase().as_str() {
        "true" | "yes" | "y" | "on" | "1" => Ok(true),
        "false" | "no" | "n" | "off" | "0" => Ok(false),
        _ => Err(Reason::from("is neither true nor false")),
    }
}

/// An ISO 8601 date or time. One without an offset is taken to be in `zone`.
pub fn timestamp(text: &str, zone: &TimeZone) -> Result<Timestamp, Reason> {
    let text = text.trim();
    // A parser's error is dear to make, so a time with no offset is not tried as one that has it.
    let time = text.split_once(['T', 't', ' ']).map_or("", |(_, time)| time);
    let with_offset = time.contains(['Z', 'z', '+', '-']).then(|| text.parse().ok()).flatten();
    (with_offset.map_or_else(|| zone.to_timestamp(text.parse::<civil::DateTime>()?), Ok))
        .map_err(|_| Reason::from("is not a date; write it like 2026-12-31T09:30:00"))
}

/// At most `limit` UTF-16 units of `text`, ending in `…` if some were cut.
pub fn shorten(text: &str, limit: usize) -> Cow<'_, str> {
    if text.encode_utf16().count() <= limit {
        return text.into();
    }
    let mut units = 1;
    let fits = |c: &char| {
        units += c.len_utf16();
        units <= limit
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// A space of any width, also of none: text that is pasted from a web page brings them along.
pub fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

/// The text without the spaces around it, invisible ones too.
pub fn trim(text: &str) -> &str {
    text.trim_matches(is_blank)
}

/// The one of the `known` names that is most like `name`.
pub fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    let rated = known.map(|own| (strsim::jaro_winkler(&lower, &own.to_lowercase()), own));
    rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, own)| own)
}

/// A space and a sentence that gives the nearest of the `known` names, if there are any.
pub fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let nearest = nearest(name, known);
    nearest.map(|known| format!(" The nearest known name is {known}.")).unwrap_or_default()
}

/// Whether XML 1.0 has any way to write the character.
pub fn is_xml_char(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}
