//! The last steps of any item: translations, publication, the final record, and waiting for images.

use std::time::Duration;

use connector_core::{Error, Kind, Receipt, Result};
use serde_json::json;

use super::batches::PublicationChange;
use super::{ItemWrite, owned_by};
use crate::client::{cost, documents};
use crate::diff::{Publish, Removals};
use crate::gid::Gid;
use crate::live::MediaStatus;

pub(crate) const STILL_PROCESSING: &str =
    "Shopify is still processing an image; the next run checks it.";
const TRANSLATIONS_PER_CALL: usize = 100;
/// The pauses before each look at files that Shopify is processing: about a minute in all.
const FILE_PAUSES_MS: [u64; 8] = [250, 500, 1000, 2000, 4000, 8000, 16_000, 30_000];

/// The files that did not become ready.
pub(super) struct Unready {
    pub(super) waiting: Vec<(Gid, String)>,
    pub(super) failed: Vec<(Gid, Error)>,
}

impl ItemWrite {
    pub(super) async fn finish(&mut self, receipt: &mut Receipt) -> Result<()> {
        self.publish().await?;
        if self.diff.translations.exist() {
            // A translation names the digest of its source text, as the shop now has it.
            self.diff_options.retry_images = false;
            self.refresh(receipt).await?;
            self.translate().await?;
        }
        if self.diff.record != self.diff.stored {
            let row = owned_by(self.id(), &self.diff.record.input());
            self.session.batches.set_metafields.submit(row).await?;
        }
        let outcome = self.await_files(self.diff.images.unsettled.clone()).await?;
        if let Some((_, error)) = outcome.failed.into_iter().next() {
            return Err(error);
        }
        if !outcome.waiting.is_empty() || self.diff.images.is_postponed {
            receipt.check_again = true;
            receipt.warnings.push(STILL_PROCESSING.into());
        }
        self.deferred_error.take().map_or(Ok(()), Err)
    }

    /// Products are published in shared calls. A collection or a scheduled date needs its own.
    pub(super) async fn publish(&mut self) -> Result<()> {
        let steps = std::mem::take(&mut self.diff.publications);
        let (shared, own): (Vec<_>, Vec<_>) = steps
            .into_iter()
            .partition(|step| self.diff_options.kind == Kind::Product && step.date.is_none());
        let rows = shared.into_iter().map(|Publish { publication, on, .. }| PublicationChange {
            publication,
            product: self.id().clone(),
            on,
        });
        self.session.batches.publications.submit_all(rows.collect::<Vec<_>>()).await?;
        for (document, on) in [(&documents::PUBLISH, true), (&documents::UNPUBLISH, false)] {
            let inputs: Vec<_> = (own.iter().filter(|step| step.on == on))
                .map(|step| json!({ "publicationId": step.publication, "publishDate": step.date }))
                .collect();
            if !inputs.is_empty() {
                let variables = json!({ "id": self.id(), "publications": inputs });
                self.session
                    .client
                    .mutate(document, variables, cost::MUTATION, "the publication")
                    .await?;
            }
        }
        Ok(())
    }

    pub(super) async fn remove_translations(&self, removals: &Removals) -> Result<()> {
        for ((id, locale), keys) in removals {
            let variables = json!({ "id": id, "locale": locale, "keys": keys });
            self.session
                .client
                .mutate(&documents::REMOVE_TRANSLATIONS, variables, cost::MUTATION, "a translation")
                .await?;
        }
        Ok(())
    }

    async fn translate(&self) -> Result<()> {
        let send = |document, variables| {
            self.session.client.mutate(document, variables, cost::MUTATION, "a translation")
        };
        self.remove_translations(&self.diff.translations.remove).await?;
        for (id, translations) in &self.diff.translations.register {
            for part in translations.chunks(TRANSLATIONS_PER_CALL) {
                send(&documents::REGISTER_TRANSLATIONS, json!({ "id": id, "translations": part }))
                    .await?;
            }
        }
        Ok(())
    }

    /// Waits for Shopify to process files, given with their names.
    pub(super) async fn await_files(&self, waiting: Vec<(Gid, String)>) -> Result<Unready> {
        let mut unready = Unready { waiting, failed: Vec::new() };
        let stopping = &self.session.mapper.context.stopping;
        for pause in FILE_PAUSES_MS.map(Duration::from_millis) {
            if unready.waiting.is_empty()
                || stopping.run_until_cancelled(tokio::time::sleep(pause)).await.is_none()
            {
                break;
            }
            let ids: Vec<_> = unready.waiting.iter().map(|(id, _)| id.clone()).collect();
            let states = self.session.batches.media_states.submit_all(ids).await?;
            for ((id, name), state) in std::mem::take(&mut unready.waiting).into_iter().zip(states)
            {
                match state.status {
                    MediaStatus::Ready => {}
                    MediaStatus::Processing => unready.waiting.push((id, name)),
                    MediaStatus::Failed => {
                        let message = format!(
                            "Shopify could not use the file {name}: {}. Check the file, and that \
                             its address is public. It is tried again in each run.",
                            state.reason().trim_end_matches('.')
                        );
                        unready.failed.push((id, Error::item(message)));
                    }
                }
            }
        }
        Ok(unready)
    }
}
