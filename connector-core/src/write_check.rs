//! Checks a set-up by writing to both sides, and takes each write back.

use std::num::NonZeroUsize;

use tokio_util::sync::CancellationToken;

use crate::adapter::Reader;
use crate::apply::MESSAGE_LIMIT;
use crate::{
    Checklist, Detail, Engine, Entity, Error, Item, Kind, Result, Target, Targets, Update,
    WriteBack,
};

const TOPIC: &str = "SyncMsg";

/// Goes in front of the item's own message, so that a later check can restore it after a kill.
const MARK: &str = "[shelfsync check]";

/// The longest message that still fits in SyncMsg behind the mark and a space, in UTF-16 units.
const ROOM: usize = MESSAGE_LIMIT - MARK.len() - 1;

const PAGE_SIZE: NonZeroUsize = NonZeroUsize::new(100).unwrap();

impl Engine {
    /// Adds to `list` whether the source and the shop take writes, and leaves both as they were.
    /// It is meant for a set-up that has passed [`Self::check`], while no run writes to the channel.
    ///
    /// Cancel `stop` rather than drop the future: it then ends early, and still cleans up.
    pub async fn check_writes(&self, list: &mut Checklist, stop: &CancellationToken) {
        list.begin(&format!("Writing to {}", self.source.name()));
        let Some(configuration) = stop.run_until_cancelled(self.configure()).await else { return };
        let Some(configuration) = list.take("Channel", configuration) else { return };
        let (source, channel) = (self.source.clone(), configuration.channel.clone());
        try_message(&Reader { source, channel, retry: self.options.retry }, list, stop).await;
        if !stop.is_cancelled() {
            list.begin(&format!("Writing to {}", self.shop.profile().name));
            let context = configuration.context(&self.options, stop.clone(), false);
            self.shop.check_writes(context, list).await;
        }
    }
}

/// Marks one product's SyncMsg and restores it. SyncDate is not touched, so it does not become due.
async fn try_message(reader: &Reader, list: &mut Checklist, stop: &CancellationToken) {
    if reader.channel.lacks_sync_values {
        return list.pass("Source", "Nothing is ever written to it, so nothing is tried.");
    }
    if reader.channel.mapping(Entity::Product, TOPIC).is_none() {
        return list.skip(TOPIC, "the source stores a SyncMsg for products");
    }
    let Some(chosen) = stop.run_until_cancelled(choose(reader)).await else { return };
    let Some(chosen) = list.take(TOPIC, chosen) else { return };
    let Some(item) = chosen else {
        return list.skip(TOPIC, "the channel has a product with a key and room in its SyncMsg");
    };
    let was_marked = is_marked(&item);
    let original = own_message(&item);
    let marked = format!("{MARK} {original}");
    // A write that failed may still have been applied, so the restore is sent in any case.
    let written = store(reader, &item, marked.trim_end()).await;
    let restored = store(reader, &item, original).await;
    match (written, restored) {
        (Ok(()), Ok(())) if was_marked => {
            list.pass(TOPIC, "Restored the SyncMsg that an interrupted check had left marked.");
        }
        (Ok(()), Ok(())) => {
            list.pass(TOPIC, "Wrote one product's SyncMsg, read it back, and restored it.");
        }
        (Err(error), Ok(())) => list.fail(TOPIC, &error),
        (written, Err(error)) => {
            list.fail(TOPIC, &written.err().unwrap_or(error));
            let remedy = "The next `check --write` restores it.";
            list.warn(
                TOPIC,
                format!("One product's SyncMsg may still begin with {MARK}. {remedy}"),
            );
        }
    }
}

/// A product inside the filter, from the first page that has one: the one that an earlier check
/// left marked, or else the one with the shortest message.
async fn choose(reader: &Reader) -> Result<Option<Item>> {
    let filter = reader.filter().await?;
    let length = |item: &Item| own_message(item).encode_utf16().count();
    let is_usable = |item: &Item| {
        let is_inside = filter.as_ref().is_none_or(|ids| ids.contains(&item.id));
        is_inside && item.key.is_some() && length(item) <= ROOM
    };
    let mut pager = reader.pager(PAGE_SIZE);
    while let Some(page) = reader.next_page(&mut pager, Kind::Product, Detail::Reduced(&[])).await?
    {
        let usable = page.into_iter().filter(is_usable);
        if let Some(item) = usable.min_by_key(|item| (!is_marked(item), length(item))) {
            return Ok(Some(item));
        }
    }
    Ok(None)
}

fn stored_message(item: &Item) -> &str {
    item.sync.message.as_deref().unwrap_or_default().trim()
}

fn is_marked(item: &Item) -> bool {
    stored_message(item).starts_with(MARK)
}

fn own_message(item: &Item) -> &str {
    let stored = stored_message(item);
    stored.strip_prefix(MARK).unwrap_or(stored).trim_start()
}

/// Writes the message as a run does, and reads it back: a source may accept a write and ignore it.
async fn store(reader: &Reader, item: &Item, message: &str) -> Result<()> {
    let read = || reader.by_keys(Kind::Product, item.key.as_slice(), Detail::Reduced(&[]));
    // A write by key would also reach any other item that has the key.
    let is_unique = read().await?.len() == 1;
    let target = Target::new(item.id.clone(), item.key.clone().filter(|_| is_unique));
    let update = if message.is_empty() { Update::Clear } else { Update::Set(message.to_owned()) };
    let values = WriteBack { message: update, ..WriteBack::default() };
    if let Some(targets) = Targets::new(vec![target]) {
        let Reader { source, channel, retry } = reader;
        retry.run(|| source.write_back(channel, Entity::Product, &targets, &values)).await?;
    }
    if read().await?.iter().any(|own| own.id == item.id && stored_message(own) == message) {
        return Ok(());
    }
    Err(Error::configuration(format!(
        "{} accepted a new SyncMsg, but does not give it back. Check that the login may edit the \
         feature that SyncMsg is mapped from.",
        reader.source.name()
    )))
}
