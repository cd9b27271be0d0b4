//! `SELECT` and `VALUES`.

use super::tokens::Kind;
use super::{Expr, Parser, ResultColumn};
use crate::ucommerce::error::{Result, error};
use crate::ucommerce::types::Type;

/// A query whose columns SQLite knows as `c0`, `c1` and so on.
pub(super) struct Query {
    pub(super) sql: String,
    pub(super) columns: Vec<ResultColumn>,
    /// It has `ORDER BY`, and neither `TOP` nor `OFFSET`.
    is_only_sorted: bool,
}

struct Select {
    distinct: &'static str,
    limit: String,
    names: Vec<String>,
    values: Vec<Expr>,
    /// From `FROM` to `HAVING`.
    clauses: String,
}

impl Parser<'_> {
    pub(super) fn query(&mut self) -> Result<Query> {
        let outer = self.scopes.len();
        let (mut selects, mut operators) = (vec![self.select()?], vec![""]);
        while let Some(operator) = self.tokens.eat_any(&["UNION ALL", "UNION", "EXCEPT"]) {
            self.scopes.truncate(outer);
            operators.push(operator);
            selects.push(self.select()?);
        }
        let kinds = column_types(selects.iter().map(|select| select.values.as_slice()))?;
        let columns: Vec<_> = selects[0].names.iter().cloned().zip(kinds.iter().copied()).collect();
        let mut sql = String::new();
        for (operator, select) in operators.into_iter().zip(&selects) {
            let values = coerce_row(&select.values, &kinds)?.into_iter().enumerate();
            let values: Vec<_> = values.map(|(n, value)| format!("{value} AS c{n}")).collect();
            let Select { distinct, limit, clauses, .. } = select;
            let text = format!("SELECT {distinct} {}{clauses}", values.join(", "));
            sql += &match selects.len() > 1 && !limit.is_empty() {
                true => format!(" {operator} SELECT * FROM ({text}{limit})"),
                false => format!(" {operator} {text}"),
            };
        }
        let mut limit = if let [only] = selects.as_mut_slice() {
            std::mem::take(&mut only.limit)
        } else {
            String::new()
        };
        let is_sorted = self.tokens.eat("ORDER BY");
        if is_sorted {
            let keys = self.list(|parser| parser.sort_key(&columns))?;
            sql += &format!(" ORDER BY {}", keys.join(", "));
            if limit.is_empty() && self.tokens.eat("OFFSET") {
                limit = self.page()?;
            }
        }
        self.scopes.truncate(outer);
        Ok(Query { is_only_sorted: is_sorted && limit.is_empty(), sql: sql + &limit, columns })
    }

    pub(super) fn subquery(&mut self) -> Result<Query> {
        let query = self.query()?;
        if query.is_only_sorted {
            return Err(error(1033, "ORDER BY is invalid in subqueries without TOP or OFFSET."));
        }
        Ok(query)
    }

    /// A subquery in brackets, with the type of its only column.
    pub(super) fn single_column(&mut self) -> Result<(String, Type)> {
        let query = self.bracketed(Self::subquery)?;
        match query.columns.as_slice() {
            [(_, kind)] => Ok((query.sql, *kind)),
            _ => Err(error(116, "Only one expression can be specified in this subquery.")),
        }
    }

    /// The rows after the word `VALUES`, of which there may be `limit`.
    pub(super) fn values(&mut self, limit: usize) -> Result<Query> {
        let rows = self.list(|parser| parser.bracketed(|parser| parser.list(Self::scalar)))?;
        if rows.len() > limit {
            let message = format!(
                "The number of row value expressions in the INSERT statement exceeds the maximum \
                 allowed number of {limit} row values."
            );
            return Err(error(10738, message));
        }
        let kinds = column_types(rows.iter().map(Vec::as_slice))?;
        let rows = rows.iter().map(|row| Ok(format!("({})", coerce_row(row, &kinds)?.join(", "))));
        let rows = rows.collect::<Result<Vec<_>>>()?.join(", ");
        let names: Vec<_> = (0..kinds.len()).map(|n| format!("column{} AS c{n}", n + 1)).collect();
        Ok(Query {
            sql: format!("SELECT {} FROM (VALUES {rows})", names.join(", ")),
            columns: kinds.into_iter().map(|kind| (String::new(), kind)).collect(),
            is_only_sorted: false,
        })
    }

    /// Leaves its scope open, for `ORDER BY`.
    fn select(&mut self) -> Result<Select> {
        self.tokens.expect("SELECT")?;
        let distinct = self.tokens.eat_any(&["DISTINCT"]).unwrap_or_default();
        let limit = self.top()?;
        let from = self.open_scope()?;
        let (names, values) = self.items()?.into_iter().unzip();
        let mut clauses = self.pass(from)?.map(|from| format!(" FROM {from}")).unwrap_or_default();
        clauses += &self.filter("WHERE")?;
        if self.tokens.eat("GROUP BY") {
            let keys = self.list(|parser| Ok(parser.scalar()?.sql))?;
            clauses += &format!(" GROUP BY {}", keys.join(", "));
        }
        clauses += &self.filter("HAVING")?;
        Ok(Select { distinct, limit, names, values, clauses })
    }

    fn top(&mut self) -> Result<String> {
        if !self.tokens.eat("TOP") {
            return Ok(String::new());
        }
        let count = match self.tokens.take(Kind::Number) {
            Some(count) => count,
            None => self.bracketed(Self::scalar)?.sql,
        };
        Ok(format!(" LIMIT {count}"))
    }

    fn page(&mut self) -> Result<String> {
        let (offset, mut count) = (self.scalar()?.sql, "-1".into());
        self.tokens.expect("ROWS")?;
        if self.tokens.eat_any(&["FETCH NEXT", "FETCH FIRST"]).is_some() {
            count = self.scalar()?.sql;
            self.tokens.expect("ROWS ONLY")?;
        }
        Ok(format!(" LIMIT {count} OFFSET {offset}"))
    }

    /// A select list, with each value's name.
    pub(super) fn items(&mut self) -> Result<Vec<(String, Expr)>> {
        Ok(self.list(Self::item)?.concat())
    }

    fn item(&mut self) -> Result<Vec<(String, Expr)>> {
        if self.tokens.eat("*") {
            return self.all_columns(None);
        }
        let start = self.tokens.at;
        let mut name = self.tokens.take_name();
        if name.is_some() && self.tokens.eat(". *") {
            return self.all_columns(name.as_deref());
        }
        while name.is_some() && self.tokens.eat(".") {
            name = self.tokens.take_name();
        }
        let end_of_name = std::mem::replace(&mut self.tokens.at, start);
        let value = self.scalar()?;
        let name = name.filter(|_| self.tokens.at == end_of_name);
        Ok(vec![(self.alias()?.or(name).unwrap_or_default(), value)])
    }

    pub(super) fn alias(&mut self) -> Result<Option<String>> {
        if self.tokens.eat("AS") {
            self.tokens.name().map(Some)
        } else {
            Ok(self.tokens.take_name())
        }
    }

    fn sort_key(&mut self, columns: &[ResultColumn]) -> Result<String> {
        let start = self.tokens.at;
        let place = match self.tokens.take(Kind::Number) {
            Some(number) => number.parse::<usize>().ok().and_then(|number| number.checked_sub(1)),
            None => self.tokens.take_name().and_then(|name| {
                columns.iter().position(|column| column.0.eq_ignore_ascii_case(&name))
            }),
        };
        let is_whole = !["(", ".", "+", "-", "*"].iter().any(|next| self.tokens.sees(next));
        let key = match place.filter(|place| is_whole && *place < columns.len()) {
            Some(place) => Expr::new((place + 1).to_string(), columns[place].1),
            None => {
                self.tokens.at = start;
                self.scalar()?
            }
        };
        let direction = self.tokens.eat_any(&["ASC", "DESC"]).unwrap_or_default();
        Ok(format!("{}{} {direction}", key.sql, key.kind.collation()))
    }
}

fn column_types<'r>(rows: impl Iterator<Item = &'r [Expr]>) -> Result<Vec<Type>> {
    let mut kinds = Vec::new();
    for row in rows {
        if kinds.is_empty() {
            kinds = vec![Type::Null; row.len()];
        }
        if kinds.len() != row.len() {
            return Err(error(205, "All rows must have an equal number of expressions."));
        }
        kinds.iter_mut().zip(row).for_each(|(kind, value)| *kind = kind.common(value.kind));
    }
    Ok(kinds)
}

fn coerce_row(row: &[Expr], kinds: &[Type]) -> Result<Vec<String>> {
    row.iter().zip(kinds).map(|(value, kind)| value.coerced(*kind)).collect()
}
