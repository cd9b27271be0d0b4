//! Puts each matched item before the rule tables.

use std::collections::HashSet;

use jiff::Timestamp;

use super::matching::Claim;
use super::{Listed, Matching, Verdict};
use crate::config::Policy;
use crate::rules::{Action, Condition, Decision, Facts, List, RuleSet};
use crate::{Key, Kind, Links, MatchBy, Removal, ShopEntry};

/// What is to be done with one item, and why.
#[derive(Debug, PartialEq)]
pub(crate) enum Fate {
    Sync(String),
    Skip(String),
    Remove(Removal, String),
    Fail(String),
}

/// A shop entry on the deletion list, and the source item that put it there, if one did.
#[derive(Debug)]
pub(crate) struct Candidate<'a> {
    pub(crate) entry: &'a ShopEntry,
    pub(crate) item: Option<&'a Listed>,
    pub(crate) fate: Fate,
}

/// The rules, and all that they are read with.
pub(crate) struct Judge<'a> {
    pub(crate) kind: Kind,
    pub(crate) rules: &'a RuleSet,
    pub(crate) policy: &'a Policy,
    pub(crate) force: bool,
    pub(crate) now: Timestamp,
    pub(crate) maps_sync_id: bool,
    pub(crate) maps_sync_date: bool,
    /// Categories that are new or back in the shop in this run, and so may lack their members.
    pub(crate) new_categories: &'a HashSet<Key>,
    pub(crate) links: &'a Links,
}

impl Judge<'_> {
    /// The fate of a source item.
    pub(crate) fn item(&self, item: &Listed, verdict: &Verdict, shop: &[ShopEntry]) -> Fate {
        let (entry, by) = match verdict {
            Verdict::Rejected { why, .. } => return Fate::Fail(why.clone()),
            Verdict::Ambiguous(why) if !item.no_update && !item.switched_off => {
                return Fate::Fail(why.clone());
            }
            Verdict::New | Verdict::Ambiguous(_) => (None, None),
            Verdict::Linked { entry, by } => (Some(&shop[*entry]), *by),
        };
        let cause = entry.and_then(|entry| self.due_despite_sync_date(item, entry, by));
        let date = item.sync_date.filter(|_| cause.is_none());
        let facts = Facts {
            no_update: item.no_update,
            switched_off: item.switched_off,
            hidden_in_source: item.description.hidden,
            age: date.map(|date| self.now.duration_since(date).try_into().unwrap_or_default()),
            ..self.facts(entry)
        };
        let Some(entry) = entry else { return self.decide(List::Creation, &facts) };
        if entry.stamp.as_ref().is_some_and(|stamp| stamp.unfinished)
            && self.rules.decide(self.kind, List::Creation, &facts).action == Action::Sync
        {
            return Fate::Sync("its creation was interrupted".to_owned());
        }
        let decision = self.rules.decide(self.kind, List::Update, &facts);
        match (decision.action, cause) {
            (Action::NoSyncAndDelete, _) => self.removal(entry, Some(decision)),
            (Action::Sync, Some(cause)) if decision.condition == Condition::NoSyncDate => {
                Fate::Sync(format!("update rule {}: {cause}", decision.row))
            }
            _ => self.decide(List::Update, &facts),
        }
    }

    /// The deletion list: the orphans, and the items that an update rule sent there.
    pub(crate) fn deletion_list<'a>(
        &self,
        listed: &'a [Listed],
        shop: &'a [ShopEntry],
        matching: &Matching,
    ) -> Vec<Candidate<'a>> {
        let switched_off = listed.iter().zip(&matching.verdicts).filter_map(|(item, verdict)| {
            let Verdict::Linked { entry, .. } = verdict else { return None };
            let fate = item.switched_off.then(|| self.item(item, verdict, shop))?;
            let entry = &shop[*entry];
            matches!(fate, Fate::Remove(..)).then_some(Candidate { entry, item: Some(item), fate })
        });
        let orphans =
            shop.iter().zip(&matching.claims).filter(|(_, claim)| **claim == Claim::Orphan);
        let orphans = orphans.map(|(entry, _)| Candidate {
            entry,
            item: None,
            fate: self.removal(entry, None),
        });
        switched_off.chain(orphans).collect()
    }

    /// Why an item counts as having no SyncDate.
    fn due_despite_sync_date(
        &self,
        item: &Listed,
        entry: &ShopEntry,
        by: Option<MatchBy>,
    ) -> Option<String> {
        let stamp = entry.stamp.as_ref();
        if let Some(way) = by.filter(|way| self.maps_sync_id || *way != MatchBy::Stamp) {
            return Some(format!("it has no valid SyncID, and was found by its {way}"));
        }
        let cause = if !self.maps_sync_date {
            "no SyncDate is mapped, so every run compares it"
        } else if item.sync_date.is_none() {
            return None;
        } else if self.force {
            "the run takes every item"
        } else if item.variant_is_due {
            "a variant's SyncDate is empty"
        } else if stamp.is_some_and(|stamp| stamp.withdrawn) {
            "it was deactivated, and the channel offers it again"
        } else if stamp
            .is_some_and(|s| !s.sealed && (s.foreign || Some(&s.key) != item.key.as_ref()))
        {
            "its key or its channel's name has changed"
        } else if self.has_new_parent(item) {
            "its parent is new in the shop"
        } else if self.is_in_new_category(item) {
            "one of its categories is new in the shop"
        } else {
            return None;
        };
        Some(cause.to_owned())
    }

    fn has_new_parent(&self, item: &Listed) -> bool {
        item.parent.as_ref().is_some_and(|parent| self.new_categories.contains(parent))
    }

    pub(crate) fn is_in_new_category(&self, item: &Listed) -> bool {
        self.has_new_parent(item)
            || item.categories.iter().any(|key| {
                self.new_categories.contains(key)
                    || item
                        .message
                        .as_ref()
                        .is_some_and(|message| self.links.ends_wait(message, key))
            })
    }

    fn removal(&self, entry: &ShopEntry, sent_by: Option<Decision>) -> Fate {
        let decision = self.rules.decide(self.kind, List::Deletion, &self.facts(Some(entry)));
        let reason = sent_by.map_or_else(|| decision.to_string(), |by| format!("{by}; {decision}"));
        match self.allowed_removal(entry) {
            Some(removal) if decision.action == Action::Sync => Fate::Remove(removal, reason),
            _ => Fate::Skip(reason),
        }
    }

    fn allowed_removal(&self, entry: &ShopEntry) -> Option<Removal> {
        self.policy.permissions(self.kind).removal(entry.stamp.is_some())
    }

    fn decide(&self, list: List, facts: &Facts) -> Fate {
        let decision = self.rules.decide(self.kind, list, facts);
        let reason = decision.to_string();
        if decision.action == Action::Sync { Fate::Sync(reason) } else { Fate::Skip(reason) }
    }

    fn facts(&self, entry: Option<&ShopEntry>) -> Facts {
        let permissions = self.policy.permissions(self.kind);
        let removal = entry.and_then(|entry| self.allowed_removal(entry));
        Facts {
            cannot_add: !permissions.add,
            cannot_update: !permissions.update,
            cannot_remove: removal.is_none(),
            deactivates: removal == Some(Removal::Deactivate),
            skips_hidden: self.policy.skips_hidden,
            max_age: self.policy.max_age,
            hidden_in_shop: entry.is_some_and(|entry| !entry.active),
            ..Facts::default()
        }
    }
}
