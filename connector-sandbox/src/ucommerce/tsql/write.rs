//! `INSERT`, `UPDATE` and `DELETE`.

use super::source::{TableSource, invalid_column};
use super::{Expr, Parser, ResultColumn, identifier, literal};
use crate::ucommerce::error::{Result, error};
use crate::ucommerce::tables::Table;

const MOST_INSERTED_ROWS: usize = 1000;

/// A statement's text and its result columns.
type Translated = (String, Vec<ResultColumn>);

/// The table that an `UPDATE` or `DELETE` changes.
struct TargetTable<'a> {
    table: &'a Table,
    alias: String,
    /// The table itself, where the `FROM` clause does not have it.
    unlisted: Option<String>,
}

impl<'a> Parser<'a> {
    pub(super) fn insert(&mut self) -> Result<Translated> {
        self.tokens.eat("INTO");
        let (schema, name) = self.object_name()?;
        let table = self.table(&schema, &name)?;
        self.hints()?;
        let names = self.names()?;
        let (returning, columns) = self.output(table, "INSERTED")?;
        let rows = match self.tokens.eat("VALUES") {
            true => self.values(MOST_INSERTED_ROWS)?,
            false => self.query()?,
        };
        if rows.columns.len() != names.len() {
            return Err(error(109, "The INSERT has not as many values as columns."));
        }
        let values = rows.columns.iter().enumerate();
        let values = values.map(|(n, (_, kind))| Expr::new(format!("c{n}"), *kind));
        let (names, values) = stored(table, names.into_iter().zip(values), 544)?;
        let (table, names, values) = (identifier(&table.name), names.join(", "), values.join(", "));
        let rows = rows.sql;
        Ok((
            format!("INSERT INTO {table} ({names}) SELECT {values} FROM ({rows}){returning}"),
            columns,
        ))
    }

    pub(super) fn update(&mut self) -> Result<Translated> {
        let name = self.object_name()?;
        self.hints()?;
        let from = self.open_scope()?;
        let target = self.target(name)?;
        self.tokens.expect("SET")?;
        let assignments = self.list(|parser| {
            let column = parser.object_name()?.1;
            parser.tokens.expect("=")?;
            Ok((column, parser.scalar()?))
        })?;
        let (names, values) = stored(target.table, assignments.into_iter(), 8102)?;
        let (returning, columns) = self.output(target.table, "INSERTED")?;
        let from = self.pass(from)?;
        let rows = self.chosen_rows(&target, from)?;
        let (mut settings, mut selected) = (Vec::new(), String::new());
        for (n, (name, value)) in names.iter().zip(values).enumerate() {
            settings.push(format!("{name} = changed.c{n}"));
            selected += &format!(", {value} AS c{n}");
        }
        let (table, alias) = (identifier(&target.table.name), target.alias);
        let sql = format!(
            "UPDATE {table} SET {} FROM (SELECT {alias}.rowid AS id{selected} {rows}) AS changed \
             WHERE {table}.rowid = changed.id{returning}",
            settings.join(", "),
        );
        Ok((sql, columns))
    }

    pub(super) fn delete(&mut self) -> Result<Translated> {
        self.tokens.eat("FROM");
        let name = self.object_name()?;
        self.hints()?;
        let from = self.open_scope()?;
        let target = self.target(name)?;
        let (returning, columns) = self.output(target.table, "DELETED")?;
        let table = identifier(&target.table.name);
        if target.table.has_delete_trigger && !columns.is_empty() {
            let message = format!("{table} has a trigger, so OUTPUT needs an INTO clause.");
            return Err(error(334, message));
        }
        let from = self.pass(from)?;
        let (rows, alias) = (self.chosen_rows(&target, from)?, target.alias);
        let ids = format!("SELECT {alias}.rowid {rows}");
        Ok((format!("DELETE FROM {table} WHERE rowid IN ({ids}){returning}"), columns))
    }

    fn target(&mut self, (schema, name): (String, String)) -> Result<TargetTable<'a>> {
        let listed = || self.scopes.iter().flatten().filter_map(|s| Some((s, s.table?)));
        let by_alias = listed().find(|(source, _)| source.name.eq_ignore_ascii_case(&name));
        let by_table = || listed().find(|(_, table)| table.name.eq_ignore_ascii_case(&name));
        if let Some((source, table)) = by_alias.or_else(by_table) {
            return Ok(TargetTable { table, alias: source.alias.clone(), unlisted: None });
        }
        let table = self.table(&schema, &name)?;
        let unlisted = Some(self.add_table(table, name)?);
        Ok(TargetTable { table, alias: format!("t{}", self.aliases), unlisted })
    }

    fn chosen_rows(&mut self, target: &TargetTable, from: Option<String>) -> Result<String> {
        let sources: Vec<_> = from.into_iter().chain(target.unlisted.clone()).collect();
        Ok(format!("FROM {}{}", sources.join(", "), self.filter("WHERE")?))
    }

    /// An `OUTPUT` clause, which can see only the table's rows, under the name `rows`.
    fn output(&mut self, table: &'a Table, rows: &str) -> Result<Translated> {
        if !self.tokens.eat("OUTPUT") {
            return Ok(Translated::default());
        }
        let scope = vec![TableSource::of_table(table, rows.into(), String::new())];
        let outer = std::mem::replace(&mut self.scopes, vec![scope]);
        let items = self.items()?;
        self.scopes = outer;
        let (values, columns): (Vec<_>, _) =
            items.into_iter().map(|(name, value)| (value.sql, (name, value.kind))).unzip();
        Ok((format!(" RETURNING {}", values.join(", ")), columns))
    }
}

/// The columns' names, and their values converted and checked.
fn stored(
    table: &Table,
    assignments: impl Iterator<Item = (String, Expr)>,
    identity_error: u32,
) -> Result<(Vec<String>, Vec<String>)> {
    let (mut names, mut values) = (Vec::new(), Vec::new());
    for (name, Expr { sql, kind, .. }) in assignments {
        let column = table.columns.iter().find(|column| column.name.eq_ignore_ascii_case(&name));
        let column = column.ok_or_else(|| invalid_column(&name))?;
        if column.is_identity {
            return Err(error(identity_error, format!("Cannot set identity column '{name}'.")));
        }
        if names.contains(&identifier(&column.name)) {
            return Err(error(264, format!("The column '{name}' is specified more than once.")));
        }
        kind.check_converts_to(column.kind)?;
        names.push(identifier(&column.name));
        let place = format!("{}, {}", literal(&table.name), literal(&column.name));
        values.push(format!("tsql_store({sql}, '{kind}', '{}', {place})", column.kind));
    }
    Ok((names, values))
}
