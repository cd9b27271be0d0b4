//! Reads a channel's reports back, a line at a time.

use std::fs::File;
use std::io::{BufReader, ErrorKind};
use std::path::{Path, PathBuf};

use connector_core::ItemReport;
use connector_core::change_file::{self, Entry, FileError, Header, Line};

use super::files::{DatedFiles, REPORT};
use crate::config::LogOptions;
use crate::exit::Failure;

/// The report files of one channel file.
pub(crate) struct Archive {
    pub(crate) folder: PathBuf,
    /// The oldest first. There is at least one.
    files: Vec<PathBuf>,
}

/// A run, as far as its report goes.
pub(crate) struct ArchivedRun {
    pub(crate) id: String,
    pub(crate) header: Header,
    pub(crate) file: PathBuf,
    /// How many items it may have written.
    pub(crate) written: usize,
    /// False if it was killed, or is still going on.
    pub(crate) has_ended: bool,
    /// How many of its lines are cut off or otherwise unreadable.
    pub(crate) damaged_lines: usize,
}

impl Archive {
    /// Fails if there are no reports, and says why that may be.
    pub(crate) fn open(log: &LogOptions) -> Result<Self, Failure> {
        // Reports from before `output` was changed would pass for the latest runs.
        let dated = DatedFiles::of(log).ok_or_else(|| {
            Failure::Configuration(
                "No reports are kept, because log.output is \"stdout\". Set it to \"both\" to keep \
                 them from now on."
                    .to_owned(),
            )
        })?;
        let (folder, prefix) = (dated.folder.display(), &dated.prefix);
        let why = match dated.list(REPORT) {
            Ok(files) if !files.is_empty() => return Ok(Self { folder: dated.folder, files }),
            Err(error) if error.kind() != ErrorKind::NotFound => {
                format!("Cannot look for reports in {folder}: {error}.")
            }
            _ => format!(
                "There are no reports named {prefix}.DATE.{REPORT} in {folder}. Use the channel \
                 file and the log.folder that the runs had. A run with log.output = \"stdout\" \
                 leaves none."
            ),
        };
        Err(Failure::Configuration(why))
    }

    /// The runs, the newest first. A file is read only when its turn comes.
    pub(crate) fn runs(&self) -> impl Iterator<Item = Result<ArchivedRun, Failure>> {
        self.files.iter().rev().flat_map(|file| match scan(file, |_, _| ()) {
            Ok(runs) => runs.into_iter().rev().map(Ok).collect(),
            Err(failure) => vec![Err(failure)],
        })
    }

    /// Shows `visit` every item with its run, the oldest first.
    pub(crate) fn for_each_item(
        &self,
        mut visit: impl FnMut(&ArchivedRun, ItemReport),
    ) -> Result<(), Failure> {
        self.files.iter().try_for_each(|file| scan(file, &mut visit).map(drop))
    }
}

impl ArchivedRun {
    /// Its items, read as they are asked for. Damaged lines are passed over.
    pub(crate) fn items(
        &self,
    ) -> Result<impl Iterator<Item = Result<ItemReport, Failure>> + Send, Failure> {
        Ok(lines(&self.file)?.filter_map(|line| match line {
            Ok(Line { run, entry: Entry::Item(item), .. }) if run == self.id => Some(Ok(item)),
            Ok(_) | Err(FileError::Damaged { .. }) => None,
            Err(error) => Some(Err(unusable(&self.file, &error))),
        }))
    }

    /// The failure for a report that is another channel's or shop's, for example.
    pub(crate) fn unusable(&self, error: &FileError) -> Failure {
        unusable(&self.file, error)
    }
}

/// The runs of one file, the oldest first.
fn scan(
    file: &Path,
    mut visit: impl FnMut(&ArchivedRun, ItemReport),
) -> Result<Vec<ArchivedRun>, Failure> {
    let mut runs = Vec::<ArchivedRun>::new();
    for line in lines(file)? {
        let Line { run: id, entry, .. } = match line {
            Ok(line) => line,
            Err(FileError::Damaged { .. }) => {
                let open = runs.last_mut().filter(|run| !run.has_ended);
                open.into_iter().for_each(|run| run.damaged_lines += 1);
                continue;
            }
            Err(error) => return Err(unusable(file, &error)),
        };
        if let Entry::Header(header) = entry {
            let file = file.to_owned();
            let (written, has_ended, damaged_lines) = (0, false, 0);
            runs.push(ArchivedRun { id, header, file, written, has_ended, damaged_lines });
        } else if let Some(run) = runs.iter_mut().rfind(|run| run.id == id) {
            match entry {
                Entry::Item(item) => {
                    run.written += usize::from(item.has_written());
                    visit(run, item);
                }
                _ => run.has_ended = true,
            }
        }
    }
    Ok(runs)
}

fn lines(file: &Path) -> Result<impl Iterator<Item = Result<Line, FileError>> + use<>, Failure> {
    let opened = File::open(file).map_err(|error| unusable(file, &error.into()))?;
    Ok(change_file::read(BufReader::new(opened)))
}

fn unusable(file: &Path, error: &FileError) -> Failure {
    Failure::Configuration(format!("The report {} cannot be used. {error}", file.display()))
}
