//! Filters that read, round and format numbers and dates.

use std::sync::LazyLock;

use minijinja::{State, Value};
use regex::Regex;
use rust_decimal::{Decimal, RoundingStrategy};

use super::Function;
use super::operators::{power, too_large};
use crate::environment;
use crate::format::{self, Culture};
use crate::problem::{RenderResult, refuse};
use crate::scalar;
use crate::value::{self, from_number, is_empty, number, text};

pub(super) const FILTERS: &[Function] = &[
    Function::new("abs", &[], |_, a| Ok(from_number(value::unsettled(&a[0], 0)?.abs()))),
    Function::new("float", &["default"], |_, a| convert(a, |number| number)),
    Function::new("int", &["default"], |_, a| convert(a, |number| number.trunc())),
    Function::new("round", &["precision", "method"], round),
    Function::new("bool", &[], |_, a| {
        value::truth(&a[0]).map(Value::from).map_err(|why| value::invalid(&a[0], 0, &why))
    }),
    Function::new("number", &["pattern", "culture"], format_number).for_each(),
    Function::new("date", &["pattern", "culture"], format_date).for_each(),
    Function::new("fraction", &["denominator"], fraction).for_each(),
    Function::new("to_number", &["culture"], to_number).for_each(),
    Function::new("gtin", &[], |_, a| Ok(gtin(&a[0])?.map(Value::from).unwrap_or_default()))
        .for_each(),
];

fn convert(arguments: &[Value], change: fn(Decimal) -> Decimal) -> RenderResult {
    match number(&arguments[0], 0) {
        Err(_) if !arguments[1].is_undefined() => Ok(arguments[1].clone()),
        read => read.map(change).map(from_number),
    }
}

fn round(_: &mut State, arguments: &[Value]) -> RenderResult {
    let precision = value::whole(&arguments[1], "precision", 0)?;
    let strategy = match &*text(&arguments[2])? {
        "" | "common" => RoundingStrategy::MidpointAwayFromZero,
        "ceil" => RoundingStrategy::ToPositiveInfinity,
        "floor" => RoundingStrategy::ToNegativeInfinity,
        _ => return Err(refuse("The method of round must be common, ceil or floor.")),
    };
    let number = number(&arguments[0], 0)?;
    let rounded = match u32::try_from(precision) {
        Ok(decimals) => Some(number.round_dp_with_strategy(decimals, strategy)),
        Err(_) => power(Decimal::TEN, precision.saturating_neg()).and_then(|unit| {
            number.checked_div(unit)?.round_dp_with_strategy(0, strategy).checked_mul(unit)
        }),
    };
    rounded.map(from_number).ok_or_else(too_large)
}

/// The arguments of `number` and `date`. A culture may stand alone, in the pattern's place.
fn pattern_and_culture(state: &State, arguments: &[Value]) -> RenderResult<(String, Culture)> {
    let pattern = text(&arguments[1])?.into_owned();
    if is_empty(&arguments[2])
        && let Some(culture) = Culture::exactly(&pattern)
    {
        return Ok((String::new(), culture));
    }
    state.consume_fuel(pattern.len() as u64)?;
    let given = Some(arguments[2].clone()).filter(|given| !is_empty(given));
    let name = given.or_else(|| environment::culture(state)).unwrap_or_default();
    Ok((pattern, Culture::named(&text(&name)?)?))
}

fn format_number(state: &mut State, arguments: &[Value]) -> RenderResult {
    let (mut pattern, culture) = pattern_and_culture(state, arguments)?;
    if value::is_number(&arguments[1]) {
        pattern = format!("N{}", value::size(&arguments[1], "number of decimals", 0)?);
    }
    if is_empty(&arguments[0]) {
        return format::number(Decimal::ZERO, &pattern, &culture).map(|_| Value::UNDEFINED);
    }
    let mut number = number(&arguments[0], 0)?;
    if value::is_number(&arguments[0]) {
        number.normalize_assign();
    }
    format::number(number, &pattern, &culture).map(Value::from)
}

fn format_date(state: &mut State, arguments: &[Value]) -> RenderResult {
    let (pattern, culture) = pattern_and_culture(state, arguments)?;
    if is_empty(&arguments[0]) {
        return format::date(Default::default(), &pattern, &culture).map(|_| Value::UNDEFINED);
    }
    let moment = format::Moment::read(&text(&arguments[0])?);
    let moment = moment.map_err(|why| value::invalid(&arguments[0], 0, &why))?;
    format::date(moment, &pattern, &culture).map(Value::from)
}

fn fraction(_: &mut State, arguments: &[Value]) -> RenderResult {
    let nearest = value::size(&arguments[1], "denominator", 0)? as i128;
    if is_empty(&arguments[0]) {
        return Ok(Value::UNDEFINED);
    }
    let number = number(&arguments[0], 0)?;
    let unit = 10_i128.pow(number.scale());
    let (whole, part) = (number.mantissa().abs() / unit, number.mantissa().abs() % unit);
    let over = |denominator: i128| (2 * part * denominator + unit) / (2 * unit);
    // A fraction such as 1/3 has endless decimals, so it matches if all the kept decimals agree.
    let matches = |denominator: &i128| {
        2 * (over(*denominator) * unit - part * denominator).abs() <= *denominator
    };
    let denominator = match nearest {
        0 if number.scale() == value::DECIMALS => (1..=128).find(matches).unwrap_or(unit),
        0 => unit,
        _ => nearest,
    };
    let numerator = over(denominator);
    let (whole, numerator) = (whole + numerator / denominator, numerator % denominator);
    let (mut divisor, mut rest) = (denominator, numerator);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    let sign = if number.is_sign_negative() && whole + numerator > 0 { "-" } else { "" };
    Ok(Value::from(match (whole, numerator / divisor, denominator / divisor) {
        (_, 0, _) => format!("{sign}{whole}"),
        (0, above, below) => format!("{sign}{above}/{below}"),
        (_, above, below) => format!("{sign}{whole} {above}/{below}"),
    }))
}

/// A hyphen or a point after a letter, as in `M-8` and `ca.5`, is not part of the number.
static FIRST_NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x)
        (?: (?:^|[^\pL\pN]) (?<minus>[-−]) )?
        (?: (?: (?<whole>[0-9]{1,9}) [\x20-] )?
            (?<above>[0-9]{1,2}) / (?<below>2|3|4|8|16|32|64) (?:[^0-9]|$)
          | (?<grouped> [1-9][0-9]{0,2} (?:[\x20\u{a0}\u{202f}'’][0-9]{3})+ (?:[.,][0-9]+)? )
            (?:[^0-9]|$)
          | (?<plain> [0-9]+ (?:[.,][0-9]+)* )
          | \B (?<bare> \.[0-9]+ )
        )";
    Regex::new(pattern).expect("the pattern is valid")
});

fn to_number(_: &mut State, arguments: &[Value]) -> RenderResult {
    let culture = text(&arguments[1])?;
    let culture = (!culture.is_empty()).then(|| Culture::named(&culture)).transpose()?;
    let source = text(&arguments[0])?;
    let Some(found) = FIRST_NUMBER.captures(&source) else { return Ok(Value::UNDEFINED) };
    let read = |digits: &str| {
        let mut digits = digits.replace('’', "'");
        if let Some(culture) = &culture {
            digits = culture.to_invariant(&digits);
        }
        scalar::decimal(&digits).map_err(|why| value::invalid(&arguments[0], 0, &why))
    };
    let part = |name| found.name(name).map(|part| read(part.as_str())).transpose();
    let number = match (part("whole")?, part("above")?, part("below")?) {
        (whole, Some(above), Some(below)) if above < below => {
            whole.unwrap_or_default() + above / below
        }
        (whole, Some(above), _) => whole.unwrap_or(above),
        _ => part("grouped")?.or(part("plain")?).or(part("bare")?).unwrap_or_default(),
    };
    Ok(from_number(if found.name("minus").is_some() { -number } else { number }))
}

/// The code, if it is a GTIN of 8, 12, 13 or 14 digits with the right check digit.
pub(super) fn gtin(value: &Value) -> RenderResult<Option<String>> {
    let code = text(value)?;
    let code = code.trim();
    if !matches!(code.len(), 8 | 12..=14) || !code.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(None);
    }
    let weighted = code.bytes().rev().zip([1, 3].into_iter().cycle());
    let sum: u32 = weighted.map(|(digit, weight)| u32::from(digit - b'0') * weight).sum();
    // A code of only zeros has a valid check digit, but it is a placeholder.
    Ok((sum > 0 && sum.is_multiple_of(10)).then(|| code.to_owned()))
}
