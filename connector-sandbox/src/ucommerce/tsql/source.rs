//! `FROM` clauses, and the names that they bring into scope.

use super::{Access, Expr, Parser, ResultColumn, identifier, literal};
use crate::ucommerce::DATABASE;
use crate::ucommerce::error::{Result, ServerError, error};
use crate::ucommerce::tables::Table;
use crate::ucommerce::types::Type;

const JOINS: [&str; 9] = [
    "JOIN",
    "INNER JOIN",
    "LEFT JOIN",
    "LEFT OUTER JOIN",
    "RIGHT JOIN",
    "RIGHT OUTER JOIN",
    "FULL JOIN",
    "FULL OUTER JOIN",
    "CROSS JOIN",
];
const LOCKING_HINTS: [&str; 7] = [
    "UPDLOCK",
    "HOLDLOCK",
    "XLOCK",
    "TABLOCKX",
    "SERIALIZABLE",
    "REPEATABLEREAD",
    "READCOMMITTEDLOCK",
];
const OTHER_HINTS: [&str; 4] = ["ROWLOCK", "NOLOCK", "READCOMMITTED", "FORCESEEK"];

pub(super) struct TableSource<'a> {
    /// What the statement calls it.
    pub(super) name: String,
    /// What the translation calls it.
    pub(super) alias: String,
    pub(super) table: Option<&'a Table>,
    columns: Vec<(String, Expr)>,
}

/// A `FROM` clause that was read ahead of its turn.
pub(super) struct ReadAhead {
    start: usize,
    end: usize,
    sql: String,
}

impl<'a> TableSource<'a> {
    /// Without an alias, the columns are unqualified, as `RETURNING` wants them.
    pub(super) fn of_table(table: &'a Table, name: String, alias: String) -> Self {
        let prefix = if alias.is_empty() { String::new() } else { format!("{alias}.") };
        let columns = table.columns.iter().map(|column| {
            let sql = format!("{prefix}{}", identifier(&column.name));
            (column.name.clone(), Expr { sql, kind: column.kind, is_collated: column.is_collated })
        });
        Self { name, alias, table: Some(table), columns: columns.collect() }
    }

    fn is_called(&self, name: Option<&str>) -> bool {
        name.is_none_or(|name| self.name.eq_ignore_ascii_case(name))
    }
}

impl<'a> Parser<'a> {
    /// Opens a scope with the sources of the statement's `FROM`, which its earlier clauses need.
    pub(super) fn open_scope(&mut self) -> Result<Option<ReadAhead>> {
        self.scopes.push(Vec::new());
        let here = self.tokens.at;
        let start = self.tokens.find(here, &["FROM", ")", ";", "SELECT", "UPDATE", "DELETE"]);
        let Some(start) = start.filter(|start| self.tokens.is_at(*start, "FROM")) else {
            return Ok(None);
        };
        self.tokens.at = start + 1;
        let sql = self.list(Self::joined_sources)?.join(", ");
        let end = std::mem::replace(&mut self.tokens.at, here);
        Ok(Some(ReadAhead { start, end, sql }))
    }

    /// Steps over the `FROM` clause, which must come next, and returns its translation.
    pub(super) fn pass(&mut self, from: Option<ReadAhead>) -> Result<Option<String>> {
        let Some(from) = from else { return Ok(None) };
        if self.tokens.at != from.start {
            return Err(self.tokens.unexpected());
        }
        self.tokens.at = from.end;
        Ok(Some(from.sql))
    }

    fn joined_sources(&mut self) -> Result<String> {
        let mut sql = self.source()?;
        while let Some(join) = self.tokens.eat_any(&JOINS) {
            let source = self.source()?;
            sql += &if join == "CROSS JOIN" {
                format!(" JOIN {source}")
            } else {
                self.tokens.expect("ON")?;
                format!(" {join} {source} ON {}", self.condition()?)
            };
        }
        Ok(sql)
    }

    fn source(&mut self) -> Result<String> {
        if self.tokens.sees("(") {
            return self.derived_table();
        }
        let (schema, name) = self.object_name()?;
        let called = self.alias()?.unwrap_or_else(|| name.clone());
        self.hints()?;
        if format!("{schema}.{name}").eq_ignore_ascii_case("INFORMATION_SCHEMA.COLUMNS") {
            let (sql, columns) = information_schema(self.tables);
            return self.add_rows(called, &sql, columns, |n| format!("column{}", n + 1));
        }
        let table = self.table(&schema, &name)?;
        self.add_table(table, called)
    }

    fn derived_table(&mut self) -> Result<String> {
        let mut query = self.bracketed(|parser| match parser.tokens.eat("VALUES") {
            true => parser.values(usize::MAX),
            false => parser.subquery(),
        })?;
        let name = self.alias()?.ok_or_else(|| self.tokens.unexpected())?;
        if self.tokens.sees("(") {
            let names = self.names()?;
            if names.len() != query.columns.len() {
                return Err(error(8158, format!("'{name}' has not as many columns as names.")));
            }
            query.columns.iter_mut().zip(names).for_each(|(column, name)| column.0 = name);
        }
        for (column, kind) in &mut query.columns {
            if column.is_empty() {
                return Err(error(8155, format!("A column of '{name}' has no name.")));
            }
            if *kind == Type::Null {
                *kind = Type::INT;
            }
        }
        self.add_rows(name, &query.sql, query.columns, |n| format!("c{n}"))
    }

    pub(super) fn names(&mut self) -> Result<Vec<String>> {
        self.bracketed(|parser| parser.list(|parser| parser.tokens.name()))
    }

    pub(super) fn object_name(&mut self) -> Result<(String, String)> {
        let first = self.tokens.name()?;
        Ok(if self.tokens.eat(".") { (first, self.tokens.name()?) } else { ("dbo".into(), first) })
    }

    pub(super) fn table(&self, schema: &str, name: &str) -> Result<&'a Table> {
        let table = self.tables.iter().find(|table| table.name.eq_ignore_ascii_case(name));
        table
            .filter(|_| schema.eq_ignore_ascii_case("dbo"))
            .ok_or_else(|| error(208, format!("Invalid object name '{schema}.{name}'.")))
    }

    pub(super) fn hints(&mut self) -> Result<()> {
        if !self.tokens.eat("WITH") {
            return Ok(());
        }
        let hint = |parser: &mut Self| {
            if parser.tokens.eat_any(&LOCKING_HINTS).is_some() {
                parser.access = Access::LockingRead;
            } else if parser.tokens.eat_any(&OTHER_HINTS).is_none() {
                return Err(parser.tokens.unexpected());
            }
            Ok(())
        };
        self.bracketed(|parser| parser.list(hint)).map(drop)
    }

    pub(super) fn add_table(&mut self, table: &'a Table, name: String) -> Result<String> {
        let source = TableSource::of_table(table, name, self.new_alias());
        self.add(source, &identifier(&table.name))
    }

    fn add_rows(
        &mut self,
        name: String,
        sql: &str,
        columns: Vec<ResultColumn>,
        inner_name: fn(usize) -> String,
    ) -> Result<String> {
        let alias = self.new_alias();
        let columns = columns
            .into_iter()
            .enumerate()
            .map(|(n, (name, kind))| (name, Expr::new(format!("{alias}.{}", inner_name(n)), kind)));
        let columns = columns.collect();
        self.add(TableSource { name, alias, table: None, columns }, &format!("({sql})"))
    }

    fn new_alias(&mut self) -> String {
        self.aliases += 1;
        format!("t{}", self.aliases)
    }

    fn add(&mut self, source: TableSource<'a>, sql: &str) -> Result<String> {
        let sql = format!("{sql} AS {}", source.alias);
        if let Some(scope) = self.scopes.last_mut() {
            if scope.iter().any(|other| other.is_called(Some(&source.name))) {
                return Err(error(1011, format!("The name '{}' is used twice.", source.name)));
            }
            scope.push(source);
        }
        Ok(sql)
    }

    pub(super) fn column(&self, source: Option<&str>, name: &str) -> Result<Expr> {
        for scope in self.scopes.iter().rev() {
            let mut found = columns_of(scope, source).filter(|c| c.0.eq_ignore_ascii_case(name));
            match (found.next(), found.next()) {
                (Some(column), None) => return Ok(column.1.clone()),
                (Some(_), Some(_)) => {
                    return Err(error(209, format!("Ambiguous column name '{name}'.")));
                }
                _ => {}
            }
        }
        match source.filter(|_| !self.scopes.iter().flatten().any(|any| any.is_called(source))) {
            Some(source) => Err(error(4104, format!("\"{source}.{name}\" could not be bound."))),
            None => Err(invalid_column(name)),
        }
    }

    pub(super) fn all_columns(&self, source: Option<&str>) -> Result<Vec<(String, Expr)>> {
        let scope = self.scopes.last().map_or(&[][..], Vec::as_slice);
        let columns: Vec<_> = columns_of(scope, source).cloned().collect();
        if columns.is_empty() {
            return Err(error(263, "Must specify table to select from."));
        }
        Ok(columns)
    }
}

fn columns_of<'s>(
    scope: &'s [TableSource],
    name: Option<&'s str>,
) -> impl Iterator<Item = &'s (String, Expr)> {
    scope.iter().filter(move |source| source.is_called(name)).flat_map(|source| &source.columns)
}

pub(super) fn invalid_column(name: &str) -> ServerError {
    error(207, format!("Invalid column name '{name}'."))
}

/// The rows and columns of `INFORMATION_SCHEMA.COLUMNS`.
fn information_schema(tables: &[Table]) -> (String, Vec<ResultColumn>) {
    let headings = [
        ("TABLE_CATALOG", Type::TEXT),
        ("TABLE_SCHEMA", Type::TEXT),
        ("TABLE_NAME", Type::TEXT),
        ("COLUMN_NAME", Type::TEXT),
        ("ORDINAL_POSITION", Type::INT),
        ("COLUMN_DEFAULT", Type::TEXT),
        ("IS_NULLABLE", Type::TEXT),
        ("DATA_TYPE", Type::TEXT),
        ("CHARACTER_MAXIMUM_LENGTH", Type::INT),
        ("NUMERIC_PRECISION", Type::Integer(1)),
        ("NUMERIC_SCALE", Type::INT),
    ];
    let mut rows = Vec::new();
    for table in tables {
        for (position, column) in (1..).zip(&table.columns) {
            let sizes = match (column.kind, column.kind.digits()) {
                (Type::Text(None), _) => "-1, NULL, NULL".into(),
                (Type::Text(Some(length)), _) => format!("{length}, NULL, NULL"),
                (_, Some((precision, scale))) => format!("NULL, {precision}, {scale}"),
                _ => "NULL, NULL, NULL".into(),
            };
            rows.push(format!(
                "('{DATABASE}', 'dbo', {}, {}, {position}, {}, '{}', '{}', {sizes})",
                literal(&table.name),
                literal(&column.name),
                column.default.as_deref().map_or("NULL".into(), literal),
                if column.nullable { "YES" } else { "NO" },
                column.kind.name(),
            ));
        }
    }
    let headings = headings.map(|(name, kind)| (name.to_owned(), kind));
    (format!("VALUES {}", rows.join(", ")), headings.into())
}
