//! The functions and collations that translated statements call.

use std::cmp::Ordering;

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::Value;
use rust_decimal::Decimal;

use super::error::{Result, error, unsupported};
use super::types::{Type, convert, fitting};

type Function = fn(&Context) -> Result<Value>;

const FUNCTIONS: [(&str, i32, Function); 7] = [
    ("tsql_cast", 3, |call| convert(call.get(0)?, kind(call, 1)?, kind(call, 2)?)),
    ("tsql_store", 5, store),
    ("tsql_like", 3, like),
    ("tsql_lower", 1, |call| map_text(call, |text| text.to_lowercase().into())),
    ("tsql_upper", 1, |call| map_text(call, |text| text.to_uppercase().into())),
    ("tsql_len", 1, |call| {
        map_text(call, |text| (text.trim_end_matches(' ').encode_utf16().count() as i64).into())
    }),
    ("tsql_only", 2, |call| match call.get::<i64>(1)? {
        0 | 1 => Ok(call.get(0)?),
        _ => Err(error(512, "Subquery returned more than 1 value.")),
    }),
];

pub(super) fn install(connection: &Connection) -> rusqlite::Result<()> {
    // The collation takes a built-in name, so that other SQLite clients can read the file.
    connection.create_collation("NOCASE", compare_text)?;
    connection.create_collation("DECIMAL", |a, b| {
        a.parse::<Decimal>().ok().cmp(&b.parse::<Decimal>().ok())
    })?;
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    FUNCTIONS.into_iter().try_for_each(|(name, arguments, function)| {
        connection.create_scalar_function(name, arguments, flags, move |call| {
            function(call).map_err(|cause| rusqlite::Error::UserFunctionError(cause.into()))
        })
    })
}

fn folded(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase)
}

fn compare_text(a: &str, b: &str) -> Ordering {
    let (a, b) = (a.trim_end_matches(' '), b.trim_end_matches(' '));
    if a.is_ascii() && b.is_ascii() {
        let lower = |byte: u8| byte.to_ascii_lowercase();
        return a.bytes().map(lower).cmp(b.bytes().map(lower));
    }
    folded(a).cmp(folded(b))
}

fn kind(call: &Context, index: usize) -> Result<Type> {
    let name = call.get_raw(index).as_str().unwrap_or_default();
    Type::parse(name).ok_or_else(|| unsupported(name))
}

fn map_text(call: &Context, map: fn(String) -> Value) -> Result<Value> {
    Ok(call.get::<Option<String>>(0)?.map_or(Value::Null, map))
}

/// Converts a value for its column. Of a text, only trailing spaces may be lost.
fn store(call: &Context) -> Result<Value> {
    let (value, from, to) = (call.get(0)?, kind(call, 1)?, kind(call, 2)?);
    if let (Value::Text(text), Type::Text(limit)) = (&value, to) {
        let kept = fitting(text, limit);
        if kept.len() < text.trim_end_matches(' ').len() {
            let (table, column): (String, String) = (call.get(3)?, call.get(4)?);
            let message = format!(
                "String or binary data would be truncated in table 'dbo.{table}', \
                 column '{column}'. Truncated value: '{}'.",
                fitting(kept, Some(100))
            );
            return Err(error(2628, message));
        }
    }
    convert(value, from, to)
}

fn like(call: &Context) -> Result<Value> {
    let [text, pattern, escape] = [0, 1, 2].map(|index| call.get::<Option<String>>(index));
    let (Some(text), Some(pattern)) = (text?, pattern?) else { return Ok(Value::Null) };
    let escape = escape?.and_then(|escape| folded(&escape).next());
    let text: Vec<_> = folded(&text).collect();
    // Records which prefixes of the text match the pattern so far.
    let mut reached = vec![false; text.len() + 1];
    reached[0] = true;
    let mut pattern = folded(&pattern);
    while let Some(symbol) = pattern.next() {
        let (set, negated) = match symbol {
            _ if Some(symbol) == escape => (Vec::from_iter(pattern.next()), false),
            '%' => {
                (1..reached.len()).for_each(|end| reached[end] |= reached[end - 1]);
                continue;
            }
            '_' => (Vec::new(), true),
            '[' => {
                let set: Vec<_> = pattern.by_ref().take_while(|next| *next != ']').collect();
                set.strip_prefix(&['^']).map_or((set.clone(), false), |set| (set.to_vec(), true))
            }
            _ => (vec![symbol], false),
        };
        for (place, character) in text.iter().enumerate().rev() {
            reached[place + 1] = reached[place] && is_in(&set, *character) != negated;
        }
        reached[0] = false;
    }
    let trimmed = text.iter().rposition(|character| *character != ' ').map_or(0, |last| last + 1);
    Ok(reached[trimmed..].contains(&true).into())
}

fn is_in(mut set: &[char], character: char) -> bool {
    loop {
        let (low, high, rest) = match set {
            [low, '-', high, rest @ ..] => (low, high, rest),
            [one, rest @ ..] => (one, one, rest),
            [] => return false,
        };
        if (low..=high).contains(&&character) {
            return true;
        }
        set = rest;
    }
}
