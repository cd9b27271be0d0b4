//! Where an export or a saved plan goes. A file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

pub(crate) enum Destination {
    /// Standard output, a pipe or a device: what is written cannot be taken back.
    Stream(Box<dyn Write + Send>),
    /// A draft beside `path`, which is deleted unless it is finished.
    File { draft: NamedTempFile, path: PathBuf },
}

/// Whether both paths lead to one file that exists.
pub(crate) fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

impl Destination {
    /// No path stands for standard output.
    pub(crate) fn open(path: Option<&Path>) -> io::Result<Self> {
        let Some(path) = path else { return Ok(Self::Stream(Box::new(io::stdout()))) };
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            // Opening it also refuses a folder and a read-only file before any work is done.
            let opened = File::options().write(true).open(path)?;
            if !existing.is_file() {
                return Ok(Self::Stream(Box::new(opened)));
            }
        }
        // Replace a symbolic link's target, and not the link.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        // Use the mode of any new file: a temporary file's mode would shut other readers out.
        let draft = tempfile::Builder::new()
            .prefix(".shelfsync-draft-")
            .make_in(folder, |draft| File::create_new(draft))?;
        if let Some(existing) = existing {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self::File { draft, path })
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        if let Self::File { draft, path } = self {
            draft.as_file().sync_all()?;
            draft.persist(path)?;
        }
        Ok(())
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stream(stream) => stream,
            Self::File { draft, .. } => draft.as_file_mut(),
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
