//! A product's options and variants.

use std::collections::{HashMap, HashSet};

use connector_core::values::{self, Adjustments, Invalid};
use connector_core::{Entity, Error, Field, Item, OutputKind, Result};
use rust_decimal::Decimal;

use super::reader::{Reader, joined};
use super::{Desired, Fields, GalleryItem, Managed, Stock, Text, TextOwner, Variant, Variants};
use crate::attributes::{self, Attribute};
use crate::gid;
use crate::scalar::{Scalar, within};

/// The option and value that Shopify gives a product without variants.
const DEFAULT_OPTION: &str = "Title";
pub(crate) const DEFAULT_VALUE: &str = "Default Title";
const MOST_STOCK: i64 = 1_000_000_000;

impl<'a> Reader<'a> {
    /// The variants. Their images go to the end of `images`; texts and warnings go to `product`.
    pub(super) fn variants(
        &self,
        product: &mut Desired,
        images: &mut Vec<GalleryItem>,
    ) -> Result<Variants> {
        let set_is_ours = self.mapper.context.channel.syncs(Entity::Variant);
        if self.item.variants.is_empty() || !set_is_ours {
            let (options, list) =
                (vec![DEFAULT_OPTION.to_owned()], vec![self.default_variant(product)?]);
            return Ok(Variants { options, list, set_is_ours, ..Variants::default() });
        }
        let (count, limit) = (self.item.variants.len(), self.mapper.shop_info.max_variants);
        if count > limit {
            return Err(Error::item(format!(
                "The product has {count} variants; Shopify's limit is {limit}. Split the product."
            )));
        }
        let options = self.option_names(&mut product.texts)?;
        self.mapper.notices.see_options(
            &self.mapper.field_map.possible_options,
            &options,
            self.item,
        );
        let (mut list, mut seen, mut translated) = (Vec::new(), HashMap::new(), HashSet::new());
        for reader in self.variants_in_order()? {
            let variant = reader.variant(&options, list.len(), product, images, &mut translated);
            let variant = variant.map_err(|error| reader.in_variant(error))?;
            if let Some(other) = seen.insert(variant.values.clone(), reader.item) {
                let other = other.key.as_ref().map_or("", |key| key.as_str());
                return Err(reader.in_variant(Error::item(format!(
                    "{} \"{}\" is repeated: the variant {other} has it too. Give each variant its own.",
                    options.join(" / "),
                    variant.label()
                ))));
            }
            list.push(variant);
        }
        let order_is_ours =
            self.mapper.context.channel.mapping(Entity::Variant, "Position").is_some()
                && !self.mapper.context.is_creation_only("Position");
        let link_requests = self.link_requests(&options, &mut product.warnings)?;
        let options = if options.is_empty() { vec![DEFAULT_OPTION.to_owned()] } else { options };
        Ok(Variants { options, list, set_is_ours, order_is_ours, link_requests, links: Vec::new() })
    }

    fn in_variant(&self, error: Error) -> Error {
        self.item.key.iter().fold(error, Error::in_variant)
    }

    /// By `Position`; those without one keep the source's order, at the end.
    fn variants_in_order(&self) -> Result<Vec<Reader<'a>>> {
        let position = |item: &'a Item| {
            let reader = Reader { entity: Entity::Variant, item, ..*self };
            let position =
                reader.parse("Position", values::decimal).map_err(|e| reader.in_variant(e))?;
            Ok((position.unwrap_or(Decimal::MAX), reader))
        };
        let mut placed: Vec<_> = self.item.variants.iter().map(position).collect::<Result<_>>()?;
        placed.sort_by_key(|(position, _)| *position);
        Ok(placed.into_iter().map(|(_, reader)| reader).collect())
    }

    /// Empty for a lone variant that has no options.
    fn option_names(&self, texts: &mut Vec<Text>) -> Result<Vec<String>> {
        let channel = &self.mapper.context.channel;
        let mapping = channel.mapping_of_kind(Entity::Product, OutputKind::VariantDimension);
        let is_computed =
            channel.mapping(Entity::Product, "Options").is_some_and(|own| own.rule.is_some());
        let field = mapping.filter(|_| !is_computed).map_or("Options", |mapping| &mapping.to);
        let names = self.field(field).map(split_names).unwrap_or_default();
        let limit = self.mapper.shop_info.max_options;
        let problem = if names.len() > limit {
            Some(format!("has {} options; Shopify's limit is {limit}", names.len()))
        } else if names.is_empty() && self.item.variants.len() > 1 {
            Some("must name the fields in which the variants differ".to_owned())
        } else if names.iter().map(|name| name.to_lowercase()).collect::<HashSet<_>>().len()
            < names.len()
        {
            Some("names an option twice".to_owned())
        } else if names.iter().any(|name| name.contains(" / ") || within(name, 255).is_err()) {
            Some("has a name with \" / \" in it, or over the limit of 255 characters".to_owned())
        } else {
            None
        };
        if let Some(problem) = problem {
            return Err(Invalid::new(problem).in_field(field, &self.text(field)));
        }
        for (at, name) in names.iter().enumerate() {
            let translations =
                self.translations(field, |field| Ok(split_names(field).into_iter().nth(at)))?;
            let label = format!("Option {name}");
            texts.push(Text {
                owner: TextOwner::Option(name.clone()),
                key: "name",
                label,
                translations,
            });
        }
        Ok(names)
    }

    fn variant(
        &self,
        options: &[String],
        position: usize,
        product: &mut Desired,
        images: &mut Vec<GalleryItem>,
        translated: &mut HashSet<(usize, String)>,
    ) -> Result<Variant> {
        let mut values = Vec::new();
        for (at, option) in options.iter().enumerate() {
            let numbered = format!("Option{}", at + 1);
            let names = [numbered.as_str(), option];
            let channel = &self.mapper.context.channel;
            // Options lists features, and a feature may be mapped to another name.
            let renamed = channel.mappings_of(self.entity).filter(|own| {
                own.from.eq_ignore_ascii_case(option)
                    && channel.mapping(self.entity, option).is_none()
            });
            let mut names = channel
                .names_in_force(self.entity, &names)
                .chain(renamed.map(|own| own.to.as_str()));
            let field = names.find(|name| self.item.text(name).is_some()).unwrap_or(option);
            let value = self.parse(field, |text| within(text, 255).map(str::to_owned))?;
            let value = value.ok_or_else(|| {
                let mut mappings = channel.mappings_of(self.entity);
                let is_it = |name: &str| {
                    name.eq_ignore_ascii_case(option) || name.eq_ignore_ascii_case(&numbered)
                };
                let remedy = match mappings.any(|own| is_it(&own.to) || is_it(&own.from)) {
                    true => String::new(),
                    false => format!(" If it has one, add a variant mapping to {option}."),
                };
                Error::item(format!("The option {option} is empty. Enter a value.{remedy}"))
            })?;
            if translated.insert((at, value.clone())) {
                product.texts.push(Text {
                    owner: TextOwner::OptionValue { option: option.clone(), value: value.clone() },
                    key: "name",
                    label: format!("Option {option}: {value}"),
                    translations: self
                        .translations(field, |field| Ok(Some(joined(field).into_owned())))?,
                });
            }
            values.push(value);
        }
        if values.is_empty() {
            values.push(DEFAULT_VALUE.to_owned());
        }
        let mapped = self.mapper.field_map.of(Entity::Variant);
        let mut variant = self.plain_variant(&mapped.attributes, values, &mut product.warnings)?;
        variant.key.clone_from(&self.item.key);
        variant.sync_id = self.item.sync.id.as_deref().and_then(gid::parse_id);
        let owner = |name| TextOwner::VariantMetafield { variant: position, name };
        self.add_metafields(&mut variant.fields, owner, &mut product.texts, &mut product.warnings)?;
        if let Some(mapping) = mapped.images.first() {
            variant.image =
                Some(self.managed(&mapping.to, self.add_images(&mut product.texts, images)?));
        }
        Ok(variant)
    }

    /// Adds the variant's images to the product's, and gives the digest of the one that is its own.
    fn add_images(
        &self,
        texts: &mut Vec<Text>,
        images: &mut Vec<GalleryItem>,
    ) -> Result<Option<String>> {
        let own = self.images(texts)?;
        let thumbnail =
            own.iter().position(|(name, _)| name.eq_ignore_ascii_case("Image")).unwrap_or(0);
        let source = own.get(thumbnail).map(|(_, image)| image.file.source.clone());
        // The vendor's 1.x connector has a switch for this. Its 2.x sends all that `Images` holds.
        let all = self.mapped(&["SyncAllImages"]).map(|name| self.switch(name)).transpose()?;
        for (at, (name, image)) in own.into_iter().enumerate() {
            if at == thumbnail || all.unwrap_or(name.eq_ignore_ascii_case("Images")) {
                images.push(image);
            }
        }
        Ok(source)
    }

    /// The one variant of a product that has none, from the product's own fields.
    fn default_variant(&self, product: &mut Desired) -> Result<Variant> {
        let field_map = &self.mapper.field_map;
        let has_price = |mapped: &[(&Attribute, String)]| {
            mapped.iter().any(|(own, _)| **own == attributes::PRICE)
        };
        if has_price(&field_map.of(Entity::Variant).attributes)
            && !has_price(&field_map.default_variant)
        {
            return Err(Error::item(
                "The product has no variants, and so no price. Add a variant, or map Price on the product.",
            ));
        }
        let mut variant = self.plain_variant(
            &field_map.default_variant,
            vec![DEFAULT_VALUE.to_owned()],
            &mut product.warnings,
        )?;
        // This may once have been a source variant, so our metafields and image on it are cleared.
        let blank = Item::new(self.item.id.clone(), None);
        let blank = Reader { entity: Entity::Variant, item: &blank, mapper: self.mapper };
        blank.add_metafields(
            &mut variant.fields,
            |name| TextOwner::VariantMetafield { variant: 0, name },
            &mut product.texts,
            &mut Vec::new(),
        )?;
        variant.image = field_map
            .of(Entity::Variant)
            .images
            .first()
            .map(|mapping| self.managed(&mapping.to, None));
        Ok(variant)
    }

    /// The plain fields, the stock and the prices in lists.
    fn plain_variant(
        &self,
        mapped: &[(&'static Attribute, String)],
        values: Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Variant> {
        let mut fields =
            Fields { attributes: self.attributes(mapped, warnings)?, ..Fields::default() };
        let tracked = fields.get(&attributes::TRACKED);
        let stock = match tracked {
            Some(Scalar::Switch(false)) => Vec::new(),
            _ => self.stock(warnings)?,
        };
        // Where `Tracked` is not mapped, a quantity switches tracking on.
        if tracked.is_none() {
            let counted = stock.iter().find(|row| row.value.quantity.is_some());
            fields.attributes.extend(counted.map(|row| Managed {
                value: (&attributes::TRACKED, Scalar::Switch(true)),
                creation_only: row.creation_only,
            }));
        }
        Ok(Variant {
            key: None,
            sync_id: None,
            row: self.item.row,
            values,
            fields,
            stock,
            prices: self.list_prices(warnings)?,
            lacking_lists: self.lacking_lists(),
            image: None,
        })
    }

    /// One row for each mapped location.
    fn stock(&self, warnings: &mut Vec<String>) -> Result<Vec<Managed<Stock>>> {
        let mut stock = Vec::new();
        let quantities =
            self.mapper.field_map.quantities.iter().zip(&self.mapper.shop_info.stock_locations);
        for (mapping, location) in quantities.filter(|(mapping, _)| mapping.entity == self.entity) {
            let (name, mut adjustments) = (&mapping.name, Adjustments::default());
            let quantity = self.parse(name, |text| quantity(text, &mut adjustments))?;
            self.warn(warnings, adjustments.explain(name, &self.text(name)));
            let row = Stock { mapping: name.clone(), location: location.clone(), quantity };
            stock.push(self.managed(name, row));
        }
        Ok(stock)
    }
}

/// Whole items, since a part of one cannot be sold.
fn quantity(text: &str, adjustments: &mut Adjustments) -> Result<i64, Invalid> {
    let too_many = || Invalid::new(format!("is over Shopify's limit of {MOST_STOCK}"));
    let fit = |figure: Decimal| {
        Some(figure.trunc()).filter(|whole| *whole <= MOST_STOCK.into()).ok_or_else(too_many)
    };
    // Only a negative figure can be out of range here, and any of those sells nothing.
    Ok(adjustments.number(text, fit)?.try_into().unwrap_or(0))
}

/// The values of a multi-value field, or the parts of a comma list.
fn split_names(field: &Field) -> Vec<String> {
    let names: Vec<_> = match field.filled().collect::<Vec<_>>()[..] {
        [list] => list.split(',').map(str::trim).filter(|name| !name.is_empty()).collect(),
        ref several => several.to_vec(),
    };
    names.into_iter().map(str::to_owned).collect()
}
