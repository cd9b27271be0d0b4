//! Turns a catalogue's channel into one for Sana.

use super::{SHOPIFY_VARIANT, metafield_key};
use crate::perfion::item::Entity;
use crate::perfion::schema::{DataType, Mapping, Origin, Schema};

const PRODUCT: &[&str] = &["Key", "Handle", "Title", "BodyHtml", "Vendor", "Tags", "Collections"];
const CATEGORY: &[&str] = &["Key", "Title"];
const NOT_FOR_VARIANTS: &[&str] = &["SyncID", "SyncDate", "SyncMsg", "Price", "Weight", "Barcode"];
/// The names that a metafield must leave to Sana.
const RESERVED: &[&str] = &["Id", "Visible", "Attachment", "Image", "Description"];

/// Rewrites the mappings and settings. The items stay as they are.
pub(crate) fn adapt(schema: &mut Schema) {
    schema.drop_shopify_settings();
    let (metafields, others): (Vec<_>, Vec<_>) = std::mem::take(&mut schema.mappings)
        .into_iter()
        .partition(|mapping| metafield_key(&mapping.to).is_some());
    for Mapping { entity, from, to, output_kind } in others {
        match (entity, to.as_str(), from.clone()) {
            (Entity::Product, "Images", Origin::Feature(feature)) => {
                schema.features[feature].data_type = DataType::Image;
                schema.map_from(entity, "Image", "Image(Url)", from.clone());
            }
            (Entity::Product, "BodyHtml", body) => {
                schema.map_from(entity, "Description", "Field", body);
            }
            _ => {}
        }
        if is_kept(entity, &to) {
            schema.map_from(entity, &to, &output_kind, from);
        }
    }
    for Mapping { entity, from, to, .. } in metafields {
        let mut name = metafield_key(&to).unwrap_or_default().to_owned();
        while is_taken(schema, entity, &name) {
            name.push('_');
        }
        schema.map_from(entity, &name, "Field", from);
    }
    schema.map_from(Entity::Category, "Visible", "Field", Origin::Literal("1".into()));
}

fn is_kept(entity: Entity, to: &str) -> bool {
    match entity {
        Entity::Product => PRODUCT.contains(&to),
        Entity::Category => CATEGORY.contains(&to),
        Entity::Variant => !NOT_FOR_VARIANTS.contains(&to) && !SHOPIFY_VARIANT.contains(&to),
    }
}

fn is_taken(schema: &Schema, entity: Entity, name: &str) -> bool {
    let own = schema.mappings.iter().filter(|mapping| mapping.entity == entity);
    let mut taken = own.map(|mapping| mapping.to.as_str()).chain(RESERVED.iter().copied());
    taken.any(|other| other.eq_ignore_ascii_case(name))
}
