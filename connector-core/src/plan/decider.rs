//! Reads the rule tables for one source item, or for one shop entry.

use jiff::{SignedDuration, Timestamp};

use super::actions::StepAction;
use super::listed::Listed;
use super::matching::Match;
use super::rules::{Action, Condition, Decision, Facts, List, RuleSet};
use crate::model::Switches;
use crate::{Configuration, Kind, MatchBy, Removal, ShopEntry, ShopId, Update};

/// How far ahead a SyncDate may lie, since another machine may have written it.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_mins(5);

/// The rule tables for one kind of item, and all that they ask about besides the item.
pub(super) struct Decider<'a> {
    pub(super) kind: Kind,
    pub(super) entries: &'a [ShopEntry],
    pub(super) rules: &'a RuleSet,
    pub(super) configuration: &'a Configuration,
    pub(super) now: Timestamp,
}

impl RuleSet {
    /// The rule that passes over a due item after all, given the switches that it was fetched with.
    pub(crate) fn overrule(&self, kind: Kind, is_new: bool, switches: Switches) -> Option<String> {
        let Switches { no_update, is_off } = switches;
        let facts = Facts { no_update, switched_off: is_off, ..Facts::default() };
        let list = if is_new { List::Creation } else { List::Update };
        let decision = self.decide(kind, list, &facts);
        (decision.action != Action::Sync).then(|| decision.to_string())
    }
}

impl Decider<'_> {
    /// The action for one source item, and its reason.
    pub(super) fn decide(
        &self,
        item: &Listed,
        found: &Match,
        is_forced: bool,
    ) -> (StepAction, String) {
        let cause = self.due_despite_sync_date(item, found, is_forced);
        let (decision, reason) = self.read_tables(item, found, cause.as_deref());
        // An item that its own switches keep out of the shop need not be told from others.
        let is_kept_out = item.switches != Switches::default() && decision.action != Action::Sync;
        if let (Match::Rejected { why, .. }, _) | (Match::Ambiguous(why), false) =
            (found, is_kept_out)
        {
            return (
                StepAction::Fail(why.clone()),
                "it cannot be matched with the shop".to_owned(),
            );
        }
        // It fails again once it is fetched, but then loses the variants that it has dropped.
        let may_drop_variants =
            decision.action == Action::Sync && self.variants_differ(item, found);
        if let Some(why) = item.switch_error.clone().filter(|_| !may_drop_variants) {
            return (StepAction::Fail(why.into()), "one of its switches cannot be read".to_owned());
        }
        let skip = || StepAction::Skip(self.mended_sync_id(item, found));
        match (decision.action, self.entry(found)) {
            (Action::Sync, _) => (StepAction::Sync, reason),
            (Action::NoSyncAndDelete, Some(entry)) => {
                let (removal, deletion) = self.read_deletion_table(entry);
                let action = if removal.is_some() { StepAction::Remove } else { skip() };
                (action, format!("{reason}; {deletion}"))
            }
            _ => (skip(), reason),
        }
    }

    /// Why the item would be synced if one of its categories were new in the shop, if it would.
    pub(super) fn reason_if_placed(&self, item: &Listed, found: &Match) -> Option<String> {
        let which = if self.kind == Kind::Product { "one of its categories" } else { "its parent" };
        self.reason_if_due(item, found, &format!("{which} is new in the shop"))
    }

    /// Why a skipped item's stamp is to be brought up to date, if it is.
    pub(super) fn reason_to_renew_stamp(&self, item: &Listed, found: &Match) -> Option<String> {
        let is_outdated = |own: &ShopEntry| own.stamp.as_ref().is_some_and(|stamp| stamp.outdated);
        self.entry(found).filter(|entry| entry.lacks_key || is_outdated(entry))?;
        self.reason_if_due(item, found, "its stamp is from an earlier release")
    }

    /// Whether the item's variants are not those that the shop has of ours.
    pub(super) fn variants_differ(&self, item: &Listed, found: &Match) -> bool {
        let in_shop = self.entry(found).and_then(|entry| entry.variants.as_ref());
        let both = in_shop.zip(item.description.variants.as_ref());
        both.is_some_and(|(in_shop, in_source)| in_shop.differs_from(in_source))
    }

    fn reason_if_due(&self, item: &Listed, found: &Match, cause: &str) -> Option<String> {
        let (decision, reason) = self.read_tables(item, found, Some(cause));
        (decision.action == Action::Sync).then_some(reason)
    }

    /// What a skipped item's SyncID needs, after a write-back that was lost.
    fn mended_sync_id(&self, item: &Listed, found: &Match) -> Update<ShopId> {
        match *found {
            // The write-back of its creation was lost. That is mended even if updates are not allowed.
            Match::Linked { entry, by: Some(MatchBy::Stamp) } if self.maps("SyncID") => {
                Update::Set(self.entries[entry].id.clone())
            }
            // It is deleted already, but clearing its SyncID failed, so clear it now.
            Match::New if item.switches.is_off && item.sync_id.is_some() => Update::Clear,
            _ => Update::Keep,
        }
    }

    /// Reads the creation or the update table. With a `cause`, SyncDate counts as empty.
    fn read_tables(&self, item: &Listed, found: &Match, cause: Option<&str>) -> (Decision, String) {
        let date = item.sync_date.filter(|_| cause.is_none());
        let facts = Facts {
            no_update: item.switches.no_update,
            switched_off: item.switches.is_off,
            hidden_in_source: item.description.hidden,
            age: date.map(|date| self.now.duration_since(date).try_into().unwrap_or_default()),
            ..self.facts(self.entry(found))
        };
        let creation = self.rules.decide(self.kind, List::Creation, &facts);
        let Some(entry) = self.entry(found) else { return (creation, creation.to_string()) };
        let is_unfinished = entry.stamp.as_ref().is_some_and(|stamp| stamp.unfinished);
        if is_unfinished && creation.action == Action::Sync {
            return (creation, "its creation was interrupted".to_owned());
        }
        let update = self.rules.decide(self.kind, List::Update, &facts);
        match cause.filter(|_| update.condition == Condition::NoSyncDate) {
            Some(cause) => (update, format!("update rule {}: {cause}", update.row)),
            None => (update, update.to_string()),
        }
    }

    /// Why a linked item counts as having no SyncDate.
    fn due_despite_sync_date(
        &self,
        item: &Listed,
        found: &Match,
        is_forced: bool,
    ) -> Option<String> {
        if let Some(way) = self.newly_linked_by(found) {
            let lack = if item.takes_sync_id { "has no valid SyncID, and " } else { "" };
            return Some(format!("it {lack}was found by its {way}"));
        }
        let ShopEntry { stamp, synced_as, .. } = self.entry(found)?;
        let (stamp, renamed) = (stamp.as_ref(), "its key or its channel's name has changed");
        let cause = if self.configuration.channel.lacks_sync_values {
            "every run compares every item"
        } else if !self.maps("SyncDate") {
            "no SyncDate is mapped, so every run compares it"
        } else if item.sync_date?.duration_since(self.now) > CLOCK_TOLERANCE {
            "its SyncDate lies in the future"
        } else if is_forced {
            "the run takes every item"
        } else if item.variant_is_due {
            "a variant's SyncDate is empty"
        } else if self.variants_differ(item, found) {
            "a variant was added, removed or moved"
        } else if synced_as
            .as_ref()
            .is_some_and(|own| Some(&own.key) != item.description.digest.as_ref())
        {
            renamed
        } else if stamp?.withdrawn {
            "it was deactivated, and the channel offers it again"
        } else if !stamp?.sealed && (stamp?.foreign || Some(&stamp?.key) != item.key.as_ref()) {
            renamed
        } else {
            return None;
        };
        Some(cause.to_owned())
    }

    /// How the item was found, unless by its ordinary link: SyncID, or the stamp if none is mapped.
    pub(super) fn newly_linked_by(&self, found: &Match) -> Option<MatchBy> {
        let Match::Linked { by, .. } = found else { return None };
        by.filter(|way| *way != MatchBy::Stamp || self.maps("SyncID"))
    }

    /// How the entry is to be removed, if it is, and the row that says so.
    pub(super) fn read_deletion_table(&self, entry: &ShopEntry) -> (Option<Removal>, Decision) {
        let decision = self.rules.decide(self.kind, List::Deletion, &self.facts(Some(entry)));
        let permissions = self.configuration.policy.permissions(self.kind);
        let allowed = permissions.removal(entry.stamp.is_some());
        (allowed.filter(|_| decision.action == Action::Sync), decision)
    }

    fn facts(&self, entry: Option<&ShopEntry>) -> Facts {
        let permissions = self.configuration.policy.permissions(self.kind);
        let removal = entry.and_then(|entry| permissions.removal(entry.stamp.is_some()));
        Facts {
            cannot_add: !permissions.add,
            cannot_update: !permissions.update,
            cannot_remove: removal.is_none(),
            deactivates: removal == Some(Removal::Deactivate),
            skips_hidden: self.configuration.policy.skips_hidden,
            max_age: self.configuration.policy.max_age,
            hidden_in_shop: entry.is_some_and(|entry| !entry.active),
            ..Facts::default()
        }
    }

    pub(super) fn entry(&self, found: &Match) -> Option<&ShopEntry> {
        found.entry().map(|at| &self.entries[at])
    }

    pub(super) fn maps(&self, name: &str) -> bool {
        self.configuration.channel.mapping(self.kind.into(), name).is_some()
    }
}
