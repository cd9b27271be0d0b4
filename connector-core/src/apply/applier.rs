//! The order of a run's work: checks, categories, products, the guard, and what waited for it.

use std::collections::HashMap;

use super::deferred::Deferred;
use super::preview::Preview;
use super::removal::Remover;
use super::services::Services;
use super::syncer::Syncer;
use super::task::{Clearance, Wait};
use crate::plan::{Damage, Guard, Loss, Losses, Objection, Ruling, Step, StepAction};
use crate::{Harm, Key, Kind, RemovalOrder, Update};

/// Carries out one plan. A method that gives an outer `None` does so because the run has halted.
pub(crate) struct Applier<'a> {
    services: &'a Services<'a>,
    syncer: Syncer<'a>,
    /// For products and for categories, once a second read has confirmed them.
    removers: Option<[Remover<'a>; 2]>,
}

impl<'a> Applier<'a> {
    /// Shows the shop's adapter where every key stands.
    pub(crate) fn new(services: &'a Services<'a>) -> Self {
        let Services { plan, links, recent, echoes, .. } = services;
        links.set_partial(services.is_narrow);
        for (key, link) in &plan.outside_categories {
            links.set(Kind::Category, key, link.clone());
        }
        for section in [&plan.categories, &plan.products] {
            for step in &section.steps {
                step.item.key.iter().for_each(|key| links.set(section.kind, key, step.link()));
                match &step.action {
                    _ if !step.in_scope => {}
                    StepAction::Skip(id) if *id != Update::Keep => {
                        echoes.note_unfetched(section.kind, step, id)
                    }
                    StepAction::Fail(_) => echoes.note_unfetched(section.kind, step, &Update::Keep),
                    _ => {}
                }
            }
        }
        recent.expire();
        let counts = [&plan.categories, &plan.products].map(|section| {
            let due = section.steps.iter().filter(|own| own.in_scope && own.action.may_sync());
            let removed =
                section.removals.iter().filter(|own| own.in_scope && own.removal.is_some());
            due.count() + removed.count()
        });
        services.reporter.progress.expect(counts.iter().sum());
        let clearance = if services.is_narrow || can_alarm(services) {
            Clearance::Ask
        } else {
            Clearance::Harm
        };
        let syncer = Syncer { services, clearance, deferred: Deferred::default() };
        Self { services, syncer, removers: None }
    }

    /// Does all the work that need not wait for the guard.
    pub(crate) async fn apply(&mut self) -> Option<()> {
        let preview = Preview(self.services);
        let is_checked =
            preview.precheck(Kind::Category).await? & preview.precheck(Kind::Product).await?;
        let Services { lister, request, .. } = self.services;
        let must_wait =
            !is_checked || request.saved_plan.as_ref().is_some_and(|own| own.removes_last);
        // An item that could not be checked beforehand may still stop the run, so removals then
        // come last whatever the shop prefers.
        if lister.profile.removal_order == RemovalOrder::First && !must_wait {
            self.remove_first(&[Kind::Product, Kind::Category]).await?;
        }
        self.syncer.sync(Kind::Category).await;
        // Products are placed in the categories, so those cannot wait for the run's end.
        if self.syncer.deferred.awaits_holder() && !must_wait {
            self.remove_first(&[Kind::Category]).await?;
        }
        self.syncer.end_handover(Kind::Category, false).await;
        self.syncer.sync(Kind::Product).await;
        Some(())
    }

    /// The items that still wait, which a narrow run leaves to the whole lists.
    pub(crate) fn into_waiting(self) -> Vec<&'a Step> {
        self.syncer.deferred.take(|_| true).into_iter().map(|(task, _)| task.step).collect()
    }

    /// Removes the items of these kinds now, but only if the guard is sure to allow all of the
    /// run's removals, those of variants included. Otherwise they wait for its ruling.
    async fn remove_first(&mut self, kinds: &[Kind]) -> Option<()> {
        if self.confirm().await? == [0, 0] || self.judge_with(&[]).await?.0.holds_removals {
            return Some(());
        }
        let (is_whole, mut damage) = match self.services.request.saved_plan {
            Some(_) => (true, Vec::new()),
            None => Preview(self.services).damage(true).await?,
        };
        damage.retain(|(_, damage)| damage.variants > 0);
        if is_whole && !self.judge_with(&damage).await?.0.holds_removals {
            self.remove(kinds, false).await;
        }
        Some(())
    }

    /// What the guard holds of the work that has waited for it, and why.
    pub(crate) async fn judge(&mut self) -> Option<(Ruling, Option<Objection>)> {
        self.judge_with(&self.syncer.deferred.damage()).await
    }

    async fn judge_with(
        &mut self,
        damage: &[(&Key, Damage)],
    ) -> Option<(Ruling, Option<Objection>)> {
        let Services { plan, options, request, recent, .. } = self.services;
        let [products, categories] = self.confirm().await?;
        if request.saved_plan.is_some() {
            return Some((Ruling::default(), None));
        }
        let removals = [(Loss::Products, products), (Loss::Categories, categories)];
        let in_run: Losses =
            damage.iter().flat_map(|(_, own)| own.losses()).chain(removals).collect();
        let mut others = Vec::new();
        let has_harm = damage.iter().any(|(_, damage)| damage.has_harm());
        if has_harm || in_run.get(Loss::Variants) > request.allow_removals {
            others = Preview(self.services).damage(false).await?.1;
        }
        let elsewhere = others.iter().flat_map(|(_, damage)| damage.losses()).collect();
        let left = damage.iter().filter(|(key, _)| recent.left().contains(*key));
        let left = left.flat_map(|(_, own)| own.losses()).collect();
        // A product that is harmed again within the hour counts once.
        let pending: HashMap<_, _> =
            damage.iter().chain(&others).map(|(key, own)| (key.as_str(), own)).collect();
        let recent = recent.losses(|loss, name| match loss {
            _ if !options.guard.holds_changes => true,
            Loss::Harm(harm) => pending.get(name).is_some_and(|damage| damage.has(harm)),
            _ => false,
        });
        let (limits, approved) = (options.guard, request.allow_removals);
        Some(Guard { limits, approved, in_run, elsewhere, recent, left }.judge(plan))
    }

    /// Does what waited for the guard, except what the ruling holds.
    pub(crate) async fn apply_deferred(&mut self, ruling: Ruling) {
        // Fetching these products again is the second read that confirms their variants' absence.
        let release = |wait| match wait {
            Wait::Guard(counted) => Some(Clearance::Judged(counted, ruling)),
            Wait::Queue | Wait::Links | Wait::Holder(_) => None,
        };
        self.syncer.resume(Kind::Product, release).await;
        self.remove(&[Kind::Product, Kind::Category], ruling.holds_removals).await;
        self.syncer.end_handover(Kind::Product, true).await;
    }

    /// How many products and categories are still to be removed.
    async fn confirm(&mut self) -> Option<[usize; 2]> {
        if self.removers.is_none() {
            let products = Remover::confirm(self.services, Kind::Product).await?;
            self.removers =
                Some([products, Remover::confirm(self.services, Kind::Category).await?]);
        }
        Some(self.removers.as_ref()?.each_ref().map(Remover::count))
    }

    async fn remove(&mut self, kinds: &[Kind], is_held: bool) {
        for remover in self.removers.iter_mut().flatten().filter(|own| kinds.contains(&own.kind)) {
            remover.remove(is_held).await;
        }
    }
}

/// Whether the guard could hold a harm, if it hit every product that is due.
fn can_alarm(Services { plan, options, recent, .. }: &Services<'_>) -> bool {
    let linked = plan.products.steps.iter().filter(|step| step.id.is_some());
    let due = linked.filter(|own| own.action.may_sync());
    if due.clone().flat_map(|step| &step.item.key).any(|key| recent.left().contains(key)) {
        return true;
    }
    let (due, recent) = (due.count(), recent.losses(|_, _| false));
    Harm::ALL.into_iter().any(|harm| {
        options.guard.of(harm).are_passed(due + recent.get(Loss::Harm(harm)), plan.products.staying)
    })
}
