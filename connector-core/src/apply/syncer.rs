//! Goes through the plan's steps of one kind, and takes up the tasks that had to wait.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::deferred::Deferred;
use super::handover::Handover;
use super::kept::KeptItems;
use super::outcome::Recorder;
use super::pipeline::Pipeline;
use super::services::Services;
use super::sync_update::SyncUpdate;
use super::task::{Clearance, Task, Wait, put_in_order};
use super::write::ShopWriter;
use crate::plan::{Step, StepAction};
use crate::{Event, Flushed, ItemReport, Kind, Link, Outcome, Update};

/// One round to create, one to complete, and one to spare. The pass after them writes directly.
const QUEUEING_ROUNDS: usize = 3;

/// Syncs the source's items.
pub(super) struct Syncer<'a> {
    pub(super) services: &'a Services<'a>,
    /// What each task may do before the guard has judged it.
    pub(super) clearance: Clearance,
    pub(super) deferred: Deferred<'a>,
}

impl<'a> Syncer<'a> {
    /// Settles every step of one kind, except those that must wait for the guard, or for a
    /// unique value that is still taken.
    pub(super) async fn sync(&self, kind: Kind) {
        let Services { plan, links, reporter, echoes, .. } = self.services;
        for (key, new) in plan.new_categories.iter().filter(|_| kind == Kind::Category) {
            if new.marks_first && !echoes.is_echo(("members", key), 0) {
                let marked = Recorder { services: self.services, kind }.mark_members_due(key).await;
                let failure = marked.err().map(|error| (format!("the items in {key}"), error));
                reporter.write_back_failed(failure);
            }
        }
        reporter.progress.change_pace();
        let steps = plan.section(kind).steps.iter().filter(|step| step.in_scope);
        let mut key_errors =
            Handover { services: self.services, kind }.free_keys(steps.clone()).await;
        let mut levels: BTreeMap<usize, Vec<&Step>> = BTreeMap::new();
        steps.for_each(|step| levels.entry(step.depth).or_default().push(step));
        for steps in levels.into_values() {
            let (due, others): (Vec<_>, _) = steps.into_iter().partition(|step| self.is_due(step));
            reporter.progress.forgo(others.iter().filter(|step| step.action.may_sync()).count());
            self.settle_without_shop(kind, others).await;
            let task = |step| {
                Task::new(step).map(|own| Task {
                    error: key_errors.remove(own.key),
                    clearance: self.clearance,
                    ticket: Some(reporter.progress.ticket()),
                    ..own
                })
            };
            let mut tasks = Vec::from_iter(due.into_iter().filter_map(task));
            reporter.announce(&Event::Queued(tasks.len()));
            put_in_order(&mut tasks);
            // New ids are shown only once all are there, so that no comparison depends on timing.
            links.expect(kind, tasks.iter().filter(|task| task.id.is_none()).map(|task| task.key));
            self.drain(kind, tasks).await;
            links.reveal();
        }
        self.hand_over(kind, false).await;
        self.resume(kind, |wait| (wait == Wait::Links).then_some(self.clearance)).await;
    }

    /// Syncs the tasks that wait for unique values, each once its value is free.
    async fn hand_over(&self, kind: Kind, is_judged: bool) {
        let Services { outages, options, .. } = self.services;
        let (handover, mut rings) = (Handover { services: self.services, kind }, Vec::new());
        let mut waiting = self.deferred.take(|wait| matches!(wait, Wait::Holder(_)));
        while !waiting.is_empty() && !outages.halting.is_cancelled() {
            let is_free = |(task, _): &mut (Task<'_>, Wait)| handover.holder(task).is_none();
            let free = Vec::from_iter(waiting.extract_if(.., is_free));
            if !free.is_empty() {
                let tasks = free.into_iter().map(|(task, wait)| task.judged(wait, is_judged));
                self.drain(kind, tasks.collect()).await;
                waiting.extend(self.deferred.take(|wait| matches!(wait, Wait::Holder(_))));
                continue;
            }
            if handover.mend_rings(&mut rings).await {
                continue;
            }
            waiting.sort_by_key(|(task, _)| task.key);
            handover.park_withdrawn(&waiting).await;
            // Only some rings are open at a time, so that a kill leaves few placeholders.
            rings = handover.open_rings(&mut waiting, options.chunk_size.get()).await;
            if waiting.iter().all(|(task, _)| handover.holder(task).is_some()) {
                break;
            }
        }
        while handover.mend_rings(&mut rings).await {}
        waiting.into_iter().for_each(|(task, wait)| self.deferred.add(task, wait));
    }

    /// Ends the wait for unique values, when no more holders will be removed. A task whose value is
    /// still taken fails.
    pub(super) async fn end_handover(&self, kind: Kind, is_judged: bool) {
        self.hand_over(kind, is_judged).await;
        let left = self.deferred.take(|wait| matches!(wait, Wait::Holder(_))).into_iter();
        let left =
            left.map(|(task, wait)| Task { awaits_holder: false, ..task.judged(wait, is_judged) });
        self.drain(kind, left.collect()).await;
    }

    /// Takes up the waiting tasks for which `release` gives a clearance.
    pub(super) async fn resume(&self, kind: Kind, release: impl Fn(Wait) -> Option<Clearance>) {
        let tasks = self.deferred.take(|wait| release(wait).is_some()).into_iter();
        let tasks =
            tasks.filter_map(|(task, wait)| Some(Task { clearance: release(wait)?, ..task }));
        self.drain(kind, tasks.collect()).await;
    }

    /// Makes passes over the tasks until the shop queues none of them.
    async fn drain(&self, kind: Kind, mut tasks: Vec<Task<'a>>) {
        let Services { outages, reporter, session, request, .. } = self.services;
        let (mut round, mut has_flushed) = (0, false);
        let kept = Arc::new(KeptItems::new(self.services, kind, tasks.len()).await);
        while !tasks.is_empty() && !outages.halting.is_cancelled() {
            let may_queue = round < QUEUEING_ROUNDS && !request.plan_only;
            if may_queue && round > 0 {
                kept.drop_changed(&mut tasks).await;
            }
            let kept = may_queue.then(|| Arc::clone(&kept));
            let writer = ShopWriter { services: self.services, kind, kept };
            Pipeline::new(writer, &self.deferred).pass(&tasks).await;
            drop(tasks);
            let queued = self.deferred.take(|wait| wait == Wait::Queue);
            tasks = queued.into_iter().map(|(task, _)| task).collect();
            if tasks.is_empty() || outages.halting.is_cancelled() {
                break;
            }
            reporter.progress.begin_flush(tasks.iter().filter_map(|task| task.ticket));
            let flushed = outages.require(session.flush(kind)).await;
            has_flushed |= flushed.as_ref().is_none_or(|flushed| !flushed.is_empty());
            let mut flushed = flushed.unwrap_or_default();
            let sent = tasks.iter().filter(|task| flushed.contains_key(task.key));
            reporter.progress.end_flush(sent.filter_map(|task| task.ticket));
            for task in &mut tasks {
                if let Some(Flushed { id, error }) = flushed.remove(task.key) {
                    (task.id, task.was_sent) = (id.or(task.id.take()), true);
                    task.error = error.filter(|error| !error.is_transient()).map(Box::new);
                    continue;
                }
                // The shop has dropped its writes, and will make them directly.
                task.kept = None;
                if !task.was_sent {
                    reporter.forget(kind, task.key.as_str());
                }
            }
            round += 1;
        }
        if has_flushed && outages.halting.is_cancelled() {
            reporter.warn(&format!(
                "The shop may have taken changes to {} that this run does not count. The next run \
                 completes them.",
                kind.plural()
            ));
        }
    }

    fn is_due(&self, step: &Step) -> bool {
        let Services { plan, links, .. } = self.services;
        let has_arrived = |key| {
            plan.new_categories.contains_key(key)
                && matches!(links.get(Kind::Category, key), Link::Shop(_))
        };
        match step.action {
            StepAction::SyncIfPlaced(_) => step.item.places().any(has_arrived),
            _ => step.action == StepAction::Sync,
        }
    }

    /// Reports the steps that need no work in the shop, and writes their sync values.
    async fn settle_without_shop(&self, kind: Kind, steps: Vec<&Step>) {
        let Services { reporter, write_back, request, .. } = self.services;
        let mut updates = Vec::new();
        for step in steps.into_iter().filter(|step| step.action != StepAction::Remove) {
            let mut report = step.report(kind, Outcome::Skipped);
            match &step.action {
                StepAction::Fail(why) => {
                    updates.push(SyncUpdate::due(step, Some(why)));
                    (report.outcome, report.error) = (Outcome::Failed, Some(why.clone()));
                }
                StepAction::Skip(Update::Clear) => {
                    updates.push(SyncUpdate { id: Update::Clear, ..SyncUpdate::due(step, None) });
                }
                StepAction::Skip(id @ Update::Set(_)) => {
                    updates.push(SyncUpdate { id: id.clone(), ..SyncUpdate::to(step.target()) });
                }
                StepAction::Ignore if !request.keys.is_empty() => {
                    let ItemReport { name, reason, .. } = &report;
                    reporter.warn(&format!("The {kind} {name} is not synced: {reason}."));
                }
                _ => {}
            }
            reporter.item(report);
        }
        let updates = updates.into_iter().map(|update| update.of(kind)).collect();
        reporter.write_back_failed(write_back.write_all(updates).await);
    }
}
