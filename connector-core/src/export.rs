//! The channel as a shop would get it, read without any shop.

use std::collections::HashSet;
use std::sync::Arc;

use crate::adapter::{Pager, Reader};
use crate::model::Switches;
use crate::transform::{Evaluator, Finding, Findings, Verdict};
use crate::{
    Channel, Detail, Error, Item, Key, Kind, Result, Review, Source, SourceId, SyncOptions,
};

/// Reads every category, and then every product inside the source's filter, through the field
/// rules. It writes nothing, and holds one chunk of items at a time.
///
/// Call [`Export::open`], and then [`Export::next_chunk`] until that gives `None`.
pub struct Export {
    pub(crate) reader: Reader,
    options: SyncOptions,
    evaluator: Option<Arc<Evaluator>>,
    warnings: Vec<String>,
    keys: HashSet<Key>,
    /// The products that were found by key, since two keys may find the same one.
    seen: HashSet<SourceId>,
    /// The products inside the filter, if there is one.
    chosen: Option<HashSet<SourceId>>,
    /// The kinds that are still to be read, the next one last.
    kinds: Vec<(Kind, Cursor)>,
}

/// One category, or product with its variants, after the field rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exported {
    /// Which of the two it is.
    pub kind: Kind,
    /// With its computed fields, and without those that are withheld or could not be computed.
    /// Embedded files have no bytes.
    pub item: Item,
    /// The warnings in their order, and last what holds the item back, if anything does.
    pub findings: Vec<Finding>,
    /// Whether its `SyncProduct`, `SyncCollection` or `SyncCategory` is false.
    pub switched_off: bool,
}

/// How the items of one kind are gone through.
enum Cursor {
    Pages(Pager),
    /// The keys that are still to be asked for, and whether each is known to have an item.
    Keys(Vec<Key>, bool),
}

impl Export {
    /// Reads the channel's configuration. A rule that does not fit it is an error of the class
    /// [`Configuration`](crate::ErrorClass::Configuration).
    ///
    /// If there are any `keys`, it takes only the products and categories that have one of them.
    pub async fn open(source: Arc<dyn Source>, options: SyncOptions, keys: &[Key]) -> Result<Self> {
        let channel = Reader::read_channel(&*source, &options).await?;
        let mut review = Review { warnings: channel.warnings.clone(), ..Review::default() };
        let rules = options.rules.bind(&channel, &[], &mut review);
        if !review.errors.is_empty() {
            return Err(Error::configuration(review.errors.join(" ")));
        }
        let reader = Reader { source, channel, retry: options.retry };
        let evaluator = Evaluator::load(rules.as_ref(), &reader, &options, None).await?;
        let (chosen, warnings, kinds) = (reader.filter().await?, review.warnings, Vec::new());
        let (asked_for, seen) = (keys.iter().cloned().collect(), HashSet::new());
        let mut export =
            Self { reader, options, evaluator, warnings, keys: asked_for, seen, chosen, kinds };
        let pages = |own: &Self| Cursor::Pages(own.reader.pager(own.options.chunk_size));
        let products = match export.keys.is_empty() {
            true => export.chosen_keys().await?.map(|keys| Cursor::Keys(keys, true)),
            false => Some(Cursor::Keys(keys.to_vec(), false)),
        };
        export.kinds.push((Kind::Product, products.unwrap_or_else(|| pages(&export))));
        if export.reader.channel.syncs(Kind::Category.into()) {
            export.kinds.push((Kind::Category, pages(&export)));
        }
        Ok(export)
    }

    /// The keys of the products inside the filter, from the reduced list. `None` if there is no
    /// filter, or if one of them has no key to be asked for by.
    async fn chosen_keys(&mut self) -> Result<Option<Vec<Key>>> {
        let Some(chosen) = &self.chosen else { return Ok(None) };
        let (mut pager, mut keys) = (self.reader.pager(self.options.page_size), Vec::new());
        let (kind, detail) = (Kind::Product, Detail::Reduced(&[]));
        while let Some(items) = self.reader.next_page(&mut pager, kind, detail).await? {
            for item in items.into_iter().filter(|item| chosen.contains(&item.id)) {
                let Some(key) = item.key else { return Ok(None) };
                keys.push(key);
            }
        }
        self.warnings.extend((!pager.is_complete).then(|| changed_meanwhile(kind)));
        Ok(Some(keys))
    }

    /// The mappings as a shop sees them: with the computed ones, and without those withheld.
    pub fn channel(&self) -> &Channel {
        self.evaluator.as_ref().map_or(&self.reader.channel, |own| &own.rules.delivered)
    }

    /// What is doubtful about the rules, and about the chunks that have been read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The next items, which are all of one kind, or `None` after the last. A check's `stop` is
    /// just a finding here.
    pub async fn next_chunk(&mut self) -> Result<Option<Vec<Exported>>> {
        let Some((kind, items)) = self.next_items(Detail::WithoutBytes).await? else {
            return Ok(None);
        };
        Ok(Some(items.into_iter().map(|item| self.finish(kind, item)).collect()))
    }

    /// As [`Self::next_chunk`], before the field rules.
    pub(crate) async fn next_items(
        &mut self,
        detail: Detail<'_>,
    ) -> Result<Option<(Kind, Vec<Item>)>> {
        while let Some((kind, cursor)) = self.kinds.last_mut() {
            let kind = *kind;
            let (items, is_whole) = match cursor {
                Cursor::Pages(pager) => {
                    let items = self.reader.next_page(pager, kind, detail).await?;
                    let is_whole = items.is_some() || pager.is_complete;
                    (items, is_whole)
                }
                Cursor::Keys(keys, _) if keys.is_empty() => (None, true),
                Cursor::Keys(keys, are_known) => {
                    let size = self.options.chunk_size.get().min(keys.len());
                    let mut items = self.reader.by_keys(kind, &keys[..size], detail).await?;
                    let has = |key: &Key| items.iter().any(|item| item.key.as_ref() == Some(key));
                    let is_whole = !*are_known || keys[..size].iter().all(has);
                    items.retain(|item| self.seen.insert(item.id.clone()));
                    keys.drain(..size);
                    (Some(items), is_whole)
                }
            };
            self.warnings.extend(self.reader.source.take_warnings());
            let warning = changed_meanwhile(kind);
            if !is_whole && !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
            let Some(mut items) = items else {
                self.kinds.pop();
                continue;
            };
            items.retain(|item| match kind {
                Kind::Product => self.chosen.as_ref().is_none_or(|ids| ids.contains(&item.id)),
                Kind::Category if self.keys.is_empty() => true,
                Kind::Category => item.key.as_ref().is_some_and(|key| self.keys.contains(key)),
            });
            if !items.is_empty() {
                return Ok(Some((kind, items)));
            }
        }
        Ok(None)
    }

    fn finish(&self, kind: Kind, mut item: Item) -> Exported {
        let (unread, doubts) = (item.error.take(), std::mem::take(&mut item.warnings));
        let (item, Findings { warnings, hold }) = match &self.evaluator {
            Some(evaluator) => evaluator.apply(kind, item),
            None => (item, Findings::default()),
        };
        let switch = Switches::of(kind, &item);
        let switched_off = switch.as_ref().is_ok_and(|own| own.is_off);
        let hold = unread.or(switch.err()).map(|why| Finding::failure(why, None)).or(hold);
        let warn = |why| Finding { verdict: Verdict::Warn, ..Finding::failure(why, None) };
        let findings = doubts.into_iter().map(warn).chain(warnings).chain(hold).collect();
        Exported { kind, item, findings, switched_off }
    }
}

fn changed_meanwhile(kind: Kind) -> String {
    format!("The {} changed meanwhile, so some may be missing.", kind.plural())
}
