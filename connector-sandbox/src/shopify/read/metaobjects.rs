//! Metaobjects, their definitions, and the templates of standard definitions.

use serde_json::{Value, json};

use super::{Read, row};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::records::{FieldDefinition, Metaobject, MetaobjectDefinition};
use crate::shopify::search::Search;
use crate::shopify::store::Store;
use crate::shopify::{metafield_value, paging, templates, text};

/// The entry that a `MetaobjectHandleInput` names.
pub(super) fn metaobject_by_handle(store: &Store, input: &Input<'_>) -> Option<Gid> {
    let definition = store.metaobject_type(input.at("type").text())?;
    store.db.metaobject_handles.get(&(definition, input.at("handle").text().to_owned())).copied()
}

pub(super) fn validations(rules: &[(String, String)]) -> Value {
    rules.iter().map(|(name, value)| json!({"name": name, "value": value})).collect()
}

fn field_definition(field: &FieldDefinition) -> Value {
    json!({
        "key": field.key,
        "name": field.name,
        "description": field.description,
        "required": field.required,
        "type": {"name": field.type_name},
        "validations": validations(&field.validations),
    })
}

impl Read<'_> {
    /// The entries of a definition. A search misses those that were written a moment ago.
    pub(super) fn metaobjects(&self, definition: Option<Gid>) -> FieldResult {
        let (all, search) =
            (&self.store.db.metaobjects, Search::parse(&self.arguments, "metaobjects")?);
        let is_found = |id: Gid, entry: &Metaobject| {
            entry.written.is_none_or(|at| at.elapsed() >= self.store.search_lag)
                && search.accepts(&[
                    ("id", id.number.to_string(), None),
                    ("handle", entry.handle.clone(), None),
                    ("display_name", entry.display_name.to_lowercase(), None),
                ])
        };
        let keep = |id: Gid| {
            all.get(&id).is_some_and(|entry| {
                Some(entry.definition) == definition && (search.is_empty() || is_found(id, entry))
            })
        };
        let found = || Vec::from_iter(all.iter().filter(|(id, _)| keep(**id)));
        let sorted = match self.arguments.at("sortKey").text() {
            "display_name" => {
                let mut entries = found();
                entries.sort_by_cached_key(|(_, entry)| entry.display_name.to_lowercase());
                entries
            }
            "updated_at" => {
                let mut entries = found();
                entries.sort_by_key(|(_, entry)| entry.updated);
                entries
            }
            _ => return paging::table(&self.arguments, all, keep),
        };
        self.list(sorted.into_iter().map(|(id, _)| id))
    }

    pub(super) fn metaobject(&self, id: Gid, entry: &Metaobject) -> FieldResult {
        let definition = row(self.store.db.metaobject_definitions.get(&entry.definition))?;
        let parsed = |field: &FieldDefinition| {
            let value = entry.values.get(&field.key);
            value.map(|value| metafield_value::as_json(&field.type_name, value))
        };
        let record = |field: &FieldDefinition| {
            json!({
                "of": id,
                "key": field.key,
                "type": field.type_name,
                "value": entry.values.get(&field.key),
                "jsonValue": parsed(field),
                "definition": field_definition(field),
            })
        };
        Ok(match self.field {
            "handle" => json!(entry.handle),
            "displayName" => json!(entry.display_name),
            "type" => json!(definition.type_name),
            "definition" => json!(entry.definition),
            "createdAt" => json!(text::time(entry.created)),
            "updatedAt" => json!(text::time(entry.updated)),
            "capabilities" => {
                let status = if entry.is_draft { "DRAFT" } else { "ACTIVE" };
                json!({"publishable": definition.publishable.then(|| json!({ "status": status }))})
            }
            "fields" => definition.fields.iter().map(record).collect(),
            "field" => json!(definition.field(self.arguments.at("key").text()).map(record)),
            "values" => {
                definition.fields.iter().map(|field| (field.key.clone(), parsed(field))).collect()
            }
            _ => return self.unknown(),
        })
    }

    pub(super) fn metaobject_definition(
        &self,
        id: Gid,
        definition: &MetaobjectDefinition,
    ) -> FieldResult {
        Ok(match self.field {
            "type" => json!(definition.type_name),
            "name" => json!(definition.name),
            "description" => json!(definition.description),
            "displayNameKey" => json!(definition.display_name_key),
            "fieldDefinitions" => definition.fields.iter().map(field_definition).collect(),
            "access" => {
                json!({"storefront": if definition.on_storefront { "PUBLIC_READ" } else { "NONE" }})
            }
            "capabilities" => json!({
                "publishable": {"enabled": definition.publishable},
                "translatable": {"enabled": definition.translatable},
            }),
            "standardTemplate" => json!(definition.is_standard().then_some(id)),
            "metaobjects" => self.metaobjects(Some(id))?,
            "metaobjectsCount" => json!(self.store.entries_of(id).count()),
            _ => return self.unknown(),
        })
    }

    /// The root field `standardMetafieldDefinitionTemplates`.
    pub(super) fn templates(&self) -> FieldResult {
        let only_new = self.arguments.at("excludeActivated").is_true();
        let listed = templates::all().filter(|(_, template)| {
            let key = (Kind::Product, template.name.to_owned());
            !(only_new && self.store.db.definitions.contains_key(&key))
                && self.accepts_constraints(&template.categories())
        });
        self.list(listed.map(|(id, template)| {
            let (namespace, key) = template.name.split_once('.').unzip();
            json!({
                "id": id,
                "namespace": namespace,
                "key": key,
                "name": template.label,
                "description": null,
                "ownerTypes": ["PRODUCT"],
                "type": {"name": template.type_name},
                "validations": [],
                "visibleToStorefrontApi": true,
            })
        }))
    }
}
