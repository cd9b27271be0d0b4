//! What a caller may say about a file. The defaults detect everything.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::Error;

const MEGABYTE: u64 = 1_000_000;

/// How to read a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A workbook's sheet. By default, the one visible sheet that has the key column.
    pub sheet: Option<String>,
    /// A text file's encoding, such as `windows-1251`. A byte order mark overrides it.
    pub encoding: Option<String>,
    /// A text file's separator, which must be ASCII.
    pub separator: Option<char>,
    /// The decimal mark of all numbers that are text. By default, each column decides its own.
    pub decimal_mark: Option<DecimalMark>,
    /// The heading of the column that says which product a row belongs to.
    pub key: Option<String>,
    /// The heading of the column with the variants' keys.
    pub variant_key: Option<String>,
    /// Field names by heading. If there are any, no other column is read.
    pub columns: BTreeMap<String, String>,
    /// Headings of columns that are not read, in which `*` stands for any text. A column that
    /// another option names is read all the same.
    pub ignore_columns: Vec<String>,
    /// How large the file may be.
    pub limits: Limits,
    /// How long the file must have been unchanged. A younger file is waited for.
    pub rest: Duration,
    /// For a stand-in that must pass on sloppy data too: cells stay as they are written wherever
    /// that cannot be misread, rows may be short, and a header alone is an empty catalogue.
    pub verbatim: bool,
}

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,234.50`.
    Point,
    /// As in `1.234,50`.
    Comma,
}

/// The sizes past which a file is refused.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The file's size. 200 by default.
    pub max_file_mb: u64,
    /// The size of a workbook's parts together, and of a sheet's text. 1,000 by default.
    pub max_unpacked_mb: u64,
    /// The rows that are not blank. 1,000,000 by default.
    pub max_rows: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_file_mb: 200, max_unpacked_mb: 1_000, max_rows: 1_000_000 }
    }
}

impl Limits {
    pub(crate) fn check_file(&self, bytes: u64) -> Result<(), Error> {
        check(bytes.div_ceil(MEGABYTE), self.max_file_mb, "MB", "max_file_mb")
    }

    pub(crate) fn check_unpacked(&self, bytes: u64) -> Result<(), Error> {
        check(bytes.div_ceil(MEGABYTE), self.max_unpacked_mb, "MB unpacked", "max_unpacked_mb")
    }

    pub(crate) fn check_rows(&self, rows: usize) -> Result<(), Error> {
        check(rows as u64, self.max_rows, "rows", "max_rows")
    }
}

fn check(amount: u64, limit: u64, unit: &'static str, option: &'static str) -> Result<(), Error> {
    if amount > limit { Err(Error::TooLarge { limit, unit, option }) } else { Ok(()) }
}
