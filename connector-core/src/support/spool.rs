//! Keeps records in a temporary file, for when a whole catalogue would not fit in memory.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// How many bytes are gathered for one write. A run with fewer makes no file.
const GATHERED: usize = 64 << 10;

/// Records that are added one by one, and read in any order. The file goes when this is dropped.
#[derive(Default)]
pub(crate) struct Spool {
    file: Option<File>,
    /// How many bytes the file has.
    written: u64,
    /// The records that follow those.
    gathered: Vec<u8>,
}

/// Where one record stands in its [`Spool`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    start: u64,
    length: u32,
}

impl Spool {
    /// If it fails, the earlier records can still be read.
    pub(crate) fn add(&mut self, record: &[u8]) -> io::Result<Place> {
        if self.gathered.len() >= GATHERED {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile()?),
            };
            file.seek(SeekFrom::Start(self.written))?;
            file.write_all(&self.gathered)?;
            self.written += self.gathered.len() as u64;
            self.gathered.clear();
        }
        let start = self.written + self.gathered.len() as u64;
        let length = record.len().try_into().map_err(io::Error::other)?;
        self.gathered.extend_from_slice(record);
        Ok(Place { start, length })
    }

    pub(crate) fn read(&mut self, Place { start, length }: Place) -> io::Result<Vec<u8>> {
        let mut record = vec![0; length as usize];
        match (start.checked_sub(self.written), &mut self.file) {
            (None, Some(file)) => {
                file.seek(SeekFrom::Start(start))?;
                file.read_exact(&mut record)?;
            }
            (within, _) => {
                let rest = within.and_then(|at| self.gathered.get(at as usize..));
                rest.unwrap_or_default().read_exact(&mut record)?;
            }
        }
        Ok(record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_record_comes_back_from_the_file_or_from_memory() {
        let (mut spool, mut added) = (Spool::default(), Vec::new());
        for number in 0..=255 {
            let record = vec![number; usize::from(number) * 10];
            added.push((spool.add(&record).unwrap(), record));
            let (place, record) = &added[added.len() / 3];
            assert_eq!(spool.read(*place).unwrap(), *record);
        }
        assert!(spool.written > 0 && spool.gathered.len() < 2 * GATHERED);
        assert!(added.iter().all(|(place, record)| spool.read(*place).unwrap() == *record));
    }
}
