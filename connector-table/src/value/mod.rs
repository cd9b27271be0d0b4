//! Reads one cell, and undoes or names what a spreadsheet has done to it.

mod number;

pub(crate) use number::Marks;

use crate::columns::Syntax;
use crate::sheet::{Cell, CellType};

/// Excel writes a boolean cell to CSV in its own language.
const TRUE: &[&str] = &[
    "true",
    "yes",
    "y",
    "on",
    "1",
    "1.0",
    "ja",
    "wahr",
    "sand",
    "sann",
    "sant",
    "waar",
    "vrai",
    "verdadero",
    "verdadeiro",
    "vero",
    "tosi",
    "prawda",
    "истина",
];
const FALSE: &[&str] = &[
    "false", "no", "n", "off", "0", "0.0", "nej", "nein", "nee", "falsch", "falsk", "usann",
    "falskt", "onwaar", "faux", "falso", "epätosi", "fałsz", "ложь",
];
const FORMULA_ERRORS: &[&str] = &[
    "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!",
    "#NV", "#WERT!", "#BEZUG!", "#I/T",
];
/// Excel keeps this many digits of a number.
const EXACT_DIGITS: usize = 15;

/// The values of a cell, or the end of a sentence "… is "x", which …" that says why it has none.
pub(crate) fn read(
    cell: Cell<'_>,
    syntax: Syntax,
    marks: &Marks,
    verbatim: bool,
) -> Result<Vec<String>, String> {
    let text = without_formula_guard(cell.trimmed());
    if cell.cell_type == CellType::Broken || FORMULA_ERRORS.contains(&text) {
        return Err("is a formula with no result. Correct it, and save the file in Excel".into());
    }
    let takes_dates =
        matches!(syntax, Syntax::Text | Syntax::Lines | Syntax::List | Syntax::Addresses);
    if cell.cell_type == CellType::Date && !takes_dates {
        return Err(
            "Excel has made into a date. Format the column as text, and enter it again".into()
        );
    }
    let is_typed = cell.cell_type == CellType::Number;
    let one = match syntax {
        Syntax::Code | Syntax::Barcode => code(text, is_typed, syntax)?.to_owned(),
        Syntax::Number | Syntax::Measure if is_typed => text.to_owned(),
        Syntax::Number | Syntax::Measure => {
            let (figure, unit) = split_unit(text, syntax);
            let number = marks.read(figure)?;
            let stays = verbatim && !number::has_two_readings(figure);
            if stays { cell.text.to_owned() } else { number + unit }
        }
        Syntax::Switch => {
            let switch = switch(text).ok_or("is neither true nor false. Write one of those")?;
            let stays = verbatim && ["true", "false"].contains(&text.to_lowercase().as_str());
            if stays { text.to_owned() } else { switch.to_string() }
        }
        Syntax::Tracker => switch(text).unwrap_or(true).to_string(),
        Syntax::Policy => match switch(text) {
            Some(sells_on) => if sells_on { "continue" } else { "deny" }.to_owned(),
            None => text.to_owned(),
        },
        // A line may be blank: it stands for a value that lacks this attribute.
        Syntax::Lines => {
            let lines = without_formula_guard(cell.text).trim_end().split('\n');
            return Ok(lines.map(|line| line.trim().to_owned()).collect());
        }
        Syntax::List => return Ok(list(text)),
        Syntax::Addresses => return Ok(addresses(text).into_iter().map(str::to_owned).collect()),
        Syntax::Text | Syntax::Label if verbatim => without_formula_guard(cell.text).to_owned(),
        Syntax::Text | Syntax::Label => text.to_owned(),
    };
    Ok(vec![one])
}

/// Drops the apostrophe that keeps a spreadsheet from running text as a formula.
pub(crate) fn without_formula_guard(text: &str) -> &str {
    let is_formula = |rest: &&str| {
        rest.starts_with(['\t', '\n'])
            || rest.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    };
    text.strip_prefix('\'').filter(is_formula).unwrap_or(text)
}

/// The figure, and for a measure the unit after it.
pub(crate) fn split_unit(text: &str, syntax: Syntax) -> (&str, &str) {
    let text = text.strip_prefix('\'').unwrap_or(text);
    match syntax {
        Syntax::Measure => {
            text.split_at(text.trim_end_matches(char::is_alphabetic).trim_end().len())
        }
        _ => (text, ""),
    }
}

fn switch(text: &str) -> Option<bool> {
    let lower = text.to_lowercase();
    let has = |words: &[&str]| words.contains(&lower.as_str());
    (has(TRUE) || has(FALSE)).then(|| has(TRUE))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn code(text: &str, is_typed: bool, syntax: Syntax) -> Result<&str, &'static str> {
    // `'007` and `="007"` are how people keep a spreadsheet from reading a number.
    let formula = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    let text = formula.or_else(|| text.strip_prefix('\'')).unwrap_or(text).trim();
    let is_rounded = text.to_ascii_uppercase().split_once("E+").is_some_and(|(digits, power)| {
        is_digits(power) && digits.splitn(2, ['.', ',']).all(is_digits)
    });
    if is_rounded || (is_typed && text.trim_start_matches('0').len() > EXACT_DIGITS) {
        return Err("a spreadsheet has rounded as a number. Format the column as text, and enter \
                    it again");
    }
    // Programs that hold a column as numbers write its whole ones with a fraction.
    let whole = text.split_once(['.', ',']).filter(|(whole, fraction)| {
        syntax == Syntax::Barcode && is_digits(whole) && ["0", "00"].contains(fraction)
    });
    Ok(whole.map_or(text, |(whole, _)| whole))
}

/// Whether a barcode is too short for a UPC or EAN, and yet ends in the check digit of one.
pub(crate) fn has_lost_zeros(barcode: &str) -> bool {
    let digits = barcode.bytes().rev().map(|byte| u32::from(byte.wrapping_sub(b'0')));
    let sum = || {
        digits.zip([1, 3].into_iter().cycle()).map(|(digit, weight)| digit * weight).sum::<u32>()
    };
    (9..=11).contains(&barcode.len()) && is_digits(barcode) && sum().is_multiple_of(10)
}

fn list(text: &str) -> Vec<String> {
    match serde_json::from_str::<Vec<serde_json::Value>>(text) {
        Ok(values) => {
            let text =
                |own: &serde_json::Value| own.as_str().map_or(own.to_string(), str::to_owned);
            values.iter().map(text).collect()
        }
        Err(_) => {
            let parts = text.split(if text.contains('\n') { '\n' } else { ';' }).map(str::trim);
            parts.filter(|part| !part.is_empty()).map(str::to_owned).collect()
        }
    }
}

/// The addresses in one cell. A separator counts only before an address, which may hold one itself.
pub(crate) fn addresses(text: &str) -> Vec<&str> {
    let is_next = |at: &usize| {
        let rest = text[at + 1..].trim_start();
        text[*at..].starts_with('\n') || rest.starts_with("https://") || rest.starts_with("http://")
    };
    let ends = text.match_indices([';', ',', '|', '\n']).map(|(at, _)| at).filter(is_next);
    let mut start = 0;
    let parts = ends.chain([text.len()]).map(|end| {
        let part = text[start..end].trim();
        start = end + 1;
        part
    });
    parts.filter(|part| !part.is_empty()).collect()
}
