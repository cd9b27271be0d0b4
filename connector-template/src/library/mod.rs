//! The filters, tests and functions of templates. None reads the clock or uses randomness.

mod globals;
mod lists;
mod markup;
mod numbers;
mod operators;
mod predicates;
mod text;

use minijinja::value::Kwargs;
use minijinja::{Environment, State, Value};

pub(super) use self::globals::GLOBALS;
pub(super) use self::operators::{OPERATORS, collection};
pub(super) use self::predicates::TESTS;
use super::problem::{self, RenderResult, refuse};
use super::{limits, value};

/// Gets the filtered value, and then one value for each parameter: empty if it was left out.
type Run = fn(&mut State, &[Value]) -> RenderResult;

/// A filter, a test or a global function.
pub(super) struct Function {
    pub name: &'static str,
    /// `None` if `run` takes the arguments as they are written.
    parameters: Option<&'static [&'static str]>,
    required: usize,
    /// Whether a list is filtered member by member.
    for_each: bool,
    run: Run,
}

impl Function {
    const fn new(name: &'static str, parameters: &'static [&'static str], run: Run) -> Self {
        Self { name, parameters: Some(parameters), required: 0, for_each: false, run }
    }

    const fn variadic(name: &'static str, run: Run) -> Self {
        Self { name, parameters: None, required: 0, for_each: false, run }
    }

    const fn requiring(self, required: usize) -> Self {
        Self { required, ..self }
    }

    const fn for_each(self) -> Self {
        Self { for_each: true, ..self }
    }

    pub(super) fn call(&self, state: &mut State, arguments: Vec<Value>) -> RenderResult {
        for argument in &arguments {
            limits::check_value(state, argument)?;
        }
        let mut arguments = self.bind(state, arguments)?;
        let result = if self.for_each && value::is_list(&arguments[0]) {
            let mut results = Vec::new();
            for member in value::members(&arguments[0])? {
                arguments[0] = member;
                // The filter reads its arguments again for each member, so they cost fuel again.
                arguments.iter().try_for_each(|given| limits::check_value(state, given))?;
                state.consume_fuel(2)?;
                let result = (self.run)(state, &arguments)?;
                limits::check_value(state, &result)?;
                results.push(result);
            }
            Value::from(results)
        } else {
            (self.run)(state, &arguments)?
        };
        limits::check_value(state, &result).map(|()| result)
    }

    /// Puts named arguments in their positions.
    fn bind(&self, state: &State, mut arguments: Vec<Value>) -> RenderResult<Vec<Value>> {
        let named = arguments.last().and_then(|last| Kwargs::try_from(last.clone()).ok());
        let named = named.filter(|_| arguments.last().is_some_and(Value::is_kwargs));
        for name in named.iter().flat_map(Kwargs::args) {
            limits::check_member(state, &arguments[arguments.len() - 1].get_attr(name)?)?;
        }
        let Some(parameters) = self.parameters else { return Ok(arguments) };
        let misuse = |fault: &str| {
            let takes = if parameters.is_empty() { "none".into() } else { parameters.join(", ") };
            refuse(format!("{} {fault}. Its arguments are: {takes}.", self.name))
        };
        arguments.truncate(arguments.len() - usize::from(named.is_some()));
        let positional = arguments.len().saturating_sub(1);
        if positional > parameters.len() {
            return Err(misuse("is given too many arguments"));
        }
        let is_named = |name: &str| named.as_ref().is_some_and(|named| named.has(name));
        let mut required = parameters[..self.required].iter().skip(positional);
        if let Some(missing) = required.find(|name| !is_named(name)) {
            return Err(misuse(&format!("needs the argument {missing}")));
        }
        arguments.resize(1 + parameters.len(), Value::UNDEFINED);
        if let Some(named) = &named {
            for name in named.args() {
                let position = parameters.iter().position(|parameter| *parameter == name);
                let position = position.filter(|position| *position >= positional);
                let position = position.ok_or_else(|| misuse(&format!("cannot take {name}=")))?;
                arguments[1 + position] = named.peek(name)?;
            }
        }
        Ok(arguments)
    }
}

pub(super) fn filters() -> impl Iterator<Item = &'static Function> {
    [numbers::FILTERS, lists::FILTERS, text::FILTERS, markup::FILTERS].into_iter().flatten()
}

pub(super) fn is_global(name: &str) -> bool {
    GLOBALS.iter().any(|global| global.name == name)
}

/// Which argument of a filter, if any, names an attribute of the members.
pub(super) fn position_of_attribute(filter: &str) -> Option<usize> {
    if matches!(filter, "selectattr" | "rejectattr" | "groupby") {
        return Some(0);
    }
    let parameters = filters().find(|known| known.name == filter)?.parameters?;
    parameters.iter().position(|parameter| *parameter == "attribute")
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Filter,
    Test,
}

/// The arguments in a template's text. A computed one is given as an empty value.
pub(super) struct Written {
    pub values: Vec<Value>,
    pub all_literal: bool,
}

/// Finds what is wrong with a use of a filter or a test, whatever value it will get.
pub(super) fn check(
    engine: &Environment<'_>,
    kind: Kind,
    name: &str,
    arguments: Option<Written>,
) -> Result<(), String> {
    let (what, known): (_, Vec<_>) = match kind {
        Kind::Filter => ("filter", filters().collect()),
        Kind::Test => ("test", TESTS.iter().collect()),
    };
    let Some(function) = known.iter().find(|function| function.name == name) else {
        return Err(problem::unknown(what, name, known.iter().map(|function| function.name)));
    };
    let Some(Written { values, all_literal }) = arguments else { return Ok(()) };
    let delegate = match name {
        "map" => Some((Kind::Filter, 0)),
        "select" | "reject" => Some((Kind::Test, 0)),
        "selectattr" | "rejectattr" => Some((Kind::Test, 1)),
        _ => None,
    };
    if let Some((kind, position)) = delegate
        && let Some(name) = values.get(position).and_then(Value::as_str)
    {
        let values = values[position + 1..].to_vec();
        return check(engine, kind, name, Some(Written { values, all_literal }));
    }
    // Every function checks its arguments first, so a call on an empty value finds their faults.
    let trial = [Value::UNDEFINED].into_iter().chain(values).collect();
    let mut state = engine.empty_state();
    let tried = if all_literal {
        function.call(&mut state, trial).map(drop)
    } else {
        function.bind(&state, trial).map(drop)
    };
    match tried {
        Err(error) if !problem::blames_the_value(&error) => Err(problem::describe(&error, &[])),
        _ => Ok(()),
    }
}

/// The filtered value and the arguments of a variadic function.
fn split(arguments: &[Value]) -> RenderResult<(&Value, &[Value])> {
    arguments.split_first().ok_or_else(|| refuse("The filter needs an argument."))
}

/// Calls one of minijinja's own filters on `value` in place of the first argument.
fn builtin(state: &mut State, filter: &Value, value: Value, arguments: &[Value]) -> RenderResult {
    let rest = split(arguments)?.1.iter().cloned();
    filter.call(state, &[value].into_iter().chain(rest).collect::<Vec<_>>())
}
