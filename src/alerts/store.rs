//! What was announced and what is undelivered, in a file beside the log. With it, a new process
//! neither repeats an alert nor forgets to announce its end.

use std::collections::VecDeque;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::alert::Alert;
use super::episodes::Episodes;
use crate::config::LogOptions;
use crate::logging::state_file;
use crate::monitor::FailingItem;
use crate::output::destination::Destination;

const VERSION: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct State {
    version: u32,
    pub(super) episodes: Episodes,
    pub(super) failing: Vec<FailingItem>,
    /// The oldest first.
    pub(super) waiting: VecDeque<Alert>,
}

pub(super) struct Store {
    /// `None` where the operator wants no files.
    path: Option<PathBuf>,
    state: State,
    has_warned: bool,
}

impl Store {
    /// A file that cannot be used counts as none, since a repeated alert is better than no alert.
    pub(super) fn open(log: &LogOptions) -> Self {
        let path = state_file(log, "alerts.json");
        let state = path.as_deref().and_then(|path| {
            let failure = |error: &io::Error| {
                if error.kind() != ErrorKind::NotFound {
                    let path = path.display();
                    tracing::warn!("Cannot use {path}: {error}. An alert may be repeated.");
                }
            };
            read(path).inspect_err(failure).ok()
        });
        let state = State { version: VERSION, ..state.unwrap_or_default() };
        Self { path, state, has_warned: false }
    }

    pub(super) fn is_on_disk(&self) -> bool {
        self.path.is_some()
    }

    pub(super) fn state(&self) -> &State {
        &self.state
    }

    pub(super) fn update(&mut self, change: impl FnOnce(&mut State)) {
        change(&mut self.state);
        let Some(path) = &self.path else { return };
        let error = write(path, &self.state).err();
        if let Some(error) = error.as_ref().filter(|_| !self.has_warned) {
            let path = path.display();
            tracing::warn!("Cannot write {path}: {error}. The next start may repeat an alert.");
        }
        self.has_warned = error.is_some();
    }
}

fn read(path: &Path) -> io::Result<State> {
    let state: State = serde_json::from_slice(&fs::read(path)?)?;
    match state.version {
        VERSION => Ok(state),
        other => Err(io::Error::other(format!("it has the format version {other}"))),
    }
}

fn write(path: &Path, state: &State) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut file = Destination::open(Some(path))?;
    io::Write::write_all(&mut file, &serde_json::to_vec(state)?)?;
    file.finish()
}
