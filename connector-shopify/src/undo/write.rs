//! Sends one item's restoration.
//!
//! As in a sync, the record claims a thing before or as it is added, and lets go after it is gone.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{Error, ErrorClass, Kind, Receipt, Result, Write};
use serde_json::json;

use super::restoration::Restoration;
use super::translations;
use crate::client::cost::{self, Inputs};
use crate::client::documents;
use crate::diff::{Tags, complete_seo, has_fields};
use crate::live;
use crate::metafields::Namespace;
use crate::read::{PageSizes, Selection};
use crate::session::SessionState;
use crate::stamp::StampRecord;
use crate::write::owned_by;

pub(super) struct UndoWrite {
    pub(super) session: Arc<SessionState>,
    pub(super) selection: Arc<Selection>,
    pub(super) restoration: Restoration,
}

#[async_trait]
impl Write for UndoWrite {
    /// Prices and stock come first, so that a product never goes back on sale with the run's.
    async fn apply(mut self: Box<Self>, _: &mut Receipt) -> Result<()> {
        let session = Arc::clone(&self.session);
        self.update_variants().await?;
        self.update_prices().await?;
        let rows = std::mem::take(&mut self.restoration.stock);
        // Stock is refused if a sale has just changed it, and that must not hold up the rest.
        let stock = match session.batches.swap_stock.submit_all(rows).await {
            Err(error) if error.class() != ErrorClass::Item => return Err(error),
            result => result.map(drop),
        };
        self.update_gallery().await?;
        self.update_links().await?;
        self.update_metafields().await?;
        self.update_item().await?;
        let own = &mut self.restoration;
        session
            .publish(own.kind, &own.live.resource.id, std::mem::take(&mut own.publications))
            .await?;
        self.translate().await?;
        self.store(self.restoration.record.clone()).await?;
        stock
    }
}

impl UndoWrite {
    async fn update_variants(&self) -> Result<()> {
        let own = &self.restoration;
        let changed = own.variants.iter().filter(|(_, variant)| has_fields(&variant.input));
        let inputs = Vec::from_iter(changed.map(|(at, variant)| {
            let mut input = variant.input.clone();
            input["id"] = json!(own.resource(Some(*at)).id);
            input
        }));
        for part in inputs.chunks(cost::PAGE) {
            let variables = json!({ "id": own.live.resource.id, "variants": part });
            let points = Inputs { variants: part.len(), ..Inputs::default() }.points();
            self.session
                .client
                .mutate(&documents::UPDATE_VARIANTS, variables, points, "the variants")
                .await?;
        }
        Ok(())
    }

    async fn update_prices(&mut self) -> Result<()> {
        let own = &mut self.restoration;
        if own.prices.is_empty() {
            return Ok(());
        }
        let (rows, mut record) = (std::mem::take(&mut own.prices), own.stored.clone());
        let entries =
            record.variants.iter_mut().flatten().zip(own.record.variants.iter().flatten());
        for (entry, restored) in entries {
            for (list, prices) in &restored.prices {
                let both = entry.prices.entry(list.clone()).or_default();
                *both = both.union(prices);
            }
        }
        self.store(record).await?;
        self.session.batches.prices.submit_all(rows).await.map(drop)
    }

    async fn update_metafields(&mut self) -> Result<()> {
        let (interim, own, batches) =
            (self.interim_record(), &mut self.restoration, &self.session.batches);
        batches.delete_metafields.submit_all(std::mem::take(&mut own.delete_metafields)).await?;
        let changed = own.variants.iter().filter(|(_, variant)| variant.record != variant.stored);
        let mut rows = Vec::from_iter(changed.flat_map(|(at, variant)| {
            let id = &own.resource(Some(*at)).id;
            variant.record.inputs().into_iter().map(|input| owned_by(id, &input))
        }));
        if interim.metafields != own.stored.metafields {
            own.stored.metafields = interim.metafields;
            self.session.write_record(&own.live.resource.id, &own.stored).await?;
        }
        if own.set_metafields.iter().any(|row| row["namespace"] == Namespace::CATEGORY) {
            self.set_category_first().await?;
        }
        let (own, batches) = (&mut self.restoration, &self.session.batches);
        rows.append(&mut own.set_metafields);
        batches.set_metafields.submit_all(rows).await.map(drop)
    }

    /// A category metafield, or a link to one, needs its category, as in a sync. The metafields
    /// that are to go may not suit that, so they go before it, unless they are still linked.
    pub(super) async fn set_category_first(&mut self) -> Result<()> {
        let Restoration { live, input, delete_metafields, .. } = &mut self.restoration;
        let Some(category) = input.get("category").filter(|own| !own.is_null()) else {
            return Ok(());
        };
        let rows = Vec::from_iter(delete_metafields.extract_if(.., |row| !live.is_linked_to(row)));
        self.session.batches.delete_metafields.submit_all(rows).await?;
        let input = json!({ "category": category });
        self.session.update_item(Kind::Product, &live.resource.id, input, "the category").await
    }

    /// The item as the shop has it now.
    pub(super) async fn read_again(&self) -> Result<live::Item> {
        let Restoration { kind, live, join, .. } = &self.restoration;
        let collections = live.collections.len() + join.len();
        let sizes =
            PageSizes { variants: live.variants.len(), media: live.media.len(), collections };
        let items = [(&live.resource.id, sizes)];
        let read = self.session.read_directly(*kind, &self.selection, &items).await?.pop();
        read.flatten().ok_or_else(|| Error::item("It was deleted in the shop during the undo."))
    }

    /// The item's own fields and memberships, with the record that goes with them.
    async fn update_item(&mut self) -> Result<()> {
        let (mut record, own) = (self.interim_record(), &mut self.restoration);
        let (id, mut input) = (&own.live.resource.id, own.input.take());
        complete_seo(&mut input, &own.live.resource);
        if own.kind == Kind::Product {
            record.withdrawn.clone_from(&own.record.withdrawn);
        }
        if record != own.stored {
            input["metafields"] = record.inputs().into();
        }
        let (join, join_later) = own.join.split_at(own.join.len().min(cost::PAGE));
        let (leave, leave_later) = own.leave.split_at(own.leave.len().min(cost::PAGE));
        for (list, ids) in [("collectionsToJoin", join), ("collectionsToLeave", leave)] {
            if !ids.is_empty() {
                input[list] = json!(ids);
            }
        }
        let what = if own.kind == Kind::Product { "the product" } else { "the collection" };
        self.session.update_item(own.kind, id, input, what).await?;
        own.stored = record;
        // The run's tags go last, since they show a later attempt that there is work left.
        let Tags { add, remove } = std::mem::take(&mut own.tags);
        self.session.update_tags(id, &Tags { add, remove: Vec::new() }).await?;
        self.session.update_tags(id, &Tags { add: Vec::new(), remove }).await?;
        self.session.update_memberships(id, "collectionsToJoin", join_later).await?;
        self.session.update_memberships(id, "collectionsToLeave", leave_later).await
    }

    /// A translation names its resource's id and its text's digest, so both are read afresh.
    async fn translate(&mut self) -> Result<()> {
        if self.restoration.translations.is_empty() {
            return Ok(());
        }
        let (now, mut reads) = (self.read_again().await?, BTreeMap::new());
        let (session, own) = (Arc::clone(&self.session), &mut self.restoration);
        translations::add_reads(&own.translations, &now, &mut reads);
        let (remove, register) =
            own.translation_inputs(&now, &session.read_translations(reads).await?);
        self.store(self.interim_record()).await?;
        session.remove_translations(&remove).await?;
        session.register_translations(&register).await
    }

    /// The record that claims both what the shop holds and what it is to hold.
    fn interim_record(&self) -> StampRecord {
        let Restoration { stored, record, .. } = &self.restoration;
        StampRecord {
            metafields: &stored.metafields | &record.metafields,
            collections: &stored.collections | &record.collections,
            translations: &stored.translations | &record.translations,
            links: &stored.links | &record.links,
            tags: &stored.tags | &record.tags,
            variants: stored.variants.clone(),
            withdrawn: record.withdrawn.clone().or_else(|| stored.withdrawn.clone()),
            ..record.clone()
        }
    }

    pub(super) async fn store(&mut self, record: StampRecord) -> Result<()> {
        let own = &mut self.restoration;
        if record != own.stored {
            self.session.write_record(&own.live.resource.id, &record).await?;
            own.stored = record;
        }
        Ok(())
    }
}
