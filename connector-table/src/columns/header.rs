//! Tells the header and a row of totals from the rows around them.

use std::collections::HashSet;

use icu_normalizer::ComposingNormalizerBorrowed;

use super::{Layout, export, shopify};
use crate::sheet::Row;
use crate::{Error, Options};

/// What spreadsheets and people call a sum, folded.
const TOTALS: &[&str] = &[
    "total",
    "totals",
    "grandtotal",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "ergebnis",
    "ialt",
    "totalt",
    "summa",
    "totaal",
    "totale",
    "totalgeneral",
    "totalgénéral",
    "razem",
    "итого",
    "合計",
    "合计",
    "총계",
    "합계",
];

/// With single spaces, composed accents, and ASCII for the full-width forms of East Asian keyboards.
pub(crate) fn tidy(written: &str) -> String {
    let spaced = Vec::from_iter(written.split_whitespace()).join(" ");
    match spaced.is_ascii() {
        true => spaced,
        false => ComposingNormalizerBorrowed::new_nfkc().normalize(&spaced).into_owned(),
    }
}

/// Just the letters and digits, in lower case.
pub(crate) fn fold(heading: &str) -> String {
    tidy(heading).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Splits `Title (da-DK)` into the name and the culture, which gets its usual case.
pub(super) fn split_culture(heading: &str) -> Option<(&str, String)> {
    let (name, tag) = heading.strip_suffix(')')?.rsplit_once('(')?;
    let mut parts = tag.trim().split(['-', '_']);
    let language = parts.next().filter(|own| own.bytes().all(|byte| byte.is_ascii_alphabetic()))?;
    let mut culture = language.to_ascii_lowercase();
    for part in parts {
        let is_plain = part.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let capitals = match part.len() {
            2 | 3 if is_plain => part.len(),
            4 if is_plain => 1,
            _ => return None,
        };
        let (start, rest) = part.split_at(capitals);
        culture = format!("{culture}-{}{}", start.to_ascii_uppercase(), rest.to_ascii_lowercase());
    }
    let is_language = language.len() == 2 || (language.len() == 3 && culture.len() > 3);
    is_language.then(|| (name.trim_end(), culture))
}

/// Whether the text is a word for "total", such as `Total:` or `Sum total`.
pub(crate) fn is_total_word(label: &str) -> bool {
    let words = label.split([':', '(']).next().unwrap_or_default();
    let is_listed = |word: &str| TOTALS.contains(&fold(word).as_str());
    label.len() < 60
        && !words.contains(['-', '_'])
        && (is_listed(words)
            || words.split_once(' ').is_some_and(|(a, b)| is_listed(a) && is_listed(b)))
}

/// Whether all cells but the one at `label` are blank, figures or formulas.
pub(crate) fn only_has_figures(row: &Row<'_>, label: usize) -> bool {
    let others = (0..row.cells.len()).filter(|at| *at != label);
    let mut texts = others.map(|at| row.cell(at).trimmed());
    texts.all(|text| text.starts_with('=') || !text.contains(char::is_alphabetic))
}

/// Whether the row's key is a word for "total". A row without a key needs such a word first, and
/// otherwise only figures.
pub(crate) fn is_total(row: &Row<'_>, key: Option<usize>) -> bool {
    if !row.cell(key).is_blank() {
        return is_total_word(row.cell(key).trimmed());
    }
    let label = row.cells.iter().position(|cell| !cell.is_blank());
    label.is_some_and(|at| is_total_word(row.cell(at).trimmed()) && only_has_figures(row, at))
}

/// Knows which headings to expect.
pub(crate) struct HeaderFinder {
    /// As the options spell it.
    key: Option<String>,
    /// The folded headings of the table of columns.
    custom: HashSet<String>,
}

impl HeaderFinder {
    pub(crate) fn new(options: &Options) -> Self {
        let custom = options.columns.keys().map(|heading| fold(heading)).collect();
        Self { key: options.key.clone(), custom }
    }

    pub(super) fn layout(&self, headings: &[String]) -> Layout {
        match self.custom.is_empty() {
            false => Layout::Custom,
            true if export::is_header(headings) => Layout::Export,
            true => Layout::Shopify,
        }
    }

    /// Whether a folded heading is the key's.
    pub(crate) fn is_key(&self, name: &str) -> bool {
        self.key.as_deref().map_or(shopify::is_key(name), |key| fold(key) == name)
    }

    /// How many of the cells are known headings; 0 if the key's is not among them.
    pub(crate) fn score(&self, cells: &[String]) -> usize {
        let layout = self.layout(cells);
        let folded = Vec::from_iter(cells.iter().map(|cell| fold(cell)));
        let is_key = |name: &String| self.is_key(name);
        let is_known = |name: &&String| match layout {
            Layout::Custom => self.custom.contains(*name),
            _ => shopify::is_known(name),
        };
        match layout {
            Layout::Export => cells.len(),
            _ if !folded.iter().any(is_key) => 0,
            _ => 1 + folded.iter().filter(|name| !is_key(name)).filter(is_known).count(),
        }
    }

    /// Keeps the first of the rows with the most filled cells, as a guess at an unknown header.
    pub(crate) fn keep_widest(widest: &mut Vec<String>, cells: Vec<String>) {
        let filled =
            Vec::from_iter(cells.iter().map(|cell| tidy(cell)).filter(|own| !own.is_empty()));
        if filled.len() > widest.len() {
            *widest = filled;
        }
    }

    pub(crate) fn not_found(&self, headings: Vec<String>) -> Error {
        Error::NoHeader { key: self.key.clone().unwrap_or_else(|| "Handle".to_owned()), headings }
    }
}
