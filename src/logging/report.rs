//! Writes the report of each run, as JSON Lines beside the log.

use std::fs::File;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::change_file::{Header, Mode, Writer};
use connector_core::{Event, Observer};
use uuid::Uuid;

use super::announced::Announced;
use super::files::{DatedFiles, REPORT, announced_beside};
use crate::adapters::Identity;
use crate::config::LogOptions;

/// Appends each run to the file of the day on which it began.
pub(crate) struct Report {
    /// None where the log goes to standard output only.
    files: Option<DatedFiles>,
    identity: Identity,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    writer: Option<Writer<File>>,
    announced: Option<Announced>,
    last: Option<ReportedRun>,
}

/// A run that has a report.
#[derive(Clone)]
pub(crate) struct ReportedRun {
    pub(crate) id: String,
    /// Failed items do not count, since the shop may have refused all of their changes.
    pub(crate) has_written: bool,
}

/// The start of a run's id, which is what an operator is shown and types.
pub(crate) fn short_id(id: &str) -> &str {
    id.get(..8).unwrap_or(id)
}

impl Report {
    pub(crate) fn new(log: &LogOptions, identity: &Identity) -> Self {
        Self { files: DatedFiles::of(log), identity: identity.clone(), state: Mutex::default() }
    }

    /// The latest run, unless its report could not be written.
    pub(crate) fn last_run(&self) -> Option<ReportedRun> {
        self.state().last.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, files: &DatedFiles, state: &mut State, event: &Event<'_>) -> io::Result<()> {
        if let Event::Started(summary) = event {
            let (Identity { channel, shop }, undoes) = (&self.identity, summary.undoes.clone());
            let mode = if undoes.is_some() { Mode::Undo } else { Mode::Sync };
            let mut header = Header::new(channel, shop, mode, summary.started);
            (header.undoes, header.approval) = (undoes, summary.is_approval);
            let (id, file) = (Uuid::new_v4().to_string(), files.append(summary.started, REPORT)?);
            state.writer = Some(Writer::begin(file, id.clone(), &header)?);
            let path = announced_beside(&files.report(summary.started), &id);
            state.announced = path.map(|path| Announced::new(path, id.clone(), header));
            state.last = Some(ReportedRun { id, has_written: false });
        }
        let (Some(writer), Some(run)) = (&mut state.writer, &mut state.last) else { return Ok(()) };
        writer.write(event)?;
        match event {
            Event::Writing(item) => {
                if let Some(Err(error)) = state.announced.as_mut().map(|own| own.add(item)) {
                    state.announced = None;
                    tracing::warn!(
                        "Cannot keep this run's writes in {}: {error}. If it is cut short, an undo \
                         will miss some.",
                        files.folder.display()
                    );
                }
            }
            Event::Item(item) if item.has_written() => {
                run.has_written |= !item.has_failed_whole();
                state.announced.iter_mut().for_each(|own| own.settle(item));
            }
            Event::Finished(summary) => {
                state.writer = None;
                let announced = state.announced.take();
                run.has_written |= announced.is_some_and(|own| own.close(summary.ran_to_the_end()));
                if run.has_written {
                    tracing::info!("The report has this run under the id {}.", short_id(&run.id));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Observer for Report {
    fn observe(&self, event: &Event<'_>) {
        let Some(files) = &self.files else { return };
        let mut state = self.state();
        if let Err(error) = self.write(files, &mut state, event) {
            (state.writer, state.announced, state.last) = (None, None, None);
            tracing::warn!(
                "Cannot write this run's report in {}: {error}.",
                files.folder.display()
            );
        }
    }
}
