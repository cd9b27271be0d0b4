//! What was announced and what is undelivered, in a file beside the log. With it, a new process
//! neither repeats an alert nor forgets to announce its end.
//!
//! A single `sync` frees the channel before it delivers, so the file has a lock of its own. Without
//! the channel's lock, a process changes nothing in it but the waiting alerts.

use std::collections::VecDeque;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::alert::Alert;
use super::episodes::Episodes;
use crate::config::LogOptions;
use crate::logging::state_file;
use crate::monitor::{FailingItem, HeldList};
use crate::output::destination::Destination;

/// Version 1 lacks `held`.
const VERSION: u32 = 2;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct State {
    version: u32,
    pub(super) episodes: Episodes,
    pub(super) failing: Vec<FailingItem>,
    #[serde(default)]
    pub(super) held: HeldList,
    /// The oldest first.
    pub(super) waiting: VecDeque<Alert>,
}

/// Its methods block.
pub(super) struct StateFile {
    path: PathBuf,
    lock: Option<File>,
    has_warned: bool,
}

impl StateFile {
    /// `None` where the operator wants no files.
    pub(super) fn new(log: &LogOptions) -> Option<Self> {
        Some(Self { path: state_file(log, "alerts.json")?, lock: None, has_warned: false })
    }

    /// A file that cannot be used counts as none, since a repeated alert is better than no alert.
    pub(super) fn read(&mut self) -> State {
        let state = read(&self.path).inspect_err(|error| {
            if error.kind() != ErrorKind::NotFound && !std::mem::replace(&mut self.has_warned, true)
            {
                let path = self.path.display();
                tracing::warn!("Cannot use {path}: {error}. An alert may be repeated.");
            }
        });
        state.unwrap_or_default()
    }

    /// Whether no other process is delivering. If so, none can until this is dropped.
    pub(super) fn try_lock(&mut self) -> bool {
        let folder = self.path.parent().map_or(Ok(()), fs::create_dir_all);
        // Where no file can be made, the first write says so.
        let Ok(file) = folder.and_then(|()| File::create(self.path.with_extension("lock"))) else {
            return true;
        };
        let is_free = !matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        self.lock.replace(file);
        is_free
    }

    pub(super) fn write(&mut self, state: State) {
        let error = write(&self.path, &State { version: VERSION, ..state }).err();
        if let Some(error) = error.as_ref().filter(|_| !self.has_warned) {
            let path = self.path.display();
            tracing::warn!("Cannot write {path}: {error}. The next start may repeat an alert.");
        }
        self.has_warned = error.is_some();
    }
}

fn read(path: &Path) -> io::Result<State> {
    let state: State = serde_json::from_slice(&fs::read(path)?)?;
    match state.version {
        1..=VERSION => Ok(state),
        other => Err(io::Error::other(format!("it has the format version {other}"))),
    }
}

fn write(path: &Path, state: &State) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut file = Destination::open(Some(path))?;
    io::Write::write_all(&mut file, &serde_json::to_vec(state)?)?;
    file.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_version_1_is_read() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let held = r#"{"ended":null,"calm_since":null,"required_calm":"PT0S"}"#;
        let text =
            format!(r#"{{"version":1,"episodes":{{"held":{held}}},"failing":[],"waiting":[]}}"#);
        fs::write(&file, text).unwrap();
        assert_ne!(read(file.path()).unwrap().episodes, Episodes::default());
    }
}
