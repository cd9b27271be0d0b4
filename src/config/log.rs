//! The `[log]` table.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{ConfigError, Document, Table};

/// Where logs and reports go.
#[derive(Clone)]
pub(crate) struct LogOptions {
    pub(crate) folder: PathBuf,
    /// Starts each file's name, so that several channels can share a folder.
    pub(crate) prefix: String,
    pub(crate) level: tracing::Level,
    pub(crate) format: LogFormat,
    pub(crate) output: LogOutput,
    /// The files of this many days before today are kept. If it is not set, all are kept.
    pub(crate) retention_days: Option<NonZeroU16>,
}

impl LogOptions {
    /// Takes the table out of the document. No other table is read, so no credential is needed.
    pub(crate) fn take(document: &mut Document) -> Result<Self, ConfigError> {
        read(&document.take("log"), document.path())
    }

    /// A log collector then expects every line of standard output to be JSON.
    pub(crate) fn is_json_on_stdout(&self) -> bool {
        self.uses_stdout() && self.format == LogFormat::Json
    }

    pub(crate) fn uses_stdout(&self) -> bool {
        self.output != LogOutput::File
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogOutput {
    /// The daily file, and standard error.
    #[default]
    File,
    /// Standard output. No file is written, not even a report.
    Stdout,
    /// The daily file, and standard output.
    Both,
}

#[derive(Deserialize)]
struct LogSection {
    folder: Option<PathBuf>,
    level: Option<Level>,
    format: Option<LogFormat>,
    output: Option<LogOutput>,
    retention_days: Option<NonZeroU16>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Level {
    Error,
    Warn,
    Info,
    Debug,
    Trace,
}

fn read(table: &Table, channel_file: &Path) -> Result<LogOptions, ConfigError> {
    let log: LogSection = table.read()?;
    Ok(LogOptions {
        folder: table.origin.folder().join(log.folder.unwrap_or_else(|| "logs".into())),
        prefix: channel_file.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        level: match log.level.unwrap_or(Level::Info) {
            Level::Error => tracing::Level::ERROR,
            Level::Warn => tracing::Level::WARN,
            Level::Info => tracing::Level::INFO,
            Level::Debug => tracing::Level::DEBUG,
            Level::Trace => tracing::Level::TRACE,
        },
        format: log.format.unwrap_or_default(),
        output: log.output.unwrap_or_default(),
        retention_days: log.retention_days,
    })
}
