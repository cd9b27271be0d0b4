//! How the process ends.

use connector_core::{Counts, Stop, Summary};
use jiff::Timestamp;
use serde_json::json;

use crate::config::ConfigError;

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    ItemsFailed = 1,
    BadConfiguration = 2,
    Stopped = 3,
}

impl Exit {
    pub(crate) fn of(summary: &Summary) -> Self {
        match summary.stopped {
            Some(Stop::Configuration(_)) => Self::BadConfiguration,
            Some(_) => Self::Stopped,
            None if summary.has_failures() => Self::ItemsFailed,
            None => Self::Done,
        }
    }

    /// The code of a command that has done its work, but could not write what it had to tell.
    pub(crate) fn without_output(self) -> Self {
        match self {
            Self::Done | Self::ItemsFailed => Self::Stopped,
            Self::BadConfiguration | Self::Stopped => self,
        }
    }
}

/// Why a command did not get as far as a run.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Configuration(String),
    #[error("{0}")]
    AlreadyRunning(String),
    #[error("{0}")]
    System(String),
}

impl Failure {
    /// Wraps the error of an attempt to `action`.
    pub(crate) fn system(action: &str) -> impl FnOnce(std::io::Error) -> Self {
        move |error| Self::System(format!("Cannot {action}: {error}."))
    }

    pub(crate) fn exit(&self) -> Exit {
        match self {
            Self::Configuration(_) => Exit::BadConfiguration,
            Self::AlreadyRunning(_) | Self::System(_) => Exit::Stopped,
        }
    }

    /// The failure in the shape of a [`Summary`], so that a program has one shape to read.
    pub(crate) fn as_summary(&self, plan_only: bool) -> serde_json::Value {
        let cause = match self {
            Self::Configuration(_) => "configuration",
            Self::AlreadyRunning(_) => "already_running",
            Self::System(_) => "system",
        };
        let mut summary = json!({
            "started": Timestamp::now(),
            "seconds": 0.0,
            "plan_only": plan_only,
            "categories": Counts::default(),
            "products": Counts::default(),
            "warnings": [],
            "stopped": { "cause": cause, "message": self.to_string() },
        });
        if plan_only {
            summary["items"] = json!([]);
        }
        summary
    }
}

impl From<ConfigError> for Failure {
    fn from(error: ConfigError) -> Self {
        Self::Configuration(error.to_string())
    }
}

/// An adapter refused its options.
impl From<connector_core::Error> for Failure {
    fn from(error: connector_core::Error) -> Self {
        Self::Configuration(error.to_string())
    }
}
