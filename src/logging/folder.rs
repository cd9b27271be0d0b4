//! Whether a run could write its log and its report.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use connector_core::Checklist;
use jiff::Timestamp;

use super::files::{DatedFiles, LOG, REPORT, day_of};
use crate::config::LogOptions;

const TOPIC: &str = "Log folder";

/// Adds a section about the log folder to `list`, and leaves nothing behind. Trouble is a warning,
/// because a run goes on without its log.
pub(crate) fn check_folder(options: &LogOptions, list: &mut Checklist) {
    list.begin("Log");
    let Some(files) = DatedFiles::of(options) else {
        let message = "None is used, since log.output is \"stdout\". Runs cannot be undone.";
        return list.pass(TOPIC, message);
    };
    match try_writing(&files) {
        Ok(()) => list.pass(TOPIC, format!("{} can be written.", files.folder.display())),
        Err((path, error)) => list.warn(
            TOPIC,
            format!(
                "Cannot write to {}: {error}. Runs would leave no log and no report, so they could \
                 not be undone. Give this account the right to write there, or change log.folder.",
                path.display()
            ),
        ),
    }
}

fn try_writing(files: &DatedFiles) -> Result<(), (PathBuf, io::Error)> {
    // A run creates a missing folder, so the nearest one that exists must allow that.
    let existing = files.folder.ancestors().find(|own| own.symlink_metadata().is_ok());
    tempfile::tempfile_in(existing.unwrap_or(Path::new(".")))
        .and_then(|mut file| file.write_all(b"\n"))
        .map_err(|error| (files.folder.clone(), error))?;
    // Today's files may belong to another account, after a run by hand.
    for extension in [LOG, REPORT] {
        let path = files.folder.join(files.name(day_of(Timestamp::now()), extension));
        match File::options().append(true).open(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err((path, error)),
            _ => {}
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_tried_without_being_made() {
        let root = tempfile::tempdir().unwrap();
        let files = |path| DatedFiles { folder: root.path().join(path), prefix: "shop".into() };
        assert!(try_writing(&files("not/yet")).is_ok());
        assert_eq!(root.path().read_dir().unwrap().count(), 0);

        std::fs::write(root.path().join("file"), "").unwrap();
        assert!(try_writing(&files("file/logs")).is_err());

        let report = files("logs").report(Timestamp::now());
        std::fs::create_dir_all(&report).unwrap();
        assert_eq!(try_writing(&files("logs")).unwrap_err().0, report);
    }
}
