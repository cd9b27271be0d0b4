//! Where the log's lines go. A sink that cannot be written never stops the sync.

use std::io::{self, Write as _};
use std::sync::Arc;

use super::daily::DailyLog;
use super::files::DatedFiles;
use super::line::Line;
use crate::config::LogFormat;
use crate::output::progress::Progress;

type WriteLine = dyn FnMut(&str) -> io::Result<()> + Send;

pub(super) struct Sink {
    /// Continues "Cannot write the log …".
    place: String,
    write: Box<WriteLine>,
    /// The lines that it has missed since it last worked.
    lost: u64,
}

impl Sink {
    fn new(
        place: impl Into<String>,
        write: impl FnMut(&str) -> io::Result<()> + Send + 'static,
    ) -> Self {
        Self { place: place.into(), write: Box::new(write), lost: 0 }
    }

    /// This sink never reports a failure, because a service has no standard error.
    pub(super) fn stderr(progress: Arc<Progress>) -> Self {
        Self::new("to standard error", move |text| {
            progress.write_above(text);
            Ok(())
        })
    }

    pub(super) fn stdout(progress: Arc<Progress>) -> Self {
        Self::new("to standard output", move |text| {
            progress.above(|| io::stdout().write_all(text.as_bytes()))
        })
    }

    pub(super) fn file(files: DatedFiles) -> Self {
        let place = format!("in {}", files.folder.display());
        let mut log = DailyLog::new(files);
        Self::new(place, move |text| log.write(text))
    }
}

pub(super) struct Log {
    pub(super) format: LogFormat,
    pub(super) sinks: Vec<Sink>,
}

impl Log {
    /// Tries every sink for every line. A sink's failure is logged once when it begins, and once
    /// when it ends.
    pub(super) fn write(&mut self, line: &Line) {
        let warning = |message| Line::warning(line.time, message).render(self.format);
        let (text, mut warnings) = (line.render(self.format), String::new());
        for Sink { place, write, lost } in &mut self.sinks {
            let result = write(&text);
            match (&result, *lost) {
                (Ok(()), 0) | (Err(_), 1..) => {}
                (Ok(()), lost) => warnings.push_str(&warning(format!(
                    "The log {place} works again. Lines missing from it: {lost}."
                ))),
                (Err(error), 0) => warnings.push_str(&warning(format!(
                    "Cannot write the log {place}: {error}. The sync goes on. Make room, or change \
                     folder or output under [log]."
                ))),
            }
            *lost = if result.is_ok() { 0 } else { *lost + 1 };
        }
        if !warnings.is_empty() {
            self.warn(&warnings);
        }
    }

    /// Writes to the sinks that work, or else to standard error.
    fn warn(&mut self, warnings: &str) {
        let working = self.sinks.iter_mut().filter(|sink| sink.lost == 0);
        if working.filter_map(|sink| (sink.write)(warnings).ok()).count() == 0 {
            let _ = io::stderr().write_all(warnings.as_bytes());
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::logging::daily::tests::todays_file;

    #[test]
    fn a_full_disk_is_told_once_and_the_log_resumes() {
        let folder = tempfile::tempdir().unwrap();
        let (files, today) = todays_file(folder.path());
        let (sender, shown) = std::sync::mpsc::channel();
        let terminal =
            Sink::new("", move |text| sender.send(text[31..].to_owned()).map_err(io::Error::other));
        let mut log = Log { format: LogFormat::Text, sinks: vec![terminal, Sink::file(files)] };
        let mut write = |time: &str, message: &str| {
            log.write(&Line::warning(time.parse().unwrap(), message.into()));
        };
        std::os::unix::fs::symlink("/dev/full", &today).unwrap();
        write("2026-03-11T00:00:00Z", "b");
        write("2026-03-11T00:00:01Z", "c");
        std::fs::remove_file(&today).unwrap();
        write("2026-03-11T00:00:02Z", "d");

        let shown: Vec<_> = shown.try_iter().collect();
        let [b, full, c, d, again] = &shown[..] else { panic!("{shown:?}") };
        assert_eq!([b, c, d], ["b\n", "c\n", "d\n"]);
        assert!(full.contains("No space left"), "{full}");
        assert!(again.ends_with("works again. Lines missing from it: 2.\n"), "{again}");
        let start = "2026-03-11T00:00:02.000Z WARN  ";
        assert_eq!(std::fs::read_to_string(today).unwrap(), format!("{start}d\n{start}{again}"));
    }
}
