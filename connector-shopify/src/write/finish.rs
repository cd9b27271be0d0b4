//! The last steps of any item: translations, publication, the final record, and waiting for images.

use std::time::Duration;

use connector_core::{Error, Kind, Receipt, Result};
use serde_json::json;

use super::batches::Listing;
use super::{ItemWrite, owned_by};
use crate::client::{cost, documents};
use crate::diff::Publish;
use crate::live::MediaStatus;

const TRANSLATIONS_PER_CALL: usize = 100;
/// The pauses before each look at images that Shopify is processing: about a minute in all.
const IMAGE_PAUSES_MS: [u64; 8] = [250, 500, 1000, 2000, 4000, 8000, 16_000, 30_000];

impl ItemWrite {
    pub(super) async fn finish(&mut self, receipt: &mut Receipt) -> Result<()> {
        self.publish().await?;
        if self.diff.translations.exist() {
            // A translation names the digest of its source text, as the shop now has it.
            self.terms.retry_images = false;
            self.refresh(receipt).await?;
            self.translate().await?;
        }
        if self.diff.record != self.diff.stored {
            let row = owned_by(self.id(), &self.diff.record.input());
            self.shared.batches.set_metafields.submit(row).await?;
        }
        receipt.check_again = !self.await_images().await? || self.diff.images.is_postponed;
        if receipt.check_again {
            receipt
                .warnings
                .push("Shopify is still processing an image; the next run checks it.".into());
        }
        Ok(())
    }

    /// Products share calls. Collections, and anything with a date, cannot.
    pub(super) async fn publish(&mut self) -> Result<()> {
        let steps = std::mem::take(&mut self.diff.publications);
        let (shared, own): (Vec<_>, Vec<_>) = steps
            .into_iter()
            .partition(|step| self.terms.kind == Kind::Product && step.date.is_none());
        let rows = shared.into_iter().map(|Publish { publication, on, .. }| Listing {
            publication,
            product: self.id().clone(),
            on,
        });
        self.shared.batches.publications.submit_all(rows.collect::<Vec<_>>()).await?;
        for (document, on) in [(&documents::PUBLISH, true), (&documents::UNPUBLISH, false)] {
            let inputs: Vec<_> = (own.iter().filter(|step| step.on == on))
                .map(|step| json!({ "publicationId": step.publication, "publishDate": step.date }))
                .collect();
            if !inputs.is_empty() {
                let variables = json!({ "id": self.id(), "publications": inputs });
                self.shared
                    .client
                    .mutate(document, variables, cost::MUTATION, "the publication")
                    .await?;
            }
        }
        Ok(())
    }

    async fn translate(&self) -> Result<()> {
        let send = |document, variables| {
            self.shared.client.mutate(document, variables, cost::MUTATION, "a translation")
        };
        for ((id, locale), keys) in &self.diff.translations.remove {
            send(
                &documents::REMOVE_TRANSLATIONS,
                json!({ "id": id, "locale": locale, "keys": keys }),
            )
            .await?;
        }
        for (id, translations) in &self.diff.translations.register {
            for part in translations.chunks(TRANSLATIONS_PER_CALL) {
                send(&documents::REGISTER_TRANSLATIONS, json!({ "id": id, "translations": part }))
                    .await?;
            }
        }
        Ok(())
    }

    /// Gives whether Shopify has finished with every image. One that it could not use is an error.
    async fn await_images(&self) -> Result<bool> {
        let mut waiting = self.diff.images.unsettled.clone();
        let stopping = &self.shared.mapper.context.stopping;
        for pause in IMAGE_PAUSES_MS.map(Duration::from_millis) {
            if waiting.is_empty()
                || stopping.run_until_cancelled(tokio::time::sleep(pause)).await.is_none()
            {
                break;
            }
            let ids: Vec<_> = waiting.iter().map(|(id, _)| id.clone()).collect();
            let states = self.shared.batches.media_states.submit_all(ids).await?;
            let mut still = Vec::new();
            for ((id, name), state) in waiting.into_iter().zip(states) {
                match state.status {
                    MediaStatus::Ready => {}
                    MediaStatus::Processing => still.push((id, name)),
                    MediaStatus::Failed => {
                        return Err(Error::item(format!(
                            "Shopify could not use the image {name}: {}. Check the file, and that \
                             its address is public. It is tried again in each run.",
                            state.reason().trim_end_matches('.')
                        )));
                    }
                }
            }
            waiting = still;
        }
        Ok(waiting.is_empty())
    }
}
