//! Tries the folders that a run writes to besides the log's. A shop's adapter tries its own.

use std::io::{self, Write};
use std::path::Path;

use connector_core::Checklist;

const TEMPORARY: &str = "Temporary folder";
const LOCK: &str = "Lock folder";

/// A run starts without them, so a failure is a warning.
pub(super) fn check(temporary: &Path, for_locks: &[impl AsRef<Path>], list: &mut Checklist) {
    list.begin("This machine");
    match try_writing(temporary) {
        Ok(()) => list.pass(TEMPORARY, format!("{} can be written.", temporary.display())),
        Err(error) => list.warn(
            TEMPORARY,
            format!(
                "Cannot write in {}: {}. Large plans and bulk runs would fail. Make room there, or \
                 name another folder in TMPDIR (on Windows, TMP).",
                temporary.display(),
                error.kind()
            ),
        ),
    }
    let for_locks = || for_locks.iter().map(AsRef::as_ref);
    match for_locks().find(|folder| tempfile::tempfile_in(folder).is_ok()) {
        Some(folder) => list.pass(LOCK, format!("{} can be written.", folder.display())),
        None => list.warn(
            LOCK,
            format!(
                "Cannot write in {}, so a second process on this channel would go unnoticed. Give \
                 this account the right to write there.",
                Vec::from_iter(for_locks().map(Path::to_string_lossy)).join(" or ")
            ),
        ),
    }
}

/// The trial file has no name, so it leaves no trace.
fn try_writing(folder: &Path) -> io::Result<()> {
    tempfile::tempfile_in(folder)?.write_all(b"\n")
}

#[cfg(test)]
mod tests {
    use connector_core::CheckStatus::{Passed, Warning};

    use super::*;

    #[test]
    fn one_folder_for_the_lock_is_enough_and_nothing_is_left_in_it() {
        let folder = tempfile::tempdir().unwrap();
        let (good, bad) = (folder.path(), &*folder.path().join("missing"));
        let statuses = |temporary, for_locks: &[&Path]| {
            let mut list = Checklist::default();
            check(temporary, for_locks, &mut list);
            Vec::from_iter(list.checks().iter().map(|check| check.status))
        };
        assert_eq!(statuses(bad, &[bad, good]), [Warning, Passed]);
        assert_eq!(statuses(good, &[bad]), [Passed, Warning]);
        assert_eq!(good.read_dir().unwrap().count(), 0);
    }
}
