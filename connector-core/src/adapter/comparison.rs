//! One item on its way through a shop: the job, the difference, and the receipt.

use std::collections::HashMap;

use async_trait::async_trait;
use tokio::sync::OwnedSemaphorePermit;

use crate::report::{Milestone, Ticket};
use crate::{Change, Item, Key, ProgressTracker, Result, ShopId};

/// One due item.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job {
    /// Its key.
    pub key: Key,
    /// All its data. Every variant has a key, and no two have the same.
    pub item: Item,
    /// The shop item that it is linked to, or `None` if it is to be created.
    pub id: Option<ShopId>,
    /// Set when the removal guard holds: change what can be changed without removing a variant.
    pub keep_variants: bool,
    /// Changes that an earlier comparison found and the guard holds. Leave those fields as the shop
    /// has them, and write the rest. If the answer still has one of them, nothing is written.
    pub withheld: Vec<Change>,
    /// It is due only because its stamp is [outdated](crate::Stamp::outdated): bring that up to
    /// date, and leave the item's fields as they are.
    pub only_stamp: bool,
}

impl Job {
    /// Whether `change` is to a field that must be [left as it is](Self::withheld).
    pub fn withholds(&self, change: &Change) -> bool {
        self.withheld.iter().any(|held| held.is_same_field(change))
    }
}

/// What is taken off sale although its product has failed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Withdrawal {
    /// The shop's variants that it no longer offers. Set if [its set](crate::VariantSet) may have changed.
    pub variants: bool,
    /// The product itself, wherever its own switches hide it. Not set if a field rule has failed,
    /// since a switch that could not be computed would read as off.
    pub product: bool,
}

/// What an earlier run did to one shop item, and an undo is to take back.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reversal {
    /// The shop item.
    pub id: ShopId,
    /// Its key at the time, if it had one.
    pub key: Option<Key>,
    /// What is to be taken back.
    pub revert: Revert,
}

/// What an undo takes back.
#[derive(Clone, Debug, PartialEq)]
pub enum Revert {
    /// These changes, already [reversed](Change::reversed): `old` is what the run wrote.
    Changes(Vec<Change>),
    /// The item's creation. It is taken off sale, and never deleted.
    Creation,
    /// Its deactivation, if it still stands as that left it.
    Deactivation,
}

/// How an item differs from the live shop.
#[non_exhaustive]
pub struct Comparison {
    /// Each field that differs.
    pub changes: Vec<Change>,
    /// How many of the shop's variants the write would remove.
    pub removed_variants: usize,
    /// The ids that exist already, and warnings. It has no id if the item is to be created.
    pub receipt: Receipt,
    /// What makes the shop equal, or `None` if it is.
    pub write: Option<Box<dyn Write>>,
}

impl Comparison {
    /// No difference.
    pub fn new(receipt: Receipt) -> Self {
        Self { changes: Vec::new(), removed_variants: 0, receipt, write: None }
    }
}

/// The writes for one item, not yet sent.
#[async_trait]
pub trait Write: Send + Sync {
    /// Sends them, once. Ids go on the receipt as soon as they are known, so that they are saved
    /// even if a later step fails.
    async fn apply(self: Box<Self>, receipt: &mut Receipt) -> Result<()>;

    /// Offered in place of [`Write::apply`]: leaves all or the first of them to
    /// [`Session::flush`](crate::Session::flush). Gives whether it did; if not, they are applied.
    async fn queue(&mut self) -> Result<bool> {
        Ok(false)
    }
}

/// What is known of an item in the shop, for the write-back.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Receipt {
    /// The item's id.
    pub id: Option<ShopId>,
    /// Its variants' ids.
    pub variants: HashMap<Key, ShopId>,
    /// What the editor should know, although the item is synced.
    pub warnings: Vec<String>,
    /// Keeps the item due, because the shop has not finished with it, or because it refers to
    /// an item that is [missing](crate::Link::Missing). If that one is created in this run, this
    /// one is compared once more afterwards.
    pub check_again: bool,
    /// Set by a write that fails although it has made some of its changes, so that an undo takes them back.
    pub is_partly_written: bool,
    pub(crate) slot: Option<Slot>,
}

/// An item's place among those that are being written.
#[derive(Debug)]
pub(crate) struct Slot {
    pub(crate) _permit: OwnedSemaphorePermit,
    pub(crate) progress: ProgressTracker,
    pub(crate) ticket: Option<Ticket>,
}

impl Receipt {
    /// Says that the rest is waiting, for a batch or for the shop, so another item can start.
    /// From then on, the run's progress counts the item as done.
    pub fn release_slot(&mut self) {
        if let Some(Slot { progress, ticket: Some(ticket), .. }) = self.slot.take() {
            progress.reach(ticket, Milestone::Sent);
        }
    }
}
