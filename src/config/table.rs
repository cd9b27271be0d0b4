//! One table of the channel file, read as a struct. Each error says where its key was set.

use std::ops::Range;

use connector_core::values;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, Visitor,
};
use toml_edit::{Key, TableLike};

use super::error::{ConfigError, Origin, SerdeError};
use super::secrets;
use super::value::{Value, ValueDeserializer};

const PLAIN_VALUES: &str = "must be text in quotes, a number, true, false or a list";

/// Gives the origin of a range of bytes in the file.
pub(super) type Locate<'a> = &'a dyn Fn(Option<Range<usize>>) -> Origin;

#[derive(Clone)]
pub(crate) struct Table {
    pub(super) name: String,
    pub(super) origin: Origin,
    pub(super) entries: Vec<Entry>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) key: String,
    pub(super) value: Value,
    pub(super) origin: Origin,
}

impl Table {
    pub(super) fn from_toml(
        name: &str,
        origin: Origin,
        table: &dyn TableLike,
        at: Locate<'_>,
    ) -> Result<Self, ConfigError> {
        let entries = table.iter().map(|(key, item)| {
            let origin = at(table.key(key).and_then(Key::span));
            let value = Value::from_item(&format!("{name}.{key}"), &origin, item, at)?;
            Ok(Entry { key: key.into(), value, origin })
        });
        Ok(Self { name: name.into(), origin, entries: entries.collect::<Result<_, _>>()? })
    }

    /// Reads the table as a struct. A key that the struct lacks is an error, unless it is `K_file`
    /// for one that it has: then `K` is that file's text.
    pub(crate) fn read<T: DeserializeOwned>(&self) -> Result<T, ConfigError> {
        T::deserialize(self).map_err(|problem| self.locate(problem))
    }

    /// Every key, with its value as text. Keys that differ only in case are an error.
    pub(super) fn texts(&self) -> Result<Vec<(String, String)>, ConfigError> {
        let mut texts: Vec<(String, String)> = Vec::new();
        for Entry { key, value, origin } in &self.entries {
            if texts.iter().any(|(earlier, _)| earlier.eq_ignore_ascii_case(key)) {
                return Err(origin.error(format!("{}.{key} is set twice. Keep one.", self.name)));
            }
            if matches!(value, Value::Table(_)) {
                return Err(not_plain(&format!("{}.{key}", self.name), origin));
            }
            texts.push((key.clone(), value.to_text()));
        }
        Ok(texts)
    }

    /// Whether the key is set, directly or through its `_file` key.
    pub(crate) fn has(&self, key: &str) -> bool {
        let sets = |own: &&Entry| own.key == key || secrets::stem(&own.key) == Some(key);
        self.entries.iter().filter(sets).any(|own| !own.value.to_text().trim().is_empty())
    }

    /// Adds to an adapter's refusal how to set the secret `key`, if that is not set.
    pub(crate) fn explain_missing(&self, key: &str, refusal: impl std::fmt::Display) -> String {
        match self.has(key) {
            true => refusal.to_string(),
            false => {
                let (name, how) = (&self.name, secrets::how_to_set(&self.name, key));
                format!("{refusal} {name}.{key} is not set. {how}")
            }
        }
    }

    /// An error at the place where `key` was set. `problem` continues "table.key …".
    pub(super) fn key_error(&self, key: &str, problem: impl std::fmt::Display) -> ConfigError {
        let sets = |entry: &&Entry| entry.key == key || secrets::stem(&entry.key) == Some(key);
        let origin = self.entries.iter().rfind(sets).map_or(&self.origin, |entry| &entry.origin);
        origin.error(format!("{}.{key} {problem}.", self.name))
    }

    /// Takes this table's values out of a message that another crate wrote.
    pub(super) fn redact(&self, message: &str) -> String {
        self.entries.iter().fold(message.into(), |rest, entry| entry.value.redact(&rest))
    }

    fn locate(&self, problem: SerdeError) -> ConfigError {
        let message = match problem {
            SerdeError::Located(error) => return error,
            SerdeError::Invalid(_) => self.redact(&problem.to_string()),
            _ => problem.to_string(),
        };
        self.origin.error(format!("[{}] {message}.", self.name))
    }

    fn allow_only(&self, known: &[&str]) -> Result<(), ConfigError> {
        let is_known =
            |key: &str| known.contains(&key) || secrets::target_key(key, known).is_some();
        let Some(Entry { key, origin, .. }) = self.entries.iter().find(|own| !is_known(&own.key))
        else {
            return Ok(());
        };
        let mut names: Vec<_> = known.iter().map(|name| (*name).to_owned()).collect();
        if key.to_lowercase().ends_with("file") {
            let plain = known.iter().filter(|name| secrets::stem(name).is_none());
            names.extend(plain.map(|name| format!("{name}{}", secrets::SUFFIX)));
        }
        let nearest = values::nearest(key, names.iter().map(String::as_str)).unwrap_or_default();
        Err(origin.error(format!(
            "[{}] has no key {key}. The nearest known key is {nearest}.",
            self.name
        )))
    }

    fn visit<'de, V: Visitor<'de>>(&self, visitor: V) -> Result<V::Value, SerdeError> {
        let entries = EntryAccess { table: &self.name, rest: &self.entries };
        visitor.visit_map(entries).map_err(|problem| SerdeError::Located(self.locate(problem)))
    }
}

pub(super) fn not_plain(name: &str, origin: &Origin) -> ConfigError {
    origin.error(format!("{name} {PLAIN_VALUES}."))
}

impl<'de> Deserializer<'de> for &Table {
    type Error = SerdeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, SerdeError> {
        self.visit(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, SerdeError> {
        let table = self.allow_only(known).and_then(|()| secrets::resolve(self, known));
        table.map_err(SerdeError::Located)?.visit(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

struct EntryAccess<'a> {
    table: &'a str,
    rest: &'a [Entry],
}

impl<'de> MapAccess<'de> for EntryAccess<'_> {
    type Error = SerdeError;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, SerdeError> {
        let key = self.rest.first().map(|entry| entry.key.as_str());
        key.map(|key| seed.deserialize(key.into_deserializer())).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(
        &mut self,
        seed: V,
    ) -> Result<V::Value, SerdeError> {
        let Some(Entry { key, value, origin }) = self.rest.split_off_first() else {
            return Err(SerdeError::Invalid("a value was read before its key".into()));
        };
        let name = format!("{}.{key}", self.table);
        seed.deserialize(ValueDeserializer { name: &name, origin, value: value.clone() }).map_err(
            |problem| {
                let problem = match problem {
                    SerdeError::Located(_) => return problem,
                    SerdeError::Invalid(message) => SerdeError::Invalid(value.redact(&message)),
                    other => other,
                };
                SerdeError::Located(origin.error(format!("{name} {problem}.")))
            },
        )
    }
}
