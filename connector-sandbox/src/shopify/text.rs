//! How Shopify normalises and prints values.

use icu_normalizer::ComposingNormalizerBorrowed;
use icu_properties::CodePointMapData;
use icu_properties::props::GeneralCategory;
use jiff::Timestamp;
use rust_decimal::{Decimal, RoundingStrategy};
use sha2::{Digest, Sha256};

/// Drops quotes and brackets, folds the letters of Europe's Latin alphabets, and joins the words
/// with hyphens. Other letters stay, Vietnamese ones too, and so do their combining marks.
pub(super) fn handle(text: &str) -> String {
    use GeneralCategory::*;
    let mut spaced = String::new();
    for c in ComposingNormalizerBorrowed::new_nfc().normalize(&text.to_lowercase()).chars() {
        match (c, CodePointMapData::<GeneralCategory>::new().get(c)) {
            ('\'' | '"', _)
            | (_, OpenPunctuation | ClosePunctuation | InitialPunctuation | FinalPunctuation) => {}
            ('ß'..='ſ', LowercaseLetter) => {
                spaced.extend(any_ascii::any_ascii_char(c).matches(char::is_alphabetic));
            }
            (_, NonspacingMark | SpacingMark) if spaced.ends_with(|last| last != ' ') => {
                spaced.push(c);
            }
            _ if c.is_alphanumeric() || c == '_' => spaced.push(c),
            _ => spaced.push(' '),
        }
    }
    Vec::from_iter(spaced.split_whitespace()).join("-")
}

/// The handles that Shopify tries in turn: `base`, and then that with its final number raised.
pub(super) fn numbered_handles(base: &str) -> impl Iterator<Item = String> {
    let numbered = base.rsplit_once('-').and_then(|(stem, n)| Some((stem, n.parse::<u32>().ok()?)));
    let (stem, last) = numbered.unwrap_or((base, 0));
    let raised = (u64::from(last) + 1..).map(move |number| format!("{stem}-{number}"));
    std::iter::once(base.to_owned()).chain(raised)
}

/// A handle as a name: `dark-oak` gives `Dark Oak`.
pub(super) fn title_case(handle: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        String::from_iter(letters.next().into_iter().flat_map(char::to_uppercase).chain(letters))
    };
    Vec::from_iter(handle.split(['-', '_']).map(capitalised)).join(" ")
}

/// Splits at commas, trims, drops repeats whatever their case, and sorts.
pub(super) fn tags<'a>(sent: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut tags = std::collections::BTreeMap::new();
    for tag in sent.flat_map(|tag| tag.split(',')).map(str::trim).filter(|tag| !tag.is_empty()) {
        tags.entry(tag.to_lowercase()).or_insert_with(|| tag.to_owned());
    }
    tags.into_values().collect()
}

/// The `Money` scalar: always two decimals.
pub(super) fn money(amount: Decimal) -> String {
    format!("{:.2}", cents(amount))
}

pub(super) fn cents(amount: Decimal) -> Decimal {
    amount.round_dp_with_strategy(2, RoundingStrategy::MidpointAwayFromZero)
}

/// The `Decimal` scalar: no trailing zeros, but at least one decimal.
pub(super) fn decimal(number: Decimal) -> String {
    let number = number.normalize();
    if number.scale() == 0 { format!("{number}.0") } else { number.to_string() }
}

/// Reads a JSON number, or a string of plain digits.
pub(super) fn parse_decimal(value: &serde_json::Value) -> Option<Decimal> {
    match value {
        serde_json::Value::String(text) if !text.contains('_') => text.parse().ok(),
        serde_json::Value::Number(number) => number.to_string().parse().ok(),
        _ => None,
    }
}

/// Reads an ISO 8601 date or time; without an offset it is in UTC.
pub(super) fn parse_time(text: &str) -> Option<Timestamp> {
    text.parse().ok().or_else(|| jiff::tz::Offset::UTC.to_timestamp(text.parse().ok()?).ok())
}

pub(super) fn time(at: Timestamp) -> String {
    format!("{at:.0}")
}

pub(super) fn without_markup(html: &str) -> String {
    let text: Vec<_> = html
        .split('<')
        .enumerate()
        .map(|(index, part)| {
            part.split_once('>').filter(|_| index > 0).map_or(part, |(_, after)| after)
        })
        .collect();
    let text = Vec::from_iter(text.concat().split_whitespace()).join(" ");
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"").replace("&amp;", "&")
}

pub(super) fn digest(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

pub(super) fn random_hex() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}

/// The part of a file name after its last dot, in lower case.
pub(super) fn extension(name: &str) -> String {
    name.rsplit_once('.').map(|(_, extension)| extension.to_lowercase()).unwrap_or_default()
}

pub(super) fn mime_type(name: &str) -> String {
    match extension(name).as_str() {
        "jpg" | "jpeg" => "image/jpeg".into(),
        kind @ ("png" | "gif" | "webp" | "heic") => format!("image/{kind}"),
        kind @ ("mp4" | "webm") => format!("video/{kind}"),
        "mov" => "video/quicktime".into(),
        "glb" => "model/gltf-binary".into(),
        "usdz" => "model/vnd.usdz+zip".into(),
        "pdf" => "application/pdf".into(),
        "txt" => "text/plain".into(),
        _ => "application/octet-stream".into(),
    }
}
