//! Reads a product catalogue from a CSV file or an Excel workbook, as people save them.
//!
//! A file is read whole or not at all: one that is cut off, empty or being written is an
//! [`Error`], never a smaller catalogue. A bad cell is among its [`Record`]'s errors.
//!
//! ```
//! use connector_table::{Catalogue, Options};
//!
//! let file = "Handle;Title;Variant Price\nmug;Mug;12,50\n";
//! let catalogue = Catalogue::from_bytes(file.as_bytes(), &Options::default())?;
//! let mug = catalogue.product(0).expect("the file has a product");
//! assert_eq!((mug.row, mug.text("Title")), (2, Some("Mug")));
//! assert_eq!(mug.variants[0].text("Price"), Some("12.50"));
//! # Ok::<(), connector_table::Error>(())
//! ```

mod catalogue;
mod columns;
mod error;
mod options;
mod sheet;
mod value;

pub use catalogue::{Catalogue, Record, Value};
pub use columns::{Column, Entity, Field, FieldKind, Layout};
pub use error::Error;
pub use options::{DecimalMark, Limits, Options};
pub use sheet::FileVersion;
