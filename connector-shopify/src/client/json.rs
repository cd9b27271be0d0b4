//! Parses Shopify's JSON within a bound on memory.
//!
//! A parsed value takes up to a few hundred bytes however short its text is, so a limit on bytes is
//! not enough. Values are counted before any is built.

use connector_core::http::Effect;
use connector_core::{Error, Result};
use serde::de::DeserializeOwned;

/// The most bytes in a reply or a line of an export. Some twenty replies can be in memory at once.
pub(crate) const MOST_BYTES: usize = 32 << 20;
/// Enough for a page of 250 variants that are each stocked at 250 locations.
const MOST_VALUES: usize = 500_000;
/// A text holds no more values than bytes, so this many bytes are let through uncounted.
const UNCOUNTED_BYTES: usize = 50_000;

/// What may still be read of one reply, or of one product's lines in an export.
pub(crate) struct Allowance {
    bytes: usize,
    values: usize,
    uncounted: usize,
}

impl Allowance {
    pub(crate) fn new() -> Self {
        Self { bytes: MOST_BYTES, values: MOST_VALUES, uncounted: UNCOUNTED_BYTES }
    }

    /// Call it before that many bytes are read.
    pub(crate) fn take_bytes(&mut self, count: usize, effect: Effect) -> Result<()> {
        self.bytes = self.bytes.checked_sub(count).ok_or_else(|| {
            effect.unanswered(format!("Shopify sent more than {} MB at once.", MOST_BYTES >> 20))
        })?;
        Ok(())
    }

    /// Call it before `text` is parsed.
    pub(crate) fn take_values(&mut self, text: &[u8], effect: Effect) -> Result<()> {
        if let Some(left) = self.uncounted.checked_sub(text.len()) {
            self.uncounted = left;
            return Ok(());
        }
        self.values = self.values.checked_sub(count_values(text)).ok_or_else(|| {
            effect.unanswered(format!("Shopify sent more than {MOST_VALUES} values at once."))
        })?;
        Ok(())
    }
}

/// Reads one reply, one line of an export, or one metafield's value.
pub(crate) fn parse<T: DeserializeOwned>(text: &[u8], effect: Effect) -> Result<T> {
    if text.len() > MOST_VALUES {
        Allowance::new().take_values(text, effect)?;
    }
    // Checking the whole text once is faster than the parser's check of each string.
    let text = str::from_utf8(text).map_err(|error| super::unreadable(effect).caused_by(error))?;
    serde_json::from_str(text).map_err(|error| malformed(&error, effect))
}

/// The error for JSON of the wrong shape. Its cause leaves out what the parser quotes, which may
/// be a signed address.
pub(crate) fn malformed(error: &serde_json::Error, effect: Effect) -> Error {
    let mut cause = error.to_string();
    if let Some((first, last)) = cause.find('"').zip(cause.rfind('"')) {
        cause.replace_range(first..=last, "…");
    }
    super::unreadable(effect).caused_by(cause)
}

/// Every value inside another follows a comma or an opening bracket.
fn count_values(text: &[u8]) -> usize {
    let (mut count, mut in_string, mut bytes) = (0, false, text.iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' if in_string => _ = bytes.next(),
            b'"' => in_string = !in_string,
            b',' | b'[' | b'{' if !in_string => count += 1,
            _ => {}
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use std::error::Error as _;

    use super::*;

    #[test]
    fn punctuation_in_a_string_is_no_value() {
        assert_eq!(count_values(br#"{"a":"[\",{\\","b":[1,2]}"#), 4);
    }

    #[test]
    fn a_cause_names_the_fault_and_quotes_no_text() {
        let error = parse::<u8>(br#""https://store.example/?signature=x""#, Effect::Read);
        let cause = error.unwrap_err().source().unwrap().to_string();
        assert!(cause.contains("expected u8") && !cause.contains("signature"), "{cause}");
    }
}
