//! Metaobjects and their definitions.

use std::collections::BTreeMap;

use jiff::Timestamp;
use tokio::time::Instant;

use crate::shopify::gid::Gid;
use crate::shopify::text;

#[derive(Clone)]
pub(in crate::shopify) struct MetaobjectDefinition {
    pub type_name: String,
    pub name: String,
    pub description: Option<String>,
    pub display_name_key: Option<String>,
    pub fields: Vec<FieldDefinition>,
    pub publishable: bool,
    pub translatable: bool,
    pub on_storefront: bool,
}

/// The field that names an entry of a standard definition.
const LABEL: &str = "label";

impl MetaobjectDefinition {
    /// A definition whose one field is the display name.
    pub(in crate::shopify) fn labelled(type_name: &str, name: &str) -> Self {
        Self {
            type_name: type_name.to_owned(),
            name: name.to_owned(),
            description: None,
            display_name_key: Some(LABEL.into()),
            fields: vec![FieldDefinition::new(LABEL, "single_line_text_field", true)],
            publishable: false,
            translatable: true,
            on_storefront: true,
        }
    }

    pub(in crate::shopify) fn is_standard(&self) -> bool {
        self.type_name.starts_with("shopify--")
    }

    pub(in crate::shopify) fn field(&self, key: &str) -> Option<&FieldDefinition> {
        self.fields.iter().find(|field| field.key == key)
    }
}

#[derive(Clone)]
pub(in crate::shopify) struct FieldDefinition {
    pub key: String,
    pub name: String,
    pub description: Option<String>,
    pub type_name: String,
    pub required: bool,
    pub validations: Vec<(String, String)>,
}

impl FieldDefinition {
    pub(in crate::shopify) fn new(key: &str, type_name: &str, required: bool) -> Self {
        Self {
            key: key.to_owned(),
            name: text::title_case(key),
            description: None,
            type_name: type_name.to_owned(),
            required,
            validations: Vec::new(),
        }
    }
}

#[derive(Clone)]
pub(in crate::shopify) struct Metaobject {
    pub definition: Gid,
    pub handle: String,
    pub display_name: String,
    /// The fields that have a value, by key.
    pub values: BTreeMap<String, String>,
    pub is_draft: bool,
    pub created: Timestamp,
    pub updated: Timestamp,
    /// When a mutation last wrote it, which searches take time to see.
    pub written: Option<Instant>,
}

impl Metaobject {
    pub(in crate::shopify) fn new(definition: Gid) -> Self {
        let now = Timestamp::now();
        Self {
            definition,
            handle: String::new(),
            display_name: String::new(),
            values: BTreeMap::new(),
            is_draft: false,
            created: now,
            updated: now,
            written: None,
        }
    }

    /// An entry of a [`MetaobjectDefinition::labelled`].
    pub(in crate::shopify) fn labelled(definition: Gid, handle: String, label: &str) -> Self {
        let values = [(LABEL.into(), label.into())].into();
        Self { handle, display_name: label.into(), values, ..Self::new(definition) }
    }
}
