//! What `[log]` governs: the log's lines, the daily file, the runs' reports and results, and retention.

mod announced;
mod archive;
mod daily;
mod files;
mod folder;
mod line;
mod report;
mod results;
mod retention;
mod sinks;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use tracing::Level;
use tracing_subscriber::layer::SubscriberExt;

use crate::config::LogOptions;
use crate::output::progress::Progress;
pub(crate) use archive::{Archive, ArchivedRun, is_repeated};
use files::DatedFiles;
pub(crate) use folder::check_folder;
use line::{Line, LineLayer};
pub(crate) use report::{Report, ReportedRun, short_id};
pub(crate) use results::ResultsFile;
use sinks::{Log, Sink};

/// Logs to standard error only, whatever `output` says.
pub(crate) fn to_terminal(options: &LogOptions, progress: Arc<Progress>) {
    install(options.level, Log { format: options.format, sinks: vec![Sink::stderr(progress)] });
}

/// Logs as `[log]` says, and deletes the files that are past their retention. Standard error
/// stands in for standard output if that is taken by the command's result.
pub(crate) fn to_terminal_and_file(
    options: &LogOptions,
    is_stdout_taken: bool,
    progress: Arc<Progress>,
) {
    let terminal = match options.uses_stdout() && !is_stdout_taken {
        true => Sink::stdout(progress),
        false => Sink::stderr(progress),
    };
    let files = DatedFiles::of(options);
    let sinks = [terminal].into_iter().chain(files.clone().map(Sink::file)).collect();
    if install(options.level, Log { format: options.format, sinks })
        && let Some((files, days)) = files.zip(options.retention_days)
    {
        retention::start(files, days);
    }
}

/// `PREFIX.ENDING` in the log folder, for what a process leaves to the next. Retention spares it.
/// `None` where the operator wants no files.
pub(crate) fn state_file(options: &LogOptions, ending: &str) -> Option<PathBuf> {
    DatedFiles::of(options).map(|files| files.folder.join(format!("{}.{ending}", files.prefix)))
}

/// Returns false, and changes nothing, if the process has a log already.
fn install(level: Level, log: Log) -> bool {
    let log = Mutex::new(log);
    let write = move |line: &Line| log.lock().unwrap_or_else(PoisonError::into_inner).write(line);
    let subscriber = tracing_subscriber::registry().with(LineLayer { level, write });
    tracing::subscriber::set_global_default(subscriber).is_ok()
}
