//! Keeps the items whose writes are queued, so that their next passes need not fetch them again.
//!
//! A kept item is used only if the source's dates say that it is unchanged and its reduced form is
//! as it was listed, and only to compare it and to queue more writes. Before a direct write it is read
//! again. Any other edit is found by the read after the write-back, which leaves the item due.

use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use futures::StreamExt;
use jiff::{SignedDuration, Timestamp};

use super::services::Services;
use super::task::{Task, Work};
use crate::adapter::Reader;
use crate::model::Switches;
use crate::plan::KEYS_PER_READ;
use crate::support::spool::{Place, Spool};
use crate::{Detail, Item, Key, Kind, Modification, Result, Review, SourceId};

/// By how much the source's clock may be behind what it is taken to show.
const CLOCK_ERROR: SignedDuration = SignedDuration::from_secs(2);

const READS_AT_ONCE: usize = 2;

/// An item after the field rules, its fingerprint before them, whether they could compute all of
/// it, and its warnings.
type Record = (Item, u64, bool, Vec<String>);

/// The items of one kind that the passes over one list of tasks have queued.
pub(super) struct KeptItems<'a> {
    services: &'a Services<'a>,
    kind: Kind,
    spool: Mutex<Spool>,
    /// By the source's clock, a time before any of them was fetched.
    since: Timestamp,
    /// The changes since then that came before the first fetch. With `None`, nothing is kept.
    earlier: Option<HashSet<Modification>>,
    /// How many tasks the first pass had.
    tasks: usize,
}

impl<'a> KeptItems<'a> {
    /// Before the first pass over that many tasks.
    pub(super) async fn new(services: &'a Services<'a>, kind: Kind, tasks: usize) -> Self {
        let Services { reader, options, request, .. } = services;
        let offset = reader.source.clock_offset().unwrap_or_default();
        let since = Timestamp::now().checked_add(offset.saturating_sub(CLOCK_ERROR));
        let (since, spool) = (since.unwrap_or_default(), Mutex::default());
        let mut kept = Self { services, kind, spool, since, earlier: None, tasks };
        // One chunk is fetched again in as few requests as it takes to ask.
        if kind == Kind::Product && tasks > options.chunk_size.get() && !request.plan_only {
            kept.earlier = kept.modified().await.map(HashSet::from_iter);
        }
        kept
    }

    /// `None` if the item is to be fetched again: it holds files, or the disk has no room.
    pub(super) fn keep(&self, work: &Work<'_>) -> Option<Place> {
        self.earlier.as_ref()?;
        work.task.kept.or_else(|| {
            let item = work.job.as_ref().map(|job| &job.item).filter(|item| !holds_files(item))?;
            let record = (item, work.fingerprint, work.is_computed, &work.warnings);
            let record = postcard::to_extend(&record, Vec::with_capacity(4096)).ok()?;
            self.spool().add(&record).ok()
        })
    }

    /// The task as fetching gave it, if its item is kept.
    pub(super) fn restore<'p>(&self, task: &Task<'p>) -> Option<Work<'p>> {
        let record = self.spool().read(task.kept?).ok()?;
        let (item, fingerprint, is_computed, warnings): Record =
            postcard::from_bytes(&record).ok()?;
        let work = Work::new(task.clone(), Ok(()));
        Some(Work { job: Some(task.job(item)), fingerprint, is_computed, warnings, ..work })
    }

    /// Before a later pass: drops the items that may have changed, and those whose tasks have failed.
    pub(super) async fn drop_changed(&self, tasks: &mut [Task<'_>]) {
        // The source also lists all that the run has written back, which may cost more than is saved.
        let is_worth_asking = tasks.iter().flat_map(|task| task.kept).count() * 2 >= self.tasks;
        let changed = if is_worth_asking { self.changed().await } else { None };
        for task in tasks.iter_mut() {
            let is_unchanged = changed.as_ref().is_some_and(|(ids, keys)| {
                !ids.contains(&task.step.item.id) && !keys.contains(task.key)
            });
            task.kept = task.kept.filter(|_| is_unchanged && task.error.is_none());
        }
        tasks.sort_by_key(|task| task.kept.is_none());
        let kept = tasks.partition_point(|task| task.kept.is_some());
        let mut checks = Vec::new();
        tasks[..kept]
            .chunks_mut(KEYS_PER_READ)
            .for_each(|own| checks.push(self.drop_withdrawn(own)));
        futures::stream::iter(checks).buffer_unordered(READS_AT_ONCE).count().await;
        // A chunk is fetched whole unless all of it is kept.
        tasks.sort_by_key(|task| task.kept.is_none());
    }

    /// Drops the items that have left the channel, lost a variant or been switched off. A deletion
    /// has no date, and what is taken off sale must not depend on two clocks agreeing.
    async fn drop_withdrawn(&self, tasks: &mut [Task<'_>]) {
        let keys = Vec::from_iter(tasks.iter().map(|task| task.key.clone()));
        let read =
            self.services.reader.by_keys(self.kind, &keys, Detail::Reduced(Review::SYNC_FIELDS));
        let items = self.ask(read).await.unwrap_or_default();
        let items: HashMap<_, _> = items.iter().map(|item| (&item.id, item)).collect();
        for task in tasks {
            let listed = &task.step.item;
            let is_as_listed = items.get(&listed.id).is_some_and(|item| {
                item.key == listed.key
                    && item.variants.len() == listed.variants
                    && Switches::of(self.kind, item) == Ok(listed.switches)
            });
            task.kept = task.kept.filter(|_| is_as_listed);
        }
    }

    /// The ids of the changed items and variants, and their keys. `None` if the source cannot tell.
    async fn changed(&self) -> Option<(HashSet<SourceId>, HashSet<Key>)> {
        let (earlier, modified) = (self.earlier.as_ref()?, self.modified().await?);
        let later = modified.into_iter().filter(|own| !earlier.contains(own));
        let ids = Vec::from_iter(later.map(|own| own.id));
        let keys = self.ask(self.services.reader.keys_of(self.kind, &ids)).await?;
        Some((HashSet::from_iter(ids), HashSet::from_iter(keys)))
    }

    async fn modified(&self) -> Option<Vec<Modification>> {
        let Reader { source, channel, .. } = self.services.reader;
        self.ask(source.modified_since(channel, self.kind, self.since)).await?
    }

    /// A question that fails only means that the items are fetched again.
    async fn ask<T>(&self, question: impl Future<Output = Result<T>>) -> Option<T> {
        let answer = self.services.outages.halting.run_until_cancelled(question).await?;
        answer.map_err(|error| tracing::debug!("No item is kept. {}", error.for_log())).ok()
    }

    /// Whether a direct write may go ahead: the item was fetched in this pass, or a new read finds
    /// it as it was kept. Either way it is kept no longer.
    pub(super) async fn confirm(&self, work: &mut Work<'_>) -> bool {
        if work.task.kept.take().is_none() {
            return true;
        }
        let (reader, key) = (self.services.reader, std::slice::from_ref(work.task.key));
        let read = reader.by_keys(self.kind, key, Detail::WithoutBytes);
        let items = self.ask(read).await.unwrap_or_default();
        let mut with_key = items.iter().filter(|item| item.key.as_ref() == Some(work.task.key));
        let only = with_key.next().filter(|_| with_key.next().is_none());
        only.is_some_and(|item| {
            item.id == work.task.step.item.id
                && item.fingerprint(&reader.channel, self.kind.into()) == work.fingerprint
        })
    }

    fn spool(&self) -> MutexGuard<'_, Spool> {
        self.spool.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn holds_files(item: &Item) -> bool {
    item.media.iter().any(|media| media.bytes.is_some()) || item.variants.iter().any(holds_files)
}
