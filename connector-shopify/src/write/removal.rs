//! The writes that need no comparison: deleting, deactivating and restamping an item.

use connector_core::{ErrorClass, Key, Kind, Result};
use serde_json::json;

use super::owned_by;
use crate::client::{cost, documents};
use crate::gid::Gid;
use crate::live::Resource;
use crate::paging::check_nodes;
use crate::read::ById;
use crate::session::SessionState;
use crate::stamp::key_input;

impl SessionState {
    pub(crate) async fn delete(&self, kind: Kind, id: &Gid) -> Result<()> {
        let document = match kind {
            Kind::Category => &documents::DELETE_COLLECTION,
            Kind::Product => &documents::DELETE_PRODUCT,
        };
        match self.client.try_mutate(document, json!({ "id": id }), cost::MUTATION).await? {
            Err(refusal) if self.read_state(id).await?.is_some() => {
                Err(refusal.explain("the deletion", &[]))
            }
            _ => Ok(()),
        }
    }

    /// A product becomes a draft; a collection leaves every sales channel. The record keeps how it
    /// stood, so that it can come back as it was.
    pub(crate) async fn deactivate(&self, kind: Kind, id: &Gid) -> Result<()> {
        let Some(mut live) = self.read_state(id).await? else { return Ok(()) };
        self.read_record_parts(&mut live).await?;
        let mut record = live.record()?.clone();
        let withdrawn = record.withdrawn.get_or_insert_default();
        if kind == Kind::Product {
            let Some(status) = live.status.as_deref().filter(|status| *status != "DRAFT") else {
                return Ok(());
            };
            withdrawn.status = Some(status.to_owned());
            let record = record.inputs();
            let points = cost::Inputs { metafields: record.len(), ..Default::default() }.points();
            let variables =
                json!({ "product": { "id": id, "status": "DRAFT", "metafields": record } });
            return self
                .client
                .mutate(&documents::UPDATE_PRODUCT, variables, points, "the deactivation")
                .await
                .map(drop);
        }
        let publications: Vec<_> =
            live.publications().map(|own| own.publication.id.clone()).collect();
        if publications.is_empty() {
            return Ok(());
        }
        let inputs: Vec<_> = publications.iter().map(|id| json!({ "publicationId": id })).collect();
        withdrawn.publications = publications;
        self.write_record(id, &record).await?;
        let variables = json!({ "id": id, "publications": inputs });
        self.client
            .mutate(&documents::UNPUBLISH, variables, cost::MUTATION, "the deactivation")
            .await
            .map(drop)
    }

    /// Writes `key` to the stamp, and leaves the record as it is.
    pub(crate) async fn restamp(&self, kind: Kind, id: &Gid, key: &Key) -> Result<()> {
        self.invalidate(id);
        self.mapper.definitions.ensure_stamp(&self.client, kind.into()).await?;
        match self.batches.set_metafields.submit(owned_by(id, &key_input(key))).await {
            Err(error)
                if error.class() == ErrorClass::Item && self.read_state(id).await?.is_none() =>
            {
                Ok(())
            }
            result => result,
        }
    }

    pub(super) async fn read_state(&self, id: &Gid) -> Result<Option<Resource>> {
        let page = self.mapper.shop_info.publication_page();
        let (variables, points) =
            (json!({ "id": id, "publications": page }), 3.0 + cost::connection(page, 2.0));
        let ById { node } =
            self.client.query(&documents::READ_ITEM_STATE, variables, points).await?;
        check_nodes([id], [node.as_ref().map(|node| &node.id)])?;
        Ok(node)
    }
}
