//! The undo that the page asks for: first its preview, and then the reversal. Both are made between
//! the manager's runs, and go on if the browser leaves.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::{Engine, Summary};

use super::journal::Listing;
use super::state::{INTERNAL_ERROR, ServerState};
use crate::exit::Failure;
use crate::logging::{Archive, Report, short_id};
use crate::undo::choice::{self, Choice};
use crate::undo::reverse;

/// Keeps the latest undo only.
pub(super) struct Undoer {
    unobserved: Engine,
    observed: Engine,
    report: Arc<Report>,
    latest: Mutex<Option<Undo>>,
}

#[derive(Clone)]
pub(super) struct Undo {
    /// The id of the run that it reverses.
    pub(super) run: String,
    pub(super) is_preview: bool,
    /// `None` while it waits for its turn or is being made.
    pub(super) result: Option<Result<Arc<Reversed>, String>>,
}

/// What an undo did, or would do.
pub(super) struct Reversed {
    /// The run that it reverses, in words.
    pub(super) run: String,
    pub(super) summary: Summary,
    pub(super) items: Listing,
}

/// Why an undo is not begun.
#[derive(Debug, thiserror::Error)]
pub(super) enum UndoRefusal {
    #[error("Another undo or preview is under way. Try again when it has ended.")]
    Busy,
    #[error("The preview of this undo is gone. Press Undo again, and confirm the new one.")]
    NoPreview,
}

impl Undo {
    /// Whether it is a whole preview, with something to restore.
    pub(super) fn can_be_confirmed(&self) -> bool {
        let Some(Ok(reversed)) = self.result.as_ref().filter(|_| self.is_preview) else {
            return false;
        };
        let Summary { stopped, categories, products, .. } = &reversed.summary;
        stopped.is_none() && categories.updated + products.updated > 0
    }
}

impl Undoer {
    pub(super) fn new(unobserved: Engine, observed: Engine, report: Arc<Report>) -> Self {
        Self { unobserved, observed, report, latest: Mutex::default() }
    }

    pub(super) fn latest(&self) -> MutexGuard<'_, Option<Undo>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ServerState {
    pub(super) fn preview_undo(self: &Arc<Self>, run: &str) -> Result<(), UndoRefusal> {
        let mut latest = self.undoer.latest();
        if latest.as_ref().is_some_and(|undo| undo.result.is_none()) {
            return Err(UndoRefusal::Busy);
        }
        *latest = Some(self.begin_undo(run, true));
        Ok(())
    }

    /// Carries out the undo that was last previewed. A pause comes first, so that no run slips in.
    pub(super) fn confirm_undo(
        self: &Arc<Self>,
        run: &str,
        pauses: bool,
    ) -> Result<(), UndoRefusal> {
        let mut latest = self.undoer.latest();
        if !latest.as_ref().is_some_and(|undo| undo.run == run && undo.can_be_confirmed()) {
            return Err(UndoRefusal::NoPreview);
        }
        if pauses {
            self.monitor.pause();
        }
        *latest = Some(self.begin_undo(run, false));
        Ok(())
    }

    fn begin_undo(self: &Arc<Self>, run: &str, is_preview: bool) -> Undo {
        let work = tokio::spawn(Arc::clone(self).undo(run.to_owned(), is_preview));
        let server = Arc::clone(self);
        tokio::spawn(async move {
            let result = work.await.unwrap_or_else(|_| Err(Failure::System(INTERNAL_ERROR.into())));
            let result = result.map(Arc::new).map_err(|failure| failure.to_string());
            if let Some(why) = result.as_ref().err().filter(|_| !is_preview) {
                tracing::error!("{why}");
                server.monitor.history().warn(vec![why.clone()]);
            }
            if let Some(undo) = &mut *server.undoer.latest() {
                undo.result = Some(result);
            }
        });
        Undo { run: run.to_owned(), is_preview, result: None }
    }

    async fn undo(self: Arc<Self>, id: String, is_preview: bool) -> Result<Reversed, Failure> {
        let work = async {
            let Choice { run, warnings } = self.on_disk(move |server| server.choose(&id)).await?;
            let (Undoer { unobserved, observed, report, .. }, words) =
                (&self.undoer, choice::describe(&run));
            if !is_preview {
                tracing::info!("Reversing the run {words}.");
                report.next_undoes(&run.id);
                self.journal.next_undoes(&run.id);
            }
            let engine = if is_preview { unobserved } else { observed };
            let reversed = reverse(engine.clone(), &run, is_preview, &self.monitor.stop).await;
            // An undo that never began must not lend its name to the next sync.
            report.next_is_sync();
            self.journal.next_is_sync();
            let (mut summary, items) = reversed?;
            summary.warnings.splice(..0, warnings);
            if !is_preview {
                let is_finished = summary.stopped.is_none() && !summary.has_failures();
                let id = short_id(&run.id);
                let unfinished = (!is_finished)
                    .then(|| format!("The undo of the run {id} did not finish. Undo it again."));
                self.monitor
                    .history()
                    .warn(summary.warnings.iter().cloned().chain(unfinished).collect());
            }
            Ok(Reversed { run: words, summary, items: Listing::new(items)? })
        };
        let done = self.monitor.trigger.between_runs(work).await;
        done.map_err(|refusal| Failure::System(refusal.to_string()))?
    }

    /// The run with this id, from the reports.
    pub(super) fn choose(&self, id: &str) -> Result<Choice, Failure> {
        let run = Archive::open(&self.log)?.find(id)?.ok_or_else(|| {
            Failure::Configuration(
                "The reports have no such run. It may be older than log.retention_days.".to_owned(),
            )
        })?;
        Choice::of(run, &self.identity)
    }
}
