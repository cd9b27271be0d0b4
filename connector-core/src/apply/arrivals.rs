//! Categories that are new in the shop, or back in it, and so lack their products.

use std::collections::HashSet;

use super::Run;
use super::scope::Scope;
use super::stages::target;
use super::write_back::{Note, Record};
use crate::adapter::awaits;
use crate::plan::{Fate, Listed, Survey, Verdict};
use crate::{Key, Kind, Link, MatchBy, Update};

impl Run<'_> {
    /// The categories that this run is about to create, link or bring back.
    pub(super) fn arriving(&self, categories: &Survey, scope: &Scope) -> HashSet<Key> {
        (self.unlinked(categories))
            .filter(|(item, verdict)| {
                scope.has(item.key.as_ref()) && self.is_due(categories, item, verdict)
            })
            .filter(|(item, verdict)| **verdict != Verdict::New || !self.is_held_back(item))
            .filter_map(|(item, _)| item.key.clone())
            .collect()
    }

    fn is_held_back(&self, category: &Listed) -> bool {
        let both = self.evaluator.as_ref().zip(category.key.as_ref());
        both.is_some_and(|(evaluator, key)| evaluator.holds_back_category(key))
    }

    fn is_due(&self, survey: &Survey, item: &Listed, verdict: &Verdict) -> bool {
        let fate = self.judge(survey.kind, &HashSet::new()).item(item, verdict, &survey.shop);
        matches!(fate, Fate::Sync(_))
    }

    /// Empties the SyncDate of the products in each category that is about to arrive. Once the
    /// category has its SyncID, nothing else would tell a later run that they are not in it yet.
    pub(super) async fn mark_members_due(&self, arriving: &HashSet<Key>, products: &Survey) {
        let lacks_mark = |item: &Listed| {
            let waits_for = |key| item.message.as_ref().is_some_and(|text| awaits(text, key));
            item.sync_date.is_some()
                && !products.leaves_alone(item)
                && item.categories.iter().any(|key| arriving.contains(key) && !waits_for(key))
        };
        let items = products.listing.items.iter().zip(&products.matching.verdicts);
        let records = items.filter(|(item, _)| lacks_mark(item)).map(|(item, verdict)| {
            let mut note = Note::to(target(item, verdict));
            note.date = Update::Clear;
            Record::new(Kind::Product, note)
        });
        self.write_notes(records.collect()).await;
    }

    /// The categories in the shop that earlier runs may have placed no products in.
    pub(super) fn newly_linked(&self, categories: &Survey) -> HashSet<Key> {
        let keys = self.unlinked(categories).filter_map(|(item, _)| item.key.clone());
        keys.filter(|key| matches!(self.context.links.get(Kind::Category, key), Link::Shop(_)))
            .collect()
    }

    /// The categories that were not both linked and on offer when the run began.
    fn unlinked<'a>(
        &self,
        categories: &'a Survey,
    ) -> impl Iterator<Item = (&'a Listed, &'a Verdict)> {
        let items = categories.listing.items.iter().zip(&categories.matching.verdicts);
        items.filter(|(item, verdict)| {
            let Verdict::Linked { entry, by } = verdict else { return true };
            let stamp = categories.shop[*entry].stamp.as_ref();
            by.is_some_and(|way| way != MatchBy::Stamp || self.maps_sync_id(Kind::Category))
                || stamp.is_some_and(|stamp| stamp.withdrawn)
                    && self.is_due(categories, item, verdict)
        })
    }
}
