//! Handles, as Shopify stores and compares them.

use connector_core::{Clue, MatchBy};

/// A handle as Shopify stores it: lower case, with one hyphen for each run of punctuation.
pub(crate) fn normalise(text: &str) -> String {
    let lower = text.to_lowercase();
    let words = lower.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-")
}

/// Whether the shop's handle is what it has made of the one that we would send.
pub(crate) fn is_same(stored: &str, sent: &str) -> bool {
    stored == sent
}

/// What an item with this handle is recognised by, on either side.
pub(crate) fn clue(text: &str) -> Option<Clue> {
    Clue::new(MatchBy::Handle, &normalise(text))
}
