//! Rows of cells, kept in one string so that they take little more memory than the file.

use crate::{Error, Limits};

const CELL_END: char = '\0';
/// A workbook's cell that is not text starts with one of these.
const NUMBER: char = '\u{1}';
const DATE: char = '\u{2}';
const BROKEN: char = '\u{3}';

/// Whether a character is one that the grid uses itself. No sound table has any.
pub(super) fn is_reserved(character: char) -> bool {
    character <= BROKEN
}

/// What a workbook says that a cell holds. In a text file, every cell is text.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum CellType {
    #[default]
    Text,
    /// Written with a decimal point and no grouping.
    Number,
    /// Written in ISO 8601.
    Date,
    /// An error, or a formula that was never calculated.
    Broken,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Cell<'a> {
    pub(crate) text: &'a str,
    pub(crate) cell_type: CellType,
}

impl<'a> Cell<'a> {
    /// Without the spaces around it, invisible ones too.
    pub(crate) fn trimmed(self) -> &'a str {
        let is_blank =
            |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}');
        self.text.trim_matches(is_blank)
    }

    pub(crate) fn is_blank(self) -> bool {
        self.text.is_empty() || self.trimmed().is_empty()
    }
}

/// One row's cells, and where it stands in the file.
pub(crate) struct Row<'a> {
    pub(crate) number: u32,
    line: u32,
    pub(crate) cells: Vec<Cell<'a>>,
}

impl<'a> Row<'a> {
    /// A blank cell if the row is shorter, or the file has no such column.
    pub(crate) fn cell(&self, column: impl Into<Option<usize>>) -> Cell<'a> {
        column.into().and_then(|column| self.cells.get(column)).copied().unwrap_or_default()
    }

    /// Refuses the whole file because of this row.
    pub(crate) fn error(&self, problem: impl Into<String>) -> Error {
        Error::Row { row: self.number, line: self.line, problem: problem.into() }
    }
}

struct RowEnd {
    offset: usize,
    number: u32,
    line: u32,
}

#[derive(Default)]
pub(crate) struct Grid {
    text: String,
    rows: Vec<RowEnd>,
    open_row_is_filled: bool,
    /// Whether neither a line break nor a quotation mark shows that the last cell is whole.
    pub(crate) ends_in_open_cell: bool,
}

impl Grid {
    pub(super) fn with_capacity(bytes: usize) -> Self {
        Self { text: String::with_capacity(bytes), ..Self::default() }
    }

    /// Adds a cell to the open row. Its line breaks become line feeds.
    pub(super) fn push(&mut self, text: &str, cell_type: CellType) {
        match cell_type {
            CellType::Text => {}
            CellType::Number => self.text.push(NUMBER),
            CellType::Date => self.text.push(DATE),
            CellType::Broken => self.text.push(BROKEN),
        }
        if text.contains('\r') {
            self.text.push_str(&text.replace("\r\n", "\n").replace('\r', "\n"));
        } else {
            self.text.push_str(text);
        }
        self.text.push(CELL_END);
        self.open_row_is_filled = self.open_row_is_filled || !Cell { text, cell_type }.is_blank();
    }

    /// Closes the open row, or drops it if it is blank.
    pub(super) fn end_row(&mut self, number: u32, line: u32, limits: &Limits) -> Result<(), Error> {
        if std::mem::take(&mut self.open_row_is_filled) {
            self.rows.push(RowEnd { offset: self.text.len(), number, line });
        } else {
            self.text.truncate(self.rows.last().map_or(0, |row| row.offset));
        }
        limits.check_rows(self.rows.len().saturating_sub(1))?;
        limits.check_unpacked(self.text.len() as u64)
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number of the row at `index`, which must be below [`Self::len`].
    pub(crate) fn number(&self, index: usize) -> u32 {
        self.rows[index].number
    }

    /// The row at `index`, which must be below [`Self::len`].
    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let start = index.checked_sub(1).map_or(0, |before| self.rows[before].offset);
        let RowEnd { offset, number, line } = self.rows[index];
        let cells = self.text[start..offset].split_terminator(CELL_END).map(|text| {
            let cell_type = match text.as_bytes().first().copied().map(char::from) {
                Some(NUMBER) => CellType::Number,
                Some(DATE) => CellType::Date,
                Some(BROKEN) => CellType::Broken,
                _ => return Cell { text, cell_type: CellType::Text },
            };
            Cell { text: &text[1..], cell_type }
        });
        Row { number, line, cells: cells.collect() }
    }
}
