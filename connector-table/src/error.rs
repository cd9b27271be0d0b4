//! Why a file gives no catalogue.

/// A file cannot be read as a whole. The text continues "products.csv: ", and ends in the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file is missing, or the system refuses it.
    #[error("it cannot be read: {0}. Check the path and its permissions")]
    Unreadable(#[from] std::io::Error),
    /// The file changed while it was read.
    #[error("it is being written. Try again when it is saved")]
    BeingWritten,
    /// The file has no products.
    #[error("it has no products. Save or copy it again")]
    Empty,
    /// The file is past one of the [limits](crate::Limits).
    #[error("it is over the limit of {limit} {unit}. Split it, or raise {option}")]
    TooLarge {
        /// The limit.
        limit: u64,
        /// What the limit counts.
        unit: &'static str,
        /// The option that sets it.
        option: &'static str,
    },
    /// The file is no table, or a workbook that is damaged.
    #[error("{0}")]
    Format(String),
    /// No row has the heading of the key column.
    #[error(
        "no header has the column {key}. Use Shopify's column names, or name your own with key \
         and columns"
    )]
    NoHeader {
        /// The heading that was looked for.
        key: String,
        /// The cells of the row that looks most like a header.
        headings: Vec<String>,
    },
    /// An option is invalid, or does not fit the file.
    #[error("{0}")]
    Options(String),
    /// One row casts doubt on which products and variants the file has.
    #[error("row {row}{}: {problem}", line_if_other(*row, *line))]
    Row {
        /// The row as a spreadsheet numbers it.
        row: u32,
        /// Its line in a text editor, which is later if cells above have line breaks.
        line: u32,
        /// What is wrong, and the remedy.
        problem: String,
    },
}

fn line_if_other(row: u32, line: u32) -> String {
    if row == line { String::new() } else { format!(" (line {line})") }
}
