//! What Perfion accepts as a value, and how it refuses a request.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use super::item::{DEFAULT_LANGUAGE, FeatureId};
use super::schema::DataType;
use super::store::{Change, Store};
use crate::xml::Element;

const MAX_STRING_LENGTH: usize = 255;

/// A refused request, which becomes an error document.
pub(super) struct RequestError {
    pub(super) exception: &'static str,
    pub(super) message: String,
}

pub(super) fn invalid(message: impl Into<String>) -> RequestError {
    RequestError { exception: "ArgumentException", message: message.into() }
}

pub(super) fn feature(store: &Store, name: &str) -> Result<FeatureId, RequestError> {
    store
        .schema
        .feature_named(name)
        .ok_or_else(|| invalid(format!("There is no feature called '{name}'.")))
}

pub(super) fn count(name: &str, text: Option<&str>, default: usize) -> Result<usize, RequestError> {
    text.map_or(Ok(default), |text| {
        text.parse().map_err(|_| invalid(format!("{name} must be a whole number, not '{text}'.")))
    })
}

pub(super) fn parse_date(text: &str, zone: &TimeZone) -> Result<Timestamp, RequestError> {
    text.parse::<DateTime>()
        .and_then(|date| zone.to_timestamp(date))
        .map_err(|_| invalid(format!("'{text}' is not a date such as 2025-03-01T08:00:00.000.")))
}

/// Up to three fraction digits, and no offset.
pub(super) fn format_date(time: Timestamp, zone: &TimeZone) -> String {
    let text = zone.to_datetime(time).strftime("%Y-%m-%dT%H:%M:%S%.3f").to_string();
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// Checks the value in `element` and adds it to `changes`. A blank value clears the feature.
pub(super) fn collect(
    store: &Store,
    changes: &mut Vec<Change>,
    feature: FeatureId,
    element: &Element,
) -> Result<(), RequestError> {
    let definition = &store.schema.features[feature];
    let name = &definition.name;
    let language = match element.attribute("language") {
        None => DEFAULT_LANGUAGE,
        Some(_) if !definition.localisable => {
            return Err(invalid(format!("The feature '{name}' is not localizable.")));
        }
        Some(code) => store
            .schema
            .language_coded(code)
            .ok_or_else(|| invalid(format!("There is no language '{code}'.")))?,
    };
    let values = stored_form(store, feature, element)?.into_iter().collect();
    match changes.iter_mut().find(|change| (change.feature, change.language) == (feature, language))
    {
        Some(change) if definition.multi_value => change.values.extend(values),
        Some(_) => return Err(invalid(format!("The feature '{name}' takes only one value."))),
        None => changes.push(Change { feature, language, values }),
    }
    Ok(())
}

fn stored_form(
    store: &Store,
    feature: FeatureId,
    element: &Element,
) -> Result<Option<String>, RequestError> {
    let definition = &store.schema.features[feature];
    let (name, text) = (&definition.name, element.text.as_str());
    if text.trim().is_empty() && element.attribute("id").is_none() {
        return Ok(None);
    }
    Ok(Some(match definition.data_type {
        DataType::String if text.encode_utf16().count() > MAX_STRING_LENGTH => {
            return Err(invalid(format!(
                "The String feature '{name}' holds at most {MAX_STRING_LENGTH} characters."
            )));
        }
        DataType::Number if text.trim().parse::<rust_decimal::Decimal>().is_err() => {
            return Err(invalid(format!("The feature '{name}' takes a number, not '{text}'.")));
        }
        DataType::Date => format_date(parse_date(text.trim(), &TimeZone::UTC)?, &TimeZone::UTC),
        DataType::Selectable(entity) => {
            let mut found: Vec<_> = match element.attribute("id") {
                Some(id) => id.parse().into_iter().collect(),
                None => store.with_key(entity, text).collect(),
            };
            found.retain(|id| store.item(*id).is_some_and(|item| item.entity == entity));
            match found[..] {
                [id] => id.to_string(),
                _ => {
                    return Err(invalid(format!(
                        "'{text}' does not name exactly one item for '{name}'."
                    )));
                }
            }
        }
        _ => text.into(),
    }))
}
