//! Reads CSV and TSV text.

use std::borrow::Cow;

use csv::StringRecord;

use super::quotes::{self, line_breaks};
use super::{CellType, Grid, MOST_ROWS_ABOVE_HEADER};
use crate::columns::{HeaderFinder, fold, is_total};
use crate::{Error, Options};

const SEPARATORS: &[u8] = b",;\t|";
/// Bounds what a title with a stray quotation mark can make the search read.
const LONGEST_HEADER: usize = 1 << 18;

/// The rows from the header on, and the separator.
pub(super) fn read(
    text: &str,
    options: &Options,
    finder: &HeaderFinder,
) -> Result<(Grid, u8), Error> {
    // DOS programs end a file with Ctrl-Z, and a file that is saved twice may have two marks.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.trim().is_empty() {
        return Err(Error::Empty);
    }
    let (start, separator, header) = find_header(text, options, finder)?;
    let is_padded = header.len() > 1 && header.iter().skip(1).all(|name| name.starts_with(' '));
    let table: Cow<'_, str> = match is_padded {
        true => quotes::without_padding(&text[start..], separator).into(),
        false => text[start..].into(),
    };
    let first_row = line_breaks(&text.as_bytes()[..start]).saturating_add(1);
    let grid = parse(&table, separator, first_row, options)?;
    check_widths(&grid, table.ends_with(['\n', '\r']), options, finder)?;
    Ok((grid, separator))
}

fn parser(text: &[u8], separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text)
}

/// The offset and separator that give the most known headings, and those headings.
fn find_header(
    text: &str,
    options: &Options,
    finder: &HeaderFinder,
) -> Result<(usize, u8, Vec<String>), Error> {
    let mut separators = SEPARATORS.to_vec();
    if let Some(separator) = options.separator {
        let is_usable = separator.is_ascii() && !matches!(separator, '"' | '\r' | '\n');
        let problem = || format!("{separator:?} cannot be the separator. Use one such as ; or |");
        separators =
            vec![is_usable.then_some(separator as u8).ok_or_else(|| Error::Options(problem()))?];
    }
    let after_breaks = text.match_indices(['\r', '\n']).map(|(at, _)| at + 1);
    let starts = [0].into_iter().chain(after_breaks);
    let starts = starts.filter(|start| !text[*start..].starts_with(['\r', '\n']));
    let (mut best, mut best_score, mut widest) = (None, 0, Vec::new());
    for start in starts.take(MOST_ROWS_ABOVE_HEADER + 1) {
        let rest = &text.as_bytes()[start..text.len().min(start + LONGEST_HEADER)];
        for &separator in &separators {
            let Some(Ok(record)) = parser(rest, separator).records().next() else { continue };
            let cells = Vec::from_iter(record.iter().map(str::to_owned));
            let score = finder.score(&cells);
            if score > best_score {
                (best, best_score) = (Some((start, separator, cells)), score);
            } else {
                HeaderFinder::keep_widest(&mut widest, cells);
            }
        }
        // A lone match may be a title that happens to name the key column.
        if best_score > 1 {
            break;
        }
    }
    best.ok_or_else(|| finder.not_found(widest))
}

fn parse(text: &str, separator: u8, first_row: u32, options: &Options) -> Result<Grid, Error> {
    let mut grid = Grid::with_capacity(text.len() + 1);
    let (bytes, mut record) = (text.as_bytes(), StringRecord::new());
    let mut reader = parser(bytes, separator);
    let (mut row, mut line, mut previous_end) = (first_row, first_row, 0);
    let is_break = |byte: &&u8| matches!(byte, b'\r' | b'\n');
    while reader.read_record(&mut record).map_err(|error| Error::Format(error.to_string()))? {
        // The parser passes over blank lines, which a spreadsheet counts as rows.
        let start = previous_end + bytes[previous_end..].iter().take_while(is_break).count();
        let breaks = line_breaks(&bytes[previous_end..start]);
        (row, line) = (row.saturating_add(breaks), line.saturating_add(breaks));
        let end = usize::try_from(reader.position().byte()).unwrap_or(bytes.len());
        let written = bytes.get(start..end).unwrap_or_default();
        let written = &written[..written.len() - written.iter().rev().take_while(is_break).count()];
        quotes::check(written, separator).map_err(|problem| Error::Row {
            row,
            line,
            problem: problem.to_owned(),
        })?;
        // A table that was copied from a chat or a README ends in a code fence.
        if written != b"```" {
            record.iter().for_each(|cell| grid.push(cell, CellType::Text));
            let before = grid.len();
            grid.end_row(row, line, &options.limits)?;
            grid.ends_in_open_cell = grid.len() > before
                && start + written.len() == bytes.len()
                && !written.ends_with(b"\"");
        }
        line = line.saturating_add(line_breaks(written));
        previous_end = start + written.len();
    }
    Ok(grid)
}

/// A row of another width than the header has its cells under the wrong headings, or is cut off.
fn check_widths(
    grid: &Grid,
    ends_in_line_break: bool,
    options: &Options,
    finder: &HeaderFinder,
) -> Result<(), Error> {
    let header = grid.row(0).cells;
    let key = header.iter().position(|cell| finder.is_key(&fold(cell.text)));
    let width = header.iter().rposition(|cell| !cell.is_blank()).map_or(0, |last| last + 1);
    let (mut short, mut keeps_blank_ends) = (Vec::new(), false);
    for index in 1..grid.len() {
        let row = grid.row(index);
        if row.cells.iter().skip(header.len()).any(|cell| !cell.is_blank()) {
            return Err(row.error(
                "the row has more cells than the header. Put quotation marks around any cell that \
                 holds the separator",
            ));
        }
        keeps_blank_ends |= row.cells.last().is_some_and(|cell| cell.is_blank());
        if row.cells.len() < width && !is_total(&row, key) {
            short.push((index, row.cells.len()));
        }
    }
    if let [(index, cells)] = short[..]
        && index + 1 == grid.len()
        && !ends_in_line_break
    {
        return Err(grid.row(index).error(format!(
            "the file ends after {cells} of the row's {width} cells. If it is cut off, save or \
             copy it again; otherwise complete the row"
        )));
    }
    // Some programs drop the blank cells at each row's end, and Excel does so in blocks of rows.
    // Two short rows that make one whole row together are rather one that a line break has split.
    let is_split = matches!(short[..], [(first, head), (second, tail)]
        if first + 1 == second && (width..=width + 1).contains(&(head + tail)));
    let is_in_block = |(index, cells): (usize, usize)| {
        [index - 1, index + 1].iter().any(|next| short.binary_search(&(*next, cells)).is_ok())
    };
    let odd =
        short.iter().copied().find(|own| is_split || (keeps_blank_ends && !is_in_block(*own)));
    match odd.filter(|_| !options.verbatim) {
        Some((index, cells)) => Err(grid.row(index).error(format!(
            "the row has {cells} cells, and the header {width}. Add the missing separators, or \
             put quotation marks around a cell that holds a line break"
        ))),
        None => Ok(()),
    }
}
