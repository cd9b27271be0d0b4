//! Decides which source item is which shop entry, by weighing all the [`Evidence`].
//!
//! A SyncID, a stamp and a shared clue are one voice each. Where SyncID and stamp disagree, the
//! clues decide. A SyncID has no voice if it was copied from another item, or comes from another
//! shop. Where the evidence truly conflicts, the item fails, and every entry that it might be is
//! protected from removal.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::evidence::{Evidence, ShopList, index};
use super::listed::Listed;
use crate::{Clue, Key, MatchBy};

/// How many others a message names.
const NAMED: usize = 5;

/// What matching found for one source item.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Match {
    /// The shop does not have it.
    New,
    /// It is the shop entry at this position, found by SyncID (`None`) or another way.
    Linked { entry: usize, by: Option<MatchBy> },
    /// Its own key or SyncID is unusable.
    Rejected { why: String, key_is_unique: bool },
    /// It may be one of several shop entries, or one that is not ours to take.
    Ambiguous(String),
}

impl Match {
    /// The position of the shop entry that it is linked to.
    pub(super) fn entry(&self) -> Option<usize> {
        if let Self::Linked { entry, .. } = self { Some(*entry) } else { None }
    }
}

/// What matching found for one shop entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Claim {
    /// No source item has anything to do with it.
    Orphan,
    /// One source item is linked to it.
    Linked,
    /// Some evidence ties it to an item that is not linked to it, so it must not be removed.
    Protected,
    /// Nothing points to it, but an item whose clues cannot be computed may be it.
    Spared,
    /// Another channel manages it.
    Foreign,
}

/// A match for each source item and a claim for each shop entry, by position.
#[derive(Debug, Default)]
pub(crate) struct Matching {
    pub(crate) matches: Vec<Match>,
    pub(crate) claims: Vec<Claim>,
    /// Whether more of the shop's clues could change the result.
    pub(crate) wants_clues: bool,
    /// The keys that the source lacks, whose entries other items take over.
    pub(crate) taken_keys: Vec<Key>,
    /// Whether an item takes over an entry whose key cannot be asked for, since its stamp is sealed.
    pub(crate) takes_sealed: bool,
}

/// Both sides' items of one kind, matched.
#[derive(Debug, Default)]
pub(crate) struct Matched {
    pub(crate) items: Vec<Listed>,
    /// False if the source's list changed while it was read, so that it may lack an item.
    pub(crate) is_complete: bool,
    pub(crate) shop: ShopList,
    pub(crate) matching: Matching,
}

/// Matches the two lists, using only the clues of the allowed `ways`. Their order does not matter.
pub(crate) fn match_items(items: &[Listed], shop: &ShopList, ways: &[MatchBy]) -> Matching {
    let claims = shop.entries.iter().map(|entry| match &entry.stamp {
        Some(stamp) if stamp.foreign => Claim::Foreign,
        _ => Claim::Orphan,
    });
    let mut evidence = Evidence::new(items, shop, ways);
    let doubts = if shop.ids_can_coincide { weigh_sync_ids(&evidence) } else { Doubts::default() };
    evidence.discount_sync_ids(&doubts.from_another_shop);
    let key_errors = key_errors(items);
    evidence.discount_sync_ids(&copies(&evidence, &key_errors));
    let matches = rejections(&evidence, key_errors);
    let wants_clues =
        matches.iter().any(|own| matches!(own, Match::Rejected { key_is_unique: true, .. }));
    let (claims, takes_sealed) = (claims.collect(), doubts.assumes_renaming);
    let wants_clues = wants_clues || doubts.assumes_renaming;
    let result = Matching { matches, claims, wants_clues, takes_sealed, ..Matching::default() };
    let mut matcher = Matcher { evidence: &evidence, result };
    matcher.link_by_sync_id();
    matcher.link_by_stamp();
    matcher.link_by_clues(ways);
    matcher.result
}

struct Matcher<'a> {
    evidence: &'a Evidence<'a>,
    result: Matching,
}

impl<'a> Matcher<'a> {
    fn link_by_sync_id(&mut self) {
        let evidence = self.evidence;
        for at in 0..evidence.items.len() {
            let stamped = evidence.by_stamp(at);
            stamped.iter().chain(&evidence.by_id[at]).for_each(|entry| self.protect(*entry));
            match evidence.by_id[at].filter(|_| self.result.matches[at] == Match::New) {
                Some(entry) if stamped.contains(&entry) => self.link(at, entry, None),
                Some(entry) => self.weigh(at, entry, &stamped),
                None => {}
            }
        }
    }

    /// The item's SyncID names `entry`, which is not stamped with its key. The stamps may say that
    /// the item is one of `stamped`, or that the entry is another item's.
    fn weigh(&mut self, at: usize, entry: usize, stamped: &[usize]) {
        let evidence = self.evidence;
        let rival = evidence.owner_of_stamp(entry);
        self.result.wants_clues |= rival.is_some() || !stamped.is_empty();
        let clues_back_the_stamps = stamped.iter().any(|other| evidence.share_a_clue(at, *other))
            || rival.is_some_and(|rival| evidence.share_a_clue(rival, entry));
        // After a renaming, the entry's old key has gone, or all that the stamps point to have SyncIDs.
        let has_old_key = evidence.stamped_key(entry).is_some() && rival.is_none();
        let rival = rival.filter(|rival| evidence.by_id[*rival].is_none());
        let is_explained = has_old_key
            || rival.is_none() && stamped.iter().all(|other| evidence.named.contains(other));
        match (evidence.share_a_clue(at, entry), clues_back_the_stamps, rival) {
            (true, false, _) => self.link(at, entry, None),
            (false, true, _) => {}
            _ if is_explained => self.link(at, entry, None),
            (_, _, Some(rival)) => {
                let [own, other] = [at, rival].map(|at| evidence.items[at].name());
                let why = format!(
                    "Both {own} (by SyncID) and {other} (by key) lead to the shop's {}. If {own} is \
                     a copy, clear its SyncID. If it was renamed, give {other} another key until \
                     {own} is synced.",
                    self.label(entry)
                );
                self.fail(rival, why.clone());
                self.fail(at, why);
            }
            (_, _, None) => self.doubt(at, "SyncID and stamp", &[&[entry], stamped].concat()),
        }
    }

    fn link_by_stamp(&mut self) {
        let evidence = self.evidence;
        for (at, item) in self.unmatched() {
            let mut stamped = evidence.by_stamp(at);
            self.result.wants_clues |= stamped.iter().any(|own| evidence.named.contains(own));
            stamped.retain(|entry| self.result.claims[*entry] != Claim::Linked);
            match stamped[..] {
                [] => {}
                [entry] if self.result.claims[entry] == Claim::Foreign => {
                    let remedy = match item.takes_sync_id {
                        true => "Change the key, or put that id in SyncID to take it over.",
                        false if item.row.is_some() => {
                            "To take it over, set channel under [file] to that channel's name. Otherwise change the key."
                        }
                        false => "Change the key, or give this channel that one's name.",
                    };
                    let entry = self.label(entry);
                    let why = format!("Another channel manages the shop's {entry} under this key.");
                    self.fail(at, format!("{why} {remedy}"));
                }
                // If a rejected item's SyncID names the entry, the stamp alone is not enough.
                [entry] if !evidence.named.contains(&entry) || evidence.share_a_clue(at, entry) => {
                    self.link(at, entry, Some(MatchBy::Stamp));
                }
                _ if !item.takes_sync_id => self.doubt(at, "stamp", &stamped),
                _ => self.doubt(at, "SyncID and stamp", &stamped),
            }
        }
        // An item whose SyncID was overruled is new only if another item has got that entry.
        for (at, _) in self.unmatched() {
            let named = evidence.by_id[at];
            if let Some(entry) = named.filter(|entry| self.result.claims[*entry] != Claim::Linked) {
                self.doubt(at, "SyncID and stamp", &[entry]);
            }
        }
    }

    /// Our own orphans come first: their keys were renamed, or their items entered again.
    fn link_by_clues(&mut self, ways: &[MatchBy]) {
        let Evidence { items, entries, .. } = self.evidence;
        let has_orphans =
            |are_stamped| (0..entries.len()).any(|entry| self.is_orphan(entry, are_stamped));
        let is_offered = |(_, item): &(usize, &Listed)| !item.switches.is_off;
        let may_link = self.unlinked().next().is_some() && has_orphans(false)
            || self.unlinked().any(|own| is_offered(&own)) && has_orphans(true);
        self.result.wants_clues |= may_link;
        if !may_link {
            return;
        }
        let clues_of = |(at, item): (usize, &'a Listed)| {
            item.description.clues.iter().map(move |clue| (at, clue))
        };
        let in_source = index(items.iter().enumerate().flat_map(clues_of));
        for are_stamped in [true, false] {
            let counts = |way: &MatchBy| !are_stamped || *way != MatchBy::Barcode;
            for way in ways.iter().copied().filter(counts).collect::<BTreeSet<_>>() {
                for is_of_variant in [false, true] {
                    self.link_by((way, is_of_variant), &in_source, &self.orphans(are_stamped));
                }
            }
        }
        // Creating an item that shares a clue with one of the merchant's might duplicate it.
        let (unstamped, stamped) = (self.orphans(false), self.orphans(true));
        for (at, item) in self.unmatched() {
            if let Some(clue) = item.description.clues.iter().find(|c| unstamped.contains_key(c)) {
                self.doubt(at, &format!("{} \"{}\"", clue.way, clue.value), &unstamped[clue]);
            }
        }
        let failed = self.unlinked().filter(|(at, _)| self.result.matches[*at] != Match::New);
        let clues: HashSet<_> = failed.flat_map(clues_of).map(|(_, clue)| clue).collect();
        for (_, entries) in unstamped.iter().chain(&stamped).filter(|own| clues.contains(own.0)) {
            entries.iter().for_each(|entry| self.protect(*entry));
        }
        if self.unlinked().any(|(_, item)| item.rule_error.is_some()) {
            let spared = Vec::from_iter((0..entries.len()).filter(|at| self.is_orphan(*at, false)));
            spared.into_iter().for_each(|entry| self.result.claims[entry] = Claim::Spared);
        }
    }

    /// Links by the clues of one way that only one item and one orphan have.
    fn link_by(
        &mut self,
        (way, is_of_variant): (MatchBy, bool),
        in_source: &ByClue<'_>,
        orphans: &ByClue<'_>,
    ) {
        let counts = |clue: &Clue| clue.way == way && clue.is_of_variant == is_of_variant;
        let only_entry = |clue: &Clue| match (&in_source.get(clue)?[..], &orphans.get(clue)?[..]) {
            ([_], &[entry]) if counts(clue) => Some(entry),
            _ => None,
        };
        let proposals: Vec<(usize, BTreeSet<usize>)> = (self.unmatched().into_iter())
            .map(|(at, item)| (at, item.description.clues.iter().filter_map(only_entry).collect()))
            .collect();
        let pairs = proposals.iter().flat_map(|(at, all)| all.iter().map(|entry| (*at, *entry)));
        let candidates = index(pairs);
        for (at, entries) in proposals {
            match Vec::from_iter(entries)[..] {
                [] => {}
                [entry] if candidates[&entry].len() == 1 => {
                    self.link(at, entry, Some(way));
                    self.result.taken_keys.extend(self.evidence.stamped_key(entry).cloned());
                    let stamp = self.evidence.entries[entry].latest_stamp();
                    self.result.takes_sealed |= stamp.is_some_and(|own| own.sealed);
                }
                // A product that was split or merged is new, and our orphans go as any others do.
                [entry, ..] if self.evidence.is_ours(entry) => {}
                ref entries => self.doubt(at, &way.to_string(), entries),
            }
        }
    }

    fn unlinked(&self) -> impl Iterator<Item = (usize, &'a Listed)> {
        let items = self.evidence.items.iter().enumerate();
        items.filter(|(at, _)| self.result.matches[*at].entry().is_none())
    }

    /// The items that are neither linked nor failed.
    fn unmatched(&self) -> Vec<(usize, &'a Listed)> {
        self.unlinked().filter(|(at, _)| self.result.matches[*at] == Match::New).collect()
    }

    fn is_orphan(&self, entry: usize, is_stamped: bool) -> bool {
        self.result.claims[entry] == Claim::Orphan && self.evidence.is_ours(entry) == is_stamped
    }

    fn orphans(&self, are_stamped: bool) -> ByClue<'a> {
        index(self.evidence.clues.iter().copied().filter(|own| self.is_orphan(own.0, are_stamped)))
    }

    fn link(&mut self, at: usize, entry: usize, by: Option<MatchBy>) {
        self.result.matches[at] = Match::Linked { entry, by };
        self.result.claims[entry] = Claim::Linked;
    }

    fn protect(&mut self, entry: usize) {
        if self.result.claims[entry] == Claim::Orphan {
            self.result.claims[entry] = Claim::Protected;
        }
    }

    fn fail(&mut self, at: usize, why: String) {
        if self.result.matches[at] == Match::New {
            self.result.matches[at] = Match::Ambiguous(why);
        }
    }

    /// Fails the item as ambiguous, and protects every entry that it may be.
    fn doubt(&mut self, at: usize, by: &str, candidates: &[usize]) {
        candidates.iter().for_each(|entry| self.protect(*entry));
        let names = name_some(candidates, |entry| self.label(entry));
        let remedy = match self.evidence.items[at].takes_sync_id {
            true => "Put the right shop id in SyncID.",
            false => "Make that value unique, in the source and in the shop.",
        };
        self.fail(at, format!("The match by {by} is ambiguous. {remedy} Candidates: {names}."));
    }

    fn label(&self, entry: usize) -> String {
        let entry = &self.evidence.entries[entry];
        format!("{} ({})", entry.id, entry.label)
    }
}

type ByClue<'a> = HashMap<&'a Clue, Vec<usize>>;

fn name_some(positions: &[usize], name: impl Fn(usize) -> String) -> String {
    let names: Vec<_> = positions.iter().take(NAMED).map(|&at| name(at)).collect();
    match positions.len().saturating_sub(NAMED) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

/// What is made of the SyncIDs that no stamp backs, in a shop whose ids can coincide.
#[derive(Default)]
struct Doubts {
    /// The items whose SyncIDs count as none.
    from_another_shop: Vec<usize>,
    /// Whether a SyncID counts only because its entry's key is missing from the source.
    assumes_renaming: bool,
}

/// A SyncID is another shop's if more agrees with another pairing of either side. So is one that
/// nothing agrees with, unless its entry is ours and that key has left the source: a renaming.
fn weigh_sync_ids(evidence: &Evidence<'_>) -> Doubts {
    let linked = (0..evidence.items.len()).filter_map(|at| Some((at, evidence.by_id[at]?)));
    let doubted = Vec::from_iter(linked.filter(|(at, entry)| !evidence.was_synced_as(*at, *entry)));
    if doubted.is_empty() {
        return Doubts::default();
    }
    let by_clue = index(evidence.clues.iter().copied());
    let mut best_for_item = vec![0; evidence.items.len()];
    let mut best_for_entry = vec![0; evidence.entries.len()];
    for (at, item) in evidence.items.iter().enumerate() {
        let by_clue = item.description.clues.iter().filter_map(|own| by_clue.get(own)).flatten();
        for &entry in evidence.stamped_for(at).iter().chain(by_clue) {
            let agreement = evidence.agreement(at, entry);
            best_for_item[at] = best_for_item[at].max(agreement);
            best_for_entry[entry] = best_for_entry[entry].max(agreement);
        }
    }
    let (left_behind, mut doubts) = (evidence.left_behind(), Doubts::default());
    for (at, entry) in doubted {
        let agreement = evidence.agreement(at, entry);
        let is_outweighed = agreement < best_for_item[at].max(best_for_entry[entry]);
        if is_outweighed || agreement == 0 && !left_behind.contains(&entry) {
            doubts.from_another_shop.push(at);
        } else {
            doubts.assumes_renaming |= agreement == 0;
        }
    }
    doubts
}

/// The items that share their SyncID with an original, where the stamp or else a clue tells which
/// that is.
fn copies(evidence: &Evidence<'_>, key_errors: &HashMap<usize, String>) -> Vec<usize> {
    let mut copies = Vec::new();
    for (entry, sharers) in shared_sync_ids(evidence) {
        let only = |test: &dyn Fn(usize) -> bool| {
            let mut found = sharers.iter().copied().filter(|at| test(*at));
            found.next().filter(|_| found.next().is_none())
        };
        let follows_key = evidence.stamped_key(entry).is_some();
        let by_stamp = only(&|at| evidence.was_synced_as(at, entry));
        let by_clue = match follows_key {
            true => only(&|at| evidence.share_a_clue(at, entry)),
            false => only(&|at| evidence.share_any_clue(at, entry)),
        };
        let original = match (by_stamp, by_clue) {
            // A sealed stamp may still have a key that the original has passed on to its copy.
            (Some(one), Some(other)) if one != other && !follows_key => None,
            _ => by_stamp.or(by_clue).filter(|at| !key_errors.contains_key(at)),
        };
        copies.extend(sharers.iter().filter(|at| original.is_some_and(|own| own != **at)));
    }
    copies
}

/// The entries that several SyncIDs name, each with those items.
fn shared_sync_ids(evidence: &Evidence<'_>) -> HashMap<usize, Vec<usize>> {
    let mut uses = vec![0_usize; evidence.entries.len()];
    evidence.by_id.iter().flatten().for_each(|entry| uses[*entry] += 1);
    let named = (0..).zip(&evidence.by_id).filter_map(|(at, own)| Some((at, (*own)?)));
    index(Vec::from_iter(named.filter(|(_, entry)| uses[*entry] > 1)).into_iter())
}

/// The error of each item that has no key of its own, by position.
fn key_errors(items: &[Listed]) -> HashMap<usize, String> {
    // A database that ignores case would give one write-back to both "ab" and "AB".
    let folded = |item: &Listed| item.key.as_ref().map(|key| key.as_str().to_lowercase());
    let all = || items.iter().enumerate();
    let keys = index(all().filter_map(|(at, item)| Some((at, folded(item)?))));
    let error = |item: &Listed| match folded(item).map(|key| keys[&key].as_slice()) {
        None => Some("The key field is empty. Give the item a key.".to_owned()),
        Some([_]) => None,
        Some(same) => Some(format!(
            "The key {} is used by the items {}. Give each item its own key.",
            item.name(),
            name_some(same, |at| items[at].id.to_string())
        )),
    };
    all().filter_map(|(at, item)| Some((at, error(item)?))).collect()
}

/// `Rejected` for each item that cannot be told from the others, and `New` for the rest.
fn rejections(evidence: &Evidence<'_>, key_errors: HashMap<usize, String>) -> Vec<Match> {
    let mut matches = vec![Match::New; evidence.items.len()];
    for (entry, sharers) in shared_sync_ids(evidence) {
        let why = format!(
            "SyncID {} is used by {}. Clear SyncID on the items that are copies.",
            evidence.entries[entry].id,
            name_some(&sharers, |at| evidence.items[at].name())
        );
        for at in sharers {
            matches[at] = Match::Rejected { why: why.clone(), key_is_unique: true };
        }
    }
    for (at, why) in key_errors {
        matches[at] = Match::Rejected { why, key_is_unique: false };
    }
    matches
}
