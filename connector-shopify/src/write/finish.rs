//! The last steps of any item: translations, publication, the final record, and waiting for images.

use std::time::Duration;

use connector_core::{Error, Receipt, Result};

use super::ItemWrite;
use crate::gid::Gid;
use crate::live::MediaStatus;
use crate::media::Section;

pub(crate) const STILL_PROCESSING: &str =
    "Shopify is still processing an image, video or model; the next run checks it.";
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
        }
        self.write_translations_and_record().await?;
        let unready = self.await_images().await?;
        self.report_images(unready, receipt);
        Ok(())
    }

    /// An item with translations must have been read since its texts were written.
    pub(super) async fn write_translations_and_record(&self) -> Result<()> {
        self.session.remove_translations(&self.diff.translations.remove).await?;
        self.session.register_translations(&self.diff.translations.register).await?;
        if self.diff.record != self.diff.stored {
            self.session.write_record(self.id(), &self.diff.record).await?;
        }
        Ok(())
    }

    /// An interim write waits for none, since the one that follows it does.
    pub(super) async fn await_images(&self) -> Result<Unready> {
        let waits = !self.diff_options.scope.is_interim();
        self.await_files(if waits { self.diff.images.unsettled.clone() } else { Vec::new() }).await
    }

    /// Fails the item for an image that failed, and keeps it due for one that is not ready.
    pub(super) fn report_images(&mut self, outcome: Unready, receipt: &mut Receipt) {
        if let Some((_, error)) = outcome.failed.into_iter().next() {
            self.problems.push(error);
        } else if !outcome.waiting.is_empty() || self.diff.images.is_postponed {
            receipt.check_again = true;
            receipt.warnings.push(STILL_PROCESSING.into());
        }
    }

    pub(super) async fn publish(&mut self) -> Result<()> {
        let steps = std::mem::take(&mut self.diff.publications);
        self.session.publish(self.diff_options.kind, self.id(), steps).await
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
                        let remedy = match Section::of(&id) {
                            Section::Images => {
                                "Check the file, and that its address is public. It is tried \
                                 again in each run."
                            }
                            _ => {
                                "Correct the file. It is sent again once it has another address, \
                                 or the failed one is deleted in the shop."
                            }
                        };
                        let reason = state.reason();
                        let reason = reason.trim_end_matches('.');
                        let message =
                            format!("Shopify could not use the file {name}: {reason}. {remedy}");
                        unready.failed.push((id, Error::item(message)));
                    }
                }
            }
        }
        Ok(unready)
    }
}
