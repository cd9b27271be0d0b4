//! Decides, by its name and kind, what one mapping is.

use connector_core::field_rules::Format;
use connector_core::{Channel, Entity, Mapping, OutputKind, Review, values};

use super::settings::location;
use super::{FieldMap, LinkedOption, ListPrice, Quantity, SALES_CHANNELS};
use crate::attributes::{self, Attribute};
use crate::media::Section;
use crate::metafields::{Spec, Type};
use crate::prices::Amount;
use crate::unit_price;

/// The 1.x prefix of a variant's field on a product that has no variants.
pub(crate) const DEFAULT_VARIANT: &str = "DefaultVariant";
/// How alike an unknown variant field must be to a known one to count as a typo, not an option.
const TYPO_SIMILARITY: f64 = 0.9;

const CONTENT_NAMES: &[&str] = &[
    "Publish",
    "Published",
    "SalesChannels",
    "SalesChannel",
    "OnlineStorePublishDate",
    "RedirectNewHandle",
    "SyncKeepDeletedMetafields",
    "Images",
];
const PRODUCT_NAMES: &[&str] = &[
    "Options",
    "Collections",
    "WeightUnit",
    "DefaultVariantWeightUnit",
    "Option1LinkedTo",
    "Videos",
    "Models",
];
const VARIANT_NAMES: &[&str] =
    &["Position", "WeightUnit", "SyncAllImages", "Option1", "Option2", "Option3", "Images"];

/// Names, each with what people write for it although it looks more like another.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("BodyHtml", &["Description", "Body", "Text", "LongDescription"]),
    ("Title", &["Name", "ProductName"]),
    ("Vendor", &["Brand", "Manufacturer", "Supplier"]),
    ("ProductType", &["Type"]),
    ("Collections", &["Collection", "Group"]),
    ("Images", &["Photo", "Photos", "Picture", "Pictures"]),
    ("Quantity", &["Stock", "InStock", "Inventory", "Qty"]),
    ("Barcode", &["EAN", "GTIN", "UPC"]),
    ("CompareAtPrice", &["OldPrice", "WasPrice"]),
    ("Cost", &["CostPrice"]),
];

impl FieldMap {
    pub(super) fn add(&mut self, channel: &Channel, mapping: &Mapping, review: &mut Review) {
        let (entity, name) = (mapping.entity, mapping.to.as_str());
        let is_media = matches!(mapping.kind, OutputKind::Image | OutputKind::Attachment);
        // Only the vendor's 2.x connector has this setting, and its default type is a single line.
        let is_2x = channel.settings.get("ShopifyDefaultLanguage").is_some();
        let takes_shop_type = mapping.takes_shop_type && !is_media && !Spec::names_a_type(name);
        let untyped = match mapping.kind {
            OutputKind::Image => Type::Image,
            OutputKind::Attachment => Type::File,
            _ if is_2x && !takes_shop_type => Type::SingleLine,
            _ => Type::Text,
        };
        let spec = Spec::parse(name, untyped);
        let is_image =
            spec.is_none() && (mapping.kind == OutputKind::Image || values::is_image_name(name));
        let section_of = |name| Section::named(name).filter(|_| entity == Entity::Product);
        let section = section_of(name).filter(|_| {
            matches!(mapping.kind, OutputKind::Field | OutputKind::Attachment | OutputKind::Link)
        });
        match mapping.kind {
            OutputKind::Context | OutputKind::VariantDimension | OutputKind::RelatedCategory => {}
            OutputKind::Attribute => {
                let (owner, attribute) = name.rsplit_once('@').unwrap_or(("", name));
                let is_alt =
                    crate::mapping::ALT_TEXT.iter().any(|alt| alt.eq_ignore_ascii_case(attribute));
                self.of_mut(entity).has_alt_text |= is_alt && section_of(owner).is_none();
            }
            _ if (is_media || is_image || section.is_some()) && !channel.syncs_media() => {}
            _ if section.is_some() => {
                self.videos_and_models.extend(section.map(|own| (own, mapping.clone())))
            }
            _ if is_image => {
                let images = &mut self.of_mut(entity).images;
                if !images
                    .iter()
                    .any(|own| own.kind == mapping.kind && own.to.eq_ignore_ascii_case(name))
                {
                    images.push(mapping.clone());
                }
            }
            _ if spec.is_some() || is_media => {
                let as_file =
                    || Spec::new(name, "PerfionFile", &name.replace(' ', "_"), Type::File);
                match spec.unwrap_or_else(as_file) {
                    Ok(spec) => self.add_metafield(
                        channel,
                        mapping,
                        Spec { takes_shop_type, ..spec.described_in(channel, entity) },
                        review,
                    ),
                    Err(why) if takes_shop_type || mapping.is_optional => {
                        let what = format!("A {entity} metafield is ignored: its name");
                        review.ignored(mapping, &why.explain(&what, name));
                    }
                    Err(why) => {
                        review.errors.push(why.explain(&format!("A {entity} mapping"), name))
                    }
                }
            }
            _ => self.add_field(channel, mapping, review),
        }
    }

    fn add_metafield(
        &mut self,
        channel: &Channel,
        mapping: &Mapping,
        spec: Spec,
        review: &mut Review,
    ) {
        let entity = mapping.entity;
        let mapped = self.of_mut(entity);
        match spec.name.as_str() {
            "global.title_tag" if entity != Entity::Variant => {
                add_once(&mut mapped.attributes, &attributes::SEO_TITLE, mapping, channel, review);
            }
            "global.description_tag" if entity != Entity::Variant => {
                add_once(
                    &mut mapped.attributes,
                    &attributes::SEO_DESCRIPTION,
                    mapping,
                    channel,
                    review,
                );
            }
            name if mapped.metafields.iter().any(|own| own.name == name) => {
                let twice = format!("The {entity} metafield {name} is mapped twice. Remove one.");
                if mapping.is_optional {
                    review.ignored(mapping, &twice)
                } else {
                    review.errors.push(twice)
                }
            }
            _ => mapped.metafields.push(spec.into()),
        }
    }

    fn add_field(&mut self, channel: &Channel, mapping: &Mapping, review: &mut Review) {
        let (entity, name) = (mapping.entity, mapping.to.as_str());
        let (table, others): (_, &[&[&str]]) = match entity {
            Entity::Category => (attributes::COLLECTION, &[CONTENT_NAMES]),
            Entity::Product => (attributes::PRODUCT, &[CONTENT_NAMES, PRODUCT_NAMES]),
            Entity::Variant => (attributes::VARIANT, &[VARIANT_NAMES]),
        };
        let bare = values::strip_prefix(name, DEFAULT_VARIANT).unwrap_or(name);
        let others =
            || others.iter().chain([&Review::SYNC_FIELDS]).flat_map(|names| names.iter().copied());
        if let Some(attribute) = find(table, name) {
            add_once(&mut self.of_mut(entity).attributes, attribute, mapping, channel, review);
        } else if let Some(attribute) =
            find(attributes::VARIANT, bare).filter(|_| entity == Entity::Product)
        {
            add_once(&mut self.default_variant, attribute, mapping, channel, review);
        } else if let Some((amount, list)) =
            Amount::parse(bare).filter(|_| entity != Entity::Category)
        {
            let (name, list, is_optional) = (name.to_owned(), list.to_owned(), mapping.is_optional);
            self.list_prices.push(ListPrice { entity, name, amount, list, is_optional });
        } else if let Some(option) = linked_option(name).filter(|_| entity == Entity::Product) {
            self.option_links.push((option, name.to_owned()));
        } else if let Some(label) = quantity_label(bare).filter(|_| entity != Entity::Category) {
            match location(channel, label) {
                Ok(location) => {
                    self.quantities.push(Quantity { entity, name: name.to_owned(), location })
                }
                Err(remedy) => {
                    review.errors.push(format!("The mapping {name} has no location. {remedy}"))
                }
            }
        } else if mapping.kind != OutputKind::Key
            && !["", "*", "**"].contains(&name)
            && !others().any(|known| known.eq_ignore_ascii_case(name))
            && (entity == Entity::Category || !is_part_of_unit_price(bare))
        {
            let inherited = attributes::VARIANT.iter().filter(|_| entity == Entity::Product);
            let known =
                || table.iter().chain(inherited.clone()).map(Attribute::name).chain(others());
            let is_typo = |known: &str| {
                strsim::jaro_winkler(&known.to_lowercase(), &name.to_lowercase()) > TYPO_SIMILARITY
            };
            // Any other field of a variant may hold an option's values.
            if entity != Entity::Variant || known().any(is_typo) {
                let what = match channel.is_table && mapping.rule.is_none() {
                    true => format!("mapping of the column \"{}\" to", mapping.from),
                    false => format!("{entity} mapping"),
                };
                match meant_by(entity, name) {
                    Some(meant) => {
                        review.unknown_mapping(&what, mapping, [meant.as_str()].into_iter())
                    }
                    None => review.unknown_mapping(&what, mapping, known()),
                }
            } else if mapping.rule.is_some() {
                review.ignored(mapping, &format!(
                    "The variant field {name} is not known, and is ignored unless the product's \
                     Options name it. To compute an option's values, use Option1 to Option3."
                ));
            } else if !mapping.is_input {
                self.possible_options.push(mapping.clone());
            }
        }
    }
}

/// The name that an unknown one stands for, where likeness would mislead.
fn meant_by(entity: Entity, name: &str) -> Option<String> {
    let is_it = |name: &str, others: &[&str]| {
        others.iter().any(|own| values::choice(name, &[(own, ())]).is_ok())
    };
    if let Some((amount, list)) = name.split_once('/').filter(|_| entity != Entity::Category) {
        let amount = ["Price", "CompareAtPrice"].into_iter().find(|own| is_it(amount, &[own]))?;
        return Some(format!("{amount}|{}", list.trim()));
    }
    let (meant, _) = SYNONYMS.iter().find(|(_, others)| is_it(name, others))?;
    let is_of_entity = entity != Entity::Category || find(attributes::COLLECTION, meant).is_some();
    is_of_entity.then(|| (*meant).to_owned())
}

fn find(table: &'static [Attribute], name: &str) -> Option<&'static Attribute> {
    table.iter().find(|attribute| attribute.names.iter().any(|own| own.eq_ignore_ascii_case(name)))
}

/// Of two names for one field, a computed one wins, and else the first.
fn add_once(
    list: &mut Vec<(&'static Attribute, String)>,
    attribute: &'static Attribute,
    mapping: &Mapping,
    channel: &Channel,
    review: &mut Review,
) {
    let Some((_, first)) = list.iter_mut().find(|(own, _)| *own == attribute) else {
        return list.push((attribute, mapping.to.clone()));
    };
    let (name, mut loser) = (&mapping.to, mapping);
    let both = format!("The mappings {first} and {name} set the same field");
    let is_overruled =
        channel.names_in_force(mapping.entity, &[first, name]).all(|own| own != first);
    if let Some(earlier) = channel.mapping(mapping.entity, first).filter(|_| is_overruled) {
        first.clone_from(name);
        loser = earlier;
    }
    review.ignored(loser, &format!("{both}, so {} is ignored.", loser.to));
}

/// What the field of that mapping name holds.
pub(crate) fn format_of(name: &str) -> Format {
    let is_one_of = |names: &[&str]| names.iter().any(|own| own.eq_ignore_ascii_case(name));
    let is_list_metafield =
        Spec::parse(name, Type::Text).is_some_and(|own| own.is_ok_and(|own| own.is_list));
    if is_one_of(attributes::BODY.names) {
        Format::Html
    } else if values::is_image_name(name) || Section::named(name).is_some() {
        Format::Addresses
    } else if is_list_metafield || is_one_of(&["Tags", "Options"]) || is_one_of(SALES_CHANNELS) {
        Format::List
    } else {
        Format::Text
    }
}

fn is_part_of_unit_price(name: &str) -> bool {
    unit_price::PARTS.iter().any(|own| own.eq_ignore_ascii_case(name))
}

/// The option in `Option1LinkedTo` or `LinkedTo|Color`.
fn linked_option(name: &str) -> Option<LinkedOption> {
    let at = (0..3).find(|at| name.eq_ignore_ascii_case(&format!("Option{}LinkedTo", at + 1)));
    let named = || Some(values::strip_prefix(name, "LinkedTo|")?.trim().to_lowercase());
    at.map(LinkedOption::At).or_else(|| named().map(LinkedOption::Named))
}

/// The label in `Quantity_Main` or `Quantity_RefLoc_Main`; empty for a bare `Quantity`.
fn quantity_label(name: &str) -> Option<&str> {
    let rest = values::strip_prefix(name, "Quantity")?;
    let label = if rest.is_empty() { rest } else { rest.strip_prefix('_')? };
    Some(values::strip_prefix(label, "RefLoc_").unwrap_or(label))
}
