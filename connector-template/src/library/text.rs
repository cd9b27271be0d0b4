//! Filters on text. Given a list, most work on each member.

use std::iter;

use minijinja::value::{Kwargs, ValueKind};
use minijinja::{State, Value, filters};

use super::{Function, builtin, markup, operators, split};
use crate::format::{self, Culture};
use crate::limits::check_length;
use crate::problem::{RenderResult, refuse};
use crate::value::{self, is_empty, text};

/// One of minijinja's own filters, given a text.
macro_rules! on_text {
    ($filter:ident, $parameters:expr) => {
        Function::new(stringify!($filter), $parameters, |state, a| {
            builtin(state, &Value::from_function(filters::$filter), string(&a[0])?, a)
        })
    };
}

pub(super) const FILTERS: &[Function] = &[
    Function::new("string", &[], |_, a| string(&a[0])),
    on_text!(upper, &[]).for_each(),
    on_text!(lower, &[]).for_each(),
    on_text!(title, &[]).for_each(),
    on_text!(capitalize, &[]).for_each(),
    on_text!(lines, &[]),
    Function::new("trim", &["chars"], |state, a| {
        let work = text(&a[0])?.len().saturating_mul(text(&a[1])?.len());
        state.consume_fuel(work as u64 / 64)?;
        builtin(state, &Value::from_function(filters::trim), string(&a[0])?, a)
    })
    .for_each(),
    Function::new("split", &["separator", "maxsplits"], |state, a| {
        if is_empty(&a[0]) {
            return Ok(Value::from(Vec::<Value>::new()));
        }
        builtin(state, &Value::from_function(filters::split), string(&a[0])?, a)
    }),
    Function::new("replace", &["old", "new", "count"], replace).requiring(2).for_each(),
    Function::variadic("case_replace", case_replace),
    Function::new("truncate", &["length", "killwords", "end"], truncate).for_each(),
    Function::new("indent", &["width", "first", "blank"], indent),
    Function::new("slug", &[], |_, a| Ok(slug(&text(&a[0])?).into())).for_each(),
    Function::variadic("format", printf),
];

fn string(value: &Value) -> RenderResult {
    Ok(if value.kind() == ValueKind::String { value.clone() } else { text(value)?.into() })
}

/// The text in lower case, character for character, so that positions in both agree.
fn fold(text: &str) -> String {
    let lower = |c: char| if c == 'ς' { 'σ' } else { c.to_lowercase().next().unwrap_or(c) };
    text.chars().map(lower).collect()
}

fn replace(state: &mut State, arguments: &[Value]) -> RenderResult {
    let most = value::size(&arguments[3], "count", i32::MAX)?;
    value::combine(state, arguments, |print| {
        let (source, new) = (print(&arguments[0])?, print(&arguments[2])?);
        // In markup, the text to find is taken as written, so that it can be a tag.
        let old = if arguments[0].is_safe() { text(&arguments[1]) } else { print(&arguments[1]) };
        let old = fold(&old?);
        if old.is_empty() {
            return Ok(source.into_owned());
        }
        let (mut rest, mut result) = (source.chars(), String::new());
        let (folded, length) = (fold(&source), old.chars().count());
        for (index, between) in folded.splitn(most + 1, &old).enumerate() {
            if index > 0 {
                rest.nth(length - 1);
                result.push_str(&new);
            }
            result.extend(rest.by_ref().take(between.chars().count()));
            check_length(result.len())?;
        }
        Ok(result)
    })
}

/// Takes a map or pairs, then perhaps the default, and perhaps `default=` and `empty=`.
fn case_replace(state: &mut State, arguments: &[Value]) -> RenderResult {
    let (subject, rest) = split(arguments)?;
    let (rest, named): (&[Value], Kwargs) = minijinja::value::from_args(rest)?;
    let (cases, default): (Vec<[Value; 2]>, _) = match rest {
        [map, default @ ..] if map.kind() == ValueKind::Map && default.len() <= 1 => {
            let pairs = map.as_object().and_then(|map| map.try_iter_pairs());
            (pairs.into_iter().flatten().map(Into::into).collect(), default.first())
        }
        [_, _, ..] => (rest.as_chunks().0.to_vec(), rest.as_chunks::<2>().1.first()),
        _ => return Err(refuse("case_replace needs its cases, as in {\"red\": \"Red\"}.")),
    };
    let default = named.get::<Option<Value>>("default")?.or_else(|| default.cloned());
    let empty = named.get::<Option<Value>>("empty")?;
    named.assert_all_used()?;
    let one = |subject: &Value| {
        let folded = fold(&text(subject)?);
        state.consume_fuel((cases.len() * (1 + folded.len() / 64)) as u64)?;
        if let (true, Some(empty)) = (is_empty(subject), &empty) {
            return Ok(empty.clone());
        }
        let found = cases.iter().find(|[from, _]| match from.as_str() {
            Some(from) => from.len() <= 4 * folded.len() && fold(from) == folded,
            None => !is_empty(subject) && operators::equal(from, subject),
        });
        let default = default.as_ref().filter(|_| !is_empty(subject));
        Ok(found.map(|[_, to]| to).or(default).unwrap_or(subject).clone())
    };
    if value::is_list(subject) && !is_empty(subject) {
        value::members(subject)?.iter().map(one).collect()
    } else {
        one(subject)
    }
}

fn truncate(_: &mut State, arguments: &[Value]) -> RenderResult {
    let length = value::size(&arguments[1], "length", 255)?;
    let end = if arguments[3].is_undefined() { "…".into() } else { text(&arguments[3])? };
    let mut source = text(&arguments[0])?;
    if source.chars().count() <= length {
        return Ok(arguments[0].clone());
    }
    if arguments[0].is_safe() {
        // Cutting markup could split a tag or an entity.
        source = markup::strip_tags(&source).into();
        if source.chars().count() <= length {
            return Ok(source.into());
        }
    }
    let room = length.saturating_sub(end.chars().count());
    let cut = source.char_indices().nth(room).map_or(source.len(), |(at, _)| at);
    let (mut kept, rest) = source.split_at(cut);
    if !arguments[2].is_true() && !rest.starts_with(char::is_whitespace) {
        kept = kept.rsplit_once(char::is_whitespace).map_or(kept, |(words, _)| words);
    }
    Ok(kept.trim_end().chars().chain(end.chars()).take(length).collect::<String>().into())
}

fn indent(state: &mut State, arguments: &[Value]) -> RenderResult {
    let width = value::size(&arguments[1], "width", 4)?;
    let source = string(&arguments[0])?;
    check_length(width.saturating_mul(text(&source)?.lines().count() + 1))?;
    let arguments = [Value::UNDEFINED, width.into(), arguments[2].clone(), arguments[3].clone()];
    builtin(state, &Value::from_function(filters::indent), source, &arguments)
}

const PLAIN_LETTERS: &[(&str, &str)] = &[
    ("àáâãäåāăą", "a"),
    ("æ", "ae"),
    ("çćĉċč", "c"),
    ("ďđð", "d"),
    ("èéêëēĕėęě", "e"),
    ("ĝğġģ", "g"),
    ("ĥħ", "h"),
    ("ìíîïĩīĭįı", "i"),
    ("ĵ", "j"),
    ("ķ", "k"),
    ("ĺļľŀł", "l"),
    ("ñńņň", "n"),
    ("òóôõöøōŏő", "o"),
    ("œ", "oe"),
    ("ŕŗř", "r"),
    ("śŝşšș", "s"),
    ("ß", "ss"),
    ("ţťŧț", "t"),
    ("þ", "th"),
    ("ùúûüũūŭůűų", "u"),
    ("ŵ", "w"),
    ("ýÿŷ", "y"),
    ("źżž", "z"),
];

fn slug(text: &str) -> String {
    let mut plain = String::new();
    for c in text.to_lowercase().chars() {
        let known = || PLAIN_LETTERS.iter().find(|(accented, _)| accented.contains(c));
        match (!c.is_ascii()).then(known).flatten() {
            Some((_, letters)) => plain.push_str(letters),
            None if matches!(c, '\'' | '’' | '\u{300}'..='\u{36f}') => {}
            None => plain.push(c),
        }
    }
    let words = plain.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-")
}

/// `%s`, `%d` and `%f` with a width and a precision. minijinja's own would round in floating point.
fn printf(state: &mut State, arguments: &[Value]) -> RenderResult {
    let (pattern, values) = split(arguments)?;
    let misuse = || refuse("format needs one argument for each %s, %d or %f, and knows no others.");
    value::combine(state, arguments, |print| {
        let pattern = print(pattern)?;
        let (mut rest, mut result) = (&*pattern, String::new());
        let mut values = values.iter().zip(1..);
        while let Some((before, after)) = rest.split_once('%') {
            result.push_str(before);
            let end =
                after.find(|c: char| !matches!(c, '0'..='9' | '.' | '-')).ok_or_else(misuse)?;
            let (options, kind) = (&after[..end], after.as_bytes()[end]);
            rest = after.get(end + 1..).ok_or_else(misuse)?;
            if kind == b'%' {
                result.push('%');
                continue;
            }
            let (width, precision) = options.split_once('.').unwrap_or((options, ""));
            let (given, at) = values.next().ok_or_else(misuse)?;
            let fixed = |number, decimals: &str| {
                format::number(number, &format!("F{decimals}"), &Culture::invariant())
            };
            let piece = match (kind, precision) {
                (b's', "") => print(given)?.into_owned(),
                (b'd' | b'i', "") => fixed(value::number(given, at)?.trunc(), "0")?,
                (b'f', "") => fixed(value::number(given, at)?, "6")?,
                (b'f', _) => fixed(value::number(given, at)?, precision)?,
                _ => return Err(misuse()),
            };
            pad(&mut result, &piece, width)?;
        }
        Ok(result + rest)
    })
}

/// `width` is printf's: a leading `-` aligns left, and a leading `0` fills with zeros.
fn pad(out: &mut String, piece: &str, width: &str) -> RenderResult<()> {
    let digits = width.trim_start_matches('-');
    let size = if digits.is_empty() { 0 } else { digits.parse().unwrap_or(usize::MAX) };
    check_length(out.len().saturating_add(size.max(piece.len())))?;
    let (before, filler, after) = match (width.chars().next(), piece.strip_prefix('-')) {
        (Some('-'), _) => (piece, ' ', ""),
        (Some('0'), Some(digits)) => ("-", '0', digits),
        (Some('0'), None) => ("", '0', piece),
        _ => ("", ' ', piece),
    };
    let fill = iter::repeat_n(filler, size.saturating_sub(piece.chars().count()));
    out.extend(before.chars().chain(fill).chain(after.chars()));
    Ok(())
}
