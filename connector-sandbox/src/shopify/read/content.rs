//! Metafields, their definitions, and translations.

use serde_json::{Value, json};

use super::metaobjects::validations;
use super::{Read, row};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{Failure, FieldResult, Input};
use crate::shopify::records::{Metafield, Translation};
use crate::shopify::store::{LOCALES, SEO_DESCRIPTION, SEO_TITLE, Store};
use crate::shopify::{Deviation, metafield_value, paging, taxonomy, text};

pub(in crate::shopify) fn compare_digest(metafield: &Metafield) -> String {
    text::digest(&metafield.value)
}

/// The keys and texts that can be translated; `None` if the thing is missing or not translatable.
pub(in crate::shopify) fn translatable(
    store: &Store,
    id: Gid,
) -> Option<Vec<(&'static str, &str)>> {
    let db = &store.db;
    let mut content: Vec<(_, &str)> = match id.kind {
        Kind::Product | Kind::Collection => {
            let listing = db.listings.get(&id)?;
            vec![
                ("title", &listing.title),
                ("body_html", &listing.description_html),
                ("handle", &listing.handle),
                ("product_type", db.products.get(&id).map_or("", |product| &product.product_type)),
                ("meta_title", store.metafield_value(id, SEO_TITLE).unwrap_or_default()),
                (
                    "meta_description",
                    store.metafield_value(id, SEO_DESCRIPTION).unwrap_or_default(),
                ),
            ]
        }
        Kind::ProductOption | Kind::ProductOptionValue => {
            let options = &db.products.get(db.option_owners.get(&id)?)?.options;
            let name = options.iter().find_map(|option| match option.values.with_id(id) {
                Some((_, name)) => Some(name),
                None => (option.id == id).then_some(&option.name),
            });
            vec![("name", name?)]
        }
        Kind::Metafield => {
            let metafield = db.metafields.get(&id)?;
            let textual = metafield.type_name.ends_with("text_field")
                || matches!(
                    metafield.type_name.trim_start_matches("list."),
                    "string" | "json" | "json_string" | "url" | "link"
                );
            vec![("value", if textual { &metafield.value } else { "" })]
        }
        Kind::MediaImage => vec![("alt", &db.files.get(&id)?.alt)],
        _ => return None,
    };
    let keeps_type = store.deviates(Deviation::EmptyTextsHaveDigests);
    content.retain(|(key, text)| !text.is_empty() || keeps_type && *key == "product_type");
    Some(content)
}

/// The record of a `Translation`.
pub(in crate::shopify) fn translation(
    store: &Store,
    id: Gid,
    (locale, key): &(String, String),
    translation: &Translation,
) -> Value {
    let current = translatable(store, id)
        .into_iter()
        .flatten()
        .any(|(name, source)| name == key && text::digest(source) == translation.source_digest);
    json!({"locale": locale, "key": key, "value": translation.value, "outdated": !current, "updatedAt": text::time(translation.updated)})
}

impl Read<'_> {
    pub(super) fn translatable_resources(&self) -> FieldResult {
        let (db, arguments) = (&self.store.db, &self.arguments);
        let only = |kind| move |id: Gid| id.kind == kind;
        match arguments.at("resourceType").text() {
            "COLLECTION" => paging::table(arguments, &db.collections, |_| true),
            "MEDIA_IMAGE" => paging::table(arguments, &db.files, only(Kind::MediaImage)),
            "METAFIELD" => paging::table(arguments, &db.metafields, |_| true),
            "PRODUCT" => paging::table(arguments, &db.products, |_| true),
            "PRODUCT_OPTION" => {
                paging::table(arguments, &db.option_owners, only(Kind::ProductOption))
            }
            "PRODUCT_OPTION_VALUE" => {
                paging::table(arguments, &db.option_owners, only(Kind::ProductOptionValue))
            }
            _ => self.unknown(),
        }
    }

    pub(super) fn translatable_content(&self, id: Gid) -> Value {
        let content = translatable(self.store, id).into_iter().flatten();
        content.map(|(key, value)| json!({"key": key, "value": value, "digest": text::digest(value), "locale": LOCALES[0].0})).collect()
    }

    pub(super) fn translations(&self, id: Gid) -> Value {
        let (locale, outdated) =
            (self.arguments.at("locale").text(), self.arguments.at("outdated").json());
        let stored = self
            .store
            .db
            .translations
            .get(&id)
            .into_iter()
            .flatten()
            .filter(|(name, _)| name.0 == locale);
        stored
            .map(|(name, found)| translation(self.store, id, name, found))
            .filter(|found| outdated.is_null() || found["outdated"] == *outdated)
            .collect()
    }

    pub(super) fn metafields(&self, owner: Gid) -> FieldResult {
        let mut owned =
            Vec::from_iter(self.store.db.owned_metafields.get(&owner).into_iter().flatten());
        owned.sort_by_key(|(_, id)| **id);
        let namespace = self.arguments.at("namespace").str();
        let Some(keys) = self.arguments.given("keys") else {
            return self.list(
                owned
                    .into_iter()
                    .filter(|(name, _)| namespace.is_none() || name.split('.').next() == namespace)
                    .map(|(_, id)| id),
            );
        };
        if namespace.is_some() {
            return Err(Failure::request(
                "BAD_REQUEST",
                "Providing both namespace and keys is not supported.",
            ));
        }
        let keys = keys.items();
        self.list(keys.iter().map(Input::text).filter_map(|name| {
            Some(json!({"of": self.store.metafield(owner, name)?.0, "key": name}))
        }))
    }

    pub(super) fn metafield(&self, metafield: &Metafield) -> FieldResult {
        let (namespace, key) = row(metafield.name.split_once('.'))?;
        let value = || metafield_value::as_json(&metafield.type_name, &metafield.value);
        Ok(match self.field {
            "namespace" => json!(namespace),
            "key" => json!(key),
            "type" => json!(metafield.type_name),
            "value" => json!(metafield.value),
            "jsonValue" => value(),
            "compareDigest" => json!(compare_digest(metafield)),
            "createdAt" => json!(text::time(metafield.created)),
            "updatedAt" => json!(text::time(metafield.updated)),
            "definition" => json!(
                self.store
                    .db
                    .definitions
                    .get(&(metafield.owner.kind, metafield.name.clone()))
                    .map(|found| found.id)
            ),
            "owner" => json!(metafield.owner),
            "ownerType" => json!(metafield.owner.kind.owner_type()),
            "reference" | "references" => self.references(&metafield.type_name, &value())?,
            _ => return self.unknown(),
        })
    }

    /// The `reference` or the `references` of a value, without those that no longer exist.
    pub(super) fn references(&self, type_name: &str, value: &Value) -> FieldResult {
        let target =
            |id: &Value| id.as_str().and_then(Gid::parse).filter(|id| self.store.exists(*id));
        match (self.field, value) {
            _ if !type_name.ends_with("_reference") => Ok(Value::Null),
            ("reference", id) => Ok(json!(target(id))),
            (_, Value::Array(ids)) => self.list(ids.iter().filter_map(target)),
            _ => Ok(Value::Null),
        }
    }

    /// Whether `constraintStatus` and `constraintSubtype` keep a definition of these categories.
    pub(super) fn accepts_constraints(&self, categories: &[String]) -> bool {
        let wanted = self.arguments.at("constraintSubtype").at("value").str();
        let wanted = wanted.map(|id| id.trim_start_matches(taxonomy::PREFIX));
        match (self.arguments.at("constraintStatus").text(), categories.is_empty()) {
            ("CONSTRAINED_ONLY", true) | ("UNCONSTRAINED_ONLY", false) => false,
            (_, is_free) => {
                is_free || wanted.is_none_or(|id| categories.iter().any(|own| own == id))
            }
        }
    }

    pub(super) fn definition(&self, id: Gid) -> FieldResult {
        let db = &self.store.db;
        let ((owner, name), definition) =
            row(db.definitions.iter().find(|(_, found)| found.id == id))?;
        let (namespace, key) = row(name.split_once('.'))?;
        Ok(match self.field {
            "name" => json!(definition.label),
            "namespace" => json!(namespace),
            "key" => json!(key),
            "description" => json!(definition.description),
            "ownerType" => json!(owner.owner_type()),
            "type" => json!({"name": definition.type_name}),
            "validations" => validations(&definition.validations),
            "pinnedPosition" => json!(definition.pinned.then(|| {
                db.definitions
                    .iter()
                    .filter(|((kind, _), other)| kind == owner && other.pinned && other.id <= id)
                    .count()
            })),
            "capabilities" => {
                json!({"uniqueValues": {"enabled": definition.unique}, "adminFilterable": {"enabled": definition.filterable}})
            }
            "access" => {
                json!({"storefront": if definition.on_storefront { "PUBLIC_READ" } else { "NONE" }})
            }
            "constraints" => {
                json!({"of": id, "key": (!definition.categories.is_empty()).then_some("category")})
            }
            "values" => {
                self.list(definition.categories.iter().map(|value| json!({ "value": value })))?
            }
            "metafieldsCount" => json!(
                db.metafields
                    .values()
                    .filter(|found| found.owner.kind == *owner && found.name == *name)
                    .count()
            ),
            _ => return self.unknown(),
        })
    }
}
