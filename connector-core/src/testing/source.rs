//! A source whose items a test edits.

use std::collections::HashMap;
use std::sync::Mutex;

use async_trait::async_trait;

use super::lock;
use crate::{
    Channel, Detail, Entity, Error, Item, Key, Kind, Page, Result, Selection, Source, SyncState,
    Targets, Update, WriteBack,
};

/// A channel in memory. It stores write-backs, and gives no more of an item than is asked for.
pub struct MemorySource(Mutex<State>);

struct State {
    channel: Channel,
    items: HashMap<Kind, Vec<Item>>,
    write_backs: usize,
    refuses_write_backs: bool,
}

impl MemorySource {
    /// A channel with no items.
    pub fn new(channel: Channel) -> Self {
        let items = HashMap::new();
        Self(Mutex::new(State { channel, items, write_backs: 0, refuses_write_backs: false }))
    }

    /// Changes the settings or mappings.
    pub fn configure(&self, change: impl FnOnce(&mut Channel)) {
        change(&mut lock(&self.0).channel);
    }

    /// The items as they are stored, with their sync values.
    pub fn items(&self, kind: Kind) -> Vec<Item> {
        self.edit(kind, |items| items.clone())
    }

    /// Changes the stored items in any way. Nothing becomes due unless `change` makes it so.
    pub fn edit<T>(&self, kind: Kind, change: impl FnOnce(&mut Vec<Item>) -> T) -> T {
        change(lock(&self.0).items.entry(kind).or_default())
    }

    /// Saves an item as an editor does: it replaces the one with its id, whose sync values it
    /// keeps, and SyncDate is emptied.
    pub fn save(&self, kind: Kind, mut item: Item) {
        self.edit(kind, |items| {
            let Some(old) = items.iter_mut().find(|old| old.id == item.id) else {
                return items.push(item);
            };
            item.sync = SyncState { date: None, ..old.sync.clone() };
            for variant in &mut item.variants {
                if let Some(old) = old.variants.iter().find(|old| old.id == variant.id) {
                    variant.sync = old.sync.clone();
                }
            }
            *old = item;
        });
    }

    /// How many write-back calls it has received.
    pub fn write_backs(&self) -> usize {
        lock(&self.0).write_backs
    }

    /// Makes write-backs fail, or work again.
    pub fn refuse_write_backs(&self, refuse: bool) {
        lock(&self.0).refuses_write_backs = refuse;
    }
}

#[async_trait]
impl Source for MemorySource {
    fn name(&self) -> &'static str {
        "MemorySource"
    }

    async fn probe(&self) -> Result<String> {
        Ok(env!("CARGO_PKG_VERSION").to_owned())
    }

    async fn channel(&self) -> Result<Channel> {
        Ok(lock(&self.0).channel.clone())
    }

    async fn read(
        &self,
        channel: &Channel,
        kind: Kind,
        selection: Selection<'_>,
        detail: Detail<'_>,
    ) -> Result<Page> {
        let (keys, start, count): (Option<&[Key]>, _, _) = match selection {
            Selection::Range { start, count } => (None, start, count),
            Selection::Keys(keys) => (Some(keys), 0, usize::MAX),
        };
        let is_selected = |item: &&Item| {
            keys.is_none_or(|keys| item.key.as_ref().is_some_and(|key| keys.contains(key)))
        };
        Ok(self.edit(kind, |items| {
            let selected: Vec<_> = items.iter().filter(is_selected).collect();
            let page = selected.iter().skip(start).take(count);
            let page = page.map(|item| view(item, channel, detail)).collect();
            Page::new(page, Some(selected.len()))
        }))
    }

    async fn write_back(
        &self,
        _channel: &Channel,
        entity: Entity,
        targets: &Targets,
        values: &WriteBack,
    ) -> Result<()> {
        let mut state = lock(&self.0);
        state.write_backs += 1;
        if state.refuses_write_backs {
            return Err(Error::item("The source refuses write-backs."));
        }
        let kind = if entity == Entity::Category { Kind::Category } else { Kind::Product };
        let items = state.items.entry(kind).or_default().iter_mut();
        let items = items.flat_map(|item| match entity {
            Entity::Variant => item.variants.as_mut_slice(),
            _ => std::slice::from_mut(item),
        });
        for item in items.filter(|item| targets.iter().any(|target| target.id == item.id)) {
            store(&mut item.sync.id, &values.id, ToString::to_string);
            store(&mut item.sync.date, &values.date, Clone::clone);
            store(&mut item.sync.message, &values.message, Clone::clone);
        }
        Ok(())
    }
}

fn store<T, U>(stored: &mut Option<T>, update: &Update<U>, convert: impl Fn(&U) -> T) {
    match update {
        Update::Keep => {}
        Update::Clear => *stored = None,
        Update::Set(value) => *stored = Some(convert(value)),
    }
}

fn view(item: &Item, channel: &Channel, detail: Detail<'_>) -> Item {
    let variants = item.variants.iter().filter(|_| channel.syncs(Entity::Variant));
    let variants = variants.map(|variant| view(variant, channel, detail)).collect();
    let mut item = Item { variants, ..item.clone() };
    item.media.retain(|_| channel.syncs_media());
    match detail {
        Detail::Reduced(names) => {
            item.fields.retain(|field| names.iter().any(|n| n.eq_ignore_ascii_case(&field.name)));
            item.media.clear();
            item.relations.clear();
        }
        Detail::WithoutBytes => item.media.iter_mut().for_each(|media| media.bytes = None),
        Detail::Full | Detail::WithFiles => {}
    }
    item
}
