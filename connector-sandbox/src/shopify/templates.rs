//! A few of Shopify's standard definitions, which a shop has only once they are enabled.

use super::records::{FieldDefinition, MetaobjectDefinition};
use super::taxonomy;

/// A standard metafield definition of products.
pub(super) struct Template {
    /// `namespace.key`
    pub name: &'static str,
    pub label: &'static str,
    pub type_name: &'static str,
    /// The branches of the taxonomy whose products may have a value. Empty for all.
    branches: &'static [&'static str],
}

pub(super) const ENTRIES: &str = "list.metaobject_reference";
pub(super) const COLOR: Template =
    attribute("shopify.color-pattern", "Color", &["aa", "el-6", "fr", "hg-11", "lb"]);

/// A template's id is its place here, from 1.
pub(super) const TEMPLATES: [Template; 7] = [
    descriptor("descriptors.subtitle", "Product subtitle", "single_line_text_field"),
    descriptor("descriptors.care_guide", "Care guide", "multi_line_text_field"),
    COLOR,
    attribute("shopify.size", "Size", &["aa-1"]),
    attribute("shopify.fabric", "Fabric", &["aa-1"]),
    attribute("shopify.age-group", "Age group", &["aa"]),
    attribute("shopify.target-gender", "Target gender", &["aa"]),
];

const fn descriptor(name: &'static str, label: &'static str, type_name: &'static str) -> Template {
    Template { name, label, type_name, branches: &[] }
}

const fn attribute(
    name: &'static str,
    label: &'static str,
    branches: &'static [&'static str],
) -> Template {
    Template { name, label, type_name: ENTRIES, branches }
}

pub(super) fn named(name: &str) -> Option<&'static Template> {
    TEMPLATES.iter().find(|template| template.name == name)
}

/// Each template with its gid.
pub(super) fn all() -> impl Iterator<Item = (String, &'static Template)> {
    (1..).map(|n| format!("gid://shopify/StandardMetafieldDefinitionTemplate/{n}")).zip(&TEMPLATES)
}

impl Template {
    pub(super) fn categories(&self) -> Vec<String> {
        taxonomy::within(self.branches)
    }

    /// The standard metaobject definition whose entries are this metafield's values.
    pub(super) fn metaobject_definition(&self) -> Option<MetaobjectDefinition> {
        const VALUE: &str = "product_taxonomy_value_reference";
        let key = self.name.strip_prefix("shopify.")?;
        let mut definition = MetaobjectDefinition::labelled(&format!("shopify--{key}"), self.label);
        definition.fields.extend(if self.name == COLOR.name {
            vec![
                FieldDefinition::new("color", "color", false),
                FieldDefinition::new("image", "file_reference", false),
                FieldDefinition::new("color_taxonomy_reference", &format!("list.{VALUE}"), true),
                FieldDefinition::new("pattern_taxonomy_reference", VALUE, true),
            ]
        } else {
            vec![FieldDefinition::new("taxonomy_reference", VALUE, true)]
        });
        Some(definition)
    }
}
