//! Makes the [`Plan`]: a pure function of the matched lists, the rule tables and one clock reading.

use std::collections::{HashMap, HashSet};

use jiff::{SignedDuration, Timestamp};

use super::actions::{Action, NewCategory, Plan, RemovalStep, Section, Step};
use super::guard::Guard;
use super::hierarchy::Hierarchy;
use super::listed::Listed;
use super::matching::{Claim, Match, Matched};
use super::rules::{self, Condition, Decision, Facts, List, RuleSet};
use super::scope::Scope;
use crate::model::Switches;
use crate::{
    Configuration, Key, Kind, Link, MatchBy, Removal, RunRequest, ShopEntry, SourceId, Update,
};

/// How far ahead a SyncDate may lie, since another machine may have written it.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_mins(5);

/// All that a plan depends on, besides the lists.
pub(crate) struct Planner<'a> {
    pub(crate) rules: &'a RuleSet,
    pub(crate) configuration: &'a Configuration,
    pub(crate) request: &'a RunRequest,
    pub(crate) guard: Guard,
    /// The products inside the source's filter, if it has one.
    pub(crate) filter: Option<HashSet<SourceId>>,
    pub(crate) now: Timestamp,
}

/// The rule that passes over a due item after all, given the switches that it was fetched with.
pub(crate) fn overruled(
    rules: &RuleSet,
    kind: Kind,
    is_new: bool,
    own: Switches,
) -> Option<String> {
    let facts = Facts { no_update: own.no_update, switched_off: own.is_off, ..Facts::default() };
    let decision = rules.decide(kind, if is_new { List::Creation } else { List::Update }, &facts);
    (decision.action != rules::Action::Sync).then(|| decision.to_string())
}

impl Planner<'_> {
    pub(crate) fn plan(&self, categories: Matched, products: Matched) -> Plan {
        let scope = Scope::new(&self.request.keys);
        let inside = products.items.iter().filter(|item| !self.is_outside(Kind::Product, item));
        let category_scope = scope.of_categories(&categories.items, inside);
        let mut unknown_keys = self.request.keys.clone();
        unknown_keys.retain(|key| !has_key(&products, key) && !has_key(&categories, key));
        let mut ignored_categories = unlisted_categories(&categories, &products);

        let mut new = HashMap::new();
        let categories =
            self.section(Kind::Category, categories, [&category_scope, &scope], &mut new);
        let products = self.section(Kind::Product, products, [&scope, &scope], &mut new);
        // While so many categories are missing that a person must look, no product leaves them.
        if self.guard.is_alarmed_by(&categories) {
            ignored_categories.clear();
        }
        Plan { categories, products, new_categories: new, ignored_categories, unknown_keys }
    }

    /// `scopes` are those of the source's items and of the removals. Adds to the `new` categories.
    fn section(
        &self,
        kind: Kind,
        Matched { items, shop, matching, .. }: Matched,
        scopes: [&Scope; 2],
        new: &mut HashMap<Key, NewCategory>,
    ) -> Section {
        let hierarchy = Hierarchy::of_items(&items);
        let mut cycles = hierarchy.cycle_errors(&items);
        let stamped: HashMap<_, _> = (shop.entries.iter())
            .filter_map(|own| {
                Some((own.stamp.as_ref().filter(|s| !s.foreign)?.plain_key()?, &own.id))
            })
            .collect();
        let linked = |found: &Match| match found {
            Match::Linked { entry, by } => (Some(&shop.entries[*entry]), *by),
            _ => (None, None),
        };
        let mut steps = Vec::with_capacity(items.len());
        for (at, (item, found)) in items.into_iter().zip(&matching.matches).enumerate() {
            let (entry, by) = linked(found);
            let (mut action, mut reason) = self.decide(kind, &item, found, entry, by);
            if let Some(why) = cycles.remove(&at).filter(|_| action == Action::Sync) {
                (action, reason) = (Action::Fail(why), "it has no place in the shop".to_owned());
            }
            let (id, key) = (entry.map(|entry| entry.id.clone()), item.key.as_ref());
            let has_own_key = entry.and_then(|own| own.stamp.as_ref()).map(|own| &own.key) == key;
            let step = Step {
                link: match (&action, &id) {
                    (Action::Fail(_), _) | (Action::Sync | Action::Ignore, None) => Link::Missing,
                    (_, Some(id)) if !item.switches.is_off || action == Action::Ignore => {
                        Link::Shop(id.clone())
                    }
                    _ => Link::Excluded,
                },
                in_scope: scopes[0].has(key),
                depth: hierarchy.line(at).len() - 1,
                key_is_unique: !matches!(found, Match::Rejected { key_is_unique: false, .. }),
                key_holder: key
                    .filter(|_| !has_own_key)
                    .and_then(|key| Some((*stamped.get(key)?).clone())),
                item,
                id,
                action,
                reason,
            };
            new.extend(self.new_category(kind, &step, entry, by));
            steps.push(step);
        }
        let mut removals = Vec::new();
        for (at, (step, found)) in steps.iter_mut().zip(&matching.matches).enumerate() {
            self.await_categories(kind, at, step, linked(found).0, new);
            if let (Action::Remove, Match::Linked { entry, .. }) = (&step.action, found) {
                removals.push(self.removal(
                    kind,
                    &shop.entries,
                    *entry,
                    Some((at, step)),
                    scopes[1],
                ));
            }
        }
        let claimed =
            |claim| matching.claims.iter().zip(0..).filter(move |(own, _)| **own == claim);
        let orphan = |(_, entry)| self.removal(kind, &shop.entries, entry, None, scopes[1]);
        removals.extend(claimed(Claim::Orphan).map(orphan));

        let is_staying = |step: &&Step| step.id.is_some() && !step.item.switches.is_off;
        let staying = steps.iter().filter(is_staying).count() + claimed(Claim::Protected).count();
        let in_shop = steps.iter().zip(&matching.matches).filter(|(_, own)| **own != Match::New);
        let staying_variants = in_shop.map(|(step, _)| step.item.variants).sum();
        let must_confirm = removals.iter().any(|own| own.removal.is_some());
        let shop = if must_confirm { shop } else { Default::default() };
        Section { kind, steps, removals, staying, staying_variants, shop }
    }

    /// The action for one source item, and its reason.
    fn decide(
        &self,
        kind: Kind,
        item: &Listed,
        found: &Match,
        entry: Option<&ShopEntry>,
        by: Option<MatchBy>,
    ) -> (Action, String) {
        let fail =
            |why: &str| (Action::Fail(why.into()), "it cannot be matched with the shop".into());
        match found {
            _ if self.is_outside(kind, item) => {
                return (Action::Ignore, "it is outside the filter".into());
            }
            Match::Rejected { why, .. } => return fail(why),
            Match::Ambiguous(why) if item.switches == Switches::default() => return fail(why),
            _ => {}
        }
        let cause = entry.and_then(|entry| self.due_despite_sync_date(kind, item, entry, by));
        let (decision, mut reason) = self.read_tables(kind, item, entry, cause.as_deref());
        let sync_id = match (entry, by) {
            // The write-back of its creation was lost. That is mended even if updates are not allowed.
            (Some(entry), Some(MatchBy::Stamp)) if self.maps(kind, "SyncID") => {
                Update::Set(entry.id.clone())
            }
            // It is deleted already, but clearing its SyncID failed, so clear it now.
            _ if *found == Match::New && item.switches.is_off && item.sync_id.is_some() => {
                Update::Clear
            }
            _ => Update::Keep,
        };
        if let Some(entry) = entry.filter(|_| decision.action == rules::Action::NoSyncAndDelete) {
            let (removal, deletion) = self.read_deletion_table(kind, entry);
            reason = format!("{reason}; {deletion}");
            if removal.is_some() {
                return (Action::Remove, reason);
            }
        }
        let is_due = decision.action == rules::Action::Sync;
        (if is_due { Action::Sync } else { Action::Skip(sync_id) }, reason)
    }

    /// Reads the creation or the update table. With a `cause`, SyncDate counts as empty.
    fn read_tables(
        &self,
        kind: Kind,
        item: &Listed,
        entry: Option<&ShopEntry>,
        cause: Option<&str>,
    ) -> (Decision, String) {
        let date = item.sync_date.filter(|_| cause.is_none());
        let facts = Facts {
            no_update: item.switches.no_update,
            switched_off: item.switches.is_off,
            hidden_in_source: item.description.hidden,
            age: date.map(|date| self.now.duration_since(date).try_into().unwrap_or_default()),
            ..self.facts(kind, entry)
        };
        let creation = self.rules.decide(kind, List::Creation, &facts);
        let Some(entry) = entry else { return (creation, creation.to_string()) };
        if entry.stamp.as_ref().is_some_and(|own| own.unfinished)
            && creation.action == rules::Action::Sync
        {
            return (creation, "its creation was interrupted".to_owned());
        }
        let update = self.rules.decide(kind, List::Update, &facts);
        match cause.filter(|_| update.condition == Condition::NoSyncDate) {
            Some(cause) => (update, format!("update rule {}: {cause}", update.row)),
            None => (update, update.to_string()),
        }
    }

    /// Why an item counts as having no SyncDate.
    fn due_despite_sync_date(
        &self,
        kind: Kind,
        item: &Listed,
        entry: &ShopEntry,
        by: Option<MatchBy>,
    ) -> Option<String> {
        if let Some(way) = self.newly_linked_by(kind, by) {
            return Some(format!("it has no valid SyncID, and was found by its {way}"));
        }
        let stamp = entry.stamp.as_ref();
        let cause = if !self.maps(kind, "SyncDate") {
            "no SyncDate is mapped, so every run compares it"
        } else if item.sync_date?.duration_since(self.now) > CLOCK_TOLERANCE {
            "its SyncDate lies in the future"
        } else if self.request.force {
            "the run takes every item"
        } else if item.variant_is_due {
            "a variant's SyncDate is empty"
        } else if stamp?.withdrawn {
            "it was deactivated, and the channel offers it again"
        } else if !stamp?.sealed && (stamp?.foreign || Some(&stamp?.key) != item.key.as_ref()) {
            "its key or its channel's name has changed"
        } else {
            return None;
        };
        Some(cause.to_owned())
    }

    /// Where no SyncID is mapped, the stamp is the ordinary link.
    fn newly_linked_by(&self, kind: Kind, by: Option<MatchBy>) -> Option<MatchBy> {
        by.filter(|way| *way != MatchBy::Stamp || self.maps(kind, "SyncID"))
    }

    /// The step's category, if this run is to create it, link it or bring it back.
    fn new_category(
        &self,
        kind: Kind,
        step: &Step,
        entry: Option<&ShopEntry>,
        by: Option<MatchBy>,
    ) -> Option<(Key, NewCategory)> {
        let is_unlinked = entry.is_none() || self.newly_linked_by(kind, by).is_some();
        let is_back = entry.and_then(|own| own.stamp.as_ref()).is_some_and(|own| own.withdrawn);
        let is_due = step.action == Action::Sync;
        let is_new = is_due && (is_unlinked || is_back)
            || matches!(step.action, Action::Skip(Update::Set(_)));
        let key =
            step.item.key.clone().filter(|_| kind == Kind::Category && step.in_scope && is_new)?;
        let awaits_sync_id = is_due && is_unlinked && self.maps(kind, "SyncID");
        Some((key, NewCategory { members: Vec::new(), awaits_sync_id }))
    }

    /// Makes the step a member of its new categories, and due once one of them is in the shop.
    fn await_categories(
        &self,
        kind: Kind,
        at: usize,
        step: &mut Step,
        entry: Option<&ShopEntry>,
        new: &mut HashMap<Key, NewCategory>,
    ) {
        let is_dated = step.item.sync_date.is_some() && step.action != Action::Ignore;
        if !is_dated || !step.item.places().any(|key| new.contains_key(key)) {
            return;
        }
        for key in step.item.places() {
            new.entry(key.clone()).and_modify(|category| category.members.push((kind, at)));
        }
        let which = if kind == Kind::Product { "one of its categories" } else { "its parent" };
        let cause = format!("{which} is new in the shop");
        let (decision, reason) = self.read_tables(kind, &step.item, entry, Some(&cause));
        if matches!(step.action, Action::Skip(_)) && decision.action == rules::Action::Sync {
            step.action = Action::SyncIfPlaced(reason);
        }
    }

    /// The plan for an orphan, or for the entry of a `step` whose item is switched off.
    fn removal(
        &self,
        kind: Kind,
        entries: &[ShopEntry],
        at: usize,
        step: Option<(usize, &Step)>,
        scope: &Scope,
    ) -> RemovalStep {
        let entry = &entries[at];
        let (mut removal, deletion) = self.read_deletion_table(kind, entry);
        let (key, mut reason) = match step {
            Some((_, step)) => (step.item.key.clone(), step.reason.clone()),
            None => (
                entry.stamp.as_ref().and_then(|own| own.plain_key()).cloned(),
                deletion.to_string(),
            ),
        };
        // While a filter is set, only a product inside it that is switched off can be removed.
        let spared = match (kind, step) {
            (Kind::Category, _) => Some("no category is removed while a filter is set"),
            (_, None) => Some("it is not in the channel, and so is outside the filter"),
            _ => None,
        };
        if let Some(why) = spared.filter(|_| self.filter.is_some() && removal.is_some()) {
            (removal, reason) = (None, why.to_owned());
        }
        let name = key.as_ref().map_or_else(|| entry.label.clone(), Key::to_string);
        let (id, step, in_scope) =
            (entry.id.clone(), step.map(|own| own.0), scope.has(key.as_ref()));
        RemovalStep { entry: at, id, key, name, step, removal, reason, in_scope }
    }

    fn read_deletion_table(&self, kind: Kind, entry: &ShopEntry) -> (Option<Removal>, Decision) {
        let decision = self.rules.decide(kind, List::Deletion, &self.facts(kind, Some(entry)));
        let allowed = self.configuration.policy.permissions(kind).removal(entry.stamp.is_some());
        (allowed.filter(|_| decision.action == rules::Action::Sync), decision)
    }

    fn facts(&self, kind: Kind, entry: Option<&ShopEntry>) -> Facts {
        let permissions = self.configuration.policy.permissions(kind);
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

    fn maps(&self, kind: Kind, name: &str) -> bool {
        self.configuration.channel.mapping(kind.into(), name).is_some()
    }

    fn is_outside(&self, kind: Kind, item: &Listed) -> bool {
        kind == Kind::Product && self.filter.as_ref().is_some_and(|ids| !ids.contains(&item.id))
    }
}

fn has_key(matched: &Matched, key: &Key) -> bool {
    let stamps = matched.shop.entries.iter().filter_map(|entry| entry.stamp.as_ref()?.plain_key());
    matched.items.iter().filter_map(|item| item.key.as_ref()).chain(stamps).any(|own| own == key)
}

/// The categories that products name, and that a complete list of categories lacks.
fn unlisted_categories(categories: &Matched, products: &Matched) -> Vec<Key> {
    let mut known: HashSet<_> =
        categories.items.iter().filter_map(|own| own.key.as_ref()).collect();
    let named = products.items.iter().flat_map(|item| &item.categories);
    named.filter(|key| categories.is_complete && known.insert(key)).cloned().collect()
}
