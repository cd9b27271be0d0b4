//! Takes back what a run wrote. It works from the run's report, and reads no item of the source.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures::future::{BoxFuture, join};
use futures::{FutureExt, StreamExt};
use tokio::sync::{Mutex, mpsc};
use tokio_util::sync::CancellationToken;

use crate::apply::{OutageDetector, Side, one_for_each};
use crate::report::{Milestone, Reporter, Ticket};
use crate::{Change, Comparison, Engine, Error, Event, ItemReport, Kind, Outcome, Receipt, Result};
use crate::{Phase, Reversal, Revert, RunContext, Session, Stop, Summary, SyncOptions};

const NOT_PREVIEWED: &str = "It is left as it is, because it has changed since the preview.";

/// What is asked of an undo.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UndoRequest {
    /// Write nothing.
    pub plan_only: bool,
    /// The id of the run that is reversed. Observers find it in [`Summary::undoes`].
    pub run: Option<String>,
    /// Make no change but these. An item that needs another one is left whole, and fails.
    pub previewed: Option<Arc<Previewed>>,
}

impl UndoRequest {
    /// The warning of an undo that restores anything.
    pub const SOURCE_WARNING: &str = "The source still has the data that the run wrote. Mend it \
        there before these items are next due, or that run writes it again.";
}

/// The changes that the plan of an undo has shown. Only digests of them are kept.
#[derive(Debug, Default)]
pub struct Previewed(HashSet<u64>);

impl Previewed {
    /// Adds the changes of one of the plan's items.
    pub fn add(&mut self, item: &ItemReport) {
        for change in &item.changes {
            self.0.insert(self.digest(item, change));
        }
    }

    fn covers(&self, item: &ItemReport) -> bool {
        item.changes.iter().all(|change| self.0.contains(&self.digest(item, change)))
    }

    fn digest(&self, item: &ItemReport, Change { variant, field, old, new, .. }: &Change) -> u64 {
        self.0.hasher().hash_one((item.kind, &item.shop_id, variant, field, old, new))
    }
}

impl Engine {
    /// Reverses the `items` of a run's report, wherever the shop still holds what that run wrote.
    ///
    /// What the run created is taken off sale. Whatever is not restored is named in the item's
    /// warnings. With `plan_only` nothing is written. Observers see it as they see a run, so its
    /// own report can be undone in turn. Its progress has a total and a time left if the lower bound
    /// of `items.size_hint()` is their number.
    pub async fn undo(
        &self,
        items: impl Iterator<Item = ItemReport> + Send,
        plan_only: bool,
        stop: &CancellationToken,
    ) -> Summary {
        self.undo_as(items, &UndoRequest { plan_only, ..UndoRequest::default() }, stop).await
    }

    /// Like [`Self::undo`], as `request` asks.
    pub async fn undo_as(
        &self,
        mut items: impl Iterator<Item = ItemReport> + Send,
        request: &UndoRequest,
        stop: &CancellationToken,
    ) -> Summary {
        let (plan_only, undoes) = (request.plan_only, request.run.clone());
        let what = if plan_only { "Planning an undo" } else { "Undoing a run" };
        tracing::info!("{what} in {}.", self.shop.profile().name);
        let reporter = Reporter::start(self, Summary { plan_only, undoes, ..Summary::default() });
        let outages =
            OutageDetector::new(self.source.clone(), self.shop.clone(), self.options.retry, stop);
        let undo = async {
            let configuration = outages.require(self.configure()).await?;
            let errors = &configuration.review().errors;
            if !errors.is_empty() {
                outages.halt(Stop::Configuration(errors.join(" ")));
            }
            let context = configuration.context(&self.options, outages.halting.clone(), plan_only);
            let context = RunContext { progress: reporter.progress.clone(), ..context };
            let open = self.options.retry.run(|| self.shop.open(context.clone()));
            let session = outages.require(open).await?;
            let (outages, reporter, has_restored) = (&outages, &reporter, AtomicBool::new(false));
            let undoer = Undoer { session: &*session, outages, reporter, request, has_restored };
            undoer.undo_all(&mut items, &self.options).await;
            reporter.progress.enter(Phase::Finishing);
            if undoer.has_restored.into_inner() {
                reporter.warn(UndoRequest::SOURCE_WARNING);
            }
            if !plan_only && let Err(error) = session.finish().await {
                outages.halt(Stop::of(&error));
            }
            Some(())
        };
        reporter.follow(outages.in_time(self.options.stop_timeout, Box::pin(undo))).await;
        reporter.finish(outages.stop().map(|stop| match stop {
            // Unlike a sync's, its rest is not done by the next run.
            Stop::Interrupted(_) => Stop::Interrupted("Stopped on request.".to_owned()),
            other => other,
        }))
    }
}

/// Whether the run may have written anything of the item, besides a new form of its stamp.
fn is_undone(item: &ItemReport) -> bool {
    let is_renewal = item.outcome == Outcome::Updated && item.changes == [Change::stamp_renewal()];
    item.has_written() && !is_renewal
}

/// `None` for a deletion, which cannot be taken back.
fn reversal(item: &mut ItemReport) -> Option<Reversal> {
    let written = std::mem::take(&mut item.changes).into_iter().filter(|change| !change.held);
    let revert = match (item.outcome, item.intended) {
        (Outcome::Deleted, _) => return None,
        (Outcome::Deactivated, _) => Revert::Deactivation,
        (Outcome::Created, _) | (_, Some(Outcome::Created)) => Revert::Creation,
        _ => Revert::Changes(written.map(Change::reversed).collect()),
    };
    Some(Reversal { id: item.shop_id.clone()?, key: item.key.clone(), revert })
}

/// An item of the report, with its reversal and the comparison that was made for its chunk.
struct Compared {
    item: ItemReport,
    ticket: Ticket,
    reversal: Option<Reversal>,
    comparison: Option<Result<Comparison>>,
}

struct Undoer<'a> {
    session: &'a dyn Session,
    outages: &'a OutageDetector,
    reporter: &'a Reporter<'a>,
    request: &'a UndoRequest,
    has_restored: AtomicBool,
}

impl Undoer<'_> {
    /// Comparing and writing are joined by a queue, so that each is polled while the other waits.
    /// They share the shop's rate limit, and a comparison that was left unpolled would hold its turn.
    fn undo_all<'s>(
        &'s self,
        items: &'s mut (dyn Iterator<Item = ItemReport> + Send),
        options: &SyncOptions,
    ) -> BoxFuture<'s, ()> {
        let (size, halting) = (options.chunk_size.get(), &self.outages.halting);
        let (compared, to_write) = mpsc::channel(size);
        let progress = &self.reporter.progress;
        progress.expect(items.size_hint().0);
        progress.change_pace();
        progress.enter(Phase::Comparing(Kind::Product));
        let mut items = items.filter(|item| {
            let is_undone = is_undone(item);
            progress.forgo(usize::from(!is_undone));
            is_undone
        });
        let compare = async move {
            while let chunk = Vec::from_iter(items.by_ref().take(size))
                && !chunk.is_empty()
            {
                for item in self.compare(chunk).await {
                    // The writers leave only when the run halts, which ends this stage too.
                    let _ = compared.send(item).await;
                }
            }
        };
        let queue = futures::stream::unfold(to_write, |mut queue| async {
            Some((queue.recv().await?, queue))
        });
        let queue = queue.take_until(halting.cancelled());
        let write = queue.for_each_concurrent(options.concurrency.get(), move |item| async move {
            let ticket = item.ticket;
            self.undo(item).await;
            if !halting.is_cancelled() {
                progress.reach(ticket, Milestone::Settled);
            }
        });
        // Unboxed, the compiler cannot show that a caller may spawn it.
        join(halting.run_until_cancelled(compare), write).map(drop).boxed()
    }

    /// If a call fails, each of its items is compared alone when its turn comes.
    async fn compare(&self, chunk: Vec<ItemReport>) -> Vec<Compared> {
        self.reporter.announce(&Event::Queued(chunk.len()));
        let mut chunk = Vec::from_iter(chunk.into_iter().map(|mut item| {
            let reversal = reversal(&mut item);
            Compared { item, ticket: self.reporter.progress.ticket(), reversal, comparison: None }
        }));
        for kind in [Kind::Category, Kind::Product] {
            let own = Vec::from_iter(
                chunk.iter_mut().filter(|own| own.item.kind == kind && own.reversal.is_some()),
            );
            let reversals = Vec::from_iter(own.iter().filter_map(|own| own.reversal.clone()));
            if !reversals.is_empty() {
                let answers = self.outages.call(Side::Shop, || self.revert(kind, &reversals)).await;
                own.into_iter()
                    .zip(answers.unwrap_or_default())
                    .for_each(|(own, answer)| own.comparison = Some(answer));
            }
        }
        chunk
    }

    async fn revert(&self, kind: Kind, reversals: &[Reversal]) -> Result<Vec<Result<Comparison>>> {
        one_for_each(reversals, self.session.revert(kind, reversals).await?)
    }

    /// Every attempt after the first compares again, and so writes only what is still missing.
    async fn undo(&self, Compared { item, reversal, comparison, .. }: Compared) {
        let ItemReport { kind, name, title, key, shop_id, outcome: original, .. } = item;
        let report = |outcome, reason: &str| ItemReport {
            title: title.clone(),
            key: key.clone(),
            shop_id: shop_id.clone(),
            ..ItemReport::new(kind, name.clone(), outcome, reason.to_owned())
        };
        let Some(reversal) = reversal else {
            let warning =
                "Not restored: it was deleted. A sync adds it again once the channel offers it.";
            let report = report(Outcome::Skipped, "the run deleted it");
            return self.reporter.item(ItemReport { warnings: vec![warning.to_owned()], ..report });
        };
        let reason = match reversal.revert {
            _ if original == Outcome::Failed => "the run failed on it, and may not have written it",
            Revert::Creation => "the run created it, so it is taken off sale",
            Revert::Deactivation => "the run deactivated it",
            Revert::Changes(_) => "the run changed it",
        };
        let state = Mutex::new((comparison, None));
        let attempt = || async {
            let (comparison, found) = &mut *state.lock().await;
            let comparison = match comparison.take() {
                Some(comparison) => comparison,
                None => self.revert(kind, std::slice::from_ref(&reversal)).await?.swap_remove(0),
            };
            let Comparison { changes, receipt, write, .. } = comparison?;
            let write = write.filter(|_| !self.request.plan_only);
            if write.is_some() && found.is_none() {
                let item =
                    ItemReport { changes: changes.clone(), ..report(Outcome::Updated, reason) };
                if self.request.previewed.as_ref().is_some_and(|own| !own.covers(&item)) {
                    return Err(Error::item(NOT_PREVIEWED));
                }
                self.reporter.announce(&Event::Writing(&item));
                self.reporter.progress.enter(Phase::Writing(kind));
            }
            let (_, warnings) = found.get_or_insert((changes, Vec::new()));
            let mut receipt = Receipt { id: shop_id.clone(), ..receipt };
            let result = match write {
                Some(write) => write.apply(&mut receipt).await,
                None => Ok(()),
            };
            *warnings = receipt.warnings;
            result
        };
        let error = self.outages.call(Side::Shop, attempt).await.err();
        let (changes, mut warnings) = state.into_inner().1.unwrap_or_default();
        let outcome = match &error {
            Some(error) if error.stops_the_run() && changes.is_empty() => return,
            Some(_) => Outcome::Failed,
            None if changes.is_empty() => Outcome::Unchanged,
            None => Outcome::Updated,
        };
        if let Revert::Changes(asked) = &reversal.revert {
            warnings.splice(..0, not_restored(asked, &changes).filter(|_| error.is_none()));
        }
        self.has_restored.fetch_or(outcome == Outcome::Updated, Ordering::Relaxed);
        let error = error.map(|error| error.to_string());
        self.reporter.item(ItemReport { changes, warnings, error, ..report(outcome, reason) });
    }
}

/// The warning about the changes that were `asked` for and are not `made`, if there are any.
fn not_restored(asked: &[Change], made: &[Change]) -> Option<String> {
    let name = |change: &Change| match &change.variant {
        Some(variant) => format!("{} of the variant {variant}", change.field),
        None => change.field.clone(),
    };
    let mut left = Vec::from_iter(asked.iter().filter(|own| !made.contains(own)).map(name));
    left.dedup();
    let why = "The shop no longer holds what the run wrote, or this cannot be restored.";
    (!left.is_empty()).then(|| format!("Not restored: {}. {why}", left.join(", ")))
}
