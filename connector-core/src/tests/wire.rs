//! Stands between the engine and both sides: records each call, and disturbs it as a test says.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use tokio::time::Instant;

use crate::testing::{MemoryShop, MemorySource};
use crate::*;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Call {
    Channel,
    ProbeSource,
    /// A page of the reduced list, by its start.
    Page(Kind, usize),
    LookUp(Kind),
    /// A watch's question.
    Modified(Kind),
    Fetch(Kind, Vec<String>),
    /// The read that follows a write-back.
    Recheck,
    /// With its number of targets.
    WriteBack(Entity, usize, WriteBack),
    ProbeShop,
    Open,
    /// The shop's whole list.
    List(Kind),
    Compare,
    Apply(String),
    Remove,
    Restamp,
    Park,
    Finish,
}

pub(super) enum Fault {
    /// The call takes this long.
    Slow(Duration),
    /// The call takes this long, and keeps every other such call waiting, as a rate limit does.
    InTurn(Duration),
    /// The call is not made.
    Refuse(Error),
    /// The call is made, and the caller learns nothing.
    LoseReply,
    /// The call is made, and a later step of it fails.
    FailAfter(Error),
}

type Script = Box<dyn FnMut(&Call) -> Option<Fault> + Send>;

#[derive(Default)]
pub(super) struct Wire {
    /// Whether the shop lists its stamps as outdated.
    pub(super) outdates_stamps: AtomicBool,
    /// How long each write goes on after it has given up its slot, as when it shares a last call.
    pub(super) lingering: Mutex<Option<Duration>>,
    pub(super) calls: Mutex<Vec<(Instant, Call)>>,
    pub(super) script: Mutex<Option<Script>>,
    /// Each item as a watch last found it, and when it first found it so.
    modified: Mutex<HashMap<(Kind, SourceId), (String, Timestamp)>>,
    turn: tokio::sync::Mutex<()>,
}

impl Wire {
    fn outdate(&self, mut entries: Vec<ShopEntry>) -> Vec<ShopEntry> {
        let stamps = entries.iter_mut().flat_map(|entry| &mut entry.stamp);
        stamps.for_each(|stamp| stamp.outdated = self.outdates_stamps.load(Ordering::Relaxed));
        entries
    }

    async fn pass<T>(&self, call: Call, work: impl Future<Output = Result<T>>) -> Result<T> {
        let lock = || self.script.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let fault = lock().as_mut().and_then(|script| script(&call));
        self.calls.lock().unwrap().push((Instant::now(), call));
        match fault {
            None => work.await,
            Some(Fault::Slow(time)) => {
                tokio::time::sleep(time).await;
                work.await
            }
            Some(Fault::InTurn(time)) => {
                let _turn = self.turn.lock().await;
                tokio::time::sleep(time).await;
                work.await
            }
            Some(Fault::Refuse(error)) => Err(error),
            Some(Fault::LoseReply) => {
                work.await.and(Err(Error::new(ErrorClass::UnknownOutcome, "HTTP 502.")))
            }
            Some(Fault::FailAfter(error)) => work.await.and(Err(error)),
        }
    }
}

/// A source, shop, session or write behind the wire.
pub(super) struct Wired<T>(pub(super) Arc<Wire>, pub(super) T);

#[async_trait]
impl Source for Wired<Arc<MemorySource>> {
    fn name(&self) -> &'static str {
        self.1.name()
    }

    async fn probe(&self) -> Result<String> {
        self.0.pass(Call::ProbeSource, self.1.probe()).await
    }

    async fn channel(&self) -> Result<Channel> {
        self.0.pass(Call::Channel, self.1.channel()).await
    }

    async fn read(
        &self,
        channel: &Channel,
        kind: Kind,
        selection: Selection<'_>,
        detail: Detail<'_>,
    ) -> Result<Page> {
        let call = match (selection, detail) {
            (Selection::Range { start, .. }, _) => Call::Page(kind, start),
            (_, Detail::Reduced(_)) => Call::LookUp(kind),
            (_, Detail::WithoutBytes) => Call::Recheck,
            (Selection::Keys(keys), Detail::Full | Detail::WithFiles) => {
                Call::Fetch(kind, keys.iter().map(Key::to_string).collect())
            }
        };
        self.0.pass(call, self.1.read(channel, kind, selection, detail)).await
    }

    async fn modified_since(
        &self,
        _: &Channel,
        kind: Kind,
        since: Timestamp,
    ) -> Result<Option<Vec<Modification>>> {
        let modification = |item: Item| {
            let (state, mut modified) = (format!("{item:?}"), self.0.modified.lock().unwrap());
            let known = modified.entry((kind, item.id.clone())).or_default();
            if known.0 != state {
                *known = (state, Timestamp::now());
            }
            (known.1 >= since).then(|| Modification::new(item.id, known.1))
        };
        let find =
            async { Ok(Some(self.1.items(kind).into_iter().filter_map(modification).collect())) };
        self.0.pass(Call::Modified(kind), find).await
    }

    async fn keys_of(&self, _: &Channel, kind: Kind, ids: &[SourceId]) -> Result<Vec<Key>> {
        let is_meant =
            |item: &Item| item.variants.iter().chain([item]).any(|own| ids.contains(&own.id));
        Ok(self.1.items(kind).into_iter().filter(is_meant).filter_map(|item| item.key).collect())
    }

    async fn write_back(
        &self,
        channel: &Channel,
        entity: Entity,
        targets: &Targets,
        values: &WriteBack,
    ) -> Result<()> {
        let items = self.1.items(Kind::Product);
        for target in targets.iter().filter(|t| entity == Entity::Product && t.key.is_some()) {
            let reached = items.iter().filter(|item| item.key == target.key);
            assert!(reached.into_iter().all(|item| item.id == target.id), "{target:?} is shared");
        }
        let call = Call::WriteBack(entity, targets.iter().count(), values.clone());
        self.0.pass(call, self.1.write_back(channel, entity, targets, values)).await
    }
}

#[async_trait]
impl Shop for Wired<MemoryShop> {
    fn profile(&self) -> Profile {
        self.1.profile()
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        self.1.review(channel, review);
    }

    async fn probe(&self) -> Result<()> {
        self.0.pass(Call::ProbeShop, self.1.probe()).await
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        let session = self.0.pass(Call::Open, self.1.open(context)).await?;
        Ok(Arc::new(Wired(self.0.clone(), session)))
    }
}

impl Wired<Arc<dyn Session>> {
    fn wire_writes<'a>(
        &self,
        mut answers: Vec<Result<Comparison>>,
        keys: impl Iterator<Item = &'a Key>,
    ) -> Vec<Result<Comparison>> {
        for (answer, key) in answers.iter_mut().zip(keys) {
            if let Ok(Comparison { write, .. }) = answer
                && let Some(inner) = write.take()
            {
                *write = Some(Box::new(Wired(self.0.clone(), (key.clone(), inner))));
            }
        }
        answers
    }
}

#[async_trait]
impl Session for Wired<Arc<dyn Session>> {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        Ok(self.0.outdate(self.0.pass(Call::List(kind), self.1.list(kind)).await?))
    }

    async fn look_up(&self, ids: &[ShopId]) -> Result<Option<Vec<ShopEntry>>> {
        Ok(self.1.look_up(ids).await?.map(|entries| self.0.outdate(entries)))
    }

    async fn id_of(&self, key: &Key) -> Result<Option<ShopId>> {
        self.1.id_of(key).await
    }

    fn describe(&self, kind: Kind, item: &Item) -> Description {
        self.1.describe(kind, item)
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        let answers = self.0.pass(Call::Compare, self.1.compare(kind, jobs)).await?;
        Ok(self.wire_writes(answers, jobs.iter().map(|job| &job.key)))
    }

    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()> {
        self.0.pass(Call::Remove, self.1.remove(kind, id, removal)).await
    }

    async fn revert(&self, kind: Kind, reversals: &[Reversal]) -> Result<Vec<Result<Comparison>>> {
        let answers = self.0.pass(Call::Compare, self.1.revert(kind, reversals)).await?;
        Ok(self.wire_writes(answers, reversals.iter().flat_map(|own| &own.key)))
    }

    async fn restamp(&self, kind: Kind, id: &ShopId, key: &Key) -> Result<()> {
        self.0.pass(Call::Restamp, self.1.restamp(kind, id, key)).await
    }

    async fn compare_withdrawal(&self, job: &Job, what: crate::Withdrawal) -> Result<Comparison> {
        self.1.compare_withdrawal(job, what).await
    }

    fn unique_value(&self, kind: Kind, change: &Change) -> Option<UniqueValue> {
        self.1.unique_value(kind, change)
    }

    async fn park(&self, kind: Kind, id: &ShopId, to: Parking<'_>) -> Result<()> {
        self.0.pass(Call::Park, self.1.park(kind, id, to)).await
    }

    async fn finish(&self) -> Result<()> {
        self.0.pass(Call::Finish, self.1.finish()).await
    }
}

#[async_trait]
impl Write for Wired<(Key, Box<dyn Write>)> {
    async fn apply(self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        let Self(wire, (key, write)) = *self;
        let known = (receipt.id.clone(), receipt.variants.clone());
        let result = wire.pass(Call::Apply(key.to_string()), write.apply(receipt)).await;
        if result.as_ref().is_err_and(|error| error.class() == ErrorClass::UnknownOutcome) {
            (receipt.id, receipt.variants) = known;
        }
        let lingering = *wire.lingering.lock().unwrap();
        if let Some(time) = lingering {
            receipt.release_slot();
            tokio::time::sleep(time).await;
        }
        result
    }
}
