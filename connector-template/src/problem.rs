//! What goes wrong while rendering, and how it is put into words.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::error::Error as _;

use minijinja::{Error, ErrorKind};

use crate::scalar::suggestion;

/// The result of a filter, a test or a part of one, with the engine's own error.
pub(crate) type RenderResult<T = minijinja::Value> = Result<T, Error>;

/// A value that a filter cannot use. Only the syntax tree knows what the value is called.
#[derive(Debug, thiserror::Error)]
#[error("{complaint}")]
struct BadValue {
    /// 0 for the filtered value, and 1 and up for the arguments.
    operand: usize,
    /// Continues a sentence that begins with the value's name.
    complaint: String,
}

/// A render error. `message` must consist of whole sentences.
pub(crate) fn refuse(message: impl Into<Cow<'static, str>>) -> Error {
    Error::new(ErrorKind::InvalidOperation, message)
}

pub(crate) fn bad_value(operand: usize, complaint: impl Into<String>) -> Error {
    Error::from(ErrorKind::InvalidOperation)
        .with_source(BadValue { operand, complaint: complaint.into() })
}

fn bad_value_in(error: &Error) -> Option<&BadValue> {
    error.source()?.downcast_ref()
}

/// Whether the fault is in the filtered value, rather than in the arguments.
pub(crate) fn blames_the_value(error: &Error) -> bool {
    bad_value_in(error).is_some_and(|bad| bad.operand == 0)
}

/// The error behind those that includes and blocks wrap round it.
pub(crate) fn innermost(mut error: &Error) -> &Error {
    while let Some(inner) = error.source().and_then(|source| source.downcast_ref::<Error>()) {
        if inner.line().is_none() {
            break;
        }
        error = inner;
    }
    error
}

/// The error in whole sentences. `operands` names the failed filter's value and arguments.
pub(crate) fn describe(error: &Error, operands: &[Option<String>]) -> String {
    if let Some(bad) = bad_value_in(error) {
        let name = operands.get(bad.operand).and_then(Option::as_deref);
        return format!("{} {}.", name.unwrap_or("A value"), bad.complaint);
    }
    match (error.kind(), error.detail()) {
        (ErrorKind::OutOfFuel, _) => {
            "The template does too much work for one item. Shorten its loops.".to_owned()
        }
        (_, Some(detail)) if detail.ends_with('.') => detail.to_owned(),
        (_, Some(detail)) => format!("The template failed: {detail}."),
        (kind, None) => format!("The template failed: {kind}."),
    }
}

/// Says that there is no `what` called `name`, and which of `known` is nearest.
pub(crate) fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> String {
    // The engine lists its names in no fixed order, and a tie must not depend on that.
    let known = BTreeSet::from_iter(known).into_iter().rev();
    format!("The {what} {name} is not known.{}", suggestion(name, known))
}
