//! Decides which source item is which shop item.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::Hash;

use super::Listed;
use crate::{Clue, Key, MatchBy, ShopEntry, ShopId};

/// How many others a message names.
const NAMED: usize = 5;

/// What matching found for one source item.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// The shop does not have it.
    New,
    /// It is the shop entry at this position, found by SyncID (`None`) or another way.
    Linked { entry: usize, by: Option<MatchBy> },
    /// Its own key, SyncID or sync parameters are unusable.
    Rejected { why: String, key_is_unique: bool },
    /// It may be one of several shop items, or one that is not ours to take.
    Ambiguous(String),
}

/// What matching found for one shop entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Claim {
    /// No source item has anything to do with it.
    Orphan,
    /// One source item is linked to it.
    Linked,
    /// It may belong to an item that could not be linked, so it must not be removed.
    Shielded,
    /// Nothing points to it, but an item whose clues cannot be computed may be it.
    Spared,
    /// Another channel manages it.
    Foreign,
}

/// A verdict for each source item and a claim for each shop entry, by position.
#[derive(Debug, Default)]
pub(crate) struct Matching {
    pub(crate) verdicts: Vec<Verdict>,
    pub(crate) claims: Vec<Claim>,
}

/// A matching that is under way.
pub(crate) struct Matcher<'a> {
    listed: &'a [Listed],
    shop: &'a [ShopEntry],
    by_id: HashMap<&'a ShopId, usize>,
    matching: Matching,
}

/// The positions under each value, each position once. They must come in ascending order.
fn index<V: Eq + Hash>(pairs: impl Iterator<Item = (usize, V)>) -> HashMap<V, Vec<usize>> {
    let mut index: HashMap<V, Vec<usize>> = HashMap::new();
    for (position, value) in pairs {
        let positions = index.entry(value).or_default();
        if positions.last() != Some(&position) {
            positions.push(position);
        }
    }
    index
}

fn name_some(positions: &[usize], name: impl Fn(usize) -> String) -> String {
    let names: Vec<_> = positions.iter().take(NAMED).map(|&at| name(at)).collect();
    match positions.len().saturating_sub(NAMED) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

impl<'a> Matcher<'a> {
    /// Rejects the unusable items, and links the others by SyncID and by stamp.
    pub(crate) fn new(listed: &'a [Listed], shop: &'a [ShopEntry]) -> Self {
        let is_foreign = |entry: &ShopEntry| entry.stamp.as_ref().is_some_and(|s| s.foreign);
        let claim = |entry| if is_foreign(entry) { Claim::Foreign } else { Claim::Orphan };
        let mut matcher = Self {
            listed,
            shop,
            by_id: shop.iter().enumerate().map(|(at, entry)| (&entry.id, at)).collect(),
            matching: Matching {
                verdicts: rejections(listed),
                claims: shop.iter().map(claim).collect(),
            },
        };
        matcher.link_by_id_and_stamp();
        matcher
    }

    fn link_by_id_and_stamp(&mut self) {
        let (listed, shop) = (self.listed, self.shop);
        let stamps = shop.iter().enumerate();
        let stamped =
            index(stamps.filter_map(|(at, entry)| Some((at, &entry.stamp.as_ref()?.key))));
        let keys: HashSet<&Key> = listed.iter().filter_map(|item| item.key.as_ref()).collect();
        let sync_ids: HashSet<_> = listed.iter().filter_map(|item| item.sync_id.as_ref()).collect();
        for (at, item) in listed.iter().enumerate() {
            let by_id = item.sync_id.as_ref().and_then(|id| self.by_id.get(id)).copied();
            // A SyncID that was copied from another item must not take that item's place.
            let by_id = by_id.filter(|&entry| {
                shop[entry].stamp.as_ref().is_none_or(|stamp| {
                    stamp.sealed
                        || Some(&stamp.key) == item.key.as_ref()
                        || !(stamp.foreign || keys.contains(&stamp.key))
                })
            });
            let is_overruled = |entry: &ShopEntry| {
                entry.stamp.as_ref().is_some_and(|stamp| stamp.sealed)
                    && (by_id.is_some() || sync_ids.contains(&entry.id))
            };
            let by_stamp = item.stamp_key().and_then(|key| stamped.get(key)).into_iter().flatten();
            let by_stamp: Vec<_> =
                by_stamp.copied().filter(|at| !is_overruled(&shop[*at])).collect();
            let by_stamp = by_stamp.as_slice();
            for &entry in by_stamp.iter().chain(&by_id) {
                self.shield(entry);
            }
            if self.matching.verdicts[at] != Verdict::New {
                continue;
            }
            match (by_id, by_stamp) {
                (None, []) => {}
                (Some(entry), []) => self.link(at, entry, None),
                (Some(entry), _) if by_stamp.contains(&entry) => self.link(at, entry, None),
                (None, &[entry]) if self.matching.claims[entry] != Claim::Foreign => {
                    self.link(at, entry, Some(MatchBy::Stamp));
                }
                (None, &[entry]) => {
                    self.matching.verdicts[at] = Verdict::Ambiguous(format!(
                        "Another channel manages the shop's {} under this key. Change the key, or \
                         put that id in SyncID to take it over.",
                        self.label(entry)
                    ));
                }
                _ => {
                    let candidates: Vec<_> = by_id.iter().chain(by_stamp).copied().collect();
                    self.doubt(at, "SyncID and stamp", &candidates);
                }
            }
        }
    }

    /// Whether any clue could still link or shield anything.
    pub(crate) fn has_loose_ends(&self) -> bool {
        self.matching.verdicts.iter().any(|verdict| !matches!(verdict, Verdict::Linked { .. }))
            && (0..self.shop.len()).any(|entry| self.is_free(entry))
    }

    /// Links what is left by the clues of the allowed `ways`.
    pub(crate) fn finish(mut self, clues: &[(ShopId, Clue)], ways: &[MatchBy]) -> Matching {
        if !self.has_loose_ends() {
            return self.matching;
        }
        let listed = self.listed.iter().enumerate();
        let in_source = index(
            listed.flat_map(|(at, item)| item.description.clues.iter().map(move |c| (at, c))),
        );
        let entries = self.shop.iter().enumerate();
        let mut in_shop: Vec<(usize, &Clue)> = entries
            .flat_map(|(at, entry)| entry.clues.iter().map(move |clue| (at, clue)))
            .chain(clues.iter().filter_map(|(id, clue)| Some((*self.by_id.get(id)?, clue))))
            .filter(|(_, clue)| ways.contains(&clue.way))
            .collect();
        in_shop.sort_by_key(|(at, _)| *at);
        let free = |matcher: &Self| {
            index(in_shop.iter().copied().filter(|(entry, _)| matcher.is_free(*entry)))
        };
        for way in ways.iter().copied().collect::<BTreeSet<_>>() {
            let free = free(&self);
            self.link_by(way, &in_source, &free);
        }
        let free = free(&self);
        self.doubt_shared_clues(&free);
        self.spare_for_unknown_clues();
        self.matching
    }

    fn spare_for_unknown_clues(&mut self) {
        let mut items = self.listed.iter().zip(&self.matching.verdicts);
        if items
            .any(|(item, own)| item.rule_error.is_some() && !matches!(own, Verdict::Linked { .. }))
        {
            for entry in 0..self.shop.len() {
                if self.is_free(entry) {
                    self.matching.claims[entry] = Claim::Spared;
                }
            }
        }
    }

    /// Links by clues that one item has on each side.
    fn link_by(
        &mut self,
        way: MatchBy,
        in_source: &HashMap<&Clue, Vec<usize>>,
        free: &HashMap<&Clue, Vec<usize>>,
    ) {
        let only_entry = |clue: &Clue| match (&in_source.get(clue)?[..], &free.get(clue)?[..]) {
            ([_], &[entry]) if clue.way == way => Some(entry),
            _ => None,
        };
        let proposals: Vec<(usize, BTreeSet<usize>)> = self
            .unlinked()
            .map(|(at, item)| (at, item.description.clues.iter().filter_map(only_entry).collect()))
            .collect();
        let suitors = index(
            proposals.iter().flat_map(|(at, entries)| entries.iter().map(|entry| (*at, *entry))),
        );
        for (at, entries) in proposals {
            match entries.into_iter().collect::<Vec<_>>()[..] {
                [] => {}
                [entry] if suitors[&entry].len() == 1 => self.link(at, entry, Some(way)),
                ref entries => {
                    entries.iter().for_each(|&entry| self.shield(entry));
                    self.doubt(at, &way.to_string(), entries);
                }
            }
        }
    }

    /// An item that shares a clue with an unclaimed entry may be it: creating would duplicate.
    fn doubt_shared_clues(&mut self, free: &HashMap<&Clue, Vec<usize>>) {
        let shared =
            |item: &'a Listed| item.description.clues.iter().find(|c| free.contains_key(c));
        let doubtful: Vec<_> =
            self.unlinked().filter_map(|(at, item)| Some((at, shared(item)?))).collect();
        for &(at, clue) in &doubtful {
            self.doubt(at, &format!("{} \"{}\"", clue.way, clue.value), &free[clue]);
        }
        let listed = self.listed;
        let undecided = (listed.iter().zip(&self.matching.verdicts))
            .filter(|(_, verdict)| !matches!(verdict, Verdict::Linked { .. }));
        let clues: HashSet<_> = undecided.flat_map(|(item, _)| &item.description.clues).collect();
        for &entry in clues.into_iter().filter_map(|clue| free.get(clue)).flatten() {
            self.shield(entry);
        }
    }

    fn unlinked(&self) -> impl Iterator<Item = (usize, &'a Listed)> {
        self.listed.iter().enumerate().filter(|(at, _)| self.matching.verdicts[*at] == Verdict::New)
    }

    /// A stamped entry belongs to its key, even if the source no longer has that key. A sealed
    /// stamp cannot follow a change of key, so it does not bind.
    fn is_free(&self, entry: usize) -> bool {
        self.matching.claims[entry] == Claim::Orphan
            && self.shop[entry].stamp.as_ref().is_none_or(|stamp| stamp.sealed)
    }

    fn link(&mut self, at: usize, entry: usize, by: Option<MatchBy>) {
        self.matching.verdicts[at] = Verdict::Linked { entry, by };
        self.matching.claims[entry] = Claim::Linked;
    }

    fn shield(&mut self, entry: usize) {
        if self.matching.claims[entry] == Claim::Orphan {
            self.matching.claims[entry] = Claim::Shielded;
        }
    }

    fn doubt(&mut self, at: usize, by: &str, candidates: &[usize]) {
        self.matching.verdicts[at] = Verdict::Ambiguous(format!(
            "The match by {by} is ambiguous. Put the right shop id in SyncID. Candidates: {}.",
            name_some(candidates, |entry| self.label(entry))
        ));
    }

    fn label(&self, entry: usize) -> String {
        format!("{} ({})", self.shop[entry].id, self.shop[entry].label)
    }
}

/// `Rejected` for each item that cannot be told from the others, and `New` for the rest.
fn rejections(listed: &[Listed]) -> Vec<Verdict> {
    // A database that ignores case would give one write-back to both "ab" and "AB".
    let folded = |item: &Listed| item.key.as_ref().map(|key| key.as_str().to_lowercase());
    let items = || listed.iter().enumerate();
    let keys = index(items().filter_map(|(at, item)| Some((at, folded(item)?))));
    let ids = index(items().filter_map(|(at, item)| Some((at, item.sync_id.as_ref()?))));
    let verdict = |item: &Listed| {
        let same_key = folded(item).map(|key| keys[&key].as_slice());
        let same_id = item.sync_id.as_ref().map(|id| (id, ids[id].as_slice()));
        let why = match (same_key, same_id) {
            (None, _) => "The key field is empty. Give the item a key.".to_owned(),
            (Some(same @ [_, _, ..]), _) => format!(
                "The key {} is used by the items {}. Give each item its own key.",
                item.name(),
                name_some(same, |at| listed[at].id.to_string())
            ),
            (_, Some((id, same @ [_, _, ..]))) => format!(
                "SyncID {id} is used by {}. Clear SyncID on the items that are copies.",
                name_some(same, |at| listed[at].name())
            ),
            _ => item.problem.clone()?,
        };
        Some(Verdict::Rejected { why, key_is_unique: matches!(same_key, Some([_])) })
    };
    listed.iter().map(|item| verdict(item).unwrap_or(Verdict::New)).collect()
}
