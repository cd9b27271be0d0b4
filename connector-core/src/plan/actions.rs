//! The [`Plan`]: what is to be done with every item, and why. It is only data.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::evidence::ShopList;
use super::listed::Listed;
use super::matching::{Claim, Match, Matched};
use crate::{ItemReport, Key, Kind, Link, Outcome, Removal, ShopId, Target, UniqueValue, Update};

/// Everything that one run has decided.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) categories: Section,
    pub(crate) products: Section,
    /// The categories that this run is to create, link or bring back, and so lack their members.
    pub(crate) new_categories: NewCategories,
    /// Where the categories stand that products name, but that the channel lacks.
    pub(crate) outside_categories: Vec<(Key, Link)>,
    /// The failures of what the run was asked for and cannot do: a key that neither side has, or an
    /// entry of a saved plan that no longer holds.
    pub(crate) unmet: Vec<ItemReport>,
}

/// The plan for the items of one kind.
#[derive(Debug)]
pub(crate) struct Section {
    pub(crate) kind: Kind,
    /// One for each source item.
    pub(crate) steps: Vec<Step>,
    /// One for each shop entry that the channel does not offer.
    pub(crate) removals: Vec<RemovalStep>,
    /// How many of the channel's items stay in the shop. The merchant's own do not count.
    pub(crate) staying: usize,
    /// How many variants those have.
    pub(crate) staying_variants: usize,
    /// The shop's list, if there is a removal for a second read to confirm.
    pub(crate) shop: ShopList,
    pub(crate) holdings: Holdings,
}

/// Who has the unique values when the run begins.
#[derive(Debug)]
pub(crate) struct Holdings {
    pub(crate) holders: HashMap<UniqueValue, ShopId>,
    /// The items that an earlier run deactivated, and that the channel does not offer.
    pub(crate) withdrawn: HashSet<ShopId>,
}

/// The plan for one source item.
#[derive(Debug)]
pub(crate) struct Step {
    pub(crate) item: Listed,
    pub(super) found: Match,
    /// The shop item that it is linked to.
    pub(crate) id: Option<ShopId>,
    pub(crate) action: StepAction,
    /// Steps with the same reason share it.
    pub(crate) reason: Arc<str>,
    /// False if the run is limited to other keys, and so leaves this action to a later run.
    pub(crate) in_scope: bool,
    /// How many ancestors it has. Parents are synced first.
    pub(crate) depth: usize,
    /// Another shop item, whose stamp must give up this item's key first.
    pub(crate) key_holder: Option<ShopId>,
    /// Whether its variants may not be those that the shop has of ours.
    pub(crate) variants_differ: bool,
    /// Whether it is synced only to bring its stamp up to date.
    pub(crate) only_stamp: bool,
}

/// What is to be done with a source item.
#[derive(Debug, PartialEq)]
pub(crate) enum StepAction {
    /// Create it, or compare it with the shop and write the difference.
    Sync,
    /// Sync it, for this reason, if one of its new categories reaches the shop. Otherwise skip it.
    SyncIfPlaced(String),
    /// Leave the shop alone. Its SyncID may need mending, after a write-back that was lost.
    Skip(Update<ShopId>),
    /// It is outside the source's filter: leave it alone on both sides.
    Ignore,
    /// A [`RemovalStep`] deals with it.
    Remove,
    /// Put this error in its SyncMsg.
    Fail(String),
}

impl StepAction {
    /// Whether the run may come to compare the item and write it.
    pub(crate) fn may_sync(&self) -> bool {
        matches!(self, Self::Sync | Self::SyncIfPlaced(_))
    }
}

pub(super) type NewCategories = HashMap<Key, NewCategory>;

/// A category that lacks its members.
#[derive(Debug)]
pub(crate) struct NewCategory {
    /// The steps of the items in it that have a SyncDate.
    pub(crate) members: Vec<(Kind, usize)>,
    /// Whether they are made due before it is written, and not just after. That is for a category
    /// of which a later run could not tell that it is new.
    pub(crate) marks_first: bool,
}

/// The plan for one shop entry that the channel does not offer.
#[derive(Clone, Debug)]
pub(crate) struct RemovalStep {
    /// Its position in the shop's list.
    pub(crate) entry: usize,
    pub(crate) id: ShopId,
    pub(crate) key: Option<Key>,
    pub(crate) name: String,
    pub(crate) title: Option<Box<str>>,
    /// The step of its source item, if that is still there but switched off.
    pub(crate) step: Option<usize>,
    /// `None` if it stays.
    pub(crate) removal: Option<Removal>,
    pub(crate) reason: String,
    pub(crate) in_scope: bool,
}

impl Plan {
    /// Whether the run is to remove anything.
    pub(crate) fn removes(&self) -> bool {
        let mut removals = self.products.removals.iter().chain(&self.categories.removals);
        removals.any(|step| step.in_scope && step.removal.is_some())
    }

    pub(crate) fn section(&self, kind: Kind) -> &Section {
        if kind == Kind::Category { &self.categories } else { &self.products }
    }
}

impl Section {
    /// For each shop entry, whether a second read of the source gives the same ground for its
    /// removal as the first.
    pub(crate) fn confirmed_by(&self, again: &Matched) -> impl Fn(&RemovalStep) -> bool {
        let pairs = again.matching.matches.iter().zip(&again.items);
        let linked: HashMap<_, _> =
            pairs.filter_map(|(found, item)| Some((found.entry()?, item.switches))).collect();
        move |own| match own.step {
            Some(step) => linked.get(&own.entry) == Some(&self.steps[step].item.switches),
            // An entry with no key cannot be asked for, so only a complete list proves its absence.
            None => {
                again.matching.claims[own.entry] == Claim::Orphan
                    && (again.is_complete || own.key.is_some())
            }
        }
    }
}

impl Step {
    /// Where its sync values are written: by key too, unless another item has the same.
    pub(crate) fn target(&self) -> Target {
        let key_is_unique = !matches!(self.found, Match::Rejected { key_is_unique: false, .. });
        Target::new(self.item.id.clone(), self.item.key.clone().filter(|_| key_is_unique))
    }

    /// Where its key stands for the items that refer to it, before anything is written.
    pub(crate) fn link(&self) -> Link {
        match (&self.action, &self.id) {
            (StepAction::Fail(_), _) | (StepAction::Sync | StepAction::Ignore, None) => {
                Link::Missing
            }
            (StepAction::Ignore, Some(id)) => Link::Shop(id.clone()),
            (_, Some(id)) if !self.item.switches.is_off => Link::Shop(id.clone()),
            _ => Link::Excluded,
        }
    }

    /// Why it is synced, if it is.
    pub(crate) fn due_reason(&self) -> &str {
        if let StepAction::SyncIfPlaced(reason) = &self.action { reason } else { &self.reason }
    }

    /// A report on the item, with the plan's reason.
    pub(crate) fn report(&self, kind: Kind, outcome: Outcome) -> ItemReport {
        let report = ItemReport::new(kind, self.item.name(), outcome, self.reason.to_string());
        ItemReport {
            key: self.item.key.clone(),
            shop_id: self.id.clone(),
            row: self.item.row,
            ..report
        }
    }
}
