//! Which values each metafield type takes, and the form in which they read back.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::gid::{Gid, Kind};
use super::store::{CURRENCY, Store};
use super::{Deviation, measurements, rich_text, text};

pub(super) const LEGACY_TYPES: [&str; 3] = ["string", "integer", "json_string"];
const SINGLE_TYPES: [&str; 3] = ["json", "money", "rich_text_field"];
const LISTABLE_TYPES: [&str; 19] = [
    "boolean",
    "color",
    "date",
    "date_time",
    "id",
    "link",
    "multi_line_text_field",
    "number_decimal",
    "number_integer",
    "rating",
    "single_line_text_field",
    "url",
    "collection_reference",
    "file_reference",
    "metaobject_reference",
    "page_reference",
    "product_reference",
    "product_taxonomy_value_reference",
    "variant_reference",
];
/// The validation that says which metaobject definition a reference's entries belong to.
pub(super) const DEFINITION_RULE: &str = "metaobject_definition_id";

/// Whether a definition can have this type.
pub(super) fn is_current_type(name: &str) -> bool {
    let item_type = name.strip_prefix("list.").unwrap_or(name);
    SINGLE_TYPES.contains(&name)
        || LISTABLE_TYPES.contains(&item_type)
        || measurements::is_measurement(item_type)
}

fn holds_object(type_name: &str) -> bool {
    matches!(type_name, "link" | "money" | "rating" | "rich_text_field")
        || measurements::is_measurement(type_name)
}

/// Whether this is a metaobject, and one of `definition` if that is given.
pub(super) fn is_entry_of(store: &Store, id: Gid, definition: Option<Gid>) -> bool {
    let entry = store.db.metaobjects.get(&id);
    entry.is_some_and(|entry| definition.is_none_or(|wanted| wanted == entry.definition))
}

/// The `jsonValue` of a stored value.
pub(super) fn as_json(type_name: &str, value: &str) -> Value {
    let structured = type_name.starts_with("list.")
        || holds_object(type_name)
        || matches!(type_name, "boolean" | "json" | "json_string" | "integer" | "number_integer");
    structured.then(|| value.parse().ok()).flatten().unwrap_or_else(|| value.into())
}

/// The value as it is stored, or why it is refused.
pub(super) fn normalise(
    store: &Store,
    type_name: &str,
    value: &str,
    validations: &[(String, String)],
) -> Result<String, String> {
    let one = |type_name, value: &str| {
        let limit = match type_name {
            "json" | "json_string" => 128 << 10,
            "id" | "url" => 2 << 10,
            _ => 64 << 10,
        };
        if value.len() > limit {
            return Err(format!("Value is too long (maximum is {limit} bytes)."));
        }
        if value.trim().is_empty() {
            return Err("Value can't be blank.".to_owned());
        }
        let stored = single(store, type_name, value)
            .ok_or_else(|| format!("Value is not a valid {type_name}."))?;
        match validations
            .iter()
            .find(|(rule, bound)| !satisfies(store, type_name, &stored, rule, bound))
        {
            Some((rule, bound)) => {
                Err(format!("Value does not meet the definition's validation {rule}: {bound}."))
            }
            None => Ok(stored),
        }
    };
    let Some(item_type) = type_name.strip_prefix("list.") else { return one(type_name, value) };
    let items: Vec<Value> =
        serde_json::from_str(value).map_err(|_| "Value must be a JSON array.")?;
    let most = if item_type == "metaobject_reference" { 256 } else { 128 };
    if items.len() > most {
        return Err(format!("Value has more than {most} items."));
    }
    let item = |item: &Value| match item {
        Value::String(text) if !holds_object(item_type) => one(item_type, text),
        _ if holds_object(item_type)
            || item_type.starts_with("number_")
            || item_type == "boolean" =>
        {
            one(item_type, &item.to_string())
        }
        _ => Err(format!("Value is not a valid {type_name}.")),
    };
    let stored: Result<Value, String> =
        items.iter().map(|sent| Ok::<_, String>(as_json(item_type, &item(sent)?))).collect();
    Ok(stored?.to_string())
}

fn single(store: &Store, type_name: &str, value: &str) -> Option<String> {
    let kept = |valid: bool| valid.then(|| value.to_owned());
    let parsed = || value.parse::<Value>().ok();
    let refers = |kinds: &[Kind]| {
        kept(Gid::parse(value).is_some_and(|id| kinds.contains(&id.kind) && store.exists(id)))
    };
    match type_name {
        "string" | "multi_line_text_field" => kept(true),
        "single_line_text_field" | "id" => kept(!value.contains(['\n', '\r'])),
        "boolean" => kept(matches!(value, "true" | "false")),
        "color" => kept(
            value
                .strip_prefix('#')
                .is_some_and(|hex| hex.len() == 6 && hex.chars().all(|c| c.is_ascii_hexdigit())),
        ),
        "integer" | "number_integer" => value
            .parse::<i64>()
            .ok()
            .filter(|number| number.unsigned_abs() < 1 << 53 && !value.starts_with('+'))
            .map(|number| number.to_string()),
        "number_decimal" => text::parse_decimal(&value.into())
            .filter(|number| {
                number.normalize().scale() <= 9 && number.abs() < Decimal::from(10_i64.pow(13))
            })
            .map(text::decimal),
        "date" => {
            kept(value.parse::<jiff::civil::Date>().is_ok_and(|date| date.to_string() == value))
        }
        "date_time" => {
            text::parse_time(value).filter(|_| value.get(10..11) == Some("T"))?;
            let offset = value[10..].find(['+', '-']).map_or("+00:00", |at| &value[10 + at..]);
            let local: jiff::civil::DateTime = value.trim_end_matches('Z').parse().ok()?;
            Some(format!("{local:.0}{offset}"))
        }
        "url" => kept(is_url(value)),
        "json" | "json_string" => Some(parsed()?.to_string()),
        "link" => parsed()
            .filter(|link| link["text"].is_string() && link["url"].as_str().is_some_and(is_url))
            .map(|link| link.to_string()),
        "rich_text_field" => parsed().filter(rich_text::is_valid).map(|mut tree| {
            if store.deviates(Deviation::RichTextIsRewritten) {
                rich_text::drop_bold(&mut tree);
            }
            tree.to_string()
        }),
        "money" => {
            let money = parsed().filter(|money| money["currency_code"] == CURRENCY)?;
            Some(json!({"amount": text::money(text::parse_decimal(&money["amount"])?), "currency_code": CURRENCY}).to_string())
        }
        "rating" => {
            let rating = parsed()?;
            let [min, max, score] =
                ["scale_min", "scale_max", "value"].map(|name| text::parse_decimal(&rating[name]));
            let (min, max, score) = (min?, max?, score?);
            (min < max && (min..=max).contains(&score)).then(|| json!({"scale_min": text::decimal(min), "scale_max": text::decimal(max), "value": text::decimal(score)}).to_string())
        }
        "product_reference" => refers(&[Kind::Product]),
        "variant_reference" => refers(&[Kind::ProductVariant]),
        "collection_reference" => refers(&[Kind::Collection]),
        "file_reference" => {
            refers(&[Kind::MediaImage, Kind::GenericFile, Kind::Video, Kind::Model3d])
        }
        "page_reference" => kept(store.pages.contains(value)),
        "metaobject_reference" => refers(&[Kind::Metaobject]),
        "product_taxonomy_value_reference" => {
            kept(value.strip_prefix("gid://shopify/TaxonomyValue/")?.parse::<u32>().is_ok())
        }
        _ if store.deviates(Deviation::NewerMeasurementsAreRefused)
            && !matches!(type_name, "weight" | "volume" | "dimension") =>
        {
            None
        }
        _ => measurements::normalise(type_name, &parsed()?),
    }
}

fn is_url(text: &str) -> bool {
    url::Url::parse(text)
        .is_ok_and(|url| matches!(url.scheme(), "http" | "https" | "mailto" | "sms" | "tel"))
}

/// Checks choices, metaobject definitions, and bounds on numbers, lengths and ratings. Other rules are only stored.
fn satisfies(store: &Store, type_name: &str, value: &str, rule: &str, bound: &str) -> bool {
    let size = if type_name.ends_with("text_field") {
        Some(value.chars().count().into())
    } else {
        value.parse::<Decimal>().ok()
    };
    match (rule, size.zip(bound.parse::<Decimal>().ok())) {
        ("choices", _) => serde_json::from_str::<Vec<String>>(bound)
            .is_ok_and(|choices| choices.iter().any(|choice| choice == value)),
        (DEFINITION_RULE, _) => {
            Gid::parse(value).is_some_and(|id| is_entry_of(store, id, Gid::parse(bound)))
        }
        ("min", Some((size, bound))) => size >= bound,
        ("max", Some((size, bound))) => size <= bound,
        ("scale_min" | "scale_max", _) => {
            text::parse_decimal(&as_json(type_name, value)[rule]) == bound.parse().ok()
        }
        _ => true,
    }
}
