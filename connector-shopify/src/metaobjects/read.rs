//! Finds which type of metaobject a metafield refers to, and reads that type's entries.

use std::sync::Arc;

use connector_core::{Entity, Error, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Entries, Entry, Template};
use crate::client::{cost, documents};
use crate::field_map::CREATE_METAOBJECTS;
use crate::gid::Gid;
use crate::live::Nodes;
use crate::metafields::Namespace;
use crate::metafields::definitions::owner_type;
use crate::paging::Listed;
use crate::session::SessionState;

const ADD_IT: &str = "add it in the shop";

#[derive(Deserialize)]
struct Found<T> {
    found: T,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Metaobject {
    id: Gid,
    handle: String,
    display_name: String,
}

impl Listed for Metaobject {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

#[derive(Deserialize)]
struct Validated {
    validations: Vec<Validation>,
}

#[derive(Deserialize)]
struct Validation {
    name: String,
    value: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Definition {
    #[serde(rename = "type")]
    type_name: String,
    display_name_key: Option<String>,
    capabilities: Value,
    field_definitions: Vec<FieldDefinition>,
}

#[derive(Deserialize)]
struct FieldDefinition {
    key: String,
    required: bool,
    #[serde(rename = "type")]
    value_type: Value,
}

impl Definition {
    fn template(&self, may_create: bool) -> Result<Template, String> {
        if Namespace::of(&self.type_name) != Namespace::Ordinary {
            return Err(ADD_IT.to_owned());
        }
        if !may_create {
            return Err(format!("{ADD_IT}, or set {CREATE_METAOBJECTS}"));
        }
        let fields = || self.field_definitions.iter();
        let name = fields().find(|own| Some(&own.key) == self.display_name_key.as_ref());
        let Some(name) = name.filter(|own| own.value_type["name"] == "single_line_text_field")
        else {
            return Err(format!(
                "{ADD_IT}, or give its definition a text field as the display name"
            ));
        };
        if let Some(other) = fields().find(|own| own.required && own.key != name.key) {
            return Err(format!("{ADD_IT}, since its field {} is required", other.key));
        }
        let is_publishable = self.capabilities["publishable"]["enabled"] == true;
        Ok(Template { name_key: name.key.clone(), is_publishable })
    }
}

impl SessionState {
    /// Reads the entries that the metafield `namespace.key` may refer to, once in a run.
    pub(crate) async fn load_entries(&self, entity: Entity, metafield: &str) -> Result<()> {
        let read = Box::pin(self.entries_of(entity, metafield));
        self.mapper.metaobjects.by_metafield.load((entity, metafield.to_owned()), read).await
    }

    async fn entries_of(&self, entity: Entity, metafield: &str) -> Result<Arc<Entries>> {
        let (namespace, key) = metafield.split_once('.').unwrap_or_default();
        self.mapper.shop_info.app.require_metaobjects(namespace)?;
        // Shopify's own have their entries even before the metafield's definition is enabled.
        let (type_name, template) = if namespace == Namespace::CATEGORY {
            (format!("{namespace}--{key}"), Err(ADD_IT.to_owned()))
        } else {
            let definition = self.definition_of(entity, (namespace, key)).await?;
            let template = definition.template(self.mapper.field_map.creates_metaobjects);
            (definition.type_name, template)
        };
        let read = async {
            let pages = self.paged(&documents::METAOBJECTS, json!({ "type": type_name }), 1.0);
            let entry = |own: Metaobject| Ok(Entry::existing(own.id, own.handle, own.display_name));
            Ok(Entries::new(type_name.clone(), pages.all(entry).await?, template))
        };
        let by_type = &self.mapper.metaobjects.by_type;
        by_type.load(type_name.clone(), read).await?;
        by_type.get(&type_name).unwrap_or_else(|| Err(undefined()))
    }

    async fn definition_of(
        &self,
        entity: Entity,
        (namespace, key): (&str, &str),
    ) -> Result<Definition> {
        let variables = json!({ "owner": owner_type(entity), "namespace": namespace, "key": key });
        let points = cost::connection(1, 2.0);
        let reply: Found<Nodes<Validated>> =
            self.client.query(&documents::READ_VALIDATIONS, variables, points).await?;
        let mut validations = reply.found.iter().flat_map(|own| &own.validations);
        let validation = validations.find(|own| own.name == "metaobject_definition_id");
        let id = validation.and_then(|own| own.value.as_ref()).ok_or_else(undefined)?;
        let reply: Found<Option<Definition>> = self
            .client
            .query(&documents::READ_METAOBJECT_DEFINITION, json!({ "id": id }), 5.0)
            .await?;
        reply.found.ok_or_else(undefined)
    }
}

fn undefined() -> Error {
    Error::item("the shop has no definition of this metafield that names a metaobject; add one.")
}
