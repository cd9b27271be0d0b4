//! Reads a file only while nobody is writing it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::{Error, Options};

/// A file's size and time of change, which differ after each write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileVersion {
    size: u64,
    modified: SystemTime,
}

impl FileVersion {
    /// The version that the file has now.
    pub fn of(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        Ok(Self { size: metadata.len(), modified: metadata.modified()? })
    }

    /// How long ago it was written. Zero if the file server's clock puts that in the future.
    pub fn age(&self) -> Duration {
        self.modified.elapsed().unwrap_or_default()
    }
}

/// A writer that stops between two rows leaves a file that looks whole, so only time can tell.
pub(crate) fn read_at_rest(
    path: &Path,
    options: &Options,
) -> Result<(Vec<u8>, FileVersion), Error> {
    let version = FileVersion::of(path)?;
    options.limits.check_file(version.size)?;
    std::thread::sleep(options.rest.saturating_sub(version.age()));
    let mut bytes = Vec::with_capacity(usize::try_from(version.size).unwrap_or_default());
    File::open(path)?.take(version.size.saturating_add(1)).read_to_end(&mut bytes)?;
    if bytes.len() as u64 != version.size || FileVersion::of(path)? != version {
        return Err(Error::BeingWritten);
    }
    Ok((bytes, version))
}
