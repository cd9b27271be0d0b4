//! The findings about a channel's settings and mappings.

use connector_template::scalar::suggestion;

use crate::{Channel, Entity, Mapping, Result, SYNC_VALUES};

/// What is wrong with a channel. One error is enough to stop all syncing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Review {
    /// What must be corrected, each with its remedy.
    pub errors: Vec<String>,
    /// What is ignored or doubtful.
    pub warnings: Vec<String>,
}

impl Review {
    /// The mapping names that the engine itself reads, on any entity.
    pub const SYNC_FIELDS: &[&str] = &[
        "SyncID",
        "SyncDate",
        "SyncMsg",
        "SyncType",
        "SyncProduct",
        "SyncCollection",
        "SyncCategory",
    ];

    /// The value, or `None` with its error recorded.
    pub fn take<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.errors.push(error.to_string())).ok()
    }

    /// Records an error for each of `names` that the entity does not map. Sync values are not
    /// required of a source that cannot store them.
    pub fn require(&mut self, channel: &Channel, entity: Entity, names: &[&str]) {
        let is_needed = |name: &&&str| !(channel.lacks_sync_values && SYNC_VALUES.contains(name));
        let needed = names.iter().filter(is_needed);
        for name in needed.filter(|name| channel.mapping(entity, name).is_none()) {
            self.errors.push(match channel.is_table {
                true => format!(
                    "The file has no column for the {entity}'s {name}, which the shop needs. Add a \
                     {name} column, and name it under [file.columns] if you have that table."
                ),
                false => format!(
                    "The {entity} mapping {name} is mandatory. Add a Field mapping to {name} on the \
                     channel {}.",
                    channel.name
                ),
            });
        }
    }

    /// Warns that a name is ignored, and suggests the nearest of the `known` ones.
    pub fn unknown<'a>(&mut self, what: &str, name: &str, known: impl Iterator<Item = &'a str>) {
        self.warnings.push(not_known(what, name, known));
    }

    /// As [`Self::unknown`], for a mapping that the shop has no use for. See [`Self::ignored`].
    pub fn unknown_mapping<'a>(
        &mut self,
        what: &str,
        mapping: &Mapping,
        known: impl Iterator<Item = &'a str>,
    ) {
        self.ignored(mapping, &not_known(what, &mapping.to, known));
    }

    /// Warns that the shop has no use for a mapping, unless it [is an input](Mapping::is_input). The
    /// warning about a computed one begins with its file and line.
    pub fn ignored(&mut self, mapping: &Mapping, warning: &str) {
        let place = mapping.rule.as_ref().map(|place| format!("{place}: ")).unwrap_or_default();
        if !mapping.is_input {
            self.warnings.push(place + warning);
        }
    }
}

fn not_known<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> String {
    format!("The {what} {name} is not known, and is ignored.{}", suggestion(name, known))
}
