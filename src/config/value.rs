//! One value, from the file or the environment, read as the type that its key wants.

use connector_core::values;
use serde::de::value::SeqDeserializer;
use serde::de::{Deserializer, Expected, IntoDeserializer, Visitor};
use toml_edit::Item;

use super::error::{ConfigError, Origin, SerdeError};
use super::syntax;
use super::table::{self, Entry, Locate, Table};

/// The keys that hold `DOMAIN\user` or `server\instance`.
const KEYS_WITH_BACKSLASHES: [&str; 2] = [".user", ".connection_string"];

#[derive(Clone)]
pub(super) enum Value {
    Text(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    List(Vec<Value>),
    Table(Table),
    /// From the environment or a `K_file`: it stays text unless its key wants something else.
    Untyped(String),
}

impl Value {
    /// The value of the key `name`, which was set at `origin`. No key takes a date.
    pub(super) fn from_item(
        name: &str,
        origin: &Origin,
        item: &Item,
        at: Locate<'_>,
    ) -> Result<Self, ConfigError> {
        match item {
            Item::Value(value) => Self::from_toml(name, origin, value, at),
            Item::Table(own) => Table::from_toml(name, origin.clone(), own, at).map(Self::Table),
            Item::ArrayOfTables(tables) => {
                let tables =
                    tables.iter().map(|own| Table::from_toml(name, at(own.span()), own, at));
                tables.map(|own| own.map(Self::Table)).collect::<Result<_, _>>().map(Self::List)
            }
            Item::None => Err(table::not_plain(name, origin)),
        }
    }

    fn from_toml(
        name: &str,
        origin: &Origin,
        value: &toml_edit::Value,
        at: Locate<'_>,
    ) -> Result<Self, ConfigError> {
        use toml_edit::Value as Toml;
        Ok(match value {
            Toml::String(text) => Self::Text(text.value().clone()),
            Toml::Integer(number) => Self::Integer(*number.value()),
            Toml::Float(number) => Self::Float(*number.value()),
            Toml::Boolean(switch) => Self::Boolean(*switch.value()),
            Toml::Array(list) => {
                let list = list.iter().map(|own| Self::from_toml(name, origin, own, at));
                Self::List(list.collect::<Result<_, _>>()?)
            }
            Toml::InlineTable(own) => Self::Table(Table::from_toml(name, at(own.span()), own, at)?),
            Toml::Datetime(_) => return Err(table::not_plain(name, origin)),
        })
    }

    /// The value as it would be typed into a channel's setting.
    pub(super) fn to_text(&self) -> String {
        match self {
            Self::Text(text) | Self::Untyped(text) => text.clone(),
            Self::Integer(number) => number.to_string(),
            Self::Float(number) => number.to_string(),
            Self::Boolean(switch) => switch.to_string(),
            Self::List(list) => list.iter().map(Self::to_text).collect::<Vec<_>>().join(","),
            Self::Table(_) => "(a table)".to_owned(),
        }
    }

    /// Takes this value out of a message that another crate wrote.
    pub(super) fn redact(&self, message: &str) -> String {
        match self {
            Self::Text(text) | Self::Untyped(text) if !text.is_empty() => {
                message.replace(&format!(": {text:?}"), "").replace(text, "…")
            }
            Self::List(list) => list.iter().fold(message.into(), |rest, value| value.redact(&rest)),
            Self::Table(table) => table.redact(message),
            _ => message.into(),
        }
    }
}

/// Hands one value to serde.
pub(super) struct ValueDeserializer<'a> {
    /// The key, with its table.
    pub(super) name: &'a str,
    pub(super) origin: &'a Origin,
    pub(super) value: Value,
}

impl ValueDeserializer<'_> {
    fn typed(self, parse: impl FnOnce(&Self, &str) -> Option<Value>) -> Self {
        let Value::Untyped(text) = &self.value else { return self };
        match parse(&self, text.trim()) {
            Some(value) => Self { value, ..self },
            None => self,
        }
    }

    fn number(&self, text: &str) -> Option<Value> {
        text.parse().map(Value::Integer).or_else(|_| text.parse().map(Value::Float)).ok()
    }

    fn boolean(&self, text: &str) -> Option<Value> {
        values::boolean(text).map(Value::Boolean).ok()
    }

    /// Either `["a", "b"]` or `a, b`.
    fn list(&self, text: &str) -> Option<Value> {
        if text.starts_with('[') {
            let at = |_| self.origin.clone();
            return Value::from_toml(self.name, self.origin, &text.parse().ok()?, &at).ok();
        }
        Some(Value::List(values::list(text).map(|entry| Value::Untyped(entry.into())).collect()))
    }

    /// Lines of `Name: value`.
    fn pairs(&self, text: &str) -> Option<Value> {
        let entries = text.lines().filter(|line| !line.trim().is_empty()).map(|line| {
            let (key, value) = line.split_once(':')?;
            let value = Value::Untyped(value.trim().into());
            Some(Entry { key: key.trim().into(), value, origin: self.origin.clone() })
        });
        let (name, origin) = (self.name.into(), self.origin.clone());
        Some(Value::Table(Table { name, origin, entries: entries.collect::<Option<_>>()? }))
    }

    /// Only paths and logins are checked: other text may hold a line break or a tab on purpose.
    fn has_lost_backslash(&self, wanted: &dyn Expected) -> bool {
        let Value::Text(text) = &self.value else { return false };
        if wanted.to_string() == "path string" {
            return syntax::has_lost_backslash(text);
        }
        KEYS_WITH_BACKSLASHES.iter().any(|key| self.name.ends_with(key))
            && syntax::has_lost_backslash_in_name(text)
    }
}

macro_rules! parse_untyped {
    ($parse:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, SerdeError> {
            self.typed(Self::$parse).deserialize_any(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for ValueDeserializer<'_> {
    type Error = SerdeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, SerdeError> {
        if self.has_lost_backslash(&visitor) {
            return Err(SerdeError::Backslash);
        }
        let Self { name, origin, value } = self;
        match value {
            Value::Text(text) | Value::Untyped(text) => visitor.visit_string(text),
            Value::Integer(number) => visitor.visit_i64(number),
            Value::Float(number) => visitor.visit_f64(number),
            Value::Boolean(switch) => visitor.visit_bool(switch),
            Value::List(list) => {
                let list = list.into_iter().map(|value| Self { name, origin, value });
                SeqDeserializer::new(list).deserialize_any(visitor)
            }
            Value::Table(table) => table.deserialize_any(visitor),
        }
    }

    /// An empty variable unsets an optional key.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, SerdeError> {
        match &self.value {
            Value::Untyped(text) if text.is_empty() => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, SerdeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, SerdeError> {
        match &self.value {
            Value::Table(table) => table.deserialize_struct(name, known, visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        choices: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, SerdeError> {
        let text = self.value.to_text();
        let choice = choices.iter().find(|choice| choice.eq_ignore_ascii_case(text.trim()));
        visitor.visit_enum(choice.copied().unwrap_or(&text).into_deserializer())
    }

    parse_untyped!(boolean: deserialize_bool);
    parse_untyped!(list: deserialize_seq);
    parse_untyped!(pairs: deserialize_map);
    parse_untyped!(number: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    parse_untyped!(number: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64);
    parse_untyped!(number: deserialize_f32 deserialize_f64);

    serde::forward_to_deserialize_any! {
        char str string bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any
    }
}

impl IntoDeserializer<'_, SerdeError> for ValueDeserializer<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
