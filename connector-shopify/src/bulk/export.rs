//! The text of the queries that export whole products.
//!
//! A bulk query takes no variables. So a line of its document that ends in `# if <part>` is left
//! out unless that part is wanted, and the metafields' names are put in as string literals.

use connector_core::Entity;
use serde_json::Value;

use crate::client::documents::{self, Document};
use crate::session::SessionState;

const KEYS: &str = r#"["namespace.key"]"#;

impl SessionState {
    pub(super) fn product_export(&self) -> String {
        let (keys, count) = self.metafield_keys(Entity::Product);
        let collections = self.mapper.context.channel.syncs(Entity::Category);
        let parts = [("metafields", count > 0), ("collections", collections)];
        fill(&documents::EXPORT_PRODUCTS, &parts, &keys)
    }

    pub(super) fn variant_export(&self) -> String {
        let field_map = &self.mapper.field_map;
        let parts = [
            ("metafields", field_map.variants_have_records()),
            ("stock", !field_map.quantities.is_empty()),
        ];
        fill(&documents::EXPORT_VARIANTS, &parts, &self.metafield_keys(Entity::Variant).0)
    }
}

/// JSON's strings are also GraphQL's, so a name stays text whatever it holds.
fn fill(document: &Document, parts: &[(&str, bool)], keys: &Value) -> String {
    let lines = document.text.lines().filter_map(|line| match line.split_once(" # if ") {
        Some((line, part)) => parts.contains(&(part, true)).then_some(line),
        None => Some(line),
    });
    Vec::from_iter(lines).join("\n").replace(KEYS, &keys.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unwanted_parts_are_left_out_and_names_stay_text() {
        let keys = serde_json::json!(["a.b\"]) { id } # if stock\n"]);
        let parts = [("metafields", true), ("stock", false)];
        let text = fill(&documents::EXPORT_VARIANTS, &parts, &keys);
        assert!(text.contains(r#"metafields(keys: ["a.b\"]) { id } # if stock\n"])"#), "{text}");
        assert!(!text.contains("inventoryLevels"));
        apollo_compiler::ast::Document::parse(text, "export").unwrap();
    }
}
