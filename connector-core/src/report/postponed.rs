//! The reports of items that wait for another pass. They are kept in a temporary file, since a
//! whole catalogue may wait.

use std::collections::HashMap;
use std::io;

use crate::support::spool::{Place, Spool};
use crate::{Change, ItemReport, Kind, Outcome};

#[derive(Default)]
pub(super) struct Postponed {
    spool: Spool,
    index: HashMap<(Kind, Box<str>), Stored>,
}

/// One report in the spool.
#[derive(Clone, Copy)]
struct Stored {
    place: Place,
    /// Whether the item's writes were queued. Its report then lists all that later passes finish.
    is_queued: bool,
    /// Whether some pass is known to have written it.
    is_written: bool,
}

impl Postponed {
    /// Keeps a report, joined with any earlier one of the same item.
    pub(super) fn put(&mut self, report: ItemReport, is_queued: bool) -> io::Result<()> {
        let name = (report.kind, report.name.as_str().into());
        let earlier = self.index.get(&name).copied();
        if is_queued && earlier.is_some_and(|stored| stored.is_queued) {
            return Ok(());
        }
        let bytes = serde_json::to_vec(&self.join(report))?;
        let place = self.spool.add(&bytes)?;
        let is_written = !is_queued || earlier.is_some_and(|stored| stored.is_written);
        self.index.insert(name, Stored { place, is_queued, is_written });
        Ok(())
    }

    pub(super) fn forget(&mut self, kind: Kind, name: &str) {
        self.index.remove(&(kind, name.into()));
    }

    /// An item's latest report and the one that was kept, as one.
    pub(super) fn join(&mut self, later: ItemReport) -> ItemReport {
        let stored = self.index.remove(&(later.kind, later.name.as_str().into()));
        let Some((first, stored)) = stored.and_then(|own| Some((self.load(own)?, own))) else {
            return later;
        };
        let outcome = match (first.outcome, later.outcome) {
            (Outcome::Updated, Outcome::Held) | (_, Outcome::Failed) => later.outcome,
            (Outcome::Created | Outcome::Updated, _) => first.outcome,
            (_, own) => own,
        };
        let is_creation = first.outcome == Outcome::Created && outcome != first.outcome;
        let intended = if is_creation {
            Some(Outcome::Created)
        } else {
            later.intended.filter(|_| outcome == later.outcome)
        };
        let later = ItemReport { outcome, intended, fingerprint: first.fingerprint, ..later };
        let changes = match stored.is_queued {
            true => first.changes,
            false => Change::join(first.changes, later.changes),
        };
        ItemReport { changes, ..later }
    }

    /// Takes out the reports of the items that were written and never got their next pass.
    pub(super) fn drain_written(&mut self) -> impl Iterator<Item = ItemReport> {
        let index = std::mem::take(&mut self.index).into_values();
        index.filter(|stored| stored.is_written).filter_map(|stored| self.load(stored))
    }

    fn load(&mut self, stored: Stored) -> Option<ItemReport> {
        let read = self.spool.read(stored.place).and_then(|own| Ok(serde_json::from_slice(&own)?));
        read.map_err(|error| tracing::warn!("The report lacks an item's changes: {error}.")).ok()
    }
}
