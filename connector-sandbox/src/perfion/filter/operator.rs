//! What a clause asks of one value.

use std::collections::BTreeSet;
use std::mem::discriminant;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rust_decimal::Decimal;

use super::like::Pattern;
use crate::perfion::item::ItemId;
use crate::perfion::store::folded;
use crate::perfion::values::{self, RequestError, invalid};
use crate::xml::Element;

/// How a feature's values compare.
#[derive(Clone, Copy)]
pub(super) enum ValueType {
    Text,
    Number,
    Date,
    NumberOrText,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TypedValue {
    Text(String),
    Number(Decimal),
    Date(Timestamp),
}

impl ValueType {
    fn read(self, text: &str, zone: &TimeZone) -> Result<TypedValue, RequestError> {
        let number = || text.trim().parse().map(TypedValue::Number);
        match self {
            Self::Text => Ok(TypedValue::Text(folded(text))),
            Self::Number => number().map_err(|_| invalid(format!("'{text}' is not a number."))),
            Self::Date => values::parse_date(text.trim(), zone).map(TypedValue::Date),
            Self::NumberOrText => number().or_else(|_| Self::Text.read(text, zone)),
        }
    }
}

impl TypedValue {
    pub(super) fn id(&self) -> Option<ItemId> {
        let Self::Number(number) = self else { return None };
        ItemId::try_from(*number).ok()
    }

    pub(super) fn date(&self) -> Option<Timestamp> {
        let Self::Date(date) = self else { return None };
        Some(*date)
    }

    pub(super) fn text(&self) -> Option<&str> {
        let Self::Text(text) = self else { return None };
        Some(text)
    }
}

pub(super) enum Operator {
    In { values: BTreeSet<TypedValue>, negated: bool },
    Like { pattern: Pattern, negated: bool },
    Within(Bound<TypedValue>, Bound<TypedValue>),
    Has,
    HasNot,
}

impl Operator {
    /// The clause's dates are in `zone`.
    pub(super) fn parse(
        clause: &Element,
        value_type: ValueType,
        zone: &TimeZone,
    ) -> Result<Self, RequestError> {
        let read = |text: &str| value_type.read(text, zone);
        let name = clause.attribute("operator").unwrap_or_default().to_ascii_uppercase();
        let negated = name == "!=" || name.starts_with("NOT ");
        let is_blank = |text: &str| text.trim().is_empty();
        let texts = clause.values();
        Ok(match (name.as_str(), &texts[..]) {
            ("=" | "!=", [_]) | ("IN" | "NOT IN", [_, ..]) => {
                let values = texts.iter().map(|text| read(text)).collect::<Result<_, _>>()?;
                Self::In { values, negated }
            }
            ("LIKE" | "NOT LIKE", [text]) => Self::Like { pattern: Pattern::new(text), negated },
            ("<", [high]) => Self::Within(Unbounded, Excluded(read(high)?)),
            ("<=", [high]) => Self::Within(Unbounded, Included(read(high)?)),
            (">", [low]) => Self::Within(Excluded(read(low)?), Unbounded),
            (">=", [low]) => Self::Within(Included(read(low)?), Unbounded),
            ("BETWEEN", [low, high]) => match (is_blank(low), is_blank(high)) {
                (true, true) => return Err(invalid("BETWEEN needs a value that is not blank.")),
                (true, false) => Self::Within(Unbounded, Excluded(read(high)?)),
                (false, true) => Self::Within(Excluded(read(low)?), Unbounded),
                _ => Self::Within(Included(read(low)?), Included(read(high)?)),
            },
            ("HAS", _) => Self::Has,
            ("NOT HAS", _) => Self::HasNot,
            _ => {
                return Err(invalid(format!(
                    "The operator '{name}' is not supported with {} values.",
                    texts.len()
                )));
            }
        })
    }

    /// A date in `text` is in UTC.
    pub(super) fn accepts(&self, value_type: ValueType, text: &str) -> bool {
        let read = |text| value_type.read(text, &TimeZone::UTC);
        match self {
            Self::In { values, negated } => {
                read(text).is_ok_and(|value| values.contains(&value) != *negated)
            }
            Self::Like { pattern, negated } => pattern.matches(text) != *negated,
            Self::Within(low, high) => read(text).is_ok_and(|value| {
                let mut limits = [low, high].into_iter().filter_map(limit);
                // A text and a number cannot be ordered.
                limits.all(|limit| discriminant(limit) == discriminant(&value))
                    && (low.as_ref(), high.as_ref()).contains(&value)
            }),
            Self::Has => true,
            Self::HasNot => false,
        }
    }

    pub(super) fn lower_bound(&self) -> Option<&TypedValue> {
        let Self::Within(low, _) = self else { return None };
        limit(low)
    }
}

fn limit(bound: &Bound<TypedValue>) -> Option<&TypedValue> {
    match bound {
        Included(limit) | Excluded(limit) => Some(limit),
        Unbounded => None,
    }
}
