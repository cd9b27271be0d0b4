//! The stamp: two metafields that say which item this is, and which of its parts are ours.
//!
//! `shelfsync.key` is a custom id, so Shopify itself refuses a second item with the same key.
//! `shelfsync.record` is the JSON below. Its format is stored in shops: change it only by adding
//! optional fields, or with a new version and a migration.

use std::collections::{BTreeMap, BTreeSet};

use connector_core::http::Effect;
use connector_core::{Error, Key, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::client::json;
use crate::gid::Gid;

pub(crate) const NAMESPACE: &str = "shelfsync";
pub(crate) const KEY: &str = "key";
const VERSION: u64 = 1;

/// What we have written to one product, variant or collection.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct StampRecord {
    /// Read only by [`StampRecord::parse`], which resets it so that it plays no part in
    /// comparisons.
    #[serde(skip_serializing)]
    pub(crate) version: u64,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) channel: String,
    /// Set by the creation, and cleared once all its steps are done.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) unfinished: bool,
    /// Set while we have it deactivated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) withdrawn: Option<Withdrawn>,
    /// `None` until images have been synced for the first time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) images: Option<Vec<OwnImage>>,
    /// While an image has no id: the media that were there before it, and are not ours.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) other_media: Vec<Gid>,
    /// As `namespace.key`.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) metafields: BTreeSet<String>,
    /// The files that metafields refer to, by the digest of their source.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) files: BTreeMap<String, Gid>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) collections: BTreeSet<Gid>,
    /// A digest for each text and locale.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) translations: BTreeSet<String>,
    /// A variant's tax code, which the API takes but no longer gives back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tax_code: Option<String>,
}

/// An image that we added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OwnImage {
    /// The digest of its address or its bytes.
    pub(crate) source: String,
    /// `None` in the very call that adds it, since only the reply has the id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) id: Option<Gid>,
}

/// How an item stood before we deactivated it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Withdrawn {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) status: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) publications: Vec<Gid>,
}

impl StampRecord {
    /// A damaged record is read as an empty one, so that nothing is removed because of it.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Head {
            version: u64,
        }
        let parsed = json::parse::<Self>(text.as_bytes(), Effect::Read);
        let version = match &parsed {
            Ok(record) => record.version,
            // A later version may have another shape.
            Err(_) => serde_json::from_str::<Head>(text).map_or(0, |head| head.version),
        };
        if version > VERSION {
            return Err(Error::configuration(
                "The shop was stamped by a later release of shelfsync. Upgrade this one.",
            ));
        }
        Ok(Self { version: 0, ..parsed.unwrap_or_default() })
    }

    /// The record as a `MetafieldInput`.
    pub(crate) fn input(&self) -> Value {
        let mut value = json!(self);
        value["version"] = VERSION.into();
        json!({ "namespace": NAMESPACE, "key": "record", "type": "json", "value": value.to_string() })
    }

    pub(crate) fn is_foreign_to(&self, channel: &str) -> bool {
        !self.channel.is_empty() && self.channel.to_lowercase() != channel.to_lowercase()
    }
}

/// The key as a `MetafieldInput`. An upsert by custom id accepts it only without a type.
pub(crate) fn key_input(key: &Key) -> Value {
    json!({ "namespace": NAMESPACE, "key": KEY, "value": key })
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = r#"{"channel":"Web","unfinished":true,"withdrawn":{"status":"ACTIVE",
        "publications":["p"]},"images":[{"source":"a","id":"m"},{"source":"b"}],"otherMedia":["o"],
        "metafields":["custom.fit"],"files":{"f":"g"},"collections":["c"],"translations":["t"],
        "taxCode":"T1","version":1}"#;

    #[test]
    fn version_1_opens_whole() {
        let written = StampRecord::parse(VERSION_1).unwrap().input();
        let as_json = |text| serde_json::from_str::<Value>(text).unwrap();
        assert_eq!(as_json(written["value"].as_str().unwrap()), as_json(VERSION_1));
    }

    #[test]
    fn a_later_version_is_refused_and_a_damaged_one_claims_nothing() {
        assert!(StampRecord::parse(r#"{"version":2}"#).is_err());
        assert!(StampRecord::parse(r#"{"images":7,"version":2}"#).is_err());
        assert_eq!(StampRecord::parse(r#"{"images":"#).unwrap(), StampRecord::default());
    }
}
