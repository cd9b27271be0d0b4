//! Sends sync values to the source, sharing calls, and without losing an edit made meanwhile.
//!
//! An editor marks an item by emptying its SyncDate, and may change its key, while the item is being
//! synced. Our SyncDate would erase the mark, and a write by key would miss the item. So each item
//! is read once more after its write-back, and mended by its id if it is no longer what we synced.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures::StreamExt;
use jiff::{Timestamp, Unit};

use super::outage::{OutageDetector, Side};
use super::read_back::ReadBack;
use super::sync_update::{ItemUpdate, SyncUpdate};
use crate::adapter::Reader;
use crate::plan::Plan;
use crate::{Batcher, Detail, Entity, Error, ErrorClass, Item, Key, Kind, Links, Result, SourceId};
use crate::{ShopId, SyncOptions, Target, Targets, Update, WriteBack};

const BATCH_SIZE: usize = 100;
const BATCHES_AT_ONCE: usize = 4;
const CALLS_AT_ONCE: usize = 4;
const TARGETS_PER_CALL: usize = 250;
const UPDATES_IN_FLIGHT: usize = 500;

/// Takes updates from many items at once.
pub(crate) struct SourceWriter {
    /// `None` in a run that only plans.
    batcher: Option<Batcher<ItemUpdate, ()>>,
    sender: Arc<Sender>,
}

struct Sender {
    reader: Reader,
    plan: Arc<Plan>,
    links: Links,
    outages: Arc<OutageDetector>,
    chunk_size: usize,
    /// The items that may have got a SyncDate, and are not yet known to deserve it.
    unverified: Mutex<HashMap<(Kind, SourceId), Key>>,
    /// Held while mends are sent, so that none overtakes a later one for the same item.
    mending: tokio::sync::Mutex<()>,
    read_back: ReadBack,
}

/// An update, with the position of its item in the batch.
type Addressed<'a> = (usize, Entity, &'a SyncUpdate);

impl SourceWriter {
    pub(crate) fn new(
        reader: &Reader,
        plan: &Arc<Plan>,
        links: &Links,
        outages: &Arc<OutageDetector>,
        options: &SyncOptions,
        plan_only: bool,
    ) -> Self {
        let (reader, plan, outages) = (reader.clone(), Arc::clone(plan), Arc::clone(outages));
        let (links, chunk_size) = (links.clone(), options.chunk_size.get());
        let (unverified, mending, read_back) = Default::default();
        let sender = Arc::new(Sender {
            reader,
            plan,
            links,
            outages,
            chunk_size,
            unverified,
            mending,
            read_back,
        });
        let shared = Arc::clone(&sender);
        let send = move |updates| Arc::clone(&shared).send(updates);
        let batcher = (!plan_only).then(|| Batcher::new(BATCH_SIZE, BATCHES_AT_ONCE, send));
        Self { batcher, sender }
    }

    pub(super) async fn write(&self, update: ItemUpdate) -> Result<()> {
        let is_empty = update.item.is_empty() && update.variants.iter().all(SyncUpdate::is_empty);
        let Some(batcher) = self.batcher.as_ref().filter(|_| !is_empty) else { return Ok(()) };
        batcher.submit(update).await
    }

    /// Gives the name and the error of each item that failed.
    pub(super) async fn write_all(&self, updates: Vec<ItemUpdate>) -> Vec<(String, Error)> {
        let write =
            |update: ItemUpdate| async { Some((update.name(), self.write(update).await.err()?)) };
        let writes = futures::stream::iter(updates).map(write).buffer_unordered(UPDATES_IN_FLIGHT);
        writes.filter_map(std::future::ready).collect().await
    }

    /// Tries once more to take back each SyncDate that could not be verified, even after an outage.
    pub(crate) async fn retract_unverified(&self) -> Result<()> {
        let Reader { source, channel, retry } = &self.sender.reader;
        let values = WriteBack { date: Update::Clear, ..WriteBack::default() };
        for kind in [Kind::Category, Kind::Product] {
            let ids =
                Vec::from_iter(self.sender.unverified().keys().filter(|id| id.0 == kind).cloned());
            for ids in ids.chunks(TARGETS_PER_CALL) {
                let targets = ids.iter().map(|(_, id)| Target::new(id.clone(), None)).collect();
                let Some(targets) = Targets::new(targets) else { continue };
                retry.run(|| source.write_back(channel, kind.into(), &targets, &values)).await?;
                ids.iter().for_each(|id| drop(self.sender.unverified().remove(id)));
            }
        }
        Ok(())
    }

    /// What the run's read-backs show to be wrong with the source's set-up.
    pub(crate) fn warnings(&self) -> Vec<String> {
        self.sender.read_back.warnings(&self.sender.reader)
    }

    /// The keys of the items whose SyncDate may hide an edit.
    pub(crate) fn unverified(&self) -> Vec<Key> {
        self.sender.unverified().values().cloned().collect()
    }
}

impl Sender {
    /// Variants go first: the product's SyncDate says that all of it is done.
    async fn send(self: Arc<Self>, mut updates: Vec<ItemUpdate>) -> Vec<Result<()>> {
        let mut results = vec![Ok(()); updates.len()];
        let mut variants = Vec::new();
        for (at, update) in updates.iter().enumerate() {
            variants.extend(update.variants.iter().map(|own| (at, Entity::Variant, own)));
        }
        self.send_values(variants, &mut results).await;
        for (update, _) in updates.iter_mut().zip(&results).filter(|(_, result)| result.is_err()) {
            update.item.date = Update::Clear;
        }
        if !self.outages.is_down(Side::Source) {
            for update in updates.iter().filter(|update| self.stores_date(update)) {
                let Target { id, key } = update.item.target.clone();
                self.unverified().extend(key.map(|key| ((update.kind, id), key)));
            }
        }
        let items = updates.iter().enumerate().map(|(at, own)| (at, own.kind.into(), &own.item));
        self.send_values(items.collect(), &mut results).await;

        let mut mends = self.verify(Kind::Category, &updates, &mut results).await;
        mends.extend(self.verify(Kind::Product, &updates, &mut results).await);
        let _in_turn = self.mending.lock().await;
        for (at, mend) in mends.iter_mut().filter(|(_, mend)| mend.id == Update::Clear) {
            mend.id = self.own_id(updates[*at].kind, &mend.target.id);
        }
        let mut mended = vec![Ok(()); updates.len()];
        let addressed = mends.iter().map(|(at, mend)| (*at, updates[*at].kind.into(), mend));
        self.send_values(addressed.collect(), &mut mended).await;
        for (update, _) in updates.iter().zip(mended).filter(|(_, result)| result.is_ok()) {
            self.unverified().remove(&(update.kind, update.item.target.id.clone()));
        }
        results
    }

    /// The SyncID that an item should have by now, though it may have been created in this run.
    fn own_id(&self, kind: Kind, item: &SourceId) -> Update<ShopId> {
        let step = self.plan.section(kind).steps.iter().find(|step| step.item.id == *item);
        let id = step.and_then(|step| {
            step.id.clone().or_else(|| self.links.created(kind, step.item.key.as_ref()?))
        });
        id.map_or(Update::Clear, Update::Set)
    }

    fn stores_date(&self, update: &ItemUpdate) -> bool {
        update.item.date == Update::Set(()) && self.maps(update.kind.into(), "SyncDate")
    }

    fn stores_id(&self, update: &ItemUpdate) -> bool {
        matches!(update.item.id, Update::Set(_)) && self.maps(update.kind.into(), "SyncID")
    }

    /// Reads the items again. Gives what must be written, by id, for those that differ now or
    /// cannot be shown not to. One whose SyncID was not stored gets an error in `results`.
    async fn verify(
        &self,
        kind: Kind,
        updates: &[ItemUpdate],
        results: &mut [Result<()>],
    ) -> Vec<(usize, SyncUpdate)> {
        let written = updates.iter().enumerate().filter(|(_, update)| {
            let is_keyed = update.kind == kind && update.item.target.key.is_some();
            is_keyed && (self.stores_date(update) || self.stores_id(update))
        });
        let due = |id: &SourceId| SyncUpdate::clear_date(Target::new(id.clone(), None));
        let mut mends = Vec::new();
        for chunk in Vec::from_iter(written).chunks(self.chunk_size) {
            let keys =
                Vec::from_iter(chunk.iter().filter_map(|(_, own)| own.item.target.key.clone()));
            let read = || self.reader.by_keys(kind, &keys, Detail::WithoutBytes);
            let items = self.outages.call(Side::Source, read).await.unwrap_or_default();
            for &(at, update) in chunk {
                let Target { id, key } = &update.item.target;
                let is_edited = |item: &Item| {
                    item.fingerprint(&self.reader.channel, kind.into()) != update.fingerprint
                };
                let item = items.iter().find(|item| item.id == *id && item.key == *key);
                let compare = |item| self.read_back.compare(&self.reader, update, item).err();
                let lost = item.filter(|_| results[at].is_ok()).and_then(compare);
                match item {
                    Some(_) if lost.is_some() => mends.push((at, due(id))),
                    Some(item) if self.stores_date(update) && is_edited(item) => {
                        tracing::info!("{} changed while it was synced", update.name());
                        mends.push((at, due(id)));
                    }
                    Some(_) => {}
                    None => mends.push((at, SyncUpdate { id: update.item.id.clone(), ..due(id) })),
                }
                if let Some(error) = lost {
                    results[at] = Err(error);
                }
                // The write has reached an item that took over the key, and replaced its SyncID.
                let others = items.iter().filter(|item| item.key == *key && item.id != *id);
                let cleared = |other: &Item| SyncUpdate { id: Update::Clear, ..due(&other.id) };
                mends.extend(others.map(|other| (at, cleared(other))));
            }
        }
        mends
    }

    /// Sends one call for each set of equal values, and records failures by position.
    async fn send_values(&self, updates: Vec<Addressed<'_>>, results: &mut [Result<()>]) {
        let now = Timestamp::now();
        let now = now.round(Unit::Millisecond).unwrap_or(now);
        let mut groups: HashMap<_, Vec<_>> = HashMap::new();
        for (at, entity, update) in updates {
            let values = self.mapped_values(entity, update, now);
            if values != WriteBack::default() {
                groups.entry((entity, values)).or_default().push((at, update.target.clone()));
            }
        }
        let mut calls = Vec::new();
        for ((entity, values), targets) in &groups {
            let parts = targets.chunks(TARGETS_PER_CALL);
            calls.extend(parts.map(|part| self.call_together(*entity, values, part)));
        }
        let failures = futures::stream::iter(calls).buffer_unordered(CALLS_AT_ONCE).concat().await;
        failures.into_iter().for_each(|(at, error)| results[at] = Err(error));
    }

    /// One call for all the targets; if it is refused, one each, so that only the culprit fails.
    async fn call_together(
        &self,
        entity: Entity,
        values: &WriteBack,
        targets: &[(usize, Target)],
    ) -> Vec<(usize, Error)> {
        let all = targets.iter().map(|(_, target)| target.clone()).collect();
        let Err(error) = self.call(entity, values, all).await else { return Vec::new() };
        if error.class() != ErrorClass::Item || targets.len() == 1 {
            return targets.iter().map(|(at, _)| (*at, error.clone())).collect();
        }
        let mut failed = Vec::new();
        for (at, target) in targets {
            let result = self.call(entity, values, vec![target.clone()]).await;
            failed.extend(result.err().map(|error| (*at, error)));
        }
        failed
    }

    async fn call(&self, entity: Entity, values: &WriteBack, targets: Vec<Target>) -> Result<()> {
        let Some(targets) = Targets::new(targets) else { return Ok(()) };
        let Reader { source, channel, .. } = &self.reader;
        let write = || source.write_back(channel, entity, &targets, values);
        self.outages.call(Side::Source, write).await
    }

    fn maps(&self, entity: Entity, name: &str) -> bool {
        self.reader.channel.mapping(entity, name).is_some()
    }

    fn mapped_values(&self, entity: Entity, update: &SyncUpdate, now: Timestamp) -> WriteBack {
        let maps = |name| self.maps(entity, name);
        let date = match update.date {
            Update::Set(()) if maps("SyncDate") => Update::Set(now),
            Update::Clear if maps("SyncDate") => Update::Clear,
            _ => Update::Keep,
        };
        let id = if maps("SyncID") { update.id.clone() } else { Update::Keep };
        let message = if maps("SyncMsg") { update.message.clone() } else { Update::Keep };
        WriteBack { id, date, message }
    }

    fn unverified(&self) -> MutexGuard<'_, HashMap<(Kind, SourceId), Key>> {
        self.unverified.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
