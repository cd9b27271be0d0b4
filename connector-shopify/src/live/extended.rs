//! Reads one JSON object into a [`Resource`] and the fields that extend it.
//!
//! `#[serde(flatten)]` does the same, but copies the whole object first.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, Visitor};

use super::Resource;

/// A type that has a [`Resource`], and further members beside that one's.
pub(super) trait Extended: Default {
    fn resource(&mut self) -> &mut Resource;

    /// Takes the member's value from `map` if it is one of the further ones, and says if it did.
    fn take<'de, A: MapAccess<'de>>(&mut self, name: &str, map: &mut A) -> Result<bool, A::Error>;
}

pub(super) fn deserialize<'de, T: Extended, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    let mut whole = T::default();
    *whole.resource() = from.deserialize_map(Splitter(&mut whole))?;
    Ok(whole)
}

struct Splitter<'a, T>(&'a mut T);

impl<'de, T: Extended> Visitor<'de> for Splitter<'_, T> {
    type Value = Resource;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Resource, A::Error> {
        Resource::deserialize(MapAccessDeserializer::new(Rest { whole: self.0, map }))
    }
}

/// The members that `whole` does not take.
struct Rest<'a, T, A> {
    whole: &'a mut T,
    map: A,
}

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de, T: Extended, A: MapAccess<'de>> MapAccess<'de> for Rest<'_, T, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        while let Some(Name(name)) = self.map.next_key()? {
            if !self.whole.take(&name, &mut self.map)? {
                return seed.deserialize(name.into_deserializer()).map(Some);
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}
