//! The channel's texts that lack a language, read without any shop.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroUsize;
use std::sync::Arc;

use crate::{Detail, Entity, Error, Export, Item, Key, Kind, LanguagePair, Result, Source};
use crate::{SourceId, SyncOptions, Untranslated, values};

/// How many items one request asks for. Each may have pages of text, in two languages.
const ITEMS_PER_REQUEST: NonZeroUsize = NonZeroUsize::new(200).unwrap();

/// Makes one XLIFF 2.0 document of the source's units for the items that an [`Export`] takes. It
/// writes nothing to the source, and holds one batch of texts at a time.
///
/// Call [`Self::open`], and then [`Self::next_part`] until that gives `None`.
pub struct MissingTranslations {
    export: Export,
    languages: LanguagePair,
    /// The items that are listed, and whose texts are still to be asked for. The next are last.
    batches: Vec<(Entity, Vec<SourceId>)>,
    /// The keys of the items so far, in lower case.
    keys: HashSet<String>,
    products: usize,
    /// The `srcLang` and `trgLang` of the document, while it is open.
    opened_with: Option<[String; 2]>,
    /// The hash of each unit in the document, by its id.
    units: HashMap<String, u64>,
    hasher: RandomState,
    translated: usize,
}

impl MissingTranslations {
    /// Reads the channel's configuration. A source that has no XLIFF, and a language that it does
    /// not know, are errors of the class [`Configuration`](crate::ErrorClass::Configuration).
    ///
    /// Field rules play no part, since it is the source's own texts that get translated.
    pub async fn open(
        source: Arc<dyn Source>,
        options: SyncOptions,
        keys: &[Key],
        languages: LanguagePair,
    ) -> Result<Self> {
        let (rules, chunk_size) = (Default::default(), ITEMS_PER_REQUEST);
        let export =
            Export::open(source, SyncOptions { rules, chunk_size, ..options }, keys).await?;
        let this = Self {
            export,
            languages,
            batches: Vec::new(),
            keys: HashSet::new(),
            products: 0,
            opened_with: None,
            units: HashMap::new(),
            hasher: RandomState::new(),
            translated: 0,
        };
        this.ask(Entity::Product, &[]).await?;
        Ok(this)
    }

    /// The next part of the document's text, or `None` after the last. XLIFF allows no document
    /// without a unit, so there is no part at all if nothing is missing.
    pub async fn next_part(&mut self) -> Result<Option<String>> {
        loop {
            if let Some((entity, ids)) = self.batches.pop() {
                let part = self.ask(entity, &ids).await.and_then(|found| self.merge(found))?;
                if !part.is_empty() {
                    return Ok(Some(part));
                }
            } else if let Some((kind, items)) = self.export.next_items(Detail::Reduced(&[])).await?
            {
                self.add_batches(kind, &items);
            } else {
                return Ok(self.opened_with.take().map(|_| "  </file>\n</xliff>\n".to_owned()));
            }
        }
    }

    /// How many texts the document has so far.
    pub fn missing(&self) -> usize {
        self.units.len()
    }

    /// How many texts have been left out because they have their translation.
    pub fn translated(&self) -> usize {
        self.translated
    }

    /// How many products have been looked at.
    pub fn products(&self) -> usize {
        self.products
    }

    /// Whether an item with that key has been looked at.
    pub fn has_seen(&self, key: &Key) -> bool {
        self.keys.contains(&key.as_str().to_lowercase())
    }

    /// What is doubtful about the items that have been listed.
    pub fn warnings(&self) -> &[String] {
        self.export.warnings()
    }

    fn add_batches(&mut self, kind: Kind, items: &[Item]) {
        let variants = Vec::from_iter(items.iter().flat_map(|item| &item.variants));
        for (entity, items) in [(Entity::Variant, variants), (kind.into(), items.iter().collect())]
        {
            let keys = items.iter().flat_map(|item| &item.key);
            self.keys.extend(keys.map(|key| key.as_str().to_lowercase()));
            for batch in items.chunks(ITEMS_PER_REQUEST.get()).rev() {
                self.batches.push((entity, batch.iter().map(|item| item.id.clone()).collect()));
            }
        }
        self.products += if kind == Kind::Product { items.len() } else { 0 };
    }

    async fn ask(&self, entity: Entity, ids: &[SourceId]) -> Result<Untranslated> {
        let reader = &self.export.reader;
        let ask = || reader.source.untranslated(&reader.channel, entity, ids, &self.languages);
        reader.retry.run(ask).await
    }

    /// The text that a batch adds to the document. A value that several items share may come with
    /// each of them, and is taken once.
    fn merge(&mut self, found: Untranslated) -> Result<String> {
        let Untranslated { opening, source_language, target_language, units, translated } = found;
        let (name, languages) =
            (self.export.reader.source.name(), [source_language, target_language]);
        self.translated += translated;
        let mut text = match &self.opened_with {
            _ if units.is_empty() => return Ok(String::new()),
            None => format!("<?xml version=\"1.0\" encoding=\"utf-8\"?>\n{opening}\n"),
            Some(earlier) if *earlier == languages => String::new(),
            Some(_) => {
                return Err(Error::fatal(format!(
                    "{name}'s replies name different languages, so they cannot be made one document."
                )));
            }
        };
        self.opened_with = Some(languages);
        for (id, markup) in units {
            let hash = self.hasher.hash_one(&markup);
            match self.units.insert(id.clone(), hash) {
                None => text.extend(["    ", &markup, "\n"]),
                Some(earlier) if earlier == hash => {}
                Some(_) => {
                    return Err(Error::fatal(format!(
                        "{name} has given two different texts the id {}, so an import could mix \
                         them up. If a text was edited just now, try again.",
                        values::shorten(&id, 60)
                    )));
                }
            }
        }
        Ok(text)
    }
}
