//! The latest runs, and the latest that wrote.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use connector_core::{Counts, ItemReport, Kind, Outcome, Stop, Summary};
use jiff::Timestamp;

use crate::config::LogOptions;
use crate::logging::{Archive, ArchivedRun, ReportedRun, short_id};
use crate::monitor::APPROVAL;

pub(in crate::server) const CHART_RUNS: usize = 48;
/// The list has this many runs whatever they did, and then only those that wrote.
const LATEST_RUNS: usize = 3;
const WRITING_RUNS: usize = 20;
const MAX_NOTES: usize = 20;
const MAX_FIELDS: usize = 200;
/// How many days' reports are read at the start.
const RECALLED_DAYS: usize = 7;

/// The newest first.
#[derive(Default)]
pub(in crate::server) struct RecentRuns(VecDeque<PastRun>);

pub(in crate::server) struct PastRun {
    /// `None` if it has no report.
    pub(in crate::server) id: Option<String>,
    pub(in crate::server) started: Timestamp,
    /// `None` for a run of an earlier process.
    pub(in crate::server) seconds: Option<f64>,
    pub(in crate::server) scope: String,
    pub(in crate::server) ending: Ending,
    pub(in crate::server) products: Counts,
    pub(in crate::server) categories: Counts,
    /// The fields that it updated, each with the number of items. The commonest first.
    pub(in crate::server) fields: Vec<(String, usize)>,
    /// How many items it wrote.
    pub(in crate::server) written: usize,
    /// Whether an undo could take back any of that.
    pub(in crate::server) can_be_undone: bool,
    /// The id of the run that it took back.
    undoes: Option<String>,
    /// Why it stopped, and its warnings.
    pub(in crate::server) notes: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::server) enum Ending {
    Done,
    Warned,
    Held,
    ItemsFailed,
    Stopped,
    /// The process was asked to stop.
    Interrupted,
}

/// What a run's items add up to.
#[derive(Default)]
pub(super) struct Tally {
    products: Counts,
    categories: Counts,
    fields: BTreeMap<String, usize>,
    written: usize,
    has_restorable: bool,
}

/// Whether an undo could take back anything that a run did to the item.
pub(in crate::server) fn can_be_restored(item: &ItemReport) -> bool {
    item.has_written() && item.outcome != Outcome::Deleted
}

impl Tally {
    pub(super) fn add(&mut self, item: &ItemReport) {
        let counts =
            if item.kind == Kind::Product { &mut self.products } else { &mut self.categories };
        counts.add(item.outcome);
        if !item.has_written() || item.has_failed_whole() {
            return;
        }
        self.written += 1;
        self.has_restorable |= can_be_restored(item);
        let updates =
            item.changes.iter().filter(|own| !own.held && item.outcome != Outcome::Created);
        for field in BTreeSet::from_iter(updates.map(|change| &change.field)) {
            if self.fields.len() < MAX_FIELDS || self.fields.contains_key(field) {
                *self.fields.entry(field.clone()).or_default() += 1;
            }
        }
    }
}

pub(super) fn undo_of(id: &str) -> String {
    format!("undo of {}", short_id(id))
}

impl PastRun {
    pub(super) fn new(
        summary: &Summary,
        scope: String,
        tally: Tally,
        reported: Option<ReportedRun>,
    ) -> Self {
        // The page has a section for what is held.
        let stop = summary.stopped.iter().filter(|stop| !stop.is_hold()).map(Stop::to_string);
        let mut run = Self::of(tally, summary.started, scope, summary.ran_to_the_end());
        run.tell_interruption(summary.stopped.as_ref());
        run.notes = stop.chain(summary.warnings.iter().cloned()).take(MAX_NOTES).collect();
        if run.ending == Ending::Done && !run.notes.is_empty() {
            run.ending = Ending::Warned;
        }
        // A run that was cut short may have written more than it has reported.
        if !summary.ran_to_the_end() && reported.as_ref().is_some_and(|own| own.has_written) {
            (run.written, run.can_be_undone) = (run.written.max(1), true);
        }
        let (id, undoes) = (reported.map(|own| own.id), summary.undoes.clone());
        Self { id, undoes, seconds: Some(summary.seconds), ..run }
    }

    fn recalled(run: ArchivedRun, tally: Tally) -> Self {
        let ArchivedRun { id, header, ran_to_the_end, stopped, .. } = run;
        let sync = if header.approval { APPROVAL } else { "sync" };
        let scope = header.undoes.as_deref().map_or(sync.to_owned(), undo_of);
        let mut run = Self::of(tally, header.started, scope, ran_to_the_end);
        run.tell_interruption(stopped.as_ref());
        Self { id: Some(id), undoes: header.undoes, ..run }
    }

    fn tell_interruption(&mut self, stop: Option<&Stop>) {
        if let Some(Stop::Interrupted(_)) = stop {
            self.ending = Ending::Interrupted;
        }
    }

    fn of(tally: Tally, started: Timestamp, scope: String, ran_to_the_end: bool) -> Self {
        let Tally { products, categories, fields, written, has_restorable: can_be_undone } = tally;
        let ending = match (products.held + categories.held, products.failed + categories.failed) {
            _ if !ran_to_the_end => Ending::Stopped,
            (1.., _) => Ending::Held,
            (_, 1..) => Ending::ItemsFailed,
            _ => Ending::Done,
        };
        let mut fields = Vec::from_iter(fields);
        fields.sort_by_key(|(_, count)| Reverse(*count));
        let (id, seconds, notes, undoes) = Default::default();
        Self {
            id,
            started,
            seconds,
            scope,
            ending,
            products,
            categories,
            fields,
            written,
            can_be_undone,
            undoes,
            notes,
        }
    }
}

impl RecentRuns {
    /// Those of the chart, the newest first.
    pub(in crate::server) fn latest(&self) -> impl Iterator<Item = &PastRun> {
        self.0.iter().take(CHART_RUNS)
    }

    /// Those of the list. Runs that change nothing never push out one that could be undone.
    pub(in crate::server) fn listed(&self) -> impl Iterator<Item = &PastRun> {
        let older = self.0.iter().skip(LATEST_RUNS).filter(|run| run.written > 0);
        self.0.iter().take(LATEST_RUNS).chain(older.take(WRITING_RUNS))
    }

    pub(in crate::server) fn get(&self, id: &str) -> Option<&PastRun> {
        self.0.iter().find(|run| run.id.as_deref() == Some(id))
    }

    /// Whether an undo of the run has finished, and has not been undone in turn.
    pub(in crate::server) fn is_undone(&self, run: &PastRun) -> bool {
        let mut later = self.0.iter().filter(|own| own.started > run.started);
        run.id.is_some()
            && later.any(|own| {
                own.undoes == run.id
                    && matches!(own.ending, Ending::Done | Ending::Warned)
                    && !self.is_undone(own)
            })
    }

    pub(super) fn add(&mut self, run: PastRun) {
        self.0.push_front(run);
        self.trim();
    }

    pub(super) fn add_earlier(&mut self, earlier: Self) {
        self.0.extend(earlier.0);
        self.trim();
    }

    fn trim(&mut self) {
        let (mut all, mut writing) = (0, 0);
        self.0.retain(|run| {
            (all, writing) = (all + 1, writing + usize::from(run.written > 0));
            all <= CHART_RUNS || run.written > 0 && writing <= LATEST_RUNS + WRITING_RUNS
        });
    }
}

/// The runs in the latest reports that began before that time. A report that cannot be read is
/// passed over: an undo from it would say why.
pub(super) fn read(log: &LogOptions, before: Timestamp) -> RecentRuns {
    let mut recent = RecentRuns::default();
    let Ok(archive) = Archive::open(log) else { return recent };
    for day in archive.days().take(RECALLED_DAYS) {
        let mut tallies = HashMap::<String, Tally>::new();
        let runs = day.scan(|run, item| tallies.entry(run.id.clone()).or_default().add(&item));
        let runs = runs.into_iter().flatten().rev().filter(|run| run.header.started < before);
        recent.add_earlier(RecentRuns(VecDeque::from_iter(runs.map(|run| {
            let tally = tallies.remove(&run.id).unwrap_or_default();
            PastRun::recalled(run, tally)
        }))));
    }
    recent
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn idle_runs_push_out_no_run_that_wrote_and_the_list_stays_short() {
        let mut runs = RecentRuns::default();
        for written in (1..=100).chain([0; 1000]) {
            let tally = Tally { written, ..Tally::default() };
            runs.add(PastRun::of(tally, Timestamp::UNIX_EPOCH, String::new(), true));
            assert!(runs.0.len() <= CHART_RUNS + LATEST_RUNS + WRITING_RUNS);
        }
        let listed = Vec::from_iter(runs.listed().map(|run| run.written));
        assert_eq!(listed, Vec::from_iter([0; 3].into_iter().chain((81..=100).rev())));
    }
}
