//! The record of each run, as JSON Lines beside the log.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use connector_core::{Event, Observer, Outcome, Summary};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::config::LogOptions;

/// Appends each run to the file of the day on which it began.
pub(crate) struct Report {
    folder: PathBuf,
    prefix: String,
    channel: String,
    run: Mutex<Option<Run>>,
}

struct Run {
    id: Uuid,
    file: File,
}

impl Run {
    fn write(&mut self, kind: &str, fields: Value) -> io::Result<()> {
        let mut line = json!({ "type": kind, "run": self.id.to_string() });
        if let (Some(line), Value::Object(fields)) = (line.as_object_mut(), fields) {
            line.extend(fields);
        }
        self.file.write_all(super::json::line(&line).as_bytes())
    }
}

impl Report {
    pub(crate) fn new(log: &LogOptions, channel: &str) -> Self {
        let (folder, prefix) = (log.folder.clone(), log.prefix.clone());
        Self { folder, prefix, channel: channel.into(), run: Mutex::default() }
    }

    fn begin(&self, summary: &Summary) -> io::Result<Run> {
        fs::create_dir_all(&self.folder)?;
        let name = format!("{}.{}.jsonl", self.prefix, summary.started.strftime("%F"));
        let mut file =
            File::options().read(true).append(true).create(true).open(self.folder.join(name))?;
        end_last_line(&mut file)?;
        let mut run = Run { id: Uuid::new_v4(), file };
        let header = json!({
            "version": 1,
            "shelfsync": env!("CARGO_PKG_VERSION"),
            "channel": self.channel,
            "started": summary.started,
        });
        run.write("header", header).map(|()| run)
    }

    fn record(&self, slot: &mut Option<Run>, event: &Event<'_>) -> io::Result<()> {
        match (event, slot.as_mut()) {
            (Event::Started(summary), _) => *slot = Some(self.begin(summary)?),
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

/// A line cut short by a crash or a full disk must not take the next header with it.
fn end_last_line(file: &mut File) -> io::Result<()> {
    let mut last = [b'\n'];
    if file.metadata()?.len() > 0 {
        file.seek(SeekFrom::End(-1))?;
        file.read_exact(&mut last)?;
    }
    if last == [b'\n'] { Ok(()) } else { file.write_all(b"\n") }
}

impl Observer for Report {
    fn observe(&self, event: &Event<'_>) {
        let mut slot = self.run.lock().unwrap_or_else(PoisonError::into_inner);
        if let Err(error) = self.record(&mut slot, event) {
            *slot = None;
            tracing::warn!("Cannot write this run's report in {}: {error}.", self.folder.display());
        }
    }
}
