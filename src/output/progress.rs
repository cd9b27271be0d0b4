//! The progress bar, which is drawn only on a terminal.

use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use connector_core::{Event, Observer};
use indicatif::{ProgressBar, ProgressStyle};

/// Shown until the amount of work is known.
const WAITING: &str = "{spinner} {elapsed:>4} {wide_msg}";
const COUNTING: &str = "{spinner} {elapsed:>4} {wide_bar}\n{wide_msg}";

/// Owns standard error while a run lasts.
#[derive(Default)]
pub(crate) struct Progress {
    bar: Mutex<Option<ProgressBar>>,
}

impl Progress {
    /// Writes a line to standard error, above the bar.
    pub(crate) fn write_above(&self, line: &str) {
        // There is nowhere left to report a failure of standard error.
        let _ = self.above(|| std::io::stderr().write_all(line.as_bytes()));
    }

    /// Takes the bar off the terminal while `write` runs.
    pub(crate) fn above<T>(&self, write: impl FnOnce() -> T) -> T {
        match &*self.bar() {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

fn new_bar() -> Option<ProgressBar> {
    let bar = ProgressBar::no_length().with_style(style(WAITING));
    if bar.is_hidden() {
        return None;
    }
    bar.enable_steady_tick(Duration::from_millis(200));
    Some(bar)
}

impl Observer for Progress {
    fn observe(&self, event: &Event<'_>) {
        let mut slot = self.bar();
        match (event, &*slot) {
            (Event::Started(_), _) => *slot = new_bar(),
            (Event::Progress(progress), Some(bar)) => {
                if let Some(percent) = progress.percent {
                    if bar.length().is_none() {
                        bar.set_length(100);
                        bar.set_style(style(COUNTING));
                    }
                    bar.set_position(percent.into());
                }
                bar.set_message(progress.to_string());
            }
            (Event::Finished(_), Some(bar)) => {
                bar.finish_and_clear();
                *slot = None;
            }
            _ => {}
        }
    }
}
