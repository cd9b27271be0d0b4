//! The stamp: two metafields that say which item this is, and which of its parts are ours.
//!
//! `shelfsync.key` is a custom id, so Shopify itself refuses a second item with the same key.
//! `shelfsync.record` is the JSON below. Its format is stored in shops: change it only by adding
//! optional fields, or with a new version and a migration.

mod claims;
mod storage;
mod variants;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use connector_core::{Key, ShopId};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub(crate) use claims::Claims;
pub(crate) use storage::{Head, part_names};
pub(crate) use variants::{OwnPrice, OwnVariant, StockCall, StockRow, key_digest, set_digest};

use crate::gid::Gid;
use crate::media::Section;
use crate::prices::PriceRow;

pub(crate) const NAMESPACE: &str = "shelfsync";
pub(crate) const KEY: &str = "key";

/// What we have written to one product, variant or collection.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct StampRecord {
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
    pub(crate) images: Option<Vec<OwnMedia>>,
    /// Likewise the videos, and the 3D models.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) videos: Option<Vec<OwnMedia>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) models: Option<Vec<OwnMedia>>,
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
    /// In lower case.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) tags: BTreeSet<String>,
    /// A product's variants that are ours. `None` if that is not known, as in version 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variants: Option<Vec<OwnVariant>>,
    /// The metafields that the source links options to, as `namespace.key`.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) links: BTreeSet<String>,
    #[serde(skip_serializing_if = "Claims::is_empty")]
    pub(crate) fields: Claims,
    /// The call that sets stock, from just before it is sent until its outcome is recorded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sending: Option<StockCall>,
}

/// An image, video or 3D model that we added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OwnMedia {
    /// Its [source digest](crate::mapping::File::source).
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
    /// Our media in one section of the gallery. `None` until that has been synced.
    pub(crate) fn section(&self, section: Section) -> Option<&[OwnMedia]> {
        match section {
            Section::Images => self.images.as_deref(),
            Section::Videos => self.videos.as_deref(),
            Section::Models => self.models.as_deref(),
        }
    }

    pub(crate) fn section_mut(&mut self, section: Section) -> &mut Vec<OwnMedia> {
        match section {
            Section::Images => &mut self.images,
            Section::Videos => &mut self.videos,
            Section::Models => &mut self.models,
        }
        .get_or_insert_default()
    }

    /// Notes that the stock in `rows` has been written. Other products' rows are passed over.
    pub(crate) fn note_sent<'a>(&mut self, rows: impl IntoIterator<Item = &'a StockRow>) {
        for row in rows {
            if let Some(own) = self.variant_mut(&row.variant) {
                own.stock.insert(row.location.clone(), row.sent());
            }
        }
    }

    /// Notes that the fixed prices in `rows` have been written, so that the former are not ours.
    pub(crate) fn note_prices<'a>(&mut self, rows: impl IntoIterator<Item = &'a PriceRow>) {
        for PriceRow { list, variant, fixed } in rows {
            if let Some(own) = variant.shop_id().and_then(|id| self.variant_mut(&id)) {
                let held = own.prices_in(&list.id).map(|own| own.held_in(*fixed));
                own.set_prices(&list.id, held.unwrap_or_default());
            }
        }
    }

    pub(crate) fn variant_mut(&mut self, id: &ShopId) -> Option<&mut OwnVariant> {
        self.variants.iter_mut().flatten().find(|own| own.id.as_ref() == Some(id))
    }

    /// The record with each file under the source digest that it has now, if only one of the two
    /// digests includes its content. Such a file is taken to be unchanged.
    pub(crate) fn following<'a>(&self, sources: impl Iterator<Item = &'a str>) -> Cow<'_, Self> {
        let mut record = Cow::Borrowed(self);
        for source in sources {
            let is_former = |old: &str| old != source && is_same_file(old, source);
            let images = record.images.iter().flatten().map(|own| &own.source);
            if !images.chain(record.files.keys()).any(|old| is_former(old)) {
                continue;
            }
            let Self { images, files, .. } = record.to_mut();
            for image in images.iter_mut().flatten().filter(|own| is_former(&own.source)) {
                source.clone_into(&mut image.source);
            }
            let former = files.extract_if(.., |old, _| is_former(old)).next();
            files.extend(former.map(|(_, id)| (source.to_owned(), id)));
        }
        record
    }

    pub(crate) fn is_foreign_to(&self, channel: &str) -> bool {
        are_other_channels(&self.channel, channel)
    }
}

fn are_other_channels(stamped: &str, channel: &str) -> bool {
    !stamped.is_empty() && stamped.to_lowercase() != channel.to_lowercase()
}

/// Whether nothing tells two [source digests](crate::mapping::File::source) apart.
pub(crate) fn is_same_file(one: &str, other: &str) -> bool {
    !one.is_empty() && !other.is_empty() && (one.starts_with(other) || other.starts_with(one))
}

/// The key as a `MetafieldInput`. An upsert by custom id accepts it only without a type.
pub(crate) fn key_input(key: &Key) -> Value {
    json!({ "namespace": NAMESPACE, "key": KEY, "value": key })
}
