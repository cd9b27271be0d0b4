//! The tests, as in `Barcode is gtin`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use minijinja::value::ValueKind;
use minijinja::{State, Value};
use regex::Regex;
use rust_decimal::Decimal;

use super::{Function, numbers, operators};
use crate::problem::{RenderResult, refuse};
use crate::scalar;
use crate::value::{self, as_number, is_empty, text};

macro_rules! is {
    ($name:literal, |$value:ident| $holds:expr) => {
        Function::new($name, &[], |_, arguments| {
            let $value = &arguments[0];
            Ok(Value::from($holds))
        })
    };
    ($name:literal, $operator:literal) => {
        Function::new($name, &["other"], |state, a| {
            operators::compare(state, $operator, [(&a[0], 0), (&a[1], 1)]).map(Value::from)
        })
        .requiring(1)
    };
}

pub(crate) const TESTS: &[Function] = &[
    is!("defined", |v| !v.is_undefined()),
    is!("undefined", |v| v.is_undefined()),
    is!("empty", |v| is_empty(v)),
    is!("none", |v| v.is_none() || v.is_undefined()),
    is!("true", |v| value::truth(v) == Ok(true)),
    is!("false", |v| value::truth(v) == Ok(false)),
    is!("boolean", |v| !is_empty(v) && scalar::boolean(&text(v)?).is_ok()),
    is!("number", |v| as_number(v).is_some()),
    is!("integer", |v| as_number(v).is_some_and(|number| number.is_integer())),
    is!("odd", |v| remainder(v, Decimal::TWO) == Some(Decimal::ONE)),
    is!("even", |v| remainder(v, Decimal::TWO) == Some(Decimal::ZERO)),
    is!("string", |v| v.kind() == ValueKind::String),
    is!("sequence", |v| value::is_list(v)),
    is!("iterable", |v| value::is_list(v)),
    is!("mapping", |v| v.kind() == ValueKind::Map),
    is!("lower", |v| one_case(&text(v)?, char::is_lowercase, char::is_uppercase)),
    is!("upper", |v| one_case(&text(v)?, char::is_uppercase, char::is_lowercase)),
    is!("gtin", |v| numbers::gtin(v)?.is_some()),
    is!("in", "in"),
    is!("==", "=="),
    is!("eq", "=="),
    is!("equalto", "=="),
    is!("!=", "!="),
    is!("ne", "!="),
    is!("<", "<"),
    is!("lt", "<"),
    is!("lessthan", "<"),
    is!("<=", "<="),
    is!("le", "<="),
    is!(">", ">"),
    is!("gt", ">"),
    is!("greaterthan", ">"),
    is!(">=", ">="),
    is!("ge", ">="),
    Function::new("divisibleby", &["divisor"], |_, a| {
        Ok((remainder(&a[0], value::number(&a[1], 1)?) == Some(Decimal::ZERO)).into())
    })
    .requiring(1),
    Function::new("startingwith", &["start"], |_, a| {
        let start = text(&a[1])?;
        any(&a[0], |text| text.starts_with(&*start))
    })
    .requiring(1),
    Function::new("endingwith", &["end"], |_, a| {
        let end = text(&a[1])?;
        any(&a[0], |text| text.ends_with(&*end))
    })
    .requiring(1),
    Function::new("matching", &["pattern"], matching).requiring(1),
];

fn remainder(value: &Value, divisor: Decimal) -> Option<Decimal> {
    Some(as_number(value)?.checked_rem(divisor)?.abs())
}

fn one_case(text: &str, wanted: fn(char) -> bool, other: fn(char) -> bool) -> bool {
    text.contains(wanted) && !text.contains(other)
}

fn any(list: &Value, holds: impl Fn(&str) -> bool) -> RenderResult {
    for member in value::members(list)? {
        if holds(&text(&member)?) {
            return Ok(true.into());
        }
    }
    Ok(false.into())
}

/// What a pattern costs the first time that a render uses it, whether or not it is compiled then.
const FUEL_PER_PATTERN: u64 = 20_000;
const CACHED_PATTERNS: usize = 128;

#[derive(Default)]
struct PaidPatterns(BTreeSet<String>);

fn matching(state: &mut State, arguments: &[Value]) -> RenderResult {
    // In a quoted text \b is a backspace, which is never what the author of a pattern means.
    let pattern = text(&arguments[1])?.replace('\u{8}', r"\b");
    if state.get_or_insert_extension_with(PaidPatterns::default).0.insert(pattern.clone()) {
        state.consume_fuel(FUEL_PER_PATTERN)?;
    }
    // A search may keep a state for each character of the pattern, and for each repetition.
    let counts = pattern.split(['{', ',', '}']).filter_map(|count| count.parse::<u16>().ok());
    let states = pattern.len() + counts.map(usize::from).sum::<usize>();
    let work = text(&arguments[0])?.len().saturating_mul(states);
    state.consume_fuel(work as u64 / 256)?;
    let regex = compiled(pattern)?;
    any(&arguments[0], |text| regex.is_match(text))
}

fn compiled(pattern: String) -> RenderResult<Arc<Regex>> {
    static CACHE: Mutex<BTreeMap<String, Arc<Regex>>> = Mutex::new(BTreeMap::new());
    let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(regex) = cache().get(&pattern) {
        return Ok(Arc::clone(regex));
    }
    let regex = Arc::new(Regex::new(&pattern).map_err(|error| {
        let error = error.to_string();
        let why = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
        let (shown, why) = (scalar::shorten(&pattern, 60), why.trim_end_matches('.'));
        refuse(format!("\"{shown}\" is not a regular expression: {why}."))
    })?);
    let mut cache = cache();
    if cache.len() >= CACHED_PATTERNS {
        cache.clear();
    }
    cache.insert(pattern, Arc::clone(&regex));
    Ok(regex)
}
