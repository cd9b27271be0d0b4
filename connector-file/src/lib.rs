//! The spreadsheet source of shelfsync: a CSV file or an Excel workbook as a channel.
//!
//! [`FileSource`] reads the file each time that it is asked for the channel, and the run that has
//! that channel sees only that version. It stores no sync values, and never writes the file.

mod channel;
mod dialect;
mod item;
mod options;
mod source;

pub use connector_table::{Catalogue, Column, Error as TableError, Layout};
pub use dialect::Dialect;
pub use options::FileOptions;
pub use source::FileSource;
