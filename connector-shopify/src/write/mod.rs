//! Sends one item's difference.
//!
//! The steps are ordered so that a run can be cut off after any of them: the record claims a thing
//! in the call that adds it, and lets go of it only after it is gone.

pub(crate) mod batches;
mod calls;
mod collection;
mod finish;
mod isolation;
mod large_files;
mod media;
mod memberships;
mod options;
mod prices;
mod product;
mod product_operation;
mod product_set;
mod queue;
mod removal;
mod shape;
mod stock;
mod uploads;
pub(crate) mod withdrawal;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{Entity, Error, Kind, Receipt, Result, Write};
use serde_json::{Value, json};

pub(crate) use batches::{Batches, METAFIELDS_PER_CALL, PRODUCTS_PER_PUBLICATION_CALL};
pub(crate) use finish::STILL_PROCESSING;
pub(crate) use isolation::summary;
pub(crate) use memberships::JoinedCollections;
pub(crate) use options::{OptionInput, with_options};
pub(crate) use stock::StockOutcomes;
pub(crate) use uploads::{Downloader, Uploads};

use crate::client::{cost, documents};
use crate::diff::{Diff, DiffOptions, Part};
use crate::gid::Gid;
use crate::live;
use crate::mapping::{Desired, Managed};
use crate::metafields::Type;
use crate::session::{SessionState, gone};
use crate::stamp::{self, StampRecord};

/// One item's two sides, and how they differed when the shop was last read.
pub(crate) struct ItemWrite {
    pub(crate) session: Arc<SessionState>,
    pub(crate) diff_options: DiffOptions,
    pub(crate) desired: Desired,
    pub(crate) live: live::Item,
    pub(crate) diff: Diff,
    /// The failures that did not hold up the rest, and so are reported after it.
    problems: Vec<Error>,
    /// Whether anything may have been sent since the shop was read.
    is_stale: bool,
    /// How many variants the guard has been told that this removes.
    approved_removals: usize,
}

#[async_trait]
impl Write for ItemWrite {
    async fn apply(mut self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        self.session.invalidate(self.id());
        let parts = Vec::from_iter(self.diff.changes.iter().filter_map(Part::of));
        let left = match isolation::refusal(self.write_all(receipt).await)? {
            Some(error) => self.isolate(error, receipt).await?,
            None => BTreeSet::new(),
        };
        receipt.is_partly_written = parts.iter().any(|part| !left.contains(part));
        self.problems.append(&mut self.diff.problems);
        summary(&left, &self.problems).map_or(Ok(()), Err)
    }

    async fn queue(&mut self) -> Result<bool> {
        self.queue_product().await
    }
}

impl ItemWrite {
    pub(crate) fn new(
        session: Arc<SessionState>,
        diff_options: DiffOptions,
        (desired, live): (Desired, live::Item),
        diff: Diff,
    ) -> Self {
        let (problems, approved_removals) = (Vec::new(), diff.variants.shape.removed);
        Self {
            session,
            diff_options,
            desired,
            live,
            diff,
            problems,
            is_stale: false,
            approved_removals,
        }
    }

    /// Sends the whole difference, up to the first call that fails.
    async fn write_all(&mut self, receipt: &mut Receipt) -> Result<()> {
        if self.diff_options.kind == Kind::Product && !self.live.resource.exists() {
            self.session.client.variant_limit.check()?;
        }
        self.define_metafields().await?;
        self.provide_files().await?;
        self.provide_entries().await?;
        let result = match self.diff_options.kind {
            Kind::Category => self.write_collection(receipt).await,
            Kind::Product => self.write_product(receipt).await,
        };
        self.is_stale = true;
        result
    }

    /// Puts the ids that the shop has on the receipt.
    pub(crate) fn note_ids(&self, receipt: &mut Receipt) {
        receipt.id = self.id().shop_id();
        for work in &self.diff.variants.work {
            let key = self.desired.variants.list[work.desired].key.clone();
            let id = work.live.and_then(|at| self.live.variants[at].resource.id.shop_id());
            receipt.variants.extend(key.zip(id));
        }
    }

    fn id(&self) -> &Gid {
        &self.live.resource.id
    }

    /// Reads the item again and compares it afresh, after a step that gave it new ids.
    async fn refresh(&mut self, receipt: &mut Receipt) -> Result<()> {
        let mut read =
            self.session.read(self.diff_options.kind, &[(self.id(), &self.desired)]).await?;
        self.live = read.pop().flatten().ok_or_else(gone)?;
        self.diff = self.session.diff(&self.diff_options, &self.desired, &self.live).await?;
        self.note_ids(receipt);
        self.is_stale = false;
        Ok(())
    }

    async fn define_metafields(&self) -> Result<()> {
        let SessionState { client, mapper, .. } = &*self.session;
        let own = Entity::from(self.diff_options.kind);
        mapper.definitions.ensure_stamp(client, own).await?;
        for (of_variant, metafield) in self.desired.metafields() {
            let mapping = (if of_variant { Entity::Variant } else { own }, &*metafield.spec);
            let description = metafield.description.as_deref();
            mapper.definitions.ensure(client, &mapper.field_map, mapping, description).await?;
        }
        let references =
            self.desired.fields.metafields.iter().map(Managed::value).filter(|own| {
                own.encoder.value_type == Type::Metaobject && !own.elements.is_empty()
            });
        let names =
            references.map(|own| &own.spec.name).chain(self.links().map(|own| &own.metafield));
        for name in Vec::from_iter(names.filter(|_| own == Entity::Product)) {
            mapper.definitions.enable_standard(client, &mapper.field_map, name).await?;
        }
        Ok(())
    }

    /// Creates the metaobjects that values and linked options are to refer to.
    async fn provide_entries(&mut self) -> Result<()> {
        let entries = Vec::from_iter(self.diff.new_entries(&self.desired));
        for entry in &entries {
            entry.provide(&self.session.client).await?;
        }
        // A value can be written only with its entries' ids.
        if !entries.is_empty() {
            self.diff = self.session.diff(&self.diff_options, &self.desired, &self.live).await?;
        }
        Ok(())
    }

    /// Gets the files that metafields refer to into the shop, so that the values can be written.
    /// No value refers to a file that is not ready.
    async fn provide_files(&mut self) -> Result<()> {
        let mut provided = BTreeMap::new();
        let of_variants = self.diff.variants.work.iter().flat_map(|work| &work.metafields.lacking);
        let lacking: Vec<_> = self.diff.metafields.lacking.iter().chain(of_variants).collect();
        for (file, value_type) in lacking {
            provided.insert(self.session.uploads.library_file(file, *value_type).await?, file);
        }
        if provided.is_empty() {
            return Ok(());
        }
        let names = provided.iter().map(|(id, file)| (id.clone(), file.name.clone()));
        let unready = self.await_files(names.collect()).await?;
        for (id, name) in unready.waiting {
            provided.remove(&id);
            self.problems.push(Error::item(format!(
                "Shopify is still processing the file {name}. The next run refers to it."
            )));
        }
        for (id, error) in unready.failed {
            provided.remove(&id);
            // A refusal means that another item with the same file has deleted it.
            let variables = json!({ "ids": [id] });
            self.session
                .client
                .try_mutate(&documents::DELETE_FILES, variables, cost::MUTATION)
                .await?
                .ok();
            self.problems.push(error);
        }
        self.diff_options
            .files
            .extend(provided.into_iter().map(|(id, file)| (file.source.clone(), id)));
        self.diff = self.session.diff(&self.diff_options, &self.desired, &self.live).await?;
        Ok(())
    }

    /// The stamp's metafields that differ from `record`, and then the item's own that differ.
    fn metafield_inputs(&self, record: &StampRecord) -> Vec<Value> {
        let key = self.diff.needs_key.then(|| stamp::key_input(&self.desired.key));
        let record = if *record == self.diff.stored { Vec::new() } else { record.inputs() };
        key.into_iter().chain(record).chain(self.diff.metafields.set.iter().cloned()).collect()
    }

    /// One that an option is still linked to must wait until the shape has been written.
    async fn delete_own_metafields(&self) -> Result<()> {
        let rows = self.diff.metafields.delete.iter().filter(|row| !self.live.is_linked_to(row));
        let rows = Vec::from_iter(rows.map(|row| owned_by(self.id(), row)));
        self.session.batches.delete_metafields.submit_all(rows).await.map(drop)
    }
}

pub(crate) fn owned_by(owner: &Gid, row: &Value) -> Value {
    let mut row = row.clone();
    row["ownerId"] = json!(owner);
    row
}
