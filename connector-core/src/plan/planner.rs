//! Makes the [`Plan`]: a pure function of the matched lists, the rule tables and one clock reading.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::actions::{
    Holdings, NewCategories, NewCategory, Plan, RemovalStep, Section, Step, StepAction,
};
use super::decider::Decider;
use super::hierarchy::Hierarchy;
use super::listed::{Listed, shared};
use super::matching::{Claim, Match, Matched};
use super::rules::RuleSet;
use super::scope::Scope;
use crate::{
    Configuration, Description, ItemReport, Key, Kind, Link, RunRequest, ShopEntry, ShopId,
    SourceId, Update,
};

/// All that a plan depends on, besides the lists.
pub(crate) struct Planner<'a> {
    pub(crate) rules: &'a RuleSet,
    pub(crate) configuration: &'a Configuration,
    pub(crate) request: &'a RunRequest,
    /// The products inside the source's filter, if it has one.
    pub(crate) filter: Option<HashSet<SourceId>>,
    /// Where the categories stand that products name, but that the channel lacks.
    pub(crate) outside_categories: Vec<(Key, Link)>,
    /// The categories that an earlier part of the run has dealt with.
    pub(crate) settled_categories: &'a HashSet<Key>,
    pub(crate) now: Timestamp,
}

impl Planner<'_> {
    pub(crate) fn plan(self, categories: Matched, products: Matched) -> Plan {
        let scope = Scope::new(&self.request.keys);
        let inside = products.items.iter().filter(|item| !self.is_outside(Kind::Product, item));
        let category_scope =
            scope.of_categories(&categories.items, inside).without(self.settled_categories);
        let is_unknown = |key: &&Key| !has_key(&products, key) && !has_key(&categories, key);
        let mut unmet =
            Vec::from_iter(self.request.keys.iter().filter(is_unknown).map(unknown_key));

        let mut new = HashMap::new();
        let categories =
            self.section(Kind::Category, categories, &category_scope, &mut new, &mut unmet);
        let products = self.section(Kind::Product, products, &scope, &mut new, &mut unmet);
        let outside_categories = self.outside_categories;
        Plan { categories, products, new_categories: new, outside_categories, unmet }
    }

    /// Plans the items of one kind, and adds to the `new` categories and to what is `unmet`.
    fn section(
        &self,
        kind: Kind,
        both: Matched,
        scope: &Scope,
        new: &mut NewCategories,
        unmet: &mut Vec<ItemReport>,
    ) -> Section {
        let Matched { items, shop, matching, .. } = both;
        let Self { rules, configuration, now, .. } = *self;
        let decider = &Decider { kind, entries: &shop.entries, rules, configuration, now };
        let mut steps = self.steps(decider, items, matching.matches, scope);
        self.request.saved_plan.iter().for_each(|saved| saved.select_steps(kind, &mut steps));
        if kind == Kind::Category {
            new.extend(steps.iter().filter_map(|step| new_category(decider, step)));
        }
        await_categories(decider, &mut steps, new);
        renew_stamps(decider, &mut steps);
        let empty = Arc::new(Description::default());
        steps.iter_mut().for_each(|step| step.item.description = Arc::clone(&empty));
        let mut removals = self.removals(decider, &steps, &matching.claims);
        self.request.saved_plan.iter().for_each(|saved| saved.select_removals(kind, &mut removals));

        let offered = steps.iter().filter(|step| step.id.is_some() && !step.item.switches.is_off);
        let protected = matching.claims.iter().filter(|claim| **claim == Claim::Protected);
        let staying = offered.count() + protected.count();
        let in_shop = steps.iter().filter(|step| step.found != Match::New);
        let staying_variants = in_shop.map(|step| step.item.variants).sum();
        let must_confirm = removals.iter().any(|step| step.removal.is_some());
        let holdings = holdings(&shop.entries, &steps, &matching.claims);
        let section = Section {
            kind,
            steps,
            removals,
            staying,
            staying_variants,
            shop: Default::default(),
            holdings,
        };
        unmet.extend(
            self.request.saved_plan.iter().flat_map(|own| own.unmet(&section, &shop.entries)),
        );
        if must_confirm { Section { shop, ..section } } else { section }
    }

    fn steps(
        &self,
        decider: &Decider<'_>,
        items: Vec<Listed>,
        matches: Vec<Match>,
        scope: &Scope,
    ) -> Vec<Step> {
        let hierarchy = Hierarchy::of_items(&items);
        let mut cycles = hierarchy.cycle_errors(&items);
        let holders = key_holders(decider.entries);
        let mut reasons = HashSet::new();
        let step = |(at, (item, found)): (usize, (Listed, Match))| {
            let in_scope = scope.has(item.key.as_ref());
            let (mut action, mut reason) = match self.is_outside(decider.kind, &item) {
                true => (StepAction::Ignore, "it is outside the filter".to_owned()),
                false => decider.decide(&item, &found, in_scope && self.request.force),
            };
            if let Some(why) = cycles.remove(&at).filter(|_| action == StepAction::Sync) {
                (action, reason) = (StepAction::Fail(why), "it has no place in the shop".into());
            }
            let (entry, key) = (decider.entry(&found), item.key.as_ref());
            let id = entry.map(|entry| entry.id.clone());
            let stamped_key = entry.and_then(|entry| Some(&entry.stamp.as_ref()?.key));
            let key_holder = key.filter(|_| key != stamped_key).and_then(|key| holders.get(key));
            let key_holder = key_holder.copied().cloned();
            let depth = hierarchy.line(at).len() - 1;
            // An outdated stamp cannot tell.
            let variants_differ = decider.variants_differ(&item, &found)
                || entry.and_then(|entry| entry.stamp.as_ref()).is_some_and(|own| own.outdated);
            Step {
                item,
                found,
                id,
                action,
                reason: shared(&mut reasons, Arc::from(reason)),
                in_scope,
                depth,
                key_holder,
                variants_differ,
                only_stamp: false,
            }
        };
        items.into_iter().zip(matches).enumerate().map(step).collect()
    }

    /// The plans for the entries whose items are switched off, and then for the orphans.
    fn removals(
        &self,
        decider: &Decider<'_>,
        steps: &[Step],
        claims: &[Claim],
    ) -> Vec<RemovalStep> {
        let scope = Scope::new(&self.request.keys);
        let plan = |at: usize, step: Option<usize>| {
            let entry = &decider.entries[at];
            let (mut removal, deletion) = decider.read_deletion_table(entry);
            let (key, mut reason) = match step {
                Some(step) => (steps[step].item.key.clone(), steps[step].reason.to_string()),
                None => (entry.stamped_key().cloned(), deletion.to_string()),
            };
            // While a filter is set, only a product inside it that is switched off can be removed.
            let spared = match (decider.kind, step) {
                (Kind::Category, _) => Some("no category is removed while a filter is set"),
                (_, None) => Some("it is not in the channel, and so is outside the filter"),
                _ => None,
            };
            if let Some(why) = spared.filter(|_| self.filter.is_some() && removal.is_some()) {
                (removal, reason) = (None, why.to_owned());
            }
            let name = key.as_ref().map_or_else(|| entry.label.clone(), Key::to_string);
            let (id, in_scope) = (entry.id.clone(), scope.has(key.as_ref()));
            let title = entry.title.clone();
            RemovalStep { entry: at, id, key, name, title, step, removal, reason, in_scope }
        };
        let switched_off = (0..steps.len()).filter(|at| steps[*at].action == StepAction::Remove);
        let switched_off =
            switched_off.filter_map(|at| Some(plan(steps[at].found.entry()?, Some(at))));
        let orphans = (0..claims.len()).filter(|at| claims[*at] == Claim::Orphan);
        switched_off.chain(orphans.map(|at| plan(at, None))).collect()
    }

    fn is_outside(&self, kind: Kind, item: &Listed) -> bool {
        kind == Kind::Product && self.filter.as_ref().is_some_and(|ids| !ids.contains(&item.id))
    }
}

/// The shop item that has each key in a stamp of this channel.
fn key_holders(entries: &[ShopEntry]) -> HashMap<&Key, &ShopId> {
    let ours = entries.iter().filter(|entry| entry.stamp.as_ref().is_some_and(|own| !own.foreign));
    ours.filter_map(|entry| Some((entry.stamped_key()?, &entry.id))).collect()
}

fn holdings(entries: &[ShopEntry], steps: &[Step], claims: &[Claim]) -> Holdings {
    let switched_off = steps.iter().filter(|step| step.item.switches.is_off);
    let switched_off = switched_off.filter_map(|step| step.found.entry());
    let orphans = (0..claims.len()).filter(|at| claims[*at] == Claim::Orphan);
    let withdrawn = switched_off
        .chain(orphans)
        .map(|at| &entries[at])
        .filter(|entry| !entry.active && entry.stamp.as_ref().is_some_and(|stamp| stamp.withdrawn));
    Holdings {
        holders: entries.iter().filter_map(|own| Some((own.unique?, own.id.clone()))).collect(),
        withdrawn: withdrawn.map(|entry| entry.id.clone()).collect(),
    }
}

/// The step's category, if this run is to create it, link it or bring it back.
fn new_category(decider: &Decider<'_>, step: &Step) -> Option<(Key, NewCategory)> {
    let is_unlinked = step.id.is_none() || decider.newly_linked_by(&step.found).is_some();
    let stamp = decider.entry(&step.found).and_then(|entry| entry.stamp.as_ref());
    let is_back = stamp.is_some_and(|stamp| stamp.withdrawn);
    let is_due = step.action == StepAction::Sync;
    let gets_sync_id = matches!(step.action, StepAction::Skip(Update::Set(_)));
    let is_new = is_due && (is_unlinked || is_back) || gets_sync_id;
    let key = step.item.key.clone().filter(|_| step.in_scope && is_new)?;
    let awaits_sync_id = is_due && is_unlinked && decider.maps("SyncID");
    let may_fail_again = is_due && step.item.message.is_some();
    let marks_first = !awaits_sync_id && !may_fail_again;
    Some((key, NewCategory { members: Vec::new(), marks_first }))
}

/// Makes each step a member of its new categories, and due once one of them is in the shop.
fn await_categories(decider: &Decider<'_>, steps: &mut [Step], new: &mut NewCategories) {
    for (at, Step { item, found, action, .. }) in steps.iter_mut().enumerate() {
        let is_dated = item.sync_date.is_some() && *action != StepAction::Ignore;
        if !is_dated || !item.places().any(|key| new.contains_key(key)) {
            continue;
        }
        for key in item.places() {
            new.entry(key.clone()).and_modify(|category| category.members.push((decider.kind, at)));
        }
        if let (StepAction::Skip(_), Some(why)) = (&action, decider.reason_if_placed(item, found)) {
            *action = StepAction::SyncIfPlaced(why);
        }
    }
}

/// Takes the items that would be skipped, but whose stamps are outdated.
fn renew_stamps(decider: &Decider<'_>, steps: &mut [Step]) {
    for step in steps.iter_mut().filter(|step| step.action == StepAction::Skip(Update::Keep)) {
        if let Some(reason) = decider.reason_to_renew_stamp(&step.item, &step.found) {
            (step.action, step.reason, step.only_stamp) = (StepAction::Sync, reason.into(), true);
        }
    }
}

fn unknown_key(key: &Key) -> ItemReport {
    let what = match key.item() {
        Some(id) => format!("item that has a key and the id {id}"),
        None => format!("product or category with the key {key}"),
    };
    let error = format!(
        "The channel has no {what}. Check the spelling, and that \
         the channel's search includes the item."
    );
    let report =
        ItemReport::failed(Kind::Product, key.to_string(), "it was asked for by key", error);
    ItemReport { key: Some(key.clone()), ..report }
}

fn has_key(matched: &Matched, key: &Key) -> bool {
    let stamps = matched.shop.entries.iter().filter_map(ShopEntry::stamped_key);
    matched.items.iter().filter_map(|item| item.key.as_ref()).chain(stamps).any(|own| own == key)
}
