//! The order of a run: categories, products, and the removals where the shop wants them.

use std::collections::HashSet;

use futures::StreamExt;
use jiff::Timestamp;

use super::Run;
use super::dependencies::cycle_error;
use super::scope::Scope;
use super::screening::Screened;
use super::task::{Task, Variants};
use super::write_back::{Note, Record};
use crate::plan::{
    Fate, Hierarchy, Judge, Listed, Lister, Matcher, Removals, Survey, Verdict, trace_entries,
};
use crate::{
    Entity, ItemReport, Key, Kind, Link, MatchBy, Outcome, RemovalOrder, ShopId, Target, Update,
};

/// How many write-backs of items that need no work in the shop may wait at once.
const NOTES_IN_FLIGHT: usize = 500;

impl Run<'_> {
    /// Does all the run's work, and gives the removal guard's objection if it had one.
    pub(super) async fn all_stages(&self) -> Option<String> {
        let categories = match self.context.channel.syncs(Entity::Category) {
            true => Some(self.survey(Kind::Category).await?),
            false => None,
        };
        let products = self.survey(Kind::Product).await?;
        let surveys: Vec<_> = [&products].into_iter().chain(&categories).collect();
        self.report_unknown_keys(&surveys);
        let (mut scope, mut arriving, mut screened) = (self.scope(), HashSet::new(), Screened::All);
        if let Some(categories) = &categories {
            scope = self.category_scope(categories, &products);
            arriving = self.arriving(categories, &scope);
            screened = self.screen(categories, &scope, &arriving).await?;
        }
        let order = match (screened, self.screen(&products, &self.scope(), &arriving).await?) {
            (Screened::All, Screened::All) => self.engine.shop.profile().removal_order,
            _ => RemovalOrder::Last,
        };

        let mut objection = None;
        if order == RemovalOrder::First {
            let lists = self.confirm_removals(&surveys).await?;
            objection = self.objection(&lists, None);
            self.remove(lists, objection.is_some()).await;
        }
        let mut new_categories = HashSet::new();
        if let Some(categories) = &categories {
            self.mark_members_due(&arriving, &products).await;
            self.stage(categories, &scope, &arriving).await;
            new_categories = self.newly_linked(categories);
        }
        let stripping = self.stage(&products, &self.scope(), &new_categories).await;
        let lists = match order {
            RemovalOrder::Last => self.confirm_removals(&surveys).await?,
            RemovalOrder::First => Vec::new(),
        };
        let stripped = stripping.iter().map(|(_, count)| count).sum();
        let variants = Removals::of_variants(&products, stripped);
        objection = objection.or_else(|| self.objection(&lists, Some(variants)));

        // Fetching these products again is the second read that confirms their variants' absence.
        let second_pass = stripping.into_iter().map(|(task, count)| {
            let variants =
                if objection.is_some() { Variants::Keep } else { Variants::RemoveUpTo(count) };
            Task { variants, ..task }
        });
        self.sync_tasks(Kind::Product, second_pass.collect()).await;
        self.remove(lists, objection.is_some()).await;
        for survey in surveys {
            self.tally.warn_of_losses(survey.kind, survey.listing.items.len());
        }
        objection
    }

    pub(super) fn lister(&self) -> Lister<'_> {
        Lister {
            source: &*self.engine.source,
            session: &*self.session,
            channel: self.source_channel,
            options: &self.engine.options,
            profile: self.engine.shop.profile(),
            evaluator: self.evaluator.as_ref(),
        }
    }

    pub(super) fn judge<'a>(&'a self, kind: Kind, new_categories: &'a HashSet<Key>) -> Judge<'a> {
        Judge {
            kind,
            rules: self.engine.shop.profile().rules,
            policy: self.policy,
            force: self.request.force,
            now: Timestamp::now(),
            maps_sync_id: self.maps_sync_id(kind),
            maps_sync_date: self.context.channel.mapping(kind.into(), "SyncDate").is_some(),
            new_categories,
            links: &self.context.links,
        }
    }

    pub(super) fn maps_sync_id(&self, kind: Kind) -> bool {
        self.context.channel.mapping(kind.into(), "SyncID").is_some()
    }

    async fn survey(&self, kind: Kind) -> Option<Survey> {
        let (lister, options) = (self.lister(), &self.engine.options);
        let in_shop = options.retry.run(|| self.session.list(kind));
        let both = futures::future::try_join(lister.list(kind), in_shop);
        let (mut listing, mut shop) = self.health.unless_halted(both).await?;
        trace_entries(&mut shop);
        self.health.unless_halted(lister.look_up(&mut listing, kind, &self.request.keys)).await?;
        let (source, noun) = (self.engine.source.name(), kind.plural());
        tracing::info!("{source} has {} {noun}; the shop has {}.", listing.items.len(), shop.len());

        let matcher = Matcher::new(&listing.items, &shop);
        let mut clues = Vec::new();
        if matcher.has_loose_ends() && options.match_by.iter().any(|way| *way != MatchBy::Stamp) {
            clues =
                self.health.unless_halted(options.retry.run(|| self.session.clues(kind))).await?;
        }
        let matching = matcher.finish(&clues, &options.match_by);
        let chosen = self.health.unless_halted(self.chosen(kind, &listing)).await?;
        Some(Survey { kind, listing, shop, clues, matching, chosen })
    }

    /// Settles every source item of one kind that is not to be removed. Gives the products that
    /// would lose variants, and how many, without having changed them.
    async fn stage(
        &self,
        survey: &Survey,
        scope: &Scope,
        new_categories: &HashSet<Key>,
    ) -> Vec<(Task, usize)> {
        let (kind, judge) = (survey.kind, self.judge(survey.kind, new_categories));
        let (mut tasks, mut records) = (Vec::new(), Vec::new());
        let items = &survey.listing.items;
        let hierarchy = Hierarchy::of_items(items);
        for (at, (item, verdict)) in items.iter().zip(&survey.matching.verdicts).enumerate() {
            let mut fate = judge.item(item, verdict, &survey.shop);
            if let (Fate::Sync(_), Some(why)) = (&fate, cycle_error(&hierarchy, items, at)) {
                fate = Fate::Fail(why);
            }
            let (id, by) = match verdict {
                Verdict::Linked { entry, by } => (Some(survey.shop[*entry].id.clone()), *by),
                _ => (None, None),
            };
            if survey.leaves_alone(item) {
                self.leave_alone(kind, item, id, scope);
                continue;
            }
            if let Some(key) = &item.key {
                self.context.links.set(kind, key, link(item, &fate, id.as_ref()));
            }
            let mut note = Note::to(target(item, verdict));
            // Stored, so that the link is still made if this run ends before it gets that far.
            if item.sync_date.is_some() && judge.is_in_new_category(item) {
                note.date = Update::Clear;
            }
            let report = |outcome, reason| ItemReport {
                key: item.key.clone(),
                shop_id: id.clone(),
                ..ItemReport::new(kind, item.name(), outcome, reason)
            };
            match (fate, &item.key) {
                _ if !scope.has(item.key.as_ref()) => {}
                (Fate::Sync(reason), Some(key)) => {
                    tasks.push((hierarchy.line(at).len(), Task::new(item, key, id, reason)));
                }
                (Fate::Skip(reason), _) => {
                    // A lost write-back is healed even where no update is allowed.
                    if let (Some(id), Some(MatchBy::Stamp)) = (&id, by) {
                        note.id = Update::Set(id.clone());
                    }
                    // So is that of a deletion.
                    if item.switched_off && item.sync_id.is_some() && *verdict == Verdict::New {
                        (note.id, note.date) = (Update::Clear, Update::Clear);
                        note.say(item.message.as_deref(), None);
                    }
                    self.tally.item(&report(Outcome::Skipped, reason));
                }
                (Fate::Fail(why), _) => {
                    note.say(item.message.as_deref(), Some(&why));
                    // It stays due, so the message goes once the cause has gone.
                    if item.sync_date.is_some() {
                        note.date = Update::Clear;
                    }
                    let reason = match verdict {
                        Verdict::New | Verdict::Linked { .. } => "it has no place in the shop",
                        _ => "it cannot be matched with the shop",
                    };
                    let reason = reason.to_owned();
                    self.tally
                        .item(&ItemReport { error: Some(why), ..report(Outcome::Failed, reason) });
                }
                (Fate::Remove(..) | Fate::Sync(_), _) => {}
            }
            if !note.is_empty() {
                records.push(Record::new(kind, note));
            }
        }
        self.write_notes(records).await;
        self.sync_in_order(kind, tasks).await
    }

    pub(super) async fn write_notes(&self, records: Vec<Record>) {
        if self.request.plan_only {
            return;
        }
        let write = |record: Record| async {
            let name = record.name();
            match self.writer.write(record).await {
                Err(error) if !error.stops_the_run() => {
                    self.tally.warn(&format!("Cannot write back to {name}: {}", error.for_log()));
                }
                _ => {}
            }
        };
        futures::stream::iter(records).for_each_concurrent(NOTES_IN_FLIGHT, write).await;
    }
}

fn link(item: &Listed, fate: &Fate, id: Option<&ShopId>) -> Link {
    match (fate, id) {
        (Fate::Fail(_), _) | (Fate::Sync(_), None) => Link::Missing,
        (_, Some(id)) if !item.switched_off => Link::Shop(id.clone()),
        _ => Link::Excluded,
    }
}

pub(super) fn target(item: &Listed, verdict: &Verdict) -> Target {
    let is_shared = matches!(verdict, Verdict::Rejected { key_is_unique: false, .. });
    Target::new(item.id.clone(), item.key.clone().filter(|_| !is_shared))
}
