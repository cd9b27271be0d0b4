//! Confirms the plan's removals with a second read of the source, and carries them out.

use futures::StreamExt;

use super::outage::Side;
use super::services::Services;
use super::sync_update::SyncUpdate;
use crate::plan::{Loss, RemovalStep};
use crate::report::Milestone;
use crate::{Event, ItemReport, Kind, Outcome, Phase, Removal, SavedPlan, Update};

/// One kind's removals inside the run's scope, after the second read.
pub(super) struct Remover<'a> {
    services: &'a Services<'a>,
    pub(super) kind: Kind,
    steps: Vec<RemovalStep>,
}

impl<'a> Remover<'a> {
    /// An entry whose removal the second read does not confirm stays. `None` if the run has halted.
    pub(super) async fn confirm(services: &'a Services<'a>, kind: Kind) -> Option<Self> {
        let section = services.plan.section(kind);
        let steps = section.removals.iter().filter(|step| step.in_scope).cloned().collect();
        let mut remover = Self { services, kind, steps };
        let planned = remover.count();
        if planned > 0 {
            services.reporter.progress.enter(Phase::Checking);
            let removals = remover.steps.iter().filter(|step| step.removal.is_some());
            let keys = Vec::from_iter(removals.filter_map(|step| step.key.clone()));
            let again =
                services.outages.require(services.lister.again(kind, &section.shop, &keys)).await?;
            let is_confirmed = section.confirmed_by(&again);
            let removals = remover.steps.iter_mut().filter(|step| step.removal.is_some());
            for step in removals.filter(|step| !is_confirmed(step)) {
                step.removal = None;
                step.reason = "a second read did not confirm that the channel lacks it".to_owned();
            }
            services.reporter.progress.forgo(planned - remover.count());
        }
        Some(remover)
    }

    /// How many items would be deleted or deactivated.
    pub(super) fn count(&self) -> usize {
        self.steps.iter().filter(|step| step.removal.is_some()).count()
    }

    /// Removes the items, or reports them as held. Afterwards it has none left.
    pub(super) async fn remove(&mut self, is_held: bool) {
        let Services { reporter, request, .. } = self.services;
        reporter.announce(&Event::Queued(self.count()));
        if self.count() > 0 && !is_held && !request.plan_only {
            reporter.progress.enter(Phase::Removing(self.kind));
            reporter.progress.change_pace();
        }
        let steps = futures::stream::iter(std::mem::take(&mut self.steps));
        let steps = steps.take_until(self.services.outages.halting.cancelled());
        let concurrency = self.services.options.concurrency.get();
        steps.for_each_concurrent(concurrency, |step| self.remove_one(step, is_held)).await;
    }

    async fn remove_one(&self, step: RemovalStep, is_held: bool) {
        let (Services { reporter, session, outages, recent, request, .. }, kind) =
            (self.services, self.kind);
        let ticket = step.removal.map(|_| reporter.progress.ticket());
        let intended = step.removal.map(|removal| match removal {
            Removal::Delete => Outcome::Deleted,
            Removal::Deactivate => Outcome::Deactivated,
        });
        let outcome =
            intended.map_or(Outcome::Skipped, |own| if is_held { Outcome::Held } else { own });
        let report = ItemReport::new(kind, step.name, outcome, step.reason);
        let (title, shop_id) = (step.title.map(String::from), Some(step.id.clone()));
        let intended = intended.filter(|_| is_held);
        let mut report = ItemReport { key: step.key, title, shop_id, intended, ..report };
        if step.removal.is_none() && request.saved_plan.is_some() {
            (report.outcome, report.error) = (Outcome::Failed, Some(SavedPlan::LEFT.to_owned()));
        }
        if let Some(removal) = step.removal.filter(|_| !is_held && !request.plan_only) {
            match outages.call(Side::Shop, || session.remove(kind, &step.id, removal)).await {
                Ok(()) => recent.add(request, Loss::of(kind), step.id.as_str(), 1),
                Err(error) if error.stops_the_run() => return,
                Err(error) => {
                    (report.outcome, report.error) = (Outcome::Failed, Some(error.to_string()))
                }
            }
            if let Some(own) = step.step.map(|at| &self.services.plan.section(kind).steps[at]) {
                let mut update = SyncUpdate::due(own, report.error.as_deref());
                let is_echo = self.services.echoes.is_echo((kind, &own.item.id), 0);
                update.drop_renewals(false, is_echo && own.item.message.is_some());
                if report.outcome == Outcome::Deleted {
                    update.id = Update::Clear;
                }
                self.services.echoes.note_unfetched(kind, own, &update.id);
                reporter.write_back_failed(
                    self.services.write_back.write_all(vec![update.of(kind)]).await,
                );
            }
        }
        if report.outcome == Outcome::Deleted {
            self.services.links.set_deleted(kind, &step.id);
            self.services.holders(kind).release(&step.id);
        } else if report.outcome == Outcome::Deactivated {
            self.services.holders(kind).deactivate(&step.id);
        }
        ticket.into_iter().for_each(|ticket| reporter.progress.reach(ticket, Milestone::Settled));
        reporter.item(report);
    }
}
