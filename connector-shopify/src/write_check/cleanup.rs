//! Removes what a check has made, whether this one or one that was killed.
//!
//! An item goes only if it has our mark or this check made it. A handle alone proves nothing.

use connector_core::http::Effect;
use connector_core::{Result, Retry};
use serde::Deserialize;
use serde_json::{Value, json};

use super::list;
use super::media::FILE_MARK;
use super::scratch::{DUPLICATE_HANDLE, HANDLE, KEY, NAMESPACE, Scratch, custom_id, is_scratch};
use crate::client::documents::{self, Document};
use crate::client::{self, cost};
use crate::gid::Gid;
use crate::live::{Node, Resource};

#[derive(Deserialize)]
pub(super) struct Found {
    pub(super) product: Option<Resource>,
    collection: Option<Resource>,
}

impl Scratch<'_> {
    /// The definition goes last, and only if all else has: the product is found by it.
    pub(super) async fn remove_all(&self) -> Result<()> {
        self.remove_items().await?;
        let delete = || async {
            let Some(id) = self.definition().await? else { return Ok(()) };
            self.delete(&documents::DELETE_DEFINITION, json!({ "id": id })).await
        };
        self.retry().run(delete).await
    }

    /// Removes products, the collection and files, each as far as it can. Gives whether it found
    /// any.
    pub(super) async fn remove_items(&self) -> Result<bool> {
        let mut outcomes = Vec::new();
        let mut identifiers =
            vec![json!({ "handle": HANDLE }), json!({ "handle": DUPLICATE_HANDLE })];
        if self.product != Gid::default() {
            identifiers.insert(0, json!({ "id": self.product }));
        }
        // The trial of handles leaves the product at an address that only the shop knows.
        match self.definition().await {
            Ok(found) => identifiers.extend(found.map(|_| json!({ "customId": custom_id() }))),
            Err(error) => outcomes.push(Err(error)),
        }
        for identifier in &identifiers {
            outcomes.push(self.retry().run(|| self.remove_product(identifier)).await);
        }
        outcomes.push(self.retry().run(|| self.remove_collection()).await);
        if self.shop_info.app.may(true, "files") {
            outcomes.push(self.retry().run(|| self.remove_files()).await);
        }
        outcomes.into_iter().try_fold(false, |any, found| Ok(found? || any))
    }

    /// The product with this identifier, and the collection at the scratch handle.
    pub(super) async fn find(&self, identifier: &Value) -> Result<Found> {
        let variables = json!({ "product": identifier, "collection": HANDLE });
        client::parse(self.read(&documents::FIND_SCRATCH, variables).await?, Effect::Read)
    }

    pub(super) async fn remove_product(&self, identifier: &Value) -> Result<bool> {
        let product = self.find(identifier).await?.product;
        self.remove_item(&documents::DELETE_PRODUCT, product, &self.product).await
    }

    async fn remove_collection(&self) -> Result<bool> {
        let collection = self.find(&json!({ "handle": HANDLE })).await?.collection;
        self.remove_item(&documents::DELETE_COLLECTION, collection, &self.collection).await
    }

    async fn remove_item(
        &self,
        how: &Document,
        item: Option<Resource>,
        made: &Gid,
    ) -> Result<bool> {
        let Some(item) = item.filter(|item| item.id == *made || is_scratch(item)) else {
            return Ok(false);
        };
        self.delete(how, json!({ "id": item.id })).await.map(|()| true)
    }

    /// Deleting a product deletes its media, so these are files that had come off it.
    async fn remove_files(&self) -> Result<bool> {
        let mut ids = self.files().clone();
        for file in self.search_files().await? {
            ids.push(client::parse::<Node>(file, Effect::Read)?.id);
        }
        let mut found = false;
        for id in ids {
            let variables = json!({ "ids": [id] });
            match self
                .shop
                .client
                .try_mutate(&documents::DELETE_FILES, variables, cost::MUTATION)
                .await?
            {
                Ok(_) => found = true,
                Err(refusal) if refusal.has_code("FILE_DOES_NOT_EXIST") => {}
                Err(refusal) => return Err(refusal.explain("to delete a scratch file", &[])),
            }
        }
        Ok(found)
    }

    /// The files with our mark in their names, found as a run finds its own.
    pub(super) async fn search_files(&self) -> Result<Vec<Value>> {
        let search = json!({ "search": format!("filename:*{FILE_MARK}*") });
        let reply = self.read(&documents::FIND_FILE, search).await?;
        // A search that Shopify does not understand gives every file.
        let is_marked = |file: &&Value| {
            file["image"]["url"].as_str().is_some_and(|url| url.contains(FILE_MARK))
        };
        Ok(list(&reply["files"]).iter().filter(is_marked).cloned().collect())
    }

    async fn definition(&self) -> Result<Option<Value>> {
        let name = json!({ "namespace": NAMESPACE, "key": KEY });
        let reply = self.read(&documents::FIND_DEFINITION, name).await?;
        let found = list(&reply["found"]).iter().find(|own| own["namespace"] == NAMESPACE);
        Ok(found.map(|own| own["id"].clone()))
    }

    async fn delete(&self, document: &Document, variables: Value) -> Result<()> {
        self.shop.client.mutate(document, variables, cost::MUTATION, document.name).await.map(drop)
    }

    /// Each attempt looks before it deletes, so it may be repeated after any passing failure.
    fn retry(&self) -> &Retry {
        &self.context.retry
    }
}
