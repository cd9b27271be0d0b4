//! From a file's bytes to rows of cells.

mod delimited;
mod encoding;
mod file;
mod grid;
mod quotes;
mod workbook;

pub use file::FileVersion;
pub(crate) use file::read_at_rest;
pub(crate) use grid::{Cell, CellType, Grid, Row};

use crate::columns::HeaderFinder;
use crate::{Error, Options};

/// How far down the header is looked for.
const MOST_ROWS_ABOVE_HEADER: usize = 50;

/// The header and the rows below it that are not blank.
pub(crate) struct Sheet {
    /// The header is its first row.
    pub(crate) grid: Grid,
    /// What the file turned out to be, such as `UTF-8 text separated by commas`.
    pub(crate) format: String,
    pub(crate) warnings: Vec<String>,
}

/// Goes by the content, since a file's name often says otherwise.
pub(crate) fn read(bytes: &[u8], options: &Options) -> Result<Sheet, Error> {
    options.limits.check_file(bytes.len() as u64)?;
    let finder = HeaderFinder::new(options);
    match bytes {
        [b'P', b'K', 3, 4, ..] => workbook::read(bytes, options, &finder),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Err(Error::Format(
            "it is an Excel 97-2003 workbook, or has a password. Save it as .xlsx without one"
                .to_owned(),
        )),
        _ => {
            let (text, encoding, warnings) = encoding::decode(bytes, options.encoding.as_deref())?;
            let (grid, separator) = delimited::read(&text, options, &finder)?;
            let format = format!("{encoding} text separated by {:?}", char::from(separator));
            Ok(Sheet { grid, format, warnings })
        }
    }
}
