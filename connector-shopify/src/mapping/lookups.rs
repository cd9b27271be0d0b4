//! The names in an item that only the shop can turn into ids. They are read before it is mapped.

use std::collections::HashSet;

use connector_core::{Entity, Item, Kind};

use super::Mapper;
use super::reader::Reader;
use crate::attributes::CATEGORY;

/// What must be read for one item.
#[derive(Default)]
pub(crate) struct Lookups<'a> {
    /// The text of its category, and whether an id there must be checked.
    pub(crate) category: Option<(String, bool)>,
    /// The metafields whose entries it names, as `namespace.key`.
    pub(crate) entries: HashSet<(Entity, &'a str)>,
}

pub(crate) fn lookups<'a>(mapper: &'a Mapper, kind: Kind, item: &Item) -> Lookups<'a> {
    let own = Reader { mapper, entity: kind.into(), item };
    let category = mapper.field_map.of(own.entity).attributes.iter().find(|own| *own.0 == CATEGORY);
    let mut lookups = Lookups {
        category: category.map(|(_, name)| (own.text(name).into_owned(), own.is_optional(name))),
        ..Lookups::default()
    };
    let variants =
        item.variants.iter().map(|item| Reader { mapper, entity: Entity::Variant, item });
    for reader in variants.chain([own]) {
        let specs = mapper.field_map.of(reader.entity).metafields.iter();
        let named = specs.filter(|spec| reader.names_entries(spec));
        lookups.entries.extend(named.map(|spec| (reader.entity, spec.name.as_str())));
    }
    lookups
}
