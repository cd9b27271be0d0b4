//! Counts, logs and announces what a run does.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use super::messages::Messages;
use super::postponed::Postponed;
use crate::{
    Counts, Engine, Error, Event, GuardLimits, Harm, ItemReport, Key, Kind, Observer, Outcome,
    Progress, ProgressTracker, Stop, Summary,
};

/// How many keys a warning names.
const NAMED_KEYS: usize = 25;
/// How often the observers hear of the run's progress.
const TICK: Duration = Duration::from_millis(250);
/// The log tells of it after a tenth of the time so far, but within these limits.
const SHORTEST_LOG_PAUSE: Duration = Duration::from_secs(30);
const LONGEST_LOG_PAUSE: Duration = Duration::from_secs(300);

/// The one way by which a run's items reach the log, the observers and the summary.
pub(crate) struct Reporter<'a> {
    observers: &'a [Arc<dyn Observer>],
    began: Instant,
    plan_only: bool,
    pub(crate) progress: ProgressTracker,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    summary: Summary,
    /// How many items lose each field, by the verb for the loss.
    losses: BTreeMap<(Kind, &'static str, String), usize>,
    /// How many products suffer each harm.
    harms: BTreeMap<Harm, usize>,
    postponed: Postponed,
    /// `None` where the source stores them.
    messages: Option<Messages>,
    /// What the observers were last told.
    progress: Option<Progress>,
}

impl<'a> Reporter<'a> {
    /// `summary` says what kind of run it is.
    pub(crate) fn start(engine: &'a Engine, summary: Summary) -> Self {
        let (observers, progress) =
            (&engine.observers, ProgressTracker::new(engine.shop.profile().name));
        let (plan_only, summary) =
            (summary.plan_only, Summary { started: Timestamp::now(), ..summary });
        let state = Mutex::new(State { summary: summary.clone(), ..State::default() });
        let reporter = Self { observers, began: Instant::now(), plan_only, progress, state };
        reporter.announce(&Event::Started(&summary));
        reporter
    }

    /// Does `work`, and meanwhile tells the observers and the log how far the run has come.
    pub(crate) async fn follow<T>(&self, work: impl Future<Output = T>) -> T {
        let (mut work, mut next_line) = (std::pin::pin!(work), SHORTEST_LOG_PAUSE);
        loop {
            let (progress, elapsed) = (self.announce_progress(), self.began.elapsed());
            if elapsed >= next_line {
                tracing::info!("{progress}.");
                next_line = elapsed + (elapsed / 10).clamp(SHORTEST_LOG_PAUSE, LONGEST_LOG_PAUSE);
            }
            if let Ok(result) = tokio::time::timeout(TICK, &mut work).await {
                return result;
            }
        }
    }

    fn announce_progress(&self) -> Progress {
        let progress = self.progress.read();
        let earlier = self.state().progress.replace(progress.clone());
        if earlier.as_ref() != Some(&progress) {
            self.announce(&Event::Progress(&progress));
        }
        progress
    }

    /// Has the summary carry the items' messages.
    pub(crate) fn keep_messages(&self) {
        self.state().messages = Some(Messages::default());
    }

    pub(crate) fn announce(&self, event: &Event<'_>) {
        self.observers.iter().for_each(|observer| observer.observe(event));
    }

    pub(crate) fn warn(&self, warning: &str) {
        tracing::warn!("{warning}");
        self.state().summary.warnings.push(warning.to_owned());
    }

    pub(crate) fn needs_approval(&self, removals: usize) {
        self.state().summary.approval_needed = Some(removals);
    }

    /// Warns of the items, each with its name, whose sync values could not be written. An outage
    /// is logged once, at the end.
    pub(crate) fn write_back_failed(&self, failures: impl IntoIterator<Item = (String, Error)>) {
        for (name, error) in failures.into_iter().filter(|(_, error)| !error.stops_the_run()) {
            self.warn(&format!("Cannot write back to {name}: {}", error.for_log()));
        }
    }

    /// Warns of the items whose SyncDate may hide an edit, with the remedy.
    pub(crate) fn unverified(&self, mut keys: Vec<Key>) {
        keys.sort();
        let remedy = match keys.len() {
            0 => return,
            1..=NAMED_KEYS => keys.iter().map(|key| format!(" --key {key}")).collect(),
            _ => String::new(),
        };
        let names = Vec::from_iter(keys.iter().map(Key::as_str)).join(", ");
        self.warn(&format!(
            "An edit made while these items were synced may be lost, because their SyncDate could \
             not be taken back: {names}. To be sure, run `shelfsync sync --force{remedy}`."
        ));
        self.state().summary.unverified = keys;
    }

    /// Keeps the report of an item that gets another pass until its last one: an item counts once.
    pub(crate) fn postpone(&self, report: ItemReport, is_queued: bool) {
        if report.outcome == Outcome::Created && report.shop_id.is_some() && !self.plan_only {
            self.announce(&Event::Writing(&report));
        }
        if let Err(error) = self.state().postponed.put(report, is_queued) {
            tracing::warn!("The report will lack an item's changes: no temporary file: {error}.");
        }
    }

    /// Drops the postponed report of an item whose queued writes were never sent.
    pub(crate) fn forget(&self, kind: Kind, name: &str) {
        self.state().postponed.forget(kind, name);
    }

    pub(crate) fn item(&self, report: ItemReport) {
        let report = self.state().postponed.join(report);
        if !self.plan_only {
            log(&report);
        }
        self.count(&report);
    }

    /// Counts an item that an outage caught half-way. The outage itself is logged once, at the end.
    pub(crate) fn item_cut_short(&self, report: ItemReport) {
        tracing::debug!("{} {} is left for the next run", report.kind, report.name);
        let report = self.state().postponed.join(report);
        self.count(&report);
    }

    fn count(&self, report: &ItemReport) {
        let written = || report.changes.iter().filter(|change| !change.held);
        let losses = written().filter_map(|c| Some((c.loss()?, c.field.clone())));
        let mut state = self.state();
        for (verb, field) in losses.collect::<BTreeSet<_>>() {
            *state.losses.entry((report.kind, verb, field)).or_default() += 1;
        }
        for harm in BTreeSet::from_iter(written().filter_map(|change| change.harm)) {
            *state.harms.entry(harm).or_default() += 1;
        }
        match report.kind {
            Kind::Category => state.summary.categories.add(report.outcome),
            Kind::Product => state.summary.products.add(report.outcome),
        }
        state.messages.iter_mut().for_each(|messages| messages.add(report));
        drop(state);
        self.announce(&Event::Item(report));
    }

    pub(crate) fn every_product_failed(&self) -> bool {
        let products = self.state().summary.products;
        products.failed > 0 && Counts { failed: 0, ..products } == Counts::default()
    }

    /// Warns of each field that was blanked or zeroed across the `total` items of one kind.
    pub(crate) fn warn_of_losses(&self, kind: Kind, total: usize, limits: GuardLimits) {
        let losses = self.state().losses.clone();
        for ((_, verb, field), count) in losses.into_iter().filter(|((own, ..), _)| *own == kind) {
            if limits.are_passed(count, total) || (count > 1 && count >= total) {
                self.warn(&format!(
                    "This run {verb} {field} on {count} of {total} {}. If that is not meant, check \
                     the mapping and the data behind it.",
                    kind.plural()
                ));
            }
        }
        // These would have been held. A blanked field has its own warning above.
        let harms = self.state().harms.clone();
        let unguarded =
            harms.into_iter().filter(|_| kind == Kind::Product && !limits.holds_changes);
        for (harm, count) in unguarded.filter(|(harm, _)| *harm != Harm::Blanked) {
            if limits.of(harm).are_passed(count, total) {
                self.warn(&format!("This run harms {count} of {total} products: {harm}."));
            }
        }
    }

    pub(crate) fn finish(self, stopped: Option<Stop>) -> Summary {
        let mut postponed = std::mem::take(&mut self.state().postponed);
        postponed.drain_written().for_each(|report| self.item(report));
        self.announce_progress();
        let seconds = self.began.elapsed().as_secs_f64();
        let messages = self.state().messages.take().unwrap_or_default().into_lines();
        let summary = Summary { seconds, stopped, messages, ..self.state().summary.clone() };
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

fn log(report: &ItemReport) {
    let ItemReport { kind, name, outcome, reason, .. } = report;
    let id = || report.shop_id.as_ref().map(|id| format!(" as {id}")).unwrap_or_default();
    match outcome {
        Outcome::Skipped | Outcome::Unchanged => {
            tracing::debug!("{kind} {name} {outcome} ({reason})");
        }
        Outcome::Created => tracing::info!("{kind} {name} created{} ({reason})", id()),
        Outcome::Updated => {
            let fields: BTreeSet<_> =
                report.changes.iter().filter(|c| !c.held).map(|c| c.field.as_str()).collect();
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
