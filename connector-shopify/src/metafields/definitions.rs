//! The shop's metafield definitions: read at the start of a run, and written only when an item is.

use std::collections::HashMap;
use std::sync::{Arc, Once, PoisonError, RwLock};

use connector_core::{Entity, Error, ErrorClass, Result, Retry};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Namespace, Spec, Type};
use crate::client::documents::{self, Document};
use crate::client::{Client, cost};
use crate::field_map::FieldMap;
use crate::opening::Opening;
use crate::paging::{Listed, Paged};
use crate::stamp;

const ENTITIES: [Entity; 3] = [Entity::Category, Entity::Product, Entity::Variant];
const PUBLIC_READ: &str = "PUBLIC_READ";

#[derive(Debug, Deserialize)]
struct Definition {
    namespace: String,
    key: String,
    name: String,
    description: Option<String>,
    #[serde(rename = "type")]
    value_type: Value,
    #[serde(default)]
    access: Value,
}

impl Listed for Definition {
    fn identity(&self) -> String {
        format!("{}.{}", self.namespace, self.key)
    }
}

type Name = (Entity, String);

pub(crate) struct Definitions {
    /// Warns that Shopify will not show them.
    denial: Once,
    known: RwLock<HashMap<Name, Arc<Definition>>>,
    /// The lock also lets only one item at a time write definitions.
    settled: tokio::sync::Mutex<Settled>,
    /// Whether the mappings' definitions are to be readable through the Storefront API.
    storefront_access: bool,
}

/// What has been seen to in this run, and is not asked for again.
#[derive(Default)]
struct Settled {
    /// The mappings' definitions, and whether each has a description.
    mapped: HashMap<Name, bool>,
    refused_stamps: HashMap<Entity, Error>,
}

pub(crate) fn owner_type(entity: Entity) -> &'static str {
    match entity {
        Entity::Category => "COLLECTION",
        Entity::Product => "PRODUCT",
        Entity::Variant => "PRODUCTVARIANT",
    }
}

fn stamp_name() -> String {
    format!("{}.{}", stamp::NAMESPACE, stamp::KEY)
}

impl Definitions {
    pub(crate) async fn read(
        client: &Client,
        retry: Retry,
        field_map: &FieldMap,
        opening: &Opening,
        storefront_access: bool,
    ) -> Result<Self> {
        let definitions = Self {
            known: RwLock::default(),
            denial: Once::new(),
            settled: tokio::sync::Mutex::default(),
            storefront_access,
        };
        for entity in ENTITIES {
            if entity != Entity::Variant || !field_map.of(entity).metafields.is_empty() {
                definitions.add(client, retry, entity, opening).await?;
            }
        }
        Ok(definitions)
    }

    /// Adds the entity's definitions, as the shop has them now.
    pub(crate) async fn load(&self, client: &Client, retry: Retry, entity: Entity) -> Result<()> {
        self.add(client, retry, entity, &Opening::default()).await
    }

    async fn add(
        &self,
        client: &Client,
        retry: Retry,
        entity: Entity,
        opening: &Opening,
    ) -> Result<()> {
        let variables =
            json!({ "owner": owner_type(entity), "withAccess": self.storefront_access });
        let points = cost::connection(250, if self.storefront_access { 3.0 } else { 2.0 });
        let paged = Paged { client, retry, document: &documents::DEFINITIONS, variables, points };
        let found = match opening.list::<Definition>(owner_type(entity), paged).await {
            // Values can be written without them, and a definition that exists is refused as taken.
            Err(error) if error.class() == ErrorClass::Item => {
                self.denial.call_once(|| {
                    tracing::warn!("The metafields' definitions cannot be read. {error}")
                });
                return Ok(());
            }
            found => found?.into_iter(),
        };
        let named = found.map(|own| ((entity, own.identity()), Arc::new(own)));
        self.known.write().unwrap_or_else(PoisonError::into_inner).extend(named);
        Ok(())
    }

    fn get(&self, entity: Entity, name: &str) -> Option<Arc<Definition>> {
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        known.get(&(entity, name.to_owned())).cloned()
    }

    /// The type that the shop demands of a metafield, if it has a definition.
    pub(crate) fn type_of(&self, entity: Entity, name: &str) -> Option<String> {
        self.get(entity, name)?.value_type["name"].as_str().map(str::to_owned)
    }

    /// Without the stamp's definition, no item has a stamp and none can be looked up by it.
    pub(crate) fn has_stamp(&self, entity: Entity) -> bool {
        self.get(entity, &stamp_name()).is_some()
    }

    /// Gives existing definitions the Storefront access that is asked for, though no item changes.
    pub(crate) async fn grant_access(
        &self,
        client: &Client,
        retry: Retry,
        field_map: &FieldMap,
    ) -> Result<()> {
        for entity in ENTITIES {
            for spec in &field_map.of(entity).metafields {
                if self.get(entity, &spec.name).is_some_and(|own| self.lacks_access(&own)) {
                    retry.run(|| self.ensure(client, field_map, (entity, spec), None)).await?;
                }
            }
        }
        Ok(())
    }

    fn lacks_access(&self, definition: &Definition) -> bool {
        self.storefront_access && definition.access["storefront"] != PUBLIC_READ
    }

    /// Makes the key a custom id. Without that, no item of this entity can be written.
    pub(crate) async fn ensure_stamp(&self, client: &Client, entity: Entity) -> Result<()> {
        let mut settled = self.settled.lock().await;
        if let Some(error) = settled.refused_stamps.get(&entity) {
            return Err(error.clone());
        }
        let problem = match self.type_of(entity, &stamp_name()).as_deref() {
            Some("id") => return Ok(()),
            Some(other) => format!("It exists with the type {other}; delete it."),
            None => {
                let input = json!({
                    "namespace": stamp::NAMESPACE, "key": stamp::KEY, "type": "id",
                    "name": "shelfsync key", "description": "Links this item to the PIM. Do not edit.",
                });
                match self.send(client, &documents::CREATE_DEFINITION, entity, input).await? {
                    Ok(()) => return Ok(()),
                    Err(refused) => refused.to_string(),
                }
            }
        };
        let error = Error::item(format!(
            "Cannot define the {entity} metafield {}, which prevents duplicates. {problem}",
            stamp_name()
        ));
        settled.refused_stamps.insert(entity, error.clone());
        Err(error)
    }

    /// Creates or updates a mapping's definition, as far as the settings allow. A refusal or
    /// denial is only logged, since values can be written without a definition.
    pub(crate) async fn ensure(
        &self,
        client: &Client,
        field_map: &FieldMap,
        (entity, spec): (Entity, &Spec),
        item_description: Option<&str>,
    ) -> Result<()> {
        if Namespace::of(&spec.namespace) != Namespace::Ordinary {
            return Ok(());
        }
        let settled = &mut self.settled.lock().await.mapped;
        let name = (entity, spec.name.clone());
        if settled.get(&name).is_some_and(|described| *described || item_description.is_none()) {
            return Ok(());
        }
        let existing = self.get(entity, &spec.name);
        // An item's description is used only if there is none, or items would overwrite each
        // other's.
        let stored =
            existing.as_ref().and_then(|own| own.description.as_deref()).filter(|d| !d.is_empty());
        let description = spec.description.as_deref().or(stored).or(item_description);
        let mut input =
            json!({ "namespace": spec.namespace, "key": spec.key, "description": description });
        if self.storefront_access {
            input["access"] = json!({ "storefront": PUBLIC_READ });
        }
        // These need validations that a mapping cannot give, or have no one type.
        let can_define = !matches!(spec.value_type, Type::Text | Type::Rating | Type::Metaobject);
        let outcome = match &existing {
            None if field_map.adds_definitions && can_define => {
                input["name"] = json!(spec.title.as_ref().unwrap_or(&spec.key));
                input["type"] = spec.value_type.name(spec.is_list).into();
                self.send(client, &documents::CREATE_DEFINITION, entity, input).await?
            }
            Some(own)
                if field_map.updates_definitions
                    && (description != stored
                        || self.lacks_access(own)
                        || spec.title.as_ref().is_some_and(|t| *t != own.name)) =>
            {
                input["name"] = json!(spec.title.as_ref().unwrap_or(&own.name));
                self.send(client, &documents::UPDATE_DEFINITION, entity, input).await?
            }
            _ => Ok(()),
        };
        if let Err(refused) = outcome {
            tracing::warn!("The {entity} metafield {}: {refused}", spec.name);
        }
        settled.insert(name, description.is_some());
        Ok(())
    }

    /// Enables Shopify's own definition of a category metafield, `shopify.KEY`, unless the shop has
    /// it. Any other name is passed over. A refusal is only logged, as for any definition.
    pub(crate) async fn enable_standard(
        &self,
        client: &Client,
        field_map: &FieldMap,
        metafield: &str,
    ) -> Result<()> {
        let Some((namespace @ Namespace::CATEGORY, key)) = metafield.split_once('.') else {
            return Ok(());
        };
        if !field_map.adds_definitions || self.get(Entity::Product, metafield).is_some() {
            return Ok(());
        }
        let settled = &mut self.settled.lock().await.mapped;
        let name = (Entity::Product, metafield.to_owned());
        if settled.contains_key(&name) {
            return Ok(());
        }
        let variables =
            json!({ "owner": owner_type(Entity::Product), "namespace": namespace, "key": key });
        if let Err(refused) = request(client, &documents::ENABLE_DEFINITION, variables).await? {
            tracing::warn!("The product metafield {metafield}: {refused}");
        }
        settled.insert(name, true);
        Ok(())
    }

    /// As [`request`], for a definition that is then known.
    async fn send(
        &self,
        client: &Client,
        document: &Document,
        entity: Entity,
        mut input: Value,
    ) -> Result<Result<()>> {
        input["ownerType"] = owner_type(entity).into();
        if let Err(refused) = request(client, document, json!({ "definition": input })).await? {
            return Ok(Err(refused));
        }
        // An update has no `type`, and keeps the one that is known.
        input["type"] = json!({ "name": input["type"] });
        if let Ok(mut definition) = Definition::deserialize(input) {
            let name = (entity, definition.identity());
            let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
            if let Some(former) = known.remove(&name) {
                definition.value_type.clone_from(&former.value_type);
            }
            known.insert(name, Arc::new(definition));
        }
        Ok(Ok(()))
    }
}

/// The inner error is Shopify's refusal or denial of the definition.
async fn request(client: &Client, document: &Document, variables: Value) -> Result<Result<()>> {
    match client.try_mutate(document, variables, cost::MUTATION).await {
        // "Taken" is our own earlier call, whose reply was lost.
        Ok(Err(refusal)) if !refusal.has_code("TAKEN") => {
            Ok(Err(refusal.explain("the definition", &[])))
        }
        Err(error) if error.class() == ErrorClass::Item => Ok(Err(error)),
        reply => reply.map(|_| Ok(())),
    }
}
