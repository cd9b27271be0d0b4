//! The order of a run's work: checks, categories, products, the guard, and what waited for it.

use super::deferred::Deferred;
use super::preview::Preview;
use super::removal::Remover;
use super::services::Services;
use super::syncer::Syncer;
use super::task::{Variants, Wait};
use crate::plan::{Guard, Objection};
use crate::{Kind, RemovalOrder};

/// Carries out one plan. A method that gives an outer `None` does so because the run has halted.
pub(crate) struct Applier<'a> {
    services: &'a Services<'a>,
    guard: Guard,
    syncer: Syncer<'a>,
    /// For products and for categories, once a second read has confirmed them.
    removers: Option<[Remover<'a>; 2]>,
}

impl<'a> Applier<'a> {
    /// Shows the shop's adapter where every key stands.
    pub(crate) fn new(services: &'a Services<'a>, guard: Guard) -> Self {
        let Services { plan, links, .. } = services;
        for (key, link) in &plan.outside_categories {
            links.set(Kind::Category, key, link.clone());
        }
        for section in [&plan.categories, &plan.products] {
            for step in &section.steps {
                step.item.key.iter().for_each(|key| links.set(section.kind, key, step.link()));
            }
        }
        Self {
            services,
            guard,
            syncer: Syncer { services, deferred: Deferred::default() },
            removers: None,
        }
    }

    /// Does all the work that need not wait for the guard.
    pub(crate) async fn apply(&mut self) -> Option<()> {
        let preview = Preview(self.services);
        let is_checked =
            preview.precheck(Kind::Category).await? & preview.precheck(Kind::Product).await?;
        if is_checked && self.services.lister.profile.removal_order == RemovalOrder::First {
            self.remove_first().await?;
        }
        self.syncer.sync(Kind::Category).await;
        self.syncer.sync(Kind::Product).await;
        Some(())
    }

    /// Removes before anything else is written, but only if the guard is sure to allow all of the
    /// run's removals, those of variants included. Otherwise they wait for its verdict.
    async fn remove_first(&mut self) -> Option<()> {
        if self.confirm().await? == [0, 0] || self.judge_with(0).await?.is_some() {
            return Some(());
        }
        let (is_whole, variants) = Preview(self.services).count_variants(true).await?;
        if is_whole && self.judge_with(variants).await?.is_none() {
            self.remove(false).await;
        }
        Some(())
    }

    /// What the guard has against the removals that are left, if anything.
    pub(crate) async fn judge(&mut self) -> Option<Option<Objection>> {
        self.judge_with(self.syncer.deferred.variants()).await
    }

    async fn judge_with(&mut self, variants: usize) -> Option<Option<Objection>> {
        let [products, categories] = self.confirm().await?;
        let others = match variants > self.guard.approved {
            true => Preview(self.services).count_variants(false).await?.1,
            false => 0,
        };
        Some(self.guard.judge(self.services.plan, [products, categories, variants], others))
    }

    /// Does what waited for the guard. If it `is_held`, that is everything but the removals.
    pub(crate) async fn apply_deferred(&mut self, is_held: bool) {
        // Fetching these products again is the second read that confirms their variants' absence.
        let release = |wait| match wait {
            Wait::Guard(_) if is_held => Some(Variants::Keep),
            Wait::Guard(count) => Some(Variants::RemoveUpTo(count)),
            Wait::Queue | Wait::Links => None,
        };
        self.syncer.resume(Kind::Product, release).await;
        self.remove(is_held).await;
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

    async fn remove(&mut self, is_held: bool) {
        for remover in self.removers.iter_mut().flatten() {
            remover.remove(is_held).await;
        }
    }
}
