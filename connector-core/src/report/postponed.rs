//! The reports of items that wait for another pass. They are kept in a temporary file, since a
//! whole catalogue may wait.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::{ItemReport, Kind, Outcome};

#[derive(Default)]
pub(super) struct Postponed {
    file: Option<File>,
    places: HashMap<(Kind, Box<str>), Place>,
}

#[derive(Clone, Copy)]
struct Place {
    start: u64,
    length: u32,
    /// Whether the item's writes were queued. Its report then lists all that later passes finish.
    is_queued: bool,
    /// Whether some pass is known to have written it.
    is_written: bool,
}

impl Postponed {
    /// Keeps a report, joined with any earlier one of the same item.
    pub(super) fn put(&mut self, report: ItemReport, is_queued: bool) -> io::Result<()> {
        let name = (report.kind, report.name.as_str().into());
        let earlier = self.places.get(&name).copied();
        if is_queued && earlier.is_some_and(|place| place.is_queued) {
            return Ok(());
        }
        let bytes = serde_json::to_vec(&self.join(report))?;
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(&bytes)?;
        let length = bytes.len().try_into().map_err(io::Error::other)?;
        let is_written = !is_queued || earlier.is_some_and(|place| place.is_written);
        self.places.insert(name, Place { start, length, is_queued, is_written });
        Ok(())
    }

    pub(super) fn forget(&mut self, kind: Kind, name: &str) {
        self.places.remove(&(kind, name.into()));
    }

    /// An item's latest report and the one that was kept, as one.
    pub(super) fn join(&mut self, later: ItemReport) -> ItemReport {
        let place = self.places.remove(&(later.kind, later.name.as_str().into()));
        let Some((first, place)) = place.and_then(|own| Some((self.load(own)?, own))) else {
            return later;
        };
        let outcome = match (first.outcome, later.outcome) {
            (Outcome::Created | Outcome::Updated, own) if own != Outcome::Failed => first.outcome,
            (_, own) => own,
        };
        // A plan's second pass finds the first one's changes again.
        let (mut changes, mut added) = (first.changes, Vec::new());
        let known: BTreeSet<_> = changes.iter().filter(|_| !place.is_queued).cloned().collect();
        for own in later.changes.into_iter().filter(|own| !place.is_queued && !known.contains(own))
        {
            match changes.iter_mut().find(|c| c.variant == own.variant && c.field == own.field) {
                Some(earlier) => earlier.new = own.new,
                None => added.push(own),
            }
        }
        changes.extend(added);
        ItemReport { outcome, changes, ..later }
    }

    /// The report of an item that was written and never got its next pass, while there are any.
    pub(super) fn drain_written(&mut self) -> impl Iterator<Item = ItemReport> {
        let places = std::mem::take(&mut self.places).into_values();
        places.filter(|place| place.is_written).filter_map(|place| self.load(place))
    }

    fn load(&mut self, place: Place) -> Option<ItemReport> {
        let (file, mut bytes) = (self.file.as_mut()?, vec![0; place.length as usize]);
        let read =
            file.seek(SeekFrom::Start(place.start)).and_then(|_| file.read_exact(&mut bytes));
        let parsed = read.and_then(|()| Ok(serde_json::from_slice(&bytes)?));
        let warn =
            |error: &io::Error| tracing::warn!("The report lacks an item's changes: {error}.");
        parsed.inspect_err(warn).ok()
    }
}
