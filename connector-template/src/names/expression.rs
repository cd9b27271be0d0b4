//! Follows parts of the context through attributes, filters and calls.

use minijinja::machinery::ast::{self, CallArg, Expr, UnaryOpKind};

use super::{At, Definition, Meaning, Walk};
use crate::Result;
use crate::rewrite::literal_text;
use crate::{NameUse, library, problem};

/// The longest path that is followed, since a recursive macro could lengthen one for ever.
const LONGEST_PATH: usize = 8;

/// The filters whose result is their value, or members of it.
const SELECTING: &[&str] = &[
    "d",
    "default",
    "first",
    "last",
    "list",
    "max",
    "min",
    "reject",
    "rejectattr",
    "reverse",
    "select",
    "selectattr",
    "sort",
    "unique",
    "batch",
    "slice",
];

impl<'a> Walk<'a> {
    pub(super) fn expressions(
        &mut self,
        at: At<'a>,
        all: impl IntoIterator<Item = &'a Expr<'a>>,
    ) -> Result<()> {
        all.into_iter().try_for_each(|expression| self.expression(at, expression).map(drop))
    }

    pub(super) fn expression(&mut self, at: At<'a>, tree: &'a Expr<'a>) -> Result<Meaning<'a>> {
        self.step(at)?;
        let line = tree.span().end_line;
        match tree {
            Expr::Var(variable) => {
                return match self.defined(at, variable.id) {
                    Some(meaning) => Ok(meaning),
                    None => self.attribute(at, Meaning::Context(Vec::new()), variable.id, line),
                };
            }
            Expr::GetAttr(field) => {
                let owner = self.expression(at, &field.expr)?;
                return self.attribute(at, owner, field.name, line);
            }
            Expr::GetItem(item) => {
                let owner = self.expression(at, &item.expr)?;
                self.expression(at, &item.subscript_expr)?;
                match literal_text(&item.subscript_expr) {
                    Some(name) => return self.attribute(at, owner, name, line),
                    None if is_position(&item.subscript_expr) => return Ok(owner),
                    None => {}
                }
            }
            Expr::Slice(slice) => {
                let list = self.expression(at, &slice.expr)?;
                self.expressions(
                    at,
                    [&slice.start, &slice.stop, &slice.step].into_iter().flatten(),
                )?;
                return Ok(list);
            }
            Expr::Filter(filter) => return self.filter(at, filter, line),
            Expr::Const(_) => {}
            Expr::UnaryOp(unary) => self.expressions(at, [&unary.expr])?,
            Expr::BinOp(binary) => self.expressions(at, [&binary.left, &binary.right])?,
            Expr::Compare(chain) => {
                let rest = chain.ops.iter().map(|link| &link.expr);
                self.expressions(at, [&chain.expr].into_iter().chain(rest))?;
            }
            Expr::IfExpr(choice) => {
                self.expressions(at, [&choice.true_expr, &choice.test_expr])?;
                self.expressions(at, &choice.false_expr)?;
            }
            Expr::Test(test) => {
                self.expressions(at, [&test.expr].into_iter().chain(test.args.iter().map(value)))?;
            }
            Expr::Call(call) => self.call(at, call)?,
            Expr::List(list) => self.expressions(at, &list.items)?,
            Expr::Tuple(tuple) => self.expressions(at, &tuple.items)?,
            Expr::Map(map) => self.expressions(at, map.keys.iter().chain(&map.values))?,
        }
        Ok(Meaning::Computed)
    }

    fn defined(&self, at: At<'a>, name: &str) -> Option<Meaning<'a>> {
        let own = self.visible(at).find_map(|scope| scope.names.get(name)).cloned();
        own.or_else(|| (name == "self" || library::is_global(name)).then_some(Meaning::Computed))
    }

    fn attribute(
        &mut self,
        at: At<'a>,
        owner: Meaning<'a>,
        name: &str,
        line: u16,
    ) -> Result<Meaning<'a>> {
        match owner {
            Meaning::Context(mut path) if path.len() < LONGEST_PATH => {
                path.push(name.to_owned());
                if self.seen.insert(path.clone()) {
                    let place = at.source.place.down(line.into());
                    self.uses.push(NameUse { path: path.clone(), place });
                }
                Ok(Meaning::Context(path))
            }
            Meaning::Module(module) => self.export(at, module, name, line),
            _ => Ok(Meaning::Computed),
        }
    }

    fn filter(
        &mut self,
        at: At<'a>,
        filter: &'a ast::Filter<'a>,
        line: u16,
    ) -> Result<Meaning<'a>> {
        let list = filter.expr.as_ref().map(|list| self.expression(at, list)).transpose()?;
        let list = list.unwrap_or_default();
        self.expressions(at, filter.args.iter().map(value))?;
        let position = library::position_of_attribute(filter.name);
        let attributes = filter.args.iter().enumerate().find_map(|(index, given)| match given {
            CallArg::Kwarg("attribute", name) => literal_text(name),
            CallArg::Pos(name) if Some(index) == position => literal_text(name),
            _ => None,
        });
        let mut picked = Meaning::Computed;
        for dotted in attributes.into_iter().flat_map(|names| names.split(',')) {
            picked = list.clone();
            for name in dotted.trim().split('.').filter(|name| name.parse::<usize>().is_err()) {
                picked = self.attribute(at, picked, name, line)?;
            }
        }
        Ok(match filter.name {
            "map" | "attr" => picked,
            name if SELECTING.contains(&name) => list,
            _ => Meaning::Computed,
        })
    }

    pub(super) fn call(&mut self, at: At<'a>, call: &'a ast::Call<'a>) -> Result<()> {
        let line = call.expr.span().end_line;
        let callee = match &call.expr {
            Expr::Var(function) => match self.defined(at, function.id) {
                None | Some(Meaning::Context(_)) => {
                    return Err(at.source.error(line, self.unknown_function(at, function.id)));
                }
                Some(meaning) => meaning,
            },
            Expr::GetAttr(method) => match (self.expression(at, &method.expr)?, &method.expr) {
                (Meaning::Module(module), _) => self.export(at, module, method.name, line)?,
                (_, Expr::Var(owner)) if matches!(owner.id, "loop" | "self") => Meaning::Computed,
                _ => {
                    let name = method.name;
                    let message = format!(
                        "Values have no methods such as .{name}(). Use a filter or a test, as in \
                         Title | upper or Title is startingwith(\"A\")."
                    );
                    return Err(at.source.error(line, message));
                }
            },
            other => self.expression(at, other)?,
        };
        match callee {
            Meaning::Macro(definition) => self.call_macro(at, definition, &call.args, line),
            _ => self.expressions(at, call.args.iter().map(value)),
        }
    }

    fn call_macro(
        &mut self,
        at: At<'a>,
        definition: Definition<'a>,
        arguments: &'a [CallArg<'a>],
        line: u16,
    ) -> Result<()> {
        let parameters = &definition.tree.args;
        let mut paths = vec![None; parameters.len()];
        for (index, argument) in arguments.iter().enumerate() {
            let meaning = self.expression(at, value(argument))?;
            let position = match argument {
                CallArg::Pos(_) => Some(index),
                CallArg::Kwarg(name, _) => {
                    parameters.iter().position(|p| matches!(p, Expr::Var(p) if p.id == *name))
                }
                CallArg::PosSplat(_) | CallArg::KwargSplat(_) => continue,
            };
            let Some(slot) = position.and_then(|position| paths.get_mut(position)) else {
                let (name, nth) = (definition.tree.name, index + 1);
                let message = format!("The macro {name} has no parameter for argument {nth}.");
                return Err(at.source.error(line, message));
            };
            if let Meaning::Context(path) = meaning {
                *slot = Some(path);
            }
        }
        self.queue(definition, paths);
        Ok(())
    }

    fn unknown_function(&self, at: At<'a>, name: &str) -> String {
        if library::filters().any(|filter| filter.name == name) {
            return format!("{name} is a filter, not a function. Write value | {name}.");
        }
        let own = self.visible(at).flat_map(|scope| &scope.names);
        let macros = own.filter(|(_, meaning)| matches!(meaning, Meaning::Macro(_)));
        let globals = library::GLOBALS.iter().map(|global| global.name);
        problem::unknown("function", name, macros.map(|(name, _)| *name).chain(globals))
    }
}

fn value<'a>(argument: &'a CallArg<'a>) -> &'a Expr<'a> {
    let (CallArg::Pos(value)
    | CallArg::Kwarg(_, value)
    | CallArg::PosSplat(value)
    | CallArg::KwargSplat(value)) = argument;
    value
}

/// Whether a subscript is surely a position in a list, and not the name of a field.
fn is_position(subscript: &Expr<'_>) -> bool {
    match subscript {
        Expr::Const(constant) => constant.value.is_integer(),
        Expr::UnaryOp(unary) => matches!(unary.op, UnaryOpKind::Neg),
        Expr::GetAttr(field) => matches!(&field.expr, Expr::Var(owner) if owner.id == "loop"),
        _ => false,
    }
}
