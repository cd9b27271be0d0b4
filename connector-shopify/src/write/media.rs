//! The calls that change a product's gallery, other than by a new file.

use connector_core::Result;
use serde_json::{Value, json};

use crate::client::cost;
use crate::client::documents::{self, Document};
use crate::gid::Gid;
use crate::session::SessionState;

impl SessionState {
    /// Takes media off the product. Those to `detach` stay in the shop's files.
    pub(crate) async fn remove_media(
        &self,
        product: &Gid,
        detach: &[Gid],
        delete: &[Gid],
    ) -> Result<()> {
        let rows = detach.iter().map(|id| json!({ "id": id, "referencesToRemove": [product] }));
        self.update_media(rows.collect()).await?;
        let ids = delete.iter().map(|id| json!(id));
        self.send_media(&documents::DELETE_FILES, "ids", ids.collect()).await
    }

    /// Sends `FileUpdateInput`s.
    pub(crate) async fn update_media(&self, rows: Vec<Value>) -> Result<()> {
        self.send_media(&documents::UPDATE_FILES, "files", rows).await
    }

    /// Sends `MoveInput`s.
    pub(crate) async fn move_media(&self, product: &Gid, moves: &[Value]) -> Result<()> {
        if !moves.is_empty() {
            let (variables, what) = (json!({ "id": product, "moves": moves }), "the images' order");
            self.client.mutate(&documents::REORDER_MEDIA, variables, cost::MUTATION, what).await?;
        }
        Ok(())
    }

    async fn send_media(&self, document: &Document, name: &str, rows: Vec<Value>) -> Result<()> {
        if !rows.is_empty() {
            self.client
                .mutate(document, json!({ name: rows }), cost::MUTATION, "the images")
                .await?;
        }
        Ok(())
    }
}
