//! Restores which collections a product is in.

use std::collections::{BTreeSet, HashMap, HashSet};

use connector_core::{Change, Kind, Result};
use tokio::sync::OnceCell;

use super::restoration::{Progress, Restoration};
use crate::gid::{self, Gid};
use crate::session::SessionState;
use crate::undo_data;

/// The shop's collections, listed when an undo first needs them.
#[derive(Default)]
pub(crate) struct Collections(OnceCell<CollectionList>);

#[derive(Default)]
pub(super) struct CollectionList {
    ids: HashSet<Gid>,
    by_key: HashMap<String, Gid>,
}

impl Collections {
    pub(super) async fn read(&self, session: &SessionState) -> Result<&CollectionList> {
        let list = || async {
            let mut list = CollectionList::default();
            for entry in session.list(Kind::Category).await? {
                let id = Gid::of(Kind::Category, &entry.id);
                list.by_key.extend(entry.stamp.map(|stamp| (stamp.key.to_string(), id.clone())));
                list.ids.insert(id);
            }
            Ok(list)
        };
        self.0.get_or_try_init(list).await
    }
}

impl CollectionList {
    /// The collections that only the old side has, and those that only the new one has. Each is
    /// `None` if the shop no longer has it.
    fn sides(&self, change: &Change) -> [Vec<Option<Gid>>; 2] {
        let existing = |id: Gid| self.ids.contains(&id).then_some(id);
        if let Some(undo) = &change.undo {
            let ids = |side: &Option<String>| undo_data::collections(side.as_deref());
            return [&undo.old, &undo.new]
                .map(|side| ids(side).into_iter().map(existing).collect());
        }
        // The change shows the collections' keys, and a gid for one that had none.
        let [old, new] = [&change.old, &change.new]
            .map(|side| BTreeSet::from_iter(side.iter().flat_map(|names| names.split(", "))));
        let find = |name: &&str| match Gid::split(name) {
            Some(_) => existing(Gid::of(Kind::Category, &gid::parse_id(name)?)),
            None => self.by_key.get(*name).cloned(),
        };
        [old.difference(&new).map(find).collect(), new.difference(&old).map(find).collect()]
    }
}

impl Restoration {
    /// Each membership stands alone, so one that the merchant has changed back holds up no other.
    pub(super) fn restore_memberships(
        &mut self,
        all: &CollectionList,
        change: &Change,
    ) -> Option<Progress> {
        let [leave, join] = all.sides(change);
        if join.contains(&None) {
            self.warnings
                .push("Not restored: a collection that it was in has been deleted.".into());
        }
        let is_in = |id: &Gid| self.live.collections.iter().any(|own| own.id == *id);
        for id in leave.into_iter().flatten() {
            self.record.collections.remove(&id);
            self.leave.extend(is_in(&id).then_some(id));
        }
        for id in join.into_iter().flatten().filter(|id| !is_in(id)) {
            self.record.collections.insert(id.clone());
            self.join.push(id);
        }
        Progress::of(!self.leave.is_empty() || !self.join.is_empty(), true)
    }
}
