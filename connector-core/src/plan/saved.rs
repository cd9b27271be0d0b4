//! A plan that a person has reviewed, and that a later run is to carry out exactly.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::BufRead;
use std::sync::Arc;

use super::actions::{RemovalStep, Section, Step, StepAction};
use crate::change_file::{self, Entry, FileError, Mode};
use crate::{Change, ItemReport, Key, Kind, Outcome, Removal, ShopEntry, ShopId, Stop};

/// The changes that `plan --out` saved, held ones included. Only digests of them are kept.
#[derive(Debug, Default)]
pub struct SavedPlan {
    items: HashMap<(Kind, Key), SavedItem>,
    /// Each with the name that it was shown under.
    removals: HashMap<(Kind, ShopId), (Removal, String)>,
    /// Whether removals were held, so that the other changes were compared without them.
    pub(crate) removes_last: bool,
}

/// One item's saved difference.
#[derive(Debug)]
struct SavedItem {
    /// `None` if it was to be created.
    id: Option<ShopId>,
    /// Sorted.
    changes: Box<[Digest]>,
    /// Of the item after the field rules, if it refers to items that were still to be created.
    fingerprint: Option<u64>,
    /// Whether the guard held any of it.
    is_held: bool,
}

/// A change's field with its old value, and with its new one.
type Digest = (u64, u64);

impl SavedPlan {
    /// The error of an item whose difference is no longer the saved one.
    pub(crate) const LEFT: &str = "It is left as it is, because what a run would do with it is no \
        longer what the saved plan says. Make a new plan to see the difference.";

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

    fn add(&mut self, item: ItemReport) {
        let ItemReport { kind, name, key, shop_id: id, outcome, intended, fingerprint, .. } = item;
        self.removes_last |= outcome == Outcome::Held && intended != Some(Outcome::Updated);
        let outcome = match outcome {
            Outcome::Held => intended.unwrap_or(outcome),
            // What a failed product no longer offers is taken off sale all the same.
            Outcome::Failed if id.is_some() && item.changes.iter().any(Change::withdraws) => {
                Outcome::Updated
            }
            _ => outcome,
        };
        match (outcome, key, id) {
            (Outcome::Created | Outcome::Updated, Some(key), id) => {
                let is_held = item.changes.iter().any(|change| change.held);
                self.items.insert(
                    (kind, key),
                    SavedItem { id, changes: digests(&item.changes).into(), fingerprint, is_held },
                );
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

    /// Limits the run to the saved items that are still due, and still the same shop items.
    pub(super) fn select_steps(&self, kind: Kind, steps: &mut [Step]) {
        let reason = Arc::from("the saved plan has it");
        for step in steps {
            let saved = step.item.key.clone().and_then(|key| self.items.get(&(kind, key)));
            let is_same = saved.is_some_and(|saved| saved.id.is_none() || saved.id == step.id);
            step.in_scope = is_same && step.action == StepAction::Sync;
            if step.in_scope {
                step.reason = Arc::clone(&reason);
            }
        }
    }

    /// Limits the run to the saved removals that the rules still ask for.
    pub(super) fn select_removals(&self, kind: Kind, removals: &mut [RemovalStep]) {
        for step in removals {
            let saved = self.removals.get(&(kind, step.id.clone()));
            step.in_scope = saved.is_some_and(|(removal, _)| Some(*removal) == step.removal);
        }
    }

    /// The failure of each saved item that was not selected, and of each such removal that is not
    /// made already.
    pub(super) fn unmet(&self, section: &Section, entries: &[ShopEntry]) -> Vec<ItemReport> {
        let Section { kind, steps, removals, .. } = section;
        let left =
            |name| ItemReport::failed(*kind, name, "the saved plan has it", Self::LEFT.into());
        let keys = steps.iter().filter(|step| step.in_scope).flat_map(|step| &step.item.key);
        let keys: HashSet<_> = keys.collect();
        let items = self.items.keys().filter(|(own, key)| own == kind && !keys.contains(key));
        let items =
            items.map(|(_, key)| ItemReport { key: Some(key.clone()), ..left(key.to_string()) });
        let ids: HashSet<_> =
            removals.iter().filter(|own| own.in_scope).map(|own| &own.id).collect();
        let removals =
            entries.iter().filter(|entry| !ids.contains(&entry.id)).filter_map(|entry| {
                let (removal, name) = self.removals.get(&(*kind, entry.id.clone()))?;
                let report = ItemReport { shop_id: Some(entry.id.clone()), ..left(name.clone()) };
                (*removal == Removal::Delete || entry.active).then_some(report)
            });
        items.chain(removals).collect()
    }

    /// Whether the guard held any of the item's saved changes.
    pub(crate) fn has_held(&self, kind: Kind, key: &Key) -> bool {
        self.items.get(&(kind, key.clone())).is_some_and(|saved| saved.is_held)
    }

    /// Whether an item's first comparison found the saved changes, or found that they are all made.
    pub(crate) fn covers(
        &self,
        kind: Kind,
        key: &Key,
        changes: &[Change],
        fingerprint: Option<u64>,
    ) -> bool {
        let Some(saved) = self.items.get(&(kind, key.clone())) else { return false };
        let found = digests(changes);
        // Links to items that are still to be created are missing from a first comparison. Such an
        // item must be as it was after the field rules, and each of its fields as it was in the shop.
        let begins_as_saved =
            |(old, _): &Digest| saved.changes.binary_search_by_key(old, |own| own.0).is_ok();
        found.is_empty()
            || *saved.changes == found
            || fingerprint.is_some()
                && saved.fingerprint == fingerprint
                && found.iter().all(begins_as_saved)
    }
}

fn digests(changes: &[Change]) -> Vec<Digest> {
    let digest = |change: &Change, value: [Option<&String>; 2]| {
        let mut hasher = DefaultHasher::new();
        (&change.variant, &change.field, value).hash(&mut hasher);
        hasher.finish()
    };
    let mut digests = Vec::from_iter(changes.iter().map(|change| {
        // A key that another item takes over is parked before its own item is compared.
        let old = change.old.as_ref().filter(|_| change.field != "Key");
        let new = [change.new.as_ref(), change.digest.as_ref()];
        (digest(change, [old, None]), digest(change, new))
    }));
    digests.sort_unstable();
    digests
}
