//! What says that a source item is a shop entry: its SyncID, the entry's stamp, and shared clues.
//! Items and entries are named by their positions in the two lists.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use super::listed::Listed;
use crate::{Clue, Key, MatchBy, ShopEntry, ShopId};

/// The shop's items of one kind.
#[derive(Debug, Default)]
pub(crate) struct ShopList {
    pub(crate) entries: Vec<ShopEntry>,
    /// The clues that are too dear to list in every run, if they were needed.
    pub(crate) clues: Vec<(ShopId, Clue)>,
    /// Whether a SyncID may be an id from another installation of the shop.
    pub(crate) ids_can_coincide: bool,
}

/// The positions under each value, each position once. They must come in ascending order.
pub(super) fn index<V: Eq + Hash>(
    pairs: impl Iterator<Item = (usize, V)>,
) -> HashMap<V, Vec<usize>> {
    // Growing it step by step would leave as much again in freed memory.
    let expected = pairs.size_hint().1.unwrap_or_default();
    let mut index: HashMap<V, Vec<usize>> = HashMap::with_capacity(expected);
    for (position, value) in pairs {
        let positions = index.entry(value).or_default();
        if positions.last() != Some(&position) {
            positions.push(position);
        }
    }
    index
}

/// The two lists, indexed. It weighs nothing.
pub(super) struct Evidence<'a> {
    pub(super) items: &'a [Listed],
    pub(super) entries: &'a [ShopEntry],
    /// For each item, the entry that its SyncID names.
    pub(super) by_id: Vec<Option<usize>>,
    /// The entries that some SyncID names.
    pub(super) named: HashSet<usize>,
    /// The entries' clues of the allowed ways, sorted by entry.
    pub(super) clues: Vec<(usize, &'a Clue)>,
    stamped: HashMap<&'a Key, Vec<usize>>,
    keyed: HashMap<&'a Key, usize>,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(items: &'a [Listed], shop: &'a ShopList, ways: &[MatchBy]) -> Self {
        let entries = || shop.entries.iter().enumerate();
        let positions: HashMap<_, _> = entries().map(|(at, entry)| (&entry.id, at)).collect();
        // Another channel's entry is taken over only by its id and its key together.
        let by_id = |item: &Listed| {
            let at = *positions.get(item.sync_id.as_ref()?)?;
            let foreign = shop.entries[at].stamp.as_ref().filter(|own| own.foreign && !own.sealed);
            foreign.is_none_or(|stamp| Some(&stamp.key) == item.key.as_ref()).then_some(at)
        };
        let by_id: Vec<_> = items.iter().map(by_id).collect();
        let mut clues: Vec<_> = entries()
            .flat_map(|(at, entry)| entry.clues.iter().map(move |clue| (at, clue)))
            .chain(shop.clues.iter().filter_map(|(id, clue)| Some((*positions.get(id)?, clue))))
            .filter(|(_, clue)| ways.contains(&clue.way))
            .collect();
        clues.sort_by_key(|(at, _)| *at);
        let keyed = items.iter().enumerate().filter_map(|(at, own)| Some((own.key.as_ref()?, at)));
        Self {
            items,
            entries: &shop.entries,
            named: by_id.iter().flatten().copied().collect(),
            by_id,
            clues,
            stamped: index(entries().filter_map(|(at, own)| Some((at, &own.latest_stamp()?.key)))),
            keyed: keyed.collect(),
        }
    }

    /// Makes the SyncIDs of these items name nothing.
    pub(super) fn discount_sync_ids(&mut self, items: &[usize]) {
        items.iter().for_each(|at| self.by_id[*at] = None);
        self.named = self.by_id.iter().flatten().copied().collect();
    }

    /// The entries whose latest stamps have the item's key, whatever the SyncIDs say.
    pub(super) fn stamped_for(&self, at: usize) -> &[usize] {
        self.key_in_stamps(at).and_then(|key| self.stamped.get(key)).map_or(&[], Vec::as_slice)
    }

    /// Whether the shop says that the entry was last synced under the item's key.
    pub(super) fn was_synced_as(&self, at: usize, entry: usize) -> bool {
        self.stamped_for(at).contains(&entry)
    }

    /// The entries that this channel last synced under a key that no item has now.
    pub(super) fn left_behind(&self) -> HashSet<usize> {
        let keys: HashSet<_> =
            (0..self.items.len()).filter_map(|at| self.key_in_stamps(at)).collect();
        let stamp = |entry: usize| self.entries[entry].latest_stamp().filter(|own| !own.foreign);
        let is_left = |entry: &usize| stamp(*entry).is_some_and(|own| !keys.contains(&own.key));
        (0..self.entries.len()).filter(is_left).collect()
    }

    /// Whether this channel has stamped the entry.
    pub(super) fn is_ours(&self, entry: usize) -> bool {
        self.entries[entry].latest_stamp().is_some_and(|stamp| !stamp.foreign)
    }

    fn key_in_stamps(&self, at: usize) -> Option<&'a Key> {
        let item = &self.items[at];
        item.description.digest.as_ref().or(item.key.as_ref())
    }

    /// The entries that are stamped with the item's key. A sealed stamp cannot follow a change of
    /// key, so it counts only where no SyncID speaks.
    pub(super) fn by_stamp(&self, at: usize) -> Vec<usize> {
        let counts = |entry: &usize| {
            self.stamped_key(*entry).is_some()
                || self.by_id[at].is_none() && !self.named.contains(entry)
        };
        self.stamped_for(at).iter().copied().filter(counts).collect()
    }

    /// The key in the entry's stamp, unless that is sealed.
    pub(super) fn stamped_key(&self, entry: usize) -> Option<&'a Key> {
        self.entries[entry].stamped_key()
    }

    /// The item that now has the key in the entry's stamp.
    pub(super) fn owner_of_stamp(&self, entry: usize) -> Option<usize> {
        self.keyed.get(self.stamped_key(entry)?).copied()
    }

    /// Whether the two share a clue of any way, even one that is made from the key.
    pub(super) fn share_any_clue(&self, at: usize, entry: usize) -> bool {
        self.entries[entry].clues.iter().any(|own| self.items[at].description.clues.contains(own))
    }

    /// How many voices besides SyncID say that the item is the entry. The stamp and a clue that
    /// spells out the key are one voice.
    pub(super) fn agreement(&self, at: usize, entry: usize) -> usize {
        let has_own_clue = self.share_a_clue(at, entry);
        let has_key =
            self.was_synced_as(at, entry) || !has_own_clue && self.share_any_clue(at, entry);
        let alike = self.items[at].description.likeness.shared_with(&self.entries[entry].likeness);
        usize::from(has_key) + usize::from(has_own_clue) + alike
    }

    /// Whether the two share a clue. One that spells out the item's key does not count: it may be
    /// made from the key, and then says no more than the stamp does.
    pub(super) fn share_a_clue(&self, at: usize, entry: usize) -> bool {
        let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let item = &self.items[at];
        let key = letters(item.key.as_ref().map_or("", Key::as_str));
        let from = self.clues.partition_point(|(own, _)| *own < entry);
        let mut clues = self.clues[from..].iter().take_while(|(own, _)| *own == entry);
        clues.any(|(_, own)| {
            item.description.clues.contains(own) && !letters(&own.value).contains(&key)
        })
    }
}
