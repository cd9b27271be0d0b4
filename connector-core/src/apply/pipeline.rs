//! Streams due items through fetching, comparing and writing.
//!
//! The three stages run side by side and are joined by queues of one chunk, so the next chunk is
//! ready when a slot comes free, and only a few chunks are ever in memory.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use futures::StreamExt;
use tokio::sync::{Mutex, Semaphore, mpsc};

use super::Run;
use super::health::Side;
use super::item::{Finished, Ready};
use super::task::{Task, Variants};
use super::write_back::{Note, Record};
use crate::{
    Detail, Error, Item, ItemReport, Job, Key, Kind, Outcome, Result, Selection, Target, Update,
};

/// How many items may wait without a slot: for a shared call, the shop's processing, or write-back.
const WAITING: usize = 250;

/// This many items failing in a row for a service's reasons is an outage, though it answers a probe.
pub(super) const OUTAGE_STREAK: usize = 10;

/// The failures in the shop that may yet turn out to be an outage.
#[derive(Default)]
struct Streak {
    failures: Vec<Finished>,
    /// The latest start of an item that was written. What had failed by then was no outage.
    worked_at: Option<Instant>,
}

/// The tasks that need another pass.
#[derive(Default)]
pub(super) struct Rest {
    /// Untouched, because they would lose this many variants unasked.
    pub(super) stripping: Vec<(Task, usize)>,
    /// Synced but for their links to items that were still to be created.
    pub(super) unlinked: Vec<Task>,
    /// Their writes wait in the shop's queue.
    pub(super) queued: Vec<Task>,
}

/// Creations go before updates, and in each, items with a SyncMsg go last.
///
/// Items that always break a call tend to be neighbours. In the source's order they would pass
/// for an outage at the same place in every run, so a list that is long enough for that is shuffled.
pub(super) fn put_in_order(tasks: &mut [Task]) {
    if tasks.len() > OUTAGE_STREAK {
        fastrand::shuffle(tasks);
    }
    tasks.sort_by_key(|task| (task.id.is_some(), task.message.is_some()));
}

impl Run<'_> {
    /// Makes one pass over the tasks.
    pub(super) async fn pass(&self, kind: Kind, tasks: Vec<Task>) -> Rest {
        let options = &self.engine.options;
        let (fetched, mut to_compare) = mpsc::channel(1);
        let (compared, to_write) = mpsc::channel(options.chunk_size.get());
        let fetch = async move {
            let mut streak = Vec::new();
            for chunk in tasks.chunks(options.chunk_size.get()) {
                let Ok(place) = fetched.reserve().await else { break };
                place.send(self.fetch_chunk(kind, chunk, &mut streak).await);
            }
            if !self.health.halting().is_cancelled() {
                self.fail_unread(kind, streak).await;
            }
        };
        let compare = async move {
            while let Some(chunk) = to_compare.recv().await {
                for ready in self.compare_chunk(kind, chunk).await {
                    // The writers leave only when the run halts, which ends this stage too.
                    let _ = compared.send(ready).await;
                }
            }
        };
        let feed = self.health.halting().run_until_cancelled(futures::future::join(fetch, compare));
        futures::future::join(feed, self.write_all(kind, to_write)).await.1
    }

    /// Failures that are the source's wait in `streak` until a read succeeds: they belong in SyncMsg
    /// only if they are not an outage.
    async fn fetch_chunk(
        &self,
        kind: Kind,
        tasks: &[Task],
        streak: &mut Vec<(Task, Error)>,
    ) -> Vec<(Task, Job)> {
        let mut jobs = Vec::new();
        let mut whole = self.fetch(kind, tasks).await;
        for task in tasks {
            let item = match &mut whole {
                Ok(items) => take_item(items, task),
                // One item may be what spoils the chunk, so each gets its own chance.
                Err(_) if tasks.len() > 1 => self
                    .fetch(kind, std::slice::from_ref(task))
                    .await
                    .and_then(|mut items| take_item(&mut items, task)),
                Err(error) => Err(error.clone()),
            };
            if item.is_ok() {
                self.fail_unread(kind, std::mem::take(streak)).await;
            }
            match item {
                Ok(Some(item)) => {
                    let mut task = task.clone();
                    let Some(item) = self.shape(kind, &mut task, item).await else {
                        return Vec::new();
                    };
                    let keep_variants = task.variants == Variants::Keep;
                    let job =
                        Job { key: task.key.clone(), item, id: task.id.clone(), keep_variants };
                    jobs.push((task, job));
                }
                Ok(None) => {
                    self.tally.warn(&format!(
                        "The {kind} {} was listed, but {} did not find it by its key, so it is \
                         not synced. Unless it has just left the channel, check the key for \
                         unusual characters.",
                        task.key,
                        self.engine.source.name()
                    ));
                    self.tally.item(&ItemReport {
                        reason: "it was listed, but not found by its key".to_owned(),
                        ..task.report(kind, Outcome::Skipped)
                    });
                }
                Err(error) if error.stops_the_run() => break,
                Err(error) if !error.is_transient() || task.is_known_for(&error) => {
                    self.fail_unread(kind, vec![(task.clone(), error)]).await;
                }
                Err(error) if streak.len() + 1 == OUTAGE_STREAK => {
                    self.halt_for_streak(self.engine.source.name(), &error);
                    break;
                }
                Err(error) => streak.push((task.clone(), error)),
            }
        }
        jobs
    }

    async fn fail_unread(&self, kind: Kind, failures: Vec<(Task, Error)>) {
        let mut records = Vec::new();
        for (task, error) in failures {
            let message = error.to_string();
            let mut note = Note::to(Target::new(task.source_id.clone(), None));
            note.say(task.message.as_deref(), Some(&message));
            if task.is_dated {
                note.date = Update::Clear;
            }
            let report = task.report(kind, Outcome::Failed);
            self.tally.item(&ItemReport { error: Some(message), ..report });
            records.push(Record::new(kind, note));
        }
        self.write_notes(records).await;
    }

    pub(super) fn halt_for_streak(&self, service: &str, last: &Error) {
        self.health.halt(&Error::fatal(format!(
            "{OUTAGE_STREAK} items in a row failed in {service}. The last error: {}",
            last.for_log()
        )));
    }

    async fn fetch(&self, kind: Kind, tasks: &[Task]) -> Result<Vec<Item>> {
        let needs_bytes = self.engine.shop.profile().needs_bytes;
        self.read(kind, tasks, if needs_bytes { Detail::Full } else { Detail::WithoutBytes }).await
    }

    pub(super) async fn read(
        &self,
        kind: Kind,
        tasks: &[Task],
        detail: Detail<'_>,
    ) -> Result<Vec<Item>> {
        let keys: Vec<Key> = tasks.iter().map(|task| task.key.clone()).collect();
        let (source, channel) = (&self.engine.source, self.source_channel);
        let read = || source.read(channel, kind, Selection::Keys(&keys), detail);
        Ok(self.health.call(Side::Source, read).await?.items)
    }

    /// An item that gets no comparison here is compared alone when its turn comes.
    async fn compare_chunk(&self, kind: Kind, chunk: Vec<(Task, Job)>) -> Vec<Ready> {
        let (mut ready, mut tasks, mut jobs) = (Vec::new(), Vec::new(), Vec::new());
        for (task, job) in chunk {
            let comparison = (task.progress.refusal().cloned().map(Err))
                .or_else(|| task.held_back())
                .or_else(|| check_variant_keys(&job.item).err().map(Err));
            if comparison.is_some() {
                ready.push(Ready { task, job, comparison });
            } else {
                tasks.push(task);
                jobs.push(job);
            }
        }
        let mut comparisons = match jobs.is_empty() {
            true => Vec::new(),
            false => {
                let compare = || self.session.compare(kind, &jobs);
                self.health.call(Side::Shop, compare).await.unwrap_or_default()
            }
        }
        .into_iter();
        let compared = tasks.into_iter().zip(jobs);
        ready.extend(compared.map(|(task, job)| Ready {
            task,
            job,
            comparison: comparisons.next(),
        }));
        ready
    }

    async fn write_all(&self, kind: Kind, queue: mpsc::Receiver<Ready>) -> Rest {
        let concurrency = self.engine.options.concurrency.get();
        let slots = Arc::new(Semaphore::new(concurrency));
        let admitted = futures::stream::unfold(queue, |mut queue| async {
            let slot = Arc::clone(&slots).acquire_owned().await.ok()?;
            Some(((queue.recv().await?, slot), queue))
        });
        let (deferred, streak) = (Mutex::new(Rest::default()), Mutex::new(Streak::default()));
        admitted
            .take_until(self.health.halting().cancelled())
            .for_each_concurrent(concurrency + WAITING, |(ready, slot)| async {
                let finished = self.process(kind, ready, slot).await;
                if let Some(count) = finished.unasked_removals {
                    return deferred.lock().await.stripping.push((finished.task, count));
                }
                if finished.is_queued {
                    let task = self.queued_task(finished);
                    return deferred.lock().await.queued.push(task);
                }
                if finished.awaits_links {
                    deferred.lock().await.unlinked.push(finished.next_task());
                }
                let due = self.follow_streak(&mut *streak.lock().await, finished);
                futures::future::join_all(due.into_iter().map(|item| self.settle(kind, item)))
                    .await;
            })
            .await;
        let rest = streak.into_inner().failures.into_iter();
        futures::future::join_all(rest.map(|item| self.settle(kind, item))).await;
        deferred.into_inner()
    }

    /// Holds back failures that are the shop's until a write succeeds or the items run out: they
    /// belong in SyncMsg only if they are not an outage. Gives the items to settle now.
    fn follow_streak(&self, streak: &mut Streak, finished: Finished) -> Vec<Finished> {
        match &finished.result {
            Err(error)
                if error.is_transient()
                    && !finished.task.is_known_for(error)
                    && streak.worked_at <= finished.first_failed =>
            {
                if streak.failures.len() + 1 == OUTAGE_STREAK {
                    self.halt_for_streak(self.engine.shop.profile().name, error);
                }
                streak.failures.push(finished);
                Vec::new()
            }
            Ok(()) if finished.wrote => {
                streak.worked_at = streak.worked_at.max(Some(finished.began));
                streak.failures.drain(..).chain([finished]).collect()
            }
            _ => vec![finished],
        }
    }
}

/// The task's item, if it still has the task's key.
pub(super) fn take_item(items: &mut Vec<Item>, task: &Task) -> Result<Option<Item>> {
    let has_key = |item: &Item| item.key.as_ref() == Some(&task.key);
    if items.iter().filter(|item| has_key(item)).count() > 1 {
        let key = &task.key;
        return Err(Error::item(format!("Several items have the key {key}. Give each its own.")));
    }
    let at = items.iter().position(|item| has_key(item) && item.id == task.source_id);
    Ok(at.map(|at| items.swap_remove(at)))
}

/// Leaving a faulty variant out would remove it from the shop, so the whole product fails.
fn check_variant_keys(product: &Item) -> Result<()> {
    let mut seen = HashSet::new();
    for variant in &product.variants {
        let message = match &variant.key {
            None => format!("The variant with item id {} has no key. Give it one.", variant.id),
            Some(key) if !seen.insert(key) => {
                format!("Several variants have the key {key}. Give each its own.")
            }
            Some(_) => continue,
        };
        return Err(Error::item(message));
    }
    Ok(())
}
