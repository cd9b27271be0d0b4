//! The pipeline's middle stages: compares fetched items with the live shop, and writes what differs.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::Mutex;
use tracing::Instrument;

use super::clearance::{Cleared, clear};
use super::handover::Handover;
use super::holders::Claim;
use super::kept::KeptItems;
use super::outage::Side;
use super::services::Services;
use super::task::{Task, Wait, Work};
use crate::plan::{Damage, Ruling};
use crate::{
    Change, Comparison, Error, Event, ItemReport, Job, Kind, Link, Outcome, Phase, Receipt, Result,
    ShopId, Workload,
};

/// Compares and writes the items of one pass.
pub(super) struct ShopWriter<'a> {
    pub(super) services: &'a Services<'a>,
    pub(super) kind: Kind,
    /// Set if the shop may queue the writes, in place of making them.
    pub(super) kept: Option<Arc<KeptItems<'a>>>,
}

impl ShopWriter<'_> {
    /// Tells the shop what is coming, so that it can read ahead. `None` if the run has halted.
    pub(super) async fn announce(&self, tasks: &[Task<'_>]) -> Option<()> {
        let compared = || tasks.iter().filter(|task| task.error.is_none());
        let linked: Vec<_> = compared().filter_map(|task| task.id.clone()).collect();
        let unlinked = compared().count() - linked.len();
        let workload = Workload { unlinked, linked, may_queue: self.kept.is_some() };
        let expect = || self.services.session.expect(self.kind, &workload);
        self.services.outages.require(self.services.options.retry.run(expect)).await
    }

    /// Compares a chunk in one call. If that fails, each item is compared alone when its turn comes.
    pub(super) async fn compare_chunk(&self, chunk: &mut [Work<'_>]) {
        let mut open = Vec::from_iter(chunk.iter_mut().filter(|work| work.is_open()));
        let jobs: Vec<_> = open.iter_mut().filter_map(|work| work.job.take()).collect();
        if jobs.is_empty() {
            return;
        }
        let answers = self.services.outages.call(Side::Shop, || self.compare(&jobs)).await;
        let mut answers = answers.unwrap_or_default().into_iter();
        for (work, job) in open.into_iter().zip(jobs) {
            (work.job, work.comparison) = (Some(job), answers.next());
        }
    }

    async fn compare(&self, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        one_for_each(jobs, self.services.session.compare(self.kind, jobs).await?)
    }

    /// Makes the shop equal to an open item. Every attempt after the first compares again, and so
    /// writes only what is still missing. Gives when the first attempt failed, if it did.
    pub(super) async fn write(&self, work: &mut Work<'_>) -> Option<Instant> {
        let span = tracing::error_span!("item", key = %work.task.key);
        let state = Mutex::new((work, None));
        let attempt = || async {
            let (work, failed_at) = &mut *state.lock().await;
            let result = self.attempt(work).await;
            result.inspect_err(|_| *failed_at = failed_at.or(Some(Instant::now())))
        };
        let result = self.services.outages.call(Side::Shop, attempt).instrument(span).await;
        let (work, failed_at) = state.into_inner();
        let has_sent = result.is_ok() && work.wrote && !self.services.request.plan_only;
        work.receipt.is_partly_written |= has_sent && work.collision.is_some();
        work.result = result.and(work.collision.take().map_or(Ok(()), Err));
        failed_at
    }

    async fn attempt(&self, work: &mut Work<'_>) -> Result<()> {
        let Some(job) = &mut work.job else { return Ok(()) };
        let mut comparison = match work.comparison.take() {
            Some(comparison) => comparison?,
            None => self.compare_one(job, &work.receipt).await?,
        };
        let damage = self.assess(&mut comparison);
        let ruling = match clear(self.services, self.kind, work, &comparison.changes, damage)? {
            Cleared::Wait => {
                work.wait = Some(Wait::Guard(damage));
                return Ok(());
            }
            Cleared::All => None,
            Cleared::Except(ruling) => Some(ruling),
        };
        work.held = ruling.map(|ruling| damage.held_by(ruling)).unwrap_or_default();
        if let Some(collision) = self.claim(work, &mut comparison.changes) {
            if work.task.awaits_holder {
                work.wait = Some(Wait::Holder(damage));
                return Ok(());
            }
            comparison = self.leave_out_claim(work, collision).await?;
        }
        if let Some(ruling) = ruling {
            comparison = self.withhold(work, comparison, ruling).await?;
        }
        let Comparison { changes, receipt, write, .. } = comparison;
        let changes = match work.found.is_none() && write.is_some() && receipt.id.is_some() {
            true => self.announce_write(work, changes),
            false => changes,
        };
        work.found.get_or_insert((receipt.id.is_none(), changes));
        work.receipt = Receipt { slot: work.receipt.slot.take(), ..receipt };
        let Some(mut write) = write else { return Ok(()) };
        if let Some(kept) = self.kept.as_ref().filter(|_| !work.wrote) {
            let is_queued = work.collision.is_none() && write.queue().await?;
            if is_queued || !kept.confirm(work).await {
                // An item that has changed since it was kept is fetched by the next pass.
                (work.wait, work.collision) = (Some(Wait::Queue), None);
                work.is_queued = is_queued;
                return Ok(());
            }
        }
        work.wrote = true;
        if self.services.request.plan_only {
            return Ok(());
        }
        self.services.reporter.progress.enter(Phase::Writing(self.kind));
        write.apply(&mut work.receipt).await
    }

    /// Claims the unique value that the changes give the item. The error names its holder.
    fn claim(&self, work: &mut Work<'_>, changes: &mut [Change]) -> Option<Error> {
        let (Self { services, kind, .. }, Work { task, held, .. }) = (self, work);
        let mut made = changes.iter_mut().filter(|own| own.harm.is_none_or(|harm| !held.has(harm)));
        let (value, change) =
            made.find_map(|own| Some((services.session.unique_value(*kind, own)?, own)))?;
        // The report and its undo must have the value that the placeholder stands for.
        if let Some(first) = task.claim.as_ref().filter(|own| task.is_parked && own.value == value)
        {
            change.clone_from(&first.change);
        }
        task.claim = Some(Box::new(Claim { value, change: change.clone() }));
        match services.holders(*kind).claim(value, task.key, task.id.as_ref()) {
            true => None,
            false => Handover { services, kind: *kind }.collision(task),
        }
    }

    /// Has the shop compare a linked item again without the value that it cannot have, so that its
    /// other changes go on.
    async fn leave_out_claim(&self, work: &mut Work<'_>, collision: Error) -> Result<Comparison> {
        let (Some(job), Some(claim), Some(_)) = (&mut work.job, &work.task.claim, &work.receipt.id)
        else {
            return Err(collision);
        };
        job.withheld.push(claim.change.clone());
        let mut rest = self.compare_one(job, &work.receipt).await?;
        if rest.changes.iter().any(|change| job.withholds(change)) {
            return Err(collision);
        }
        self.assess(&mut rest);
        work.collision = Some(collision);
        Ok(rest)
    }

    /// Notes whether an item that waits no longer has got the value that it claimed.
    pub(super) fn update_holders(&self, work: &mut Work<'_>) {
        let (holders, has_it) = (self.services.holders(self.kind), work.is_open());
        let is_over = matches!(work.wait, None | Some(Wait::Links));
        let Some(claim) = work.task.claim.take_if(|_| is_over) else { return };
        match (&work.receipt.id, has_it) {
            (Some(id), true) => holders.moved(id, claim.value),
            (None, true) => {}
            (_, false) => holders.abandon(claim.value, work.task.key),
        }
    }

    /// Tells the observers what is about to be sent, and gives the changes back.
    pub(super) fn announce_write(&self, work: &Work<'_>, changes: Vec<Change>) -> Vec<Change> {
        let Task { step, id, .. } = &work.task;
        let outcome = if step.id.is_none() { Outcome::Created } else { Outcome::Updated };
        let report = ItemReport { changes, shop_id: id.clone(), ..step.report(self.kind, outcome) };
        if !self.services.request.plan_only {
            self.services.reporter.announce(&Event::Writing(&report));
        }
        report.changes
    }

    async fn compare_one(&self, job: &mut Job, receipt: &Receipt) -> Result<Comparison> {
        job.id.clone_from(&receipt.id);
        self.compare(std::slice::from_ref(job)).await?.swap_remove(0)
    }

    /// Marks each harmful change of a product, and gives all that the guard would count.
    pub(super) fn assess(&self, comparison: &mut Comparison) -> Damage {
        let limits = self.services.options.guard;
        if self.kind == Kind::Product && comparison.receipt.id.is_some() {
            comparison
                .changes
                .iter_mut()
                .for_each(|own| own.harm = own.find_harm(limits.price_factor));
        }
        let harms = comparison.changes.iter().filter_map(|change| change.harm);
        Damage::new(comparison.removed_variants, harms.filter(|_| limits.holds_changes))
    }

    /// Has the shop compare again without what the ruling holds. If it cannot leave that out, nothing
    /// is written. The result also lists the changes that are not made, marked as held.
    async fn withhold(
        &self,
        work: &Work<'_>,
        all: Comparison,
        ruling: Ruling,
    ) -> Result<Comparison> {
        let (mut wanted, mut rest) = (all.changes, Comparison::new(all.receipt));
        let withheld = wanted.iter().filter(|own| own.harm.is_some_and(|harm| work.held.has(harm)));
        let (withheld, keep_variants) = (Vec::from_iter(withheld.cloned()), work.held.variants > 0);
        if let Some(job) =
            work.job.as_ref().filter(|_| keep_variants || withheld.len() < wanted.len())
        {
            let withheld = [withheld, job.withheld.clone()].concat();
            let job = &mut Job { keep_variants, withheld, ..job.clone() };
            let mut again = self.compare_one(job, &rest.receipt).await?;
            let is_clean = self.assess(&mut again).held_by(ruling).is_none();
            if is_clean && !again.changes.iter().any(|change| job.withholds(change)) {
                rest = again;
            }
        }
        let made: BTreeSet<_> = rest.changes.iter().collect();
        wanted.iter_mut().for_each(|change| change.held = !made.contains(change));
        // A plan lists what an approval would write. A run lists what it writes, and what it holds.
        match self.services.request.plan_only {
            true => rest.changes = wanted,
            false => rest.changes.extend(wanted.into_iter().filter(|change| change.held)),
        }
        Ok(rest)
    }

    /// Shows other items where this one now stands, and notes what it is itself still missing.
    pub(super) fn update_links(&self, work: &mut Work<'_>) {
        let (Services { links, plan, .. }, kind, key) = (self.services, self.kind, work.task.key);
        let is_planned = self.services.request.plan_only && work.is_open();
        let planned_id = || is_planned.then(|| ShopId::planned(key));
        if let Some(id) = work.receipt.id.clone().or_else(planned_id) {
            links.set(kind, key, Link::Shop(id));
        } else if kind == Kind::Category && work.hold.is_some() && work.result.is_ok() {
            links.set(kind, key, Link::Excluded);
        }
        let Some(job) = work.job.as_ref().filter(|_| work.is_open() && work.wait.is_none()) else {
            return;
        };
        if work.receipt.check_again && links.names_expected(kind, &job.item) {
            work.wait = Some(Wait::Links);
        }
        // A new category makes its members due when it arrives. For any other that is missing,
        // nothing would, so the product stays due.
        let is_missing = |key| links.get(Kind::Category, key) == Link::Missing;
        let mut categories = job.item.categories.iter().map(|category| &category.key);
        work.receipt.check_again |= self.services.reader.channel.syncs(Kind::Category.into())
            && categories.any(|key| is_missing(key) && !plan.new_categories.contains_key(key));
    }
}

/// Passes on an adapter's comparisons, if there is one for each of the items that it was given.
pub(crate) fn one_for_each<T>(
    items: &[T],
    answers: Vec<Result<Comparison>>,
) -> Result<Vec<Result<Comparison>>> {
    if answers.len() != items.len() {
        return Err(Error::fatal("Internal error: the shop's adapter left out a comparison."));
    }
    Ok(answers)
}
