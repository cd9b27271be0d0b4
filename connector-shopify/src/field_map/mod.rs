//! What a channel's mappings and settings mean to Shopify, worked out once and reviewed.

mod names;
mod settings;
mod spellings;

use std::sync::Arc;

use connector_core::values;
use connector_core::{Channel, Entity, Mapping, OutputKind, Review};
use jiff::tz::TimeZone;

pub(crate) use names::{DEFAULT_VARIANT, format_of};
pub(crate) use spellings::{PUBLISH, SALES_CHANNELS, WEIGHT_UNIT};

use crate::attributes::{self, Attribute};
use crate::media::Section;
use crate::metafields::Spec;
use crate::prices::Amount;

/// The setting that lets a missing entry of a merchant's own definition be created.
pub(crate) const CREATE_METAOBJECTS: &str = "CreateMetaobjects";
/// One page of metafields, less the stamp.
const MOST_METAFIELDS: usize = 248;

/// The mappings of one entity.
#[derive(Default)]
pub(crate) struct EntityFields {
    /// Each plain field with its mapping name.
    pub(crate) attributes: Vec<(&'static Attribute, String)>,
    pub(crate) metafields: Vec<Arc<Spec>>,
    /// In the order that their images take: Image, Field, then Attachment mappings.
    pub(crate) images: Vec<Mapping>,
    pub(crate) has_alt_text: bool,
}

/// A stock mapping.
pub(crate) struct Quantity {
    pub(crate) entity: Entity,
    pub(crate) name: String,
    /// A location's name or id. `None` is the shop's first location.
    pub(crate) location: Option<String>,
}

/// The option that a mapping links to a metafield.
pub(crate) enum LinkedOption {
    /// Counted from 0.
    At(usize),
    /// In lower case.
    Named(String),
}

/// A mapping to one amount in a price list.
#[derive(Clone)]
pub(crate) struct ListPrice {
    pub(crate) entity: Entity,
    pub(crate) name: String,
    pub(crate) amount: Amount,
    /// The list, as the mapping names it.
    pub(crate) list: String,
    /// As [`Mapping::is_optional`].
    pub(crate) is_optional: bool,
}

#[derive(Default)]
pub(crate) struct FieldMap {
    category: EntityFields,
    product: EntityFields,
    variant: EntityFields,
    /// The variant fields that are mapped on the product, for one that has no variants.
    pub(crate) default_variant: Vec<(&'static Attribute, String)>,
    /// The plain fields whose mapping is [optional](Mapping::is_optional), each with its name.
    pub(crate) optional: Vec<(&'static Attribute, String)>,
    /// The variant mappings that have no use unless a product has them among its options.
    pub(crate) possible_options: Vec<Mapping>,
    pub(crate) quantities: Vec<Quantity>,
    pub(crate) list_prices: Vec<ListPrice>,
    /// The product's mappings to the sections after its images.
    pub(crate) videos_and_models: Vec<(Section, Mapping)>,
    /// The mappings that name an option's metafield, each with its option.
    pub(crate) option_links: Vec<(LinkedOption, String)>,
    pub(crate) zone: Option<TimeZone>,
    pub(crate) language_count: usize,
    pub(crate) adds_definitions: bool,
    pub(crate) updates_definitions: bool,
    pub(crate) creates_metaobjects: bool,
}

impl FieldMap {
    pub(crate) fn read(channel: &Channel, review: &mut Review) -> Self {
        let definitions = review.take(
            channel.settings.parse("MetafieldDefinitionSyncType", settings::definition_rights),
        );
        let (adds_definitions, updates_definitions) = definitions.flatten().unwrap_or((true, true));
        review.take(channel.settings.parse("KeepExistingVariantData", values::boolean));
        let mut field_map = Self {
            zone: review.take(channel.settings.parse("ShopifyTimeZone", settings::zone)).flatten(),
            language_count: channel
                .settings
                .get("Languages")
                .map_or(1, |list| values::list(list).count()),
            adds_definitions,
            updates_definitions,
            creates_metaobjects: review
                .take(channel.settings.parse(CREATE_METAOBJECTS, values::boolean))
                .flatten()
                .unwrap_or(false),
            ..Self::default()
        };
        for entity in [Entity::Category, Entity::Product, Entity::Variant] {
            if !channel.syncs(entity) {
                continue;
            }
            if entity != Entity::Variant {
                review.require(channel, entity, &["SyncID", "SyncDate", "Title"]);
            }
            for mapping in channel.mappings_of(entity) {
                field_map.add(channel, mapping, review);
            }
            spellings::review(channel, entity, review);
            let mut optional = field_map.of(entity).attributes.clone();
            optional.retain(|(_, name)| {
                channel.mapping(entity, name).is_some_and(|own| own.is_optional)
            });
            field_map.optional.extend(optional);
            let mapped = field_map.of_mut(entity);
            let rank = [OutputKind::Image, OutputKind::Field, OutputKind::Attachment];
            mapped.images.sort_by_key(|mapping| rank.iter().position(|kind| *kind == mapping.kind));
            if mapped.metafields.len() > MOST_METAFIELDS {
                review
                    .errors
                    .push(format!("At most {MOST_METAFIELDS} {entity} metafields can be mapped."));
            }
        }
        field_map
    }

    pub(crate) fn of(&self, entity: Entity) -> &EntityFields {
        match entity {
            Entity::Category => &self.category,
            Entity::Product => &self.product,
            Entity::Variant => &self.variant,
        }
    }

    fn of_mut(&mut self, entity: Entity) -> &mut EntityFields {
        match entity {
            Entity::Category => &mut self.category,
            Entity::Product => &mut self.product,
            Entity::Variant => &mut self.variant,
        }
    }

    pub(crate) fn maps_product_images(&self) -> bool {
        !self.product.images.is_empty() || !self.variant.images.is_empty()
    }

    pub(crate) fn maps_videos_or_models(&self) -> bool {
        !self.videos_and_models.is_empty()
    }

    pub(crate) fn uses_files(&self) -> bool {
        let mut specs =
            [&self.category, &self.product, &self.variant].into_iter().flat_map(|m| &m.metafields);
        self.maps_product_images()
            || self.maps_videos_or_models()
            || specs.any(|spec| spec.value_type.is_file())
    }

    /// Whether variants have anything that their own record must list.
    pub(crate) fn variants_have_records(&self) -> bool {
        !self.variant.metafields.is_empty() || self.maps_of_variants(&attributes::TAX_CODE)
    }

    /// Whether the plain field is mapped for variants, or for products that have none.
    pub(crate) fn maps_of_variants(&self, attribute: &Attribute) -> bool {
        self.variant
            .attributes
            .iter()
            .chain(&self.default_variant)
            .any(|(own, _)| *own == attribute)
    }
}
