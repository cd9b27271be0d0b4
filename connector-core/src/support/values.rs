//! Reads values as people type them, and refuses those that could mean two things.
//!
//! The parsers that templates need too are implemented in [`connector_template::scalar`].

mod adjustments;

use std::borrow::Cow;

use connector_template::scalar;
pub(crate) use connector_template::scalar::trim;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use rust_decimal::Decimal;

pub use adjustments::{Adjustments, price, round};

use crate::Error;

/// Why a text was refused: the end of a sentence that begins with the field and its value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(Cow<'static, str>);

impl Invalid {
    /// `reason` continues "Price is "x", which …", and should end with the remedy.
    pub fn new(reason: impl Into<Cow<'static, str>>) -> Self {
        Self(reason.into())
    }

    /// The whole sentence.
    pub fn explain(&self, field: &str, value: &str) -> String {
        format!("{field} is \"{}\", which {}.", shorten(value, 60), self.0)
    }

    /// The error that fails the item.
    pub fn in_field(&self, field: &str, value: &str) -> Error {
        Error::item(self.explain(field, value))
    }
}

/// At most `limit` UTF-16 units of `text`, ending in `…` if some were cut.
pub fn shorten(text: &str, limit: usize) -> Cow<'_, str> {
    scalar::shorten(text, limit)
}

/// Whether `name` is `pattern`, ignoring case. A final `*` in the pattern stands for any ending.
pub fn matches(pattern: &str, name: &str) -> bool {
    match pattern.strip_suffix('*') {
        Some(prefix) => strip_prefix(name, prefix).is_some(),
        None => pattern.eq_ignore_ascii_case(name),
    }
}

/// What follows `prefix`, ignoring case.
pub fn strip_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// The one of the `known` names that is most like `name`.
pub fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    scalar::nearest(name, known)
}

/// Whether a mapping name is `Image`, `Images`, `ImageUrl`, `Image2` or the like.
pub fn is_image_name(name: &str) -> bool {
    let rest = strip_prefix(name, "Image").map(str::to_lowercase);
    let rest = rest.as_deref().map(|rest| rest.trim_end_matches(|c: char| c.is_ascii_digit()));
    matches!(rest, Some("" | "s" | "url" | "urls" | "src"))
}

/// Whether two language tags can stand for each other: `da` and `da-DK`, not `pt-PT` and `pt-BR`.
pub fn is_akin(a: &str, b: &str) -> bool {
    let is_language_of = |language: &str, culture: &str| {
        culture.split(['-', '_']).next().is_some_and(|own| own.eq_ignore_ascii_case(language))
    };
    a.eq_ignore_ascii_case(b) || is_language_of(a, b) || is_language_of(b, a)
}

/// The candidate whose culture is `tag`, or else the first whose culture [is akin](is_akin) to it.
pub fn closest_culture<'a, T>(
    candidates: impl Iterator<Item = T> + Clone,
    culture_of: impl Fn(&T) -> Option<&'a str>,
    tag: &str,
) -> Option<T> {
    let find = |test: fn(&str, &str) -> bool| {
        candidates.clone().find(|own| culture_of(own).is_some_and(|culture| test(culture, tag)))
    };
    find(str::eq_ignore_ascii_case).or_else(|| find(is_akin))
}

/// A space of any width, also of none: text that is pasted from a web page brings them along.
pub fn is_blank(character: char) -> bool {
    scalar::is_blank(character)
}

/// `true`, `yes`, `on` or `1`, and their opposites, in any case.
pub fn boolean(text: &str) -> Result<bool, Invalid> {
    scalar::boolean(text).map_err(Invalid)
}

/// The entries of a list that is separated by commas, semicolons or line breaks.
pub fn list(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ';', '\n']).map(trim).filter(|entry| !entry.is_empty())
}

/// One of `choices`, ignoring case, spaces, `_` and `-`.
pub fn choice<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, Invalid> {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars()
            .filter(|c| !is_blank(*c) && !matches!(c, '_' | '-'))
            .flat_map(char::to_lowercase)
    }
    let found = choices.iter().find(|(name, _)| letters(name).eq(letters(text)));
    found.map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        Invalid::new(format!("is not one of {}", names.join(", ")))
    })
}

/// An exact number with a decimal point or a decimal comma, and perhaps grouped thousands.
///
/// A lone point is always a decimal point, since that is how the source writes its own numbers. A
/// lone comma before three digits, as in `1,234`, could be either and is refused.
pub fn decimal(text: &str) -> Result<Decimal, Invalid> {
    scalar::decimal(text).map_err(Invalid)
}

/// A whole number, which may be written `3.0`.
pub fn integer(text: &str) -> Result<i64, Invalid> {
    let whole = |number: Decimal| match i64::try_from(number) {
        Err(_) => Err(Invalid::new("is too large; use at most 18 digits")),
        Ok(whole) if number.is_integer() => Ok(whole),
        Ok(_) => {
            let [below, above] = [number.floor(), number.ceil()].map(|own| own.normalize());
            Err(Invalid::new(format!("is not a whole number; write {below} or {above}")))
        }
    };
    whole(Adjustments::default().number(text, |number| whole(number).map(Decimal::from))?)
}

/// An ISO 8601 date or time. One without an offset is taken to be in `zone`.
pub fn timestamp(text: &str, zone: &TimeZone) -> Result<Timestamp, Invalid> {
    scalar::timestamp(text, zone).map_err(Invalid)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for (text, expected) in [
            ("2,4", "2.4"),
            (" 24.90 ", "24.90"),
            ("1.234", "1.234"),
            ("0,125", "0.125"),
            ("1234,567", "1234.567"),
            ("1.234,50", "1234.50"),
            ("1,234.50", "1234.50"),
            ("1 234,5", "1234.5"),
            ("1,234,567", "1234567"),
            ("-2", "-2"),
            (".5", "0.5"),
            ("1E-05", "0.00001"),
        ] {
            assert_eq!(decimal(text).unwrap().to_string(), expected, "{text}");
        }
    }

    #[test]
    fn doubtful_numbers_are_refused() {
        for text in ["", "-", ".", "1,234", "12,34,56", "1.2.3", "$5", "5 kg", "1 2", "1_0", "٣"] {
            assert!(decimal(text).is_err(), "{text}");
        }
        assert_eq!(
            decimal("1,234").unwrap_err().explain("Price", "1,234"),
            "Price is \"1,234\", which is ambiguous; write 1234 or 1.234."
        );
        assert!(integer("2.5").is_err());
        assert_eq!(integer("3.0"), Ok(3));
    }

    #[test]
    fn an_endless_number_is_refused() {
        let zeros = "0".repeat(1_000_000);
        for text in [format!("{zeros}1"), format!("0.{zeros}1"), format!("{zeros}1e2")] {
            assert!(decimal(&text).is_err());
        }
        assert_eq!(integer(&format!(" {}7 ", &zeros[..99])), Ok(7));
    }

    #[test]
    fn a_time_without_an_offset_is_in_the_given_zone() {
        let zone = TimeZone::fixed(jiff::tz::offset(2));
        let read = |text| timestamp(text, &zone).unwrap().to_string();
        assert_eq!(read("2025-03-01T08:15:30.25"), "2025-03-01T06:15:30.25Z");
        assert_eq!(read("2025-03-01T08:15:30Z"), "2025-03-01T08:15:30Z");
        assert_eq!(read("2025-03-01"), "2025-02-28T22:00:00Z");
    }

    #[test]
    fn shortening_counts_utf16_units_and_keeps_characters_whole() {
        assert_eq!(shorten("abc", 3), "abc");
        assert_eq!(shorten("🍵🍵🍵", 4), "🍵…");
    }
}
