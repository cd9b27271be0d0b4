//! The daily log file, which `tracing-appender` rotates at midnight UTC.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use jiff::Timestamp;
use tracing_appender::rolling::{RollingFileAppender, Rotation};

use super::files::{DatedFiles, LOG};

/// Writes without a buffer or a thread, so that no way of exiting loses a line and the caller
/// sees every failure.
pub(super) struct DailyLog {
    files: DatedFiles,
    appender: Option<RollingFileAppender>,
}

impl DailyLog {
    pub(super) fn new(files: DatedFiles) -> Self {
        Self { files, appender: None }
    }

    /// A failure closes the file, so that deleting it frees its space. The next line reopens it.
    pub(super) fn write(&mut self, line: &str) -> io::Result<()> {
        let mut appender = self.appender.take().map_or_else(|| self.open(), Ok)?;
        // The appender reports a failed rotation with `eprintln!`, which panics if standard error
        // is closed or full.
        catch_unwind(AssertUnwindSafe(|| appender.write_all(line.as_bytes())))
            .unwrap_or_else(|_| Err(io::Error::other("the new day's file cannot be opened")))?;
        self.appender = Some(appender);
        Ok(())
    }

    fn open(&self) -> io::Result<RollingFileAppender> {
        // The appender would continue a line that was cut short, so end that line first.
        self.files.append(Timestamp::now(), LOG)?;
        RollingFileAppender::builder()
            .rotation(Rotation::DAILY)
            .filename_prefix(&self.files.prefix)
            .filename_suffix(LOG)
            .build(&self.files.folder)
            .map_err(io::Error::other)
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::fs;
    use std::path::{Path, PathBuf};
    use std::time::Duration;

    use super::*;
    use crate::logging::files::day_of;

    /// The appender reads the real clock, so this waits for a midnight that is close to pass.
    pub(crate) fn todays_file(folder: &Path) -> (DatedFiles, PathBuf) {
        let margin = Duration::from_secs(5);
        if day_of(Timestamp::now()) != day_of(Timestamp::now() + margin) {
            std::thread::sleep(margin);
        }
        let path = folder.join(format!("shop.eu.{}.log", day_of(Timestamp::now())));
        (DatedFiles { folder: folder.into(), prefix: "shop.eu".into() }, path)
    }

    #[test]
    fn a_file_that_cannot_be_opened_is_tried_again() {
        let folder = tempfile::tempdir().unwrap();
        let (files, today) = todays_file(folder.path());
        let mut log = DailyLog::new(files);
        fs::create_dir(&today).unwrap();
        assert!(log.write("b\n").is_err());
        fs::remove_dir(&today).unwrap();
        fs::write(&today, "cut sho").unwrap();
        log.write("c\n").unwrap();
        assert_eq!(fs::read_to_string(today).unwrap(), "cut sho\nc\n");
    }
}
