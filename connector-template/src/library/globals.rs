//! The functions that a template can call by name.

use minijinja::{State, Value, functions};

use super::Function;
use crate::problem::{RenderResult, refuse};
use crate::value;

pub(crate) const GLOBALS: &[Function] = &[
    Function::variadic("range", range),
    Function::variadic("dict", |state, a| Value::from_function(functions::dict).call(state, a)),
    Function::variadic("namespace", |state, a| {
        Value::from_function(functions::namespace).call(state, a)
    }),
];

fn range(_: &mut State, arguments: &[Value]) -> RenderResult {
    let bound = |(at, bound)| {
        value::number(bound, at)?;
        value::whole(bound, "bound of a range", 0).map(|bound| bound as isize)
    };
    match *arguments.iter().enumerate().map(bound).collect::<RenderResult<Vec<_>>>()? {
        [end] => functions::range(end, None, None),
        [start, end] => functions::range(start, Some(end), None),
        [start, end, step] => functions::range(start, Some(end), Some(step)),
        _ => Err(refuse("range takes an end, or a start, an end and perhaps a step.")),
    }
}
