//! The shop's data and its indexes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use super::access::Scopes;
use super::bulk::Operations;
use super::gid::{Gid, Kind};
use super::option_values::OptionValues;
use super::search::Indexed;
use super::table::Table;

pub(super) const CURRENCY: &str = "USD";
/// Code and name; the first is the primary one.
pub(super) const LOCALES: [(&str, &str); 3] =
    [("en", "English"), ("da", "Danish"), ("de", "German")];
pub(super) const MAX_VARIANTS: usize = 2048;
pub(super) const MAX_OPTIONS: usize = 3;
pub(super) const SHOP: Gid = Gid { number: 1, kind: Kind::Shop };
pub(super) const SEO_TITLE: &str = "global.title_tag";
pub(super) const SEO_DESCRIPTION: &str = "global.description_tag";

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
    pub sources: Vec<Gid>,
}

#[derive(Clone)]
pub(super) struct File {
    pub name: String,
    pub alt: String,
    pub size: Option<usize>,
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
    pub by_form: bool,
    pub mime_type: String,
    pub parameters: Vec<(&'static str, String)>,
    /// Known once the upload has arrived.
    pub size: Option<usize>,
    /// Where a bulk mutation's variables are kept. The content of other uploads is not.
    pub variables: Option<tempfile::TempPath>,
    pub is_for_bulk: bool,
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
pub(super) struct Remembered {
    pub at: Instant,
    pub arguments_digest: String,
    pub payload: Value,
}

macro_rules! tables {
    ($($(#[$doc:meta])* $name:ident: $key:ty => $value:ty,)*) => {
        /// Everything that a failed mutation must leave as it was.
        #[derive(Default)]
        pub(super) struct Tables { $($(#[$doc])* pub $name: Table<$key, $value>,)* }

        impl Tables {
            pub(super) fn settle(&mut self, keep: bool) { $(self.$name.settle(keep);)* }
        }
    };
}

tables! {
    listings: Gid => Listing,
    handles: (Kind, String) => Gid,
    products: Gid => Product,
    /// The product of each option and option value.
    option_owners: Gid => Gid,
    variants: Gid => Variant,
    collections: Gid => Collection,
    sources: Gid => Source,
    /// Products by collection and place.
    members: (Gid, u64) => Gid,
    /// By product and collection.
    memberships: (Gid, Gid) => Membership,
    files: Gid => File,
    file_names: String => Gid,
    /// File and product.
    file_uses: (Gid, Gid) => (),
    metafields: Gid => Metafield,
    /// Metafields by owner and name.
    owned_metafields: Gid => BTreeMap<String, Gid>,
    /// Owners by kind, metafield name and value.
    unique_values: (Kind, String, String) => Gid,
    definitions: (Kind, String) => Definition,
    /// By resource, then locale and key.
    translations: Gid => BTreeMap<(String, String), Translation>,
    publications: Gid => Publication,
    /// The first is the primary one.
    locations: Gid => String,
    /// Path and target.
    redirects: Gid => (String, String),
    redirect_paths: String => Gid,
}

pub(super) struct Store {
    pub db: Tables,
    pub base_url: Url,
    pub scopes: Scopes,
    pub staged: HashMap<String, StagedTarget>,
    pub bulk: Operations,
    pub remembered: HashMap<String, Remembered>,
    /// The gids of pages and metaobjects, which exist only to be referred to.
    pub content: HashSet<String>,
    pub variant_allowance: Option<u32>,
    pub files_created: u64,
    pub media_delay: Duration,
    pub search_lag: Duration,
    last_number: u64,
}

impl Store {
    pub(super) fn new(base_url: Url) -> Self {
        let mut store = Self {
            db: Tables::default(),
            base_url,
            scopes: Scopes::new(&[
                "write_products",
                "write_inventory",
                "read_locations",
                "write_publications",
                "write_files",
                "write_translations",
                "read_locales",
            ]),
            staged: HashMap::new(),
            bulk: Operations::default(),
            remembered: HashMap::new(),
            content: HashSet::new(),
            variant_allowance: None,
            files_created: 0,
            media_delay: Duration::from_millis(200),
            search_lag: Duration::from_secs(2),
            // Real ids do not fit in 32 bits.
            last_number: 8_000_000_000_000,
        };
        for (name, handle) in [("Online Store", "online_store"), ("Point of Sale", "pos")] {
            let id = store.new_id(Kind::Publication);
            store.db.publications.insert(id, Publication { name, handle, auto_publish: false });
        }
        store.add_location("Main warehouse");
        store.add_location("City store");
        store
    }

    pub(super) fn add_location(&mut self, name: &str) -> Gid {
        let id = self.new_id(Kind::Location);
        self.db.locations.insert(id, name.to_owned());
        self.db.settle(true);
        id
    }

    pub(super) fn add_content(&mut self, resource: &str) -> String {
        let id = format!("gid://shopify/{resource}/{}", self.new_number());
        self.content.insert(id.clone());
        id
    }

    /// Steps by two, leaving room for [`Gid::item`].
    pub(super) fn new_number(&mut self) -> u64 {
        self.last_number += 2;
        self.last_number
    }

    pub(super) fn new_id(&mut self, kind: Kind) -> Gid {
        Gid { number: self.new_number(), kind }
    }

    /// Runs a change, and undoes all of it if it fails.
    pub(super) fn atomically<T, E>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let counters = (self.variant_allowance, self.files_created);
        let outcome = change(self);
        self.db.settle(outcome.is_ok());
        if outcome.is_err() {
            (self.variant_allowance, self.files_created) = counters;
        }
        outcome
    }

    pub(super) fn exists(&self, id: Gid) -> bool {
        let db = &self.db;
        match id.kind {
            Kind::Product | Kind::Collection => db.listings.contains_key(&id),
            Kind::ProductOption | Kind::ProductOptionValue => db.option_owners.contains_key(&id),
            Kind::ProductVariant => db.variants.contains_key(&id),
            Kind::InventoryItem => id.variant().is_some_and(|id| self.exists(id)),
            Kind::CollectionConditionsSource => db.sources.contains_key(&id),
            Kind::MediaImage | Kind::GenericFile => db.files.contains_key(&id),
            Kind::Metafield => db.metafields.contains_key(&id),
            Kind::MetafieldDefinition => db.definitions.values().any(|found| found.id == id),
            Kind::Location => db.locations.contains_key(&id),
            Kind::Publication => db.publications.contains_key(&id),
            Kind::UrlRedirect => db.redirects.contains_key(&id),
            Kind::BulkOperation => self.bulk.all.contains_key(&id),
            Kind::Shop => id == SHOP,
        }
    }

    pub(super) fn metafield(&self, owner: Gid, name: &str) -> Option<(Gid, &Metafield)> {
        let id = self.db.owned_metafields.get(&owner)?.get(name)?;
        Some((*id, self.db.metafields.get(id)?))
    }

    pub(super) fn metafield_value(&self, owner: Gid, name: &str) -> Option<&str> {
        Some(&self.metafield(owner, name)?.1.value)
    }

    pub(super) fn variants_of<'a>(
        &'a self,
        product: &'a Product,
    ) -> impl Iterator<Item = &'a Variant> {
        product.variants.iter().filter_map(|id| self.db.variants.get(id))
    }

    pub(super) fn collections_of(&self, product: Gid) -> Vec<Gid> {
        self.db
            .memberships
            .range((product, Gid::MIN)..(product, Gid::MAX))
            .map(|((_, collection), _)| *collection)
            .collect()
    }

    pub(super) fn members_of(&self, collection: Gid) -> impl Iterator<Item = Gid> {
        self.db.members.range((collection, 0)..(collection, u64::MAX)).map(|(_, product)| *product)
    }

    pub(super) fn users_of(&self, file: Gid) -> impl Iterator<Item = Gid> {
        self.db
            .file_uses
            .range((file, Gid::MIN)..(file, Gid::MAX))
            .map(|((_, product), ())| *product)
    }
}
