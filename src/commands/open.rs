//! What `sync` and `run` do before they write anything.

use std::sync::Arc;

use crate::adapters::Wired;
use crate::exit::Failure;
use crate::lock::ChannelLock;
use crate::logging::{self, Report};
use crate::output::progress::Progress;

/// Starts the log, takes the channel's lock, and adds the report and the progress bar.
pub(super) fn open_for_writing(
    wired: Wired,
    is_stdout_taken: bool,
) -> Result<(Wired, ChannelLock), Failure> {
    let progress = Arc::new(Progress::default());
    logging::to_terminal_and_file(&wired.log, is_stdout_taken, progress.clone());
    let lock = ChannelLock::take(&wired.source_location, &wired.channel)?;
    let report = Arc::new(Report::new(&wired.log, &wired.channel));
    Ok((Wired { engine: wired.engine.observed_by(progress).observed_by(report), ..wired }, lock))
}
