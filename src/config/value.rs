//! One value, from the file or the environment, read as the type that its key wants.

use connector_core::values;
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, IntoDeserializer, Visitor};

use super::error::Problem;

#[derive(Clone)]
pub(super) enum Value {
    Text(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    List(Vec<Value>),
    Table(Vec<(String, Value)>),
    /// From the environment: it stays text unless its key wants something else.
    Untyped(String),
}

impl Value {
    /// As [`Self::from_toml`], also for `[table.key]` and `[[table.key]]` headings.
    pub(super) fn from_item(item: &toml_edit::Item) -> Option<Self> {
        if let Some(table) = item.as_table_like() {
            return Self::from_table(table);
        }
        match item.as_array_of_tables() {
            Some(tables) => tables
                .iter()
                .map(|table| Self::from_table(table))
                .collect::<Option<_>>()
                .map(Self::List),
            None => Self::from_toml(item.as_value()?),
        }
    }

    fn from_table(table: &dyn toml_edit::TableLike) -> Option<Self> {
        let entry =
            |(key, item): (&str, &toml_edit::Item)| Some((key.to_owned(), Self::from_item(item)?));
        table.iter().map(entry).collect::<Option<_>>().map(Self::Table)
    }

    /// `None` for a date, which no key takes, and for a bare table.
    pub(super) fn from_toml(value: &toml_edit::Value) -> Option<Self> {
        use toml_edit::Value as Toml;
        Some(match value {
            Toml::String(text) => Self::Text(text.value().clone()),
            Toml::Integer(number) => Self::Integer(*number.value()),
            Toml::Float(number) => Self::Float(*number.value()),
            Toml::Boolean(switch) => Self::Boolean(*switch.value()),
            Toml::Array(list) => {
                let entry = |own: &Toml| match own.as_inline_table() {
                    Some(table) => Self::from_table(table),
                    None => Self::from_toml(own),
                };
                Self::List(list.iter().map(entry).collect::<Option<_>>()?)
            }
            Toml::Datetime(_) | Toml::InlineTable(_) => return None,
        })
    }

    /// The value as it would be typed into a Perfion setting.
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
            Self::Table(entries) => {
                entries.iter().fold(message.into(), |rest, (_, value)| value.redact(&rest))
            }
            _ => message.into(),
        }
    }

    fn typed(self, parse: impl FnOnce(&str) -> Option<Self>) -> Self {
        match &self {
            Self::Untyped(text) => parse(text.trim()).unwrap_or(self),
            _ => self,
        }
    }
}

fn number(text: &str) -> Option<Value> {
    text.parse().map(Value::Integer).or_else(|_| text.parse().map(Value::Float)).ok()
}

fn boolean(text: &str) -> Option<Value> {
    values::boolean(text).map(Value::Boolean).ok()
}

/// Either `["a", "b"]` or `a, b`.
fn list(text: &str) -> Option<Value> {
    if text.starts_with('[') {
        return Value::from_toml(&text.parse().ok()?);
    }
    Some(Value::List(values::list(text).map(|entry| Value::Untyped(entry.into())).collect()))
}

macro_rules! parse_untyped {
    ($parse:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
            self.typed($parse).deserialize_any(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Value {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self {
            Self::Text(text) | Self::Untyped(text) => visitor.visit_string(text),
            Self::Integer(number) => visitor.visit_i64(number),
            Self::Float(number) => visitor.visit_f64(number),
            Self::Boolean(switch) => visitor.visit_bool(switch),
            Self::List(list) => SeqDeserializer::new(list.into_iter()).deserialize_any(visitor),
            Self::Table(entries) => {
                MapDeserializer::new(entries.into_iter()).deserialize_any(visitor)
            }
        }
    }

    /// An empty variable unsets an optional key.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match &self {
            Self::Untyped(text) if text.is_empty() => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        choices: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        let text = self.to_text();
        let choice = choices.iter().find(|choice| choice.eq_ignore_ascii_case(text.trim()));
        visitor.visit_enum(choice.copied().unwrap_or(&text).into_deserializer())
    }

    parse_untyped!(boolean: deserialize_bool);
    parse_untyped!(list: deserialize_seq);
    parse_untyped!(number: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    parse_untyped!(number: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64);
    parse_untyped!(number: deserialize_f32 deserialize_f64);

    serde::forward_to_deserialize_any! {
        char str string bytes byte_buf unit unit_struct tuple tuple_struct map struct identifier
        ignored_any
    }
}

impl IntoDeserializer<'_, Problem> for Value {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
