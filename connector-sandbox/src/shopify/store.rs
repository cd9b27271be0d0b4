//! The shop's data and its indexes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use serde_json::Value;
use url::Url;

use super::access::Scopes;
use super::bulk::Operations;
use super::controls::Controls;
use super::engine::Caller;
use super::gid::{Gid, Kind};
use super::input::{FieldResult, Input};
use super::records::{
    Collection, Definition, File, IdempotentReply, Listing, Membership, Metafield, Metaobject,
    MetaobjectDefinition, Price, PriceList, Product, ProductOperation, Publication, Source,
    StagedTarget, Translation, Variant,
};
use super::seed;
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
    /// Memberships, by product and collection.
    memberships: (Gid, Gid) => Membership,
    files: Gid => File,
    file_names: String => Gid,
    /// Each file, paired with each product that uses it.
    file_uses: (Gid, Gid) => (),
    metafields: Gid => Metafield,
    /// Metafields by owner and name.
    owned_metafields: Gid => BTreeMap<String, Gid>,
    /// Owners by kind, metafield name and value.
    unique_values: (Kind, String, String) => Gid,
    definitions: (Kind, String) => Definition,
    metaobject_definitions: Gid => MetaobjectDefinition,
    metaobjects: Gid => Metaobject,
    /// Metaobjects by definition and handle.
    metaobject_handles: (Gid, String) => Gid,
    price_lists: Gid => PriceList,
    /// Fixed prices, by list and variant.
    fixed_prices: (Gid, Gid) => Price,
    /// The tokens of the staged videos and models that have become files.
    used_uploads: String => (),
    /// Translations, by resource and then by locale and key.
    translations: Gid => BTreeMap<(String, String), Translation>,
    publications: Gid => Publication,
    /// The first is the primary one.
    locations: Gid => String,
    /// URL redirects, as path and target.
    redirects: Gid => (String, String),
    redirect_paths: String => Gid,
}

pub(super) struct Store {
    pub db: Tables,
    pub base_url: Url,
    pub scopes: Scopes,
    /// Whose call is running.
    pub caller: Caller,
    pub controls: Controls,
    pub waiting_operations: BTreeMap<Gid, ProductOperation>,
    /// The fields of each asynchronous `productSet` that has ended.
    pub completed_operations: HashMap<Gid, Value>,
    pub operation_delay: Duration,
    pub staged: HashMap<String, StagedTarget>,
    pub bulk: Operations,
    pub remembered: HashMap<String, IdempotentReply>,
    /// The gids of pages, which exist only to be referred to.
    pub pages: HashSet<String>,
    pub variant_allowance: Option<u32>,
    pub files_created: u64,
    pub media_delay: Duration,
    pub video_delay: Option<Duration>,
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
                "write_metaobjects",
                "write_metaobject_definitions",
            ]),
            caller: Caller::Merchant,
            controls: Controls::default(),
            waiting_operations: BTreeMap::new(),
            completed_operations: HashMap::new(),
            operation_delay: Duration::from_millis(200),
            staged: HashMap::new(),
            bulk: Operations::default(),
            remembered: HashMap::new(),
            pages: HashSet::new(),
            variant_allowance: None,
            files_created: 0,
            media_delay: Duration::from_millis(200),
            video_delay: None,
            search_lag: Duration::from_secs(2),
            // Ids start high, since real ones do not fit in 32 bits.
            last_number: 8_000_000_000_000,
        };
        seed::fill(&mut store);
        store
    }

    pub(super) fn add_location(&mut self, name: &str) -> Gid {
        let id = self.new_id(Kind::Location);
        self.db.locations.insert(id, name.to_owned());
        self.db.settle(true);
        id
    }

    pub(super) fn add_page(&mut self) -> String {
        let id = format!("gid://shopify/Page/{}", self.new_number());
        self.pages.insert(id.clone());
        id
    }

    /// The metaobject definition of a type.
    pub(super) fn metaobject_type(&self, type_name: &str) -> Option<Gid> {
        let type_name = type_name.replacen("$app:", "app--1--", 1);
        let mut all = self.db.metaobject_definitions.iter();
        all.find(|(_, definition)| definition.type_name == type_name).map(|(id, _)| *id)
    }

    /// Adds a definition unless its type has one, and returns the id of the type's.
    pub(super) fn ensure_metaobject_definition(&mut self, definition: MetaobjectDefinition) -> Gid {
        self.metaobject_type(&definition.type_name).unwrap_or_else(|| {
            let id = self.new_id(Kind::MetaobjectDefinition);
            self.db.metaobject_definitions.insert(id, definition);
            id
        })
    }

    pub(super) fn put_metaobject(&mut self, id: Gid, entry: Metaobject) {
        if let Some(old) = self.db.metaobjects.remove(&id) {
            self.db.metaobject_handles.remove(&(old.definition, old.handle));
        }
        self.db.metaobject_handles.insert((entry.definition, entry.handle.clone()), id);
        self.db.metaobjects.insert(id, entry);
    }

    pub(super) fn entries_of(&self, definition: Gid) -> impl Iterator<Item = Gid> {
        let entries = self.db.metaobjects.iter();
        entries.filter(move |(_, entry)| entry.definition == definition).map(|(id, _)| *id)
    }

    /// The variants that have a fixed price in a list.
    pub(super) fn priced_in(&self, list: Gid) -> impl Iterator<Item = Gid> {
        self.db.fixed_prices.range((list, Gid::MIN)..(list, Gid::MAX)).map(|((_, id), _)| *id)
    }

    /// How long a file of this kind takes to process.
    pub(super) fn processing_time(&self, kind: Kind) -> Duration {
        if kind.needs_staging() {
            self.video_delay.unwrap_or(self.media_delay.saturating_mul(5))
        } else {
            self.media_delay
        }
    }

    /// The controls that the running call is subject to; none for the merchant's.
    pub(super) fn controls(&self) -> Option<&Controls> {
        (self.caller != Caller::Merchant).then_some(&self.controls)
    }

    pub(super) fn check_arguments(&self, mutation: &str, arguments: &Input<'_>) -> FieldResult<()> {
        self.controls().map_or(Ok(()), |controls| controls.check_arguments(mutation, arguments))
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
            Kind::MediaImage
            | Kind::GenericFile
            | Kind::Video
            | Kind::ExternalVideo
            | Kind::Model3d => db.files.contains_key(&id),
            Kind::Metaobject => db.metaobjects.contains_key(&id),
            Kind::MetaobjectDefinition => db.metaobject_definitions.contains_key(&id),
            Kind::PriceList => db.price_lists.contains_key(&id),
            Kind::Metafield => db.metafields.contains_key(&id),
            Kind::MetafieldDefinition => db.definitions.values().any(|found| found.id == id),
            Kind::Location => db.locations.contains_key(&id),
            Kind::Publication => db.publications.contains_key(&id),
            Kind::UrlRedirect => db.redirects.contains_key(&id),
            Kind::BulkOperation => self.bulk.all.contains_key(&id),
            Kind::ProductSetOperation => {
                self.waiting_operations.contains_key(&id)
                    || self.completed_operations.contains_key(&id)
            }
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
