//! One Perfion item and its values.

use jiff::Timestamp;

/// Perfion's item id. Zero stands for "no parent".
pub(crate) type ItemId = u32;
/// A feature's place in the store's list of features.
pub(crate) type FeatureId = usize;
/// A language's place in the store's list of languages.
pub(crate) type LanguageId = usize;
/// The first language, which also holds the values of features that are not localisable.
pub(crate) const DEFAULT_LANGUAGE: LanguageId = 0;

/// The kinds of item that a channel returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Entity {
    /// A product.
    Product,
    /// A variant of a product.
    Variant,
    /// A category.
    Category,
}

impl Entity {
    pub(crate) const ALL: [Self; 3] = [Self::Category, Self::Product, Self::Variant];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Product => "Product",
            Self::Variant => "Variant",
            Self::Category => "Category",
        }
    }
}

#[derive(Clone, Copy)]
struct ValueSpan {
    feature: u32,
    language: u32,
    length: usize,
    /// In milliseconds since 1970, which take half the room of a `Timestamp`.
    modified: i64,
}

impl ValueSpan {
    fn is_of(&self, feature: FeatureId, language: LanguageId) -> bool {
        (self.feature as usize, self.language as usize) == (feature, language)
    }

    fn modified(&self) -> Timestamp {
        Timestamp::from_millisecond(self.modified).unwrap_or_default()
    }
}

/// All values share one string, so that a large catalogue needs few allocations.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) entity: Entity,
    pub(crate) parent: ItemId,
    /// When a value was last inserted, changed or deleted. The store sets it.
    pub(crate) modified: Timestamp,
    slots: Vec<ValueSpan>,
    text: String,
}

impl Item {
    pub(crate) fn new(entity: Entity, parent: ItemId) -> Self {
        Self {
            entity,
            parent,
            modified: Timestamp::UNIX_EPOCH,
            slots: Vec::new(),
            text: String::new(),
        }
    }

    fn entries(&self) -> impl Iterator<Item = (&ValueSpan, &str)> {
        let mut rest = self.text.as_str();
        self.slots.iter().map(move |slot| {
            let (value, tail) = rest.split_at(slot.length);
            rest = tail;
            (slot, value)
        })
    }

    pub(crate) fn values(
        &self,
        feature: FeatureId,
        language: LanguageId,
    ) -> impl Iterator<Item = &str> {
        self.entries().filter(move |(slot, _)| slot.is_of(feature, language)).map(|(_, text)| text)
    }

    /// When a feature's values in one language were written. A deleted value leaves no date.
    pub(crate) fn value_date(&self, feature: FeatureId, language: LanguageId) -> Option<Timestamp> {
        self.slots.iter().find(|slot| slot.is_of(feature, language)).map(ValueSpan::modified)
    }

    /// The dates of all values.
    pub(crate) fn value_dates(&self) -> impl Iterator<Item = Timestamp> {
        self.slots.iter().map(ValueSpan::modified)
    }

    /// The latest of its dates. That is its own, unless the clock has been set back.
    pub(crate) fn latest_date(&self) -> Timestamp {
        let values = self.slots.iter().max_by_key(|slot| slot.modified);
        values.map_or(self.modified, |slot| slot.modified().max(self.modified))
    }

    /// Gives the item and all of its values this date.
    pub(crate) fn set_dates(&mut self, date: Timestamp) {
        self.modified = date;
        self.slots.iter_mut().for_each(|slot| slot.modified = date.as_millisecond());
    }

    pub(crate) fn first(&self, feature: FeatureId) -> Option<&str> {
        self.values(feature, DEFAULT_LANGUAGE).next()
    }

    /// Appends a value. An empty one keeps its place, for attributes matched by position.
    pub(crate) fn push(&mut self, feature: FeatureId, language: LanguageId, value: &str) {
        self.slots.push(ValueSpan {
            feature: feature as u32,
            language: language as u32,
            length: value.len(),
            modified: self.modified.as_millisecond(),
        });
        self.text.push_str(value);
    }

    /// Appends a value in the default language, unless it is empty.
    pub(crate) fn put(&mut self, feature: FeatureId, value: &str) {
        if !value.is_empty() {
            self.push(feature, DEFAULT_LANGUAGE, value);
        }
    }

    /// Replaces a feature's values in one language; nothing but empty values clears it.
    /// The new values get the item's date.
    pub(crate) fn replace(&mut self, feature: FeatureId, language: LanguageId, values: &[String]) {
        let mut next = Self { modified: self.modified, ..Self::new(self.entity, self.parent) };
        for (slot, text) in self.entries().filter(|(slot, _)| !slot.is_of(feature, language)) {
            next.slots.push(*slot);
            next.text.push_str(text);
        }
        if values.iter().any(|value| !value.is_empty()) {
            values.iter().for_each(|value| next.push(feature, language, value));
        }
        next.shrink();
        *self = next;
    }

    pub(crate) fn shrink(&mut self) {
        self.slots.shrink_to_fit();
        self.text.shrink_to_fit();
    }
}
