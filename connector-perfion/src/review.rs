//! What is wrong with a channel, as far as only Perfion's adapter can tell.

use connector_core::{Channel, Entity, OutputKind, Review, values};

use crate::inferred;
use crate::sync_fields::SyncField;

/// How many unknown parts one message names.
const MOST_NAMED: usize = 10;

pub(crate) fn review(channel: &Channel, review: &mut Review) {
    let has_settings = channel.settings.iter().any(|(_, value)| !value.is_empty());
    if !channel.unread.is_empty() {
        let parts = channel.unread.iter().take(MOST_NAMED);
        let parts = Vec::from_iter(parts.map(|own| format!("<{}>", values::shorten(own, 60))));
        let found = format!(
            "Perfion's configuration has parts that are not understood: {}.",
            parts.join(", ")
        );
        let silence = "If they do not matter, name them in perfion.ignored_blocks.";
        match has_settings {
            true => review.warnings.push(format!(
                "{found} Give any settings in them under [settings], and any languages in \
                 perfion.languages. {silence}"
            )),
            false => review.errors.push(format!(
                "{found} No setting was found, so they may be there. Give the channel's settings, \
                 such as SyncType, under [settings] in the channel file. {silence}"
            )),
        }
    }
    let synced = || channel.mappings.iter().filter(|mapping| channel.syncs(mapping.entity));
    for mapping in synced().filter(|mapping| mapping.kind == OutputKind::Other) {
        review.warnings.push(format!(
            "The {} mapping {} has an output kind that is not known, so its values may not \
             arrive. If they do not, map it as Field.",
            mapping.entity, mapping.to
        ));
    }
    if let Some(mapping) = synced().find(|mapping| mapping.kind == OutputKind::Attachment)
        && channel.syncs_media()
        && channel.settings.get("FileServiceUrl").is_none()
    {
        review.warnings.push(format!(
            "The setting FileServiceUrl is blank, so Perfion gives no attachments, and {} counts \
             as empty. Set it in Perfion to the address of File.aspx.",
            mapping.to
        ));
    }
    // Only these two are always written by item id.
    for entity in [Entity::Category, Entity::Variant] {
        if synced().any(|own| own.entity == entity && SyncField::named(&own.to).is_some()) {
            review.warnings.extend(assumed_feature(channel, entity));
        }
    }
}

/// Says which base feature the entity's sync values are written to, if that is only a guess.
pub(crate) fn assumed_feature(channel: &Channel, entity: Entity) -> Option<String> {
    if inferred::stated_base_feature(channel, entity).is_some() {
        return None;
    }
    let (key, hint) = match entity {
        Entity::Category => (
            "category_feature",
            channel.mapping_of_kind(Entity::Product, OutputKind::RelatedCategory),
        ),
        _ => ("product_feature", None),
    };
    let hint = hint.map(|own| format!(", which may be {}", own.from)).unwrap_or_default();
    Some(format!(
        "Perfion lists no Context mapping, so each {entity} is taken for an item of the feature \
         {}. Set perfion.{key} to the base feature's name{hint}.",
        inferred::base_feature(channel, entity)
    ))
}
