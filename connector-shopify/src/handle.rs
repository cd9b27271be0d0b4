//! Handles, as Shopify stores and compares them.
//!
//! Shopify folds some Latin accents and keeps others, and does not say which. So we send them all,
//! and compare handles with none.

use any_ascii::any_ascii_char;
use connector_core::{Clue, MatchBy, values};
use icu_normalizer::ComposingNormalizerBorrowed;
use icu_properties::props::{
    DefaultIgnorableCodePoint, GeneralCategory, GeneralCategoryGroup, QuotationMark, Script,
};
use icu_properties::{CodePointMapData, CodePointSetData};

/// The handle that the source's text stands for.
#[derive(Clone, Debug)]
pub(crate) struct Handle {
    sent: String,
    /// What version 0.1 sent for the same text. Shops still have it as an address.
    earlier: String,
}

impl Handle {
    pub(crate) fn new(text: &str) -> Self {
        let spaced = text.to_lowercase().replace(|c| !is_word_character(c), " ");
        Self { sent: normalise(text), earlier: hyphenate(&spaced) }
    }

    /// What we send.
    pub(crate) fn as_str(&self) -> &str {
        &self.sent
    }

    /// What the item is recognised by: the handle as we send it, and as version 0.1 did.
    pub(crate) fn clues(&self) -> impl Iterator<Item = Clue> + use<> {
        let (own, earlier) = (clue(&self.sent), clue(&self.earlier));
        let earlier = earlier.filter(|earlier| Some(earlier) != own.as_ref());
        own.into_iter().chain(earlier)
    }

    /// Whether the shop's handle was made of the same text, and so must not be rewritten.
    pub(crate) fn is_kept_as(&self, stored: &str) -> bool {
        is_same(stored, &self.sent) || is_same(stored, &self.earlier)
    }

    /// Whether, as a translation of `main`, it only spells the same words.
    pub(crate) fn repeats(&self, main: &Self) -> bool {
        self.earlier == main.earlier
    }
}

/// A handle as we send it: in lower case, without quotes and brackets, and with one hyphen for each
/// run of other punctuation.
pub(crate) fn normalise(text: &str) -> String {
    let mut spaced = String::new();
    for c in ComposingNormalizerBorrowed::new_nfc().normalize(&text.to_lowercase()).chars() {
        if !is_dropped(c) {
            let continues_word = is_mark(c) && spaced.ends_with(|last| last != ' ');
            spaced.push(if is_word_character(c) || continues_word { c } else { ' ' });
        }
    }
    hyphenate(&spaced)
}

/// Whether the shop's handle is what it has made of the one that we would send.
pub(crate) fn is_same(stored: &str, sent: &str) -> bool {
    stored == sent || fold(stored) == fold(sent)
}

/// What an item with this handle is recognised by, on either side.
pub(crate) fn clue(text: &str) -> Option<Clue> {
    Clue::new(MatchBy::Handle, &fold(&normalise(text)))
}

/// The handle with its Latin letters in plain ASCII. In other scripts a mark makes another word.
fn fold(handle: &str) -> String {
    let mut folded = String::new();
    for c in handle.chars() {
        let is_latin = CodePointMapData::<Script>::new().get(c) == Script::Latin;
        let plain = any_ascii_char(c);
        if is_latin && plain.contains(char::is_alphabetic) {
            folded.extend(plain.matches(char::is_alphabetic).map(str::to_lowercase));
        } else if !(is_mark(c) && folded.ends_with(|last: char| last.is_ascii_alphabetic())) {
            folded.push(c);
        }
    }
    folded
}

fn hyphenate(spaced: &str) -> String {
    Vec::from_iter(spaced.split_whitespace()).join("-")
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_mark(c: char) -> bool {
    GeneralCategoryGroup::Mark.contains(CodePointMapData::<GeneralCategory>::new().get(c))
}

/// Whether it vanishes without ending a word: a quote, a bracket, or an invisible joiner.
fn is_dropped(c: char) -> bool {
    use GeneralCategory::{ClosePunctuation, OpenPunctuation};
    matches!(CodePointMapData::<GeneralCategory>::new().get(c), OpenPunctuation | ClosePunctuation)
        || CodePointSetData::new::<QuotationMark>().contains(c)
        || CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c) && !values::is_blank(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_latin_letters_are_folded() {
        for (a, b) in
            [("Straße", "strasse"), ("İzmir", "izmir"), ("Łódź", "lodz"), ("nhẫn", "nhan")]
        {
            assert_eq!(clue(a), clue(b));
        }
        for (a, b) in [("がき", "かき"), ("чай", "chai"), ("कुर्ता", "कुरता"), ("a-1-2", "a-12")]
        {
            assert_ne!(clue(a), clue(b));
        }
    }

    #[test]
    fn a_joiner_does_not_split_its_word() {
        assert_eq!(normalise("کفش\u{200c}ها, sum\u{ad}mer"), "کفشها-summer");
    }
}
