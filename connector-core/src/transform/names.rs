//! What each name in a template stands for.

use super::Format;
use crate::{Channel, Entity, Mapping, OutputKind, values};

/// A name that templates have without any mapping.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Builtin {
    Key,
    Images,
    Variants,
    Parent,
    Categories,
    Culture,
    Language,
    Languages,
    Fields,
}

impl Builtin {
    pub(super) const ALL: [(&str, Self); 9] = [
        ("key", Self::Key),
        ("Images", Self::Images),
        ("variants", Self::Variants),
        ("parent", Self::Parent),
        ("categories", Self::Categories),
        ("culture", Self::Culture),
        ("language", Self::Language),
        ("languages", Self::Languages),
        ("fields", Self::Fields),
    ];

    /// Case is ignored, unless a mapping has the name too: a book's `Language` is not `language`.
    pub(super) fn named(channel: &Channel, entity: Entity, name: &str) -> Option<Self> {
        let (spelling, builtin) =
            Self::ALL.into_iter().find(|(own, _)| own.eq_ignore_ascii_case(name))?;
        let is_shadowed = || {
            let mapping = mapping(channel, entity, name);
            mapping.is_some_and(|mapping| mapping.kind != OutputKind::RelatedCategory)
        };
        (spelling == name || builtin == Self::Images || !is_shadowed()).then_some(builtin)
    }

    /// The entity whose items it leads to, from an item of `entity`.
    pub(super) fn leads_to(self, entity: Entity) -> Option<Entity> {
        match (self, entity) {
            (Self::Variants, Entity::Product) => Some(Entity::Variant),
            (Self::Parent, Entity::Variant) => Some(Entity::Product),
            (Self::Parent, Entity::Category)
            | (Self::Categories, Entity::Product | Entity::Variant) => Some(Entity::Category),
            _ => None,
        }
    }
}

/// The first mapping that delivers something under that name.
pub(super) fn mapping<'a>(channel: &'a Channel, entity: Entity, name: &str) -> Option<&'a Mapping> {
    let mut mappings = channel.mappings_of(entity);
    mappings.find(|own| own.kind != OutputKind::Context && own.to.eq_ignore_ascii_case(name))
}

/// Whether the reduced read, which lists the items, can deliver the mapping.
pub(super) fn is_plain(mapping: &Mapping) -> bool {
    matches!(mapping.kind, OutputKind::Field | OutputKind::Key | OutputKind::VariantDimension)
}

/// Whether a wild card mapping delivers fields, whose names are known only from the items.
pub(super) fn has_wild_card(channel: &Channel, entity: Entity) -> bool {
    channel.mappings_of(entity).any(|own| own.kind == OutputKind::Field && own.is_wild_card())
}

/// Whether the mapping's values belong in `Images`.
pub(super) fn gives_images(mapping: &Mapping, format_of: fn(&str) -> Format) -> bool {
    match mapping.kind {
        OutputKind::Image => true,
        OutputKind::Field | OutputKind::Link | OutputKind::Attachment => {
            values::is_image_name(&mapping.to) || format_of(&mapping.to) == Format::Addresses
        }
        _ => false,
    }
}

/// `Weight@unit` is the attribute `unit` of `Weight`.
pub(super) fn split_attribute(name: &str) -> Option<(&str, &str)> {
    name.rsplit_once('@')
}

/// The culture that the channel delivers under that culture, language code or language.
pub(super) fn culture_named<'a>(channel: &'a Channel, name: &str) -> Option<&'a str> {
    let languages = || channel.languages.iter();
    let by_code = || languages().find(|own| own.code.eq_ignore_ascii_case(name));
    values::closest_culture(languages(), |own| Some(&own.culture), name)
        .or_else(by_code)
        .map(|own| own.culture.as_str())
}
