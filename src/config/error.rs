//! What is wrong with a channel file. No message quotes a value: any value may be a secret.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::de::{self, Expected, Unexpected};

/// Where a key was set. The path is the channel file's.
#[derive(Clone, Debug)]
pub(super) enum Origin {
    File(PathBuf),
    Line(PathBuf, usize),
    Variable(PathBuf, String),
}

impl Origin {
    /// Where relative paths start.
    pub(super) fn folder(&self) -> &Path {
        let (Self::File(path) | Self::Line(path, _) | Self::Variable(path, _)) = self;
        path.parent().unwrap_or(Path::new(""))
    }

    pub(super) fn error(&self, message: impl fmt::Display) -> ConfigError {
        ConfigError(match self {
            Self::File(path) => format!("{}: {message}", path.display()),
            Self::Line(path, line) => format!("{}, line {line}: {message}", path.display()),
            Self::Variable(_, name) => format!("The environment variable {name}: {message}"),
        })
    }
}

/// A fault in the channel file or the environment, with its place.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ConfigError(String);

/// An error from serde. All but `Located` still lack the place where the key was set.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SerdeError {
    #[error("must be {0}")]
    Expected(String),
    #[error("is not valid: {0}")]
    Invalid(String),
    #[error("needs the key {0}")]
    Missing(&'static str),
    #[error("{}", super::syntax::BACKSLASH)]
    Backslash,
    #[error(transparent)]
    Located(ConfigError),
}

impl de::Error for SerdeError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Invalid(message.to_string())
    }

    fn invalid_type(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Expected(in_plain_words(&expected.to_string()).to_owned())
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn unknown_variant(_: &str, choices: &'static [&'static str]) -> Self {
        Self::Expected(format!("one of {}", choices.join(", ")))
    }

    fn missing_field(key: &'static str) -> Self {
        Self::Missing(key)
    }
}

fn in_plain_words(expected: &str) -> &str {
    match expected {
        "u8" => "a whole number from 0 to 255",
        "a nonzero u16" => "a whole number from 1 to 65535",
        "u16" | "u32" | "u64" | "usize" => "a whole number, 0 or more",
        "a nonzero u32" | "a nonzero u64" | "a nonzero usize" => "a whole number, 1 or more",
        "i64" => "a whole number",
        "f64" => "a number",
        "a string" | "path string" => "text in quotes",
        "a boolean" => "true or false",
        "a sequence" => "a list in square brackets",
        other => other,
    }
}
