//! A source's texts that lack a translation, as XLIFF 2.0.

/// The languages of a translation, as the operator has named them: by code or by culture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LanguagePair {
    /// The language to translate from. `None` stands for the channel's first other one.
    pub source: Option<String>,
    /// The language that is lacking.
    pub target: String,
}

impl LanguagePair {
    /// From `source` into `target`.
    pub fn new(source: Option<String>, target: String) -> Self {
        Self { source, target }
    }
}

/// A part of an XLIFF 2.0 document with one `file`. The source has made all its ids.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Untranslated {
    /// The start tags of `xliff` and `file`.
    pub opening: String,
    /// The document's `srcLang`.
    pub source_language: String,
    /// The document's `trgLang`.
    pub target_language: String,
    /// The id and the whole markup of each `unit` that lacks its translation.
    pub units: Vec<(String, String)>,
    /// How many units are left out because they have theirs.
    pub translated: usize,
}
