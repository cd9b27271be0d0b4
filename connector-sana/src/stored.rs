//! What the snapshot holds: items as Sana is to see them, and what the gateway needs to know.

use std::collections::BTreeMap;

use connector_core::Key;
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
