//! The held part of each item, in temporary files, since a whole channel may be held.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::ItemReport;
use tempfile::SpooledTempFile;

/// A run that holds up to this much needs no temporary folder.
const MAX_BYTES_IN_MEMORY: usize = 4 << 20;

/// What one run has held. It is deleted with the last [`Part`] in it.
#[derive(Clone)]
pub(super) struct PartFile(Arc<Mutex<SpooledTempFile>>);

/// Where an item's held changes are kept.
#[derive(Clone)]
pub(crate) struct Part {
    file: PartFile,
    start: u64,
    length: usize,
}

impl Default for PartFile {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(SpooledTempFile::new(MAX_BYTES_IN_MEMORY))))
    }
}

impl PartFile {
    pub(super) fn add(&self, item: &ItemReport) -> io::Result<Part> {
        let (bytes, mut file) = (serde_json::to_vec(item)?, self.lock());
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(&bytes)?;
        Ok(Part { file: self.clone(), start, length: bytes.len() })
    }

    fn lock(&self) -> MutexGuard<'_, SpooledTempFile> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Part {
    pub(crate) fn read(&self) -> io::Result<ItemReport> {
        let (mut bytes, mut file) = (vec![0; self.length], self.file.lock());
        file.seek(SeekFrom::Start(self.start))?;
        file.read_exact(&mut bytes)?;
        drop(file);
        Ok(serde_json::from_slice(&bytes)?)
    }
}
