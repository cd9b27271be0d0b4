//! Why a service last failed, in a file whose place does not depend on the channel file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::ServiceName;
use crate::output::escape;

/// Holds only the latest failure, so that a service that is restarted for months fills no disk.
pub(super) struct FailureNote(PathBuf);

impl FailureNote {
    pub(super) fn new(folder: &Path, name: &ServiceName) -> Self {
        Self(folder.join(format!("{name}.failure.txt")))
    }

    pub(super) fn write(&self, message: &str) -> io::Result<()> {
        self.0.parent().map_or(Ok(()), fs::create_dir_all)?;
        // Other users can write in the folder, so a file or link that is there is never opened.
        self.clear();
        let line = format!("{:.0} {}\r\n", Timestamp::now(), escape(message));
        File::create_new(&self.0)?.write_all(line.as_bytes())
    }

    pub(super) fn read(&self) -> Option<String> {
        fs::read_to_string(&self.0).ok().map(|text| text.trim_end().to_owned())
    }

    pub(super) fn clear(&self) {
        // A note that cannot be removed does little harm, since it starts with its time.
        let _ = fs::remove_file(&self.0);
    }
}
