//! Sales channels. Only the draft product is ever put on one, which shows it to no customer.

use connector_core::ErrorClass;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::scratch::Scratch;
use super::{Assumption, Finding, Trial, list, require};
use crate::client::documents;
use crate::gid::Gid;

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "publication_names",
        claim: "A publication is named by its channel, or by the end of its catalog's title.",
        trial: |scratch| Box::pin(async { names(scratch) }),
    },
    Assumption {
        name: "publication_rows",
        claim: "A draft's publications are listed, with any date ahead, and none that it has left.",
        trial: |scratch| Box::pin(rows(scratch)),
    },
    Assumption {
        name: "publication_update",
        claim: "publicationUpdate takes a sales channel, or refuses it and publishablePublish works.",
        trial: |scratch| Box::pin(shared_call(scratch)),
    },
];

/// The product's place on the Online Store. Other channels may pass a product on to third parties.
struct OnlineStore<'a> {
    scratch: &'a Scratch<'a>,
    id: &'a Gid,
}

impl<'a> OnlineStore<'a> {
    /// Takes the product off it, since `autoPublish` may have put it there.
    async fn without_product(scratch: &'a Scratch<'a>) -> Trial<Self> {
        let id = scratch.shop_info.online_store();
        let store =
            Self { scratch, id: id.ok_or(Finding::Untried("the shop has an Online Store"))? };
        store.unpublish().await.map(|()| store)
    }

    /// The shop's own automation could have changed the status, so it is read before each call.
    async fn require_draft(&self) -> Trial {
        match self.scratch.read_product().await?["status"] == "DRAFT" {
            true => Ok(()),
            false => Err(Finding::Untried("the shop leaves the scratch product a draft")),
        }
    }

    async fn publish(&self, date: Option<Timestamp>) -> Trial {
        self.require_draft().await?;
        self.scratch.write(&documents::PUBLISH, self.variables(date)).await?;
        Ok(())
    }

    async fn unpublish(&self) -> Trial {
        self.scratch.write(&documents::UNPUBLISH, self.variables(None)).await?;
        require(self.row().await?.is_none(), "A publication that the product had left was listed.")
    }

    fn variables(&self, date: Option<Timestamp>) -> Value {
        let date = date.map(|date| format!("{date:.0}"));
        let publication = json!({ "publicationId": self.id, "publishDate": date });
        json!({ "id": self.scratch.product, "publications": [publication] })
    }

    async fn row(&self) -> Trial<Option<Value>> {
        let product = self.scratch.read_product().await?;
        let mut rows = list(&product["publications"]).iter();
        Ok(rows.find(|row| row["publication"]["id"] == json!(self.id)).cloned())
    }
}

/// With neither, a run takes the catalog's whole title or the id for the name.
fn names(scratch: &Scratch<'_>) -> Trial {
    let channels = &scratch.shop_info.channels;
    if channels.is_empty() {
        return Err(Finding::Untried("the shop has a sales channel"));
    }
    let is_no_name = |name: &str| name.starts_with("gid://") || name.starts_with("Channel Catalog");
    let unnamed = channels.iter().filter(|channel| is_no_name(&channel.name)).count();
    require(unnamed == 0, &format!("Publications with no name: {unnamed}."))
}

async fn rows<'a>(scratch: &'a Scratch<'a>) -> Trial {
    let store = OnlineStore::without_product(scratch).await?;
    store.publish(None).await?;
    require(store.row().await?.is_some(), "The draft's publication was not listed.")?;
    let date = Timestamp::now() + SignedDuration::from_hours(30 * 24);
    store.publish(Some(date)).await?;
    let row = store.row().await?.unwrap_or_default();
    let listed = row["publishDate"].as_str().and_then(|text| text.parse::<Timestamp>().ok());
    let is_kept = listed.is_some_and(|listed| listed.as_second() == date.as_second());
    require(is_kept, "The scheduled publication was not listed with its date.")?;
    store.unpublish().await
}

async fn shared_call<'a>(scratch: &'a Scratch<'a>) -> Trial {
    let store = OnlineStore::without_product(scratch).await?;
    store.require_draft().await?;
    let variables = json!({ "id": store.id, "input": { "publishablesToAdd": [scratch.product] } });
    let is_refused = match scratch.try_write(&documents::UPDATE_PUBLICATION, variables).await {
        Err(error) if error.class() != ErrorClass::Item => return Err(error.into()),
        reply => !matches!(reply, Ok(Ok(_))),
    };
    if is_refused {
        store.publish(None).await?;
    }
    require(store.row().await?.is_some(), "The call was accepted, and did nothing.")?;
    store.unpublish().await?;
    if is_refused { Err(Finding::Fallback("This shop refuses it.")) } else { Ok(()) }
}
