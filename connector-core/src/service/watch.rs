//! Asks the source between runs what has changed, and finds the keys that are worth a run.
//!
//! It decides nothing about the shop: the run's rule tables do. What it cannot see, such as a
//! deletion, the next scheduled run finds.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use tokio::time::Instant;

use super::news::{News, Sighting};
use super::{RECONNECT, survive};
use crate::adapter::Reader;
use crate::apply::{Written, WrittenVersions};
use crate::plan::{KEYS_PER_READ, MOST_NARROW_KEYS};
use crate::{Configuration, Counts, Detail, Engine, Entity, Item, Key, Kind};
use crate::{Modification, Result, Review, SourceId, Summary};

/// The `Date` header has whole seconds, so a smaller move of the offset is no change of a clock.
const CLOCK_STEP: SignedDuration = SignedDuration::from_secs(3);

/// Failed polls soon come a minute apart, so this gives a warning about once an hour.
const FAILURES_PER_WARNING: u32 = 60;

/// The state that one poll leaves for the next.
pub(super) struct Watch<'a> {
    engine: &'a Engine,
    every: Duration,
    /// `None` once the source has said that it cannot be watched.
    next: Option<Instant>,
    /// Every change before this moment has been seen.
    covered: Instant,
    /// The last poll's changes. Polls overlap, so the next one has some of them again.
    seen: HashSet<(Kind, Modification)>,
    news: News,
    /// The items that runs have written back since the last poll that succeeded.
    written: Written,
    /// Whether a run has surely changed an item since then, which the poll must therefore see.
    expects_changes: bool,
    /// How many polls in a row have failed.
    failures: u32,
    has_warned_of_clock: bool,
}

impl<'a> Watch<'a> {
    /// A watch from now on, if the engine's options ask for one.
    pub(super) fn new(engine: &'a Engine, versions: &WrittenVersions) -> Option<Self> {
        let (every, now) = (engine.options.watch.filter(|own| !own.is_zero())?, Instant::now());
        versions.keep_written();
        Some(Self {
            engine,
            every,
            next: now.checked_add(every),
            covered: now,
            seen: HashSet::new(),
            news: News::new(every),
            written: Written::default(),
            expects_changes: false,
            failures: 0,
            has_warned_of_clock: false,
        })
    }

    /// The time until the next poll, if there will be one.
    pub(super) fn wait(&self) -> Option<Duration> {
        Some(self.next?.saturating_duration_since(Instant::now()))
    }

    /// Notes a run whose write-backs the next poll should see.
    pub(super) fn follow(&mut self, summary: &Summary, configuration: &Configuration) {
        self.expects_changes |= summary.products.created + summary.products.updated > 0
            && summary.stopped.is_none()
            && configuration.channel.mapping(Entity::Product, "SyncDate").is_some();
    }

    /// Notes the run that the last poll asked for. A long one is followed by a rest, so that steady
    /// edits do not keep both sides listing.
    pub(super) fn follow_own(&mut self, summary: &Summary, took: Duration) {
        let is_clean = |counts: &Counts| counts.failed + counts.held == 0;
        if summary.stopped.is_none() && is_clean(&summary.products) && is_clean(&summary.categories)
        {
            self.news.succeeded();
        }
        self.next = self.next.map(|next| next.max(Instant::now() + took.min(RECONNECT)));
    }

    /// The keys of the items that others have changed. `None` after a failure, and a later poll then
    /// covers the same time again.
    pub(super) async fn poll(
        &mut self,
        configuration: &Configuration,
        versions: &WrittenVersions,
        now: Timestamp,
    ) -> Option<Vec<Key>> {
        self.next = Instant::now().checked_add(self.every);
        versions.move_written(&mut self.written);
        let name = self.engine.source.name();
        match survive(self.changed_keys(configuration, now)).await {
            Some(Ok(keys)) => {
                if std::mem::take(&mut self.failures) > 0 {
                    tracing::info!("{name} is watched again.");
                }
                return self.next.map(|_| keys);
            }
            Some(Err(error)) if self.failures.is_multiple_of(FAILURES_PER_WARNING) => {
                tracing::warn!(
                    "{name} cannot be watched, so edits wait until it can or for the schedule: {}",
                    error.for_log()
                )
            }
            Some(Err(_)) | None => {}
        }
        let pause = self.every.saturating_mul(2_u32.saturating_pow(self.failures));
        self.next = Instant::now().checked_add(pause.min(RECONNECT).max(self.every));
        self.failures = self.failures.saturating_add(1);
        None
    }

    async fn changed_keys(
        &mut self,
        configuration: &Configuration,
        now: Timestamp,
    ) -> Result<Vec<Key>> {
        let Engine { source, options, .. } = self.engine;
        let (source, channel) = (Arc::clone(source), Arc::clone(&configuration.channel));
        let reader = Reader { source, channel, retry: options.retry };
        let (began, offset) = (Instant::now(), reader.source.clock_offset().unwrap_or_default());
        let span = (began - self.covered).saturating_add(options.watch_overlap);
        let since = now.checked_add(offset).and_then(|now| now.checked_sub(span));
        let since = since.unwrap_or_default().max(Timestamp::UNIX_EPOCH);

        let (mut changes, mut found) = (HashSet::new(), Vec::new());
        for kind in [Kind::Category, Kind::Product] {
            if !reader.channel.syncs(kind.into()) {
                continue;
            }
            let ask = || reader.source.modified_since(&reader.channel, kind, since);
            let Some(modified) = options.retry.run(ask).await? else {
                let name = reader.source.name();
                tracing::warn!("sync.watch_seconds has no effect with {name} as the source.");
                self.next = None;
                return Ok(Vec::new());
            };
            let mut ids = self.news.ripe(kind);
            for change in modified.into_iter().map(|own| (kind, own)) {
                ids.extend((!self.seen.contains(&change)).then(|| change.1.id.clone()));
                changes.insert(change);
            }
            found.extend(self.read(&reader, kind, ids).await?);
        }

        // If a clock was set meanwhile, `since` was wrong, and the same time is covered again.
        if (reader.source.clock_offset().unwrap_or_default() - offset).abs() < CLOCK_STEP {
            self.covered = began;
            self.check_clock(changes.is_empty());
        }
        self.seen = changes;
        let written = std::mem::take(&mut self.written);
        Ok(self.news.sift(found, &written, configuration))
    }

    /// The items that have these ids, or whose variants do, inside the channel and its filter.
    async fn read(
        &self,
        reader: &Reader,
        kind: Kind,
        ids: BTreeSet<SourceId>,
    ) -> Result<Vec<Sighting>> {
        let keys = reader.keys_of(kind, &Vec::from_iter(ids.iter().cloned())).await?;
        let are_few = keys.len() <= MOST_NARROW_KEYS;
        let mut found = Vec::new();
        for keys in keys.chunks(KEYS_PER_READ) {
            let mut items =
                reader.by_keys(kind, keys, Detail::Reduced(Review::SYNC_FIELDS)).await?;
            items
                .retain(|item| item.variants.iter().chain([item]).any(|own| ids.contains(&own.id)));
            let listed = Vec::from_iter(items.iter().map(|item| item.id.clone()));
            if kind == Kind::Product
                && let Some(inside) = reader.filter_among(&listed).await?
            {
                items.retain(|item| inside.contains(&item.id));
            }
            // Among many, a SyncDate is taken to show our own write-back, which saves reading them all.
            let is_doubtful =
                |item: &&Item| are_few || item.sync.date.is_none() && item.sync.message.is_some();
            let doubtful = items.iter().filter(is_doubtful).filter_map(|item| item.key.clone());
            let mut whole = HashMap::new();
            for keys in Vec::from_iter(doubtful).chunks(self.engine.options.chunk_size.get()) {
                // One item may spoil a whole read. The run finds out which.
                let items =
                    reader.by_keys(kind, keys, Detail::WithoutBytes).await.unwrap_or_default();
                whole.extend(items.into_iter().map(|item| (item.id.clone(), item)));
            }
            found.extend(items.into_iter().filter_map(|reduced| {
                let whole = whole.remove(&reduced.id);
                let version =
                    whole.as_ref().map(|own| own.fingerprint(&reader.channel, kind.into()));
                Sighting::new(kind, whole.unwrap_or(reduced), version)
            }));
        }
        Ok(found)
    }

    /// A watch that misses our own write-back would miss an editor's change too.
    fn check_clock(&mut self, saw_nothing: bool) {
        let is_blind = std::mem::take(&mut self.expects_changes) && saw_nothing;
        if is_blind && !std::mem::replace(&mut self.has_warned_of_clock, true) {
            tracing::warn!(
                "The watch did not see the last run's write-back, so it may miss edits too. The \
                 dates in {}'s database probably lag behind its web server's clock. Set that clock, \
                 or raise sync.watch_overlap_seconds by the lag.",
                self.engine.source.name()
            );
        }
    }
}
