//! Sets minijinja up with our library and limits, and with nothing of its own.

use std::sync::Arc;

use minijinja::syntax::SyntaxConfig;
use minijinja::value::{Object, Rest, ValueOrKwargs};
use minijinja::{AutoEscape, Environment, State, UndefinedBehavior, Value};

use crate::library::{self, Function};
use crate::{limits, value};

/// The context key of the culture. It has a space, so that no template can name it.
const CULTURE: &str = "the culture";

pub(crate) fn new(html: bool) -> Environment<'static> {
    let mut engine = Environment::empty();
    engine.set_debug(false);
    engine.set_fuel(Some(limits::FUEL));
    engine.set_recursion_limit(limits::RECURSION);
    engine.set_undefined_behavior(UndefinedBehavior::Chainable);
    engine
        .set_auto_escape_callback(move |_| if html { AutoEscape::Html } else { AutoEscape::None });
    engine
        .set_formatter(|out, state, printed| Ok(out.write_str(&value::printed(state, printed)?)?));
    // Rewriting has dropped the author's final newline, so the engine must not drop another.
    if let Ok(syntax) = SyntaxConfig::builder().keep_trailing_newline(true).build() {
        engine.set_syntax(syntax);
    }
    let callable = |function: &'static Function| {
        move |state: &mut State, arguments: Rest<ValueOrKwargs>| {
            function.call(state, arguments.into_values())
        }
    };
    for filter in library::filters().chain(library::OPERATORS) {
        engine.add_filter(filter.name, callable(filter));
    }
    engine.add_filter("_collection", library::collection);
    for test in library::TESTS {
        engine.add_test(test.name, callable(test));
    }
    for global in library::GLOBALS {
        engine.add_function(global.name, callable(global));
    }
    engine
}

/// The context of one render.
pub(crate) fn root(context: Value, culture: Option<&str>) -> Value {
    Value::from_object(Root { context, culture: culture.map(Value::from) })
}

/// The culture that is being rendered.
pub(crate) fn culture(state: &State) -> Option<Value> {
    state.lookup(CULTURE)
}

#[derive(Debug)]
struct Root {
    context: Value,
    culture: Option<Value>,
}

impl Object for Root {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.get_value_by_str(key.as_str()?)
    }

    fn get_value_by_str(self: &Arc<Self>, name: &str) -> Option<Value> {
        match name {
            CULTURE => self.culture.clone(),
            // A field called Range must not hide the function where names ignore case.
            _ if library::is_global(name) => None,
            _ => self.context.get_attr(name).ok(),
        }
    }
}
