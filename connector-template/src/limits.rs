//! Bounds on the time, memory and stack that a template can take.

use std::collections::BTreeMap;
use std::{panic, thread};

use minijinja::machinery::{Token, tokenize};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::ValueKind;
use minijinja::{State, Value};

use crate::problem::{RenderResult, refuse};
use crate::source::{Form, TemplateSource};
use crate::{Error, Result};

/// One unit pays for an instruction, or for 64 bytes that are made or read.
pub(crate) const FUEL: u64 = 1_000_000;
/// The deepest recursion, in minijinja's measure, where a macro call counts 6 and an include 10.
pub(crate) const RECURSION: usize = 250;
pub(crate) const INCLUDE_DEPTH: usize = 16;
pub(crate) const SOURCE_BYTES: usize = 256 * 1024;
/// The largest size of the output, and of any text or list that is made on the way to it.
const VALUE_BYTES: usize = 1024 * 1024;
/// What a member of a list counts as, besides its text.
const MEMBER_BYTES: usize = 8;
pub(crate) const VALUE_DEPTH: usize = 16;
/// The parser counts lines in 16 bits.
const SOURCE_LINES: usize = 65_000;
/// The most operators in a tag, and `elif`s in a file. The parser recurses on both without a limit.
const CHAIN: usize = 500;
const COMPILER_STACK: usize = 128 * 1024 * 1024;

pub(crate) fn too_many_includes() -> String {
    format!("Files include each other more than {INCLUDE_DEPTH} deep.")
}

/// Runs `compile` with room for the deepest syntax tree that [`check_source`] lets through.
pub(crate) fn with_deep_stack<T: Send>(compile: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(COMPILER_STACK).spawn_scoped(scope, compile);
        let thread = thread.map_err(Error::Thread)?;
        thread.join().unwrap_or_else(|fault| panic::resume_unwind(fault))
    })
}

/// Refuses a template that is too large or too deep to be parsed safely.
pub(crate) fn check_source(source: &TemplateSource) -> Result<()> {
    if source.text.len() > SOURCE_BYTES || source.text.lines().count() > SOURCE_LINES {
        let size = SOURCE_BYTES / 1024;
        let message = format!("The template is over {size} KiB or {SOURCE_LINES} lines. Split it.");
        return Err(source.error(1, message));
    }
    let (mut operators, mut branches) = (0, 0);
    let tokens = tokenize(&source.text, source.form == Form::Condition, SyntaxConfig::default());
    // The parser reports a token that cannot be read.
    for (token, span) in tokens.map_while(std::result::Result::ok) {
        match token {
            Token::VariableStart | Token::BlockStart => operators = 0,
            Token::Ident("elif") => branches += 1,
            Token::Ident("not" | "and" | "or" | "if" | "is" | "in") => operators += 1,
            Token::Ident(_) | Token::Str(_) | Token::String(_) | Token::TemplateData(_) => {}
            Token::Int(_) | Token::Float(_) | Token::Comma | Token::Colon => {}
            _ => operators += 1,
        }
        if operators > CHAIN || branches > CHAIN {
            let what = if branches > CHAIN { "elifs in one file" } else { "operators in one tag" };
            let message = format!("There are more than {CHAIN} {what}. Split it.");
            return Err(source.error(span.start_line, message));
        }
    }
    Ok(())
}

pub(crate) fn check_length(bytes: usize) -> RenderResult<()> {
    if bytes > VALUE_BYTES {
        return Err(refuse("The template makes a text or a list of more than 1 MiB."));
    }
    Ok(())
}

/// Refuses a value that is too large or too deep, and charges fuel for measuring it.
///
/// Lists share their members, so without this a short loop could build one that takes for ever to
/// print, or overflows the stack when it is dropped.
pub(crate) fn check_value(state: &State, value: &Value) -> RenderResult<()> {
    check_from(state, value, 0)
}

/// [`check_value`] for a value that is about to be put inside another.
pub(crate) fn check_member(state: &State, value: &Value) -> RenderResult<()> {
    check_from(state, value, 1)
}

fn check_from(state: &State, value: &Value, depth: usize) -> RenderResult<()> {
    let mut bytes = 0;
    measure(value, depth, &mut bytes)?;
    state.consume_fuel(bytes as u64 / 64)
}

fn measure(value: &Value, depth: usize, bytes: &mut usize) -> RenderResult<()> {
    *bytes += value.as_str().map_or(0, str::len) + if depth > 0 { MEMBER_BYTES } else { 0 };
    check_length(*bytes)?;
    let Some(object) = value.as_object() else { return Ok(()) };
    if depth > VALUE_DEPTH {
        return Err(refuse(format!("The template nests lists more than {VALUE_DEPTH} deep.")));
    }
    let mut inner = |member: &Value| measure(member, depth + 1, bytes);
    if let Some(map) = value.downcast_object_ref::<BTreeMap<Value, Value>>() {
        return map.iter().try_for_each(|(key, member)| inner(key).and_then(|()| inner(member)));
    }
    match value.kind() {
        ValueKind::Seq | ValueKind::Iterable => value.try_iter()?.try_for_each(|m| inner(&m)),
        ValueKind::Map if depth > 0 && can_change(object.type_name()) => {
            Err(refuse("A namespace, a loop or a macro cannot be kept inside another value."))
        }
        _ => Ok(()),
    }
}

/// Whether a value of this type can change after it is measured, and so come to hold itself.
fn can_change(type_name: &str) -> bool {
    type_name.starts_with("minijinja::vm::") || type_name.ends_with("::Namespace")
}
