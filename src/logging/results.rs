//! Writes what became of each item in the last run, as a workbook beside the log.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::{Event, Kind, Observer, Summary};

use super::files::DatedFiles;
use crate::config::LogOptions;
use crate::output::destination::Destination;
use crate::output::workbook::{self, Cell};

const COLUMNS: [(&str, u8); 5] =
    [("Row", 8), ("Kind", 10), ("Key", 36), ("Result", 12), ("Message", 120)];
/// How many names are tried. Windows does not let a file be replaced while Excel has it open.
const NAMES: usize = 9;

/// Replaces `PREFIX.results.xlsx` at the end of each run.
pub(crate) struct ResultsFile {
    files: DatedFiles,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    lines: Vec<Line>,
    written: Option<PathBuf>,
}

struct Line {
    row: Option<u32>,
    kind: Kind,
    name: String,
    outcome: String,
    message: String,
}

impl ResultsFile {
    /// `None` where the operator wants no files.
    pub(crate) fn new(log: &LogOptions) -> Option<Self> {
        Some(Self { files: DatedFiles::of(log)?, state: Mutex::default() })
    }

    /// The last run's file, unless it could not be written.
    pub(crate) fn last_written(&self) -> Option<PathBuf> {
        self.state().written.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn path(&self, number: usize) -> PathBuf {
        let suffix = if number == 1 { String::new() } else { format!("-{number}") };
        self.files.folder.join(format!("{}.results{suffix}.xlsx", self.files.prefix))
    }

    /// Writes under the first name that is free, and deletes older results under the later ones.
    fn save(&self, bytes: &[u8]) -> io::Result<PathBuf> {
        std::fs::create_dir_all(&self.files.folder)?;
        let (mut number, usual) = (1, self.path(1));
        if let Err(cause) = replace(&usual, bytes) {
            let free = (2..=NAMES).find(|own| replace(&self.path(*own), bytes).is_ok());
            let why = cause.to_string();
            number = free.ok_or(cause)?;
            tracing::warn!(
                "Cannot replace {}: {why}. Close it if it is open. This run's results are in {}.",
                usual.display(),
                self.path(number).display()
            );
        }
        (number + 1..=NAMES).for_each(|later| drop(std::fs::remove_file(self.path(later))));
        Ok(self.path(number))
    }
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut destination = Destination::open(Some(path))?;
    destination.write_all(bytes)?;
    destination.finish()
}

/// Why the run stopped, if it did, and then the products and the categories by their rows.
fn render(mut lines: Vec<Line>, summary: &Summary) -> io::Result<Vec<u8>> {
    lines.sort_by_key(|line| (line.kind != Kind::Product, line.row.is_none(), line.row));
    let stop = summary.stopped.as_ref().map(ToString::to_string);
    let stop = stop.iter().map(|why| ["", "run", "", "stopped", why].map(Cell::Text));
    let items = lines.iter().map(|Line { row, kind, name, outcome, message }| {
        let kind = if *kind == Kind::Product { "product" } else { "category" };
        let [kind, name, outcome, message] = [kind, name, outcome, message].map(Cell::Text);
        [row.map_or(Cell::Text(""), Cell::Number), kind, name, outcome, message]
    });
    workbook::write(COLUMNS, stop.chain(items))
}

impl Observer for ResultsFile {
    fn observe(&self, event: &Event<'_>) {
        let mut state = self.state();
        match event {
            Event::Started(_) => *state = State::default(),
            Event::Item(item) => state.lines.push(Line {
                row: item.row,
                kind: item.kind,
                name: item.name.clone(),
                outcome: item.outcome.to_string(),
                message: item.message().unwrap_or_default(),
            }),
            Event::Finished(summary) => {
                let bytes = render(std::mem::take(&mut state.lines), summary);
                match bytes.and_then(|bytes| self.save(&bytes)) {
                    Ok(path) => state.written = Some(path),
                    Err(error) => tracing::warn!(
                        "Cannot write this run's results in {}: {error}.",
                        self.files.folder.display()
                    ),
                }
            }
            _ => {}
        }
    }
}
