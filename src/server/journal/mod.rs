//! What the page shows of the runs and their items, in bounded memory.

mod index;
mod runs;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::{Event, ItemReport, Observer, Progress, Summary};
use jiff::Timestamp;

use crate::config::LogOptions;
use crate::logging::Report;
use crate::monitor::{self, Monitor};
pub(super) use index::{ItemIndex, KnownItem, Needle};
pub(super) use runs::{CHART_RUNS, Ending, PastRun, can_be_restored};
use runs::{RecentRuns, Tally};

/// Observes syncs and undos, after the report and the monitor.
pub(super) struct Journal {
    monitor: Arc<Monitor>,
    report: Arc<Report>,
    began: Timestamp,
    is_always_due: bool,
    records: Mutex<Records>,
}

#[derive(Default)]
pub(super) struct Records {
    pub(super) current: Option<CurrentRun>,
    pub(super) runs: RecentRuns,
    pub(super) index: ItemIndex,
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
    pub(super) fn new(monitor: &Arc<Monitor>, report: &Arc<Report>, is_always_due: bool) -> Self {
        Self {
            monitor: Arc::clone(monitor),
            report: Arc::clone(report),
            began: Timestamp::now(),
            is_always_due,
            records: Mutex::default(),
        }
    }

    pub(super) fn records(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the runs of earlier processes, from their reports.
    pub(super) fn recall(&self, log: &LogOptions) {
        let earlier = runs::read(log, self.began);
        self.records().runs.add_earlier(earlier);
    }

    fn begin(&self, Summary { started, undoes, .. }: &Summary) {
        let (request, is_undo) = (self.monitor.request(), undoes.is_some());
        let scope = || monitor::scope(&request, self.is_always_due);
        self.records().current = Some(CurrentRun {
            started: *started,
            scope: undoes.as_deref().map_or_else(scope, runs::undo_of),
            progress: None,
            is_undo,
            is_whole: !is_undo && monitor::is_whole(&request),
            tally: Tally::default(),
        });
    }

    fn note(&self, item: &ItemReport) {
        let Records { current: Some(run), index, .. } = &mut *self.records() else { return };
        run.tally.add(item);
        index.note(item, run.started);
    }

    fn end(&self, summary: &Summary) {
        let (reported, mut records) = (self.report.last_run(), self.records());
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
            Event::Started(summary) => self.begin(summary),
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
