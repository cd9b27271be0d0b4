//! Joining and leaving a collection, its source, and its image.

use connector_core::Result;
use serde_json::json;

use super::media::stage;
use super::scratch::Scratch;
use super::{Assumption, Trial, each, require};
use crate::client::{cost, documents};
use crate::live::Node;
use crate::paging::Paged;

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "membership_read",
        claim: "A product's collections can be read straight after it joins one.",
        trial: |scratch| Box::pin(read_at_once(scratch)),
    },
    Assumption {
        name: "membership_write",
        claim: "A product joins and leaves a collection that has one source with no conditions.",
        trial: |scratch| Box::pin(join_and_leave(scratch)),
    },
    Assumption {
        name: "collection_source",
        claim: "A collection with no source takes products once it is given one.",
        trial: |scratch| Box::pin(new_source(scratch)),
    },
    Assumption {
        name: "collection_image",
        claim: "A collection's image is fetched before the reply, so a dead address is refused.",
        trial: |scratch| Box::pin(dead_image(scratch)),
    },
];

impl Scratch<'_> {
    async fn is_member(&self) -> Result<bool> {
        let pages = Paged {
            client: &self.shop.client,
            retry: self.context.retry,
            document: &documents::READ_MEMBERSHIPS,
            variables: json!({ "id": self.product }),
            points: cost::connection(cost::PAGE, 1.0),
        };
        Ok(pages.all(|Node { id }| Ok(id)).await?.contains(&self.collection))
    }

    async fn join(&self) -> Result<()> {
        self.update_product(json!({ "collectionsToJoin": [self.collection] })).await
    }

    /// Waits until the product is in the collection, or out of it.
    async fn await_membership(&self, wanted: bool, otherwise: &str) -> Trial {
        self.eventually(|| async { require(self.is_member().await? == wanted, otherwise) }).await
    }
}

async fn read_at_once(scratch: &Scratch<'_>) -> Trial {
    scratch.join().await?;
    require(scratch.is_member().await?, "The collection was not among them.")
}

async fn join_and_leave(scratch: &Scratch<'_>) -> Trial {
    scratch.join().await?;
    scratch.await_membership(true, "collectionsToJoin did nothing.").await?;
    scratch.update_product(json!({ "collectionsToLeave": [scratch.collection] })).await?;
    scratch.await_membership(false, "collectionsToLeave did nothing.").await?;
    scratch.set_product(json!({ "collections": [scratch.collection] })).await?;
    scratch.await_membership(true, "The collections of productSet did nothing.").await?;
    scratch.set_product(json!({})).await?;
    require(scratch.is_member().await?, "A productSet without collections took the product out.")
}

async fn new_source(scratch: &Scratch<'_>) -> Trial {
    let old = scratch.read(&documents::READ_SOURCES, json!({ "id": scratch.collection })).await?;
    let old = each(&old["collection"]["sources"], "id");
    scratch.update_collection(json!({ "sourcesToDelete": old })).await?;
    scratch.await_membership(false, "The product stayed in it with no source.").await?;
    scratch.update_collection(json!({ "sourcesToCreate": crate::diff::manual_source() })).await?;
    scratch.join().await?;
    scratch.await_membership(true, "The product did not join.").await
}

/// The dead address is an upload target that gets no upload, so no other host is called.
async fn dead_image(scratch: &Scratch<'_>) -> Trial {
    let address = stage(scratch, "dead.png").await?.resource_url;
    let input = json!({ "collection": { "id": scratch.collection, "image": { "src": address } } });
    let reply = scratch.try_write(&documents::UPDATE_COLLECTION, input).await?;
    require(reply.is_err(), "The address was accepted.")
}
