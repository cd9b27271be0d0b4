//! How a record is stored: its version, and the parts of one that is too large for a metafield.
//!
//! The long lists of such a record go to `record_1`, `record_2` and so on. All parts are written by
//! one call, so they always belong together.

use std::collections::BTreeMap;

use connector_core::http::Effect;
use connector_core::{Error, Result};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{NAMESPACE, StampRecord, StockCall, are_other_channels, set_digest};
use crate::client::json;

/// The latest that we read.
const VERSION: u64 = 3;
/// Shopify takes 128 KB in a `json` metafield.
const MOST_BYTES: usize = 120_000;
const LONG_LISTS: [&str; 4] = ["variants", "translations", "collections", "tags"];

/// Some elements of the long lists, by list.
type Part = BTreeMap<&'static str, Vec<Value>>;

/// What is needed of a record before all of it is read. It is all in the first metafield.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Head {
    version: u64,
    channel: String,
    pub(crate) unfinished: bool,
    pub(crate) withdrawn: Option<IgnoredAny>,
    pub(crate) sending: Option<StockCall>,
    /// The [`set_digest`] of our variants, if they are known.
    pub(crate) variant_set: Option<String>,
    /// How many further metafields the record has.
    pub(crate) parts: usize,
}

impl Head {
    /// A damaged record is read as an empty one, so that nothing is removed because of it.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        let head = serde_json::from_str(text).unwrap_or_else(|_| {
            // A later version may have another shape.
            let version = serde_json::from_str::<Versioned>(text).map_or(0, |own| own.version);
            Self { version, ..Self::default() }
        });
        if head.version > VERSION {
            return Err(Error::configuration(
                "The shop was stamped by a later release of shelfsync. Upgrade this one.",
            ));
        }
        Ok(head)
    }

    pub(crate) fn is_foreign_to(&self, channel: &str) -> bool {
        are_other_channels(&self.channel, channel)
    }
}

/// The names of a record's further metafields, as `namespace.key`. At most a page of them.
pub(crate) fn part_names(count: usize) -> Vec<String> {
    (1..=count.min(crate::client::cost::PAGE))
        .map(|at| format!("{NAMESPACE}.record_{at}"))
        .collect()
}

impl StampRecord {
    /// Reads the first metafield, and the further `parts` that were found. If one is missing or
    /// damaged, the long lists claim nothing.
    pub(crate) fn parse(head: &Head, text: &str, parts: &[String]) -> Self {
        let first: Self = json::parse(text.as_bytes(), Effect::Read).unwrap_or_default();
        let join = |mut whole: Self, part: &String| {
            let part: Self = json::parse(part.as_bytes(), Effect::Read).ok()?;
            whole.variants.iter_mut().zip(part.variants).for_each(|(all, more)| all.extend(more));
            whole.translations.extend(part.translations);
            whole.collections.extend(part.collections);
            whole.tags.extend(part.tags);
            Some(whole)
        };
        if head.parts == 0 {
            return first;
        }
        let whole =
            parts.iter().try_fold(first.clone(), join).filter(|_| parts.len() == head.parts);
        whole.unwrap_or(Self { variants: None, ..first })
    }

    /// The earliest version that can hold it, so that a shop which uses nothing of a later one
    /// keeps its stamps, and stays open to the releases that wrote them.
    fn version(&self) -> u64 {
        let has_prices = self.variants.iter().flatten().any(|own| !own.prices.is_empty());
        if has_prices || !self.links.is_empty() || self.videos.is_some() || self.models.is_some() {
            VERSION
        } else {
            2
        }
    }

    /// The record as `MetafieldInput`s, which must be sent in one call.
    pub(crate) fn inputs(&self) -> Vec<Value> {
        let input = |key: &str, text: String| json!({ "namespace": NAMESPACE, "key": key, "type": "json", "value": text });
        #[derive(Serialize)]
        #[serde(rename_all = "camelCase")]
        struct Stored<'a> {
            #[serde(flatten)]
            record: &'a StampRecord,
            version: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            variant_set: Option<String>,
        }
        let variant_set =
            self.variants.as_ref().map(|all| set_digest(all.iter().map(|own| &own.key)));
        let stored = Stored { record: self, version: self.version(), variant_set };
        if let Some(text) =
            serde_json::to_string(&stored).ok().filter(|own| own.len() <= MOST_BYTES)
        {
            return vec![input("record", text)];
        }
        let mut first = json!(stored);
        let parts = take_long_lists(&mut first);
        first["parts"] = parts.len().into();
        let parts = (1..).zip(parts);
        let parts = parts.map(|(at, part)| input(&format!("record_{at}"), json!(part).to_string()));
        std::iter::once(input("record", first.to_string())).chain(parts).collect()
    }
}

/// Empties the record's long lists, and gives their elements in parts that each fit a metafield.
fn take_long_lists(record: &mut Value) -> Vec<Part> {
    let (mut parts, mut room) = (Vec::new(), 0);
    for name in LONG_LISTS {
        let Some(Value::Array(list)) = record.get_mut(name) else { continue };
        for element in list.drain(..) {
            let size = element.to_string().len() + 1;
            if size > room {
                parts.push(Part::new());
                room = MOST_BYTES;
            }
            room = room.saturating_sub(size);
            if let Some(part) = parts.last_mut() {
                part.entry(name).or_default().push(element);
            }
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stamp::OwnVariant;

    const VERSION_1: &str = r#"{"channel":"Web","unfinished":true,"withdrawn":{"status":"ACTIVE",
        "publications":["p"]},"images":[{"source":"a","id":"m"},{"source":"b"}],"otherMedia":["o"],
        "metafields":["custom.fit"],"files":{"f":"g"},"collections":["c"],"translations":["t"],
        "taxCode":"T1","version":1}"#;

    const VERSION_2: &str = r#"{"channel":"Web","tags":["sale"],"variants":[
        {"key":"ab","id":"7","stock":{"3":20}},{"key":"c","label":"XL"}],
        "sending":{"key":"k","at":"2026-12-20T10:00:00Z","rows":[
        {"variant":"7","item":"8","location":"3","quantity":5,"from":2}]},
        "version":2,"variantSet":"ba7816bf8f01"}"#;
    const VERSION_3: &str = r#"{"videos":[{"source":"ab","id":"gid://shopify/Video/1"}],"models":[],
        "variants":[{"key":"ab","id":"7","prices":{"3":{"price":["9.5","10"],"compareAt":["12"]}}},
        {"key":"c","id":"8"}],"links":["shopify.color-pattern"],
        "version":3,"variantSet":"ba7816bf8f01"}"#;

    fn parse(text: &str, parts: &[String]) -> Result<StampRecord> {
        Ok(StampRecord::parse(&Head::parse(text)?, text, parts))
    }

    fn texts(record: &StampRecord) -> Vec<String> {
        record.inputs().iter().map(|input| input["value"].as_str().unwrap().to_owned()).collect()
    }

    #[test]
    fn each_version_opens_whole() {
        let as_json = |text: &str| serde_json::from_str::<Value>(text).unwrap();
        for (sample, version) in [(VERSION_1, 2), (VERSION_2, 2), (VERSION_3, 3)] {
            let written = texts(&parse(sample, &[]).unwrap());
            let mut expected = as_json(sample);
            expected["version"] = version.into();
            assert_eq!(Vec::from_iter(written.iter().map(|text| as_json(text))), [expected]);
        }
    }

    #[test]
    fn a_later_version_is_refused_and_a_damaged_one_claims_nothing() {
        assert!(parse(r#"{"version":4}"#, &[]).is_err());
        assert!(parse(r#"{"parts":[],"version":4}"#, &[]).is_err());
        assert_eq!(parse(r#"{"images":"#, &[]).unwrap(), StampRecord::default());
    }

    #[test]
    fn the_largest_product_fits_one_call_and_a_lost_part_claims_nothing() {
        let long_id = |at: u64| (90_000_000_000_000 + at).into();
        let variant = |at: u64| OwnVariant {
            key: format!("{at:08x}"),
            id: Some(long_id(at)),
            stock: (0..10).map(|location| (long_id(location), 1_000_000_000)).collect(),
            ..OwnVariant::default()
        };
        let record = StampRecord {
            variants: Some((0..2048).map(variant).collect()),
            // Four texts for each variant, in 20 locales.
            translations: (0..2048 * 4 * 20).map(|at| format!("{at:08x}")).collect(),
            ..StampRecord::default()
        };
        let texts = texts(&record);
        assert!(texts.len() <= 25 && texts.iter().all(|text| text.len() <= 128_000));
        assert_eq!(parse(&texts[0], &texts[1..]).unwrap(), record);
        assert_eq!(parse(&texts[0], &texts[2..]).unwrap(), StampRecord::default());
    }
}
