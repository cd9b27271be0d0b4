//! Plain values in Shopify's normal form.

use std::fmt;

use connector_core::values::{self, Adjustments, Invalid};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use crate::gid::Gid;
use crate::handle::Handle;
use crate::taxonomy::Taxonomy;
use crate::unit_price::UnitPrice;
use crate::units;

pub(crate) const MOST_TAGS: usize = 250;
const WEIGHT_DECIMALS: u32 = 4;

/// A plain field's value.
#[derive(Clone, Debug)]
pub(crate) enum Scalar {
    Empty,
    Text(String),
    /// The source's handle. The shop's is a [`Scalar::Text`].
    Handle(Handle),
    /// A category that the source gives by this path. Any other is its id, as a [`Scalar::Text`].
    Category(Box<(Gid, String)>),
    Switch(bool),
    Money(Decimal),
    /// Sorted, and without repeats, both ignoring case.
    Tags(Vec<String>),
    /// Never zero, which is [`Scalar::Empty`].
    Weight(Decimal, &'static str),
    UnitPrice(Box<UnitPrice>),
}

/// How a field is read and normalised.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ScalarType {
    Text {
        limit: usize,
    },
    /// A short text that is null, not blank, on an item that never had it.
    Suffix,
    Handle,
    Tags,
    /// Empty is false: that is how the source stores a two-state boolean.
    Switch,
    Money,
    /// Money that must not round to 0.
    Price,
    Weight,
    UnitPrice,
    /// Empty is the first of the values.
    Choice {
        values: &'static [&'static str],
    },
    Taxonomy,
    Country,
    Code,
    Tariff,
}

/// What a value needs from its surroundings.
#[derive(Clone, Copy)]
pub(crate) struct ParseContext<'a> {
    pub(crate) money_decimals: u32,
    pub(crate) weight_unit: &'a str,
    pub(crate) taxonomy: &'a Taxonomy,
}

impl PartialEq for Scalar {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Empty, Self::Empty) => true,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::Handle(a), Self::Handle(b)) => a.as_str() == b.as_str(),
            (Self::Category(own), other) | (other, Self::Category(own)) => {
                other.as_text() == Some(own.0.as_str())
            }
            (Self::Switch(a), Self::Switch(b)) => a == b,
            (Self::Money(a), Self::Money(b)) => a == b,
            (Self::UnitPrice(a), Self::UnitPrice(b)) => a == b,
            // Shopify keeps the spelling that a tag first had anywhere in the shop.
            (Self::Tags(a), Self::Tags(b)) => {
                a.iter().map(|tag| tag.to_lowercase()).eq(b.iter().map(|tag| tag.to_lowercase()))
            }
            (Self::Weight(a, a_unit), Self::Weight(b, b_unit)) => (a, a_unit) == (b, b_unit),
            _ => false,
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Text(text) => f.write_str(text),
            Self::Handle(handle) => f.write_str(handle.as_str()),
            Self::Category(own) => write!(f, "{} ({})", own.1, own.0.as_str()),
            Self::Switch(on) => on.fmt(f),
            Self::Money(amount) if amount.scale() < 2 => write!(f, "{amount:.2}"),
            Self::Money(amount) => amount.fmt(f),
            Self::UnitPrice(own) => own.fmt(f),
            Self::Tags(tags) => f.write_str(&tags.join(", ")),
            Self::Weight(value, unit) => write!(f, "{value} {}", unit.to_lowercase()),
        }
    }
}

impl Scalar {
    pub(crate) fn text(text: &str) -> Self {
        let text = text.trim();
        if text.is_empty() { Self::Empty } else { Self::Text(line_feeds(text)) }
    }

    pub(crate) fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Handle(handle) => Some(handle.as_str()),
            Self::Category(own) => Some(own.0.as_str()),
            _ => None,
        }
    }

    pub(crate) fn tags<'a>(tags: impl Iterator<Item = &'a str>) -> Self {
        let mut tags: Vec<_> = tags.map(str::trim).filter(|tag| !tag.is_empty()).collect();
        tags.sort_by_cached_key(|tag| tag.to_lowercase());
        tags.dedup_by_key(|tag| tag.to_lowercase());
        if tags.is_empty() {
            Self::Empty
        } else {
            Self::Tags(tags.into_iter().map(Into::into).collect())
        }
    }

    pub(crate) fn money(amount: Decimal) -> Self {
        Self::Money(amount.normalize())
    }

    /// A weight as the shop has it.
    pub(crate) fn stored_weight(value: &str, unit: &str) -> Option<Self> {
        Self::weight(values::decimal(value).ok()?, unit).ok()
    }

    fn weight(value: Decimal, unit: &str) -> Result<Self, Invalid> {
        let value = value.round_dp(WEIGHT_DECIMALS).normalize();
        let unit = units::WEIGHT.parse(unit)?;
        Ok(if value.is_zero() { Self::Empty } else { Self::Weight(value, unit) })
    }
}

impl ScalarType {
    /// Reads the source's text, which may be blank.
    pub(crate) fn parse(
        self,
        text: &str,
        context: ParseContext<'_>,
        adjustments: &mut Adjustments,
    ) -> Result<Scalar, Invalid> {
        let text = text.trim();
        match self {
            Self::Switch if text.is_empty() => Ok(Scalar::Switch(false)),
            // The REST API's word for tracked stock.
            Self::Switch if text.eq_ignore_ascii_case("shopify") => Ok(Scalar::Switch(true)),
            Self::Switch => values::boolean(text).map(Scalar::Switch),
            Self::Choice { values: [first, ..] } if text.is_empty() => Ok(Scalar::text(first)),
            _ if text.is_empty() => Ok(Scalar::Empty),
            Self::Text { limit } => within(text, limit).map(Scalar::text),
            Self::Suffix => within(text, 255).map(Scalar::text),
            Self::Handle => match Handle::new(text) {
                handle if handle.as_str().is_empty() => Err(Invalid::new("has no letter or digit")),
                handle => within(handle.as_str(), 255).map(drop).map(|()| Scalar::Handle(handle)),
            },
            Self::Tags => match Scalar::tags(text.split([',', '\n'])) {
                Scalar::Tags(tags) if tags.len() > MOST_TAGS => {
                    Err(Invalid::new(format!("has more tags than Shopify's limit of {MOST_TAGS}")))
                }
                Scalar::Tags(tags) if tags.iter().any(|tag| within(tag, 255).is_err()) => {
                    Err(Invalid::new("has a tag over Shopify's limit of 255 characters"))
                }
                tags => Ok(tags),
            },
            Self::Money => {
                let fit = |amount| Ok(values::round(not_negative(amount)?, context.money_decimals));
                adjustments.number(text, fit).map(Scalar::Money)
            }
            Self::Price => {
                let fit = |amount| values::price(not_negative(amount)?, context.money_decimals);
                adjustments.number(text, fit).map(Scalar::Money)
            }
            Self::Weight => {
                let (number, unit) = units::split(text).unwrap_or((text, context.weight_unit));
                let fit = |weight| Ok(not_negative(weight)?.round_dp(WEIGHT_DECIMALS));
                Scalar::weight(adjustments.number_in(text, number, fit)?, unit)
            }
            Self::UnitPrice => Ok(Scalar::UnitPrice(UnitPrice::parse(text, adjustments)?.into())),
            Self::Choice { values } => {
                let choices: Vec<_> = values.iter().map(|value| (*value, *value)).collect();
                values::choice(text, &choices).map(Scalar::text)
            }
            Self::Taxonomy => context.taxonomy.find(text),
            Self::Country if text.len() == 2 && text.bytes().all(|b| b.is_ascii_alphabetic()) => {
                Ok(Scalar::text(&text.to_uppercase()))
            }
            Self::Country => Err(Invalid::new("is not a two-letter country code, such as DK")),
            Self::Code => within(&text.to_uppercase(), 255).map(Scalar::text),
            Self::Tariff => {
                let digits = text.replace(['.', ' '], "");
                let is_code =
                    (6..=13).contains(&digits.len()) && digits.bytes().all(|b| b.is_ascii_digit());
                is_code.then(|| Scalar::text(&digits)).ok_or(Invalid::new("is not 6 to 13 digits"))
            }
        }
    }

    /// The input that decides whether customers see the value, if there is one.
    pub(crate) fn switch(self) -> Option<&'static str> {
        matches!(self, Self::UnitPrice).then_some("showUnitPrice")
    }

    /// The value as a mutation takes it.
    pub(crate) fn input(self, value: &Scalar) -> Value {
        match (value, self) {
            (Scalar::Empty, Self::Text { .. }) => json!(""),
            (Scalar::Empty, Self::Tags) => json!([]),
            (Scalar::Empty, Self::Weight) => json!({ "value": 0, "unit": "GRAMS" }),
            (Scalar::Empty, _) => Value::Null,
            (Scalar::Switch(on), _) => json!(on),
            (Scalar::Tags(tags), _) => json!(tags),
            (Scalar::Category(own), _) => json!(own.0),
            (Scalar::UnitPrice(own), _) => own.input(),
            (Scalar::Weight(value, unit), _) => {
                json!({ "value": json_number(*value), "unit": unit })
            }
            (Scalar::Text(_) | Scalar::Handle(_) | Scalar::Money(_), _) => json!(value.to_string()),
        }
    }
}

/// The text without carriage returns before its line feeds. A second pass changes nothing, or the
/// shop's copy would never compare equal.
pub(crate) fn line_feeds(text: &str) -> String {
    if !text.contains('\r') {
        return text.to_owned();
    }
    text.split('\n').map(|line| line.trim_end_matches('\r')).collect::<Vec<_>>().join("\n")
}

/// A decimal as a JSON number, for the few inputs that take no string.
pub(crate) fn json_number(value: Decimal) -> Value {
    serde_json::from_str(&value.normalize().to_string()).unwrap_or_default()
}

/// The text, if it has at most `limit` characters.
pub(crate) fn within(text: &str, limit: usize) -> Result<&str, Invalid> {
    match text.chars().count() {
        length if length <= limit => Ok(text),
        length => Err(Invalid::new(format!(
            "has {length} characters; Shopify's limit is {limit}, so shorten it"
        ))),
    }
}

fn not_negative(number: Decimal) -> Result<Decimal, Invalid> {
    if number < Decimal::ZERO {
        Err(Invalid::new("is negative; enter 0 or more"))
    } else {
        Ok(number)
    }
}
