//! Every shape of statement that we send. Names come from the code, and values are parameters.

use std::fmt::Write;

use super::{Table, Value};

/// SQL Server takes 2,100 a request, of which the driver uses two.
const PARAMETERS: usize = 2000;
/// A list of values holds at most 1,000 rows. No filter names a list more than twice.
const ROWS: usize = 500;

pub(super) const PREPARE: &str = "SET XACT_ABORT ON";
pub(super) const BEGIN: &str = "BEGIN TRANSACTION";
pub(super) const COMMIT: &str = "COMMIT TRANSACTION";
pub(super) const ROLLBACK: &str = "ROLLBACK TRANSACTION";
pub(super) const PROBE: &str = "SELECT GETUTCDATE()";

/// Text with a `?` for each value.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    text: String,
    values: Vec<Value>,
}

/// Which rows a statement is about.
#[derive(Clone, Debug)]
pub(crate) enum Filter {
    All,
    Null(&'static str),
    /// The column has one of the values.
    In(String, Vec<Value>),
    /// The column has the value that the last-named column has in some rows of another table.
    Within(&'static str, Table, &'static str, Box<Filter>),
    /// No row of the other table has the same value in that column.
    Unused(Table, &'static str, Table),
    Not(Box<Filter>),
    Or(Box<Filter>, Box<Filter>),
    And(Box<Filter>, Box<Filter>),
}

impl Filter {
    pub(crate) fn one_of<V: Into<Value>>(
        column: impl Into<String>,
        values: impl IntoIterator<Item = V>,
    ) -> Self {
        Self::In(column.into(), values.into_iter().map(Into::into).collect())
    }

    /// `column` refers to a row of `table` that this filter chooses.
    pub(crate) fn owns(&self, table: Table, column: &'static str) -> Self {
        Self::Within(column, table, column, Box::new(self.clone()))
    }

    /// An empty list is left out: beside its `1 = 0`, a planner may scan the whole table.
    pub(crate) fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::In(_, list), rest) | (rest, Self::In(_, list)) if list.is_empty() => rest,
            (one, other) => Self::Or(Box::new(one), Box::new(other)),
        }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        match self {
            // It stays an empty list, which `or` can leave out.
            Self::In(_, ref list) if list.is_empty() => self,
            _ => Self::And(Box::new(self), Box::new(other)),
        }
    }

    /// The values in parts that each fit into a statement.
    pub(crate) fn parts<T>(values: &[T]) -> impl Iterator<Item = &[T]> {
        values.chunks(ROWS)
    }

    fn text(&self, values: &mut Vec<Value>) -> String {
        match self {
            Self::All => "1 = 1".to_owned(),
            Self::Null(column) => format!("{column} IS NULL"),
            Self::In(_, list) if list.is_empty() => "1 = 0".to_owned(),
            Self::In(column, list) => {
                values.extend(list.iter().cloned());
                format!("{column} IN ({})", marks(list.len()))
            }
            Self::Within(column, table, other, filter) => {
                format!("{column} IN (SELECT {other} FROM {table} WHERE {})", filter.text(values))
            }
            Self::Unused(own, column, other) => format!(
                "NOT EXISTS (SELECT 1 FROM {other} AS u WHERE u.{column} = uCommerce_{}.{column})",
                own.name
            ),
            Self::Not(filter) => format!("NOT ({})", filter.text(values)),
            Self::Or(a, b) => format!("({} OR {})", a.text(values), b.text(values)),
            Self::And(a, b) => format!("({} AND {})", a.text(values), b.text(values)),
        }
    }
}

fn marks(count: usize) -> String {
    vec!["?"; count].join(", ")
}

impl Statement {
    /// The name of each of Ucommerce's tables and columns, its limit, and what an insert needs.
    pub(super) fn columns() -> Self {
        let text = "SELECT TABLE_NAME, COLUMN_NAME, CHARACTER_MAXIMUM_LENGTH, IS_NULLABLE, \
            COLUMN_DEFAULT, DATA_TYPE FROM INFORMATION_SCHEMA.COLUMNS \
            WHERE TABLE_SCHEMA = ? AND LOWER(TABLE_NAME) LIKE ?";
        Self { text: text.to_owned(), values: vec!["dbo".into(), "ucommerce%".into()] }
    }

    pub(super) fn select(table: Table, filter: &Filter) -> Self {
        // The driver would read `money` as a float.
        let exact =
            |column| if column == "Amount" { "CAST(Amount AS decimal(19, 4))" } else { column };
        let columns: Vec<_> = table.columns.iter().copied().map(exact).collect();
        let (id, columns, mut values) = (table.id(), columns.join(", "), Vec::new());
        let filter = filter.text(&mut values);
        Self {
            text: format!("SELECT {id}, {columns} FROM {table} WHERE {filter} ORDER BY {id}"),
            values,
        }
    }

    /// The first rows that [`Self::select`] would give.
    pub(super) fn sample(table: Table, filter: &Filter) -> Self {
        let Self { text, values } = Self::select(table, filter);
        Self { text: text.replacen("SELECT", &format!("SELECT TOP ({ROWS})"), 1), values }
    }

    pub(super) fn delete(table: Table, filter: &Filter) -> Self {
        let mut values = Vec::new();
        Self { text: format!("DELETE FROM {table} WHERE {}", filter.text(&mut values)), values }
    }

    /// Also sets the `times` columns to now.
    pub(super) fn update(
        table: Table,
        cells: Vec<(&str, Value)>,
        times: &[&str],
        filter: &Filter,
    ) -> Self {
        let (columns, mut values): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
        let given = columns.iter().map(|column| format!("{column} = ?"));
        let timed = times.iter().map(|column| format!("{column} = GETUTCDATE()"));
        let settings = given.chain(timed).collect::<Vec<_>>().join(", ");
        let text = format!("UPDATE {table} SET {settings} WHERE {}", filter.text(&mut values));
        Self { text, values }
    }

    /// Inserts rows that all have a [`Value::New`] in the same columns, with `times` set to now.
    pub(super) fn insert(
        table: Table,
        columns: &[&str],
        times: &[&str],
        rows: &[Vec<Value>],
    ) -> Vec<Self> {
        let (mut sources, mut joins) = (Vec::new(), String::new());
        for (at, value) in rows.first().into_iter().flatten().enumerate() {
            sources.push(match value {
                Value::New(other, _) => {
                    let _ = write!(joins, " JOIN {other} AS r{at} ON r{at}.Guid = v.c{at}");
                    format!("r{at}.{}", other.id())
                }
                _ => format!("v.c{at}"),
            });
        }
        sources.extend(times.iter().map(|_| "GETUTCDATE()".to_owned()));
        let aliases: Vec<_> = (0..columns.len()).map(|at| format!("c{at}")).collect();
        let (targets, row) =
            ([columns, times].concat().join(", "), format!("({})", marks(columns.len())));
        let (sources, aliases) = (sources.join(", "), aliases.join(", "));
        let statement = |rows: &[Vec<Value>]| Self {
            text: format!(
                "INSERT INTO {table} ({targets}) SELECT {sources} FROM (VALUES {}) AS v({aliases}){joins}",
                vec![row.as_str(); rows.len()].join(", ")
            ),
            values: rows.concat(),
        };
        rows.chunks((PARAMETERS / columns.len()).min(ROWS)).map(statement).collect()
    }

    /// A deletion of no rows, and an insertion and an update of none if there are `columns`.
    pub(super) fn empty_writes(table: Table, columns: &[&str]) -> Vec<Self> {
        let mut texts = vec![format!("DELETE FROM {table} WHERE 1 = 0")];
        if !columns.is_empty() {
            let names = columns.join(", ");
            let same: Vec<_> = columns.iter().map(|name| format!("{name} = {name}")).collect();
            texts.push(format!(
                "INSERT INTO {table} ({names}) SELECT {names} FROM {table} WHERE 1 = 0"
            ));
            texts.push(format!("UPDATE {table} SET {} WHERE 1 = 0", same.join(", ")));
        }
        texts.into_iter().map(|text| Self { text, values: Vec::new() }).collect()
    }

    /// The statements in as few requests as will hold them, with their parameters numbered.
    pub(super) fn pack(statements: Vec<Self>) -> Vec<(String, Vec<Value>)> {
        let mut requests: Vec<(String, Vec<Value>)> = Vec::new();
        for statement in statements {
            let fits = |(_, values): &mut (String, Vec<Value>)| {
                values.len() + statement.values.len() <= PARAMETERS
            };
            let (mut text, mut values) = requests.pop_if(fits).unwrap_or_default();
            for (at, piece) in statement.text.split('?').enumerate() {
                if at > 0 {
                    let _ = write!(text, "@P{}", values.len() + at);
                }
                text.push_str(piece);
            }
            text.push_str(";\n");
            values.extend(statement.values);
            requests.push((text, values));
        }
        requests
    }
}
