//! One pass: streams tasks through fetching, comparing, writing and recording.
//!
//! The stages run side by side and are joined by queues of one chunk, so the next chunk is ready
//! when a slot comes free, and only a few chunks are ever in memory.

use std::sync::Arc;
use std::time::Instant;

use futures::StreamExt;
use futures::future::{join, join_all};
use tokio::sync::{Mutex, Semaphore, mpsc};

use super::deferred::Deferred;
use super::fetch::Fetcher;
use super::outage::{Side, Streak};
use super::outcome::Recorder;
use super::services::Services;
use super::task::{Task, Wait, Work};
use super::withdrawal::withdraw;
use super::write::ShopWriter;
use crate::adapter::Slot;
use crate::report::Milestone;
use crate::{Error, Phase};

/// How many items may wait without a slot: for a shared call, the shop's processing, or write-back.
const WAITING: usize = 250;

/// How many KiB of text and files the items in flight may hold. A larger chunk goes through alone.
const ROOM_KIB: u32 = 192 << 10;

/// The stages of one pass.
pub(super) struct Pipeline<'a, 'd> {
    services: &'a Services<'a>,
    writer: ShopWriter<'a>,
    recorder: Recorder<'a>,
    streak: Mutex<Streak<'a, Work<'a>>>,
    deferred: &'d Deferred<'a>,
}

impl<'a, 'd> Pipeline<'a, 'd> {
    pub(super) fn new(writer: ShopWriter<'a>, deferred: &'d Deferred<'a>) -> Self {
        let ShopWriter { services, kind, .. } = writer;
        let streak = Mutex::new(services.outages.streak(Side::Shop));
        Self { services, writer, recorder: Recorder { services, kind }, streak, deferred }
    }

    /// Settles each task or defers it, until the run halts.
    pub(super) async fn pass(self, tasks: &[Task<'a>]) {
        self.services.reporter.progress.enter(Phase::Comparing(self.writer.kind));
        if self.writer.announce(tasks).await.is_none() {
            return;
        }
        let mut fetcher = Fetcher::new(self.services, self.writer.kind, tasks);
        fetcher.kept = self.writer.kept.as_deref();
        let (fetched, mut to_compare) = mpsc::channel(1);
        let (compared, to_write) = mpsc::channel(self.services.options.chunk_size.get());
        let (this, room) = (&self, Arc::new(Semaphore::new(ROOM_KIB as usize)));
        let fetch = async move {
            while let Ok(place) = fetched.reserve().await
                && let Some(mut chunk) = fetcher.next().await
                && this.recorder.halt_at_stop(&mut chunk).await.is_some()
                && let Ok(taken) = Arc::clone(&room).acquire_many_owned(size_in_kib(&chunk)).await
            {
                let taken = Arc::new(taken);
                chunk.iter_mut().for_each(|work| work.room = Some(Arc::clone(&taken)));
                place.send(chunk);
            }
        };
        let compare = async move {
            while let Some(mut chunk) = to_compare.recv().await {
                this.writer.compare_chunk(&mut chunk).await;
                for work in chunk {
                    // The writers leave only when the run halts, which ends this stage too.
                    let _ = compared.send(work).await;
                }
            }
        };
        let feed = self.services.outages.halting.run_until_cancelled(join(fetch, compare));
        join(feed, self.write_all(to_write)).await;
        let held = self.streak.into_inner().held;
        join_all(held.into_iter().map(|work| self.recorder.record(work))).await;
    }

    async fn write_all(&self, queue: mpsc::Receiver<Work<'a>>) {
        let concurrency = self.services.options.concurrency.get();
        let slots = Arc::new(Semaphore::new(concurrency));
        let admitted = futures::stream::unfold(queue, |mut queue| async {
            let _permit = Arc::clone(&slots).acquire_owned().await.ok()?;
            let mut work = queue.recv().await?;
            let progress = self.services.reporter.progress.clone();
            work.receipt.slot = Some(Slot { _permit, progress, ticket: work.task.ticket });
            Some((work, queue))
        });
        let admitted = admitted.take_until(self.services.outages.halting.cancelled());
        admitted.for_each_concurrent(concurrency + WAITING, |work| self.write_one(work)).await;
    }

    async fn write_one(&self, mut work: Work<'a>) {
        // The room is given back here, so that an item which the streak holds cannot block the rest.
        let (began, _room) = (Instant::now(), work.room.take());
        let failed_at = if work.is_open() { self.writer.write(&mut work).await } else { None };
        self.writer.update_holders(&mut work);
        withdraw(&self.writer, &mut work).await;
        work.receipt.slot = None;
        self.writer.update_links(&mut work);
        match work.wait {
            Some(Wait::Guard(_) | Wait::Holder(_)) => {}
            Some(Wait::Queue) => self.services.reach(&work.task, Milestone::Queued),
            Some(Wait::Links) | None if is_cut_short(&work) => {}
            Some(Wait::Links) | None => self.services.reach(&work.task, Milestone::Written),
        }
        if let Some(wait) = work.wait {
            let (id, was_sent) = (work.receipt.id.clone(), work.task.was_sent || work.wrote);
            let kept = self.writer.kept.as_ref().filter(|_| work.is_queued);
            let kept = kept.and_then(|own| own.keep(&work));
            self.deferred.add(Task { id, was_sent, kept, ..work.task.clone() }, wait);
        }
        let mut streak = self.streak.lock().await;
        let settled = match (work.result.clone(), failed_at) {
            (Err(error), Some(since)) if !work.task.has_failed_before() => {
                Vec::from_iter(streak.failed(work, &error, since))
            }
            (Ok(()), _) if work.wrote => streak.worked(began).into_iter().chain([work]).collect(),
            _ => vec![work],
        };
        drop(streak);
        join_all(settled.into_iter().map(|work| self.recorder.record(work))).await;
    }
}

/// Whether the run's end has kept it from being written.
fn is_cut_short(work: &Work<'_>) -> bool {
    work.result.as_ref().is_err_and(Error::stops_the_run)
}

fn size_in_kib(chunk: &[Work<'_>]) -> u32 {
    let bytes: usize = chunk.iter().flat_map(|work| &work.job).map(|job| job.item.size()).sum();
    u32::try_from(bytes >> 10).map_or(ROOM_KIB, |size| size.min(ROOM_KIB))
}
