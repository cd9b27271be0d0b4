//! How a template's values are read: as text, as a number, as a truth and as a list.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use minijinja::value::{DynObject, Object, ObjectRepr, ValueKind};
use minijinja::{AutoEscape, State, Value};
use rust_decimal::{Decimal, RoundingStrategy};

use crate::limits;
use crate::problem::{RenderResult, bad_value, refuse};
use crate::scalar::{self, Reason};

/// A calculation keeps more decimals than this, so that `10 / 3 * 3` comes out as 10.
pub(crate) const DECIMALS: u32 = 16;

/// A number with decimals. A whole number is minijinja's own, so that it can index a list.
#[derive(Debug)]
struct Exact(Decimal);

impl Object for Exact {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn is_true(self: &Arc<Self>) -> bool {
        !settle(self.0).is_zero()
    }

    fn custom_cmp(self: &Arc<Self>, other: &DynObject) -> Option<Ordering> {
        Some(settle(self.0).cmp(&settle(other.downcast_ref::<Self>()?.0)))
    }

    fn render(self: &Arc<Self>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", settle(self.0).normalize())
    }
}

fn settle(number: Decimal) -> Decimal {
    number.round_dp_with_strategy(DECIMALS, RoundingStrategy::MidpointAwayFromZero)
}

pub(crate) fn from_number(number: Decimal) -> Value {
    let settled = settle(number);
    match settled.is_integer().then(|| i64::try_from(settled)) {
        Some(Ok(whole)) => Value::from(whole),
        _ => Value::from_object(Exact(number.normalize())),
    }
}

/// Whether the value is a literal number or a calculated one, rather than text that reads as one.
pub(crate) fn is_number(value: &Value) -> bool {
    value.is_number() || value.downcast_object_ref::<Exact>().is_some()
}

pub(crate) fn is_list(value: &Value) -> bool {
    matches!(value.kind(), ValueKind::Seq | ValueKind::Iterable)
}

pub(crate) fn is_empty(value: &Value) -> bool {
    match value.kind() {
        ValueKind::Undefined | ValueKind::None => true,
        ValueKind::String | ValueKind::Seq | ValueKind::Iterable => !value.is_true(),
        _ => false,
    }
}

/// The members of a list. An empty value has none, and any other value is its own only member.
pub(crate) fn members(value: &Value) -> RenderResult<Vec<Value>> {
    if is_list(value) {
        value.try_iter()?.checked().collect()
    } else {
        Ok(if is_empty(value) { Vec::new() } else { vec![value.clone()] })
    }
}

/// The only member of a list, so that a multi-value field with one value acts like any other.
pub(crate) fn lone(value: &Value) -> Cow<'_, Value> {
    let only = is_list(value) && value.len() == Some(1);
    let member = only.then(|| value.try_iter().ok()?.next()).flatten();
    member.map_or(Cow::Borrowed(value), Cow::Owned)
}

/// The number with every decimal that is known, for calculating on.
fn read_unsettled(value: &Value) -> Result<Decimal, Reason> {
    let value = lone(value);
    match (value.downcast_object_ref::<Exact>(), value.as_str()) {
        (Some(exact), _) => Ok(exact.0),
        (_, Some(text)) => scalar::decimal(text),
        _ if value.is_number() => match value.as_i64().filter(|_| value.is_integer()) {
            Some(whole) => Ok(whole.into()),
            None => scalar::decimal(&value.to_string()),
        },
        _ => Err(Reason::from("is not a number")),
    }
}

pub(crate) fn as_number(value: &Value) -> Option<Decimal> {
    read_unsettled(value).ok().map(settle)
}

/// An operand of arithmetic. `operand` is its position, by which an error names it.
pub(crate) fn unsettled(value: &Value, operand: usize) -> RenderResult<Decimal> {
    if is_empty(value) {
        let complaint = "is empty, but a number is needed. Fill it in, or add | default(0)";
        return Err(bad_value(operand, complaint));
    }
    read_unsettled(value).map_err(|why| invalid(value, operand, &why))
}

pub(crate) fn number(value: &Value, operand: usize) -> RenderResult<Decimal> {
    unsettled(value, operand).map(settle)
}

pub(crate) fn invalid(value: &Value, operand: usize, why: &str) -> minijinja::Error {
    match text(value) {
        Ok(shown) => {
            bad_value(operand, format!("is \"{}\", which {why}", scalar::shorten(&shown, 60)))
        }
        Err(error) => error,
    }
}

/// An argument that counts something, or `default` if it is left out.
pub(crate) fn whole(argument: &Value, name: &str, default: i32) -> RenderResult<i32> {
    if is_empty(argument) {
        return Ok(default);
    }
    let number = as_number(argument).filter(Decimal::is_integer);
    number.and_then(|number| i32::try_from(number).ok()).ok_or_else(|| {
        refuse(format!("The {name} must be a whole number, of nine digits at most."))
    })
}

/// [`whole`] for an argument that cannot be negative.
pub(crate) fn size(argument: &Value, name: &str, default: i32) -> RenderResult<usize> {
    usize::try_from(whole(argument, name, default)?)
        .map_err(|_| refuse(format!("The {name} cannot be negative.")))
}

/// The truth that a value spells, as in `False`, `no` or `1`. An empty value is false.
pub(crate) fn truth(value: &Value) -> Result<bool, Reason> {
    let value = lone(value);
    match value.as_str() {
        Some(text) if !text.is_empty() => scalar::boolean(text),
        _ => Ok(value.is_true()),
    }
}

/// The value as it is printed, before any escaping.
pub(crate) fn text(value: &Value) -> RenderResult<Cow<'_, str>> {
    Ok(match value.kind() {
        ValueKind::String => value.as_str().unwrap_or_default().into(),
        ValueKind::Undefined | ValueKind::None => "".into(),
        ValueKind::Bool => if value.is_true() { "true" } else { "false" }.into(),
        ValueKind::Seq | ValueKind::Iterable => join(value, ", ", text)?.into(),
        _ if is_number(value) => value.to_string().into(),
        _ => {
            return Err(refuse(
                "Only a text, a number or a list of them can be printed. Name a field of this \
                 value, as in parent.Title.",
            ));
        }
    })
}

/// The value as HTML: escaped, unless it is marked safe.
pub(crate) fn html(value: &Value) -> RenderResult<Cow<'_, str>> {
    if is_list(value) {
        return Ok(join(value, ", ", html)?.into());
    }
    let text = text(value)?;
    if value.is_safe() || !text.contains(['&', '<', '>', '"', '\'']) {
        return Ok(text);
    }
    limits::check_length(text.len())?;
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    Ok(text.replace('"', "&quot;").replace('\'', "&#39;").into())
}

/// [`text`] or [`html`].
pub(crate) type Printer = fn(&Value) -> RenderResult<Cow<'_, str>>;

fn escapes(state: &State) -> bool {
    !matches!(state.auto_escape(), AutoEscape::None)
}

pub(crate) fn printed<'a>(state: &State, value: &'a Value) -> RenderResult<Cow<'a, str>> {
    if value.as_object().is_some() {
        state.consume_fuel(value.len().unwrap_or(0) as u64)?;
    }
    if escapes(state) { html(value) } else { text(value) }
}

/// Makes one text of several `parts`. If some are markup, the rest are escaped to match.
pub(crate) fn combine(
    state: &State,
    parts: &[Value],
    build: impl FnOnce(Printer) -> RenderResult<String>,
) -> RenderResult {
    fn has_markup(value: &Value) -> bool {
        value.is_safe()
            || is_list(value) && value.try_iter().is_ok_and(|mut all| all.any(|m| has_markup(&m)))
    }
    if escapes(state) && parts.iter().any(has_markup) {
        build(html).map(Value::from_safe_string)
    } else {
        build(text).map(Value::from)
    }
}

/// The members that are not empty, with `separator` between them.
pub(crate) fn join(list: &Value, separator: &str, print: Printer) -> RenderResult<String> {
    let mut joined = String::new();
    for member in members(list)?.iter().filter(|member| !is_empty(member)) {
        if !joined.is_empty() {
            joined.push_str(separator);
        }
        joined.push_str(&print(member)?);
        limits::check_length(joined.len())?;
    }
    Ok(joined)
}
