//! Numbers that are text, and the decimal mark of their column.

use crate::DecimalMark::{self, Comma, Point};

const LONGEST: usize = 60;

/// What the cells of one column show about its decimal mark.
#[derive(Clone, Copy, Default)]
pub(crate) struct Marks {
    point: bool,
    comma: bool,
    /// Whether a cell such as `1,234.50` or `1,234,567` shows that commas group digits here.
    comma_groups: bool,
    /// The options' mark, which every cell must follow.
    fixed: Option<DecimalMark>,
}

impl Marks {
    pub(crate) fn new(fixed: Option<DecimalMark>) -> Self {
        Self { fixed, ..Self::default() }
    }

    pub(crate) fn observe(&mut self, text: &str) {
        if !text.contains(['.', ',']) {
            return;
        }
        match (parse(text, Point), parse(text, Comma)) {
            (Some(_), None) => {
                self.point = true;
                self.comma_groups |= text.contains(',');
            }
            (None, Some(_)) => self.comma = true,
            _ => {}
        }
    }

    /// Takes the point for a column that shows no comma.
    pub(crate) fn assume_point(&mut self) {
        self.point |= !self.comma;
    }

    /// The number with a decimal point and no grouping, or the end of "…, which ".
    pub(crate) fn read(&self, text: &str) -> Result<String, String> {
        let (by_point, by_comma) = (parse(text, Point), parse(text, Comma));
        match (self.fixed, by_point, by_comma) {
            (_, None, None) => Err("is not a number. Write it like 1234.50".to_owned()),
            (Some(Point), None, _) | (Some(Comma), _, None) => {
                Err("has another decimal mark than decimal_mark says. Correct one of them"
                    .to_owned())
            }
            (Some(Point), Some(number), _)
            | (Some(Comma), _, Some(number))
            | (None, Some(number), None)
            | (None, None, Some(number)) => Ok(number),
            (None, Some(by_point), Some(by_comma)) => match (self.point, self.comma) {
                _ if by_point == by_comma => Ok(by_point),
                // Every shop refuses a lone `1,234`, so points elsewhere are not evidence enough.
                (true, false) if self.comma_groups || !text.contains(',') => Ok(by_point),
                (false, true) => Ok(by_comma),
                _ => Err(format!(
                    "is ambiguous: it may be {by_point} or {by_comma}. Write it so that it has \
                     one reading, or set decimal_mark"
                )),
            },
        }
    }
}

/// Whether the text is another number with one decimal mark than with the other.
pub(super) fn has_two_readings(text: &str) -> bool {
    parse(text, Point).zip(parse(text, Comma)).is_some_and(|(one, other)| one != other)
}

/// The text with a decimal point and no grouping, if it is a number under that mark.
fn parse(text: &str, mark: DecimalMark) -> Option<String> {
    let (mark, grouping) = if mark == Point { ('.', ',') } else { (',', '.') };
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if text.len() > LONGEST {
        return None;
    }
    let (sign, unsigned) = match text.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (digits, exponent) = match unsigned.split_once(['e', 'E']) {
        Some((digits, power)) if !digits.contains(grouping) => {
            (digits, format!("e{}", power.parse::<i8>().ok()?))
        }
        _ => (unsigned, String::new()),
    };
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups = Vec::from_iter(whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'', '’']));
    let is_well_grouped = match groups[..] {
        [first, ref middle @ .., last] => {
            // India groups by two above the thousands.
            let is_even = |size| middle.iter().all(|group| group.len() == size);
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && (is_even(3) || (grouping == ',' && is_even(2)))
        }
        _ => !(whole.is_empty() && fraction.is_empty()),
    };
    if !is_well_grouped || !is_digits(fraction) || !groups.iter().all(|group| is_digits(group)) {
        return None;
    }
    let whole = if whole.is_empty() { "0".to_owned() } else { groups.concat() };
    let point = if fraction.is_empty() { "" } else { "." };
    Some(format!("{sign}{whole}{point}{fraction}{exponent}"))
}
