//! Reads one sheet of an Excel workbook, a cell at a time.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, Cursor, Read};
use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::grid::is_reserved;
use super::{CellType, Grid, MOST_ROWS_ABOVE_HEADER, Sheet};
use crate::columns::{HeaderFinder, fold};
use crate::{Error, Limits, Options};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
/// By a cell's row and column, the number of digits that its format fills up to with zeros.
type Padding = HashMap<(u32, u32), usize>;

/// Excel's own limit.
const MOST_COLUMNS: u32 = 16_384;

pub(super) fn read(bytes: &[u8], options: &Options, finder: &HeaderFinder) -> Result<Sheet, Error> {
    check_archive(bytes, &options.limits)?;
    let read = || {
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        let (name, header) = choose_sheet(&mut workbook, options, finder)?;
        let padding = zero_padding(&mut workbook, &name)?;
        let grid = read_rows(&mut workbook, &name, header..=u32::MAX, &padding, &options.limits)?;
        Ok(Sheet { grid, format: format!("the sheet \"{name}\" of a workbook"), warnings: vec![] })
    };
    // The parser is not ours, and a defect in it must not end a service.
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(damaged("its parts do not fit")))
}

fn damaged(cause: impl Display) -> Error {
    Error::Format(format!("the workbook is damaged or cut off ({cause}). Save or copy it again"))
}

/// Unpacks every part once. The parser stops before a part's checksum, and believes any size.
fn check_archive(bytes: &[u8], limits: &Limits) -> Result<(), Error> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if ["content.xml", "xl/workbook.bin"].iter().any(|part| archive.index_for_name(part).is_some())
    {
        let problem = "it is an OpenDocument or binary workbook. Save it as .xlsx or CSV";
        return Err(Error::Format(problem.to_owned()));
    }
    let mut total = 0_u64;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = part.size();
        total = total.saturating_add(size);
        limits.check_unpacked(total)?;
        let mut bounded = part.take(size.saturating_add(1));
        if io::copy(&mut bounded, &mut io::sink()).map_err(damaged)? != size {
            return Err(damaged("a part has another size than it states"));
        }
    }
    Ok(())
}

/// The sheet's name, and the number of its header row.
fn choose_sheet(
    workbook: &mut Workbook<'_>,
    options: &Options,
    finder: &HeaderFinder,
) -> Result<(String, u32), Error> {
    let sheets = workbook.sheets_metadata().iter().filter(|own| own.typ == SheetType::WorkSheet);
    let wanted = sheets.filter(|sheet| match &options.sheet {
        Some(name) => name.trim().to_lowercase() == sheet.name.trim().to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    });
    let names = Vec::from_iter(wanted.map(|sheet| sheet.name.clone()));
    if let Some(name) = options.sheet.as_ref().filter(|_| names.is_empty()) {
        let all = workbook.sheet_names().join(", ");
        return Err(Error::Options(format!(
            "it has no sheet \"{name}\". Set sheet to one of {all}"
        )));
    }
    let (mut found, mut widest) = (Vec::new(), Vec::new());
    for name in names {
        let rows = 1..=MOST_ROWS_ABOVE_HEADER as u32 + 1;
        let top = read_rows(workbook, &name, rows, &Padding::new(), &options.limits)?;
        let (mut header, mut best_score) = (None, 0);
        for row in (0..top.len()).map(|index| top.row(index)) {
            let cells = Vec::from_iter(row.cells.iter().map(|cell| cell.text.to_owned()));
            let score = finder.score(&cells);
            if score > best_score && best_score <= 1 {
                (header, best_score) = (Some(row.number), score);
            }
            HeaderFinder::keep_widest(&mut widest, cells);
        }
        found.extend(header.map(|header| (name, header)));
    }
    // Matrixify puts collections and pages beside the products, each with a Handle.
    let products = found.iter().position(|(name, _)| fold(name) == "products");
    match (products, found.len()) {
        (Some(at), _) => Ok(found.swap_remove(at)),
        (None, 1) => Ok(found.swap_remove(0)),
        (None, 0) if widest.is_empty() => Err(Error::Empty),
        (None, 0) => Err(finder.not_found(widest)),
        (None, _) => Err(Error::Options(format!(
            "several sheets have products. Set sheet to one of {}",
            Vec::from_iter(found.into_iter().map(|(name, _)| name)).join(", ")
        ))),
    }
}

/// A format such as `000000` is how people keep the zeros in front of a SKU or barcode.
fn zero_padding(workbook: &mut Workbook<'_>, name: &str) -> Result<Padding, Error> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let widths = Vec::from_iter(cells.styles().iter().map(|style| {
        let code = &style.number_format.as_ref()?.format_code;
        ((2..=30).contains(&code.len()) && code.bytes().all(|byte| byte == b'0'))
            .then_some(code.len())
    }));
    let mut padding = Padding::new();
    if widths.iter().any(Option::is_some) {
        while let Some((row, column, style)) = cells.next_style_id().map_err(damaged)? {
            padding.extend(widths.get(style).copied().flatten().map(|own| ((row, column), own)));
        }
    }
    Ok(padding)
}

fn read_rows(
    workbook: &mut Workbook<'_>,
    name: &str,
    rows: RangeInclusive<u32>,
    padding: &Padding,
    limits: &Limits,
) -> Result<Grid, Error> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut grid, mut row, mut next_column, mut bytes) = (Grid::default(), 0, 0, 0);
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let (number, column) = (cell.pos.0.saturating_add(1), cell.pos.1);
        if number > *rows.end() {
            break;
        }
        let width = padding.get(&cell.pos).copied().unwrap_or(0);
        let (text, cell_type) = match &cell.value {
            _ if number < *rows.start() => continue,
            DataRef::Empty if cell.formula.is_some() => ("=…".into(), CellType::Broken),
            DataRef::Empty => continue,
            value => text_of(value, width),
        };
        if (number, column) < (row, next_column) || column >= MOST_COLUMNS {
            return Err(damaged(format!("a cell of row {number} is out of place")));
        }
        if number > row {
            grid.end_row(row, row, limits)?;
            (row, next_column) = (number, 0);
        }
        // Many cells can share one long text, so the archive's size does not bound this.
        bytes += text.len() as u64;
        limits.check_unpacked(bytes)?;
        (next_column..column).for_each(|_| grid.push("", CellType::Text));
        match text.contains(is_reserved) {
            true => grid.push(&text.replace(is_reserved, ""), cell_type),
            false => grid.push(&text, cell_type),
        }
        next_column = column + 1;
    }
    grid.end_row(row, row, limits)?;
    Ok(grid)
}

fn text_of<'a>(value: &'a DataRef<'_>, width: usize) -> (Cow<'a, str>, CellType) {
    match value {
        DataRef::Empty => ("".into(), CellType::Text),
        DataRef::String(text) => (text.into(), CellType::Text),
        DataRef::SharedString(text) => ((*text).into(), CellType::Text),
        DataRef::Bool(value) => (value.to_string().into(), CellType::Text),
        DataRef::Int(number) => (format!("{number:0width$}").into(), CellType::Number),
        DataRef::Float(number) if number.is_finite() => {
            // Excel shows 15 digits. The rest is the noise that makes 0.3 into 0.30000000000000004.
            let shown: f64 = format!("{number:.14e}").parse().unwrap_or(*number);
            (format!("{shown:0width$}").into(), CellType::Number)
        }
        DataRef::Float(_) => ("#NUM!".into(), CellType::Broken),
        DataRef::DateTime(date) => date_text(date),
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => (text.into(), CellType::Date),
        DataRef::Error(error) => (error.to_string().into(), CellType::Broken),
    }
}

fn date_text(date: &ExcelDateTime) -> (Cow<'static, str>, CellType) {
    const DAYS_TO_YEAR_10000: f64 = 2_958_466.0;
    if !(0.0..DAYS_TO_YEAR_10000).contains(&date.as_f64()) {
        return ("####".into(), CellType::Broken);
    }
    let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
    let (day, time) =
        (format!("{year:04}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
    let text = match time.as_str() {
        _ if date.as_f64() < 1.0 => time,
        "00:00:00" => day,
        _ => format!("{day}T{time}"),
    };
    (text.into(), CellType::Date)
}
