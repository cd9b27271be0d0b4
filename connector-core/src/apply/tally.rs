//! Counts, logs and announces what a run does.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use jiff::Timestamp;
use tokio::time::Instant;

use super::Engine;
use crate::{Counts, Event, ItemReport, Kind, Outcome, RunRequest, Stop, Summary};

pub(super) struct Tally<'a> {
    engine: &'a Engine,
    began: Instant,
    plan_only: bool,
    state: Mutex<State>,
}

struct State {
    summary: Summary,
    /// How many items lose each field, by the verb for the loss.
    losses: BTreeMap<(Kind, &'static str, String), usize>,
    /// The reports of items that get a second pass, by name.
    halves: BTreeMap<(Kind, String), ItemReport>,
}

impl<'a> Tally<'a> {
    pub(super) fn start(engine: &'a Engine, request: &RunRequest) -> Self {
        let summary = Summary {
            started: Timestamp::now(),
            seconds: 0.0,
            plan_only: request.plan_only,
            categories: Counts::default(),
            products: Counts::default(),
            warnings: Vec::new(),
            stopped: None,
            approval_needed: None,
        };
        let what = if request.plan_only { "Planning" } else { "Syncing" };
        let every = if request.force { ", taking every item" } else { "" };
        tracing::info!("{what} {} to {}{every}.", engine.source.name(), engine.shop.profile().name);
        let (losses, halves) = Default::default();
        let state = Mutex::new(State { summary: summary.clone(), losses, halves });
        let tally = Self { engine, began: Instant::now(), plan_only: request.plan_only, state };
        tally.announce(&Event::Started(&summary));
        tally
    }

    pub(super) fn announce(&self, event: &Event<'_>) {
        self.engine.observers.iter().for_each(|observer| observer.observe(event));
    }

    pub(super) fn warn(&self, warning: &str) {
        tracing::warn!("{warning}");
        self.state().summary.warnings.push(warning.to_owned());
    }

    pub(super) fn needs_approval(&self, removals: usize) {
        self.state().summary.approval_needed = Some(removals);
    }

    /// Keeps a report until the item's next one, or the end of the run: an item counts once.
    pub(super) fn first_half(&self, report: ItemReport) {
        self.state().halves.insert((report.kind, report.name.clone()), report);
    }

    fn whole<'r>(&self, report: &'r ItemReport) -> Cow<'r, ItemReport> {
        let first = self.state().halves.remove(&(report.kind, report.name.clone()));
        first.map_or(Cow::Borrowed(report), |first| Cow::Owned(join(first, report.clone())))
    }

    pub(super) fn item(&self, report: &ItemReport) {
        let report = &*self.whole(report);
        if !self.plan_only {
            log(report);
        }
        self.count(report);
    }

    /// Counts an item that an outage caught half-way. The outage itself is logged once, at the end.
    pub(super) fn item_cut_short(&self, report: &ItemReport) {
        tracing::debug!("{} {} is left for the next run", report.kind, report.name);
        self.count(&self.whole(report));
    }

    fn count(&self, report: &ItemReport) {
        let losses = report.changes.iter().filter_map(|c| Some((c.loss()?, c.field.clone())));
        let mut state = self.state();
        for (verb, field) in losses.collect::<BTreeSet<_>>() {
            *state.losses.entry((report.kind, verb, field)).or_default() += 1;
        }
        match report.kind {
            Kind::Category => state.summary.categories.add(report.outcome),
            Kind::Product => state.summary.products.add(report.outcome),
        }
        drop(state);
        self.announce(&Event::Item(report));
    }

    pub(super) fn every_product_failed(&self) -> bool {
        let products = self.state().summary.products;
        products.failed > 0 && Counts { failed: 0, ..products } == Counts::default()
    }

    /// Warns of each field that was blanked or zeroed across the `total` items of one kind.
    pub(super) fn warn_of_losses(&self, kind: Kind, total: usize) {
        let losses = self.state().losses.clone();
        for ((_, verb, field), count) in losses.into_iter().filter(|((own, ..), _)| *own == kind) {
            if self.engine.options.guard.are_passed(count, total) || (count > 1 && count >= total) {
                self.warn(&format!(
                    "This run {verb} {field} on {count} of {total} {}. If that is not meant, check \
                     the mapping and the data behind it.",
                    kind.plural()
                ));
            }
        }
    }

    pub(super) fn finish(self, stopped: Option<Stop>) -> Summary {
        let halves = std::mem::take(&mut self.state().halves);
        halves.values().for_each(|report| self.item(report));
        let seconds = self.began.elapsed().as_secs_f64();
        let summary = Summary { seconds, stopped, ..self.state().summary.clone() };
        match &summary.stopped {
            Some(stop @ Stop::Interrupted(_)) => tracing::warn!("{stop}"),
            Some(stop) => tracing::error!("{stop}"),
            None => {}
        }
        let [categories, products] = [summary.categories, summary.products]
            .map(|counts| if self.plan_only { counts.as_plan() } else { counts.to_string() });
        let what = if self.plan_only { "Planned" } else { "Ran" };
        tracing::info!(
            "{what} for {seconds:.1} s. Categories: {categories}. Products: {products}."
        );
        self.announce(&Event::Finished(&summary));
        summary
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Two passes over one item as one. A plan's second pass finds the first one's changes again.
fn join(first: ItemReport, second: ItemReport) -> ItemReport {
    let outcome = match (first.outcome, second.outcome) {
        (_, Outcome::Skipped) => return first,
        (Outcome::Created | Outcome::Updated, later) if later != Outcome::Failed => first.outcome,
        (_, later) => later,
    };
    let (mut changes, mut added) = (first.changes, Vec::new());
    let known: BTreeSet<_> = changes.iter().cloned().collect();
    for later in second.changes.into_iter().filter(|later| !known.contains(later)) {
        match changes.iter_mut().find(|c| c.variant == later.variant && c.field == later.field) {
            Some(earlier) => earlier.new = later.new,
            None => added.push(later),
        }
    }
    changes.extend(added);
    ItemReport { outcome, changes, ..second }
}

fn log(report: &ItemReport) {
    let ItemReport { kind, name, outcome, reason, .. } = report;
    let id = || report.shop_id.as_ref().map(|id| format!(" as {id}")).unwrap_or_default();
    match outcome {
        Outcome::Skipped | Outcome::Unchanged => {
            tracing::debug!("{kind} {name} {outcome} ({reason})");
        }
        Outcome::Created => tracing::info!("{kind} {name} created{} ({reason})", id()),
        Outcome::Updated => {
            let fields: BTreeSet<_> = report.changes.iter().map(|c| c.field.as_str()).collect();
            let fields = Vec::from_iter(fields).join(", ");
            tracing::info!("{kind} {name} updated: {fields} ({reason})");
        }
        Outcome::Deleted | Outcome::Deactivated | Outcome::Held => {
            tracing::info!("{kind} {name} {outcome} ({reason})");
        }
        Outcome::Failed => {
            let error = report.error.as_deref().unwrap_or_default();
            tracing::error!("{kind} {name} failed: {error} ({reason})");
        }
    }
    for warning in &report.warnings {
        tracing::warn!("{kind} {name}: {warning}");
    }
}
