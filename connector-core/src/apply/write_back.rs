//! Writes sync values to the source, sharing calls, and without losing an edit made meanwhile.
//!
//! An editor marks an item by emptying its SyncDate. If that happens while the item is being
//! synced, our SyncDate would erase the mark. So each item is read once more after it has got its
//! date, and the date is taken back if the item is no longer what we synced.

use std::collections::HashMap;
use std::sync::Arc;

use futures::StreamExt;
use jiff::{Timestamp, Unit};

use super::Engine;
use super::health::{Health, Side};
use crate::{
    Batcher, Channel, Detail, Entity, ErrorClass, Key, Kind, Result, Selection, ShopId, Source,
    Target, Targets, Update, WriteBack, values,
};

/// What a String feature is taken to hold.
const MESSAGE_LIMIT: usize = 255;
const BATCH_SIZE: usize = 100;
const BATCHES_AT_ONCE: usize = 4;
const CALLS_AT_ONCE: usize = 4;
const TARGETS_PER_CALL: usize = 250;

/// New sync values for one item or variant. The date is set when they are sent.
#[derive(Clone, Debug)]
pub(super) struct Note {
    target: Target,
    pub(super) id: Update<ShopId>,
    pub(super) date: Update<()>,
    pub(super) message: Update<String>,
}

impl Note {
    pub(super) fn to(target: Target) -> Self {
        Self { target, id: Update::Keep, date: Update::Keep, message: Update::Keep }
    }

    /// Makes SyncMsg say `message`, or nothing, unless it does already.
    pub(super) fn say(&mut self, stored: Option<&str>, message: Option<&str>) {
        let words = message
            .unwrap_or_default()
            .split(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'));
        let line = words.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
        let line = values::shorten(line.trim(), MESSAGE_LIMIT);
        self.message = match &*line {
            same if same == stored.unwrap_or_default().trim() => Update::Keep,
            "" => Update::Clear,
            _ => Update::Set(line.into_owned()),
        };
    }

    pub(super) fn is_empty(&self) -> bool {
        self.id == Update::Keep && self.date == Update::Keep && self.message == Update::Keep
    }
}

/// The notes for one product or category.
#[derive(Debug)]
pub(super) struct Record {
    kind: Kind,
    own: Note,
    pub(super) variants: Vec<Note>,
    /// Of the item as it was synced, if it is to get a SyncDate.
    pub(super) fingerprint: Option<u64>,
}

impl Record {
    pub(super) fn new(kind: Kind, own: Note) -> Self {
        Self { kind, own, variants: Vec::new(), fingerprint: None }
    }

    pub(super) fn name(&self) -> String {
        let Target { id, key } = &self.own.target;
        format!("the {} {}", self.kind, key.as_ref().map_or(id.as_str(), Key::as_str))
    }

    pub(super) fn notes_mut(&mut self) -> impl Iterator<Item = &mut Note> {
        self.variants.iter_mut().chain([&mut self.own])
    }
}

/// Takes records from many items at once.
pub(super) struct Writer(Batcher<Record, ()>);

impl Writer {
    pub(super) fn new(engine: &Engine, channel: &Arc<Channel>, health: &Arc<Health>) -> Self {
        let sender = Arc::new(Sender {
            source: Arc::clone(&engine.source),
            channel: Arc::clone(channel),
            health: Arc::clone(health),
            chunk_size: engine.options.chunk_size.get(),
        });
        Self(Batcher::new(BATCH_SIZE, BATCHES_AT_ONCE, move |records| {
            let sender = Arc::clone(&sender);
            async move { sender.send(records).await }
        }))
    }

    pub(super) async fn write(&self, record: Record) -> Result<()> {
        self.0.submit(record).await
    }
}

struct Sender {
    source: Arc<dyn Source>,
    channel: Arc<Channel>,
    health: Arc<Health>,
    chunk_size: usize,
}

/// A note, with the position of its record in the batch.
type Addressed<'a> = (usize, Entity, &'a Note);

impl Sender {
    /// Variants go first: the product's SyncDate says that all of it is done.
    async fn send(&self, mut records: Vec<Record>) -> Vec<Result<()>> {
        let mut results = vec![Ok(()); records.len()];
        let mut notes = Vec::new();
        for (at, record) in records.iter().enumerate() {
            notes.extend(record.variants.iter().map(|note| (at, Entity::Variant, note)));
        }
        self.send_notes(notes, &mut results).await;
        for (record, _) in records.iter_mut().zip(&results).filter(|(_, result)| result.is_err()) {
            (record.own.date, record.fingerprint) = (Update::Clear, None);
        }
        let notes = records.iter().enumerate().map(|(at, r)| (at, r.kind.into(), &r.own)).collect();
        self.send_notes(notes, &mut results).await;

        let mut retractions = Vec::new();
        for kind in [Kind::Category, Kind::Product] {
            for at in self.edited_meanwhile(kind, &records).await {
                // By id, since the edit may have changed the key.
                let target = Target::new(records[at].own.target.id.clone(), None);
                retractions.push((at, kind, Note { date: Update::Clear, ..Note::to(target) }));
            }
        }
        let notes =
            retractions.iter().map(|(at, kind, note)| (*at, (*kind).into(), note)).collect();
        self.send_notes(notes, &mut results).await;
        results
    }

    /// The positions of the records whose item differs now, or cannot be shown not to.
    async fn edited_meanwhile(&self, kind: Kind, records: &[Record]) -> Vec<usize> {
        if self.channel.mapping(kind.into(), "SyncDate").is_none() {
            return Vec::new();
        }
        let dated: Vec<_> = (records.iter().enumerate())
            .filter(|(_, record)| record.kind == kind && record.fingerprint.is_some())
            .collect();
        let mut edited = Vec::new();
        for chunk in dated.chunks(self.chunk_size) {
            let keys: Vec<_> = chunk.iter().filter_map(|(_, r)| r.own.target.key.clone()).collect();
            let selection = Selection::Keys(&keys);
            let read = || self.source.read(&self.channel, kind, selection, Detail::WithoutBytes);
            let page = self.health.call(Side::Source, read).await;
            let items = page.map(|page| page.items).unwrap_or_default();
            for (at, record) in chunk {
                let item = items.iter().find(|item| item.id == record.own.target.id);
                if item.map(|item| item.fingerprint(&self.channel, kind.into()))
                    != record.fingerprint
                {
                    tracing::info!("{} changed while it was synced, and stays due", record.name());
                    edited.push(*at);
                }
            }
        }
        edited
    }

    /// Sends one call for each set of equal values, and records failures by position.
    async fn send_notes(&self, notes: Vec<Addressed<'_>>, results: &mut [Result<()>]) {
        let now = Timestamp::now();
        let now = now.round(Unit::Millisecond).unwrap_or(now);
        let mut groups: HashMap<_, Vec<_>> = HashMap::new();
        for (at, entity, note) in notes {
            let values = self.mapped_values(entity, note, now);
            if values != WriteBack::default() {
                groups.entry((entity, values)).or_default().push((at, note.target.clone()));
            }
        }
        let mut calls = Vec::new();
        for ((entity, values), targets) in &groups {
            calls.extend(
                targets.chunks(TARGETS_PER_CALL).map(|part| self.share(*entity, values, part)),
            );
        }
        let mut failures = futures::stream::iter(calls).buffer_unordered(CALLS_AT_ONCE);
        while let Some(failed) = failures.next().await {
            for (at, error) in failed {
                results[at] = Err(error);
            }
        }
    }

    /// One call for all the targets; if it is refused, one each, so that only the culprit fails.
    async fn share(
        &self,
        entity: Entity,
        values: &WriteBack,
        targets: &[(usize, Target)],
    ) -> Vec<(usize, crate::Error)> {
        let Err(error) = self.call(entity, values, targets).await else { return Vec::new() };
        if error.class() != ErrorClass::Item || targets.len() == 1 {
            return targets.iter().map(|(at, _)| (*at, error.clone())).collect();
        }
        let mut failed = Vec::new();
        for one in targets.chunks(1) {
            failed
                .extend(self.call(entity, values, one).await.err().map(|error| (one[0].0, error)));
        }
        failed
    }

    async fn call(
        &self,
        entity: Entity,
        values: &WriteBack,
        targets: &[(usize, Target)],
    ) -> Result<()> {
        let targets = targets.iter().map(|(_, target)| target.clone()).collect();
        let Some(targets) = Targets::new(targets) else { return Ok(()) };
        let write = || self.source.write_back(&self.channel, entity, &targets, values);
        self.health.call(Side::Source, write).await
    }

    fn mapped_values(&self, entity: Entity, note: &Note, now: Timestamp) -> WriteBack {
        let maps = |name| self.channel.mapping(entity, name).is_some();
        let date = match note.date {
            Update::Set(()) if maps("SyncDate") => Update::Set(now),
            Update::Clear if maps("SyncDate") => Update::Clear,
            _ => Update::Keep,
        };
        let id = if maps("SyncID") { note.id.clone() } else { Update::Keep };
        let message = if maps("SyncMsg") { note.message.clone() } else { Update::Keep };
        WriteBack { id, date, message }
    }
}
