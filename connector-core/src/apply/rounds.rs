//! Passes over the same items until none is queued.
//!
//! A shop may queue writes and send them together after a pass. Only the task is kept of such an
//! item. The next pass fetches and compares it again, so what was lost, or edited meanwhile, is
//! simply a difference. It is reported and written back once, when it is equal or written directly.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use super::Run;
use super::pipeline::Rest;
use super::task::Task;
use crate::{Change, Error, Flushed, Kind, Workload};

/// One round to create, one to complete, and one to spare. The pass after them writes directly.
const QUEUEING_ROUNDS: usize = 3;

/// Where a task stands in the rounds.
#[derive(Clone, Debug, Default)]
pub(super) struct Progress {
    pub(super) may_queue: bool,
    queued: Option<Box<Queued>>,
}

/// What is kept of the comparison that first queued an item.
#[derive(Clone, Debug)]
struct Queued {
    is_new: bool,
    changes: Place,
    was_sent: bool,
    refusal: Option<Error>,
}

impl Progress {
    fn was_sent(&self) -> bool {
        self.queued.as_ref().is_some_and(|queued| queued.was_sent)
    }

    /// The error that the shop answered the item's queued writes with.
    pub(super) fn refusal(&self) -> Option<&Error> {
        self.queued.as_ref()?.refusal.as_ref()
    }
}

impl Task {
    /// `flushed` is `None` if nothing was sent, which is as if the task had not been queued.
    fn take_in(&mut self, flushed: Option<Flushed>) {
        let Some(queued) = &mut self.progress.queued else { return };
        match flushed {
            Some(Flushed { id, error }) => {
                self.id = id.or(self.id.take());
                queued.was_sent = true;
                queued.refusal = error.filter(|error| !error.is_transient());
            }
            None if queued.was_sent => {}
            None => self.progress.queued = None,
        }
    }
}

impl Run<'_> {
    /// Syncs the tasks, in as many passes as the shop's queueing takes.
    pub(super) async fn sync_tasks(&self, kind: Kind, mut tasks: Vec<Task>) -> Rest {
        let mut rest = Rest::default();
        for round in 0..=QUEUEING_ROUNDS {
            if tasks.is_empty() {
                break;
            }
            let may_queue = round < QUEUEING_ROUNDS && !self.request.plan_only;
            tasks.iter_mut().for_each(|task| task.progress.may_queue = may_queue);
            if self.announce_pass(kind, &tasks, may_queue).await.is_none() {
                break;
            }
            let was_sent = tasks.iter().any(|task| task.progress.was_sent());
            let pass = self.pass(kind, tasks).await;
            rest.stripping.extend(pass.stripping);
            rest.unlinked.extend(pass.unlinked);
            tasks = pass.queued;
            if self.health.halting().is_cancelled() {
                self.warn_of_halt(kind, was_sent, tasks.len());
                break;
            }
            if tasks.is_empty() {
                break;
            }
            let Some(mut sent) = self.health.unless_halted(self.session.flush(kind)).await else {
                self.tally.warn(&format!(
                    "The shop may have taken changes to {} {} that this run does not count. The \
                     next run completes them.",
                    tasks.len(),
                    kind.plural()
                ));
                break;
            };
            tasks.iter_mut().for_each(|task| task.take_in(sent.remove(&task.key)));
        }
        rest
    }

    /// A halt during a pass drops the queue, and leaves what earlier rounds sent unreported.
    fn warn_of_halt(&self, kind: Kind, was_sent: bool, queued: usize) {
        let noun = kind.plural();
        if was_sent {
            self.tally.warn(&format!(
                "The shop may have taken changes to {noun} that this run does not count. The next \
                 run completes them."
            ));
        } else if queued > 0 {
            tracing::info!("The queued changes to {queued} {noun} were not sent.");
        }
    }

    async fn announce_pass(&self, kind: Kind, tasks: &[Task], may_queue: bool) -> Option<()> {
        let compared = || tasks.iter().filter(|task| task.progress.refusal().is_none());
        let linked: Vec<_> = compared().filter_map(|task| task.id.clone()).collect();
        let workload = Workload { unlinked: compared().count() - linked.len(), linked, may_queue };
        let expect = self.engine.options.retry.run(|| self.session.expect(kind, &workload));
        self.health.unless_halted(expect).await
    }

    /// Keeps what a comparison found for the report, unless an earlier one is kept already.
    pub(super) fn keep_comparison(&self, task: &mut Task, (is_new, changes): (bool, Vec<Change>)) {
        if task.progress.queued.is_none() {
            let changes = self.journal.store(changes).unwrap_or_else(|error| {
                self.health.halt(&Error::fatal(format!("Cannot write a temporary file: {error}.")));
                Place::default()
            });
            let queued = Queued { is_new, changes, was_sent: false, refusal: None };
            task.progress.queued = Some(Box::new(queued));
        }
    }

    /// For an item that was queued: whether it was new then, and how it differed.
    pub(super) fn kept_comparison(&self, task: &Task) -> Option<(bool, Vec<Change>)> {
        let queued = task.progress.queued.as_ref()?;
        let changes = self.journal.load(queued.changes).unwrap_or_else(|error| {
            tracing::warn!("The report lacks the changes to {}: {error}.", task.key);
            Vec::new()
        });
        Some((queued.is_new, changes))
    }
}

/// The changes of queued items, in a temporary file that is made when first needed.
#[derive(Default)]
pub(super) struct Journal(Mutex<Option<File>>);

#[derive(Clone, Copy, Debug, Default)]
struct Place {
    start: u64,
    length: usize,
}

impl Journal {
    fn store(&self, changes: Vec<Change>) -> io::Result<Place> {
        let bytes = serde_json::to_vec(&Vec::from_iter(changes.into_iter().map(Change::pack)))?;
        self.with_file(|file| {
            let start = file.seek(SeekFrom::End(0))?;
            file.write_all(&bytes)?;
            Ok(Place { start, length: bytes.len() })
        })
    }

    fn load(&self, place: Place) -> io::Result<Vec<Change>> {
        let mut bytes = vec![0; place.length];
        self.with_file(|file| {
            file.seek(SeekFrom::Start(place.start))?;
            file.read_exact(&mut bytes)
        })?;
        Ok(serde_json::from_slice::<Vec<_>>(&bytes)?.into_iter().map(Change::unpack).collect())
    }

    fn with_file<T>(&self, act: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        match &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(file) => act(file),
            none => act(none.insert(tempfile::tempfile()?)),
        }
    }
}
