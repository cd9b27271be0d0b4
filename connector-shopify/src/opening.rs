//! Reads in one request the short lists that every run starts with.
//!
//! They would otherwise be half the requests of a run for one product. A list that this does not
//! bring whole, because it is long or Shopify denies it, is read by its own query.

use connector_core::http::Effect;
use connector_core::{Entity, ErrorClass, Result, RunContext};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::client::{self, Client, cost, documents};
use crate::field_map::FieldMap;
use crate::live::{Nodes, PageInfo};
use crate::paging::{Listed, Paged};
use crate::scopes::Installation;

/// The first page of each list, by its name in `Opening.graphql`. The default has none.
#[derive(Default)]
pub(crate) struct Opening(Value);

impl Opening {
    /// `with_access` also asks whether each metafield definition is open to the storefront.
    pub(crate) async fn read(
        client: &Client,
        context: &RunContext,
        field_map: &FieldMap,
        app: &Installation,
        with_access: bool,
    ) -> Result<Self> {
        let variables = json!({
            "withLocations": !field_map.quantities.is_empty(),
            "withLocales": app.may_translate(context.read_only),
            "withVariants": !field_map.of(Entity::Variant).metafields.is_empty(),
            "withAccess": with_access,
        });
        // Locations cost 1 each, and the definitions of three owners up to 3 each.
        let points = 1.0 + cost::connection(25, 5.0) + cost::connection(cost::PAGE, 10.0) + 6.0;
        let read = || client.query(&documents::OPENING, variables.clone(), points);
        match context.retry.run(read).await {
            Err(error) if error.class() == ErrorClass::Item => Ok(Self::default()),
            read => read.map(Self),
        }
    }

    /// The value of that name, if it came and can be read.
    pub(crate) fn get<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        client::parse(self.0.get(name)?.clone(), Effect::Read).ok()
    }

    /// The list of that name if it came whole, or else as `paged` reads it.
    pub(crate) async fn list<T: Listed>(&self, name: &str, paged: Paged<'_>) -> Result<Vec<T>> {
        match self.get(name) {
            Some(Nodes { nodes, page_info: Some(PageInfo { has_next_page: false, .. }) }) => {
                paged.starting_with((nodes, None), Ok).await
            }
            _ => paged.all(Ok).await,
        }
    }
}
