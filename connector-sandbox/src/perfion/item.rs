//! One Perfion item and its values.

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
}

/// All values share one string, so that a large catalogue needs few allocations.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) entity: Entity,
    pub(crate) parent: ItemId,
    pub(crate) modified: jiff::Timestamp,
    slots: Vec<ValueSpan>,
    text: String,
}

impl Item {
    pub(crate) fn new(entity: Entity, parent: ItemId) -> Self {
        Self {
            entity,
            parent,
            modified: jiff::Timestamp::now(),
            slots: Vec::new(),
            text: String::new(),
        }
    }

    fn entries(&self) -> impl Iterator<Item = (FeatureId, LanguageId, &str)> {
        let mut rest = self.text.as_str();
        self.slots.iter().map(move |slot| {
            let (value, tail) = rest.split_at(slot.length);
            rest = tail;
            (slot.feature as usize, slot.language as usize, value)
        })
    }

    pub(crate) fn values(
        &self,
        feature: FeatureId,
        language: LanguageId,
    ) -> impl Iterator<Item = &str> {
        self.entries()
            .filter(move |entry| (entry.0, entry.1) == (feature, language))
            .map(|entry| entry.2)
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
    pub(crate) fn replace(&mut self, feature: FeatureId, language: LanguageId, values: &[String]) {
        let mut next = Self::new(self.entity, self.parent);
        for entry in self.entries().filter(|entry| (entry.0, entry.1) != (feature, language)) {
            next.push(entry.0, entry.1, entry.2);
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
