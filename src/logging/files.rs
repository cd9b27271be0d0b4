//! The names of a channel's logs and reports, which are dated in UTC.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use uuid::Uuid;

use crate::config::{LogOptions, LogOutput};

pub(super) const LOG: &str = "log";
pub(super) const REPORT: &str = "jsonl";
const WRITING: &str = "writing";

/// The files `PREFIX.YYYY-MM-DD.EXTENSION` of one folder.
#[derive(Clone)]
pub(super) struct DatedFiles {
    pub(super) folder: PathBuf,
    pub(super) prefix: String,
}

impl DatedFiles {
    /// `None` where the operator wants no files.
    pub(super) fn of(options: &LogOptions) -> Option<Self> {
        (options.output != LogOutput::Stdout)
            .then(|| Self { folder: options.folder.clone(), prefix: options.prefix.clone() })
    }

    /// The files with this extension, the oldest first.
    pub(super) fn list(&self, extension: &str) -> io::Result<Vec<PathBuf>> {
        let mut days = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            let name = entry?.file_name();
            let name = name.to_str().filter(|name| name.ends_with(extension));
            days.extend(name.and_then(|name| self.day_in(name)));
        }
        days.sort_unstable();
        Ok(days.into_iter().map(|day| self.folder.join(self.name(day, extension))).collect())
    }

    /// The report of the runs that began on that time's day.
    pub(super) fn report(&self, time: Timestamp) -> PathBuf {
        self.folder.join(self.name(day_of(time), REPORT))
    }

    pub(super) fn name(&self, day: Date, extension: &str) -> String {
        format!("{}.{day}.{extension}", self.prefix)
    }

    /// Opens the file of that time's day, ready for a new line.
    pub(super) fn append(&self, time: Timestamp, extension: &str) -> io::Result<File> {
        fs::create_dir_all(&self.folder)?;
        let path = self.folder.join(self.name(day_of(time), extension));
        let mut file = File::options().read(true).append(true).create(true).open(path)?;
        end_last_line(&mut file).map(|()| file)
    }

    /// The day of a file whose name is exactly one that we write.
    pub(super) fn day_in(&self, name: &str) -> Option<Date> {
        let (day, ending) = name.strip_prefix(&self.prefix)?.strip_prefix('.')?.split_once('.')?;
        let is_ours = match ending.split_once('.') {
            Some((run, extension)) => extension == WRITING && Uuid::try_parse(run).is_ok(),
            None => [LOG, REPORT].contains(&ending),
        };
        day.parse().ok().filter(|day| is_ours && self.name(*day, ending) == name)
    }
}

/// `PREFIX.YYYY-MM-DD.RUN.writing`, beside the run's report. `None` for an id that is not ours.
pub(super) fn announced_beside(report: &Path, run: &str) -> Option<PathBuf> {
    Some(report.with_extension(format!("{}.{WRITING}", Uuid::try_parse(run).ok()?)))
}

pub(super) fn day_of(time: Timestamp) -> Date {
    Offset::UTC.to_datetime(time).date()
}

/// Ends a line that a crash or a full disk cut short, so that the next line can be read.
fn end_last_line(file: &mut File) -> io::Result<()> {
    let mut last = [b'\n'];
    if file.metadata()?.len() > 0 {
        file.seek(SeekFrom::End(-1))?;
        file.read_exact(&mut last)?;
    }
    if last == [b'\n'] { Ok(()) } else { file.write_all(b"\n") }
}
