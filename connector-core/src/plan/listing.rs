//! Reads both sides' lists, with all the evidence that matching asks for.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::evidence::ShopList;
use super::hierarchy;
use super::listed::{Listed, ListedItem, shared};
use super::matching::{Claim, Matched, match_items};
use super::requested::Requested;
use crate::adapter::Reader;
use crate::paging::Pages;
use crate::transform::Evaluator;
use crate::{
    Detail, Entity, Item, Key, Kind, Link, MatchBy, Profile, Result, Review, Session, ShopId,
};
use crate::{SourceId, SyncOptions};

/// How many reduced items one read asks for by key.
pub(crate) const KEYS_PER_READ: usize = 250;

/// Reads the lists of one run.
pub(crate) struct Lister<'a> {
    pub(crate) reader: &'a Reader,
    pub(crate) session: &'a dyn Session,
    pub(crate) evaluator: Option<&'a Arc<Evaluator>>,
    pub(crate) options: &'a SyncOptions,
    pub(crate) profile: Profile,
    pub(crate) requested: &'a Requested<'a>,
}

impl Lister<'_> {
    /// Both sides' items of one kind, matched. Paging cannot pass over those with the `keys`.
    pub(crate) async fn both_sides(&self, kind: Kind, keys: &[Key]) -> Result<Matched> {
        if !self.reader.channel.syncs(kind.into()) {
            return Ok(Matched::default());
        }
        let (retry, ways) = (self.options.retry, &self.options.match_by);
        let in_shop = retry.run(|| self.session.list(kind));
        let ((mut items, is_complete), entries) =
            futures::future::try_join(self.list(kind, keys), in_shop).await?;
        let mut entries =
            Pages::new(self.profile.name).take(entries, |own| own.id.clone(), None)?;
        hierarchy::add_entry_paths(&mut entries);
        let (source, noun) = (self.reader.source.name(), kind.plural());
        tracing::info!("{source} has {} {noun}; the shop has {}.", items.len(), entries.len());

        let ids_can_coincide = self.profile.ids_can_coincide;
        let mut shop = ShopList { entries, clues: Vec::new(), ids_can_coincide };
        let mut matching = match_items(&items, &shop, ways);
        if matching.wants_clues && ways.iter().any(|way| *way != MatchBy::Stamp) {
            shop.clues = retry.run(|| self.session.clues(kind)).await?;
            matching = match_items(&items, &shop, ways);
        }
        // An item may take over a stamped entry only if a second read confirms that its key is gone.
        if matching.takes_sealed {
            add_missing(&mut items, self.list(kind, keys).await?.0);
        }
        if matching.takes_sealed || !matching.taken_keys.is_empty() {
            self.look_up(&mut items, kind, &matching.taken_keys).await?;
            matching = match_items(&items, &shop, ways);
        }
        Ok(Matched { items, is_complete, shop, matching })
    }

    /// The ids of the products inside the operator's filter, if there is one.
    pub(crate) async fn filter(&self, products: &Matched) -> Result<Option<HashSet<SourceId>>> {
        let Some(ids) = self.reader.filter().await? else { return Ok(None) };
        let count = products.items.iter().filter(|item| ids.contains(&item.id)).count();
        tracing::info!("The filter takes {count} of the products, and leaves the others alone.");
        Ok(Some(ids))
    }

    /// A warning for the first category whose `NoUpdate` has no effect in this shop.
    pub(crate) fn unheeded_switch(&self, categories: &Matched) -> Option<String> {
        let item = categories.items.iter().find(|item| item.switches.no_update)?;
        item.switches.unheeded(Kind::Category, &item.name(), &self.profile)
    }

    /// Where the categories stand that products name, but that the channel lacks. Such a category is
    /// ignored, unless the shop still offers it under our stamp: its products then stay in it, so
    /// that a wrong list of categories empties none.
    pub(crate) fn outside_categories(
        &self,
        categories: &Matched,
        products: &Matched,
    ) -> Vec<(Key, Link)> {
        let entries = categories.shop.entries.iter().zip(&categories.matching.claims);
        let orphans = entries.filter(|(_, claim)| **claim == Claim::Orphan);
        let left_behind: HashMap<_, _> = orphans
            .filter_map(|(entry, _)| {
                Some((&entry.stamp.as_ref().filter(|own| !own.withdrawn)?.key, &entry.id))
            })
            .collect();
        let link = |key: &Key| {
            let category = Item::new(SourceId::from(0), Some(key.clone()));
            let digest = self.session.describe(Kind::Category, &category).digest;
            match left_behind.get(digest.as_ref().unwrap_or(key)) {
                Some(id) => Link::Shop(ShopId::clone(id)),
                None if categories.is_complete => Link::Excluded,
                None => Link::Missing,
            }
        };
        let mut known: HashSet<_> = categories.items.iter().flat_map(|item| &item.key).collect();
        let named = products.items.iter().flat_map(|item| &item.categories);
        named.filter(|key| known.insert(key)).map(|key| (key.clone(), link(key))).collect()
    }

    /// Reads the source again, and matches it with the shop as that was listed.
    pub(crate) async fn again(&self, kind: Kind, shop: &ShopList, keys: &[Key]) -> Result<Matched> {
        let (items, is_complete) = self.list(kind, keys).await?;
        let matching = match_items(&items, shop, &self.options.match_by);
        Ok(Matched { items, is_complete, shop: ShopList::default(), matching })
    }

    /// Every item, and whether the list stood still while it was read.
    async fn list(&self, kind: Kind, keys: &[Key]) -> Result<(Vec<Listed>, bool)> {
        let fields = self.reduced_fields();
        let (mut items, mut detail) = (Vec::new(), Detail::Reduced(&fields));
        let mut pager = self.reader.pager(self.options.page_size);
        while let Some(page) = self.reader.next_page(&mut pager, kind, detail).await? {
            match self.reduce(kind, page, detail) {
                Some(page) => items.extend(page),
                None => {
                    (items, detail) = (Vec::new(), Detail::WithoutBytes);
                    pager = self.reader.pager(self.options.page_size);
                }
            }
        }
        self.look_up(&mut items, kind, keys).await?;
        Ok((items, pager.is_complete))
    }

    /// Asks for these keys by name, and adds the items that the list lacks.
    pub(super) async fn look_up(
        &self,
        items: &mut Vec<Listed>,
        kind: Kind,
        keys: &[Key],
    ) -> Result<()> {
        let (fields, mut found) = (self.reduced_fields(), Vec::new());
        for keys in keys.chunks(self.options.page_size.get().min(KEYS_PER_READ)) {
            for detail in [Detail::Reduced(&fields), Detail::WithoutBytes] {
                let page = self.reader.by_keys(kind, keys, detail).await?;
                if let Some(page) = self.reduce(kind, page, detail) {
                    found.extend(page);
                    break;
                }
            }
        }
        add_missing(items, found);
        hierarchy::add_item_paths(items);
        Ok(())
    }

    fn reduced_fields(&self) -> Vec<&str> {
        let inputs = self.evaluator.iter().flat_map(|evaluator| &evaluator.rules.reduced_inputs);
        let own = Review::SYNC_FIELDS.iter().chain(self.profile.reduced_fields).copied();
        own.chain(inputs.map(String::as_str)).collect()
    }

    /// `None` if a field rule needs more of an item than its reduced form.
    pub(super) fn reduce(
        &self,
        kind: Kind,
        page: Vec<Item>,
        detail: Detail<'_>,
    ) -> Option<Vec<Listed>> {
        let is_reduced = matches!(detail, Detail::Reduced(_));
        let variants_have_dates =
            self.reader.channel.mapping(Entity::Variant, "SyncDate").is_some();
        let mut categories = HashSet::new();
        let reduce = |mut item: Item| {
            self.requested.look_at(&item);
            for category in &mut item.categories {
                category.key = shared(&mut categories, category.key.clone());
            }
            let (mut item, rule_error) = match self.evaluator {
                Some(evaluator) => evaluator.compute_listed(kind, item, is_reduced)?,
                None => (item, None),
            };
            item.parent = item.parent.filter(|_| self.profile.nests_categories);
            let sync_id = item.sync.id.as_deref().and_then(|text| self.session.parse_id(text));
            let description = self.session.describe(kind, &item);
            let variant_is_due = variants_have_dates
                && item.variants.iter().any(|variant| variant.sync.date.is_none());
            let listed = ListedItem::new(kind, item, sync_id, description);
            let takes_sync_id = !self.reader.channel.lacks_sync_values;
            Some(Box::new(ListedItem {
                takes_sync_id,
                variant_is_due,
                rule_error: rule_error.map(Box::new),
                ..listed
            }))
        };
        page.into_iter().map(reduce).collect()
    }
}

pub(super) fn add_missing(items: &mut Vec<Listed>, found: Vec<Listed>) {
    if !found.is_empty() {
        let mut known: HashSet<_> = items.iter().map(|item| item.id.clone()).collect();
        items.extend(found.into_iter().filter(|item| known.insert(item.id.clone())));
    }
}
