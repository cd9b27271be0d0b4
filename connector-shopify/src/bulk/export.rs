//! The text of the queries that export whole products.
//!
//! A bulk query takes no variables. So a line of its document that ends in `# if <part>` is left
//! out unless that part is wanted, and the metafields' names are put in as string literals. A line
//! that ends in `# for each channel` is repeated for each sales channel.

use connector_core::Entity;
use serde_json::{Value, json};

use crate::client::documents::{self, Document};
use crate::session::SessionState;
use crate::shop_info::SalesChannel;

const KEYS: &str = r#"["namespace.key"]"#;
const PUBLICATION: &str = r#""gid://shopify/Publication/0""#;
const PUBLISHED_ON: &str = "publishedOn";

/// The member of a product's line that says whether it is published on the channel at this index.
pub(super) fn published_on(index: usize) -> String {
    format!("{PUBLISHED_ON}{index}")
}

impl SessionState {
    pub(super) fn product_export(&self) -> String {
        let (keys, count) = self.metafield_keys(Entity::Product);
        let collections = self.mapper.context.channel.syncs(Entity::Category);
        let parts = [("metafields", count > 0), ("collections", collections)];
        fill(&documents::EXPORT_PRODUCTS, &parts, &keys, &self.mapper.shop_info.channels)
    }

    pub(super) fn variant_export(&self) -> String {
        let field_map = &self.mapper.field_map;
        let parts = [
            ("metafields", field_map.variants_have_records()),
            ("stock", !field_map.quantities.is_empty()),
        ];
        fill(&documents::EXPORT_VARIANTS, &parts, &self.metafield_keys(Entity::Variant).0, &[])
    }
}

/// JSON's strings are also GraphQL's, so a name stays text whatever it holds.
fn fill(
    document: &Document,
    parts: &[(&str, bool)],
    keys: &Value,
    channels: &[SalesChannel],
) -> String {
    let mut lines = Vec::new();
    for line in document.text.lines() {
        if let Some(line) = line.strip_suffix(" # for each channel") {
            lines.extend(channels.iter().enumerate().map(|(index, channel)| {
                line.replacen(PUBLISHED_ON, &published_on(index), 1)
                    .replace(PUBLICATION, &json!(channel.publication).to_string())
            }));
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
