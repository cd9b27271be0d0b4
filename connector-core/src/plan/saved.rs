//! A plan that a person has reviewed, and that a later run is to carry out exactly.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::BufRead;

use crate::change_file::{self, Entry, FileError, Mode};
use crate::{Change, ItemReport, Key, Kind, Outcome, Removal, ShopId, Stop};

/// The changes that `plan --out` saved, held ones included. Only digests of them are kept.
#[derive(Debug, Default)]
pub struct SavedPlan {
    pub(super) items: HashMap<(Kind, Key), SavedItem>,
    /// Each with the name that it was shown under.
    pub(super) removals: HashMap<(Kind, ShopId), (Removal, String)>,
}

/// One item's saved difference.
#[derive(Debug)]
pub(crate) struct SavedItem {
    /// `None` if it was to be created.
    pub(super) id: Option<ShopId>,
    /// Sorted.
    changes: Box<[Digest]>,
}

/// A change's field with its old value, and with its new one.
type Digest = (u64, u64);

impl SavedPlan {
    /// Reads a plan that was saved for this channel and shop. One that is cut off is refused.
    pub fn read(input: impl BufRead, channel: &str, shop: &str) -> Result<Self, FileError> {
        let (mut plan, mut lines) = (Self::default(), change_file::read(input));
        match lines.next().transpose()?.map(|line| line.entry) {
            Some(Entry::Header(header)) if header.mode == Mode::Plan && header.shop.is_some() => {
                header.check_origin(channel, shop)?;
            }
            _ => return Err(FileError::NoPlan),
        }
        loop {
            match lines.next().transpose()?.map(|line| line.entry) {
                Some(Entry::Item(item)) => plan.add(item),
                Some(Entry::Summary { stopped })
                    if stopped.as_ref().is_none_or(Stop::is_hold) && lines.next().is_none() =>
                {
                    return Ok(plan);
                }
                _ => return Err(FileError::NoPlan),
            }
        }
    }

    fn add(
        &mut self,
        ItemReport { kind, name, key, shop_id: id, outcome, intended, changes, .. }: ItemReport,
    ) {
        let outcome = intended.filter(|_| outcome == Outcome::Held).unwrap_or(outcome);
        match (outcome, key, id) {
            (Outcome::Created | Outcome::Updated, Some(key), id) => {
                self.items.insert((kind, key), SavedItem { id, changes: digests(&changes).into() });
            }
            (Outcome::Deleted, _, Some(id)) => {
                self.removals.insert((kind, id), (Removal::Delete, name));
            }
            (Outcome::Deactivated, _, Some(id)) => {
                self.removals.insert((kind, id), (Removal::Deactivate, name));
            }
            _ => {}
        }
    }

    pub(crate) fn item(&self, kind: Kind, key: &Key) -> Option<&SavedItem> {
        self.items.get(&(kind, key.clone()))
    }
}

impl SavedItem {
    /// Whether the changes are the saved ones.
    pub(crate) fn is(&self, changes: &[Change]) -> bool {
        *self.changes == digests(changes)
    }

    /// Whether each change begins at a saved old value, as before an item's links can be made.
    pub(crate) fn begins_as(&self, changes: &[Change]) -> bool {
        digests(changes).iter().all(|(old, _)| self.changes.iter().any(|own| own.0 == *old))
    }

    /// Whether each change ends at a saved new value, as when those links are made.
    pub(crate) fn ends_as(&self, changes: &[Change]) -> bool {
        digests(changes).iter().all(|(_, new)| self.changes.iter().any(|own| own.1 == *new))
    }
}

fn digests(changes: &[Change]) -> Vec<Digest> {
    let digest = |change: &Change, value: Option<&String>| {
        let mut hasher = DefaultHasher::new();
        (&change.variant, &change.field, value).hash(&mut hasher);
        hasher.finish()
    };
    let mut digests = Vec::from_iter(changes.iter().map(|change| {
        // A key that another item takes over is parked before its own item is compared.
        let old = change.old.as_ref().filter(|_| change.field != "Key");
        (digest(change, old), digest(change, change.new.as_ref()))
    }));
    digests.sort_unstable();
    digests
}
