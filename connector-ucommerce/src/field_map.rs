//! What each of a channel's mappings means to Ucommerce.

use std::collections::HashMap;

use connector_core::field_rules::Format;
use connector_core::{Channel, Entity, Mapping, OutputKind, Review, values};

/// For each column that can be mapped, the names that fill it. The first that is mapped wins.
type Names = &'static [&'static [&'static str]];

const CATEGORY: Names = &[
    &["Name", "Title"],
    &["DisplayName", "Title"],
    &["Description", "BodyHtml"],
    &["DisplayOnSite", "Publish"],
    &["SortOrder"],
    &["ImageMediaId", "Image"],
    &["IsDeleted"],
    &["Store"],
    &["Catalog"],
    &["Definition"],
];

const PRODUCT_AND_VARIANT: Names = &[
    &["Name", "Title"],
    &["DisplayName", "Title"],
    &["ShortDescription"],
    &["LongDescription", "BodyHtml"],
    &["DisplayOnSite", "Publish"],
    &["AllowOrdering"],
    &["Weight"],
    &["PrimaryImageMediaId"],
    &["ThumbnailImageMediaId"],
];
const PRODUCT: Names = &[&["Sku"], &["Definition"]];
const VARIANT: Names = &[&["VariantSku", "Sku"]];

/// Names that other shops need, or that the product decides for its variants.
const IGNORED: &[&str] = &["Options", "Position", "Definition", "VariantSku"];

/// The columns that a mapping of that name can fill.
pub(crate) fn columns_named(entity: Entity, name: &str) -> Vec<&'static str> {
    let fills = |names: &&[&str]| names.iter().any(|own| own.eq_ignore_ascii_case(name));
    columns_of(entity).into_iter().filter(fills).map(|names| names[0]).collect()
}

fn columns_of(entity: Entity) -> Vec<&'static [&'static str]> {
    match entity {
        Entity::Category => CATEGORY.to_vec(),
        Entity::Product => [PRODUCT_AND_VARIANT, PRODUCT].concat(),
        Entity::Variant => [PRODUCT_AND_VARIANT, VARIANT].concat(),
    }
}

/// What the field of that mapping name holds.
pub(crate) fn format_of(name: &str) -> Format {
    let is_one_of = |names: &[&str]| names.iter().any(|own| own.eq_ignore_ascii_case(name));
    if is_one_of(&["LongDescription", "Description", "BodyHtml"]) {
        Format::Html
    } else if is_one_of(&["PrimaryImageMediaId", "ThumbnailImageMediaId", "ImageMediaId"]) {
        Format::Addresses
    } else {
        Format::Text
    }
}

/// One price tier.
pub(crate) struct PriceMapping {
    pub(crate) name: String,
    /// `None` stands for the catalog's own price group.
    pub(crate) group: Option<String>,
    pub(crate) quantity: i32,
}

fn is_price(name: &str) -> bool {
    name.split('|').next().is_some_and(|start| start.trim().eq_ignore_ascii_case("Price"))
}

impl PriceMapping {
    /// Reads a name such as `Price|EUR|10`.
    pub(crate) fn parse(name: &str) -> Option<Self> {
        let mut parts = name.split('|').map(str::trim).skip(1);
        let group = parts.next().filter(|group| !group.is_empty()).map(str::to_owned);
        match (parts.next().map_or(Ok(1), str::parse), parts.next()) {
            (Ok(quantity @ 1..), None) if is_price(name) => {
                Some(Self { name: name.to_owned(), group, quantity })
            }
            _ => None,
        }
    }
}

/// The mappings of one entity, by their target names.
#[derive(Default)]
pub(crate) struct EntityFields {
    columns: HashMap<&'static str, String>,
    /// Those that name a field of a definition.
    pub(crate) fields: Vec<String>,
    pub(crate) prices: Vec<PriceMapping>,
    /// Those that name a relation type.
    pub(crate) relations: Vec<String>,
    pub(crate) categories: Option<String>,
}

pub(crate) struct FieldMap {
    category: EntityFields,
    product: EntityFields,
    variant: EntityFields,
}

impl FieldMap {
    pub(crate) fn read(channel: &Channel, review: &mut Review) -> Self {
        for switch in ["SyncPrices", "SyncRelations"] {
            review.take(channel.settings.parse(switch, values::boolean));
        }
        let mut read = |entity| match channel.syncs(entity) {
            true => EntityFields::read(channel, entity, &columns_of(entity), review),
            false => EntityFields::default(),
        };
        Self {
            category: read(Entity::Category),
            product: read(Entity::Product),
            variant: read(Entity::Variant),
        }
    }

    pub(crate) fn of(&self, entity: Entity) -> &EntityFields {
        match entity {
            Entity::Category => &self.category,
            Entity::Product => &self.product,
            Entity::Variant => &self.variant,
        }
    }
}

impl EntityFields {
    /// The mapping that fills a column.
    pub(crate) fn source_of(&self, column: &str) -> Option<&str> {
        self.columns.get(column).map(String::as_str)
    }

    fn read(
        channel: &Channel,
        entity: Entity,
        columns: &[&[&'static str]],
        review: &mut Review,
    ) -> Self {
        let mut mapped = Self::default();
        let is_field =
            |mapping: &&Mapping| matches!(mapping.kind, OutputKind::Field | OutputKind::Key);
        for names in columns {
            let find = |name: &&str| {
                channel
                    .mappings_of(entity)
                    .filter(is_field)
                    .find(|m| m.to.eq_ignore_ascii_case(name))
            };
            mapped
                .columns
                .extend(names.iter().find_map(find).map(|found| (names[0], found.to.clone())));
        }
        let taken = [&columns.concat()[..], IGNORED, Review::SYNC_FIELDS].concat();
        let mut seen = Vec::new();
        for mapping @ Mapping { to, kind, .. } in channel.mappings_of(entity) {
            if seen.contains(&(to.to_lowercase(), kind)) {
                continue;
            }
            seen.push((to.to_lowercase(), kind));
            let is_product = entity != Entity::Category;
            let is_price = is_price(to);
            match kind {
                OutputKind::Field if taken.iter().any(|name| name.eq_ignore_ascii_case(to)) => {
                    let is_used = (mapped.columns.values().map(String::as_str))
                        .chain(Review::SYNC_FIELDS.iter().copied())
                        .any(|name| name.eq_ignore_ascii_case(to));
                    if mapping.rule.is_some() && !is_used {
                        review.ignored(mapping, &format!(
                            "The {entity} field {to} is ignored: Ucommerce has no column for it, \
                             or another mapping fills that."
                        ));
                    }
                }
                OutputKind::Field
                    if is_product && is_price && channel.settings.is_off("SyncPrices") => {}
                OutputKind::Field if is_product && is_price => mapped.add_price(entity, to, review),
                OutputKind::Field => mapped.fields.push(to.clone()),
                OutputKind::RelatedProduct
                    if is_product && !channel.settings.is_off("SyncRelations") =>
                {
                    mapped.relations.push(to.clone());
                }
                OutputKind::RelatedCategory
                    if entity == Entity::Product && channel.syncs(Entity::Category) =>
                {
                    mapped.categories.get_or_insert_with(|| to.clone());
                }
                OutputKind::Image | OutputKind::Attachment | OutputKind::Link
                    if channel.syncs_media() =>
                {
                    review.ignored(mapping, &format!(
                        "The {entity} mapping {to} is ignored: files are not uploaded to Ucommerce. \
                         Map a media id as a Field, and set SyncMedia to false."
                    ));
                }
                _ => {}
            }
        }
        mapped
    }

    fn add_price(&mut self, entity: Entity, name: &str, review: &mut Review) {
        match PriceMapping::parse(name) {
            Some(price) => self.prices.push(price),
            None => review.errors.push(format!(
                "The {entity} mapping {name} cannot be read. Write it like Price|EUR, or with a \
                 minimum quantity of 1 or more, like Price|EUR|10."
            )),
        }
    }
}
