//! The one record of the items that await approval, whichever run held them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::BuildHasher;
use std::sync::Arc;

use connector_core::{ItemReport, Kind, Outcome};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::parts::{Part, PartFile};

/// Keeps no item's text in memory, since a whole channel may be held.
#[derive(Default)]
pub(crate) struct HeldItems {
    items: HashMap<ItemId, HeldItem>,
    /// How many of the items are held for each reason.
    reasons: BTreeMap<Arc<str>, usize>,
    /// That of the latest run.
    file: PartFile,
    has_file_failed: bool,
    /// The sum of the items' digests, now and when the last run ended.
    version: u64,
    settled_version: u64,
    /// It grows with every change.
    revision: u64,
}

/// The same in every process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct ItemId(u64);

#[derive(Default)]
struct HeldItem {
    reasons: Vec<Arc<str>>,
    /// With its digest. `None` if an earlier process held it, or it could not be kept.
    part: Option<(Part, u64)>,
    /// Whether the latest run held it.
    is_confirmed: bool,
}

/// Which items are held for each reason. It is stored with the alerts' state, so that a later
/// process knows when the last of them is approved or mended.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct HeldList(BTreeMap<String, Vec<ItemId>>);

impl ItemId {
    fn of(kind: Kind, name: &str) -> Self {
        let digest = Sha256::digest(format!("{kind} {name}"));
        Self(digest.iter().take(8).fold(0, |id, byte| id << 8 | u64::from(*byte)))
    }
}

impl HeldList {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it is another hold than the `earlier` one: for a new reason, or of other items only.
    pub(crate) fn is_news_after(&self, earlier: &Self) -> bool {
        if self.is_empty() || earlier.is_empty() {
            return false;
        }
        let known: HashSet<_> = earlier.0.values().flatten().collect();
        self.0.keys().any(|reason| !earlier.0.contains_key(reason))
            || !self.0.values().flatten().any(|id| known.contains(id))
    }
}

/// What is left to do for an item, if the guard holds any of it. Its other changes are written.
fn held_part(item: &ItemReport) -> Option<ItemReport> {
    let is_held = item.outcome == Outcome::Held || item.changes.iter().any(|change| change.held);
    let mut part = is_held.then(|| item.clone())?;
    part.changes.retain(|change| change.held);
    if !matches!(part.intended, Some(Outcome::Deleted | Outcome::Deactivated)) {
        part.intended = Some(Outcome::Updated);
    }
    // The warnings say that it is held.
    (part.outcome, part.warnings) = (Outcome::Held, Vec::new());
    Some(part)
}

fn reasons(part: &ItemReport) -> Vec<String> {
    let harms = BTreeSet::from_iter(part.changes.iter().filter_map(|change| change.harm));
    match part.intended {
        Some(removal @ (Outcome::Deleted | Outcome::Deactivated)) => {
            vec![format!("to be {removal}")]
        }
        _ if harms.is_empty() => vec!["variants removed".to_owned()],
        _ => harms.iter().map(ToString::to_string).collect(),
    }
}

impl HeldItems {
    pub(crate) fn count(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn has(&self, kind: Kind, name: &str) -> bool {
        self.items.contains_key(&ItemId::of(kind, name))
    }

    /// Stands for all that an approval would make, as the last run left it. `None` if that is nothing.
    pub(crate) fn version(&self) -> Option<u64> {
        Some(self.settled_version).filter(|version| *version != 0)
    }

    /// Whether the run in progress has held or released anything else than the last one.
    pub(crate) fn is_changing(&self) -> bool {
        self.version != self.settled_version
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// The held changes that are known, in no order.
    pub(crate) fn parts(&self) -> Vec<Part> {
        self.items.values().flat_map(|item| &item.part).map(|(part, _)| part.clone()).collect()
    }

    pub(crate) fn list(&self) -> HeldList {
        let ids = |reason| {
            let items = self.items.iter().filter(|(_, item)| item.reasons.contains(reason));
            items.map(|(id, _)| *id).collect()
        };
        HeldList(self.reasons.keys().map(|reason| (reason.to_string(), ids(reason))).collect())
    }

    /// Takes over the list of an earlier process, before the first run.
    pub(crate) fn restore(&mut self, list: &HeldList) {
        for (reason, ids) in &list.0 {
            ids.iter().for_each(|id| self.hold(*id, reason));
        }
    }

    /// A line for each reason, as in `27 items: taken off sale.`
    pub(super) fn reasons(&self) -> Vec<String> {
        let lines = self.reasons.iter().map(|(reason, count)| {
            format!("{count} {}: {reason}.", if *count == 1 { "item" } else { "items" })
        });
        lines.collect()
    }

    pub(super) fn begin_run(&mut self) {
        self.items.values_mut().for_each(|item| item.is_confirmed = false);
        (self.file, self.has_file_failed) = Default::default();
    }

    pub(super) fn note(&mut self, item: &ItemReport) {
        if let Some(part) = held_part(item) {
            self.renew(&part);
        } else if !self.items.is_empty()
            && (item.is_left_by_plan()
                || !matches!(item.outcome, Outcome::Skipped | Outcome::Failed))
        {
            self.release(ItemId::of(item.kind, &item.name));
        }
    }

    /// A held item stays due, so one that a run of the whole channel did not hold waits no longer.
    pub(super) fn end_run(&mut self, has_seen_all: bool) {
        if has_seen_all {
            let gone = self.items.iter().filter(|(_, item)| !item.is_confirmed).map(|(id, _)| *id);
            Vec::from_iter(gone).into_iter().for_each(|id| self.release(id));
            self.items.shrink_to_fit();
        }
        self.settled_version = self.version;
    }

    fn renew(&mut self, part: &ItemReport) {
        let ItemReport { kind, name, shop_id, intended, changes, .. } = part;
        let (id, text) = (ItemId::of(*kind, name), json!([kind, name, shop_id, intended, changes]));
        // The hasher's key is secret, so nobody can choose data that keeps a version.
        let digest = self.items.hasher().hash_one(text.to_string());
        let known = self.items.get(&id).and_then(|item| item.part.as_ref());
        if known.is_none_or(|(_, own)| *own != digest) {
            self.release(id);
            reasons(part).iter().for_each(|reason| self.hold(id, reason));
            match self.file.add(part) {
                Ok(part) => {
                    self.version = self.version.wrapping_add(digest);
                    self.items.entry(id).or_default().part = Some((part, digest));
                }
                Err(_) if self.has_file_failed => {}
                Err(error) => {
                    self.has_file_failed = true;
                    tracing::warn!(
                        "The page cannot show all that is held: no temporary file: {error}."
                    );
                }
            }
        }
        self.items.entry(id).or_default().is_confirmed = true;
    }

    fn hold(&mut self, id: ItemId, reason: &str) {
        let entry = self.reasons.entry(reason.into());
        self.items.entry(id).or_default().reasons.push(Arc::clone(entry.key()));
        *entry.or_default() += 1;
        self.revision += 1;
    }

    fn release(&mut self, id: ItemId) {
        let Some(HeldItem { reasons, part, .. }) = self.items.remove(&id) else { return };
        for reason in reasons {
            self.reasons.entry(reason).and_modify(|count| *count -= 1);
        }
        self.reasons.retain(|_, count| *count > 0);
        self.version = self.version.wrapping_sub(part.map_or(0, |(_, digest)| digest));
        self.revision += 1;
    }
}
