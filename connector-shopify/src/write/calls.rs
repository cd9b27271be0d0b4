//! The calls that a sync and an undo both make for one item.

use connector_core::{Kind, Result};
use futures::future::join_all;
use serde_json::{Value, json};

use super::batches::PublicationChange;
use super::isolation::refusal;
use super::owned_by;
use crate::client::cost;
use crate::client::documents::{self, Document};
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

    /// Products are published in shared calls, as far as Shopify takes those. A collection or a
    /// scheduled date needs its own.
    pub(crate) async fn publish(&self, kind: Kind, id: &Gid, steps: Vec<Publish>) -> Result<()> {
        let (shared, mut own): (Vec<_>, Vec<_>) =
            steps.into_iter().partition(|step| kind == Kind::Product && step.date.is_none());
        let submit = |Publish { publication, on, .. }: Publish| {
            self.batches.publications.submit(PublicationChange {
                publication,
                product: id.clone(),
                on,
            })
        };
        let results = join_all(shared.iter().cloned().map(submit)).await;
        for (step, result) in shared.into_iter().zip(results) {
            if let Some(error) = refusal(result)? {
                self.batches.unshared_publication.call_once(|| {
                    tracing::warn!(
                        "{error} Products are published one at a time, which costs more."
                    );
                });
                own.push(step);
            }
        }
        for on in [false, true] {
            if let Some((document, variables)) = publishing_call(id, &own, on) {
                self.client.mutate(document, variables, cost::MUTATION, "the publication").await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn remove_translations(&self, removals: &Removals) -> Result<()> {
        self.send_translations(&documents::REMOVE_TRANSLATIONS, removal_calls(removals)).await
    }

    pub(crate) async fn register_translations(&self, registrations: &Registrations) -> Result<()> {
        let calls = registration_calls(registrations);
        self.send_translations(&documents::REGISTER_TRANSLATIONS, calls).await
    }

    async fn send_translations(&self, document: &Document, calls: Vec<Value>) -> Result<()> {
        for variables in calls {
            self.client.mutate(document, variables, cost::MUTATION, "a translation").await?;
        }
        Ok(())
    }
}

/// The variables of each call that removes translations.
pub(super) fn removal_calls(removals: &Removals) -> Vec<Value> {
    let calls = removals.iter();
    calls.map(|((id, locale), keys)| json!({ "id": id, "locale": locale, "keys": keys })).collect()
}

/// The variables of each call that registers translations.
pub(super) fn registration_calls(registrations: &Registrations) -> Vec<Value> {
    let calls = registrations.iter().flat_map(|(id, translations)| {
        let parts = translations.chunks(TRANSLATIONS_PER_CALL);
        parts.map(move |part| json!({ "id": id, "translations": part }))
    });
    calls.collect()
}

/// The item's own call for the steps that put it `on` sales channels, or else take it off them.
pub(super) fn publishing_call(
    id: &Gid,
    steps: &[Publish],
    on: bool,
) -> Option<(&'static Document, Value)> {
    let input =
        |step: &Publish| json!({ "publicationId": step.publication, "publishDate": step.date });
    let inputs = Vec::from_iter(steps.iter().filter(|step| step.on == on).map(input));
    let document = if on { &documents::PUBLISH } else { &documents::UNPUBLISH };
    (!inputs.is_empty()).then(|| (document, json!({ "id": id, "publications": inputs })))
}
