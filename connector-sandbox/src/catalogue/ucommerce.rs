//! Turns a catalogue's channel into one for Ucommerce.

use super::{SHOPIFY_VARIANT, metafield_key};
use crate::perfion::item::Entity;
use crate::perfion::schema::{Mapping, Schema};
use crate::ucommerce::back_office::{
    CATALOG, CATEGORY_DEFINITION, PRODUCT_DEFINITION, STORE, SeedField,
};

const EVERYWHERE: &[&str] = &["Key", "SyncID", "SyncDate", "SyncMsg"];
/// The names that Ucommerce has a column or a table for.
const PRODUCT: &[&str] = &["Title", "BodyHtml", "Publish", "Options", "Collections"];
const VARIANT: &[&str] = &["Sku", "Price", "Weight"];
const CATEGORY: &[&str] = &["Title"];
/// The names that become fields of the base definition.
const INHERITED: &[&str] = &["Handle", "Vendor", "Tags"];

/// Rewrites the mappings and settings, and returns the fields that the definition needs for them.
pub(crate) fn adapt(schema: &mut Schema) -> Vec<SeedField> {
    schema.drop_shopify_settings();
    let settings = [
        ("UcommerceStore", STORE),
        ("UcommerceCatalog", CATALOG),
        ("UcommerceProductDefinition", PRODUCT_DEFINITION),
        ("UcommerceCategoryDefinition", CATEGORY_DEFINITION),
    ];
    schema.settings.extend(settings.map(|(name, value)| (name.into(), value.into())));
    let mut fields = Vec::new();
    schema.mappings.retain_mut(|mapping| {
        if is_built_in(mapping.entity, &mapping.to) {
            return true;
        }
        let Some(field) = field_for(mapping, &fields) else { return false };
        mapping.to.clone_from(&field.name);
        fields.push(field);
        true
    });
    fields
}

fn is_built_in(entity: Entity, to: &str) -> bool {
    let own = match entity {
        Entity::Product => PRODUCT,
        Entity::Variant => VARIANT,
        Entity::Category => CATEGORY,
    };
    EVERYWHERE.iter().chain(own).any(|name| name.eq_ignore_ascii_case(to))
}

fn field_for(mapping: &Mapping, earlier: &[SeedField]) -> Option<SeedField> {
    let to = mapping.to.as_str();
    let key = metafield_key(to);
    let is_inherited = mapping.entity == Entity::Product && INHERITED.contains(&to);
    let is_for_variants = mapping.entity == Entity::Variant && !SHOPIFY_VARIANT.contains(&to);
    if !(is_inherited || is_for_variants || key.is_some()) {
        return None;
    }
    // A definition cannot tell two fields of one name apart. An option's name must stay.
    let mut name = key.unwrap_or(to).to_owned();
    while key.is_some()
        && (is_built_in(mapping.entity, &name)
            || earlier.iter().any(|field| field.name.eq_ignore_ascii_case(&name)))
    {
        name.push('_');
    }
    Some(SeedField { name, is_long: key.is_some() || to == "Tags", is_for_variants, is_inherited })
}
