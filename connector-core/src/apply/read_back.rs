//! Compares the sync values that were written with those that the source gives back.
//!
//! A source may accept a write that reaches nothing, so its reply proves little.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use jiff::{SignedDuration, Timestamp};

use super::sync_update::{ItemUpdate, SyncUpdate};
use crate::adapter::Reader;
use crate::{Entity, Error, Item, Kind, Result, Update, values};

/// More than a write and its retries take, and less than any two time zones differ by.
const DATE_TOLERANCE: SignedDuration = SignedDuration::from_mins(14);

/// What has come back in one run.
#[derive(Default)]
pub(super) struct ReadBack(Mutex<BTreeMap<Kind, Dates>>);

/// How many SyncDates came back in each way.
#[derive(Default)]
struct Dates {
    same: usize,
    other: usize,
    empty: usize,
}

impl ReadBack {
    /// Fails if `item`, or a variant, lacks the SyncID that `update` has just given it.
    pub(super) fn compare(&self, reader: &Reader, update: &ItemUpdate, item: &Item) -> Result<()> {
        let maps = |entity, name| reader.channel.mapping(entity, name).is_some();
        let entity = Entity::from(update.kind);
        if update.item.date == Update::Set(()) && maps(entity, "SyncDate") {
            let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let dates = all.entry(update.kind).or_default();
            match item.sync.date.map(|date| Timestamp::now().duration_since(date).abs()) {
                Some(age) if age <= DATE_TOLERANCE => dates.same += 1,
                Some(_) => dates.other += 1,
                None => dates.empty += 1,
            }
        }
        let variants = update.variants.iter().filter(|own| own.id != Update::Keep);
        let variants = variants.filter_map(|own| {
            let variant = item.variants.iter().find(|variant| variant.id == own.target.id)?;
            Some((Entity::Variant, own, variant))
        });
        let mut written = [(entity, &update.item, item)].into_iter().chain(variants);
        match written.find(|(entity, own, item)| maps(*entity, "SyncID") && lacks_id(own, item)) {
            None => Ok(()),
            Some((entity, _, item)) => Err(Error::item(format!(
                "{} accepted the SyncID of the {entity} {}, but does not give it back. {}",
                reader.source.name(),
                item.key.as_ref().map_or(item.id.as_str(), |key| key.as_str()),
                reader.source.capabilities().write_back_remedy
            ))),
        }
    }

    /// One empty date proves nothing, since an editor may just have emptied it.
    pub(super) fn warnings(&self, reader: &Reader) -> Vec<String> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let lost = all.iter().filter(|(_, own)| own.same == 0 && (own.other > 0 || own.empty > 1));
        let warning = |(kind, dates): (&Kind, &Dates)| {
            let how = match dates.other {
                0 => "empty, so they stay due",
                _ => "as another time. It must keep the time of day, in UTC",
            };
            format!(
                "{} gives the SyncDate that was written to {} back {how}. {}",
                reader.source.name(),
                kind.plural(),
                reader.source.capabilities().write_back_remedy
            )
        };
        lost.map(warning).collect()
    }
}

/// A source may change an id's case, or keep it as a number.
fn lacks_id(update: &SyncUpdate, item: &Item) -> bool {
    let Update::Set(written) = &update.id else { return false };
    !item.sync.id.as_deref().is_some_and(|stored| {
        stored.eq_ignore_ascii_case(written.as_str())
            || values::decimal(stored).is_ok_and(|own| values::decimal(written.as_str()) == Ok(own))
    })
}
