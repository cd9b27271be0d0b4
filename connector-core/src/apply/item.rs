//! One due item: its attempts in the shop, and the write-back of how they ended.

use std::time::Instant;

use tokio::sync::{Mutex, OwnedSemaphorePermit};
use tracing::Instrument;

use super::Run;
use super::health::Side;
use super::rounds::Progress;
use super::task::{Task, Variants};
use super::write_back::{Note, Record};
use crate::adapter::NOT_PLACED;
use crate::{
    Change, Comparison, Error, Item, ItemReport, Job, Key, Kind, Link, Outcome, Receipt, Result,
    ShopId, Target, Update,
};

const HELD_VARIANTS: &str = "Variants that this product no longer has are still in the shop: the \
    run would remove too much, and an operator must approve it.";

/// An item that waits for a slot.
pub(super) struct Ready {
    pub(super) task: Task,
    pub(super) job: Job,
    pub(super) comparison: Option<Result<Comparison>>,
}

/// An item that the shop is done with.
pub(super) struct Finished {
    pub(super) task: Task,
    pub(super) result: Result<()>,
    /// Set if nothing was done, because this many variants would go.
    pub(super) unasked_removals: Option<usize>,
    /// Whether it refers to items that this pass creates, and so gets another.
    pub(super) awaits_links: bool,
    pub(super) wrote: bool,
    /// Whether the shop has queued its writes, so that it gets another pass.
    pub(super) is_queued: bool,
    pub(super) began: Instant,
    /// When its first attempt failed.
    pub(super) first_failed: Option<Instant>,
    job: Job,
    receipt: Receipt,
    /// What the first comparison found: whether the item was new, and how it differed.
    found: Option<(bool, Vec<Change>)>,
}

impl Finished {
    /// The task as it stands after the write-back.
    pub(super) fn next_task(&self) -> Task {
        let progress = Progress::default();
        Task { id: self.receipt.id.clone(), is_dated: false, progress, ..self.task.clone() }
    }
}

impl Run<'_> {
    /// Makes the shop equal. Every attempt after the first compares again, and so writes only
    /// what is still missing.
    pub(super) async fn process(
        &self,
        kind: Kind,
        Ready { task, job, comparison }: Ready,
        slot: OwnedSemaphorePermit,
    ) -> Finished {
        let span = tracing::error_span!("item", key = %task.key);
        let receipt = Receipt { id: job.id.clone(), slot: Some(slot), ..Receipt::default() };
        let finished = Finished {
            task,
            result: Ok(()),
            unasked_removals: None,
            awaits_links: false,
            wrote: false,
            is_queued: false,
            began: Instant::now(),
            first_failed: None,
            job,
            receipt,
            found: None,
        };
        let state = Mutex::new((finished, comparison));
        let attempt = || async {
            let (item, comparison) = &mut *state.lock().await;
            let result = self.attempt(kind, item, comparison.take()).await;
            result.inspect_err(|_| item.first_failed = item.first_failed.or(Some(Instant::now())))
        };
        let result = self.health.call(Side::Shop, attempt).instrument(span).await;
        let (mut finished, _) = state.into_inner();
        finished.receipt.release_slot();
        if let Some(id) = &finished.receipt.id {
            self.context.links.set(kind, &finished.task.key, Link::Shop(id.clone()));
        } else if self.request.plan_only && result.is_ok() && !finished.task.is_skipped() {
            let key = &finished.task.key;
            self.context.links.set(kind, key, Link::Shop(ShopId::planned(key)));
        } else if kind == Kind::Category && finished.task.is_skipped() {
            self.context.links.set(kind, &finished.task.key, Link::Excluded);
        }
        let awaits_links = result.is_ok()
            && finished.receipt.check_again
            && !finished.task.is_skipped()
            && self.context.links.names_expected(kind, &finished.job.item);
        Finished { result, awaits_links, ..finished }
    }

    async fn attempt(
        &self,
        kind: Kind,
        item: &mut Finished,
        comparison: Option<Result<Comparison>>,
    ) -> Result<()> {
        let comparison = match comparison {
            Some(comparison) => comparison?,
            None => {
                item.job.id.clone_from(&item.receipt.id);
                let mut answers =
                    self.session.compare(kind, std::slice::from_ref(&item.job)).await?;
                answers.pop().ok_or_else(|| Error::fatal("Internal error: no comparison."))??
            }
        };
        let Comparison { changes, removed_variants, receipt, write } = comparison;
        match item.task.variants {
            _ if removed_variants == 0 => {}
            Variants::RemoveUpTo(approved) if removed_variants <= approved => {}
            Variants::Ask => {
                item.unasked_removals = Some(removed_variants);
                return Ok(());
            }
            _ => {
                let message = "The variants changed during the run. The next run tries again.";
                return Err(Error::item(message));
            }
        }
        item.found.get_or_insert((receipt.id.is_none(), changes));
        item.receipt = Receipt { slot: item.receipt.slot.take(), ..receipt };
        let Some(mut write) = write else { return Ok(()) };
        if item.task.progress.may_queue && !item.wrote && write.queue().await? {
            item.is_queued = true;
            return Ok(());
        }
        item.wrote = true;
        if self.request.plan_only { Ok(()) } else { write.apply(&mut item.receipt).await }
    }

    /// All that is kept of an item whose writes are queued.
    pub(super) fn queued_task(&self, Finished { task, receipt, found, .. }: Finished) -> Task {
        let mut task = Task { id: receipt.id, shaped: None, ..task };
        self.keep_comparison(&mut task, found.unwrap_or_default());
        task
    }

    /// Writes the item's sync values back, and reports it.
    pub(super) async fn settle(&self, kind: Kind, finished: Finished) {
        let Finished { task, result, wrote, job, mut receipt, found, awaits_links, .. } = finished;
        let kept = self.kept_comparison(&task);
        let wrote = wrote || kept.is_some();
        let (is_new, changes) = kept.or(found).unwrap_or_default();
        receipt.warnings.splice(..0, task.check_warnings());
        let is_held = task.variants == Variants::Keep && !task.is_skipped();
        if is_held {
            receipt.warnings.push(HELD_VARIANTS.to_owned());
            receipt.check_again = true;
        }
        // An outage is no news for the item's editor. An id is still worth saving.
        let mut is_cut_short = result.as_ref().is_err_and(|error| {
            error.stops_the_run() || error.is_transient() && self.health.halting().is_cancelled()
        });
        let mut error = result.err();
        if !self.request.plan_only {
            let mut record = self.record(kind, &task, &job, &receipt, error.as_ref());
            if is_cut_short {
                record.notes_mut().for_each(|note| note.message = Update::Keep);
            }
            if let Err(lost) = self.writer.write(record).await {
                is_cut_short |= error.is_none() && lost.stops_the_run();
                error.get_or_insert(Error::item(format!(
                    "The shop is up to date, but the write-back failed; the next run heals it. {lost}"
                )));
            }
        }
        let outcome = match &error {
            Some(_) if is_cut_short && !wrote => return,
            Some(_) => Outcome::Failed,
            None if task.is_skipped() && !wrote => Outcome::Skipped,
            None if is_new => Outcome::Created,
            None if wrote => Outcome::Updated,
            None if is_held => Outcome::Held,
            None => Outcome::Unchanged,
        };
        let report = ItemReport {
            shop_id: receipt.id,
            changes,
            warnings: receipt.warnings,
            error: error.map(|error| error.to_string()),
            ..task.report(kind, outcome)
        };
        if awaits_links {
            self.tally.first_half(report);
        } else if is_cut_short {
            self.tally.item_cut_short(&report);
        } else {
            self.tally.item(&report);
        }
    }

    fn record(
        &self,
        kind: Kind,
        task: &Task,
        job: &Job,
        receipt: &Receipt,
        error: Option<&Error>,
    ) -> Record {
        let is_done = error.is_none() && !receipt.check_again;
        let note = |item: &Item, key: Option<Key>, id: Option<&ShopId>| {
            let mut note = Note::to(Target::new(item.id.clone(), key));
            let stored = item.sync.id.as_deref().and_then(|text| self.session.parse_id(text));
            if let Some(id) = id.filter(|id| Some(*id) != stored.as_ref()) {
                note.id = Update::Set(id.clone());
            }
            if is_done {
                note.date = Update::Set(());
            }
            note
        };
        let mut own = note(&job.item, Some(job.key.clone()), receipt.id.as_ref());
        let mut warnings = receipt.warnings.clone();
        // A later run reads these, so they must not be the ones that are cut off.
        warnings.sort_by_key(|warning| !warning.starts_with(NOT_PLACED));
        let messages: Vec<_> = error.iter().map(ToString::to_string).chain(warnings).collect();
        own.say(job.item.sync.message.as_deref(), Some(&messages.join(" ")));
        // Even a forced item must be due again after it has failed.
        if !is_done && job.item.sync.date.is_some() {
            own.date = Update::Clear;
        }
        let variants = job.item.variants.iter().map(|variant| {
            let id = variant.key.as_ref().and_then(|key| receipt.variants.get(key));
            let mut note = note(variant, None, id);
            let blamed =
                error.filter(|e| e.variant().is_some() && e.variant() == variant.key.as_ref());
            note.say(variant.sync.message.as_deref(), blamed.map(ToString::to_string).as_deref());
            note
        });
        let mut record = Record::new(kind, own);
        record.variants = variants.collect();
        record.fingerprint = is_done.then(|| match &task.shaped {
            Some(shaped) => shaped.fingerprint,
            None => job.item.fingerprint(self.source_channel, kind.into()),
        });
        record
    }
}
