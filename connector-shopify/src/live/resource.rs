//! The members that products, variants and collections are read into alike.

use std::sync::{LazyLock, OnceLock};

use connector_core::Result;
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::Deserialize;
use serde_json::Value;

use super::{Node, Nodes};
use crate::attributes;
use crate::gid::Gid;
use crate::stamp::{Head, StampRecord};
use crate::unit_price::StoredUnitPrice;

/// A product, variant or collection. It lacks the members that are not of its kind, or that the
/// query left out. The default is an item not yet created.
#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Resource {
    pub(crate) id: Gid,
    pub(crate) stamp_key: Option<StampValue>,
    stamp_record: Option<Box<StoredRecord>>,
    #[serde(default)]
    pub(crate) metafields: Nodes<Metafield>,
    #[serde(default)]
    pub(crate) publications: Nodes<Publishing>,

    pub(crate) title: Option<String>,
    pub(crate) description_html: Option<String>,
    pub(crate) handle: Option<String>,
    pub(crate) template_suffix: Option<String>,
    pub(crate) seo: Option<Seo>,

    pub(crate) vendor: Option<String>,
    pub(crate) product_type: Option<String>,
    pub(crate) tags: Option<Vec<String>>,
    pub(crate) status: Option<String>,
    pub(crate) category: Option<Node>,
    pub(crate) is_gift_card: Option<bool>,
    pub(crate) gift_card_template_suffix: Option<String>,

    pub(crate) sort_order: Option<String>,
    pub(crate) sources: Option<Vec<Value>>,
    pub(crate) image: Option<Box<CollectionImage>>,

    pub(crate) sku: Option<String>,
    pub(crate) barcode: Option<String>,
    pub(crate) price: Option<Decimal>,
    pub(crate) compare_at_price: Option<Decimal>,
    pub(crate) inventory_policy: Option<String>,
    pub(crate) taxable: Option<bool>,
    pub(crate) requires_components: Option<bool>,
    pub(crate) unit_price_measurement: Option<Box<StoredUnitPrice>>,
    pub(crate) show_unit_price: Option<bool>,
    #[serde(default)]
    pub(crate) inventory_item: InventoryItem,
}

#[derive(Debug, Deserialize)]
pub(crate) struct StampValue {
    pub(crate) value: String,
}

/// A record's text. It is parsed once, when it is first needed.
#[derive(Debug, Deserialize)]
struct StoredRecord {
    value: String,
    #[serde(skip)]
    head: OnceLock<Result<Head>>,
    #[serde(skip)]
    whole: OnceLock<StampRecord>,
}

impl Resource {
    pub(crate) fn exists(&self) -> bool {
        self.id != Gid::default()
    }

    pub(crate) fn record(&self) -> Result<&StampRecord> {
        static EMPTY: LazyLock<StampRecord> = LazyLock::new(StampRecord::default);
        let Some(stored) = &self.stamp_record else { return Ok(&EMPTY) };
        let head = self.record_head()?;
        Ok(stored.whole.get_or_init(|| StampRecord::parse(head, &stored.value, &[])))
    }

    pub(crate) fn record_head(&self) -> Result<&Head> {
        static EMPTY: LazyLock<Head> = LazyLock::new(Head::default);
        let Some(stored) = &self.stamp_record else { return Ok(&EMPTY) };
        stored.head.get_or_init(|| Head::parse(&stored.value)).as_ref().map_err(Clone::clone)
    }

    /// Completes a large record with its further metafields, which need a query of their own.
    pub(crate) fn add_record_parts(&mut self, parts: &[String]) -> Result<()> {
        if let Some(stored) = &mut self.stamp_record {
            let head = Head::parse(&stored.value)?;
            stored.whole = StampRecord::parse(&head, &stored.value, parts).into();
        }
        Ok(())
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
        attributes::is_off_sale(self.status.as_deref())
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

impl Metafield {
    /// The ids in a reference, or in a list of them.
    pub(crate) fn ids(&self) -> Vec<Gid> {
        let one = || Gid::split(&self.value).map(|(resource, id)| Gid::new(resource, id));
        serde_json::from_str(&self.value).unwrap_or_else(|_| Vec::from_iter(one()))
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Publishing {
    /// A draft may have none.
    pub(crate) publish_date: Option<Timestamp>,
    pub(crate) publication: Node,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Seo {
    pub(crate) title: Option<String>,
    pub(crate) description: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct CollectionImage {
    pub(crate) url: Option<String>,
    pub(crate) alt_text: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct InventoryItem {
    pub(crate) id: Gid,
    pub(crate) tracked: Option<bool>,
    pub(crate) requires_shipping: Option<bool>,
    pub(crate) country_code_of_origin: Option<String>,
    pub(crate) province_code_of_origin: Option<String>,
    pub(crate) harmonized_system_code: Option<String>,
    pub(crate) unit_cost: Option<Money>,
    pub(crate) measurement: Option<Measurement>,
    pub(crate) locations_count: Option<Count>,
    pub(crate) inventory_levels: Nodes<Level>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Money {
    pub(crate) amount: Decimal,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Measurement {
    pub(crate) weight: Option<Weight>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Weight {
    pub(crate) value: f64,
    pub(crate) unit: String,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct Count {
    pub(crate) count: usize,
}

/// A variant's stock at one location.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Level {
    pub(super) is_active: bool,
    pub(super) location: Node,
    /// Only the available one is asked for.
    pub(super) quantities: Vec<Quantity>,
}

#[derive(Debug, Deserialize)]
pub(super) struct Quantity {
    pub(super) quantity: i64,
}
