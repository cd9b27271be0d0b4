//! The steps that make one collection equal.

use connector_core::http::Effect;
use connector_core::{Kind, Receipt, Result};
use serde_json::json;

use super::ItemWrite;
use crate::client::{self, cost, documents};
use crate::diff::manual_source;
use crate::live::Node;
use crate::stamp::StampRecord;

impl ItemWrite {
    pub(super) async fn write_collection(&mut self, receipt: &mut Receipt) -> Result<()> {
        if !self.live.resource.exists() {
            self.create_collection(receipt).await?;
        }
        self.delete_own_metafields().await?;
        // The image has a call of its own: Shopify refuses a whole call for one it cannot fetch.
        let record = self.diff.interim_record(false);
        let new_image = self.diff.images.add.pop();
        let images = if new_image.is_some() { &self.diff.stored.images } else { &record.images };
        let without_image = StampRecord { images: images.clone(), ..record.clone() };
        let (mut input, metafields) =
            (self.diff.input.clone(), self.metafield_inputs(&without_image));
        if !metafields.is_empty() {
            input["metafields"] = metafields.into();
        }
        self.session.update_item(Kind::Category, self.id(), input, "the collection").await?;
        self.diff.stored = without_image;
        if let Some(image) = new_image {
            self.publish().await?;
            let address = self.session.uploads.addresses([&image.file].into_iter()).await?.pop();
            let input = json!({ "image": { "src": address, "altText": image.alt }, "metafields": record.inputs() });
            self.session
                .update_item(
                    Kind::Category,
                    self.id(),
                    input,
                    &format!("the image {}", image.file.name),
                )
                .await?;
            self.diff.stored = record;
        }
        receipt.release_slot();
        self.finish(receipt).await
    }

    async fn create_collection(&mut self, receipt: &mut Receipt) -> Result<()> {
        let record = StampRecord { images: None, ..self.diff.interim_record(true) };
        let mut input = self.diff.input.clone();
        input["metafields"] = self.metafield_inputs(&record).into();
        input["sources"] = manual_source();
        let variables = json!({ "collection": input });
        let payload = self
            .session
            .client
            .mutate(&documents::CREATE_COLLECTION, variables, cost::MUTATION, "the collection")
            .await?;
        let Node { id } = client::parse(client::field(payload, "collection"), Effect::Write)?;
        receipt.id = id.shop_id();
        self.live.resource.id = id;
        (self.diff.input, self.diff.metafields) = (json!({}), Default::default());
        (self.diff.needs_key, self.diff.stored) = (false, record);
        Ok(())
    }
}
