//! The standard and custom numeric patterns of .NET.

use rust_decimal::{Decimal, RoundingStrategy};

use super::culture::{Culture, Marks};
use super::quoted;
use crate::problem::{RenderResult, refuse};
use crate::scalar;

/// Without a pattern, the number keeps its digits and takes the culture's decimal mark.
pub(crate) fn number(number: Decimal, pattern: &str, culture: &Culture) -> RenderResult<String> {
    let mut characters = pattern.chars();
    let letter = characters.next().unwrap_or('G');
    let digits = characters.as_str();
    let written = if letter.is_ascii_alphabetic() && digits.bytes().all(|b| b.is_ascii_digit()) {
        let precision = (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX));
        standard(number, letter, precision, culture)
    } else {
        custom(number, pattern, &culture.marks())
    };
    written.ok_or_else(|| {
        let pattern = scalar::shorten(pattern, 60);
        refuse(format!("\"{pattern}\" is not a number pattern. Write one like N2 or #,##0.00."))
    })
}

fn rounded(number: Decimal, decimals: u32) -> Decimal {
    number.round_dp_with_strategy(decimals, RoundingStrategy::MidpointAwayFromZero)
}

/// The digits before the mark, without a leading zero, and exactly `decimals` digits after it.
fn digits(number: Decimal, decimals: usize) -> (String, String) {
    let text = rounded(number.abs(), decimals.min(28) as u32).to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let zeros = "0".repeat(decimals.saturating_sub(fraction.len()));
    (whole.trim_start_matches('0').to_owned(), format!("{fraction}{zeros}"))
}

/// Whether a group mark follows a digit that has `remaining` digits after it.
fn ends_a_group(remaining: usize, marks: &Marks) -> bool {
    let mut left = remaining as i64;
    for size in marks.group_sizes {
        left -= size;
        if left <= 0 {
            return left == 0;
        }
    }
    marks.group_sizes.last().is_some_and(|size| left % size == 0)
}

fn standard(
    number: Decimal,
    letter: char,
    precision: Option<u32>,
    culture: &Culture,
) -> Option<String> {
    if precision > Some(28) {
        return None;
    }
    let marks = culture.marks();
    let zeros = |default: u32| "0".repeat(precision.unwrap_or(default) as usize);
    let pattern = match letter.to_ascii_uppercase() {
        'F' => format!("0.{}", zeros(2)),
        'N' => format!("#,0.{}", zeros(2)),
        'D' => format!("#{}", if precision == Some(0) { "0".into() } else { zeros(1) }),
        'P' if marks.decimal == "." => format!("#,0.{}%", zeros(2)),
        'P' => format!("#,0.{}\u{a0}%", zeros(2)),
        'E' => format!("0.{}{letter}+000", zeros(6)),
        'G' => {
            let significant = precision.filter(|digits| *digits > 0).and_then(|digits| {
                number.round_sf_with_strategy(digits, RoundingStrategy::MidpointAwayFromZero)
            });
            let number = significant.map_or(number, |number| number.normalize());
            return custom(number, &format!("0.{}", "0".repeat(number.scale() as usize)), &marks);
        }
        'C' => {
            let currency = culture.currency();
            let (amount, symbol) = (format!("#,0.{}", zeros(currency.decimals)), currency.symbol);
            let space = if currency.spaced { "\u{a0}" } else { "" };
            if currency.leads {
                format!("\"{symbol}\"{space}{amount}")
            } else {
                format!("{amount}{space}\"{symbol}\"")
            }
        }
        _ => return None,
    };
    custom(number, &pattern, &marks)
}

enum Piece {
    Text(String),
    /// `0` or `#`.
    Digit,
    Point,
    Exponent {
        letter: char,
        signed: bool,
        width: usize,
    },
}

/// One of the up to three parts of a custom pattern: for positive numbers, negative ones and zero.
#[derive(Default)]
struct Section {
    pieces: Vec<Piece>,
    whole_places: usize,
    /// How many digits are written even if they are zero.
    least_whole: usize,
    decimals: usize,
    least_decimals: usize,
    grouped: bool,
    /// The power of ten that `%`, `‰` and trailing commas multiply by.
    shift: i64,
}

impl Section {
    fn read(characters: &mut std::str::Chars<'_>) -> Self {
        let mut section = Self::default();
        let (mut after_point, mut commas) = (false, 0);
        while let Some(c) = characters.next().filter(|c| *c != ';') {
            let exponent = characters.as_str().trim_start_matches(['+', '-']);
            let piece = match c {
                '0' | '#' if after_point => {
                    section.decimals += 1;
                    if c == '0' {
                        section.least_decimals = section.decimals;
                    }
                    Piece::Digit
                }
                '0' | '#' => {
                    section.whole_places += 1;
                    section.least_whole += usize::from(c == '0' || section.least_whole > 0);
                    section.grouped |= std::mem::take(&mut commas) > 0;
                    Piece::Digit
                }
                '.' if !after_point => {
                    after_point = true;
                    Piece::Point
                }
                '.' | ',' => {
                    commas += i64::from(c == ',' && !after_point && section.whole_places > 0);
                    continue;
                }
                'e' | 'E' if exponent.starts_with('0') => {
                    let signed = characters.as_str().starts_with('+');
                    let rest = exponent.trim_start_matches('0');
                    *characters = rest.chars();
                    Piece::Exponent { letter: c, signed, width: exponent.len() - rest.len() }
                }
                '%' | '‰' => {
                    section.shift += if c == '%' { 2 } else { 3 };
                    Piece::Text(c.into())
                }
                _ => Piece::Text(quoted(c, characters).unwrap_or_else(|| c.into())),
            };
            section.pieces.push(piece);
        }
        section.shift -= 3 * commas;
        section
    }

    /// The rounded number without its sign, and its exponent if the pattern has one.
    fn scale(&self, number: Decimal) -> Option<(Decimal, i64)> {
        let mut number = shifted(number.abs(), self.shift)?;
        let decimals = self.decimals.min(28) as u32;
        let mut exponent = 0;
        if !number.is_zero() && self.pieces.iter().any(|p| matches!(p, Piece::Exponent { .. })) {
            let places = self.whole_places.max(1) as i64;
            let length = |n: Decimal| n.mantissa().to_string().len() as i64 - i64::from(n.scale());
            exponent = length(number) - places;
            number = rounded(shifted(number, -exponent)?, decimals);
            if length(number) > places {
                (number, exponent) = (number / Decimal::TEN, exponent + 1);
            }
        }
        Some((rounded(number, decimals), exponent))
    }

    fn write(&self, number: Decimal, exponent: i64, marks: &Marks) -> String {
        let (whole, fraction) = digits(number, self.decimals);
        let whole = "0".repeat(self.least_whole.saturating_sub(whole.len())) + &whole;
        let kept = fraction.trim_end_matches('0').len().max(self.least_decimals);
        let (mut whole, mut fraction) = (whole.chars(), fraction[..kept].chars());
        let mut out = String::new();
        // Writes leading digits until the rest fit into the pattern's remaining `places`.
        let mut write_whole = |out: &mut String, places: usize| {
            while whole.as_str().len() > places {
                out.extend(whole.next());
                if self.grouped && ends_a_group(whole.as_str().len(), marks) {
                    out.push_str(marks.group);
                }
            }
        };
        let mut places = self.whole_places;
        for piece in &self.pieces {
            match piece {
                Piece::Text(text) => out.push_str(text),
                Piece::Digit if places > 0 => {
                    places -= 1;
                    write_whole(&mut out, places);
                }
                Piece::Digit => out.extend(fraction.next()),
                Piece::Point => {
                    write_whole(&mut out, 0);
                    out.push_str(if kept > 0 { marks.decimal } else { "" });
                }
                Piece::Exponent { letter, signed, width } => {
                    let plus = if *signed { "+" } else { "" };
                    let sign = if exponent < 0 { "-" } else { plus };
                    let digits = exponent.abs().to_string();
                    let zeros = "0".repeat(width.saturating_sub(digits.len()));
                    out += &format!("{letter}{sign}{zeros}{digits}");
                }
            }
        }
        out
    }
}

fn shifted(number: Decimal, places: i64) -> Option<Decimal> {
    (0..places.abs().min(60)).try_fold(number, |number, _| {
        if places > 0 { number.checked_mul(Decimal::TEN) } else { number.checked_div(Decimal::TEN) }
    })
}

fn custom(number: Decimal, pattern: &str, marks: &Marks) -> Option<String> {
    let mut characters = pattern.chars();
    let [positive, negative, zero] = [(); 3].map(|()| Section::read(&mut characters));
    if positive.whole_places + positive.decimals == 0 {
        return None;
    }
    let given = |section| Some(section).filter(|section: &&Section| !section.pieces.is_empty());
    let (section, sign) = match (number.is_sign_negative(), given(&negative)) {
        (true, Some(negative)) => (negative, ""),
        (true, None) => (&positive, "-"),
        (false, _) => (&positive, ""),
    };
    let (scaled, exponent) = section.scale(number)?;
    if scaled.is_zero() {
        return Some(given(&zero).unwrap_or(&positive).write(scaled, 0, marks));
    }
    Some(format!("{sign}{}", section.write(scaled, exponent, marks)))
}
