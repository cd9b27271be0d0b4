//! Expressions that have a value.

use super::tokens::Kind;
use super::{Binding, Expr, Parser, literal, unify};
use crate::ucommerce::DATABASE;
use crate::ucommerce::error::{Result, error, unsupported};
use crate::ucommerce::schema::{NEW_GUID, NOW};
use crate::ucommerce::types::Type;

impl Parser<'_> {
    pub(super) fn scalar(&mut self) -> Result<Expr> {
        self.arithmetic(&["+", "-"], |parser| parser.arithmetic(&["*", "/", "%"], Self::primary))
    }

    fn arithmetic(
        &mut self,
        operators: &[&str],
        operand: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let mut left = operand(self)?;
        while let Some(operator) = self.tokens.eat_any(operators) {
            let (sides, kind) = unify(&[left, operand(self)?])?;
            let operator = match (kind, operator) {
                (Type::Text(_), "+") => " || ".into(),
                (Type::Integer(_) | Type::Float, _) => format!(" {operator} "),
                _ => return Err(unsupported(&format!("{operator} on {}", kind.name()))),
            };
            left = Expr::new(format!("({})", sides.join(&operator)), kind);
        }
        Ok(left)
    }

    fn primary(&mut self) -> Result<Expr> {
        if let Some(name) = self.tokens.take(Kind::Variable) {
            return self.variable(&name);
        }
        if let Some(text) = self.tokens.take(Kind::Text) {
            return Ok(Expr::new(literal(&text), Type::TEXT));
        }
        let sign = if self.tokens.eat("-") { "-" } else { "" };
        if let Some(digits) = self.tokens.take(Kind::Number) {
            return number(sign, &digits).ok_or_else(|| self.tokens.unexpected());
        }
        if !sign.is_empty() {
            return Err(unsupported("a minus sign before anything but a number"));
        }
        if self.tokens.eat("NULL") {
            return Ok(Expr::new("NULL", Type::Null));
        }
        if self.tokens.eat("CASE") {
            return self.nested(Self::case);
        }
        if self.tokens.sees("( SELECT") {
            let (query, kind) = self.single_column()?;
            return Ok(Expr::new(format!("(SELECT tsql_only(c0, count(*)) FROM ({query}))"), kind));
        }
        if self.tokens.sees("(") {
            return self.bracketed(Self::scalar);
        }
        let name = self.tokens.name()?;
        if self.tokens.sees("(") {
            return self.bracketed(|parser| parser.call(&name.to_uppercase()));
        }
        if self.tokens.eat(".") {
            let column = self.tokens.name()?;
            if name.eq_ignore_ascii_case("dbo") && self.tokens.eat(".") {
                let name = self.tokens.name()?;
                return self.column(Some(&column), &name);
            }
            return self.column(Some(&name), &column);
        }
        self.column(None, &name)
    }

    fn variable(&mut self, name: &str) -> Result<Expr> {
        let (slot, kind) = match name.to_lowercase().as_str() {
            "@@rowcount" => (Binding::RowCount, Type::INT),
            "@@trancount" => (Binding::OpenTransactions, Type::INT),
            key => match self.variables.get(key) {
                Some((place, kind)) => (Binding::Argument(*place), *kind),
                None => {
                    return Err(error(
                        137,
                        format!("Must declare the scalar variable \"{name}\"."),
                    ));
                }
            },
        };
        Ok(Expr::new(format!("?{}", self.slots.insert_full(slot).0 + 1), kind))
    }

    fn case(&mut self) -> Result<Expr> {
        let subject = if self.tokens.sees("WHEN") { None } else { Some(self.scalar()?) };
        let (mut conditions, mut results) = (Vec::new(), Vec::new());
        while conditions.is_empty() || self.tokens.sees("WHEN") {
            self.tokens.expect("WHEN")?;
            conditions.push(match &subject {
                Some(subject) => self.compared(subject, "=")?,
                None => self.condition()?,
            });
            self.tokens.expect("THEN")?;
            results.push(self.scalar()?);
        }
        if self.tokens.eat("ELSE") {
            results.push(self.scalar()?);
        }
        self.tokens.expect("END")?;
        let (results, kind) = unify(&results)?;
        let arms = results.iter().enumerate().map(|(place, result)| match conditions.get(place) {
            Some(condition) => format!("WHEN {condition} THEN {result} "),
            None => format!("ELSE {result} "),
        });
        Ok(Expr::new(format!("CASE {}END", arms.collect::<String>()), kind))
    }

    fn call(&mut self, name: &str) -> Result<Expr> {
        match name {
            "CAST" => {
                let value = self.scalar()?;
                self.tokens.expect("AS")?;
                return value.cast(self.type_name()?);
            }
            "CONVERT" => {
                let kind = self.type_name()?;
                self.tokens.expect(",")?;
                return self.scalar()?.cast(kind);
            }
            "COUNT" | "COUNT_BIG" => {
                let distinct = self.tokens.eat_any(&["DISTINCT"]).unwrap_or_default();
                let what = if self.tokens.eat("*") { "*".into() } else { self.scalar()?.sql };
                let kind = if name == "COUNT" { Type::INT } else { Type::Integer(8) };
                return Ok(Expr::new(format!("count({distinct} {what})"), kind));
            }
            _ => {}
        }
        let arguments = if self.tokens.sees(")") { Vec::new() } else { self.list(Self::scalar)? };
        let (sql, kind) = match (name, arguments.as_slice()) {
            ("GETUTCDATE" | "GETDATE", []) => (NOW.into(), Type::DateTime),
            ("SYSUTCDATETIME", []) => (NOW.into(), Type::DateTime2),
            ("SYSDATETIMEOFFSET", []) => (NOW.into(), Type::DateTimeOffset),
            ("NEWID", []) => (NEW_GUID.into(), Type::Guid),
            ("DB_NAME", []) => (literal(DATABASE), Type::TEXT),
            ("MIN" | "MAX", [Expr { kind: Type::Bit, .. }]) => {
                return Err(error(8117, format!("Operand data type bit is invalid for {name}.")));
            }
            ("MIN" | "MAX", [Expr { sql, kind, .. }])
            | ("SUM", [Expr { sql, kind: kind @ Type::Integer(_), .. }]) => {
                (format!("{name}({sql}{})", kind.collation()), *kind)
            }
            ("COALESCE", [_, _, ..]) => {
                let (values, kind) = unify(&arguments)?;
                (format!("coalesce({})", values.join(", ")), kind)
            }
            ("ISNULL", [value, other]) => {
                (format!("ifnull({}, {})", value.sql, other.coerced(value.kind)?), value.kind)
            }
            ("LOWER" | "UPPER" | "LEN", [text]) => {
                let kind = if name == "LEN" { Type::INT } else { Type::TEXT };
                (format!("tsql_{name}({})", text.coerced(Type::TEXT)?), kind)
            }
            ("LTRIM" | "RTRIM", [text]) => {
                (format!("{name}({})", text.coerced(Type::TEXT)?), Type::TEXT)
            }
            _ => return Err(unsupported(&format!("this call of the function {name}"))),
        };
        Ok(Expr::new(sql, kind))
    }
}

fn number(sign: &str, digits: &str) -> Option<Expr> {
    let text = format!("{sign}{digits}");
    if text.parse::<i32>().is_ok() {
        return Some(Expr::new(text, Type::INT));
    }
    let scale = digits.split_once('.').map_or(0, |parts| parts.1.len());
    let kind = Type::parse(&format!("decimal({},{scale})", digits.replace('.', "").len()))?;
    Some(Expr::new(literal(&text), kind))
}
