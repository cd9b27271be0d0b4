//! What the snapshot holds: items as Sana is to see them, and what the gateway needs to know.

use std::collections::BTreeMap;

use connector_core::{Change, Key};
use serde::{Deserialize, Serialize};

/// What Sana splits multiple values at.
pub(crate) const SEPARATOR: &str = "\r\n";

/// A category, a variant, or a product with its variants. It holds no element names, so those can
/// change without a sync.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StoredItem {
    pub(crate) fields: Vec<FieldValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) parent: Option<Key>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) images: Vec<File>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) attachments: Vec<Attachment>,
    /// Each with its type.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) related: Vec<(Key, String)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) categories: Vec<Key>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) variants: BTreeMap<Key, StoredItem>,
}

/// One `field` element.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FieldValue {
    pub(crate) name: String,
    pub(crate) value: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) attributes: Vec<(String, String)>,
}

/// A file that the source holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct File {
    /// `<guid>_<LCID>_<file name>`.
    pub(crate) name: String,
    pub(crate) url: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Attachment {
    pub(crate) target: AttachmentTarget,
    pub(crate) description: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum AttachmentTarget {
    File(File),
    Url(String),
}

impl AttachmentTarget {
    /// Sana's `Type` and `Value`.
    pub(crate) fn type_and_value(&self) -> (&'static str, &str) {
        match self {
            Self::File(file) => ("File", &file.name),
            Self::Url(address) => ("URL", address),
        }
    }
}

/// Which system supplies a part of the products.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Supplier {
    Perfion,
    Erp,
}

/// The channel's settings, as of the last complete sync.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Suppliers {
    pub(crate) attachments: Supplier,
    pub(crate) related: Supplier,
    pub(crate) categories: Supplier,
    /// Where files may be fetched, as `host:port`.
    pub(crate) file_hosts: Vec<String>,
}

/// One entry of the field list, which is kept by Sana's name for the field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Definition {
    pub(crate) caption: String,
    pub(crate) data_type: String,
}

pub(crate) type Definitions = BTreeMap<String, Definition>;

impl StoredItem {
    /// Each value that differs from `old`.
    pub(crate) fn changes_from(&self, old: &Self) -> Vec<Change> {
        let mut pairs: BTreeMap<_, [Option<String>; 2]> = BTreeMap::new();
        for (side, record) in [old, self].into_iter().enumerate() {
            let variants = record.variants.iter().map(|(key, variant)| (Some(key), variant));
            for (variant, part) in [(None, record)].into_iter().chain(variants) {
                let id = variant.map(|key| ("Id".to_owned(), key.to_string()));
                for (name, value) in part.values().into_iter().chain(id) {
                    pairs.entry((variant, name)).or_default()[side] = Some(value);
                }
            }
        }
        let different = pairs.into_iter().filter(|(_, [old, new])| old != new);
        let change = |((variant, name), [old, new]): ((Option<&Key>, String), [_; 2])| {
            let change = Change::new(name, old, new);
            variant.iter().fold(change, |change, key| change.of_variant(key.as_str()))
        };
        different.map(change).collect()
    }

    /// Its own values in words, by name.
    fn values(&self) -> Vec<(String, String)> {
        let file = |file: &File| match &file.url {
            Some(url) => format!("{} from {url}", file.name),
            None => file.name.clone(),
        };
        let attachment = |Attachment { target, description }: &Attachment| match target {
            AttachmentTarget::File(own) => format!("{description}: {}", file(own)),
            AttachmentTarget::Url(address) => format!("{description}: {address}"),
        };
        let related = |(key, kind): &(Key, String)| format!("{key} (type {kind})");
        let lists: [(_, Vec<_>); 5] = [
            ("Parent", self.parent.iter().map(Key::to_string).collect()),
            ("Image", self.images.iter().map(file).collect()),
            ("Attachment", self.attachments.iter().map(attachment).collect()),
            ("RelatedProduct", self.related.iter().map(related).collect()),
            ("RelatedCategory", self.categories.iter().map(Key::to_string).collect()),
        ];
        let filled = lists.into_iter().filter(|(_, list)| !list.is_empty());
        let mut values: Vec<_> =
            filled.map(|(name, list)| (name.to_owned(), list.join(", "))).collect();
        for FieldValue { name, value, attributes } in &self.fields {
            values.push((name.clone(), value.clone()));
            let own = |(own, value): &(String, String)| (format!("{name}@{own}"), value.clone());
            values.extend(attributes.iter().map(own));
        }
        values
    }
}
