//! Translates a subset of T-SQL to SQLite's dialect.
//!
//! Names and types are resolved on the way, as SQL Server does before it runs a batch. What is
//! outside the subset is refused, so nothing passes merely because SQLite understands it.

mod condition;
mod query;
mod scalar;
mod source;
mod statement;
mod tokens;
mod write;

use std::collections::HashMap;

use indexmap::IndexSet;
use rusqlite::types::Value;

use super::error::{Result, ServerError, error};
use super::tables::Table;
use super::types::{Type, convert};
use source::TableSource;
use tokens::{Kind, Tokens};

const DEEPEST_NESTING: usize = 100;

pub(super) struct Batch {
    pub(super) statements: Vec<Statement>,
    declared: Vec<(String, Type)>,
}

pub(super) enum Statement {
    Sql(Sql),
    /// The condition gives a row if it holds.
    If {
        condition: Sql,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    Throw(ServerError),
    Begin,
    Commit,
    Rollback,
    Set(Setting, bool),
}

pub(super) enum Setting {
    XactAbort,
    NoCount,
    ReadsKeepLocks,
}

/// A statement for SQLite.
pub(super) struct Sql {
    pub(super) text: String,
    /// What to bind to `?1`, `?2` and so on.
    pub(super) slots: Vec<Binding>,
    pub(super) columns: Vec<ResultColumn>,
    pub(super) access: Access,
}

/// A result column's name and type.
pub(super) type ResultColumn = (String, Type);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Binding {
    Argument(usize),
    RowCount,
    OpenTransactions,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    LockingRead,
    Write,
}

/// A translated value.
#[derive(Clone)]
struct Expr {
    sql: String,
    kind: Type,
    /// Whether it is a column that compares as SQL Server does without being told to.
    is_collated: bool,
}

struct Parser<'a> {
    tokens: Tokens,
    tables: &'a [Table],
    /// Each parameter's place and type, by its name in lower case.
    variables: HashMap<String, (usize, Type)>,
    /// The sources of each enclosing query, innermost last.
    scopes: Vec<Vec<TableSource<'a>>>,
    slots: IndexSet<Binding>,
    access: Access,
    aliases: usize,
    depth: usize,
}

/// `declarations` is the second argument of `sp_executesql`.
pub(super) fn translate(sql: &str, declarations: &str, tables: &[Table]) -> Result<Batch> {
    let mut parser = Parser {
        tokens: Tokens::new(declarations)?,
        tables,
        variables: HashMap::new(),
        scopes: Vec::new(),
        slots: IndexSet::new(),
        access: Access::Read,
        aliases: 0,
        depth: 0,
    };
    let mut declared = Vec::new();
    if !parser.tokens.is_finished() {
        declared = parser.list(|parser| {
            let name = parser.tokens.take(Kind::Variable);
            Ok((name.ok_or_else(|| parser.tokens.unexpected())?, parser.type_name()?))
        })?;
    }
    let places = declared.iter().enumerate();
    parser.variables =
        places.map(|(place, (name, kind))| (name.to_lowercase(), (place, *kind))).collect();
    parser.tokens = Tokens::new(sql)?;
    let mut statements = Vec::new();
    while !parser.tokens.is_finished() {
        statements.extend(parser.statement()?);
    }
    Ok(Batch { statements, declared })
}

impl Batch {
    /// The values of the declared parameters, which must come in the declared order.
    pub(super) fn arguments(&self, given: &[(String, Value)]) -> Result<Vec<Value>> {
        let declared = self.declared.iter().enumerate();
        declared
            .map(|(place, (name, kind))| match given.get(place) {
                Some((given, value)) if given.is_empty() || given.eq_ignore_ascii_case(name) => {
                    convert(value.clone(), *kind, *kind)
                }
                _ => Err(error(8178, format!("The parameter '{name}' was not supplied."))),
            })
            .collect()
    }
}

impl Parser<'_> {
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.tokens.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn bracketed<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.tokens.expect("(")?;
        let inside = self.nested(inside)?;
        self.tokens.expect(")")?;
        Ok(inside)
    }

    /// Every recursion passes through here, so that no input can exhaust the stack.
    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == DEEPEST_NESTING {
            return Err(error(191, "Some part of your SQL statement is nested too deeply."));
        }
        self.depth += 1;
        let inside = inside(self);
        self.depth -= 1;
        inside
    }

    fn type_name(&mut self) -> Result<Type> {
        let mut name = self.tokens.name()?;
        if self.tokens.sees("(") {
            let sizes = self.bracketed(|parser| {
                parser.list(|parser| {
                    parser.tokens.take(Kind::Number).map_or_else(|| parser.tokens.name(), Ok)
                })
            })?;
            name = format!("{name}({})", sizes.join(","));
        }
        Type::parse(&name.to_lowercase())
            .filter(|kind| {
                !matches!(kind, Type::Text(Some(4001..))) || name.starts_with(['v', 'V'])
            })
            .ok_or_else(|| error(243, format!("Type {name} is not a defined system type.")))
    }
}

impl Expr {
    fn new(sql: impl Into<String>, kind: Type) -> Self {
        Self { sql: sql.into(), kind, is_collated: false }
    }

    /// Converts implicitly.
    fn coerced(&self, to: Type) -> Result<String> {
        match (self.kind, to) {
            (Type::Null, _)
            | (Type::Text(_), Type::TEXT)
            | (Type::Bit | Type::Integer(_), Type::Integer(_)) => Ok(self.sql.clone()),
            (from, _) if from == to => Ok(self.sql.clone()),
            _ => Ok(self.cast(to)?.sql),
        }
    }

    fn cast(&self, to: Type) -> Result<Self> {
        self.kind.check_converts_to(to)?;
        Ok(Self::new(format!("tsql_cast({}, '{}', '{to}')", self.sql, self.kind), to))
    }
}

/// Converts values that must share a type to that type.
fn unify(values: &[Expr]) -> Result<(Vec<String>, Type)> {
    let kind = values.iter().fold(Type::Null, |kind, value| kind.common(value.kind));
    Ok((values.iter().map(|value| value.coerced(kind)).collect::<Result<_>>()?, kind))
}

fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
