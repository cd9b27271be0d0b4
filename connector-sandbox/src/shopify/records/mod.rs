//! The things that a shop holds.

mod metaobjects;
mod prices;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::Value;
use tokio::time::Instant;

use super::engine::Caller;
use super::external_video::ExternalVideo;
use super::gid::{Gid, Kind};
use super::metafield_value::DEFINITION_RULE;
use super::option_values::OptionValues;
use super::search::Indexed;
use super::unit_price::UnitMeasurement;

pub(super) use metaobjects::{FieldDefinition, Metaobject, MetaobjectDefinition};
pub(super) use prices::{Price, PriceList};

/// What products and collections have in common.
#[derive(Clone, Default)]
pub(super) struct Listing {
    pub title: String,
    pub handle: String,
    pub description_html: String,
    pub template_suffix: Option<String>,
    pub created: Timestamp,
    pub updated: Timestamp,
    /// Publish dates by publication.
    pub published: BTreeMap<Gid, Timestamp>,
    pub indexed: Option<Indexed>,
}

#[derive(Clone, Default)]
pub(super) struct Product {
    pub vendor: String,
    pub product_type: String,
    pub status: String,
    pub tags: Vec<String>,
    pub category: Option<String>,
    pub gift_card: bool,
    pub gift_card_template_suffix: Option<String>,
    pub requires_selling_plan: bool,
    pub options: Vec<ProductOption>,
    pub variants: Vec<Gid>,
    pub media: Vec<Gid>,
}

impl Product {
    pub(super) fn has_only_default_variant(&self) -> bool {
        matches!(&self.options[..], [only] if only.name == "Title" && matches!(&only.values[..], [(_, name)] if name == "Default Title"))
    }
}

#[derive(Clone)]
pub(super) struct ProductOption {
    pub id: Gid,
    pub name: String,
    pub values: OptionValues,
    pub link: Option<Link>,
}

impl ProductOption {
    /// The id of the value that is linked to this metaobject.
    pub(super) fn value_showing(&self, entry: Gid) -> Option<Gid> {
        let (name, _) = self.link.as_ref()?.entries.iter().find(|(_, own)| **own == entry)?;
        Some(self.values.named(name)?.0)
    }
}

/// What ties an option to a metafield.
#[derive(Clone)]
pub(super) struct Link {
    /// `namespace.key`
    pub metafield: String,
    /// The metaobject of each value, by the value's name.
    pub entries: BTreeMap<String, Gid>,
}

/// An asynchronous `productSet` that has yet to write.
pub(super) struct ProductOperation {
    pub caller: Caller,
    pub arguments: Value,
    pub received: Instant,
    pub delay: Duration,
}

/// A variant with its inventory item.
#[derive(Clone)]
pub(super) struct Variant {
    pub product: Gid,
    pub position: usize,
    /// One value's name for each of the product's options.
    pub values: Vec<String>,
    pub price: Decimal,
    pub compare_at_price: Option<Decimal>,
    pub barcode: Option<String>,
    pub taxable: bool,
    pub tax_code: Option<String>,
    pub requires_components: bool,
    pub sells_without_stock: bool,
    pub image: Option<Gid>,
    pub measurement: Option<UnitMeasurement>,
    pub shows_unit_price: bool,
    pub item: Item,
    pub created: Timestamp,
    pub updated: Timestamp,
}

#[derive(Clone, Default)]
pub(super) struct Item {
    pub sku: Option<String>,
    pub tracked: bool,
    pub requires_shipping: bool,
    pub cost: Option<Decimal>,
    pub country: Option<String>,
    pub province: Option<String>,
    pub harmonized_code: Option<String>,
    pub country_codes: Vec<(Option<String>, String)>,
    pub weight: Option<(f64, String)>,
    pub levels: BTreeMap<Gid, Level>,
}

impl Item {
    pub(super) fn active_levels(&self) -> impl Iterator<Item = &Level> {
        self.levels.values().filter(|level| level.active)
    }

    pub(super) fn available(&self) -> i64 {
        self.active_levels().map(|level| level.quantity).sum()
    }
}

/// With no orders in the shop, `available` and `on_hand` are one number.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    pub active: bool,
    pub quantity: i64,
}

#[derive(Clone)]
pub(super) struct Collection {
    pub sort_order: String,
    pub image: Option<CollectionImage>,
    pub sources: Vec<Gid>,
}

#[derive(Clone)]
pub(super) struct CollectionImage {
    pub number: u64,
    pub url: String,
    pub alt: Option<String>,
}

#[derive(Clone)]
pub(super) struct Source {
    pub collection: Gid,
    pub title: String,
    pub description: Option<String>,
}

/// A product's place in a collection, and the sources that select it.
#[derive(Clone)]
pub(super) struct Membership {
    pub place: u64,
    /// Only kept up under `Deviation::MembershipsLag`.
    pub was_read: Cell<bool>,
    pub sources: Vec<Gid>,
}

#[derive(Clone)]
pub(super) struct File {
    pub name: String,
    pub alt: String,
    pub size: Option<usize>,
    pub external: Option<ExternalVideo>,
    pub fails: bool,
    pub received: Instant,
    pub delay: Duration,
    pub created: Timestamp,
    pub updated: Timestamp,
}

impl File {
    pub(super) fn status(&self) -> &'static str {
        match self.received.elapsed() {
            age if age < self.delay / 2 => "UPLOADED",
            age if age < self.delay => "PROCESSING",
            _ if self.fails => "FAILED",
            _ => "READY",
        }
    }

    pub(super) fn is_ready(&self) -> bool {
        self.status() == "READY"
    }
}

pub(super) struct StagedTarget {
    /// The kind of file that the target is for; `None` for a bulk mutation's variables.
    pub kind: Option<Kind>,
    pub name: String,
    /// The only size that the target accepts.
    pub exact_size: Option<usize>,
    /// Whether the content is of the kind that fails to process.
    pub is_broken: bool,
    pub by_form: bool,
    pub mime_type: String,
    pub parameters: Vec<(&'static str, String)>,
    /// Known once the upload has arrived.
    pub size: Option<usize>,
    /// Where a bulk mutation's variables are kept. The content of other uploads is not.
    pub variables: Option<tempfile::TempPath>,
}

#[derive(Clone)]
pub(super) struct Metafield {
    pub owner: Gid,
    /// `namespace.key`
    pub name: String,
    pub type_name: String,
    pub value: String,
    pub created: Timestamp,
    pub updated: Timestamp,
}

#[derive(Clone)]
pub(super) struct Definition {
    pub id: Gid,
    pub label: String,
    pub description: Option<String>,
    pub type_name: String,
    pub validations: Vec<(String, String)>,
    pub pinned: bool,
    pub unique: bool,
    pub filterable: bool,
    pub on_storefront: bool,
    /// The taxonomy categories, such as `aa-1`, whose products may have a value. Empty for all.
    pub categories: Vec<String>,
}

impl Definition {
    pub(super) fn new(id: Gid, type_name: &str) -> Self {
        Self {
            id,
            label: String::new(),
            description: None,
            type_name: type_name.to_owned(),
            validations: Vec::new(),
            pinned: false,
            unique: false,
            filterable: false,
            on_storefront: false,
            categories: Vec::new(),
        }
    }

    /// The metaobject definition whose entries the values are.
    pub(super) fn metaobjects(&self) -> Option<Gid> {
        Gid::parse(&self.validations.iter().find(|(rule, _)| rule == DEFINITION_RULE)?.1)
    }
}

#[derive(Clone)]
pub(super) struct Publication {
    pub name: &'static str,
    pub handle: &'static str,
    pub auto_publish: bool,
}

impl Publication {
    pub(super) fn is_online_store(&self) -> bool {
        self.handle == "online_store"
    }
}

#[derive(Clone)]
pub(super) struct Translation {
    pub value: String,
    pub source_digest: String,
    pub updated: Timestamp,
}

/// The outcome of a mutation sent with `@idempotent`.
pub(super) struct IdempotentReply {
    pub at: Instant,
    pub arguments_digest: String,
    pub payload: Value,
}
