//! The name of a service.

use std::fmt;
use std::str::FromStr;

/// Windows allows 256, but the name is also part of a file's name.
const MAX_LENGTH: usize = 100;

/// Needs no quoting in a command line, a registry path or a file name. Case does not matter.
#[derive(Clone, Debug)]
pub(super) struct ServiceName(String);

fn is_allowed(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '-' | '_' | '.')
}

#[cfg(any(windows, test))]
impl ServiceName {
    /// The default name for a channel file.
    pub(super) fn of(file: &std::path::Path) -> Self {
        let name = format!("shelfsync-{}", file.file_stem().unwrap_or_default().display());
        Self(name.chars().map(|c| if is_allowed(c) { c } else { '-' }).take(MAX_LENGTH).collect())
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for ServiceName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.starts_with(char::is_alphanumeric)
            && text.chars().all(is_allowed)
            && text.chars().count() <= MAX_LENGTH
        {
            return Ok(Self(text.into()));
        }
        Err(format!(
            "use up to {MAX_LENGTH} letters, digits, '-', '_' and '.', and begin with a letter or digit"
        ))
    }
}

impl PartialEq for ServiceName {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_lowercase() == other.0.to_lowercase()
    }
}

impl fmt::Display for ServiceName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
