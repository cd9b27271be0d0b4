//! The first part of a run for a few keys: all that can be done without listing every product.
//!
//! It uses the ordinary planner and pipeline, on lists that hold only the [certain](Narrow) products.
//! Whatever needs more is left untouched for the rest of the run, which lists both sides whole.

use std::collections::HashSet;

use super::run::Run;
use crate::apply::Applier;
use crate::plan::{Lister, MOST_NARROW_KEYS, Narrow, Step};
use crate::{Entity, Key, Kind, Link, Links, RunRequest};

/// What is left for the whole lists.
#[derive(Default)]
pub(super) struct Rest {
    /// Empty for the whole channel.
    pub(super) keys: Vec<Key>,
    /// The categories that are done, and that a product's key need not bring along again.
    pub(super) settled_categories: HashSet<Key>,
}

impl Run<'_> {
    /// `None` if nothing is left, or the run halts.
    pub(super) async fn sync_narrowly(&self, lister: &Lister<'_>, links: &Links) -> Option<Rest> {
        let Self { request, reporter, ref outages, .. } = *self;
        let everything = || Some(Rest { keys: request.keys.clone(), ..Rest::default() });
        let widen = |why: &str| {
            tracing::info!("Listing both sides whole, since {why}.");
            everything()
        };
        if request.keys.is_empty() || !self.configuration.channel.syncs(Entity::Product) {
            return everything();
        }
        if request.keys.len() > MOST_NARROW_KEYS {
            return widen(&format!("the run has more than {MOST_NARROW_KEYS} keys"));
        }
        let Some(narrow) = outages.require(lister.narrow()).await? else {
            return widen("this shop's adapter cannot read single products");
        };
        let Narrow { products, uncertain, absent } = narrow;
        if request.keys.iter().all(|key| uncertain.contains(key)) {
            return widen(&unlinked(&request.keys));
        }
        let keys = lister.requested.keys();
        let categories = outages.require(lister.both_sides(Kind::Category, &keys)).await?;
        let listed = || categories.items.iter().chain(&products.items);
        let listed: HashSet<_> = listed().flat_map(|item| item.key.clone()).collect();
        let (keys, mut left): (Vec<_>, Vec<_>) = (lister.requested)
            .resolve_ids()
            .into_iter()
            .partition(|key| listed.contains(key) && !uncertain.contains(key));
        // A check that stops the run must be tried on all its items before any is written.
        let can_stop = lister.evaluator.is_some_and(|own| own.can_stop(Kind::Product));
        if keys.is_empty() || can_stop && !left.is_empty() {
            return widen(&unlinked(&left));
        }

        let ids = Vec::from_iter(products.items.iter().map(|item| item.id.clone()));
        let filter = outages.require(lister.reader.filter_among(&ids)).await?;
        let unheeded = lister.unheeded_switch(&categories);
        let request = &RunRequest { keys, ..request.clone() };
        let plan = &self.plan(lister, request, [categories, products], filter, &HashSet::new());
        if plan.removes() {
            return widen("the guard must weigh a removal");
        }
        if !plan.new_categories.is_empty() {
            return widen("a category is new in the shop, and its members must be found");
        }

        let services = self.services(plan, true, lister, links, request);
        absent.iter().for_each(|key| links.set(Kind::Product, key, Link::Missing));
        let mut applier = Applier::new(&services);
        applier.apply().await?;
        let waiting = applier.into_waiting();
        if left.is_empty() && waiting.is_empty() || outages.halting.is_cancelled() {
            unheeded.inspect(|warning| reporter.warn(warning));
            self.warn_of_losses(plan);
            return None;
        }
        let why = "a change is weighed against the whole channel, or depends on other products";
        widen(&if left.is_empty() { why.to_owned() } else { unlinked(&left) });
        left.extend(waiting.iter().filter_map(|step| step.item.key.clone()));
        let waits = |step: &Step| waiting.iter().any(|own| std::ptr::eq(*own, step));
        let settled = plan.categories.steps.iter().filter(|step| step.in_scope && !waits(step));
        let settled_categories = settled.filter_map(|step| step.item.key.clone()).collect();
        Some(Rest { keys: left, settled_categories })
    }
}

fn unlinked(keys: &[Key]) -> String {
    let first = keys.first().map(Key::as_str).unwrap_or_default();
    let more =
        if keys.len() > 1 { format!(" (and {} more)", keys.len() - 1) } else { String::new() };
    format!("{first}{more} is new, renamed or gone, or is no product's key")
}
