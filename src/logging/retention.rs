//! Deletes the logs and reports that are older than `retention_days`.
//!
//! The appender's own pruning would not do: it counts files instead of days, knows nothing of the
//! reports, and takes the logs of `shop2` for those of `shop`.

use std::num::NonZeroU16;
use std::time::Duration;
use std::{fs, io};

use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};

use super::files::{DatedFiles, day_of};

/// The clock is polled, because a sleep until midnight would overrun on a suspended machine.
const POLL_INTERVAL: Duration = Duration::from_secs(60);

/// Deletes the files that are more than `days` old, now and on each new day.
pub(super) fn start(files: DatedFiles, days: NonZeroU16) {
    let mut retention = Retention { files, days, done_on: None };
    retention.enforce(Timestamp::now());
    let daily = move || {
        loop {
            std::thread::sleep(POLL_INTERVAL);
            retention.enforce(Timestamp::now());
        }
    };
    if let Err(error) = std::thread::Builder::new().name("retention".into()).spawn(daily) {
        tracing::warn!("Old logs will not be deleted until the next start: {error}.");
    }
}

struct Retention {
    files: DatedFiles,
    days: NonZeroU16,
    done_on: Option<Date>,
}

impl Retention {
    /// Does nothing if it has run on that day already.
    fn enforce(&mut self, now: Timestamp) {
        let today = day_of(now);
        if self.done_on.replace(today) == Some(today) {
            return;
        }
        let first_kept = today.saturating_sub(i32::from(self.days.get()).days());
        if let Err(error) = self.delete_before(first_kept)
            && error.kind() != io::ErrorKind::NotFound
        {
            let folder = self.files.folder.display();
            tracing::warn!("Cannot look for old logs in {folder}: {error}.");
        }
    }

    fn delete_before(&self, first_kept: Date) -> io::Result<()> {
        for entry in fs::read_dir(&self.files.folder)? {
            let entry = entry?;
            let day = entry.file_name().to_str().and_then(|name| self.files.day_in(name));
            if day.is_some_and(|day| day < first_kept) && entry.file_type()?.is_file() {
                let path = entry.path();
                match fs::remove_file(&path) {
                    Ok(()) => tracing::info!("Deleted {}: past retention_days.", path.display()),
                    Err(error) => tracing::warn!("Cannot delete {}: {error}.", path.display()),
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(folder: &tempfile::TempDir) -> DatedFiles {
        DatedFiles { folder: folder.path().into(), prefix: "shop".into() }
    }

    fn at(time: &str) -> Timestamp {
        time.parse().unwrap()
    }

    #[test]
    fn only_this_channels_old_files_are_deleted_and_again_each_day() {
        let folder = tempfile::tempdir().unwrap();
        let exists = |name: &&str| folder.path().join(name).exists();
        let old = ["shop.2026-03-02.log", "shop.2020-01-01.jsonl"];
        let last_day = ["shop.2026-03-03.log", "shop.2026-03-03.jsonl"];
        let kept = [
            "shop.2026-03-04.log",
            "shop.2099-01-01.log",
            "shop.eu.2020-01-01.log",
            "shop2.2020-01-01.log",
            "myshop.2020-01-01.log",
            "shop.2020-01-01.2020-01-02.log",
            "shop.2020-01-01.log.gz",
            "shop.2020-01-01.txt",
            "shop.20200101.log",
            "shop.2020-13-01.log",
            "shop.log",
        ];
        for name in old.iter().chain(&last_day).chain(&kept) {
            fs::write(folder.path().join(name), "").unwrap();
        }
        fs::create_dir(folder.path().join("shop.2020-02-02.log")).unwrap();
        let days = NonZeroU16::new(7).unwrap();
        let mut retention = Retention { files: files(&folder), days, done_on: None };
        retention.enforce(at("2026-03-10T23:59:59Z"));
        assert!(!old.iter().any(exists) && last_day.iter().all(exists));
        retention.enforce(at("2026-03-11T00:00:00Z"));
        assert!(!last_day.iter().any(exists));
        assert!(kept.iter().all(exists) && exists(&"shop.2020-02-02.log"));
    }
}
