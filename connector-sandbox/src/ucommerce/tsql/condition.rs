//! Conditions. In T-SQL they are not values, and values are not conditions.

use super::{Expr, Parser, unify};
use crate::ucommerce::error::Result;
use crate::ucommerce::types::Type;

const COMPARISONS: [&str; 7] = ["=", "<>", "!=", "<", "<=", ">", ">="];
const OTHER_OPERATORS: [&str; 10] = ["+", "-", "*", "/", "%", "IS", "IN", "NOT", "LIKE", "BETWEEN"];

impl Parser<'_> {
    /// The clause that starts with `keyword`, or nothing.
    pub(super) fn filter(&mut self, keyword: &str) -> Result<String> {
        if !self.tokens.eat(keyword) {
            return Ok(String::new());
        }
        Ok(format!(" {keyword} {}", self.condition()?))
    }

    pub(super) fn condition(&mut self) -> Result<String> {
        self.joined("OR", |parser| parser.joined("AND", Self::predicate))
    }

    fn joined(&mut self, word: &str, part: fn(&mut Self) -> Result<String>) -> Result<String> {
        let mut parts = vec![part(self)?];
        while self.tokens.eat(word) {
            parts.push(part(self)?);
        }
        // Joins the conditions in pairs, because SQLite limits the depth of an expression.
        while parts.len() > 1 {
            let pairs =
                parts.chunks(2).map(|pair| format!("({})", pair.join(&format!(" {word} "))));
            parts = pairs.collect();
        }
        Ok(parts.concat())
    }

    fn predicate(&mut self) -> Result<String> {
        if self.tokens.eat("NOT") {
            return Ok(format!("NOT ({})", self.nested(Self::predicate)?));
        }
        if self.tokens.eat("EXISTS") {
            return Ok(format!("EXISTS ({})", self.bracketed(Self::subquery)?.sql));
        }
        if self.tokens.sees("(") && !self.brackets_hold_a_value() {
            return self.bracketed(Self::condition);
        }
        let left = self.scalar()?;
        if let Some(operator) = self.tokens.eat_any(&COMPARISONS) {
            return self.compared(&left, operator);
        }
        if let Some(test) = self.tokens.eat_any(&["IS NULL", "IS NOT NULL"]) {
            return Ok(format!("{} {test}", left.sql));
        }
        let not = self.tokens.eat_any(&["NOT"]).unwrap_or_default();
        let test = match self.tokens.eat_any(&["IN", "LIKE", "BETWEEN"]) {
            Some("IN") => self.membership(left)?,
            Some("LIKE") => {
                let (text, pattern) = (left.coerced(Type::TEXT)?, self.scalar()?);
                let escape =
                    if self.tokens.eat("ESCAPE") { self.scalar()?.sql } else { "''".into() };
                format!("tsql_like({text}, {}, {escape})", pattern.coerced(Type::TEXT)?)
            }
            Some(_) => {
                let low = self.compared(&left, ">=")?;
                self.tokens.expect("AND")?;
                format!("{low} AND {}", self.compared(&left, "<=")?)
            }
            None => return Err(self.tokens.unexpected()),
        };
        Ok(format!("{not} ({test})"))
    }

    fn brackets_hold_a_value(&self) -> bool {
        self.tokens.find(self.tokens.at + 1, &[")"]).is_some_and(|end| {
            COMPARISONS.iter().chain(&OTHER_OPERATORS).any(|word| self.tokens.is_at(end + 1, word))
        })
    }

    /// Compares `left` with the value that comes next.
    pub(super) fn compared(&mut self, left: &Expr, operator: &str) -> Result<String> {
        let (sides, kind) = unify(&[left.clone(), self.scalar()?])?;
        Ok(format!("{} {operator} {}{}", sides[0], sides[1], kind.collation()))
    }

    fn membership(&mut self, left: Expr) -> Result<String> {
        if self.tokens.sees("( SELECT") {
            let (query, kind) = self.single_column()?;
            let (sides, kind) = unify(&[left, Expr::new("c0", kind)])?;
            let (left, right, collation) = (&sides[0], &sides[1], kind.collation());
            return Ok(format!("{left}{collation} IN (SELECT {right} FROM ({query}))"));
        }
        let mut values = vec![left.clone()];
        values.extend(self.bracketed(|parser| parser.list(Self::scalar))?);
        let (values, kind) = unify(&values)?;
        // SQLite uses no index for an alternative that names a collation.
        let is_collated = left.is_collated && values[0] == left.sql;
        let collation = if is_collated { "" } else { kind.collation() };
        Ok(format!("{}{collation} IN ({})", values[0], values[1..].join(", ")))
    }
}
