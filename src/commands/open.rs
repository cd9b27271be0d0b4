//! What `sync`, `run` and `undo` do before they write anything.

use std::sync::Arc;

use crate::adapters::Wired;
use crate::exit::Failure;
use crate::lock::ChannelLock;
use crate::logging::{self, Report, ResultsFile};
use crate::output::progress::Progress;

/// A channel that this process may write to, for as long as it keeps `lock`.
pub(super) struct Opened {
    pub(super) wired: Wired,
    pub(super) report: Arc<Report>,
    pub(super) lock: ChannelLock,
}

/// Starts the log, takes the channel's lock, and adds the report and the progress bar.
pub(super) fn open_for_writing(wired: Wired, is_stdout_taken: bool) -> Result<Opened, Failure> {
    let progress = Arc::new(Progress::default());
    logging::to_terminal_and_file(&wired.log, is_stdout_taken, progress.clone());
    let lock = wired.lock()?;
    let report = Arc::new(Report::new(&wired.log, &wired.identity));
    let engine = wired.engine.observed_by(progress).observed_by(report.clone());
    Ok(Opened { wired: Wired { engine, ..wired }, report, lock })
}

/// Has each run write the results file, if the source cannot store the items' messages.
pub(super) fn with_results(wired: Wired) -> (Wired, Option<Arc<ResultsFile>>) {
    let is_needed = !wired.source_capabilities.stores_sync_values;
    let Some(results) = ResultsFile::new(&wired.log).filter(|_| is_needed).map(Arc::new) else {
        return (wired, None);
    };
    (Wired { engine: wired.engine.observed_by(results.clone()), ..wired }, Some(results))
}
