//! The rule tables, which choose the items that are due.
//!
//! A table is read from the top, and the first row whose condition holds decides.

mod standard;

use std::fmt;
use std::time::Duration;

use crate::Kind;

/// What a row asks about an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// The setting `SyncType` lacks `Add`.
    AddNotAllowed,
    /// The setting `SyncType` lacks `Update`.
    UpdateNotAllowed,
    /// The setting `SyncType` has no way to remove this item.
    RemovalNotAllowed,
    /// The item's own `SyncType` is `NoUpdate`.
    NoUpdate,
    /// The item's `SyncProduct`, `SyncCollection` or `SyncCategory` is false.
    SwitchedOff,
    /// Both sides have the item hidden.
    HiddenOnBothSides,
    /// Both sides have the item hidden, and the setting `UpdateUnpublishedItems` is false.
    HiddenOnBothSidesAndNotUpdated,
    /// The item has no SyncDate, or the run treats it so.
    NoSyncDate,
    /// The setting `DataMaxAgeInMin` is not in use.
    NoMaxAge,
    /// SyncDate is no older than `DataMaxAgeInMin`.
    YoungerThanMaxAge,
    /// The shop has the item hidden.
    HiddenInShop,
    /// Removal means deactivation, and the shop has the item hidden.
    AlreadyDeactivated,
    /// Holds for every item. The last row of each table.
    Always,
}

/// What a row decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Do what the table is about.
    Sync,
    /// Leave the item alone.
    NoSync,
    /// Do not update the item; put it on the deletion list.
    NoSyncAndDelete,
}

/// One row: the condition, the action, and the reason for the log.
#[derive(Clone, Copy, Debug)]
pub struct Rule(pub Condition, pub Action, pub &'static str);

/// The three tables of one kind of item.
#[derive(Clone, Copy, Debug)]
pub struct Tables {
    /// For the items that the shop lacks.
    pub creation: &'static [Rule],
    /// For the items that both sides have.
    pub update: &'static [Rule],
    /// For the items that only the shop has.
    pub deletion: &'static [Rule],
}

/// A shop's six tables.
#[derive(Clone, Copy, Debug)]
pub struct RuleSet {
    /// The tables for categories.
    pub categories: Tables,
    /// The tables for products.
    pub products: Tables,
}

/// One of the three lists that matching gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    /// Items that the shop lacks.
    Creation,
    /// Items that both sides have.
    Update,
    /// Items that only the shop has.
    Deletion,
}

/// All that the conditions ask about. The default is an ordinary item, where all is allowed.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Facts {
    /// `Add` is not allowed.
    pub cannot_add: bool,
    /// `Update` is not allowed.
    pub cannot_update: bool,
    /// No removal of this item is allowed.
    pub cannot_remove: bool,
    /// Removal means deactivation.
    pub deactivates: bool,
    /// `UpdateUnpublishedItems` is false.
    pub skips_hidden: bool,
    /// `DataMaxAgeInMin`.
    pub max_age: Option<Duration>,
    /// The item is marked `NoUpdate`.
    pub no_update: bool,
    /// The item is switched off.
    pub switched_off: bool,
    /// The source wants the item hidden.
    pub hidden_in_source: bool,
    /// The shop has the item hidden.
    pub hidden_in_shop: bool,
    /// The time since SyncDate.
    pub age: Option<Duration>,
}

impl Condition {
    fn holds(self, facts: &Facts) -> bool {
        let hidden_on_both = facts.hidden_in_source && facts.hidden_in_shop;
        match self {
            Self::AddNotAllowed => facts.cannot_add,
            Self::UpdateNotAllowed => facts.cannot_update,
            Self::RemovalNotAllowed => facts.cannot_remove,
            Self::NoUpdate => facts.no_update,
            Self::SwitchedOff => facts.switched_off,
            Self::HiddenOnBothSides => hidden_on_both,
            Self::HiddenOnBothSidesAndNotUpdated => hidden_on_both && facts.skips_hidden,
            Self::NoSyncDate => facts.age.is_none(),
            Self::NoMaxAge => facts.max_age.is_none(),
            Self::YoungerThanMaxAge => facts.age.zip(facts.max_age).is_some_and(|(a, m)| a <= m),
            Self::HiddenInShop => facts.hidden_in_shop,
            Self::AlreadyDeactivated => facts.deactivates && facts.hidden_in_shop,
            Self::Always => true,
        }
    }
}

/// The row that decided. It displays as its place and reason.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Decision {
    /// The table's list.
    pub list: List,
    /// The row, counted from 1.
    pub row: usize,
    /// Its condition.
    pub condition: Condition,
    /// Its action.
    pub action: Action,
    /// Its reason.
    pub reason: &'static str,
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = match self.list {
            List::Creation => "creation",
            List::Update => "update",
            List::Deletion => "deletion",
        };
        write!(f, "{list} rule {}: {}", self.row, self.reason)
    }
}

impl RuleSet {
    /// Reads one table for one item. If no row holds, the item is left alone.
    pub fn decide(&self, kind: Kind, list: List, facts: &Facts) -> Decision {
        let tables = match kind {
            Kind::Category => &self.categories,
            Kind::Product => &self.products,
        };
        let table = match list {
            List::Creation => tables.creation,
            List::Update => tables.update,
            List::Deletion => tables.deletion,
        };
        let at = table.iter().position(|rule| rule.0.holds(facts)).unwrap_or(table.len());
        let none = Rule(Condition::Always, Action::NoSync, "no rule applies");
        let Rule(condition, action, reason) = table.get(at).copied().unwrap_or(none);
        Decision { list, row: at + 1, condition, action, reason }
    }
}
