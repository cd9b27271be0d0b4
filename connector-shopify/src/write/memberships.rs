//! Verifies that a product has joined its collections. Shopify may accept the call and do nothing.

use std::collections::HashSet;

use connector_core::{Error, Result};
use serde_json::json;
use tokio::sync::Mutex;

use super::ItemWrite;
use crate::client::documents;
use crate::gid::Gid;
use crate::live::Node;

/// The collections that a product has been seen to join in this run. The cause of a failure lies in
/// the collection, so these need no further look.
#[derive(Default)]
pub(crate) struct JoinedCollections(Mutex<HashSet<Gid>>);

impl ItemWrite {
    pub(super) async fn verify_joins(&mut self, joined: Vec<Gid>) -> Result<()> {
        if joined.is_empty() {
            return Ok(());
        }
        let mut proven = self.session.joined.0.lock().await;
        if joined.iter().all(|id| proven.contains(id)) {
            return Ok(());
        }
        let pages =
            self.session.paged(&documents::READ_MEMBERSHIPS, json!({ "id": self.id() }), 1.0);
        let present = pages.all(|Node { id }| Ok(id)).await?;
        proven.extend(joined.iter().filter(|id| present.contains(id)).cloned());
        let desired = self.desired.memberships.iter().flat_map(|own| &own.value().collections);
        let missing = desired.filter(|(_, id)| joined.contains(id) && !present.contains(id));
        let missing = Vec::from_iter(missing.map(|(key, _)| key.as_str()));
        if !missing.is_empty() {
            self.problems.push(Error::item(format!(
                "Shopify did not put it in the collection of the category {}. Empty that category's \
                 SyncDate, so that the collection gets a source, or check its conditions in the shop.",
                missing.join(", ")
            )));
        }
        Ok(())
    }
}
