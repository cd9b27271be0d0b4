//! The undo that the page asks for: first its preview, and then the reversal. Both are made between
//! the manager's runs, and go on if the browser leaves.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::{Engine, Event, Observer, Previewed, Progress, Summary, UndoRequest};
use jiff::Timestamp;
use uuid::Uuid;

use super::listing::{Listing, unreadable};
use super::state::{INTERNAL_ERROR, ServerState};
use crate::exit::Failure;
use crate::logging::{Archive, short_id};
use crate::undo::choice::{self, Choice};
use crate::undo::{Extent, reverse};

/// Keeps the latest undo only.
pub(super) struct Undoer {
    unobserved: Engine,
    observed: Engine,
    latest: Mutex<Option<Undo>>,
}

/// How far a preview has come. The journal does not see it, since it is no run.
#[derive(Default)]
pub(super) struct PreviewProgress(Mutex<Option<Progress>>);

impl PreviewProgress {
    pub(super) fn latest(&self) -> MutexGuard<'_, Option<Progress>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for PreviewProgress {
    fn observe(&self, event: &Event<'_>) {
        if let Event::Progress(progress) = event {
            *self.latest() = Some((*progress).clone());
        }
    }
}

#[derive(Clone)]
pub(super) struct Undo {
    /// The id of the run that it reverses.
    pub(super) run: String,
    /// The id of its preview. A form sends it back.
    pub(super) version: String,
    pub(super) is_preview: bool,
    pub(super) progress: Arc<PreviewProgress>,
    /// `None` while it waits for its turn or is being made.
    pub(super) result: Option<Result<Arc<Reversed>, String>>,
}

/// What an undo did, or would do.
pub(super) struct Reversed {
    /// The run that it reverses, in words.
    pub(super) run: String,
    pub(super) summary: Summary,
    pub(super) items: Listing,
    /// What a confirmation may make.
    changes: Arc<Previewed>,
}

/// Why an undo is not begun.
#[derive(Debug, thiserror::Error)]
pub(super) enum UndoRefusal {
    #[error("Another undo or preview is under way. Try again when it has ended.")]
    Busy,
    #[error(
        "The preview of this undo is gone, or a newer one has replaced it. Press Undo again, and confirm the new one."
    )]
    NoPreview,
}

impl Undo {
    /// Its result, if it is a whole preview with something to restore.
    pub(super) fn to_confirm(&self) -> Option<&Reversed> {
        let reversed = self.result.as_ref().filter(|_| self.is_preview)?.as_ref().ok()?;
        let Summary { stopped, categories, products, .. } = &reversed.summary;
        (stopped.is_none() && categories.updated + products.updated > 0).then_some(&**reversed)
    }
}

impl Undoer {
    pub(super) fn new(unobserved: Engine, observed: Engine) -> Self {
        Self { unobserved, observed, latest: Mutex::default() }
    }

    pub(super) fn latest(&self) -> MutexGuard<'_, Option<Undo>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ServerState {
    pub(super) fn preview_undo(self: &Arc<Self>, run: &str) -> Result<(), UndoRefusal> {
        let mut latest = self.undoer.latest();
        match latest.as_ref().filter(|undo| undo.result.is_none()) {
            // A double click.
            Some(undo) if undo.run == run => {}
            Some(_) => return Err(UndoRefusal::Busy),
            None => {
                *latest = Some(self.begin_undo(run, Uuid::new_v4().to_string(), Extent::Preview))
            }
        }
        Ok(())
    }

    /// Makes what that `version` of the preview has shown, and nothing else. A pause comes first, so
    /// that no run slips in. Gives `false` if it was confirmed already.
    pub(super) fn confirm_undo(
        self: &Arc<Self>,
        run: &str,
        version: &str,
        pauses: bool,
    ) -> Result<bool, UndoRefusal> {
        let mut latest = self.undoer.latest();
        let undo = latest.as_ref().filter(|undo| undo.run == run && undo.version == version);
        if undo.is_some_and(|undo| !undo.is_preview) {
            return Ok(false);
        }
        let preview = undo.and_then(Undo::to_confirm).ok_or(UndoRefusal::NoPreview)?;
        let extent = Extent::AsPreviewed(Arc::clone(&preview.changes));
        if pauses {
            self.monitor.trigger.pause(Timestamp::now());
        }
        *latest = Some(self.begin_undo(run, version.to_owned(), extent));
        Ok(true)
    }

    fn begin_undo(self: &Arc<Self>, run: &str, version: String, extent: Extent) -> Undo {
        let (is_preview, progress) =
            (matches!(extent, Extent::Preview), Arc::<PreviewProgress>::default());
        let engine = match is_preview {
            true => self.undoer.unobserved.clone().observed_by(progress.clone()),
            false => self.undoer.observed.clone(),
        };
        let work = tokio::spawn(Arc::clone(self).undo(engine, run.to_owned(), extent));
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
        Undo { run: run.to_owned(), version, is_preview, progress, result: None }
    }

    async fn undo(
        self: Arc<Self>,
        engine: Engine,
        id: String,
        extent: Extent,
    ) -> Result<Reversed, Failure> {
        let is_preview = matches!(extent, Extent::Preview);
        let work = async {
            let Choice { run, warnings } =
                self.off_runtime(move |server| server.choose(&id)).await?;
            let words = choice::describe(&run);
            if !is_preview {
                tracing::info!("Reversing the run {words}.");
            }
            let (mut summary, items) = reverse(engine, &run, extent, &self.monitor.stop).await?;
            summary.warnings.splice(..0, warnings);
            // The page says that in words of its own.
            summary.warnings.retain(|own| own != UndoRequest::SOURCE_WARNING);
            if !is_preview {
                self.warn_after_undo(&run.id, &summary);
            }
            Ok::<_, Failure>((words, summary, items))
        };
        let done = self.monitor.trigger.between_runs(work).await;
        let (run, summary, mut items) =
            done.map_err(|refusal| Failure::System(refusal.to_string()))??;
        self.off_runtime(move |_| {
            let mut changes = Previewed::default();
            for item in items.read().filter(|_| is_preview) {
                changes.add(&item.map_err(unreadable)?);
            }
            Ok(Reversed { run, summary, items: Listing::new(items)?, changes: Arc::new(changes) })
        })
        .await
    }

    /// The undo's warnings take the place of those of the run with this id.
    fn warn_after_undo(&self, id: &str, summary: &Summary) {
        let (short, mut warnings) = (short_id(id), summary.warnings.clone());
        if summary.products.updated + summary.categories.updated > 0 {
            warnings.push(format!(
                "The source still has the data of the run {short}, unless it has been mended since. \
                 If not, a later run writes it again."
            ));
        }
        let unfinished = format!("The undo of the run {short} did not finish. Undo it again.");
        if summary.stopped.is_none() && !summary.has_failures() {
            let notes = self.journal.records().runs.get(id).map(|run| run.notes.clone());
            self.monitor.history().forget(&[notes.unwrap_or_default(), vec![unfinished]].concat());
        } else {
            warnings.push(unfinished);
        }
        self.monitor.history().warn(warnings);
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
