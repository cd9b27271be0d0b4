//! Fields that go by several names. A computed one wins, and else the first.

use connector_core::{Channel, Entity, Review};

pub(crate) const PUBLISH: &[&str] = &["Publish", "Published"];
pub(crate) const SALES_CHANNELS: &[&str] = &["SalesChannels", "SalesChannel"];
pub(crate) const WEIGHT_UNIT: &[&str] = &["WeightUnit", "DefaultVariantWeightUnit"];

/// Warns of each mapping that a computed field overrules under another name.
pub(super) fn review(channel: &Channel, entity: Entity, review: &mut Review) {
    for names in [PUBLISH, SALES_CHANNELS, WEIGHT_UNIT] {
        let Some(winner) = channel.names_in_force(entity, names).next() else { continue };
        if channel.mapping(entity, winner).is_none_or(|mapping| mapping.rule.is_none()) {
            continue;
        }
        let others = names.iter().filter(|name| **name != winner);
        for loser in others.filter_map(|name| channel.mapping(entity, name)) {
            let name = &loser.to;
            review.ignored(
                loser,
                &format!(
                    "The mappings {name} and {winner} set the same field, so {name} is ignored."
                ),
            );
        }
    }
}
