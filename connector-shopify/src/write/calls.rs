//! The calls that a sync and an undo both make for one item.

use connector_core::{Kind, Result};
use serde_json::{Value, json};

use super::batches::PublicationChange;
use super::owned_by;
use crate::client::{cost, documents};
use crate::diff::{Publish, Registrations, Removals, Tags, has_fields};
use crate::gid::Gid;
use crate::session::SessionState;
use crate::stamp::StampRecord;

const TRANSLATIONS_PER_CALL: usize = 100;

impl SessionState {
    /// Sends the input for a product or collection, unless it has no fields. Errors name `what`.
    pub(crate) async fn update_item(
        &self,
        kind: Kind,
        id: &Gid,
        mut input: Value,
        what: &str,
    ) -> Result<()> {
        if !has_fields(&input) {
            return Ok(());
        }
        input["id"] = json!(id);
        let (document, variables) = match kind {
            Kind::Category => (&documents::UPDATE_COLLECTION, json!({ "collection": input })),
            Kind::Product => (&documents::UPDATE_PRODUCT, json!({ "product": input })),
        };
        self.client.mutate(document, variables, cost::MUTATION, what).await.map(drop)
    }

    /// Stores an item's record. One that has several parts needs a call to itself.
    pub(crate) async fn write_record(&self, id: &Gid, record: &StampRecord) -> Result<()> {
        let rows = Vec::from_iter(record.inputs().iter().map(|input| owned_by(id, input)));
        if rows.len() == 1 {
            return self.batches.set_metafields.submit_all(rows).await.map(drop);
        }
        let (document, variables) = (&documents::SET_METAFIELDS, json!({ "rows": rows }));
        self.client.mutate(document, variables, cost::MUTATION, "the stamp").await.map(drop)
    }

    /// Removals come first, since they make room.
    pub(crate) async fn update_tags(&self, product: &Gid, steps: &Tags) -> Result<()> {
        for (document, tags) in
            [(&documents::REMOVE_TAGS, &steps.remove), (&documents::ADD_TAGS, &steps.add)]
        {
            if !tags.is_empty() {
                let variables = json!({ "id": product, "tags": tags });
                self.client.mutate(document, variables, cost::MUTATION, "the tags").await?;
            }
        }
        Ok(())
    }

    /// `list` is the input's field for the collections to join, or for those to leave.
    pub(crate) async fn update_memberships(
        &self,
        product: &Gid,
        list: &str,
        collections: &[Gid],
    ) -> Result<()> {
        for part in collections.chunks(cost::PAGE) {
            self.update_item(Kind::Product, product, json!({ list: part }), "the collections")
                .await?;
        }
        Ok(())
    }

    /// Products are published in shared calls. A collection or a scheduled date needs its own.
    pub(crate) async fn publish(&self, kind: Kind, id: &Gid, steps: Vec<Publish>) -> Result<()> {
        let (shared, own): (Vec<_>, Vec<_>) =
            steps.into_iter().partition(|step| kind == Kind::Product && step.date.is_none());
        let rows = shared.into_iter().map(|Publish { publication, on, .. }| PublicationChange {
            publication,
            product: id.clone(),
            on,
        });
        self.batches.publications.submit_all(rows.collect::<Vec<_>>()).await?;
        for (document, on) in [(&documents::PUBLISH, true), (&documents::UNPUBLISH, false)] {
            let inputs: Vec<_> = (own.iter().filter(|step| step.on == on))
                .map(|step| json!({ "publicationId": step.publication, "publishDate": step.date }))
                .collect();
            if !inputs.is_empty() {
                let variables = json!({ "id": id, "publications": inputs });
                self.client.mutate(document, variables, cost::MUTATION, "the publication").await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn remove_translations(&self, removals: &Removals) -> Result<()> {
        for ((id, locale), keys) in removals {
            let variables = json!({ "id": id, "locale": locale, "keys": keys });
            self.client
                .mutate(&documents::REMOVE_TRANSLATIONS, variables, cost::MUTATION, "a translation")
                .await?;
        }
        Ok(())
    }

    pub(crate) async fn register_translations(&self, registrations: &Registrations) -> Result<()> {
        let document = &documents::REGISTER_TRANSLATIONS;
        for (id, translations) in registrations {
            for part in translations.chunks(TRANSLATIONS_PER_CALL) {
                let variables = json!({ "id": id, "translations": part });
                self.client.mutate(document, variables, cost::MUTATION, "a translation").await?;
            }
        }
        Ok(())
    }
}
