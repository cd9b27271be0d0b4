//! Prints expressions. Whatever is printed can take a filter without parentheses.

use minijinja::Value;
use minijinja::machinery::ast::{
    self, BinOpKind, CallArg, CompareOpKind, Expr, Spanned, UnaryOpKind,
};
use minijinja::value::Kwargs;

use super::{Writer, literal_text};
use crate::library::{self, Kind};
use crate::{Result, scalar};

impl Writer<'_> {
    pub(super) fn expression(&mut self, expression: &Expr<'_>) -> Result<&mut Self> {
        Ok(match expression {
            Expr::Var(variable) => {
                self.variables.push(variable.id.to_owned());
                self.go_to(variable.span().start_line).put(variable.id)
            }
            Expr::Const(constant) => self.constant(constant)?,
            Expr::UnaryOp(unary) => match unary.op {
                UnaryOpKind::Not => self.put("(not ").expression(&unary.expr)?.put(")"),
                UnaryOpKind::Neg => {
                    self.expression(&unary.expr)?.put("|").name_operands([Some(&unary.expr)]);
                    self.put("_negate")
                }
            },
            Expr::BinOp(binary) => self.binary(binary)?,
            Expr::Compare(chain) => {
                let links: Vec<_> = chain.ops.iter().map(|o| (comparison(o.op), &o.expr)).collect();
                self.operator("_compare", &chain.expr, &links)?
            }
            Expr::IfExpr(choice) => {
                self.put("(").expression(&choice.true_expr)?;
                self.put(" if ").expression(&choice.test_expr)?;
                if let Some(otherwise) = &choice.false_expr {
                    self.put(" else ").expression(otherwise)?;
                }
                self.put(")")
            }
            Expr::Filter(filter) => {
                if let Some(value) = &filter.expr {
                    self.expression(value)?.put("|");
                }
                let line = filter.span().start_line;
                self.apply(Kind::Filter, filter.name, line, filter.expr.as_ref(), &filter.args)?
            }
            Expr::Test(test) => {
                self.expression(&test.expr)?.put(" is ");
                let line = test.span().start_line;
                self.apply(Kind::Test, test.name, line, Some(&test.expr), &test.args)?
            }
            Expr::GetAttr(field) => self.primary(&field.expr)?.put(".").put(field.name),
            Expr::GetItem(item) => {
                self.put("(").expression(&item.expr)?.put("|_collection)");
                self.put("[").expression(&item.subscript_expr)?.put("]")
            }
            Expr::Slice(slice) => {
                self.primary(&slice.expr)?;
                for (mark, bound) in [("[", &slice.start), (":", &slice.stop), (":", &slice.step)] {
                    self.put(mark);
                    if let Some(bound) = bound {
                        self.expression(bound)?;
                    }
                }
                self.put("]|_copy")
            }
            Expr::Call(call) => self.call(call)?,
            Expr::List(list) => self.list(&list.items)?,
            Expr::Tuple(tuple) => self.list(&tuple.items)?,
            Expr::Map(map) => self
                .put("{")
                .separated(map.keys.iter().zip(&map.values), |writer, (key, value)| {
                    writer.expression(key)?.put(": ").expression(value)
                })?
                .put(" }|_member"),
        })
    }

    /// An expression that `.`, `[` or `(` can follow.
    fn primary(&mut self, expression: &Expr<'_>) -> Result<&mut Self> {
        match expression {
            Expr::Var(_) | Expr::GetAttr(_) | Expr::GetItem(_) | Expr::Call(_) => {
                self.expression(expression)
            }
            _ => Ok(self.put("(").expression(expression)?.put(")")),
        }
    }

    fn list(&mut self, items: &[Expr<'_>]) -> Result<&mut Self> {
        Ok(self.put("[").separated(items, Self::expression)?.put("]|_member"))
    }

    fn constant(&mut self, constant: &Spanned<ast::Const>) -> Result<&mut Self> {
        let (value, span) = (&constant.value, constant.span());
        if let Some(text) = value.as_str() {
            return Ok(self.quoted(text));
        }
        if !value.is_number() || value.is_integer() {
            return Ok(self.put(&value.to_string()));
        }
        // The parser has made a float of it, so the digits come from the source.
        let written = self.source.text.get(span.start_offset as usize..span.end_offset as usize);
        let written = written.unwrap_or_default().replace('_', "");
        let number = scalar::decimal(&written).map_err(|_| {
            self.source.error(span.start_line, format!("{written} has more than 28 digits."))
        })?;
        Ok(self.quoted(&number.to_string()).put("|float"))
    }

    fn binary(&mut self, binary: &ast::BinOp<'_>) -> Result<&mut Self> {
        let (filter, symbol) = match binary.op {
            BinOpKind::ScAnd | BinOpKind::ScOr => return Ok(self.put("(").logic(binary)?.put(")")),
            BinOpKind::Concat => ("_concatenate", "~"),
            BinOpKind::Add => ("_calculate", "+"),
            BinOpKind::Sub => ("_calculate", "-"),
            BinOpKind::Mul => ("_calculate", "*"),
            BinOpKind::Div => ("_calculate", "/"),
            BinOpKind::FloorDiv => ("_calculate", "//"),
            BinOpKind::Rem => ("_calculate", "%"),
            BinOpKind::Pow => ("_calculate", "**"),
            BinOpKind::Eq => ("_compare", "=="),
            BinOpKind::Ne => ("_compare", "!="),
            BinOpKind::Lt => ("_compare", "<"),
            BinOpKind::Lte => ("_compare", "<="),
            BinOpKind::Gt => ("_compare", ">"),
            BinOpKind::Gte => ("_compare", ">="),
            BinOpKind::In => ("_compare", "in"),
        };
        for operand in [&binary.left, &binary.right] {
            if let ("_calculate", Some(text)) = (filter, literal_text(operand))
                && scalar::decimal(text).is_err()
            {
                let text = scalar::shorten(text, 60);
                let message = format!(
                    "{symbol} needs numbers, and \"{text}\" is not one. Join texts with ~, and \
                     format them with | format."
                );
                return Err(self.source.error(operand.span().start_line, message));
            }
        }
        self.operator(filter, &binary.left, &[(symbol, &binary.right)])
    }

    /// A long `a or b or c` stays flat, since the parser limits the depth of parentheses.
    fn logic(&mut self, binary: &ast::BinOp<'_>) -> Result<&mut Self> {
        match &binary.left {
            Expr::BinOp(left) if left.op as u8 == binary.op as u8 => self.logic(left)?,
            left => self.expression(left)?,
        };
        let word = if matches!(binary.op, BinOpKind::ScAnd) { " and " } else { " or " };
        self.put(word).expression(&binary.right)
    }

    /// Prints `a < b <= c` as `a|filter("<", b, "<=", c)`.
    fn operator(
        &mut self,
        filter: &str,
        first: &Expr<'_>,
        rest: &[(&str, &Expr<'_>)],
    ) -> Result<&mut Self> {
        self.expression(first)?.put("|");
        if let Some((_, Expr::Var(next))) = rest.first() {
            self.go_to(next.span().start_line);
        }
        let others = rest.iter().flat_map(|(_, operand)| [None, Some(*operand)]);
        self.name_operands([Some(first)].into_iter().chain(others));
        self.put(filter).put("(").separated(rest, |writer, (symbol, operand)| {
            writer.quoted(symbol).put(", ").expression(operand)
        })?;
        Ok(self.put(")"))
    }

    fn apply(
        &mut self,
        kind: Kind,
        name: &str,
        line: u16,
        value: Option<&Expr<'_>>,
        arguments: &[CallArg<'_>],
    ) -> Result<&mut Self> {
        library::check(self.engine, kind, name, known_arguments(arguments))
            .map_err(|why| self.source.error(line, why))?;
        self.name_operands([value]);
        self.put(name).arguments(arguments)
    }

    /// Notes what the operands of the filter that is printed next are called.
    fn name_operands<'e>(&mut self, operands: impl IntoIterator<Item = Option<&'e Expr<'e>>>) {
        let names = operands.into_iter().map(|operand| operand.and_then(name_of)).collect();
        self.out.operands.insert(self.out.text.len(), names);
    }

    pub(super) fn call(&mut self, call: &ast::Call<'_>) -> Result<&mut Self> {
        self.primary(&call.expr)?.arguments(&call.args)
    }

    fn arguments(&mut self, arguments: &[CallArg<'_>]) -> Result<&mut Self> {
        self.put("(").separated(arguments, |writer, argument| match argument {
            CallArg::Pos(value) => writer.expression(value),
            CallArg::Kwarg(name, value) => writer.put(name).put("=").expression(value),
            CallArg::PosSplat(value) => writer.put("*").expression(value),
            CallArg::KwargSplat(value) => writer.put("**").expression(value),
        })?;
        Ok(self.put(")"))
    }
}

fn comparison(kind: CompareOpKind) -> &'static str {
    match kind {
        CompareOpKind::Eq => "==",
        CompareOpKind::Ne => "!=",
        CompareOpKind::Lt => "<",
        CompareOpKind::Lte => "<=",
        CompareOpKind::Gt => ">",
        CompareOpKind::Gte => ">=",
        CompareOpKind::In => "in",
        CompareOpKind::NotIn => "not in",
    }
}

/// What an error calls the value: the field that it comes from.
fn name_of(expression: &Expr<'_>) -> Option<String> {
    match expression {
        Expr::Var(variable) => Some(variable.id.to_owned()),
        Expr::GetAttr(field) => Some(match name_of(&field.expr) {
            Some(owner) => format!("{owner}.{}", field.name),
            None => field.name.to_owned(),
        }),
        Expr::GetItem(item) => {
            Some(format!("{}[{:?}]", name_of(&item.expr)?, literal(&item.subscript_expr)?))
        }
        Expr::Filter(filter) => {
            Some(format!("{} | {}", name_of(filter.expr.as_ref()?)?, filter.name))
        }
        _ => None,
    }
}

fn literal(expression: &Expr<'_>) -> Option<Value> {
    match expression {
        Expr::Const(_) | Expr::List(_) | Expr::Map(_) => expression.as_const(),
        _ => None,
    }
}

fn known_arguments(arguments: &[CallArg<'_>]) -> Option<library::Written> {
    let mut written = library::Written { values: Vec::new(), all_literal: true };
    let mut named = Vec::new();
    for argument in arguments {
        let (name, value) = match argument {
            CallArg::Pos(value) => (None, literal(value)),
            CallArg::Kwarg(name, value) => (Some(*name), literal(value)),
            CallArg::PosSplat(_) | CallArg::KwargSplat(_) => return None,
        };
        written.all_literal &= value.is_some();
        match name {
            Some(name) => named.push((name, value.unwrap_or_default())),
            None => written.values.push(value.unwrap_or_default()),
        }
    }
    if !named.is_empty() {
        written.values.push(Kwargs::from_iter(named).into());
    }
    Some(written)
}
