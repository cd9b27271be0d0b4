//! Reads just the products that a run is limited to, where that decides as the whole lists would.
//!
//! A product is *certain* if no other item has its key, and its SyncID names a shop item that this
//! channel last synced under that key. [`match_items`] links such a pair whatever else the two sides
//! hold, so the rest need not be read. Where no SyncID is mapped, a stamp that the shop finds by the
//! key is enough. Every other product is left to the whole lists.
//!
//! Such a read may miss that another product's key differs only by case or by spaces around it. The
//! linked product is then written, and the next whole run reports the two.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::evidence::ShopList;
use super::listed::Listed;
use super::listing::{KEYS_PER_READ, Lister, add_missing};
use super::matching::{Matched, match_items};
use crate::paging::check_keyed;
use crate::{Detail, Entity, Item, Key, Kind, OutputKind, Result, ShopEntry};

/// For more keys than this, the whole lists cost less.
pub(crate) const MOST_NARROW_KEYS: usize = 200;

/// The certain ones among the requested products, and among those that they refer to.
#[derive(Default)]
pub(crate) struct Narrow {
    pub(crate) products: Matched,
    /// The keys of the products that are not certain.
    pub(crate) uncertain: HashSet<Key>,
    /// The keys that the requested products refer to, and that the channel lacks.
    pub(crate) absent: Vec<Key>,
}

impl Lister<'_> {
    /// `None` if the shop cannot read single products.
    pub(crate) async fn narrow(&self) -> Result<Option<Narrow>> {
        let (mut items, mut related) = (Vec::new(), BTreeSet::new());
        let mut keys = self.requested.keys();
        // The whole list has every id, so a source that refuses this question loses nothing.
        match self.reader.keys_of(Kind::Product, &self.requested.ids()).await {
            Ok(owners) => keys.extend(owners),
            Err(error) => tracing::debug!("The ids cannot be looked up. {}", error.for_log()),
        }
        self.add_requested(&keys, &mut items, &mut related).await?;

        items.iter().flat_map(|item| &item.key).for_each(|key| _ = related.remove(key));
        let mut related = Vec::from_iter(related.into_iter().take(KEYS_PER_READ));
        self.look_up(&mut items, Kind::Product, &related).await?;
        let found: HashSet<_> = items.iter().flat_map(|item| &item.key).collect();
        related.retain(|key| !found.contains(key));

        // A requested key that no product has may be that of one which has left the channel.
        let unmet = self.requested.keys().into_iter().filter(|key| !found.contains(key));
        let by_stamp = found.iter().copied().filter(|_| !self.maps_sync_id()).cloned();
        let mut ids = BTreeSet::from_iter(items.iter().filter_map(|item| item.sync_id.clone()));
        for key in BTreeSet::from_iter(unmet.chain(by_stamp)) {
            ids.extend(self.options.retry.run(|| self.session.id_of(&key)).await?);
        }
        let ids = Vec::from_iter(ids);
        let look_up = || self.session.look_up(&ids);
        let entries = match ids.is_empty() {
            true => Some(Vec::new()),
            false => self.options.retry.run(look_up).await?,
        };
        let Some(entries) = entries else { return Ok(None) };
        check_keyed(self.profile.name, &ids, entries.iter().map(|entry| &entry.id))?;
        Ok(Some(Narrow { absent: related, ..self.keep_certain(items, entries) }))
    }

    fn maps_sync_id(&self) -> bool {
        self.reader.channel.mapping(Entity::Product, "SyncID").is_some()
    }

    /// Reads these products, and notes the keys of those that they refer to.
    async fn add_requested(
        &self,
        keys: &[Key],
        items: &mut Vec<Listed>,
        related: &mut BTreeSet<Key>,
    ) -> Result<()> {
        let refers =
            |entity| self.reader.channel.mapping_of_kind(entity, OutputKind::RelatedProduct);
        if refers(Entity::Product).or(refers(Entity::Variant)).is_none() {
            return self.look_up(items, Kind::Product, keys).await;
        }
        // The reduced form has no relations.
        for keys in keys.chunks(self.options.chunk_size.get()) {
            let page = self.reader.by_keys(Kind::Product, keys, Detail::WithoutBytes).await?;
            related.extend(page.iter().flat_map(related_keys).cloned());
            let page = self.reduce(Kind::Product, page, Detail::WithoutBytes);
            add_missing(items, page.unwrap_or_default());
        }
        Ok(())
    }

    fn keep_certain(&self, items: Vec<Listed>, mut entries: Vec<ShopEntry>) -> Narrow {
        let folded = |item: &Listed| item.key.as_ref().map(|key| key.as_str().to_lowercase());
        let mut uses = HashMap::<_, usize>::new();
        items.iter().for_each(|item| *uses.entry(folded(item)).or_default() += 1);
        let agree = |item: &Listed, entry: &ShopEntry| match self.maps_sync_id() {
            true => agree(item, entry),
            false => entry.stamped_key().is_some() && is_stamped_for(item, entry),
        };
        let (items, others): (Vec<_>, Vec<_>) = items.into_iter().partition(|item| {
            uses[&folded(item)] == 1 && entries.iter().any(|entry| agree(item, entry))
        });
        let strays = entries.extract_if(.., |entry| !items.iter().any(|item| agree(item, entry)));
        let strays = strays.filter_map(|entry| entry.stamped_key().cloned());
        let uncertain = others.into_iter().filter_map(|item| item.key).chain(strays).collect();
        let ids_can_coincide = self.profile.ids_can_coincide;
        let shop = ShopList { entries, clues: Vec::new(), ids_can_coincide };
        let matching = match_items(&items, &shop, &self.options.match_by);
        Narrow {
            products: Matched { items, is_complete: false, shop, matching },
            uncertain,
            absent: Vec::new(),
        }
    }
}

fn related_keys(product: &Item) -> impl Iterator<Item = &Key> {
    let relations = product.variants.iter().chain([product]).flat_map(|item| &item.relations);
    relations.flat_map(|relation| &relation.keys)
}

/// Whether the item's SyncID and the entry's stamp name each other.
pub(crate) fn agree(item: &Listed, entry: &ShopEntry) -> bool {
    // A sealed stamp cannot tell an original from a copy that was given its key. A clue can.
    let shares_a_clue = || entry.clues.iter().any(|own| item.description.clues.contains(own));
    item.sync_id.as_ref() == Some(&entry.id)
        && is_stamped_for(item, entry)
        && (entry.stamped_key().is_some() || shares_a_clue())
}

fn is_stamped_for(item: &Listed, entry: &ShopEntry) -> bool {
    let key = item.description.digest.as_ref().or(item.key.as_ref());
    item.rule_error.is_none()
        && entry.latest_stamp().is_some_and(|stamp| !stamp.foreign && Some(&stamp.key) == key)
}
