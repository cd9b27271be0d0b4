//! Which item has each [`UniqueValue`], kept current as a run writes or plans.

use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::plan::Holdings;
use crate::{Change, Key, ShopId, UniqueValue};

/// A change that gives an item a unique value.
#[derive(Clone, Debug)]
pub(super) struct Claim {
    pub(super) value: UniqueValue,
    pub(super) change: Change,
}

/// What keeps an item from having a value.
pub(super) enum Holder {
    /// This shop item has it.
    Shop(ShopId),
    /// This source item is to get it.
    Claimant(Key),
}

/// The holders among the items of one kind.
pub(crate) struct Holders<'p> {
    listed: &'p Holdings,
    changes: Mutex<Changes>,
}

/// How the run has changed what was listed.
#[derive(Default)]
struct Changes {
    /// The shop items that no longer have the value that they were listed with.
    released: HashSet<ShopId>,
    parked: HashSet<ShopId>,
    deactivated: HashSet<ShopId>,
    claimed: HashMap<UniqueValue, Key>,
}

impl<'p> Holders<'p> {
    pub(crate) fn new(listed: &'p Holdings) -> Self {
        Self { listed, changes: Mutex::default() }
    }

    /// What keeps the item with that key and id from having `value`, if anything.
    pub(super) fn of(&self, value: UniqueValue, key: &Key, id: Option<&ShopId>) -> Option<Holder> {
        self.find(&self.changes(), value, key, id)
    }

    /// Keeps `value` for that item if it is free, and says whether it is.
    pub(super) fn claim(&self, value: UniqueValue, key: &Key, id: Option<&ShopId>) -> bool {
        let mut changes = self.changes();
        let is_free = self.find(&changes, value, key, id).is_none();
        changes.claimed.extend(is_free.then(|| (value, key.clone())));
        is_free
    }

    /// Keeps `value` for that item, although its holder has yet to give it up.
    pub(super) fn promise(&self, value: UniqueValue, key: &Key) {
        self.changes().claimed.insert(value, key.clone());
    }

    /// Notes that the item did not get the value that was kept for it.
    pub(super) fn abandon(&self, value: UniqueValue, key: &Key) {
        let claimed = &mut self.changes().claimed;
        if claimed.get(&value) == Some(key) {
            claimed.remove(&value);
        }
    }

    /// Notes that the item has got `value`, and so has given up any other.
    pub(super) fn moved(&self, id: &ShopId, value: UniqueValue) {
        let mut changes = self.changes();
        changes.parked.remove(id);
        match self.listed.holders.get(&value) == Some(id) {
            true => changes.released.remove(id),
            false => changes.released.insert(id.clone()),
        };
    }

    /// Notes that the item has a placeholder.
    pub(super) fn park(&self, id: &ShopId) {
        self.release(id);
        self.changes().parked.insert(id.clone());
    }

    /// Whether the item has another value than it was listed with, and not just a placeholder.
    pub(super) fn has_moved(&self, id: &ShopId) -> bool {
        let changes = self.changes();
        changes.released.contains(id) && !changes.parked.contains(id)
    }

    pub(super) fn is_parked(&self, id: &ShopId) -> bool {
        self.changes().parked.contains(id)
    }

    /// Notes that the item is deleted.
    pub(super) fn release(&self, id: &ShopId) {
        self.changes().released.insert(id.clone());
    }

    pub(super) fn deactivate(&self, id: &ShopId) {
        self.changes().deactivated.insert(id.clone());
    }

    /// Whether we have taken the item off sale, so that it has no more use for its value.
    pub(super) fn is_withdrawn(&self, id: &ShopId) -> bool {
        self.listed.withdrawn.contains(id) || self.changes().deactivated.contains(id)
    }

    fn find(
        &self,
        changes: &Changes,
        value: UniqueValue,
        key: &Key,
        id: Option<&ShopId>,
    ) -> Option<Holder> {
        let holder = self.listed.holders.get(&value);
        let holder = holder.filter(|own| Some(*own) != id && !changes.released.contains(own));
        let claimant = || changes.claimed.get(&value).filter(|own| *own != key).cloned();
        holder.cloned().map(Holder::Shop).or_else(|| claimant().map(Holder::Claimant))
    }

    fn changes(&self) -> MutexGuard<'_, Changes> {
        self.changes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
