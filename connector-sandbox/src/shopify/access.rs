//! Tokens and access scopes.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use tokio::time::Instant;

use super::text::random_hex;

pub(super) struct Access {
    pub permanent_token: String,
    pub client_credentials: (String, String),
    pub token_lifetime: Duration,
    issued: HashMap<String, (Instant, Duration)>,
}

impl Access {
    pub(super) fn new() -> Self {
        Self {
            permanent_token: format!("shpat_{}", random_hex()),
            client_credentials: (random_hex(), format!("shpss_{}", random_hex())),
            token_lifetime: Duration::from_secs(86_399),
            issued: HashMap::new(),
        }
    }

    pub(super) fn issue_token(&mut self) -> String {
        let token = format!("shpat_{}", random_hex());
        self.issued.insert(token.clone(), (Instant::now(), self.token_lifetime));
        token
    }

    pub(super) fn expire_tokens(&mut self) {
        self.issued.clear();
    }

    pub(super) fn accepts(&self, token: &str) -> bool {
        token == self.permanent_token
            || self.issued.get(token).is_some_and(|(at, lifetime)| at.elapsed() < *lifetime)
    }
}

/// The app's scopes. A write scope brings its read scope.
pub(super) struct Scopes(pub BTreeSet<String>);

impl Scopes {
    pub(super) fn new(scopes: &[&str]) -> Self {
        Self(
            scopes
                .iter()
                .flat_map(|scope| [scope.to_string(), scope.replace("write_", "read_")])
                .collect(),
        )
    }

    /// The scope that a field needs and the app lacks.
    pub(super) fn missing(&self, parent: &str, field: &str) -> Option<&'static str> {
        let starts = |prefix| field.starts_with(prefix);
        let needed = match parent {
            "Mutation" if starts("inventory") => "write_inventory",
            "Mutation" if starts("publi") => "write_publications",
            "Mutation" if starts("translations") => "write_translations",
            "Mutation" if starts("file") => "write_files",
            "Mutation" if starts("metaobjectDefinition") || starts("standardMetaobject") => {
                "write_metaobject_definitions"
            }
            "Mutation" if starts("metaobject") => "write_metaobjects",
            "Mutation" if starts("staged") || starts("bulk") => return None,
            "Mutation" => "write_products",
            "QueryRoot" if starts("product") || starts("collection") => "read_products",
            "QueryRoot" if starts("priceList") => "read_products",
            "QueryRoot" if starts("metaobjectDefinition") => "read_metaobject_definitions",
            "QueryRoot" if starts("metaobject") => "read_metaobjects",
            "MetaobjectDefinition" if field != "metaobjects" => "read_metaobject_definitions",
            "MetaobjectDefinition" | "Metaobject" => "read_metaobjects",
            "QueryRoot" if starts("location") => "read_locations",
            "QueryRoot" if starts("publication") => "read_publications",
            "QueryRoot" if starts("translatable") => "read_translations",
            "QueryRoot" if field == "shopLocales" => "read_locales",
            "QueryRoot" if field == "files" => "read_files",
            "InventoryItem" if starts("inventoryLevel") => "read_inventory",
            "Location" if field != "id" => "read_locations",
            "Product" | "Collection" if starts("resourcePub") || starts("publishedOn") => {
                "read_publications"
            }
            "Product" | "Collection" | "ProductVariant" | "PriceList" => "read_products",
            _ if field == "translations" && !parent.ends_with("Payload") => "read_translations",
            _ => return None,
        };
        (!self.0.contains(needed)).then_some(needed)
    }
}
