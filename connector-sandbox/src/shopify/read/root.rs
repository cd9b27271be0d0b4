//! The query root and the shop's settings.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::metaobjects::metaobject_by_handle;
use super::{Read, count, level, translatable};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{Failure, FieldResult, Input};
use crate::shopify::records::Publication;
use crate::shopify::search::Search;
use crate::shopify::store::{CURRENCY, LOCALES, MAX_OPTIONS, MAX_VARIANTS, SHOP, Store};
use crate::shopify::{Deviation, bulk, paging, taxonomy};

/// The product or collection with this id, handle or custom id.
pub(in crate::shopify) fn identify(
    store: &Store,
    kind: Kind,
    identifier: &Input<'_>,
) -> FieldResult<Option<Gid>> {
    if let Some(handle) = identifier.given("handle") {
        return Ok(store.db.handles.get(&(kind, handle.text().to_lowercase())).copied());
    }
    let Some(custom) = identifier.given("customId") else {
        return Ok(identifier.at("id").find(store, kind));
    };
    let name = custom.metafield_name();
    if store.db.definitions.get(&(kind, name.clone())).is_none_or(|found| found.type_name != "id") {
        return Err(Failure::request(
            "NOT_FOUND",
            "Metafield definition of type 'id' is required when using custom ids.",
        ));
    }
    Ok(store.db.unique_values.get(&(kind, name, custom.at("value").text().to_owned())).copied())
}

impl Read<'_> {
    pub(super) fn root(&self) -> FieldResult {
        let (store, db, arguments) = (self.store, &self.store.db, &self.arguments);
        let by_id = |kind| json!(arguments.at("id").find(store, kind));
        let resource = |id: &Input<'_>| id.gid().filter(|id| translatable(store, *id).is_some());
        Ok(match self.field {
            "node" => self.node(arguments.at("id").text()),
            "nodes" => arguments.at("ids").items().iter().map(|id| self.node(id.text())).collect(),
            "product" => by_id(Kind::Product),
            "productVariant" => by_id(Kind::ProductVariant),
            "collection" => by_id(Kind::Collection),
            "inventoryItem" => by_id(Kind::InventoryItem),
            "publication" => by_id(Kind::Publication),
            "location" if arguments.given("id").is_none() => json!(db.locations.keys().next()),
            "location" => by_id(Kind::Location),
            "productByIdentifier" if store.deviates(Deviation::LookUpsMissCustomIds) && arguments.at("identifier").given("customId").is_some() => Value::Null,
            "productByIdentifier" => json!(identify(store, Kind::Product, &arguments.at("identifier"))?),
            "collectionByIdentifier" => json!(identify(store, Kind::Collection, &arguments.at("identifier"))?),
            "products" => self.search(&db.products)?,
            "productVariants" => self.search(&db.variants)?,
            "collections" => self.search(&db.collections)?,
            "productsCount" => self.count_found(&db.products)?,
            "productVariantsCount" => self.count_found(&db.variants)?,
            "collectionsCount" => self.count_found(&db.collections)?,
            "productOperation" => by_id(Kind::ProductSetOperation),
            "bulkOperation" => by_id(Kind::BulkOperation),
            "bulkOperations" => bulk::list(store, arguments)?,
            "files" if store.deviates(Deviation::SearchesMissFiles) => self.list([SHOP; 0])?,
            "files" => self.search(&db.files)?,
            "urlRedirects" => paging::table(arguments, &db.redirects, |_| true)?,
            "publications" => self.list(db.publications.keys())?,
            "locations" => {
                let mut locations = Vec::from_iter(db.locations.iter());
                locations.sort_by_key(|(_, name)| name.to_lowercase());
                self.list(locations.into_iter().map(|(id, _)| id))?
            }
            "metafieldDefinitions" => {
                let owner = Kind::from_owner_type(arguments.at("ownerType").str());
                let fits = |filter, part| arguments.at(filter).str().is_none_or(|wanted| wanted == part);
                let found = db.definitions.iter().filter(|((kind, name), _)| *kind == owner && name.split_once('.').is_some_and(|(namespace, key)| fits("namespace", namespace) && fits("key", key)));
                let mut ids = Vec::from_iter(found.filter(|(_, own)| self.accepts_constraints(&own.categories)).map(|(_, own)| own.id));
                ids.sort();
                self.list(ids)?
            }
            "metafieldDefinition" => {
                let wanted = arguments.at("identifier");
                let key = (Kind::from_owner_type(wanted.at("ownerType").str()), wanted.metafield_name());
                json!(db.definitions.get(&key).map(|definition| definition.id))
            }
            "standardMetafieldDefinitionTemplates" => self.templates()?,
            "metaobject" => by_id(Kind::Metaobject),
            "metaobjectByHandle" => json!(metaobject_by_handle(store, &arguments.at("handle"))),
            "metaobjects" => self.metaobjects(store.metaobject_type(arguments.at("type").text()))?,
            "metaobjectDefinition" => by_id(Kind::MetaobjectDefinition),
            "metaobjectDefinitionByType" => json!(store.metaobject_type(arguments.at("type").text())),
            "metaobjectDefinitions" => self.list(db.metaobject_definitions.keys())?,
            "priceList" => by_id(Kind::PriceList),
            "priceLists" => self.price_lists()?,
            "taxonomy" => json!({}),
            "translatableResource" => json!(resource(&arguments.at("resourceId"))),
            "translatableResources" => self.translatable_resources()?,
            "translatableResourcesByIds" => self.list(arguments.at("resourceIds").items().iter().filter_map(resource))?,
            "shopLocales" => LOCALES.iter().map(|(locale, name)| json!({"locale": locale, "name": name, "primary": *locale == LOCALES[0].0, "published": true})).collect(),
            "shop" => json!(SHOP),
            "currentAppInstallation" => json!({"accessScopes": Vec::from_iter(store.scopes.0.iter().map(|handle| json!({ "handle": handle })))}),
            // A job's work is done before its mutation replies.
            "job" => json!({"id": arguments.at("id").text(), "done": true}),
            _ => return self.unknown(),
        })
    }

    fn node(&self, id: &str) -> Value {
        let stock = || {
            let (location, item) = id
                .strip_prefix("gid://shopify/InventoryLevel/")?
                .split_once("?inventory_item_id=")?;
            let location = Gid { number: location.parse().ok()?, kind: Kind::Location };
            let variant =
                Gid { number: item.parse().ok()?, kind: Kind::InventoryItem }.variant()?;
            self.store
                .db
                .variants
                .get(&variant)?
                .item
                .levels
                .get(&location)
                .map(|_| level(variant, location))
        };
        stock()
            .or_else(|| taxonomy::category(id))
            .unwrap_or_else(|| json!(Gid::parse(id).filter(|id| self.store.exists(*id))))
    }

    fn search<V>(&self, rows: &BTreeMap<Gid, V>) -> FieldResult {
        let search = Search::parse(&self.arguments, self.field)?;
        let found = |id: Gid| search.finds(self.store, id);
        let listings = &self.store.db.listings;
        let all = || Vec::from_iter(rows.keys().copied().filter(|id| found(*id)));
        match self.arguments.at("sortKey").text() {
            "TITLE" => {
                let mut ids = all();
                ids.sort_by_cached_key(|id| {
                    listings.get(id).map(|listing| listing.title.to_lowercase())
                });
                self.list(ids)
            }
            "UPDATED_AT" => {
                let mut ids = all();
                ids.sort_by_cached_key(|id| listings.get(id).map(|listing| listing.updated));
                self.list(ids)
            }
            _ => paging::table(&self.arguments, rows, found),
        }
    }

    fn count_found<V>(&self, rows: &BTreeMap<Gid, V>) -> FieldResult {
        let search = Search::parse(&self.arguments, self.field)?;
        let found = rows.keys().filter(|id| search.finds(self.store, **id)).count();
        Ok(match self.arguments.at("limit").int() {
            Some(limit) if found as i64 > limit => json!({"count": limit, "precision": "AT_LEAST"}),
            _ => count(found),
        })
    }

    pub(super) fn shop(&self) -> FieldResult {
        Ok(match self.field {
            "name" => json!("Sandbox"),
            "myshopifyDomain" => json!("sandbox.myshopify.com"),
            "currencyCode" => json!(CURRENCY),
            "ianaTimezone" => json!("Etc/UTC"),
            "weightUnit" => json!("KILOGRAMS"),
            "resourceLimits" => {
                json!({"locationLimit": 200, "maxProductOptions": MAX_OPTIONS, "maxProductVariants": MAX_VARIANTS, "redirectLimitReached": false})
            }
            _ => return self.unknown(),
        })
    }

    pub(super) fn publication(&self, id: Gid, publication: &Publication) -> FieldResult {
        let Publication { name, handle, auto_publish } = publication;
        let number = id.number + 1;
        let is_unnamed =
            self.store.deviates(Deviation::PublicationsLackNames) && !publication.is_online_store();
        Ok(match self.field {
            "catalog" if is_unnamed => json!({"id": format!("gid://shopify/AppCatalog/{number}"), "title": format!("Channel Catalog {number}")}),
            "channels" if is_unnamed => Value::Null,
            "autoPublish" => json!(auto_publish),
            "supportsFuturePublishing" => json!(publication.is_online_store()),
            "catalog" => json!({"id": format!("gid://shopify/AppCatalog/{number}"), "title": format!("Channel Catalog {number} for {name}")}),
            "channels" => self.list([json!({"id": format!("gid://shopify/Channel/{number}"), "name": name, "handle": handle})])?,
            _ => return self.unknown(),
        })
    }
}
