//! The shop's items, as our queries return them.

mod extended;
mod resource;

use std::sync::Arc;

use connector_core::Error;
use jiff::Timestamp;
use serde::de::{self, MapAccess};
use serde::{Deserialize, Deserializer};

use extended::Extended;
pub(crate) use resource::{Count, Metafield, Money, Resource};

use crate::gid::Gid;
use crate::metaobjects::Entry;
use crate::paging::Listed;
use crate::prices::FixedPrice;

/// The nodes of a connection. It is empty when the query left it out.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Nodes<T> {
    pub(crate) nodes: Vec<T>,
    pub(crate) page_info: Option<PageInfo>,
}

impl<T> Default for Nodes<T> {
    fn default() -> Self {
        Self { nodes: Vec::new(), page_info: None }
    }
}

impl<T> std::ops::Deref for Nodes<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.nodes
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct PageInfo {
    pub(crate) has_next_page: bool,
    pub(crate) end_cursor: Option<String>,
}

/// An object of which only the id was asked.
#[derive(Debug, Deserialize)]
pub(crate) struct Node {
    pub(crate) id: Gid,
}

/// A product. A collection is read into the same shape, with no options, variants or media.
#[derive(Debug, Default)]
pub(crate) struct Item {
    pub(crate) options: Vec<ProductOption>,
    pub(crate) variants: Nodes<Variant>,
    pub(crate) media: Nodes<Media>,
    pub(crate) collections: Nodes<Node>,
    pub(crate) unread: Unread,
    pub(crate) totals: Totals,
    pub(crate) resource: Resource,
}

/// What a product's line in an export says of its lists, which have lines of their own.
#[derive(Debug, Default)]
pub(crate) struct Totals {
    pub(crate) variants: Option<Count>,
    pub(crate) media: Option<Count>,
    pub(crate) first_media: Option<Node>,
    /// The indexes of the sales channels that it is published on.
    pub(crate) channels: Vec<usize>,
}

impl Item {
    /// Whether an option is linked to the metafield that an input names.
    pub(crate) fn is_linked_to(&self, input: &serde_json::Value) -> bool {
        let part = |name: &str| input[name].as_str().unwrap_or_default();
        let name = format!("{}.{}", part("namespace"), part("key"));
        self.options.iter().any(|own| own.is_linked_to(&name))
    }

    /// Whether its creation has not finished, so that fields which are set on creation only are
    /// ours.
    pub(crate) fn is_being_created(&self) -> bool {
        !self.resource.exists() || self.resource.record_head().is_ok_and(|head| head.unfinished)
    }
}

impl Extended for Item {
    fn resource(&mut self) -> &mut Resource {
        &mut self.resource
    }

    fn take<'de, A: MapAccess<'de>>(&mut self, name: &str, map: &mut A) -> Result<bool, A::Error> {
        match name {
            "options" => self.options = map.next_value()?,
            "variants" => self.variants = map.next_value()?,
            "media" => self.media = map.next_value()?,
            "collections" => self.collections = map.next_value()?,
            "variantsCount" => self.totals.variants = map.next_value()?,
            "mediaCount" => self.totals.media = map.next_value()?,
            "featuredMedia" => self.totals.first_media = map.next_value()?,
            _ => match name.strip_prefix("publishedOn").and_then(|index| index.parse().ok()) {
                Some(index) => {
                    self.totals.channels.extend(map.next_value::<bool>()?.then_some::<usize>(index))
                }
                None => return Ok(false),
            },
        }
        Ok(true)
    }
}

impl<'de> Deserialize<'de> for Item {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        extended::deserialize(deserializer)
    }
}

/// The parts of a product that Shopify would not show, each with its refusal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unread {
    pub(crate) stock: Option<Error>,
    pub(crate) collections: Option<Error>,
    pub(crate) prices: Option<Error>,
}

impl Unread {
    pub(crate) fn errors(&self) -> impl Iterator<Item = Error> + use<> {
        let named = |part: &str, error: &Option<Error>| {
            Some(error.clone()?.reworded(format!("Not written: {part}. {}", error.as_ref()?)))
        };
        let parts = [
            ("the stock", &self.stock),
            ("Collections", &self.collections),
            ("the prices in price lists", &self.prices),
        ];
        parts.map(|(part, error)| named(part, error)).into_iter().flatten()
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ProductOption {
    pub(crate) id: Gid,
    pub(crate) name: String,
    pub(crate) option_values: Vec<OptionValue>,
    /// The metafield that its values come from.
    pub(crate) linked_metafield: Option<LinkedMetafield>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct LinkedMetafield {
    namespace: Option<String>,
    key: Option<String>,
}

impl ProductOption {
    /// Its linked metafield, as `namespace.key`.
    pub(crate) fn link(&self) -> Option<String> {
        let LinkedMetafield { namespace, key } = self.linked_metafield.as_ref()?;
        Some(format!(
            "{}.{}",
            namespace.as_deref().unwrap_or_default(),
            key.as_deref().unwrap_or_default()
        ))
    }

    pub(crate) fn is_linked_to(&self, metafield: &str) -> bool {
        self.link().is_some_and(|own| own == metafield)
    }

    /// The entry of the linked value with this name, whose case is the shop's choice. Its handle is
    /// not known.
    pub(crate) fn entry(&self, name: &str) -> Option<Arc<Entry>> {
        let values = || self.option_values.iter();
        let in_any_case = || values().find(|own| own.name.to_lowercase() == name.to_lowercase());
        let value = values().find(|own| own.name == name).or_else(in_any_case)?;
        let id = value.linked_metafield_value.clone()?;
        Some(Entry::existing(id, String::new(), value.name.clone()).into())
    }

    /// The name of the linked value that has this entry.
    pub(crate) fn name_of(&self, entry: &Gid) -> Option<&str> {
        let mut values = self.option_values.iter();
        Some(&values.find(|own| own.linked_metafield_value.as_ref() == Some(entry))?.name)
    }

    /// How an input gives the value with this name: by its entry's id, if the option is linked.
    pub(crate) fn input_value(&self, name: &str) -> Option<String> {
        match self.linked_metafield {
            Some(_) => Some(self.entry(name)?.id()?.as_str().to_owned()),
            None => Some(name.to_owned()),
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct OptionValue {
    pub(crate) id: Gid,
    pub(crate) name: String,
    linked_metafield_value: Option<Gid>,
}

#[derive(Debug, Default)]
pub(crate) struct Variant {
    pub(crate) selected_options: Vec<SelectedOption>,
    created_at: Option<String>,
    pub(crate) media: Nodes<Node>,
    /// These two are there only if it was not read as a part of its product.
    pub(crate) position: Option<u64>,
    pub(crate) product: Option<Box<Resource>>,
    /// Its fixed prices in the lists that were read, by list.
    pub(crate) prices: Vec<(Gid, FixedPrice)>,
    /// What it sells for in the lists where it has no fixed price.
    pub(crate) relative_prices: Vec<(Gid, rust_decimal::Decimal)>,
    pub(crate) resource: Resource,
}

impl Extended for Variant {
    fn resource(&mut self) -> &mut Resource {
        &mut self.resource
    }

    fn take<'de, A: MapAccess<'de>>(&mut self, name: &str, map: &mut A) -> Result<bool, A::Error> {
        match name {
            "selectedOptions" => self.selected_options = map.next_value()?,
            "createdAt" => self.created_at = map.next_value()?,
            "media" => self.media = map.next_value()?,
            "position" => self.position = map.next_value()?,
            "product" => self.product = map.next_value()?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl<'de> Deserialize<'de> for Variant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let variant: Self = extended::deserialize(deserializer)?;
        if variant.selected_options.is_empty() {
            return Err(de::Error::missing_field("selectedOptions"));
        }
        Ok(variant)
    }
}

impl Variant {
    pub(crate) fn image(&self) -> Option<&Gid> {
        self.media.first().map(|media| &media.id)
    }

    pub(crate) fn option_values(&self) -> impl Iterator<Item = &str> {
        self.selected_options.iter().map(|option| option.value.as_str())
    }

    /// Its value of the option with this name.
    pub(crate) fn value_of(&self, option: &str) -> Option<&str> {
        Some(&self.selected_options.iter().find(|own| own.name == option)?.value)
    }

    /// How plans and reports name it.
    pub(crate) fn label(&self) -> String {
        self.option_values().collect::<Vec<_>>().join(" / ")
    }

    /// It is parsed only here, since only a stamp of version 1 needs it.
    pub(crate) fn created_at(&self) -> Option<Timestamp> {
        self.created_at.as_ref()?.parse().ok()
    }

    pub(crate) fn is_tracked(&self) -> bool {
        self.resource.inventory_item.tracked == Some(true)
    }

    /// Its SKU, unless that is empty.
    pub(crate) fn sku(&self) -> Option<&str> {
        self.resource.sku.as_deref().filter(|sku| !sku.is_empty())
    }

    pub(crate) fn fixed_price(&self, list: &Gid) -> Option<FixedPrice> {
        self.prices.iter().find(|(own, _)| own == list).map(|(_, fixed)| *fixed)
    }

    /// How much the location can sell, if it is active for this variant.
    pub(crate) fn available(&self, location: &Gid) -> Option<i64> {
        let mut levels = self.resource.inventory_item.inventory_levels.iter();
        let level = levels.find(|level| level.location.id == *location)?;
        level.quantities.first().filter(|_| level.is_active).map(|own| own.quantity)
    }
}

#[derive(Debug, Deserialize)]
pub(crate) struct SelectedOption {
    pub(crate) name: String,
    pub(crate) value: String,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Media {
    pub(crate) id: Gid,
    pub(crate) alt: Option<String>,
    pub(crate) status: MediaStatus,
    pub(crate) image: Option<ImageUrl>,
    /// A hosted video's or a 3D model's.
    pub(crate) filename: Option<String>,
    /// An external video's.
    pub(crate) origin_url: Option<String>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct ImageUrl {
    pub(crate) url: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(crate) enum MediaStatus {
    Ready,
    Failed,
    #[serde(other)]
    Processing,
}

/// One resource's translatable texts, and their translations into one locale.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Translatable {
    pub(crate) resource_id: Gid,
    pub(crate) translatable_content: Vec<Content>,
    pub(crate) translations: Vec<Translation>,
}

impl Translatable {
    pub(crate) fn translation(&self, key: &str) -> Option<&Translation> {
        self.translations.iter().find(|own| own.key == key)
    }

    /// The digest of the text itself, if the resource has one under that key.
    pub(crate) fn digest(&self, key: &str) -> Option<&str> {
        self.translatable_content.iter().find(|own| own.key == key)?.digest.as_deref()
    }
}

#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Content {
    pub(crate) key: String,
    pub(crate) digest: Option<String>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Translation {
    pub(crate) key: String,
    pub(crate) value: Option<String>,
    pub(crate) outdated: bool,
}

impl Listed for Node {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

impl Listed for Resource {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

impl Listed for Media {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

impl Listed for Variant {
    fn identity(&self) -> String {
        self.resource.identity()
    }
}
