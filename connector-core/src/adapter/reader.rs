//! The engine's only way to read a source: with retries, and checked against what was asked.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::ops::Deref;
use std::sync::Arc;

use crate::model::Switches;
use crate::paging::{self, Pages};
use crate::{Channel, Detail, Error, Item, Key, Kind, Page, Result, Retry, Selection, Source};
use crate::{SYNC_VALUES, SourceId, SyncOptions, SyncState};

/// One channel of a source, which it shares or borrows.
#[derive(Clone)]
pub(crate) struct Reader<S = Arc<dyn Source>> {
    pub(crate) source: S,
    pub(crate) channel: Arc<Channel>,
    pub(crate) retry: Retry,
}

/// How far a read of all the items of one kind has got.
pub(crate) struct Pager {
    pages: Pages<SourceId>,
    size: usize,
    /// Where the next page starts. `None` after the last.
    start: Option<usize>,
    /// Set when a full page was repeated, and is being asked for again with room for one more.
    is_probing: bool,
    /// After the last page: false if items were added or deleted meanwhile, so some may be missing.
    pub(crate) is_complete: bool,
}

impl Reader {
    /// Reads the channel, with the operator's settings over its own.
    pub(crate) async fn read_channel(
        source: &dyn Source,
        options: &SyncOptions,
    ) -> Result<Arc<Channel>> {
        let mut channel = options.retry.run(|| source.channel()).await?;
        options.settings.iter().for_each(|(name, value)| channel.settings.set(name, value));
        if !source.capabilities().stores_sync_values {
            let is_stored = |to: &str| SYNC_VALUES.iter().any(|name| name.eq_ignore_ascii_case(to));
            channel.mappings.retain(|mapping| !is_stored(&mapping.to));
            channel.lacks_sync_values = true;
        }
        Ok(Arc::new(channel))
    }
}

impl<'s, S: Deref<Target = dyn Source + 's>> Reader<S> {
    /// The ids of the products inside the operator's filter, if there is one.
    pub(crate) async fn filter(&self) -> Result<Option<HashSet<SourceId>>> {
        self.retry.run(|| self.source.chosen(&self.channel, Kind::Product)).await
    }

    /// As [`Self::filter`], when only these products matter.
    pub(crate) async fn filter_among(&self, ids: &[SourceId]) -> Result<Option<HashSet<SourceId>>> {
        self.retry.run(|| self.source.chosen_among(&self.channel, Kind::Product, ids)).await
    }

    /// The keys under which the items with these ids may be read, each once.
    pub(crate) async fn keys_of(&self, kind: Kind, ids: &[SourceId]) -> Result<Vec<Key>> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let mut keys = self.retry.run(|| self.source.keys_of(&self.channel, kind, ids)).await?;
        keys.sort();
        keys.dedup();
        Ok(keys)
    }

    /// The items that have these keys. A key that the reply lacks is not in the channel.
    pub(crate) async fn by_keys(
        &self,
        kind: Kind,
        keys: &[Key],
        detail: Detail<'_>,
    ) -> Result<Vec<Item>> {
        let Page { items, .. } = self.read(kind, Selection::Keys(keys), detail).await?;
        // A source may ignore case, and may send a category's descendants along with it.
        let fold = |key: &Key| key.as_str().to_lowercase();
        let asked: HashSet<_> = keys.iter().map(fold).collect();
        let is_below_another = |item: &Item| {
            item.parent.is_some() && items.iter().any(|other| other.key == item.parent)
        };
        let answered = items.iter().filter_map(|item| {
            let own =
                std::iter::once(item).chain(&item.variants).filter_map(|own| own.key.as_ref());
            let unasked = || item.key.as_ref().map_or_else(|| format!("item {}", item.id), fold);
            (own.map(fold).find(|key| asked.contains(key)))
                .or_else(|| (!is_below_another(item)).then(unasked))
        });
        paging::check_keyed(self.source.name(), asked.iter().cloned(), answered)?;
        Ok(items)
    }

    /// Before the first page of `size` items.
    pub(crate) fn pager(&self, size: NonZeroUsize) -> Pager {
        let pages = Pages::new(self.source.name());
        Pager { pages, size: size.get(), start: Some(0), is_probing: false, is_complete: false }
    }

    /// The items of the next page that no earlier one had, or `None` after the last.
    pub(crate) async fn next_page(
        &self,
        pager: &mut Pager,
        kind: Kind,
        detail: Detail<'_>,
    ) -> Result<Option<Vec<Item>>> {
        let Some(start) = pager.start else { return Ok(None) };
        let count = pager.size.saturating_add(pager.is_probing.into());
        let Page { items, total } =
            self.read(kind, Selection::Range { start, count }, detail).await?;
        let (is_full, end) = (items.len() == count, start + items.len());
        let new = pager.pages.take(items, |item| item.id.clone(), total)?;
        if pager.is_probing && !new.is_empty() {
            let (name, noun) = (self.source.name(), kind.plural());
            return Err(Error::fatal(format!(
                "{name} answers a request for the next page of {noun} with an earlier page, so \
                 the list is not trusted. Look for a proxy or cache that is in the way."
            )));
        }
        // With no total, a repeated page is either a fault, or all that a source without paging has.
        pager.is_probing = new.is_empty() && is_full && total.is_none() && !pager.is_probing;
        if !new.is_empty() && (is_full || total.is_some_and(|total| end < total)) {
            pager.start = Some(end);
        } else if !pager.is_probing {
            (pager.start, pager.is_complete) = (None, pager.pages.finish()?);
        }
        Ok(Some(new))
    }

    /// One read, as it is answered.
    pub(crate) async fn read(
        &self,
        kind: Kind,
        selection: Selection<'_>,
        detail: Detail<'_>,
    ) -> Result<Page> {
        let read = || self.source.read(&self.channel, kind, selection, detail);
        let mut page = self.retry.run(read).await?;
        if !self.source.capabilities().stores_sync_values {
            for item in &mut page.items {
                item.sync = SyncState::default();
                item.variants.iter_mut().for_each(|variant| variant.sync = SyncState::default());
            }
        }
        Switches::turn_off_empty(&self.channel, kind, &mut page.items);
        Ok(page)
    }
}
