//! One item on its way through a shop: the job, the difference, and the receipt.

use std::collections::HashMap;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use tokio::sync::OwnedSemaphorePermit;

use crate::{Item, Key, Result, ShopId};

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
    pub(crate) slot: Option<OwnedSemaphorePermit>,
}

impl Receipt {
    /// Says that the rest is waiting, for a batch or for the shop, so another item can start.
    pub fn release_slot(&mut self) {
        self.slot = None;
    }
}

/// One field's old and new value. `None` is empty.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// The variant that the field belongs to, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
    /// The field, by its mapping name where it has one.
    pub field: String,
    /// The shop's value.
    pub old: Option<String>,
    /// The source's value.
    pub new: Option<String>,
    #[serde(skip)]
    pub(crate) zeroes_price: bool,
}

impl Change {
    /// A change of `field`. Empty text counts as no value.
    pub fn new(field: impl Into<String>, old: Option<String>, new: Option<String>) -> Self {
        let filled = |value: Option<String>| value.filter(|text| !text.is_empty());
        let (old, new) = (filled(old), filled(new));
        Self { variant: None, field: field.into(), old, new, zeroes_price: false }
    }

    /// Names the variant that the field belongs to.
    #[must_use]
    pub fn of_variant(mut self, variant: impl Into<String>) -> Self {
        self.variant = Some(variant.into());
        self
    }

    /// Marks the field as a selling price, which the engine watches for falls to zero.
    #[must_use]
    pub fn of_price(mut self) -> Self {
        let is_zero = |text: &str| crate::values::decimal(text).is_ok_and(|price| price.is_zero());
        self.zeroes_price = self.old.is_some() && self.new.as_deref().is_some_and(is_zero);
        self
    }

    /// The verb for a change that is alarming when it hits a whole catalogue.
    pub(crate) fn loss(&self) -> Option<&'static str> {
        if self.zeroes_price {
            Some("zeroes")
        } else {
            (self.old.is_some() && self.new.is_none()).then_some("blanks")
        }
    }
}
