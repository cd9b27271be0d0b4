//! SyncID, SyncDate and SyncMsg: how they are read, and where they are written.

use std::fmt;

use connector_core::{
    Channel, Entity, Error, Field, Mapping, OutputKind, Result, SyncState, Update, WriteBack,
    values,
};
use jiff::tz::TimeZone;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SyncField {
    Id,
    Date,
    Message,
}

impl SyncField {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let all = [Self::Id, Self::Date, Self::Message];
        all.into_iter().find(|field| field.name().eq_ignore_ascii_case(name))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Id => "SyncID",
            Self::Date => "SyncDate",
            Self::Message => "SyncMsg",
        }
    }

    /// Takes the field's value, unless it has none or another culture has given one.
    pub(crate) fn read(self, field: &Field, state: &mut SyncState) {
        let Some(text) = field.filled().next() else { return };
        match self {
            Self::Id => _ = state.id.get_or_insert_with(|| text.to_owned()),
            Self::Date => state.date = state.date.or(values::timestamp(text, &TimeZone::UTC).ok()),
            Self::Message => _ = state.message.get_or_insert_with(|| text.to_owned()),
        }
    }
}

/// Whether the text has the form of a feature's name, which is also a valid XML name.
pub(crate) fn is_feature_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-'))
}

/// The name of a feature that can be written to. It is also a valid XML name.
pub(crate) struct Feature<'a>(&'a str);

impl<'a> Feature<'a> {
    /// Refuses literals, attributes, metadata and wild cards; and the base value and the key's
    /// feature, which are the item's identity.
    fn of(channel: &Channel, mapping: &'a Mapping) -> Result<Self> {
        let Mapping { entity, from, to, .. } = mapping;
        let key = channel.mapping_of_kind(*entity, OutputKind::Key).map(|key| key.from.as_str());
        let mut identity = ["Value", "ID"].into_iter().chain(key);
        if is_feature_name(from) && !identity.any(|name| name.eq_ignore_ascii_case(from)) {
            return Ok(Self(from));
        }
        Err(Error::configuration(format!(
            "The {entity} mapping {to} comes from \"{from}\", which is not a feature that can be \
             written to. Create a feature for {to} alone, and map it from that."
        )))
    }
}

impl fmt::Display for Feature<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

/// One value to store, with its address in each of the two APIs. An empty value clears.
pub(crate) struct Assignment<'a> {
    pub(crate) field: &'a str,
    pub(crate) feature: Feature<'a>,
    pub(crate) value: String,
}

pub(crate) fn assignments<'a>(
    channel: &'a Channel,
    entity: Entity,
    values: &WriteBack,
) -> Result<Vec<Assignment<'a>>> {
    fn text<T>(update: &Update<T>, write: impl FnOnce(&T) -> String) -> Option<String> {
        match update {
            Update::Keep => None,
            Update::Clear => Some(String::new()),
            Update::Set(value) => Some(write(value)),
        }
    }
    let date = text(&values.date, |date| format!("{:.3}", TimeZone::UTC.to_datetime(*date)));
    let texts = [
        (SyncField::Id, text(&values.id, ToString::to_string)),
        (SyncField::Date, date),
        (SyncField::Message, text(&values.message, String::clone)),
    ];
    let changed = texts.into_iter().filter_map(|(field, value)| Some((field.name(), value?)));
    changed
        .map(|(name, value)| {
            let mapping = channel.mapping(entity, name).ok_or_else(|| {
                Error::configuration(format!("The channel has no {entity} mapping to {name}."))
            })?;
            Ok(Assignment { field: &mapping.to, feature: Feature::of(channel, mapping)?, value })
        })
        .collect()
}
