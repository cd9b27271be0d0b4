//! A pause outlasts a restart, or the first run would write again what an operator has undone.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use jiff::Timestamp;

use super::Monitor;
use crate::config::LogOptions;
use crate::logging::state_file;

/// Exists while the channel is paused, and says since when. `None` where no files are kept.
pub(super) struct PauseFile(Option<PathBuf>);

impl PauseFile {
    pub(super) fn new(log: &LogOptions) -> Self {
        Self(state_file(log, "paused"))
    }

    pub(super) fn read(&self) -> Option<Timestamp> {
        let path = self.0.as_ref().filter(|path| path.is_file())?;
        let since = fs::read_to_string(path).ok().and_then(|text| text.trim().parse().ok());
        Some(since.unwrap_or_else(Timestamp::now))
    }

    fn write(&self, since: Option<Timestamp>) {
        let Some(path) = &self.0 else { return };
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
    pub(crate) fn pause(&self) {
        self.trigger.pause(Timestamp::now());
        self.pause_file.write(self.trigger.state().paused_since);
    }

    pub(crate) fn resume(&self) {
        self.trigger.resume();
        self.pause_file.write(None);
    }

    /// Logs a pause that the last process left, with the ways to end it.
    pub(crate) fn warn_if_paused(&self) {
        if let Some((path, _)) = self.pause_file.0.as_ref().zip(self.trigger.state().paused_since) {
            tracing::warn!(
                "Syncing is paused. Resume it on the status page, or delete {} and restart.",
                path.display()
            );
        }
    }
}
