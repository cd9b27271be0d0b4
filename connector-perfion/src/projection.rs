//! Which mappings a read asks for.

use std::collections::HashSet;

use connector_core::{Channel, Detail, Entity, Kind, Mapping, OutputKind, values};

use crate::inferred;
use crate::sync_fields::SyncField;

/// The parts of an item that are wanted. Names are spelled as the channel spells them.
pub(crate) struct Projection<'a> {
    /// An empty list asks for every mapping.
    pub(crate) include: Vec<&'a str>,
    pub(crate) exclude: Vec<&'a str>,
    pub(crate) variants: bool,
    pub(crate) media: bool,
    pub(crate) bytes: bool,
    /// Whether files come embedded however they are mapped.
    pub(crate) embeds_all: bool,
}

impl<'a> Projection<'a> {
    pub(crate) fn new(channel: &'a Channel, kind: Kind, detail: Detail<'_>) -> Self {
        let has_variants = kind == Kind::Product;
        let variants = has_variants && channel.syncs(Entity::Variant);
        let media = channel.syncs_media();
        let (wanted, unwanted): (Vec<_>, Vec<_>) = (channel.mappings.iter())
            .filter(|m| m.entity == kind.into() || (has_variants && m.entity == Entity::Variant))
            .filter(|m| m.kind != OutputKind::Context && !matches!(m.to.as_str(), "" | "*" | "**"))
            .partition(|m| (variants || m.entity != Entity::Variant) && (media || !is_media(m)));

        let include = match detail {
            Detail::Reduced(fields) => names(wanted.iter().filter(|mapping| {
                matches!(mapping.kind, OutputKind::Key | OutputKind::RelatedCategory)
                    || SyncField::named(&mapping.to).is_some()
                    || (variants && inferred::forms_variants(mapping))
                    || fields.iter().any(|field| values::matches(field, &mapping.to))
            })),
            _ => Vec::new(),
        };
        // A name is excluded for every entity and kind at once, so one that is shared must stay.
        let is_shared = |m: &Mapping| wanted.iter().any(|w| w.to.eq_ignore_ascii_case(&m.to));
        let exclude = match include.is_empty() {
            true => names(unwanted.iter().filter(|mapping| !is_shared(mapping))),
            false => Vec::new(),
        };
        let embeds_all = media && matches!(detail, Detail::WithFiles);
        let bytes = embeds_all || media && matches!(detail, Detail::Full);
        Self { include, exclude, variants, media, bytes, embeds_all }
    }
}

fn is_media(mapping: &Mapping) -> bool {
    matches!(mapping.kind, OutputKind::Image | OutputKind::Attachment)
}

fn names<'a: 'b, 'b>(mappings: impl Iterator<Item = &'b &'a Mapping>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    mappings.map(|mapping| mapping.to.as_str()).filter(|name| seen.insert(*name)).collect()
}
