//! One product's difference as rows for bulk mutations.
//!
//! The rows come from the builders of the direct calls, and keep their order. A step that needs the
//! ids or digests from an earlier one is left out: the next comparison finds it.

use std::collections::HashMap;

use connector_core::{Key, Kind, Result};
use serde_json::{Value, json};

use super::calls::{publishing_call, registration_calls, removal_calls};
use super::isolation::refusal;
use super::{ItemWrite, owned_by};
use crate::bulk::{Queued, Row, Stage};
use crate::client::cost;
use crate::diff::{Part, Translations};
use crate::live::MediaStatus;
use crate::stamp::{self, StampRecord, StockCall};

impl ItemWrite {
    /// Gives whether the product was queued.
    pub(super) async fn queue_product(&mut self) -> Result<bool> {
        if self.diff_options.kind != Kind::Product
            || !self.session.import.takes(&self.desired.key)
            || !self.fits_bulk()
        {
            return Ok(false);
        }
        // The direct write finds the part that a refused entry belongs to.
        if refusal(self.provide_entries().await)?.is_some() {
            return Ok(false);
        }
        let (import, key) = (&self.session.import, &self.desired.key);
        let Some(addresses) = self.session.uploads.public_addresses(&self.diff.images.add) else {
            return Ok(false);
        };
        let rows = match self.live.resource.exists() {
            true => self.update_rows(addresses).unwrap_or_default(),
            false => {
                self.session.client.variant_limit.check()?;
                let mut variables = self.creation(addresses).variables;
                if import.refuses_upserts() {
                    variables["identifier"] = Value::Null;
                }
                vec![(
                    Stage::Create,
                    row(variables, self.variant_keys(self.diff.variants.work.iter())),
                )]
            }
        };
        if rows.is_empty() {
            return Ok(false);
        }
        self.define_metafields().await?;
        let only_part = match &self.diff.changes[..] {
            [only] => Part::of(only).map(Box::new),
            _ => None,
        };
        let adds_images = !self.diff.images.add.is_empty();
        import.add(key, Queued { id: self.id().clone(), adds_images, only_part }, rows)?;
        Ok(true)
    }

    /// Whether no step needs a fresh read, an answer from the shop, or several calls of one kind.
    fn fits_bulk(&self) -> bool {
        let (diff, images, work) = (&self.diff, &self.diff.images, &self.diff.variants.work);
        let lacks_files = !diff.metafields.lacking.is_empty()
            || work.iter().any(|work| !work.metafields.lacking.is_empty());
        if !self.live.resource.exists() {
            return !lacks_files;
        }
        let needs_direct_call = [
            lacks_files,
            diff.variants.shape.differs,
            self.must_prepare_activation(),
            // The comparison after a bulk write would no longer have these.
            !diff.warnings.is_empty(),
            self.stock_rows().len() > cost::PAGE,
            work.len().max(diff.join.len()).max(diff.leave.len()) > cost::PAGE,
            work.iter().flat_map(|work| &work.stock).any(|row| row.from.is_none()),
            !images.detach.is_empty() || !images.delete.is_empty(),
            !images.spared.is_empty(),
            // With nothing else to send, only a direct write can wait for an image.
            diff.awaits_replacement() && images.add.is_empty(),
            !images.moves.is_empty() || !images.alt_texts.is_empty(),
            self.has_failed_image(),
            diff.publications.iter().any(|step| step.date.is_some()),
        ];
        !needs_direct_call.contains(&true)
    }

    /// Whether a desired image, video or model that is not to be sent again has failed.
    pub(crate) fn has_failed_image(&self) -> bool {
        let mut failed = self.live.media.iter().filter(|media| media.status == MediaStatus::Failed);
        failed.any(|media| self.diff.images.unsettled.iter().any(|(id, _)| *id == media.id))
    }

    /// `None` if the record has several parts, which a shared line might separate.
    fn update_rows(&self, addresses: Vec<String>) -> Option<Vec<(Stage, Row)>> {
        let (diff, id, mut rows) = (&self.diff, self.id(), Vec::new());
        let updates = self.variant_updates(&HashMap::new());
        if !updates.is_empty() {
            let sent = updates.iter().map(|(key, _)| *key).collect();
            rows.push((Stage::Variants, row(self.variants_variables(&updates), sent)));
        }
        if self.session.import.refuses_shared_publication() {
            for (stage, on) in [(Stage::Unpublish, false), (Stage::Publish, true)] {
                let call = publishing_call(id, &diff.publications, on);
                rows.extend(call.map(|(_, variables)| (stage, variables.into())));
            }
        } else {
            for step in &diff.publications {
                let group = Some((step.publication.clone(), step.on));
                rows.push((Stage::Publication, Row { group, ..json!(id).into() }));
            }
        }
        let prices = self.price_rows();
        for own in &prices {
            let group = Some((own.list.id.clone(), true));
            rows.push((Stage::Prices, Row { group, ..own.input().into() }));
        }
        let mut add = |stage, values: Vec<Value>| {
            rows.extend(values.into_iter().map(|value| (stage, value.into())));
        };
        let own_deletions = diff.metafields.delete.iter().map(|row| owned_by(id, row));
        add(Stage::DeleteMetafields, own_deletions.collect());
        add(Stage::DeleteMetafields, self.variant_rows(|work| &work.metafields.delete));
        if diff.needs_category_first(&self.desired) {
            add(
                Stage::Category,
                vec![json!({ "product": { "id": id, "category": diff.input["category"] } })],
            );
        }
        let whole = |record: &StampRecord| {
            let [input] = <[Value; 1]>::try_from(record.inputs()).ok()?;
            Some(vec![owned_by(id, &input)])
        };
        let claim = self.price_claim();
        if let Some(claim) = &claim {
            add(Stage::PriceClaim, whole(claim)?);
        }
        let (mut interim, mut last) = (diff.interim_record(false), diff.record.clone());
        interim.note_prices(&prices);
        last.note_prices(&prices);
        let stock = self.stock_rows();
        last.note_sent(&stock);
        interim.sending = (!stock.is_empty()).then(|| StockCall::new(stock));
        // The interim record is written only with a change that it must claim.
        let mut stored = claim.as_ref().unwrap_or(&diff.stored);
        if diff.changes_product() {
            stored = &interim;
            let update = self.product_update(stored, addresses);
            add(Stage::Product, update.map(|(variables, _)| variables).into_iter().collect());
        } else if interim.sending.is_some()
            || !diff.tags.add.is_empty()
            || interim.translations != diff.stored.translations
        {
            stored = &interim;
            add(Stage::InterimRecord, whole(stored)?);
        }
        for (stage, tags) in
            [(Stage::RemoveTags, &diff.tags.remove), (Stage::AddTags, &diff.tags.add)]
        {
            add(
                stage,
                Vec::from_iter((!tags.is_empty()).then(|| json!({ "id": id, "tags": tags }))),
            );
        }
        add(Stage::Stock, interim.sending.iter().map(StockCall::variables).collect());
        let (records, values) = (self.variant_rows(|work| &work.metafields.set).into_iter())
            .partition(|row| row["namespace"] == stamp::NAMESPACE);
        add(Stage::VariantRecords, records);
        add(Stage::VariantMetafields, values);
        let Translations { remove, register, .. } = &diff.translations;
        // A translation names the digest of its source text, as the shop will have it.
        let awaits_digests = diff.may_change_texts() && !(remove.is_empty() && register.is_empty());
        if !awaits_digests {
            add(Stage::RemoveTranslations, removal_calls(remove));
            add(Stage::RegisterTranslations, registration_calls(register));
        }
        if !diff.images.add.is_empty() || awaits_digests {
            // The next comparison finds the new images' ids and the digests, so until then the
            // record keeps its claims.
            last = StampRecord { variants: last.variants, sending: None, ..interim.clone() };
        }
        if last != *stored {
            add(Stage::Record, whole(&last)?);
        }
        Some(rows)
    }
}

/// A call's variables, with the keys of the variants that it sends.
fn row(variables: Value, variants: Vec<Option<&Key>>) -> Row {
    Row { variants: variants.into_iter().map(Option::<&Key>::cloned).collect(), ..variables.into() }
}
