//! Why a template cannot be compiled or rendered, and where.

use std::path::PathBuf;
use std::{fmt, io};

/// The result of compiling or rendering a template.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a template cannot be compiled or rendered. Each message consists of whole sentences.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The template is wrong, whatever the item. Its author must correct it.
    #[error("{place}: {message}")]
    #[non_exhaustive]
    Compile {
        /// Where the fault is.
        place: Place,
        /// What is wrong, and the remedy.
        message: String,
    },
    /// The template failed on one item, and may work for others.
    #[error("{message} ({place})")]
    #[non_exhaustive]
    Render {
        /// Where it failed. The file is relative to the channel's folder.
        place: Place,
        /// What is wrong, in words for the item's editor.
        message: String,
    },
    /// The system could not start the thread that compiles templates.
    #[error("Cannot compile templates: {0}.")]
    Thread(#[source] io::Error),
}

/// A line of a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub(crate) file: PathBuf,
    pub(crate) line: usize,
}

impl Place {
    /// Lines are counted from 1.
    pub fn new(file: impl Into<PathBuf>, line: usize) -> Self {
        Self { file: file.into(), line }
    }

    /// The place of line `line` of a text that begins here.
    pub(crate) fn down(&self, line: usize) -> Self {
        Self::new(&self.file, self.line + line.saturating_sub(1))
    }

    pub(crate) fn error(&self, message: impl fmt::Display) -> Error {
        Error::Compile { place: self.clone(), message: message.to_string() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {}", self.file.display(), self.line)
    }
}
