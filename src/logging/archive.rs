//! Reads a channel's reports back, a line at a time.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufReader, ErrorKind};
use std::path::{Path, PathBuf};

use connector_core::change_file::{self, Entry, FileError, Header, Line};
use connector_core::{ItemReport, Outcome, Stop};

use super::announced;
use super::files::{DatedFiles, REPORT, announced_beside};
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
    /// How many of those failed, so that the shop may have none of their changes.
    written_and_failed: usize,
    has_failures: bool,
    /// False if it was stopped or killed, or is still going on.
    pub(crate) ran_to_the_end: bool,
    /// False if it was killed, or is still going on.
    pub(crate) has_ended: bool,
    /// Why it did not do everything.
    pub(crate) stopped: Option<Stop>,
    has_items: bool,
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

    /// The run with exactly this id.
    pub(crate) fn find(&self, id: &str) -> Result<Option<ArchivedRun>, Failure> {
        self.runs().find(|run| run.as_ref().map_or(true, |run| run.id == id)).transpose()
    }

    /// The days that have a report, the newest first.
    pub(crate) fn days(&self) -> impl Iterator<Item = Day<'_>> {
        self.files.iter().rev().map(|file| Day(file))
    }

    /// Calls `visit` with every item and its run, the oldest first.
    pub(crate) fn for_each_item(
        &self,
        mut visit: impl FnMut(&ArchivedRun, ItemReport),
    ) -> Result<(), Failure> {
        self.files.iter().try_for_each(|file| scan(file, &mut visit).map(drop))
    }
}

/// The report of one day's runs.
pub(crate) struct Day<'a>(&'a Path);

impl Day<'_> {
    /// Calls `visit` with every item and its run, and gives the runs. Both come the oldest first.
    pub(crate) fn scan(
        &self,
        visit: impl FnMut(&ArchivedRun, ItemReport),
    ) -> Result<Vec<ArchivedRun>, Failure> {
        scan(self.0, visit)
    }
}

impl ArchivedRun {
    fn new(id: String, header: Header, file: &Path) -> Self {
        Self {
            id,
            header,
            file: file.to_owned(),
            written: 0,
            written_and_failed: 0,
            has_failures: false,
            ran_to_the_end: false,
            has_ended: false,
            stopped: None,
            has_items: false,
            damaged_lines: 0,
        }
    }

    /// Whether it has changes to an item that did not fail whole.
    pub(crate) fn has_written(&self) -> bool {
        self.written > self.written_and_failed
    }

    /// Whether its configuration stopped it before it came to any item.
    pub(crate) fn has_not_begun(&self) -> bool {
        !self.has_items && matches!(self.stopped, Some(Stop::Configuration(_)))
    }

    /// Whether it ran to its end without failures.
    pub(crate) fn is_complete(&self) -> bool {
        self.ran_to_the_end && !self.has_failures
    }

    /// Its items, read as they are asked for: those of the report, then those that it only
    /// announced. Damaged lines are passed over.
    pub(crate) fn items(
        &self,
    ) -> Result<impl Iterator<Item = Result<ItemReport, Failure>> + Send, Failure> {
        Ok(self.reported()?.chain(self.unreported()?.into_iter().flatten()))
    }

    fn count(&mut self, item: &ItemReport) {
        let has_failed = item.has_failed_whole();
        self.written += usize::from(item.has_written());
        self.written_and_failed += usize::from(item.has_written() && has_failed);
        self.has_failures |= has_failed;
        self.has_items = true;
    }

    /// The items that it announced, and whose changes the report lacks.
    fn unreported(
        &self,
    ) -> Result<Option<impl Iterator<Item = Result<ItemReport, Failure>> + use<>>, Failure> {
        let path = announced_beside(&self.file, &self.id).filter(|_| !self.ran_to_the_end);
        let Some(path) = path else { return Ok(None) };
        let file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            file => file,
        };
        let mut reported = HashSet::new();
        for item in self.reported()? {
            reported.extend(Some(&item?).filter(|own| own.has_written()).map(announced::digest));
        }
        let failure = move |error| unusable(&path, &FileError::Io(error));
        let items = file.and_then(|file| announced::read(file, &reported)).map_err(&failure)?;
        Ok(Some(items.map(move |item| item.map_err(&failure))))
    }

    fn reported(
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

/// Whether a run only repeats the last one. An item that is held or fails stays due, so each run
/// reports the same of it.
pub(crate) fn is_repeated(earlier: &ItemReport, later: &ItemReport) -> bool {
    matches!(later.outcome, Outcome::Held | Outcome::Failed) && earlier == later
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
            visit_unreported(runs.last_mut(), &mut visit)?;
            runs.push(ArchivedRun::new(id, header, file));
        } else if let Some(run) = runs.iter_mut().rfind(|run| run.id == id) {
            match entry {
                Entry::Item(item) => {
                    run.count(&item);
                    visit(run, item);
                }
                Entry::Summary { stopped, .. } => {
                    run.has_ended = true;
                    run.ran_to_the_end = stopped.as_ref().is_none_or(Stop::is_hold);
                    run.stopped = stopped;
                }
                _ => {}
            }
        }
    }
    visit_unreported(runs.last_mut(), &mut visit)?;
    Ok(runs)
}

fn visit_unreported(
    run: Option<&mut ArchivedRun>,
    visit: &mut impl FnMut(&ArchivedRun, ItemReport),
) -> Result<(), Failure> {
    let Some(run) = run else { return Ok(()) };
    for item in run.unreported()?.into_iter().flatten() {
        let item = item?;
        run.count(&item);
        visit(run, item);
    }
    Ok(())
}

fn lines(file: &Path) -> Result<impl Iterator<Item = Result<Line, FileError>> + use<>, Failure> {
    let opened = File::open(file).map_err(|error| unusable(file, &error.into()))?;
    Ok(change_file::read(BufReader::new(opened)))
}

fn unusable(file: &Path, error: &FileError) -> Failure {
    Failure::Configuration(format!("The report {} cannot be used. {error}", file.display()))
}
