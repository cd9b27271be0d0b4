//! The text of the queries that export whole products, and their translations.
//!
//! A bulk query takes no variables. So a line of its document that ends in `# if <part>` is left
//! out unless that part is wanted, and the metafields' names are put in as string literals. A line
//! that ends in `# for each` is repeated with each of some values for its string, and with that
//! value's index after its alias.

use connector_core::Entity;
use serde_json::{Value, json};

use crate::attributes;
use crate::client::documents::{self, Document};
use crate::session::SessionState;

const KEYS: &str = r#"["namespace.key"]"#;

/// The member of a resource's line that has its translations into the locale at this index.
pub(super) fn translations_in(index: usize) -> String {
    format!("translations{index}")
}

impl SessionState {
    pub(super) fn product_export(&self) -> String {
        let (keys, count) = self.metafield_keys(Entity::Product);
        let collections = self.mapper.context.channel.syncs(Entity::Category);
        let parts = [
            ("metafields", count > 0),
            ("collections", collections),
            ("videos", self.mapper.field_map.maps_videos_or_models()),
        ];
        let channels = self.mapper.shop_info.channels.iter().map(|own| own.publication.as_str());
        fill(&documents::EXPORT_PRODUCTS, &parts, &keys, &Vec::from_iter(channels))
    }

    /// For one `TranslatableResourceType`, in all the shop's other locales.
    pub(super) fn translation_export(&self, resource_type: &str) -> String {
        let locales = self.mapper.shop_info.other_locales.iter().map(String::as_str);
        fill(&documents::EXPORT_TRANSLATIONS, &[], &Value::Null, &Vec::from_iter(locales)).replacen(
            "PRODUCT",
            resource_type,
            1,
        )
    }

    pub(super) fn variant_export(&self) -> String {
        let field_map = &self.mapper.field_map;
        let parts = [
            ("metafields", field_map.variants_have_records()),
            ("stock", !field_map.quantities.is_empty()),
            ("unitPrice", field_map.maps_of_variants(&attributes::UNIT_PRICE)),
        ];
        fill(&documents::EXPORT_VARIANTS, &parts, &self.metafield_keys(Entity::Variant).0, &[])
    }
}

/// JSON's strings are also GraphQL's, so a name stays text whatever it holds.
fn fill(document: &Document, parts: &[(&str, bool)], keys: &Value, each: &[&str]) -> String {
    let mut lines = Vec::new();
    for line in document.text.lines() {
        if let Some((alias, field)) =
            line.strip_suffix(" # for each").and_then(|own| own.split_once(':'))
            && let [before, _, after] = Vec::from_iter(field.split('"'))[..]
        {
            let repeat = |(index, value)| format!("{alias}{index}:{before}{}{after}", json!(value));
            lines.extend(each.iter().enumerate().map(repeat));
            continue;
        }
        let (line, part) =
            line.split_once(" # if ").map_or((line, None), |(line, part)| (line, Some(part)));
        if part.is_none_or(|part| parts.contains(&(part, true))) {
            lines.push(line.replace(KEYS, &keys.to_string()));
        }
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unwanted_parts_are_left_out_and_names_stay_text() {
        let keys = serde_json::json!(["a.b\"]) { id } # if stock\n"]);
        let parts = [("metafields", true), ("stock", false)];
        let text = fill(&documents::EXPORT_VARIANTS, &parts, &keys, &[]);
        assert!(text.contains(r#"metafields(keys: ["a.b\"]) { id } # if stock\n"])"#), "{text}");
        assert!(!text.contains("inventoryLevels"));
        apollo_compiler::ast::Document::parse(text, "export").unwrap();
    }
}
