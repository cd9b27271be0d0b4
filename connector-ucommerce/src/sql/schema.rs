//! Which of Ucommerce's schemas a database has, told from its columns.

use std::collections::BTreeMap;

use connector_core::values::Invalid;
use connector_core::{Error, Result};

use super::tables::{CATEGORY_PROPERTY, ENTITY_PROPERTY, SETUP, WRITTEN};
use super::value::unreadable;
use super::{Table, Value};

/// The columns that we fill in every table that has them.
const ALWAYS_FILLED: [&str; 5] = ["Guid", "CreatedBy", "CreatedOn", "ModifiedBy", "ModifiedOn"];

struct Column {
    name: String,
    /// In UTF-16 units.
    limit: Option<usize>,
    /// Whether an insert must give it a value.
    is_required: bool,
}

pub(crate) struct Schema {
    /// By their names in lower case.
    tables: BTreeMap<String, Vec<Column>>,
    /// `CategoryProperty` in Classic, and `EntityProperty` in Next Gen.
    pub(crate) category_values: Table,
}

fn refusal(why: &str) -> Error {
    Error::configuration(format!(
        "The database's schema is not that of Ucommerce 8, 9 or 10, so nothing is written: {why}. \
         Check the connection string's database, and that the login may read its tables."
    ))
}

impl Schema {
    /// From the rows of [`super::Statement::columns`].
    pub(super) fn new(rows: Vec<Vec<Value>>) -> Result<Self> {
        let mut tables: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for row in rows {
            let [Value::Text(table), Value::Text(name), limit, nullable, default, kind] = &row[..]
            else {
                return Err(unreadable());
            };
            let limit =
                if let Value::Int(limit) = limit { usize::try_from(*limit).ok() } else { None };
            let is_required =
                *nullable == "NO".into() && *default == Value::Null && *kind != "timestamp".into();
            tables.entry(table.to_lowercase()).or_default().push(Column {
                name: name.clone(),
                limit,
                is_required,
            });
        }
        let (category_values, unused) = if tables.contains_key("ucommerce_categoryproperty") {
            (CATEGORY_PROPERTY, ENTITY_PROPERTY)
        } else if tables.contains_key("ucommerce_schemaversion") {
            (ENTITY_PROPERTY, CATEGORY_PROPERTY)
        } else {
            return Err(refusal(
                "it has neither uCommerce_CategoryProperty nor UCommerce_SchemaVersion",
            ));
        };
        let schema = Self { tables, category_values };
        SETUP
            .into_iter()
            .chain([ENTITY_PROPERTY])
            .try_for_each(|table| schema.require(table, &[]))?;
        for table in WRITTEN.into_iter().filter(|table| *table != unused) {
            schema.require(table, &["Guid"])?;
            schema.refuse_unknown_columns(table)?;
        }
        Ok(schema)
    }

    pub(crate) fn is_classic(&self) -> bool {
        self.category_values == CATEGORY_PROPERTY
    }

    fn require(&self, table: Table, more: &[&str]) -> Result<()> {
        let id = table.id();
        let mut needed = [id.as_str()].into_iter().chain([table.columns, more].concat());
        match needed.find(|column| !self.has(table, column)) {
            Some(_) if self.columns(table).is_empty() => Err(refusal(&format!("it lacks {table}"))),
            Some(column) => Err(refusal(&format!("{table} lacks the column {column}"))),
            None => Ok(()),
        }
    }

    fn refuse_unknown_columns(&self, table: Table) -> Result<()> {
        let id = table.id();
        let known = [&[id.as_str()], table.columns, &ALWAYS_FILLED].concat();
        let is_known = |name: &str| known.iter().any(|own| own.eq_ignore_ascii_case(name));
        match self
            .columns(table)
            .iter()
            .find(|column| column.is_required && !is_known(&column.name))
        {
            Some(Column { name, .. }) => {
                Err(refusal(&format!("{table} has the unknown column {name}, which needs a value")))
            }
            None => Ok(()),
        }
    }

    fn columns(&self, table: Table) -> &[Column] {
        let name = format!("ucommerce_{}", table.name.to_lowercase());
        self.tables.get(&name).map_or(&[], Vec::as_slice)
    }

    fn column(&self, table: Table, name: &str) -> Option<&Column> {
        self.columns(table).iter().find(|column| column.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn has(&self, table: Table, column: &str) -> bool {
        self.column(table, column).is_some()
    }

    /// Those of `columns` that the table has.
    pub(super) fn present(&self, table: Table, columns: &[&'static str]) -> Vec<&'static str> {
        columns.iter().copied().filter(|column| self.has(table, column)).collect()
    }

    /// Refuses a text that is too long for its column.
    pub(crate) fn check(&self, table: Table, column: &str, text: &str) -> Result<(), Invalid> {
        let length = text.encode_utf16().count();
        match self.column(table, column).and_then(|column| column.limit) {
            Some(limit) if length > limit => Err(Invalid::new(format!(
                "has {length} characters; shorten it to the {limit} that Ucommerce takes"
            ))),
            _ => Ok(()),
        }
    }
}
