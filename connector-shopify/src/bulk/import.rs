//! Decides whether a pass queues its writes, and sends the queue as bulk mutations.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::http::Effect;
use connector_core::{ErrorClass, Flushed, Key, Kind, Result, Workload};
use futures::{StreamExt, TryStreamExt};
use serde_json::Value;

use super::spool::{Batch, Line, Packer, Row, Spool, Stage};
use crate::Bulk;
use crate::client::store::disk_error;
use crate::client::{self, Refusal};
use crate::diff::Part;
use crate::gid::Gid;
use crate::live::Node;
use crate::session::SessionState;
use crate::write;

/// Fewer changes than this are made sooner by direct calls.
const FEWEST: usize = 250;
/// Shopify's limit.
const OPERATIONS_AT_ONCE: usize = 5;

/// What one run has queued, and has learnt from sending it.
#[derive(Default)]
pub(crate) struct Import(Mutex<State>);

#[derive(Default)]
struct State {
    is_queueing: bool,
    is_large_pass: bool,
    has_sent: bool,
    /// Shopify would not start an operation, so the rest of the run does without.
    is_refused: bool,
    refuses_upserts: bool,
    refuses_shared_publication: bool,
    spool: Spool,
    /// In the order of the spool's keys.
    items: Vec<Queued>,
    /// The keys that this run may have tried to create.
    tried: HashSet<Key>,
    sent_images: HashSet<Key>,
    /// The items of a line that was refused. Direct calls find out which part of which was at
    /// fault.
    direct: HashSet<Key>,
}

/// What is kept of a queued product besides its rows.
pub(crate) struct Queued {
    pub(crate) id: Gid,
    pub(crate) adds_images: bool,
    /// Set if only one of its parts differs, so that a refusal holds back nothing else.
    pub(crate) only_part: Option<Box<Part>>,
}

/// The outcome so far of one item's lines.
#[derive(Clone, Default)]
struct ItemProgress {
    flushed: Flushed,
    /// How many of its lines in the current stage are not known to have succeeded.
    open_lines: usize,
    only_part: Option<Box<Part>>,
}

impl Import {
    /// Whether this pass queues the item's writes.
    pub(crate) fn takes(&self, key: &Key) -> bool {
        let state = self.state();
        state.is_queueing && !state.direct.contains(key)
    }

    /// Whether the look-up by key can be skipped, because the listing lacked this key. That holds
    /// only in a bulk pass, and only until the first attempt to create the item.
    pub(crate) fn trusts_listing(&self, key: &Key) -> bool {
        let mut state = self.state();
        state.tried.insert(key.clone()) && state.is_queueing
    }

    /// Whether this run has set out to create the product.
    pub(crate) fn has_tried(&self, key: &Key) -> bool {
        self.state().tried.contains(key)
    }

    pub(crate) fn refuses_upserts(&self) -> bool {
        self.state().refuses_upserts
    }

    /// Whether each product needs a line of its own to be published.
    pub(crate) fn refuses_shared_publication(&self) -> bool {
        self.state().refuses_shared_publication
    }

    /// Whether this run has sent the item's images in bulk, and so must report how they fared.
    pub(crate) fn has_sent_images(&self, key: &Key) -> bool {
        self.state().sent_images.contains(key)
    }

    /// Whether this run has sent anything in bulk.
    pub(crate) fn has_sent(&self) -> bool {
        self.state().has_sent
    }

    /// Whether this pass has too many items to poll their images.
    pub(crate) fn is_large_pass(&self) -> bool {
        self.state().is_large_pass
    }

    pub(crate) fn add(&self, key: &Key, item: Queued, rows: Vec<(Stage, Row)>) -> Result<()> {
        let mut state = self.state();
        // Half an item in the spool must never be sent, so this ends the run.
        state
            .spool
            .add(key, rows)
            .map_err(|error| client::reclassify(disk_error(error), ErrorClass::Fatal))?;
        state.items.push(item);
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl SessionState {
    /// Prepares for a pass: reads ahead, and chooses its route.
    pub(crate) async fn expect(&self, kind: Kind, workload: &Workload) {
        let ids = Vec::from_iter(workload.linked.iter().map(|id| Gid::of(kind, id)));
        self.prefetch(kind, &ids).await;
        let (count, mut state) = (ids.len() + workload.unlinked, self.import.state());
        state.is_large_pass = count >= FEWEST;
        state.is_queueing = kind == Kind::Product
            && workload.may_queue
            && !state.is_refused
            && self.is_worth_bulk(count);
    }

    fn is_worth_bulk(&self, changes: usize) -> bool {
        match self.bulk {
            Bulk::Never => false,
            Bulk::Auto => changes >= FEWEST,
            Bulk::Always => true,
        }
    }

    /// Sends the queue, stage by stage. One that is too short is dropped, for the next pass to
    /// write directly.
    pub(crate) async fn flush(&self) -> Result<HashMap<Key, Flushed>> {
        let (Spool { keys, stages }, items) = {
            let mut state = self.import.state();
            (std::mem::take(&mut state.spool), std::mem::take(&mut state.items))
        };
        if !self.is_worth_bulk(keys.len()) {
            return Ok(HashMap::new());
        }
        tracing::info!("Sending the changes to {} products in bulk.", keys.len());
        self.import.state().has_sent = true;
        let mut progress = Vec::new();
        for (key, Queued { id, adds_images, only_part }) in keys.iter().zip(items) {
            progress.push(ItemProgress { only_part, ..ItemProgress::default() });
            self.invalidate(&id);
            self.import.state().sent_images.extend(adds_images.then(|| key.clone()));
        }
        for (stage, rows) in stages {
            let goes_on = Vec::from_iter(progress.iter().map(|item| item.open_lines == 0));
            let batches = Packer::new(stage, rows, goes_on).map_err(disk_error)?;
            self.send_stage(stage, batches, &keys, &mut progress).await?;
        }
        let state = self.import.state();
        let refused = keys.iter().filter(|key| state.direct.contains(key)).count();
        if refused > 0 {
            tracing::warn!(
                "Shopify refused parts of {refused} products in bulk. Direct calls, which cost more, \
                 find those parts and write the rest."
            );
        }
        Ok(keys.into_iter().zip(progress.into_iter().map(|item| item.flushed)).collect())
    }

    async fn send_stage(
        &self,
        stage: Stage,
        batches: Packer,
        keys: &[Key],
        progress: &mut [ItemProgress],
    ) -> Result<()> {
        // One file is uploaded at a time, so that only one is in memory.
        let upload = |batch: io::Result<Batch>| async move {
            let Batch { text, lines } = batch?;
            Ok((self.operations.stage(text.into()).await, lines))
        };
        let run = |(path, lines): (Result<String>, Vec<Line>)| async move {
            let share = lines.iter().map(|line| line.share).sum::<f64>() / lines.len() as f64;
            let progress = &self.mapper.context.progress;
            let ran = |count: u64| progress.flushed(stage.phase(), count as f64 * share);
            let results =
                async { self.operations.import_counting(stage.call().0, &path?, ran).await };
            io::Result::Ok((results.await, lines))
        };
        let uploaded = futures::stream::iter(batches).then(upload).boxed();
        let mut ended = uploaded.map_ok(run).try_buffer_unordered(OPERATIONS_AT_ONCE);
        let mut may_still_run = false;
        while let Some((results, mut lines)) = ended.try_next().await.map_err(disk_error)? {
            for item in lines.iter().flat_map(|line| &line.items) {
                progress[*item].open_lines += 1;
            }
            let failure = match results {
                Ok(results) => {
                    results.read(&self.client, |number, outcome| {
                        // The line is taken out, so that a repeated result counts once.
                        if let Some(line) = lines.get_mut(number).map(std::mem::take) {
                            self.take_result(stage, &line, outcome, keys, progress);
                        }
                    })?;
                    results.failure
                }
                Err(error) if error.is_transient() => {
                    may_still_run |= error.class() == ErrorClass::UnknownOutcome;
                    Some(error)
                }
                Err(error) if error.class() == ErrorClass::Item => {
                    self.import.state().is_refused = true;
                    tracing::warn!("{error} The rest is written by direct calls, which cost more.");
                    None
                }
                Err(error) => return Err(error),
            };
            if let Some(error) = failure {
                tracing::warn!("{error} Its products are compared again.");
            }
        }
        // A product that is compared while its operation still runs would get its images twice.
        if may_still_run { self.operations.wait_for_mutations().await } else { Ok(()) }
    }

    fn take_result(
        &self,
        stage: Stage,
        line: &Line,
        outcome: Result<Result<Value, Refusal>>,
        keys: &[Key],
        progress: &mut [ItemProgress],
    ) {
        let error = match outcome {
            Ok(Ok(payload)) => {
                let created =
                    client::parse::<Node>(client::field(payload, "product"), Effect::Write);
                let id = created.ok().and_then(|product| product.id.shop_id());
                for item in &line.items {
                    progress[*item].open_lines -= 1;
                    progress[*item].flushed.id.clone_from(&id);
                }
                return;
            }
            // Some shops refuse metafields in an upsert. The key is unique without one too.
            Ok(Err(refusal))
                if stage == Stage::Create && refusal.has_code("METAFIELD_MISMATCH") =>
            {
                let mut state = self.import.state();
                state.refuses_upserts = true;
                line.items.iter().for_each(|item| _ = state.tried.remove(&keys[*item]));
                return;
            }
            Ok(Err(refusal)) => {
                let variants = Vec::from_iter(line.variants.iter().map(Option::as_ref));
                refusal.explain(stage.call().1, &variants)
            }
            Err(error) => error,
        };
        let is_at_limit = stage == Stage::Create && self.client.variant_limit.check().is_err();
        match line.items[..] {
            _ if error.is_transient() => {}
            _ if stage == Stage::Publication => {
                self.import.state().refuses_shared_publication = true
            }
            [item] if progress[item].only_part.is_some() || is_at_limit => {
                let left = progress[item].only_part.as_deref().cloned().into_iter().collect();
                progress[item].flushed.error = write::summary(&left, &[error]);
            }
            _ => self.import.state().direct.extend(line.items.iter().map(|at| keys[*at].clone())),
        }
    }
}
