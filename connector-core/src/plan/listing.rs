//! Reads the source's reduced list, and keeps of each item only what decisions need.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::{Pager, hierarchy};
use crate::transform::Evaluator;
use crate::{
    Channel, Description, Detail, Entity, Error, Item, Key, Kind, Page, Profile, Result, Review,
    Selection, Session, ShopId, Source, SourceId, SyncOptions, values,
};

/// The fields that keep an item of that kind out of the shop when they are false.
fn switches(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Category => &["SyncCollection", "SyncCategory"],
        Kind::Product => &["SyncProduct"],
    }
}

/// One item in the source's reduced list.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub(crate) id: SourceId,
    pub(crate) key: Option<Key>,
    /// Set only if the shop nests such items.
    pub(crate) parent: Option<Key>,
    pub(crate) sync_id: Option<ShopId>,
    pub(crate) sync_date: Option<Timestamp>,
    pub(crate) message: Option<String>,
    /// Whether an editor has emptied a variant's SyncDate, which makes the product due.
    pub(crate) variant_is_due: bool,
    pub(crate) variants: usize,
    pub(crate) no_update: bool,
    pub(crate) switched_off: bool,
    /// A sync parameter that cannot be read.
    pub(crate) problem: Option<String>,
    /// Why a field that it is matched or judged by cannot be computed.
    pub(crate) rule_error: Option<Box<Error>>,
    pub(crate) description: Description,
    pub(crate) categories: Vec<Key>,
}

impl Listed {
    pub(crate) fn new(
        kind: Kind,
        item: Item,
        sync_id: Option<ShopId>,
        mut description: Description,
    ) -> Self {
        // The whole channel is held in this form, so spare room adds up.
        description.clues.shrink_to_fit();
        let switch = Self::switch(kind, &item);
        let is_no_update = |text| values::choice(text, &[("NoUpdate", ())]).is_ok();
        Self {
            sync_id,
            sync_date: item.sync.date,
            variant_is_due: false,
            variants: item.variants.len(),
            no_update: item.text("SyncType").is_some_and(is_no_update),
            switched_off: switch == Ok(Some(false)),
            problem: switch.err(),
            rule_error: None,
            description,
            categories: item.categories.iter().map(|category| category.key.clone()).collect(),
            message: item.sync.message,
            id: item.id,
            key: item.key,
            parent: item.parent,
        }
    }

    /// The item's `SyncProduct` or the like, if it has one, or why that cannot be read.
    pub(crate) fn switch(kind: Kind, item: &Item) -> Result<Option<bool>, String> {
        let switch = switches(kind).iter().find_map(|name| Some((name, item.text(name)?)));
        switch
            .map(|(name, text)| values::boolean(text).map_err(|why| why.explain(name, text)))
            .transpose()
    }

    /// What the shop's stamp on this item holds.
    pub(crate) fn stamp_key(&self) -> Option<&Key> {
        self.description.digest.as_ref().or(self.key.as_ref())
    }

    /// The key, or else the id that an editor can search for.
    pub(crate) fn name(&self) -> String {
        self.key.as_ref().map_or_else(|| format!("(item {})", self.id), Key::to_string)
    }
}

/// The source's items of one kind.
#[derive(Debug)]
pub(crate) struct Listing {
    pub(crate) items: Vec<Listed>,
    /// False if the source's own count disagreed, as when an item is deleted between two pages.
    pub(crate) complete: bool,
    pager: Pager,
    /// False once a field rule has needed more than the reduced form of an item.
    is_reduced: bool,
}

/// Reads listings.
pub(crate) struct Lister<'a> {
    pub(crate) source: &'a dyn Source,
    pub(crate) session: &'a dyn Session,
    pub(crate) channel: &'a Channel,
    pub(crate) options: &'a SyncOptions,
    pub(crate) profile: Profile,
    pub(crate) evaluator: Option<&'a Arc<Evaluator>>,
}

impl Lister<'_> {
    /// Every item, page by page.
    pub(crate) async fn list(&self, kind: Kind) -> Result<Listing> {
        let pager = Pager::new(self.options.page_size);
        let mut listing = Listing { items: Vec::new(), complete: false, pager, is_reduced: true };
        while let Some(selection) = listing.pager.selection() {
            self.add_page(&mut listing, kind, selection).await?;
        }
        listing.complete = listing.pager.saw_all();
        hierarchy::trace_items(&mut listing.items);
        Ok(listing)
    }

    /// Asks for these keys by name, which paging cannot pass over, and adds those that exist.
    pub(crate) async fn look_up(
        &self,
        listing: &mut Listing,
        kind: Kind,
        keys: &[Key],
    ) -> Result<()> {
        for keys in keys.chunks(self.options.page_size.get().min(250)) {
            self.add_page(listing, kind, Selection::Keys(keys)).await?;
        }
        hierarchy::trace_items(&mut listing.items);
        Ok(())
    }

    async fn add_page(
        &self,
        listing: &mut Listing,
        kind: Kind,
        selection: Selection<'_>,
    ) -> Result<()> {
        let (page, mut rule_errors) = self.read(listing, kind, selection).await?;
        let items = match selection {
            Selection::Range { .. } => listing.pager.take(page),
            Selection::Keys(_) => listing.pager.unseen(page.items),
        };
        let variants_have_dates = self.channel.mapping(Entity::Variant, "SyncDate").is_some();
        for mut item in items {
            item.parent = item.parent.filter(|_| self.profile.nests_categories);
            let sync_id = item.sync.id.as_deref().and_then(|text| self.session.parse_id(text));
            let description = self.session.describe(kind, &item);
            let variant_is_due = variants_have_dates
                && item.variants.iter().any(|variant| variant.sync.date.is_none());
            let rule_error = rule_errors.remove(&item.id).map(Box::new);
            let listed = Listed::new(kind, item, sync_id, description);
            listing.items.push(Listed { variant_is_due, rule_error, ..listed });
        }
        Ok(())
    }

    /// One page with its computed fields, and the errors of those that could not be computed.
    async fn read(
        &self,
        listing: &mut Listing,
        kind: Kind,
        selection: Selection<'_>,
    ) -> Result<(Page, HashMap<SourceId, Error>)> {
        let mut fields = [Review::SYNC_FIELDS, self.profile.reduced_fields].concat();
        let inputs = self.evaluator.iter().flat_map(|evaluator| &evaluator.rules().reduced_inputs);
        fields.extend(inputs.map(String::as_str));
        loop {
            let is_reduced = listing.is_reduced;
            let detail = if is_reduced { Detail::Reduced(&fields) } else { Detail::WithoutBytes };
            let read = || self.source.read(self.channel, kind, selection, detail);
            let (page, mut errors) = (self.options.retry.run(read).await?, HashMap::new());
            let Some(evaluator) = self.evaluator else { return Ok((page, errors)) };
            let compute = |item| {
                let (item, error) = evaluator.compute_listed(kind, item, is_reduced)?;
                errors.extend(error.map(|error| (item.id.clone(), error)));
                Some(item)
            };
            match page.items.into_iter().map(compute).collect() {
                Some(items) => return Ok((Page::new(items, page.total), errors)),
                None => listing.is_reduced = false,
            }
        }
    }
}
