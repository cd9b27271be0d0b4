//! Checks a metafield's value, and puts it in the form that Shopify stores.
//!
//! Encoding accepts its own output and Shopify's, so two values are equal if they encode alike.

use connector_core::values::{self, Adjustments, Invalid};
use jiff::civil;
use jiff::tz::TimeZone;
use rust_decimal::Decimal;
use serde_json::{Value, json};
use url::Url;

use super::{Type, rich_text};
use crate::gid::Gid;
use crate::scalar::{self, json_number};
use crate::shop_info::ShopInfo;
use crate::units::{self, Measurement};

const MOST_IN_A_LIST: usize = 128;
const MOST_METAOBJECTS: usize = 256;
/// In bytes. A longer value is compared only as text.
const LONGEST_STORED: usize = 2 << 20;
const MOST_DECIMALS: u32 = 9;
const LARGEST_INTEGER: i64 = (1 << 53) - 1;

/// Encodes the values of one metafield.
#[derive(Clone, Debug)]
pub(crate) struct Encoder {
    pub(crate) value_type: Type,
    pub(crate) is_list: bool,
    pub(crate) currency: String,
    pub(crate) money_decimals: u32,
    pub(crate) zone: TimeZone,
}

impl Encoder {
    pub(crate) fn new(value_type: Type, is_list: bool, shop_info: &ShopInfo) -> Self {
        Self {
            value_type,
            is_list,
            currency: shop_info.currency.clone(),
            money_decimals: shop_info.money_decimals(),
            zone: shop_info.zone.clone(),
        }
    }

    /// The encoder for a type by Shopify's name, if it is one that we write.
    pub(crate) fn named(type_name: &str, shop_info: &ShopInfo) -> Option<Self> {
        let element = type_name.strip_prefix("list.");
        Some(Self::new(Type::parse(element.unwrap_or(type_name))?, element.is_some(), shop_info))
    }

    /// The value to store for a text that is either stored or, as a change shows it, a comma list.
    pub(crate) fn encode(&self, text: &str) -> Option<String> {
        let listed =
            || self.texts(text).unwrap_or_else(|| text.split(", ").map(Into::into).collect());
        let elements = listed().into_iter().map(|text| self.stored_element(&text));
        self.join(elements.collect::<Option<_>>()?).ok()
    }

    /// The elements of a stored value, as text.
    fn texts(&self, stored: &str) -> Option<Vec<String>> {
        Some(match self.is_list {
            true => serde_json::from_str::<Vec<Value>>(stored).ok()?.iter().map(plain).collect(),
            false => vec![stored.to_owned()],
        })
    }

    /// One value that has been encoded before, by us or by Shopify.
    fn stored_element(&self, text: &str) -> Option<Value> {
        self.element(text, None, &mut Adjustments::default()).ok()
    }

    /// One value, as it would stand in a list. `unit` is for a bare number.
    pub(crate) fn element(
        &self,
        text: &str,
        unit: Option<&str>,
        adjustments: &mut Adjustments,
    ) -> Result<Value, Invalid> {
        let text = text.trim();
        Ok(match self.value_type {
            Type::SingleLine if text.contains(['\n', '\r']) => {
                return Err(Invalid::new("has a line break, but its type is a single line"));
            }
            Type::Text | Type::SingleLine | Type::MultiLine => scalar::line_feeds(text).into(),
            Type::RichText => rich_text::parse(text, adjustments)?,
            Type::Integer => match values::integer(text)? {
                number if number.unsigned_abs() <= LARGEST_INTEGER.unsigned_abs() => number.into(),
                _ => return Err(Invalid::new(format!("is beyond the limit of {LARGEST_INTEGER}"))),
            },
            Type::Decimal => adjustments.number(text, decimal)?.to_string().into(),
            Type::Boolean => values::boolean(text)?.into(),
            Type::Color => color(text)?,
            Type::Date => date(text)?,
            Type::DateTime => {
                let time = values::timestamp(text, &self.zone)?;
                time.strftime("%Y-%m-%dT%H:%M:%S+00:00").to_string().into()
            }
            Type::Url => address(text)?.into(),
            Type::Link => {
                let example = r#"{"text": "Manual", "url": "https://example.com/manual"}"#;
                let [text, url] = members(text, ["text", "url"], example)?;
                json!({ "text": text, "url": address(&url)? })
            }
            Type::Json => {
                serde_json::from_str(text).map_err(|_| Invalid::new("is not valid JSON"))?
            }
            Type::Measurement(own) => measurement(text, unit, own, adjustments)?,
            Type::Rating => rating(text, adjustments)?,
            Type::Money => self.money(text, unit, adjustments)?,
            Type::Page => reference(text, &["Page", "OnlineStorePage"], true)?,
            Type::Product => reference(text, &["Product"], true)?,
            Type::Variant => reference(text, &["ProductVariant"], true)?,
            Type::Collection => reference(text, &["Collection"], true)?,
            Type::Metaobject => reference(text, &["Metaobject"], true)?,
            Type::File | Type::Image => {
                reference(text, &["MediaImage", "GenericFile", "Video", "Model3d"], false)?
            }
        })
    }

    /// The metafield's whole value: the list, or else the first element.
    pub(crate) fn join(&self, mut elements: Vec<Value>) -> Result<String, Invalid> {
        let most =
            if self.value_type == Type::Metaobject { MOST_METAOBJECTS } else { MOST_IN_A_LIST };
        if elements.len() > most {
            return Err(Invalid::new(format!("has more values than the limit of {most}")));
        }
        let text = |element: &Value| match self.value_type {
            Type::Json => element.to_string(),
            _ => plain(element),
        };
        let kilobytes = match self.value_type {
            Type::Json => 128,
            Type::Url => 2,
            _ => 64,
        };
        // In a list, the limit is on each element.
        if elements.iter().any(|element| text(element).len() > kilobytes * 1024) {
            return Err(Invalid::new(format!("is over Shopify's limit of {kilobytes} KB")));
        }
        Ok(match self.is_list {
            true => Value::Array(elements).to_string(),
            false => text(&elements.pop().unwrap_or_default()),
        })
    }

    /// Whether the shop's `stored` value means the same as the encoded `desired` one.
    pub(crate) fn is_same(&self, stored: &str, desired: &str) -> bool {
        let elements = |text: &str| -> Option<Vec<Value>> {
            self.texts(text)?.iter().map(|text| self.stored_element(text)).collect()
        };
        // Parsing a very long text could take many times its size in memory.
        let is_plausible = stored.len() <= LONGEST_STORED;
        stored == desired
            || is_plausible && elements(stored).is_some_and(|own| Some(own) == elements(desired))
    }

    fn money(
        &self,
        text: &str,
        unit: Option<&str>,
        adjustments: &mut Adjustments,
    ) -> Result<Value, Invalid> {
        let example = format!(r#"{{"amount": "5.99", "currency_code": "{}"}}"#, self.currency);
        let [amount, currency] = match text.starts_with('{') {
            true => members(text, ["amount", "currency_code"], &example)?,
            false => [text.to_owned(), unit.unwrap_or(&self.currency).to_owned()],
        };
        if !currency.trim().eq_ignore_ascii_case(&self.currency) {
            let why = format!("is in {currency}; Shopify takes only the shop's {}", self.currency);
            return Err(Invalid::new(why));
        }
        let fit = |amount| decimal(values::round(amount, self.money_decimals));
        let amount = adjustments.number_in(text, &amount, fit)?;
        Ok(json!({ "amount": amount.to_string(), "currency_code": self.currency }))
    }
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// The named members of a JSON object, as text.
fn members<const N: usize>(
    text: &str,
    names: [&str; N],
    example: &str,
) -> Result<[String; N], Invalid> {
    let object: Value = serde_json::from_str(text).unwrap_or_default();
    if names.iter().any(|name| object[name].is_null()) {
        return Err(Invalid::new(format!("is not JSON like {example}")));
    }
    Ok(names.map(|name| plain(&object[name])))
}

/// The number as a metafield holds it.
fn decimal(number: Decimal) -> Result<Decimal, Invalid> {
    let number = number.round_dp(MOST_DECIMALS);
    if number.abs() >= Decimal::from(10_i64.pow(13)) {
        return Err(Invalid::new("has more than 13 digits before the point"));
    }
    Ok(number)
}

fn color(text: &str) -> Result<Value, Invalid> {
    let digits = text.strip_prefix('#').unwrap_or(text);
    if digits.len() != 6 || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(Invalid::new("is not a colour like #a1b2c3"));
    }
    Ok(format!("#{}", digits.to_lowercase()).into())
}

fn date(text: &str) -> Result<Value, Invalid> {
    let date: Result<civil::Date, _> = text.trim_end_matches('Z').parse();
    let date = date.map_err(|_| Invalid::new("is not a date; write it like 2026-12-31"))?;
    Ok(date.to_string().into())
}

pub(super) fn address(text: &str) -> Result<&str, Invalid> {
    let is_allowed = |url: Url| ["http", "https", "mailto", "sms", "tel"].contains(&url.scheme());
    if Url::parse(text).is_ok_and(is_allowed) {
        return Ok(text);
    }
    Err(Invalid::new("is not an address that starts with https:, http:, mailto:, sms: or tel:"))
}

/// JSON, or `2.5 kg`, or a bare number in `unit`.
fn measurement(
    text: &str,
    unit: Option<&str>,
    Measurement { units, may_be_negative, .. }: &Measurement,
    adjustments: &mut Adjustments,
) -> Result<Value, Invalid> {
    let [value, unit] = if text.starts_with('{') {
        let example = format!(r#"{{"value": 2.5, "unit": "{}"}}"#, units.example());
        members(text, ["value", "unit"], &example)?
    } else {
        let (value, unit) = units::split(text).unwrap_or((text, unit.unwrap_or_default()));
        [value, unit].map(str::to_owned)
    };
    let value = adjustments.number_in(text, &value, decimal)?;
    if value < Decimal::ZERO && !may_be_negative {
        return Err(Invalid::new("is negative; enter 0 or more"));
    }
    let unit = units.parse(&unit).map_err(|why| match unit.is_empty() {
        true => Invalid::new(format!("{why}, in the value or with an @ShopifyUnit mapping")),
        false => why,
    })?;
    Ok(json!({ "value": json_number(value), "unit": unit }))
}

fn rating(text: &str, adjustments: &mut Adjustments) -> Result<Value, Invalid> {
    let example = r#"{"value": "3.5", "scale_min": "1", "scale_max": "5"}"#;
    let [value, min, max] = members(text, ["value", "scale_min", "scale_max"], example)?;
    let mut number = |part| adjustments.number_in(text, part, decimal);
    let (value, min, max) = (number(&value)?, number(&min)?, number(&max)?);
    if min >= max || !(min..=max).contains(&value) {
        return Err(Invalid::new("is outside its own scale"));
    }
    Ok(
        json!({ "value": value.to_string(), "scale_min": min.to_string(), "scale_max": max.to_string() }),
    )
}

/// A gid of one of `resources`. With `are_alike`, they are aliases of the first, and a bare number
/// is accepted too.
fn reference(text: &str, resources: &[&str], are_alike: bool) -> Result<Value, Invalid> {
    let bare = (are_alike && text.parse::<u64>().is_ok()).then_some((resources[0], text));
    match Gid::split(text).or(bare) {
        Some((resource, id)) if resources.contains(&resource) => {
            Ok(json!(Gid::new(if are_alike { resources[0] } else { resource }, id)))
        }
        _ => Err(Invalid::new(format!("is not an id like gid://shopify/{}/123", resources[0]))),
    }
}
