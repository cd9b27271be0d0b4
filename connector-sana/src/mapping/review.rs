//! What is wrong with a channel, for Sana.

use std::collections::HashSet;

use connector_core::{Channel, Entity, Mapping, OutputKind, Review};

use super::media::{ATTACHMENT, IMAGE};
use super::{CATEGORIES_SOURCE, culture, is_field, supply};
use crate::SanaOptions;
use crate::stored::Supplier;

pub(crate) fn review(channel: &Channel, options: &SanaOptions, review: &mut Review) {
    let supply = review.take(supply(channel));
    let warnings = &mut review.warnings;
    if supply.is_some_and(|supply| supply.categories == Supplier::Perfion)
        && !channel.syncs(Entity::Category)
    {
        warnings.push(format!(
            "The source supplies the categories, but none are synced, so Sana gets none. Map them, \
             or set {CATEGORIES_SOURCE} to ERP."
        ));
    }
    if channel.settings.get("SyncType").is_none() {
        warnings.push(
            "The channel has no SyncType, so what leaves it stays in the snapshot. Set SyncType \
             to Add, Update, Delete."
                .to_owned(),
        );
    }
    if channel.syncs(Entity::Variant)
        && channel.mapping_of_kind(Entity::Variant, OutputKind::Key).is_none()
    {
        review.errors.push(
            "The variants have no key. Add a KeyField mapping that gives the ERP's variant Id."
                .to_owned(),
        );
    }
    let cultures = || channel.languages.iter().map(|language| language.culture.as_str());
    let default = options.default_culture.as_deref().or(cultures().next()).unwrap_or_default();
    let is_default = |culture: &str| culture.eq_ignore_ascii_case(default.trim());
    if cultures().count() > 0 && !cultures().any(is_default) {
        review.errors.push(format!(
            "sana.default_culture is {default}, which the channel does not deliver. Choose one of \
             {}.",
            cultures().collect::<Vec<_>>().join(", ")
        ));
    }
    for culture in cultures().filter(|culture| !is_default(culture)) {
        culture::lcid_or_warn(culture, warnings);
    }
    let mut fields = HashSet::new();
    for mapping in &channel.mappings {
        let is_repeat = is_field(mapping)
            && !mapping.is_wild_card()
            && !fields.insert((mapping.entity, mapping.to.to_lowercase()));
        let repeat = is_repeat.then(|| "fields do not merge. Give it another name".to_owned());
        if let Some(why) = repeat.or_else(|| unsupported(mapping)) {
            let Mapping { entity, from, to, .. } = mapping;
            let warning = format!("The {entity} mapping from {from} to {to} is ignored: {why}.");
            review.ignored(mapping, &warning);
        }
    }
}

fn unsupported(mapping: &Mapping) -> Option<String> {
    let needs = |name: &str| {
        let differs = !mapping.to.eq_ignore_ascii_case(name);
        differs.then(|| format!("Sana takes this kind only under the name {name}"))
    };
    match (mapping.kind, mapping.entity) {
        (OutputKind::Image | OutputKind::Attachment | OutputKind::Link, Entity::Category) => {
            Some("Sana takes no images or attachments for categories".to_owned())
        }
        (OutputKind::Image, _) => needs(IMAGE),
        (OutputKind::Attachment | OutputKind::Link, _) => needs(ATTACHMENT),
        (
            OutputKind::RelatedProduct | OutputKind::RelatedCategory,
            Entity::Category | Entity::Variant,
        ) => Some("Sana takes relations only for products".to_owned()),
        (OutputKind::Field, _)
            if mapping.rule.is_some() && mapping.to.eq_ignore_ascii_case("Id") =>
        {
            Some("the key is the Id".to_owned())
        }
        _ => None,
    }
}
