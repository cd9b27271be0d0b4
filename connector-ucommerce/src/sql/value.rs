//! Values on their way to and from the database.

use std::fmt;

use connector_core::{Error, Result, ShopId};
use jiff::Timestamp;
use rust_decimal::Decimal;
use tiberius::time::DateTime;
use tiberius::{ColumnData, ToSql};
use uuid::Uuid;

use super::Table;

/// A row's primary key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub(super) i32);

impl Id {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        text.trim().parse().ok().filter(|number| *number >= 0).map(Self)
    }

    pub(crate) fn of(id: &ShopId) -> Option<Self> {
        Self::parse(id.as_str())
    }

    pub(crate) fn shop_id(self) -> ShopId {
        u64::from(self.0.cast_unsigned()).into()
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Null,
    Int(i32),
    Bit(bool),
    Text(String),
    Decimal(Decimal),
    Guid(Uuid),
    /// The id that the row with this `Guid` gets, earlier in the same transaction.
    New(Table, Uuid),
}

impl Value {
    /// As a plan shows it.
    pub(crate) fn shown(&self) -> Option<String> {
        match self {
            Self::Null | Self::New(..) => None,
            Self::Int(number) => Some(number.to_string()),
            Self::Bit(switch) => Some(switch.to_string()),
            Self::Text(text) => Some(text.clone()).filter(|text| !text.is_empty()),
            Self::Decimal(number) => Some(number.normalize().to_string()),
            Self::Guid(guid) => Some(guid.to_string()),
        }
    }

    pub(super) fn read(data: ColumnData<'_>) -> Result<Self> {
        let value = match data {
            ColumnData::U8(number) => number.map(|number| Self::Int(number.into())),
            ColumnData::I16(number) => number.map(|number| Self::Int(number.into())),
            ColumnData::I32(number) => number.map(Self::Int),
            ColumnData::Bit(switch) => switch.map(Self::Bit),
            ColumnData::String(text) => text.map(|text| Self::Text(text.into_owned())),
            ColumnData::Guid(guid) => guid.map(Self::Guid),
            ColumnData::Numeric(number) => number
                .map(|n| Decimal::try_from_i128_with_scale(n.value(), n.scale().into()))
                .transpose()
                .map_err(|error| unreadable().caused_by(error.to_string()))?
                .map(Self::Decimal),
            ColumnData::DateTime(time) => time.map(read_time).transpose()?,
            _ => return Err(unreadable()),
        };
        Ok(value.unwrap_or(Self::Null))
    }
}

/// A `datetime` in UTC, as RFC 3339 text. It counts days from 1900, and 300ths of a second.
fn read_time(time: DateTime) -> Result<Value> {
    const DAYS_BEFORE_1970: i64 = 25_567;
    let days = i64::from(time.days()) - DAYS_BEFORE_1970;
    let time = Timestamp::from_second(days * 86_400 + i64::from(time.seconds_fragments() / 300));
    Ok(Value::Text(time.map_err(|error| unreadable().caused_by(error))?.to_string()))
}

pub(super) fn unreadable() -> Error {
    Error::fatal("The database's answer does not have the columns or types of a Ucommerce schema.")
}

impl ToSql for Value {
    fn to_sql(&self) -> ColumnData<'_> {
        match self {
            Self::Null => ColumnData::String(None),
            Self::Int(number) => number.to_sql(),
            Self::Bit(switch) => switch.to_sql(),
            Self::Text(text) => text.to_sql(),
            Self::Decimal(number) => number.to_sql(),
            Self::Guid(guid) | Self::New(_, guid) => guid.to_sql(),
        }
    }
}

impl From<Id> for Value {
    fn from(id: Id) -> Self {
        Self::Int(id.0)
    }
}

/// An id that a plan made up equals no stored one, and is never sent.
impl From<&ShopId> for Value {
    fn from(id: &ShopId) -> Self {
        Id::of(id).map_or_else(|| id.as_str().into(), Self::from)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A row as it was read.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub(crate) id: Id,
    columns: &'static [&'static str],
    values: Vec<Value>,
}

impl Row {
    /// From the id, followed by the table's columns.
    pub(super) fn new(table: Table, mut values: Vec<Value>) -> Result<Self> {
        match values.first() {
            Some(&Value::Int(id)) if values.len() == table.columns.len() + 1 => {
                values.remove(0);
                Ok(Self { id: Id(id), columns: table.columns, values })
            }
            _ => Err(unreadable()),
        }
    }

    /// A column that was not read is null.
    pub(crate) fn get(&self, column: &str) -> &Value {
        let at = self.columns.iter().position(|own| *own == column);
        at.map_or(&Value::Null, |at| &self.values[at])
    }

    pub(crate) fn text(&self, column: &str) -> &str {
        if let Value::Text(text) = self.get(column) { text } else { "" }
    }

    pub(crate) fn is(&self, column: &str) -> bool {
        *self.get(column) == Value::Bit(true)
    }

    /// The row that a column refers to.
    pub(crate) fn link(&self, column: &str) -> Option<Id> {
        if let Value::Int(id) = self.get(column) { Some(Id(*id)) } else { None }
    }

    pub(crate) fn guid(&self) -> Uuid {
        if let Value::Guid(guid) = self.get("Guid") { *guid } else { Uuid::nil() }
    }
}
