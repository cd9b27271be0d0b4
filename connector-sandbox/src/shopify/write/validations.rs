//! Which validations a metafield definition of each type may have.

use std::collections::HashSet;

use rust_decimal::Decimal;

use crate::shopify::gid::Kind;
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::measurements::is_measurement;
use crate::shopify::metafield_value::DEFINITION_RULE;
use crate::shopify::store::Store;

/// The rules in `listed`, checked. A metaobject definition that is named by type gets its id.
pub(super) fn read(
    store: &Store,
    type_name: &str,
    listed: &Input<'_>,
) -> FieldResult<Vec<(String, String)>> {
    let rule = |sent: &Input<'_>| {
        let value = sent.at("value");
        let definition = match sent.at("name").text() {
            DEFINITION_RULE => value.find(store, Kind::MetaobjectDefinition),
            "metaobject_definition_type" => store.metaobject_type(value.text()),
            name => return Ok((name.to_owned(), value.text().to_owned())),
        };
        let unknown = || {
            listed.refuse("INVALID_OPTION", "Validations must be a valid metaobject definition.")
        };
        Ok((DEFINITION_RULE.to_owned(), definition.ok_or_else(unknown)?.to_string()))
    };
    let rules = listed.items().iter().map(rule).collect::<FieldResult<Vec<_>>>()?;
    check(type_name, &rules, listed)?;
    Ok(rules)
}

/// Refuses, at `at`, rules that do not suit the type or each other.
fn check(type_name: &str, rules: &[(String, String)], at: &Input<'_>) -> FieldResult<()> {
    let item_type = type_name.strip_prefix("list.").unwrap_or(type_name);
    let mut seen = HashSet::new();
    for (rule, value) in rules {
        at.require(seen.insert(rule), "DUPLICATE_OPTION", "Validations name an option twice.")?;
        let counts_items = item_type != type_name && matches!(&**rule, "list.min" | "list.max");
        at.require(
            counts_items || supported(item_type).contains(&rule.as_str()),
            "INVALID_OPTION",
            &format!("The validation '{rule}' isn't supported for {type_name}."),
        )?;
        at.require(
            is_well_formed(item_type, rule, value),
            "INVALID_OPTION",
            &format!("The validation '{rule}' has an invalid value."),
        )?;
    }
    let number =
        |name: &str| rules.iter().find(|(rule, _)| rule == name)?.1.parse::<Decimal>().ok();
    for prefix in ["", "list.", "scale_"] {
        let bounds = number(&format!("{prefix}min")).zip(number(&format!("{prefix}max")));
        at.require(
            bounds.is_none_or(|(min, max)| min <= max),
            "INVALID_OPTION",
            "The validations' minimum is above their maximum.",
        )?;
    }
    at.require(
        item_type != "metaobject_reference"
            || rules.iter().any(|(rule, _)| rule == DEFINITION_RULE),
        "INVALID_OPTION",
        "Validations require that you select a metaobject.",
    )?;
    at.require(
        item_type != "rating" || number("scale_min").and(number("scale_max")).is_some(),
        "INVALID_OPTION",
        "Validations requires scale_min and scale_max.",
    )
}

fn supported(item_type: &str) -> &'static [&'static str] {
    match item_type {
        "single_line_text_field" => &["min", "max", "regex", "choices"],
        "multi_line_text_field" | "id" => &["min", "max", "regex"],
        "number_decimal" => &["min", "max", "max_precision"],
        "number_integer" | "date" | "date_time" => &["min", "max"],
        "rating" => &["scale_min", "scale_max"],
        "url" | "link" => &["allowed_domains"],
        "json" => &["schema"],
        "file_reference" => &["file_type_options"],
        "metaobject_reference" => &[DEFINITION_RULE],
        _ if is_measurement(item_type) => &["min", "max"],
        _ => &[],
    }
}

fn is_well_formed(item_type: &str, rule: &str, value: &str) -> bool {
    let is_object = || value.parse::<serde_json::Value>().is_ok_and(|parsed| parsed.is_object());
    match (rule, item_type) {
        ("min" | "max", "number_decimal") | ("scale_min" | "scale_max", _) => {
            value.parse::<Decimal>().is_ok()
        }
        ("min" | "max", "date" | "date_time") => value.parse::<jiff::civil::Date>().is_ok(),
        ("min" | "max", _) if is_measurement(item_type) => is_object(),
        ("schema", _) => is_object(),
        ("min" | "max" | "list.min" | "list.max" | "max_precision", _) => {
            value.parse::<i64>().is_ok()
        }
        ("choices" | "allowed_domains" | "file_type_options", _) => {
            serde_json::from_str::<Vec<String>>(value).is_ok()
        }
        _ => true,
    }
}
