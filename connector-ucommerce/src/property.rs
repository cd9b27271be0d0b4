//! The fields of definitions, and the text that Ucommerce stores for each type of value.

use connector_core::values::{self, Invalid};
use jiff::civil;
use jiff::tz::TimeZone;
use uuid::Uuid;

use crate::EnumStorage;
use crate::setup::fold;
use crate::sql::{Id, Row};

/// A field of a definition.
pub(crate) struct Property {
    pub(crate) id: Id,
    pub(crate) is_multilingual: bool,
    pub(crate) data_type: DataType,
}

#[derive(Clone)]
pub(crate) enum DataType {
    Text,
    /// Its editor is a site's own. It is stored as text.
    Unknown,
    Number,
    Boolean,
    Date,
    DateTime,
    Choice {
        choices: Vec<(String, Uuid)>,
        takes_several: bool,
    },
    /// Ids of media or content.
    Ids,
}

impl DataType {
    /// The type that has this editor and these choices.
    pub(crate) fn new<'a>(editor: &str, choices: impl Iterator<Item = &'a Row>) -> Self {
        let choices = Vec::from_iter(choices.map(|own| (own.text("Value").to_owned(), own.guid())));
        let has_choices = !choices.is_empty();
        let choice = |takes_several| Self::Choice { choices, takes_several };
        match fold(editor).as_str() {
            "shorttext" | "longtext" | "richtext" => Self::Text,
            "number" => Self::Number,
            "boolean" => Self::Boolean,
            "date" | "datepicker" => Self::Date,
            "datetime" | "datetimepicker" => Self::DateTime,
            "enum" => choice(false),
            "enummultiselect" => choice(true),
            "media"
            | "content"
            | "imagepicker"
            | "contentpicker"
            | "imagepickermultiselect"
            | "contentpickermultiselect" => Self::Ids,
            "" if has_choices => choice(true),
            _ => Self::Unknown,
        }
    }

    /// The stored form of one value or more.
    pub(crate) fn encode(&self, texts: &[&str], storage: EnumStorage) -> Result<String, Invalid> {
        match (self, texts) {
            (Self::Text | Self::Unknown, _) => Ok(texts.join(", ")),
            (Self::Ids, _) => Ok(texts.join("|")),
            (Self::Choice { choices, takes_several }, _) if *takes_several || texts.len() == 1 => {
                let chosen = texts.iter().map(|text| choose(choices, text, storage));
                Ok(chosen.collect::<Result<Vec<_>, _>>()?.join("|"))
            }
            (Self::Number, [text]) => {
                Ok(values::decimal(text)?.round_dp(20).normalize().to_string())
            }
            (Self::Boolean, [text]) => {
                Ok(if values::boolean(text)? { "True" } else { "False" }.to_owned())
            }
            (Self::Date, [text]) => Ok(time(text)?.date().to_string()),
            (Self::DateTime, [text]) => Ok(time(text)?.strftime("%Y-%m-%dT%H:%M:%S").to_string()),
            _ => Err(Invalid::new("has several values; keep one")),
        }
    }

    /// Whether a stored text is that value, or is empty where there is none.
    pub(crate) fn holds(&self, stored: &str, value: Option<&str>) -> bool {
        value.map_or(stored.is_empty(), |value| self.is_same(stored, value))
    }

    /// Whether Ucommerce reads the two stored texts as the same value.
    pub(crate) fn is_same(&self, stored: &str, desired: &str) -> bool {
        match self {
            Self::Number => {
                stored.parse::<rust_decimal::Decimal>().is_ok_and(|own| desired.parse() == Ok(own))
            }
            Self::Boolean | Self::Choice { .. } => stored.eq_ignore_ascii_case(desired),
            _ => stored == desired,
        }
    }

    /// A stored text as a plan shows it.
    pub(crate) fn shown(&self, stored: &str) -> String {
        let Self::Choice { choices, .. } = self else { return stored.to_owned() };
        let name = |part| {
            let choice = choices.iter().find(|(_, guid)| Uuid::try_parse(part) == Ok(*guid));
            choice.map_or(part, |(value, _)| value.as_str())
        };
        stored.split('|').map(name).collect::<Vec<_>>().join("|")
    }
}

fn choose(choices: &[(String, Uuid)], text: &str, storage: EnumStorage) -> Result<String, Invalid> {
    match (choices.iter().find(|(value, _)| fold(value) == fold(text)), storage) {
        (Some((_, guid)), EnumStorage::Guid) => Ok(guid.to_string()),
        (Some((value, _)), _) => Ok(value.clone()),
        (None, _) => {
            let names: Vec<_> = choices.iter().map(|(value, _)| value.as_str()).collect();
            Err(Invalid::new(format!("is not one of {}", names.join(", "))))
        }
    }
}

/// The date and time as they are written, whatever the offset.
fn time(text: &str) -> Result<civil::DateTime, Invalid> {
    text.parse()
        .or_else(|_| Ok(TimeZone::UTC.to_datetime(values::timestamp(text, &TimeZone::UTC)?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_type_has_its_stored_form_and_refuses_what_it_cannot_hold() {
        let choices =
            || vec![("Red".to_owned(), Uuid::from_u128(1)), ("Blue".to_owned(), Uuid::nil())];
        let choice = |takes_several| DataType::Choice { choices: choices(), takes_several };
        let rows: [(DataType, &[&str], Option<&str>); 15] = [
            (DataType::Text, &["a", "b"], Some("a, b")),
            (DataType::Ids, &["1", "2"], Some("1|2")),
            (DataType::Number, &["1.234,50"], Some("1234.5")),
            (DataType::Number, &["1E-05"], Some("0.00001")),
            (DataType::Number, &["5 kg"], None),
            (DataType::Number, &["1", "2"], None),
            (DataType::Boolean, &["yes"], Some("True")),
            (DataType::Boolean, &["perhaps"], None),
            (DataType::Date, &["2026-03-01T00:30:00+02:00"], Some("2026-03-01")),
            (DataType::DateTime, &["2026-03-01T08:15:30.5Z"], Some("2026-03-01T08:15:30")),
            (DataType::Date, &["1/3/26"], None),
            (choice(false), &["red"], Some("Red")),
            (choice(false), &["Red", "Blue"], None),
            (choice(true), &["Red", "Blue"], Some("Red|Blue")),
            (choice(true), &["Red", "Green"], None),
        ];
        for (data_type, texts, stored) in rows {
            assert_eq!(
                data_type.encode(texts, EnumStorage::Value).ok().as_deref(),
                stored,
                "{texts:?}"
            );
        }
        let stored = choice(false).encode(&["Red"], EnumStorage::Guid).unwrap();
        assert_eq!(stored, "00000000-0000-0000-0000-000000000001");
        assert_eq!(choice(false).shown(&stored), "Red");
        assert!(DataType::Number.is_same("1.50", "1.5") && !DataType::Text.is_same("a", "A"));
    }
}
