//! The value of every field that only reads.

mod content;
mod files;
mod listings;
mod metaobjects;
mod prices;
mod root;
mod variants;

use serde::Serialize;
use serde_json::{Value, json};

use super::gid::{Gid, Kind};
use super::input::{Failure, FieldResult, Input};
use super::store::Store;
use super::{paging, taxonomy};

pub(super) use content::{compare_digest, translatable, translation};
pub(super) use files::cdn_url;
pub(super) use prices::list_price;
pub(super) use root::identify;
pub(super) use variants::level;

/// One field being read.
pub(super) struct Read<'a> {
    pub store: &'a Store,
    pub field: &'a str,
    pub arguments: Input<'a>,
}

impl Read<'_> {
    pub(super) fn answer(&self, type_name: &str, id: Option<Gid>, record: &Value) -> FieldResult {
        let db = &self.store.db;
        let Some(id) = id else {
            return match type_name {
                "QueryRoot" => self.root(),
                "Taxonomy" => taxonomy::categories(&self.arguments),
                _ => self.level(record),
            };
        };
        match (self.field, id.kind) {
            ("id" | "resourceId", _) => Ok(json!(id)),
            ("legacyResourceId", _) => Ok(json!(id.number.to_string())),
            ("metafield", _) => Ok(json!(
                self.store.metafield(id, &self.arguments.metafield_name()).map(|(id, _)| id)
            )),
            ("metafields", _) => self.metafields(id),
            ("translations", _) => Ok(self.translations(id)),
            ("translatableContent", _) => Ok(self.translatable_content(id)),
            (_, Kind::Product | Kind::Collection) => self.listing(id, row(db.listings.get(&id))?),
            (_, Kind::ProductOption | Kind::ProductOptionValue) => self.option(id),
            (_, Kind::ProductVariant) => self.variant(id, row(db.variants.get(&id))?),
            (_, Kind::InventoryItem) => self.item(row(id.variant())?),
            (_, Kind::CollectionConditionsSource) => self.source(id, row(db.sources.get(&id))?),
            (
                _,
                Kind::MediaImage
                | Kind::GenericFile
                | Kind::Video
                | Kind::ExternalVideo
                | Kind::Model3d,
            ) => self.file(id, row(db.files.get(&id))?),
            (_, Kind::Metafield) => self.metafield(row(db.metafields.get(&id))?),
            (_, Kind::MetafieldDefinition) => self.definition(id),
            ("reference" | "references", Kind::Metaobject) => {
                self.references(record["type"].as_str().unwrap_or_default(), &record["jsonValue"])
            }
            (_, Kind::Metaobject) => self.metaobject(id, row(db.metaobjects.get(&id))?),
            (_, Kind::MetaobjectDefinition) => {
                self.metaobject_definition(id, row(db.metaobject_definitions.get(&id))?)
            }
            (_, Kind::PriceList) => self.price_list(id, row(db.price_lists.get(&id))?),
            (_, Kind::Publication) => self.publication(id, row(db.publications.get(&id))?),
            (field, Kind::BulkOperation) => row(self.store.bulk.all.get(&id))?
                .field(self.store, field)
                .map_or_else(|| self.unknown(), Ok),
            (_, Kind::ProductSetOperation) => self.product_operation(id),
            (_, Kind::Shop) => self.shop(),
            ("name", Kind::Location) => Ok(json!(db.locations.get(&id))),
            ("isActive" | "fulfillsOnlineOrders", Kind::Location) => Ok(json!(true)),
            ("path", Kind::UrlRedirect) => Ok(json!(row(db.redirects.get(&id))?.0)),
            ("target", Kind::UrlRedirect) => Ok(json!(row(db.redirects.get(&id))?.1)),
            _ => self.unknown(),
        }
    }

    fn list<T: Serialize>(&self, items: impl IntoIterator<Item = T>) -> FieldResult {
        paging::list(&self.arguments, items)
    }

    fn unknown(&self) -> FieldResult {
        Err(Failure::request(
            "INTERNAL_SERVER_ERROR",
            format!("The sandbox has no reader for {}", self.field),
        ))
    }
}

fn row<T>(found: Option<T>) -> FieldResult<T> {
    found.ok_or_else(|| Failure::request("NOT_FOUND", "The resource no longer exists"))
}

fn count(count: usize) -> Value {
    json!({"count": count, "precision": "EXACT"})
}
