//! A pause outlasts a restart, or the first run would write again what an operator has undone.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use jiff::Timestamp;

use super::Monitor;
use crate::config::LogOptions;
use crate::logging::state_file;

/// Exists while the channel is paused, and says since when. `None` where no files are kept.
pub(super) struct PauseFile {
    path: Option<PathBuf>,
    /// Locked while it is written, so that the latest state is the last to be.
    turn: Mutex<()>,
}

impl PauseFile {
    pub(super) fn new(log: &LogOptions) -> Self {
        Self { path: state_file(log, "paused"), turn: Mutex::default() }
    }

    pub(super) fn read(&self) -> Option<Timestamp> {
        let path = self.path.as_ref().filter(|path| path.is_file())?;
        let since = fs::read_to_string(path).ok().and_then(|text| text.trim().parse().ok());
        Some(since.unwrap_or_else(Timestamp::now))
    }

    fn write(&self, since: Option<Timestamp>) {
        let Some(path) = &self.path else { return };
        let write = |since| -> io::Result<()> {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::write(path, format!("{since}\n"))
        };
        match since.map_or_else(|| fs::remove_file(path), write) {
            Err(error) if since.is_some() || error.kind() != ErrorKind::NotFound => {
                let path = path.display();
                tracing::warn!(
                    "Cannot update {path}: {error}. A restart will not keep this change."
                );
            }
            _ => {}
        }
    }
}

impl Monitor {
    /// Brings the file up to date, after the trigger was paused or resumed.
    pub(crate) async fn keep_pause(self: &Arc<Self>) {
        let monitor = Arc::clone(self);
        let write = move || {
            let _turn = monitor.pause_file.turn.lock().unwrap_or_else(PoisonError::into_inner);
            monitor.pause_file.write(monitor.trigger.state().paused_since);
        };
        // A panic has been logged where it happened.
        let _ = tokio::task::spawn_blocking(write).await;
    }

    /// If another process has left a pause, says so, with the ways to end it.
    pub(crate) fn pause_notice(&self) -> Option<String> {
        let (path, _) = self.pause_file.path.as_ref().zip(self.trigger.state().paused_since)?;
        Some(format!(
            "Syncing is paused. Resume it on the status page, or delete {} and restart.",
            path.display()
        ))
    }
}
