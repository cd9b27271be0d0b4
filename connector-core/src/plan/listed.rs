//! What is kept of a source item for matching and planning.

use std::collections::HashSet;
use std::hash::Hash;
use std::sync::Arc;

use jiff::Timestamp;

use crate::model::Switches;
use crate::{Description, Error, Item, Key, Kind, ShopId, SourceId};

/// One item in the source's reduced list. It is boxed, so that neither the growing list nor the
/// plan makes a second copy of the whole channel.
pub(crate) type Listed = Box<ListedItem>;

#[derive(Clone, Debug)]
pub(crate) struct ListedItem {
    pub(crate) id: SourceId,
    pub(crate) key: Option<Key>,
    pub(crate) row: Option<u32>,
    /// Whether an editor can give it a SyncID, which decides what a message advises.
    pub(crate) takes_sync_id: bool,
    /// Set only if the shop nests such items.
    pub(crate) parent: Option<Key>,
    pub(crate) categories: Box<[Key]>,
    pub(crate) sync_id: Option<ShopId>,
    pub(crate) sync_date: Option<Timestamp>,
    pub(crate) message: Option<Box<str>>,
    /// Whether an editor has emptied a variant's SyncDate, which makes the product due.
    pub(crate) variant_is_due: bool,
    pub(crate) variants: usize,
    pub(crate) switches: Switches,
    /// Why one of its switches cannot be read.
    pub(crate) switch_error: Option<Box<str>>,
    /// Why a field that it is matched or judged by cannot be computed.
    pub(crate) rule_error: Option<Box<Error>>,
    /// It is only for matching and planning, after which all items share an empty one.
    pub(crate) description: Arc<Description>,
}

impl ListedItem {
    pub(crate) fn new(
        kind: Kind,
        item: Item,
        sync_id: Option<ShopId>,
        mut description: Description,
    ) -> Self {
        // The whole channel is held in this form, so spare room adds up.
        description.clues.shrink_to_fit();
        let switches = Switches::of(kind, &item);
        Self {
            row: item.row,
            takes_sync_id: true,
            sync_id,
            sync_date: item.sync.date,
            variant_is_due: false,
            variants: item.variants.len(),
            switches: switches.clone().unwrap_or_default(),
            switch_error: switches.err().map(Into::into),
            rule_error: None,
            description: Arc::new(description),
            categories: item.categories.iter().map(|category| category.key.clone()).collect(),
            message: item.sync.message.map(Into::into),
            id: item.id,
            key: item.key,
            parent: item.parent,
        }
    }

    /// The key, or else the id that an editor can search for.
    pub(crate) fn name(&self) -> String {
        self.key.as_ref().map_or_else(|| format!("(item {})", self.id), Key::to_string)
    }

    /// The categories that it lies directly in.
    pub(crate) fn places(&self) -> impl Iterator<Item = &Key> {
        self.categories.iter().chain(&self.parent)
    }
}

/// The equal value that is `known` already, or else this one, so that a text is in memory once.
pub(super) fn shared<T: Clone + Eq + Hash>(known: &mut HashSet<T>, value: T) -> T {
    known.get(&value).cloned().unwrap_or_else(|| {
        known.insert(value.clone());
        value
    })
}
