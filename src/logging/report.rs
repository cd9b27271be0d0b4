//! The report of each run, as JSON Lines beside the log.

use std::fs::File;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

use connector_core::{Event, Observer, Outcome, Summary};
use serde_json::{Value, json};
use uuid::Uuid;

use super::files::{DatedFiles, REPORT};
use crate::config::LogOptions;
use crate::output;

/// Appends each run to the file of the day on which it began.
pub(crate) struct Report {
    /// None where the log goes to standard output only.
    files: Option<DatedFiles>,
    channel: String,
    run: Mutex<Option<RunWriter>>,
}

struct RunWriter {
    id: Uuid,
    file: File,
}

impl RunWriter {
    fn write(&mut self, kind: &str, fields: Value) -> io::Result<()> {
        let mut line = json!({ "type": kind, "run": self.id.to_string() });
        if let (Some(line), Value::Object(fields)) = (line.as_object_mut(), fields) {
            line.extend(fields);
        }
        self.file.write_all(output::json::line(&line).as_bytes())
    }
}

impl Report {
    pub(crate) fn new(log: &LogOptions, channel: &str) -> Self {
        Self { files: DatedFiles::of(log), channel: channel.into(), run: Mutex::default() }
    }

    fn begin(&self, files: &DatedFiles, summary: &Summary) -> io::Result<RunWriter> {
        let mut run =
            RunWriter { id: Uuid::new_v4(), file: files.append(summary.started, REPORT)? };
        let header = json!({
            "version": 1,
            "shelfsync": env!("CARGO_PKG_VERSION"),
            "channel": self.channel,
            "started": summary.started,
        });
        run.write("header", header).map(|()| run)
    }

    fn write_event(
        &self,
        files: &DatedFiles,
        slot: &mut Option<RunWriter>,
        event: &Event<'_>,
    ) -> io::Result<()> {
        match (event, slot.as_mut()) {
            (Event::Started(summary), _) => *slot = Some(self.begin(files, summary)?),
            (Event::Item(item), Some(run))
                if !matches!(item.outcome, Outcome::Skipped | Outcome::Unchanged) =>
            {
                run.write("item", json!(item))?;
            }
            (Event::Finished(summary), Some(run)) => {
                run.write("summary", json!(summary))?;
                *slot = None;
            }
            _ => {}
        }
        Ok(())
    }
}

impl Observer for Report {
    fn observe(&self, event: &Event<'_>) {
        let Some(files) = &self.files else { return };
        let mut slot = self.run.lock().unwrap_or_else(PoisonError::into_inner);
        if let Err(error) = self.write_event(files, &mut slot, event) {
            *slot = None;
            tracing::warn!(
                "Cannot write this run's report in {}: {error}.",
                files.folder.display()
            );
        }
    }
}
