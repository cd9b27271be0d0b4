//! SQL Server's numbered errors.

/// An error as SQL Server reports it.
#[derive(Debug, Clone, thiserror::Error)]
#[error("Msg {number}: {message}")]
pub(super) struct ServerError {
    pub(super) number: u32,
    pub(super) message: String,
}

pub(super) type Result<T, E = ServerError> = std::result::Result<T, E>;

pub(super) fn error(number: u32, message: impl Into<String>) -> ServerError {
    ServerError { number, message: message.into() }
}

/// What SQL Server may well accept, but the stand-in cannot run.
pub(super) fn unsupported(what: &str) -> ServerError {
    error(40517, format!("The SQL Server stand-in does not support {what}."))
}

impl ServerError {
    /// Whether the batch goes on, and the transaction stays open, unless `XACT_ABORT` is on.
    pub(super) fn ends_only_the_statement(&self) -> bool {
        matches!(self.number, 515 | 547 | 2601 | 2627 | 2628 | 3902 | 3903 | 8115)
    }

    pub(super) fn severity(&self) -> u8 {
        match self.number {
            4060 => 11,
            1205 => 13,
            229 | 2601 | 2627 | 18456 => 14,
            102 | 105 | 137 | 191 | 10738 => 15,
            _ => 16,
        }
    }

    /// Reads back what `Display` wrote, since only text passes through SQLite.
    fn parse(text: &str) -> Option<Self> {
        let (number, message) = text.strip_prefix("Msg ")?.split_once(": ")?;
        Some(error(number.parse().ok()?, message))
    }
}

impl From<rusqlite::Error> for ServerError {
    fn from(cause: rusqlite::Error) -> Self {
        let text = cause.to_string();
        if let Some(ours) = Self::parse(&text) {
            ours
        } else if let Some(column) = text.strip_prefix("NOT NULL constraint failed: ") {
            let (table, column) = column.split_once('.').unwrap_or_default();
            let place = format!("column '{column}', table 'dbo.{table}'");
            error(515, format!("Cannot insert the value NULL into {place}."))
        } else if let Some(key) = text.strip_prefix("UNIQUE constraint failed: ") {
            if key.ends_with(".Guid") {
                error(2627, format!("Violation of UNIQUE KEY constraint on {key}."))
            } else {
                error(2601, format!("Cannot insert duplicate key row with unique index {key}."))
            }
        } else if text.starts_with("FOREIGN KEY constraint failed") {
            error(547, "The statement conflicted with a FOREIGN KEY constraint.")
        } else {
            error(50000, text)
        }
    }
}
