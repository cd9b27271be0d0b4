//! Keeps a run's items in a temporary file, so that a plan of any size can be shown in order.

use std::collections::BTreeSet;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::{Event, ItemReport, Kind, Observer, Outcome};
use tempfile::SpooledTempFile;

use crate::exit::Failure;

/// A plan up to this size needs no temporary folder.
const MAX_BYTES_IN_MEMORY: usize = 4 << 20;

/// Gathers the items that are worth showing.
pub(crate) struct Spool {
    keeps_idle_items: bool,
    items: Mutex<io::Result<Items>>,
}

/// The items of one run. Only their index is in memory.
pub(crate) struct Items {
    file: SpooledTempFile,
    index: Vec<IndexEntry>,
    /// Every field that any of them changes.
    pub(super) fields: BTreeSet<String>,
    /// How many of them have a warning.
    pub(crate) with_warnings: usize,
}

/// The order of the members is the order of a plan.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct IndexEntry {
    kind: Kind,
    name: Box<str>,
    outcome: Outcome,
    start: u64,
    length: usize,
}

impl Spool {
    /// Skipped and unchanged items are kept only on request, or for a warning or a check.
    pub(crate) fn new(keeps_idle_items: bool) -> Self {
        Self { keeps_idle_items, items: Mutex::new(Ok(Items::new())) }
    }

    /// The items since the last call.
    pub(crate) fn take(&self) -> Result<Items, Failure> {
        let mut items = std::mem::replace(&mut *self.items(), Ok(Items::new())).map_err(|error| {
            Failure::System(format!(
                "Cannot keep the list of items in {}: {error}. Make room there, or name another \
                 temporary folder in TMPDIR (on Windows, TMP).",
                std::env::temp_dir().display()
            ))
        })?;
        items.index.sort_unstable();
        Ok(items)
    }

    fn items(&self) -> MutexGuard<'_, io::Result<Items>> {
        self.items.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Spool {
    fn observe(&self, event: &Event<'_>) {
        let Event::Item(item) = event else { return };
        let is_idle =
            matches!(item.outcome, Outcome::Skipped | Outcome::Unchanged) && !item.is_held_by_check;
        if self.keeps_idle_items || !is_idle || !item.warnings.is_empty() {
            let mut items = self.items();
            if let Ok(Err(error)) = items.as_mut().map(|items| items.push(item)) {
                *items = Err(error);
            }
        }
    }
}

impl Items {
    fn new() -> Self {
        let file = SpooledTempFile::new(MAX_BYTES_IN_MEMORY);
        Self { file, index: Vec::new(), fields: BTreeSet::new(), with_warnings: 0 }
    }

    fn push(&mut self, item: &ItemReport) -> io::Result<()> {
        let bytes = serde_json::to_vec(item)?;
        self.file.write_all(&bytes)?;
        self.index.push(IndexEntry {
            kind: item.kind,
            name: item.name.as_str().into(),
            outcome: item.outcome,
            start: self.index.last().map_or(0, |last| last.start + last.length as u64),
            length: bytes.len(),
        });
        for change in &item.changes {
            if !self.fields.contains(&change.field) {
                self.fields.insert(change.field.clone());
            }
        }
        self.with_warnings += usize::from(!item.warnings.is_empty());
        Ok(())
    }

    /// Reads them back: categories first, then by name.
    pub(crate) fn read(&mut self) -> impl Iterator<Item = io::Result<ItemReport>> {
        self.index.iter().map(|entry| {
            let mut bytes = vec![0; entry.length];
            self.file.seek(SeekFrom::Start(entry.start))?;
            self.file.read_exact(&mut bytes)?;
            Ok(serde_json::from_slice(&bytes)?)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::item;
    use super::*;

    #[test]
    fn a_large_plan_goes_to_disk_and_comes_back_in_order() {
        let (spool, long) = (Spool::new(false), "x".repeat(MAX_BYTES_IN_MEMORY / 2));
        let items = ["c", "a", "b"].map(|name| item(name, "updated", &[("Title", name, &long)]));
        items.iter().for_each(|item| spool.observe(&Event::Item(item)));
        spool.observe(&Event::Item(&item("idle", "skipped", &[])));
        let mut kept = spool.take().unwrap();
        assert!(kept.file.is_rolled());
        let [c, a, b] = items;
        assert!(kept.read().map(Result::unwrap).eq([a, b, c]));
    }
}
