//! The shop's items, as our queries return them.

use connector_core::{Error, Result};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::attributes;
use crate::gid::Gid;
use crate::paging::Listed;
use crate::stamp::{Head, StampRecord};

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

#[derive(Debug, Deserialize)]
pub(crate) struct StampValue {
    pub(crate) value: String,
}

/// What products, variants and collections have in common. The default is an item not yet created.
#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Resource {
    pub(crate) id: Gid,
    pub(crate) stamp_key: Option<StampValue>,
    stamp_record: Option<StampValue>,
    /// The further metafields of a large record, which need a query of their own.
    #[serde(skip)]
    pub(crate) record_parts: Vec<String>,
    #[serde(default)]
    pub(crate) metafields: Nodes<Metafield>,
    #[serde(default)]
    pub(crate) publications: Nodes<Publishing>,
    /// The plain fields, which the attribute tables read.
    #[serde(flatten)]
    pub(crate) fields: Value,
}

impl Resource {
    pub(crate) fn exists(&self) -> bool {
        self.id != Gid::default()
    }

    pub(crate) fn record(&self) -> Result<StampRecord> {
        self.stamp_record.as_ref().map_or(Ok(StampRecord::default()), |text| {
            StampRecord::parse(&text.value, &self.record_parts)
        })
    }

    pub(crate) fn record_head(&self) -> Result<Head> {
        self.stamp_record.as_ref().map_or(Ok(Head::default()), |text| Head::parse(&text.value))
    }

    /// The metafield `namespace.key`. Asked for by keys, Shopify gives that whole name as `key`.
    pub(crate) fn metafield(&self, name: &str) -> Option<&Metafield> {
        let parts = name.split_once('.');
        self.metafields.iter().find(|m| m.key == name || parts == Some((&m.namespace, &m.key)))
    }

    /// Whether a metafield's value is this id, or a list that has it.
    pub(crate) fn refers_to(&self, id: &Gid) -> bool {
        self.metafields.iter().any(|own| own.value.split('"').any(|part| part == id.as_str()))
    }

    /// Where it is published, is scheduled to be, or will be once it is no longer a draft.
    pub(crate) fn publications(&self) -> impl Iterator<Item = &Publishing> {
        self.publications.iter()
    }

    /// Whether it is a product whose status hides it on every sales channel.
    pub(crate) fn is_off_sale(&self) -> bool {
        attributes::is_off_sale(self.text("status"))
    }

    pub(crate) fn text(&self, field: &str) -> Option<&str> {
        self.fields[field].as_str()
    }
}

#[derive(Debug, Deserialize)]
pub(crate) struct Metafield {
    pub(crate) id: Gid,
    namespace: String,
    key: String,
    #[serde(rename = "type")]
    pub(crate) type_name: String,
    pub(crate) value: String,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Publishing {
    /// A draft may have none.
    pub(crate) publish_date: Option<Timestamp>,
    pub(crate) publication: Node,
}

/// A product. A collection is read into the same shape, with no options, variants or media.
#[derive(Debug, Default, Deserialize)]
pub(crate) struct Item {
    #[serde(default)]
    pub(crate) options: Vec<ProductOption>,
    #[serde(default)]
    pub(crate) variants: Nodes<Variant>,
    #[serde(default)]
    pub(crate) media: Nodes<Media>,
    #[serde(default)]
    pub(crate) collections: Nodes<Node>,
    #[serde(skip)]
    pub(crate) unread: Unread,
    #[serde(flatten)]
    pub(crate) resource: Resource,
}

/// The parts of a product that Shopify would not show, each with its refusal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unread {
    pub(crate) stock: Option<Error>,
    pub(crate) collections: Option<Error>,
}

impl Unread {
    pub(crate) fn errors(&self) -> impl Iterator<Item = Error> + use<> {
        let named = |part: &str, error: &Option<Error>| {
            Some(error.clone()?.reworded(format!("Not written: {part}. {}", error.as_ref()?)))
        };
        named("the stock", &self.stock).into_iter().chain(named("Collections", &self.collections))
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ProductOption {
    pub(crate) id: Gid,
    pub(crate) name: String,
    pub(crate) option_values: Vec<OptionValue>,
    /// The `namespace` and `key` of the metafield that its values come from.
    pub(crate) linked_metafield: Option<Value>,
}

impl ProductOption {
    /// A linked value has the name of its metaobject, whose case is the shop's choice.
    pub(crate) fn linked_value(&self, name: &str) -> Option<&OptionValue> {
        self.option_values.iter().find(|own| own.name.to_lowercase() == name.to_lowercase())
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct OptionValue {
    pub(crate) id: Gid,
    pub(crate) name: String,
    pub(crate) linked_metafield_value: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Variant {
    pub(crate) selected_options: Vec<SelectedOption>,
    pub(crate) created_at: Option<Timestamp>,
    #[serde(default)]
    pub(crate) media: Nodes<Node>,
    #[serde(flatten)]
    pub(crate) resource: Resource,
}

impl Variant {
    pub(crate) fn image(&self) -> Option<&Gid> {
        self.media.first().map(|media| &media.id)
    }

    pub(crate) fn option_values(&self) -> impl Iterator<Item = &str> {
        self.selected_options.iter().map(|option| option.value.as_str())
    }

    /// How plans and reports name it.
    pub(crate) fn label(&self) -> String {
        self.option_values().collect::<Vec<_>>().join(" / ")
    }

    pub(crate) fn inventory_item(&self) -> &Value {
        &self.resource.fields["inventoryItem"]
    }

    /// How much the location can sell, if it is active for this variant.
    pub(crate) fn available(&self, location: &Gid) -> Option<i64> {
        let levels = self.inventory_item()["inventoryLevels"]["nodes"].as_array()?;
        let level = levels.iter().find(|level| level["location"]["id"] == location.as_str())?;
        level["quantities"][0]["quantity"].as_i64().filter(|_| level["isActive"] == true)
    }
}

#[derive(Debug, Deserialize)]
pub(crate) struct SelectedOption {
    pub(crate) name: String,
    pub(crate) value: String,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Media {
    pub(crate) id: Gid,
    pub(crate) alt: Option<String>,
    pub(crate) status: MediaStatus,
    pub(crate) image: Option<ImageUrl>,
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
