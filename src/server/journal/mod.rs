//! What the page shows of the runs and their items, in bounded memory.

mod held;
mod index;
mod listing;
mod runs;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::{Event, ItemReport, Observer, Progress, Summary};
use jiff::Timestamp;

use crate::config::LogOptions;
use crate::logging::Report;
use crate::monitor::{self, Monitor};
use crate::output::plan::Spool;
pub(super) use held::HeldChanges;
pub(super) use index::{ItemIndex, KnownItem, Needle};
pub(super) use listing::Listing;
pub(super) use runs::{CHART_RUNS, Ending, PastRun};
use runs::{RecentRuns, Tally};

/// Observes syncs and undos, after the report and the monitor.
pub(super) struct Journal {
    monitor: Arc<Monitor>,
    report: Arc<Report>,
    began: Timestamp,
    /// The held part of each item that the run in progress holds.
    held_in_run: Spool,
    records: Mutex<Records>,
}

#[derive(Default)]
pub(super) struct Records {
    pub(super) current: Option<CurrentRun>,
    pub(super) runs: RecentRuns,
    /// As the last run left them.
    pub(super) held: Option<Arc<HeldChanges>>,
    pub(super) index: ItemIndex,
    next_undoes: Option<String>,
}

pub(super) struct CurrentRun {
    pub(super) started: Timestamp,
    pub(super) scope: String,
    pub(super) progress: Option<Progress>,
    pub(super) is_undo: bool,
    is_whole: bool,
    tally: Tally,
}

impl Journal {
    pub(super) fn new(monitor: &Arc<Monitor>, report: &Arc<Report>) -> Self {
        Self {
            monitor: Arc::clone(monitor),
            report: Arc::clone(report),
            began: Timestamp::now(),
            held_in_run: Spool::new(false),
            records: Mutex::default(),
        }
    }

    pub(super) fn records(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Records the next run as the undo of the run with this id.
    pub(super) fn next_undoes(&self, id: &str) {
        self.records().next_undoes = Some(id.to_owned());
    }

    pub(super) fn next_is_sync(&self) {
        self.records().next_undoes = None;
    }

    /// Adds the runs of earlier processes, from their reports.
    pub(super) fn recall(&self, log: &LogOptions) {
        let earlier = runs::read(log, self.began);
        self.records().runs.add_earlier(earlier);
    }

    fn begin(&self, started: Timestamp) {
        let (request, mut records) = (self.monitor.request(), self.records());
        let undoes = records.next_undoes.take();
        let is_undo = undoes.is_some();
        records.current = Some(CurrentRun {
            started,
            scope: undoes.as_deref().map_or_else(|| monitor::scope(&request), runs::undo_of),
            progress: None,
            is_undo,
            is_whole: !is_undo && monitor::is_whole(&request),
            tally: Tally::default(),
        });
    }

    fn note(&self, item: &ItemReport) {
        if let Some(part) = held::part_of(item) {
            self.held_in_run.observe(&Event::Item(&part));
        }
        let Records { current: Some(run), index, .. } = &mut *self.records() else { return };
        run.tally.add(item);
        index.note(item, run.started);
    }

    fn end(&self, summary: &Summary) {
        let earlier = self.records().held.clone();
        let held = HeldChanges::after_run(earlier, &self.held_in_run, &self.monitor);
        let held = held.unwrap_or_else(|failure| {
            let warning = format!("The page cannot show what is held. {failure}");
            tracing::warn!("{warning}");
            self.monitor.history().warn(vec![warning]);
            None
        });
        let (reported, mut records) = (self.report.last_run(), self.records());
        records.held = held;
        let Some(run) = records.current.take() else { return };
        if run.is_whole && summary.ran_to_the_end() {
            records.index.keep_only_run(run.started);
        }
        records.runs.add(PastRun::new(summary, run.scope, run.tally, reported));
    }
}

impl Observer for Journal {
    fn observe(&self, event: &Event<'_>) {
        match event {
            Event::Started(summary) => self.begin(summary.started),
            Event::Progress(progress) => {
                if let Some(run) = &mut self.records().current {
                    run.progress = Some((*progress).clone());
                }
            }
            Event::Item(item) => self.note(item),
            Event::Finished(summary) => self.end(summary),
            _ => {}
        }
    }
}
