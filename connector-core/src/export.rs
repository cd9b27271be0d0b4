//! The channel as a shop would get it, read without any shop.

use std::collections::HashSet;
use std::sync::Arc;

use crate::plan::{Listed, Pager};
use crate::transform::{Categories, Evaluator, Finding, Findings};
use crate::{
    Channel, Detail, Error, Item, Key, Kind, Result, Review, Selection, Source, SourceId,
    SyncOptions,
};

/// Reads every category, and then every product inside the source's filter, through the field
/// rules. It writes nothing, and holds one chunk of items at a time.
///
/// Call [`Export::open`], and then [`Export::next_chunk`] until that gives `None`.
pub struct Export {
    source: Arc<dyn Source>,
    options: SyncOptions,
    channel: Arc<Channel>,
    evaluator: Option<Arc<Evaluator>>,
    warnings: Vec<String>,
    keys: HashSet<Key>,
    chosen: Option<HashSet<SourceId>>,
    /// The kinds that are still to be read, the next one last.
    kinds: Vec<(Kind, Reading)>,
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
struct Reading {
    pager: Pager,
    /// The keys that are still to be asked for, if it does not go page by page.
    keys: Option<Vec<Key>>,
    /// How many items those keys are known to stand for.
    expected: usize,
}

impl Export {
    /// Reads the channel's configuration. A rule that does not fit it is an error of the class
    /// [`Configuration`](crate::ErrorClass::Configuration).
    ///
    /// If there are any `keys`, it takes only the products and categories that have one of them.
    pub async fn open(source: Arc<dyn Source>, options: SyncOptions, keys: &[Key]) -> Result<Self> {
        let channel = options.read_channel(&*source).await?;
        let mut review = Review::default();
        let rules = options.rules.bind(&channel, &[], &mut review);
        if !review.errors.is_empty() {
            return Err(Error::configuration(review.errors.join(" ")));
        }
        let mut evaluator = None;
        if let Some(rules) = rules {
            let categories = Categories::read(&rules, &*source, &options).await?;
            evaluator = Some(Evaluator::new(rules, categories, None));
        }
        let chosen = options.retry.run(|| source.chosen(&channel, Kind::Product)).await?;
        let (warnings, kinds) = (review.warnings, Vec::new());
        let asked_for = keys.iter().cloned().collect();
        let mut export =
            Self { source, options, channel, evaluator, warnings, keys: asked_for, chosen, kinds };
        for kind in [Kind::Product, Kind::Category] {
            if export.channel.syncs(kind.into()) {
                let reading = export.reading(kind, keys).await?;
                export.kinds.push((kind, reading));
            }
        }
        Ok(export)
    }

    async fn reading(&mut self, kind: Kind, asked_for: &[Key]) -> Result<Reading> {
        let (keys, expected) = match kind {
            Kind::Category => (None, 0),
            Kind::Product if !asked_for.is_empty() => (Some(asked_for.to_vec()), 0),
            Kind::Product => {
                let keys = self.chosen_keys().await?;
                let count = keys.as_ref().map_or(0, Vec::len);
                (keys, count)
            }
        };
        Ok(Reading { pager: Pager::new(self.options.chunk_size), keys, expected })
    }

    /// The keys of the products inside the filter, from the reduced list. `None` if there is no
    /// filter, or if one of them has no key to be asked for by.
    async fn chosen_keys(&mut self) -> Result<Option<Vec<Key>>> {
        let Some(chosen) = &self.chosen else { return Ok(None) };
        let (mut pager, mut keys) = (Pager::new(self.options.page_size), Vec::new());
        while let Some(selection) = pager.selection() {
            let read =
                || self.source.read(&self.channel, Kind::Product, selection, Detail::Reduced(&[]));
            let items = pager.take(self.options.retry.run(read).await?).into_iter();
            for item in items.filter(|item| chosen.contains(&item.id)) {
                let Some(key) = item.key else { return Ok(None) };
                keys.push(key);
            }
        }
        self.warnings.extend((!pager.saw_all()).then(|| changed_meanwhile(Kind::Product)));
        Ok(Some(keys))
    }

    /// The mappings as a shop sees them: with the computed ones, and without those withheld.
    pub fn channel(&self) -> &Channel {
        self.evaluator.as_ref().map_or(&self.channel, |own| &own.rules().delivered)
    }

    /// What is doubtful about the rules, and about the chunks that have been read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The next items, which are all of one kind, or `None` after the last. A check's `stop` is
    /// just a finding here.
    pub async fn next_chunk(&mut self) -> Result<Option<Vec<Exported>>> {
        while let Some((kind, Reading { pager, keys, expected })) = self.kinds.last_mut() {
            let (kind, size) = (*kind, self.options.chunk_size.get());
            let selection = match keys {
                Some(keys) => keys.chunks(size).next().map(Selection::Keys),
                None => pager.selection(),
            };
            let Some(selection) = selection else {
                let is_whole = pager.saw_all() && *expected == 0;
                self.warnings.extend((!is_whole).then(|| changed_meanwhile(kind)));
                self.kinds.pop();
                continue;
            };
            let read = || self.source.read(&self.channel, kind, selection, Detail::WithoutBytes);
            let page = self.options.retry.run(read).await?;
            let mut items = match keys {
                Some(keys) => {
                    keys.drain(..size.min(keys.len()));
                    pager.unseen(page.items)
                }
                None => pager.take(page),
            };
            items.retain(|item| match kind {
                Kind::Product => self.chosen.as_ref().is_none_or(|ids| ids.contains(&item.id)),
                Kind::Category => {
                    self.keys.is_empty()
                        || item.key.as_ref().is_some_and(|own| self.keys.contains(own))
                }
            });
            *expected = expected.saturating_sub(items.len());
            if !items.is_empty() {
                return Ok(Some(items.into_iter().map(|item| self.finish(kind, item)).collect()));
            }
        }
        Ok(None)
    }

    fn finish(&self, kind: Kind, item: Item) -> Exported {
        let (item, Findings { warnings, hold }) = match &self.evaluator {
            Some(evaluator) => evaluator.apply(kind, item),
            None => (item, Findings::default()),
        };
        let switch = Listed::switch(kind, &item);
        let switched_off = switch == Ok(Some(false));
        let hold = switch.err().map(Finding::failure).or(hold);
        Exported { kind, item, findings: warnings.into_iter().chain(hold).collect(), switched_off }
    }
}

fn changed_meanwhile(kind: Kind) -> String {
    format!("The {} changed meanwhile, so some may be missing.", kind.plural())
}
