//! The items, indexed by id, key, parent and modification date.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use jiff::{SignedDuration, Timestamp};

use super::clock::Clock;
use super::item::{Entity, FeatureId, Item, ItemId, LanguageId};
use super::schema::{DataType, KEY, Schema};

/// Text as SQL Server compares it by default: without case or trailing spaces.
pub(crate) fn folded(text: &str) -> String {
    text.trim_end_matches(' ').to_lowercase()
}

#[derive(Clone)]
pub(crate) struct Binary {
    pub(crate) file_name: String,
    pub(crate) mime: String,
    pub(crate) bytes: bytes::Bytes,
}

/// New values for one feature in one language.
pub(crate) struct Change {
    pub(crate) feature: FeatureId,
    pub(crate) language: LanguageId,
    pub(crate) values: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Store {
    pub(crate) schema: Schema,
    pub(crate) clock: Clock,
    pub(crate) binaries: HashMap<String, Binary>,
    /// Keys that the channel does not return for now.
    pub(crate) hidden: HashSet<String>,
    items: BTreeMap<ItemId, Item>,
    /// Ascending ids, for each entity.
    ids: [Vec<ItemId>; 3],
    /// By [`folded`] key.
    by_key: HashMap<Box<str>, Vec<ItemId>>,
    children: HashMap<ItemId, Vec<ItemId>>,
    /// By [`Item::latest_date`].
    by_date: BTreeSet<(Timestamp, ItemId)>,
    last_id: ItemId,
}

impl Store {
    pub(crate) fn new() -> Self {
        Self {
            schema: Schema::new(),
            clock: Clock::new(),
            binaries: HashMap::new(),
            hidden: HashSet::new(),
            items: BTreeMap::new(),
            ids: Default::default(),
            by_key: HashMap::new(),
            children: HashMap::new(),
            by_date: BTreeSet::new(),
            last_id: 1000,
        }
    }

    pub(crate) fn item(&self, id: ItemId) -> Option<&Item> {
        self.items.get(&id)
    }

    pub(crate) fn key(&self, id: ItemId) -> &str {
        self.item(id).and_then(|item| item.first(KEY)).unwrap_or_default()
    }

    pub(crate) fn ids(&self, entity: Entity) -> &[ItemId] {
        &self.ids[entity as usize]
    }

    pub(crate) fn children(&self, id: ItemId) -> &[ItemId] {
        self.children.get(&id).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn is_shown(&self, id: ItemId) -> bool {
        self.hidden.is_empty() || !self.hidden.contains(self.key(id))
    }

    /// Every item with this key: Perfion does not make keys unique.
    pub(crate) fn with_key(&self, entity: Entity, key: &str) -> impl Iterator<Item = ItemId> {
        self.with_folded_key(&folded(key)).iter().copied().filter(move |id| {
            self.item(*id).is_some_and(|item| item.entity == entity) && self.key(*id) == key
        })
    }

    pub(crate) fn with_folded_key(&self, key: &str) -> &[ItemId] {
        self.by_key.get(key).map_or(&[], Vec::as_slice)
    }

    /// The items of every kind from this id on, ascending.
    pub(crate) fn ids_from(&self, first: ItemId) -> impl Iterator<Item = ItemId> {
        self.items.range(first..).map(|(id, _)| *id)
    }

    /// The items that have a date at or after this one, on themselves or on a value.
    pub(crate) fn dated_from(&self, first: Timestamp) -> impl Iterator<Item = ItemId> {
        self.by_date.range((first, 0)..).map(|(_, id)| *id)
    }

    /// Sets the clock as though it had been this far ahead when the items were entered.
    pub(crate) fn start_clock(&mut self, offset: SignedDuration) {
        self.clock.offset = offset;
        let now = self.clock.now();
        self.items.values_mut().for_each(|item| item.set_dates(now));
        self.by_date = self.items.keys().map(|id| (now, *id)).collect();
    }

    /// Perfion calls an item with children virtual.
    pub(crate) fn brand(&self, id: ItemId) -> &'static str {
        if self.children(id).is_empty() { "Normal" } else { "Virtual" }
    }

    /// A feature's values as people see them: keys in the place of related items' ids.
    pub(crate) fn texts<'a>(
        &'a self,
        item: &'a Item,
        feature: FeatureId,
        language: LanguageId,
    ) -> Vec<&'a str> {
        let values = self.owner(item, feature, language).values(feature, language);
        match self.schema.features[feature].data_type {
            DataType::Boolean => values.filter(|own| !own.eq_ignore_ascii_case("false")).collect(),
            DataType::Selectable(_) => {
                values.filter_map(|id| self.item(id.parse().ok()?)?.first(KEY)).collect()
            }
            _ => values.collect(),
        }
    }

    /// The item that holds this item's values of a feature: itself, unless it inherits them.
    pub(crate) fn owner<'a>(
        &'a self,
        item: &'a Item,
        feature: FeatureId,
        language: LanguageId,
    ) -> &'a Item {
        if self.schema.features[feature].inheritable
            && item.values(feature, language).next().is_none()
            && let Some(parent) = self.item(item.parent)
        {
            return self.owner(parent, feature, language);
        }
        item
    }

    pub(crate) fn insert(&mut self, mut item: Item) -> ItemId {
        self.last_id += 1;
        let id = self.last_id;
        item.shrink();
        item.set_dates(self.clock.now());
        self.by_date.insert((item.modified, id));
        self.ids[item.entity as usize].push(id);
        if item.parent != 0 {
            self.children.entry(item.parent).or_default().push(id);
        }
        self.items.insert(id, item);
        self.index_key(id);
        id
    }

    /// Makes the changes at one moment, which becomes the date of the item and of the new values.
    pub(crate) fn apply(&mut self, id: ItemId, changes: &[Change]) {
        let changes_key = changes.iter().any(|change| change.feature == KEY);
        if changes_key {
            self.forget_key(id);
        }
        let Some(item) = self.items.get_mut(&id).filter(|_| !changes.is_empty()) else { return };
        self.by_date.remove(&(item.latest_date(), id));
        item.modified = self.clock.now();
        for change in changes {
            item.replace(change.feature, change.language, &change.values);
        }
        self.by_date.insert((item.latest_date(), id));
        if changes_key {
            self.index_key(id);
        }
    }

    /// Removes items with everything below them.
    pub(crate) fn remove(&mut self, mut pending: Vec<ItemId>) {
        let mut removed = HashSet::new();
        while let Some(id) = pending.pop() {
            self.forget_key(id);
            let Some(item) = self.items.remove(&id) else { continue };
            removed.insert(id);
            self.by_date.remove(&(item.latest_date(), id));
            pending.extend(self.children.remove(&id).unwrap_or_default());
            if let Some(siblings) = self.children.get_mut(&item.parent) {
                siblings.retain(|sibling| *sibling != id);
            }
        }
        for ids in &mut self.ids {
            ids.retain(|id| !removed.contains(id));
        }
    }

    fn index_key(&mut self, id: ItemId) {
        let key = folded(self.key(id)).into();
        self.by_key.entry(key).or_default().push(id);
    }

    fn forget_key(&mut self, id: ItemId) {
        let key = folded(self.key(id));
        if let Some(ids) = self.by_key.get_mut(key.as_str()) {
            ids.retain(|other| *other != id);
        }
    }
}
