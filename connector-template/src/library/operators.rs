//! What the operators mean. Only a rewritten template calls these.

use std::cmp::Ordering;

use minijinja::value::ValueKind;
use minijinja::{State, Value};
use rust_decimal::Decimal;

use super::{Function, split};
use crate::limits;
use crate::problem::{RenderResult, bad_value, refuse};
use crate::value::{self, as_number, is_empty, is_list, is_number};

pub(crate) const OPERATORS: &[Function] = &[
    Function::new("_calculate", &["operator", "operand"], calculate),
    Function::new("_concatenate", &["operator", "operand"], |state, a| {
        value::combine(state, a, |print| Ok(print(&a[0])?.into_owned() + &print(&a[2])?))
    }),
    Function::new("_negate", &[], |_, a| Ok(value::from_number(-value::unsettled(&a[0], 0)?))),
    Function::variadic("_compare", compare_chain),
    // A slice is a view of its list, and views of views would nest without a limit.
    Function::new("_copy", &[], |_, a| {
        if is_list(&a[0]) { value::members(&a[0]).map(Value::from) } else { Ok(a[0].clone()) }
    }),
    Function::new("_member", &[], |state, a| {
        limits::check_member(state, &a[0]).map(|()| a[0].clone())
    }),
];

/// What a loop or a subscript looks into: a lone text is a list of one, and not of letters.
///
/// This is not a [`Function`], since that would measure a long list again for every subscript.
pub(crate) fn collection(value: &Value) -> RenderResult {
    match value.kind() {
        ValueKind::Map | ValueKind::Seq | ValueKind::Iterable => Ok(value.clone()),
        _ => value::members(value).map(Value::from),
    }
}

pub(super) fn too_large() -> minijinja::Error {
    refuse("The result of a calculation has more than 28 digits.")
}

fn calculate(_: &mut State, arguments: &[Value]) -> RenderResult {
    let (left, right) = (&arguments[0], &arguments[2]);
    let operator = arguments[1].as_str().unwrap_or_default();
    if operator == "+" && (is_list(left) || is_list(right)) && !is_number(left) && !is_number(right)
    {
        return Ok([value::members(left)?, value::members(right)?].concat().into());
    }
    let (a, b) = (value::unsettled(left, 0)?, value::unsettled(right, 2)?);
    if b.is_zero() && matches!(operator, "/" | "//" | "%") {
        return Err(bad_value(2, "is 0, and nothing can be divided by that"));
    }
    let floor = || Some(as_number(&value::from_number(a.checked_div(b)?))?.floor());
    let result = match operator {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "/" => a.checked_div(b),
        "//" => floor(),
        "%" => floor().and_then(|times| a.checked_sub(times.checked_mul(b)?)),
        _ => power(a, value::whole(right, "exponent", 1)?),
    };
    result.map(value::from_number).ok_or_else(too_large)
}

pub(super) fn power(base: Decimal, exponent: i32) -> Option<Decimal> {
    let (mut result, mut square, mut rest) = (Decimal::ONE, base, exponent.unsigned_abs());
    while rest > 0 {
        if rest % 2 == 1 {
            result = result.checked_mul(square)?;
        }
        rest /= 2;
        if rest > 0 {
            square = square.checked_mul(square)?;
        }
    }
    if exponent < 0 { Decimal::ONE.checked_div(result) } else { Some(result) }
}

/// Takes `a, "<", b, "<=", c` and so on.
fn compare_chain(state: &mut State, arguments: &[Value]) -> RenderResult {
    let (mut left, links) = split(arguments)?;
    for (index, [operator, right]) in links.as_chunks().0.iter().enumerate() {
        let operator = operator.as_str().unwrap_or_default();
        if !compare(state, operator, [(left, 2 * index), (right, 2 * index + 2)])? {
            return Ok(false.into());
        }
        left = right;
    }
    Ok(true.into())
}

/// Each operand comes with its position, by which an error names it.
pub(super) fn compare(
    state: &State,
    operator: &str,
    operands: [(&Value, usize); 2],
) -> RenderResult<bool> {
    let [(left, _), (right, _)] = operands;
    Ok(match operator {
        "==" => equal(left, right),
        "!=" => !equal(left, right),
        "in" => contains(state, right, left)?,
        "not in" => !contains(state, right, left)?,
        _ if is_empty(left) || is_empty(right) => false,
        "<" => order(operands)?.is_lt(),
        "<=" => order(operands)?.is_le(),
        ">" => order(operands)?.is_gt(),
        _ => order(operands)?.is_ge(),
    })
}

/// Two texts are equal only letter for letter, so that the SKU 007 is not the SKU 7.
pub(super) fn equal(left: &Value, right: &Value) -> bool {
    let (left, right) = (&*value::lone(left), &*value::lone(right));
    let either = |is: fn(&Value) -> bool| is(left) || is(right);
    if either(|value| value.kind() == ValueKind::Bool) {
        value::truth(left).is_ok_and(|truth| value::truth(right) == Ok(truth))
    } else if either(is_empty) {
        is_empty(left) && is_empty(right)
    } else if either(is_number) {
        as_number(left).is_some_and(|number| as_number(right) == Some(number))
    } else if let (true, Ok(a), Ok(b)) =
        (is_list(left) && is_list(right), value::members(left), value::members(right))
    {
        a.len() == b.len() && a.iter().zip(&b).all(|(a, b)| equal(a, b))
    } else {
        left == right
    }
}

fn order([(left, left_at), (right, right_at)]: [(&Value, usize); 2]) -> RenderResult<Ordering> {
    if is_number(left) || is_number(right) {
        return Ok(value::number(left, left_at)?.cmp(&value::number(right, right_at)?));
    }
    Ok(match (as_number(left), as_number(right)) {
        (Some(a), Some(b)) => a.cmp(&b),
        _ => value::text(left)?.cmp(&value::text(right)?),
    })
}

fn contains(state: &State, whole: &Value, part: &Value) -> RenderResult<bool> {
    if whole.kind() == ValueKind::Map {
        return Ok(!whole.get_item(&value::lone(part))?.is_undefined());
    }
    if !is_list(whole) {
        return Ok(!is_empty(part) && value::text(whole)?.contains(&*value::text(part)?));
    }
    for member in value::members(whole)? {
        limits::check_member(state, part)?;
        if equal(&member, part) {
            return Ok(true);
        }
    }
    Ok(false)
}
