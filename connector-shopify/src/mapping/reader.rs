//! Reads one item's fields in the shop's own language.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;

use connector_core::values::{self, Adjustments, Invalid};
use connector_core::{Entity, Error, Field, Item, Result};

use super::{Managed, Mapper};
use crate::attributes::{self, Attribute};
use crate::field_map::{DEFAULT_VARIANT, WEIGHT_UNIT};
use crate::scalar::{ParseContext, Scalar, ScalarType};
use crate::unit_price::{self, UnitPrice};

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub(super) mapper: &'a Mapper,
    pub(super) entity: Entity,
    pub(super) item: &'a Item,
}

impl<'a> Reader<'a> {
    /// The one of these spellings that the entity maps, or that wins if it maps several.
    pub(super) fn mapped(&self, names: &[&'static str]) -> Option<&'static str> {
        let channel = &self.mapper.context.channel;
        channel
            .names_in_force(self.entity, names)
            .find(|name| channel.mapping(self.entity, name).is_some())
    }

    pub(super) fn managed<T>(&self, name: &str, value: T) -> Managed<T> {
        Managed { value, creation_only: self.mapper.context.is_creation_only(name) }
    }

    pub(super) fn field(&self, name: &str) -> Option<&'a Field> {
        let mut fields = self.item.fields_named(name);
        match (fields.next()?, fields.next()) {
            (only, None) => self.mapper.languages.primary(&[only]),
            (first, second) => {
                let all = std::iter::once(first).chain(second).chain(fields);
                self.mapper.languages.primary(&Vec::from_iter(all))
            }
        }
    }

    /// The field's values as one text, which is blank if it has none.
    pub(super) fn text(&self, name: &str) -> Cow<'a, str> {
        self.field(name).map(joined).unwrap_or_default()
    }

    /// The field's value, if it has one.
    pub(super) fn parse<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, Invalid>,
    ) -> Result<Option<T>> {
        let text = self.text(name);
        let parsed = (!text.is_empty()).then(|| parse(&text)).transpose();
        parsed.map_err(|why| why.in_field(name, &text))
    }

    /// Adds warnings about this item's values, each with the variant's key if it is one.
    pub(super) fn warn(&self, warnings: &mut Vec<String>, new: impl Iterator<Item = String>) {
        let variant = self.item.key.as_ref().filter(|_| self.entity == Entity::Variant);
        warnings.extend(new.map(|warning| match variant {
            Some(key) => format!("Variant {key}: {warning}"),
            None => warning,
        }));
    }

    /// A switch that is off unless it is set.
    pub(super) fn switch(&self, name: &str) -> Result<bool> {
        Ok(self.parse(name, values::boolean)?.unwrap_or(false))
    }

    /// The field in each of the shop's other locales, as `convert` makes it.
    pub(super) fn translations(
        &self,
        name: &str,
        convert: impl Fn(&Field) -> Result<Option<String>, Invalid>,
    ) -> Result<BTreeMap<String, String>> {
        let mut translations = BTreeMap::new();
        if self.mapper.shop_info.other_locales.is_empty() {
            return Ok(translations);
        }
        let fields: Vec<_> = self.item.fields_named(name).collect();
        for (locale, field) in self.mapper.languages.others(&fields) {
            let refuse =
                |why: Invalid| why.in_field(&format!("{name} in {locale}"), &joined(field));
            if let Some(text) = convert(field).map_err(refuse)?.filter(|text| !text.is_empty()) {
                translations.insert(locale.to_owned(), text);
            }
        }
        Ok(translations)
    }

    /// The mapped plain fields.
    pub(super) fn attributes(
        &self,
        mapped: &[(&'static Attribute, String)],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Managed<(&'static Attribute, Scalar)>>> {
        let mut attributes = Vec::new();
        for (attribute, name) in mapped {
            let read = self.attribute(attribute, name, warnings);
            let label = match attribute.scalar_type {
                ScalarType::Taxonomy => "The category",
                ScalarType::UnitPrice => "The unit price",
                _ => name,
            };
            let Some(value) = self.unless_unusable(name, label, warnings, read)? else { continue };
            // An item cannot be without a handle, so the shop keeps the one that it has.
            if **attribute == attributes::HANDLE && value == Scalar::Empty {
                continue;
            }
            let mut managed = self.managed(name, (*attribute, value));
            managed.creation_only |= **attribute == attributes::GIFT_CARD;
            attributes.push(managed);
        }
        Ok(attributes)
    }

    pub(super) fn scalar(
        &self,
        scalar_type: ScalarType,
        text: &str,
        weight_unit: &str,
        adjustments: &mut Adjustments,
    ) -> Result<Scalar, Invalid> {
        scalar_type.parse(text, self.parse_context(weight_unit), adjustments)
    }

    pub(super) fn parse_context<'b>(&'b self, weight_unit: &'b str) -> ParseContext<'b> {
        let Mapper { shop_info, taxonomy, .. } = self.mapper;
        ParseContext { money_decimals: shop_info.money_decimals(), weight_unit, taxonomy }
    }

    fn attribute(
        &self,
        attribute: &Attribute,
        name: &str,
        warnings: &mut Vec<String>,
    ) -> Result<Scalar> {
        let bare = values::strip_prefix(name, DEFAULT_VARIANT).unwrap_or(name);
        let unit = match attribute.scalar_type {
            ScalarType::UnitPrice if bare.eq_ignore_ascii_case(unit_price::PARTS[0]) => {
                return self.unit_price_in_parts(warnings);
            }
            ScalarType::Weight => self.weight_unit(name),
            _ => String::new(),
        };
        let (text, mut adjustments) = (self.text(name), Adjustments::default());
        let value = self.scalar(attribute.scalar_type, &text, &unit, &mut adjustments);
        let value = value.map_err(|why| why.in_field(name, &text))?;
        self.warn(warnings, adjustments.explain(name, &text));
        Ok(value)
    }

    fn unit_price_in_parts(&self, warnings: &mut Vec<String>) -> Result<Scalar> {
        let names = unit_price::PARTS.map(|part| match self.field(part) {
            Some(field) if field.problem.is_some() || field.filled().next().is_some() => {
                part.to_owned()
            }
            _ => Some(format!("{DEFAULT_VARIANT}{part}"))
                .filter(|name| self.field(name).is_some())
                .unwrap_or(part.to_owned()),
        });
        names.iter().try_for_each(|name| self.check_readable(name))?;
        let (texts, mut adjustments) =
            (names.each_ref().map(|name| self.text(name)), Adjustments::default());
        let read = UnitPrice::from_parts(texts.each_ref().map(|own| &**own), &mut adjustments);
        let read = read.map_err(|(at, why)| why.in_field(&names[at], &texts[at]))?;
        self.warn(warnings, adjustments.explain(&names[0], &texts[0]));
        Ok(read.map_or(Scalar::Empty, |own| Scalar::UnitPrice(own.into())))
    }

    /// Whether the mapping is [optional](connector_core::Mapping::is_optional).
    pub(super) fn is_optional(&self, name: &str) -> bool {
        self.mapper.context.channel.mapping(self.entity, name).is_some_and(|own| own.is_optional)
    }

    fn check_readable(&self, name: &str) -> Result<()> {
        let problem = self.item.fields_named(name).find_map(|field| field.problem.as_deref());
        problem.map_or(Ok(()), |problem| Err(Error::item(problem.to_owned())))
    }

    /// What has been `read` of the mapping `name`. If that is optional and its value cannot be used,
    /// it gives `None`, and warns that `label` is left as it is.
    pub(super) fn unless_unusable<T>(
        &self,
        name: &str,
        label: impl Display,
        warnings: &mut Vec<String>,
        read: Result<T>,
    ) -> Result<Option<T>> {
        match self.check_readable(name).and(read) {
            Err(error) if self.is_optional(name) => {
                self.warn(warnings, std::iter::once(format!("{label} is left as it is. {error}")));
                Ok(None)
            }
            read => read.map(Some),
        }
    }

    fn weight_unit(&self, name: &str) -> String {
        if name.to_lowercase().ends_with("grams") {
            return "g".to_owned();
        }
        let mapped = self
            .mapper
            .context
            .channel
            .names_in_force(self.entity, WEIGHT_UNIT)
            .find_map(|unit| self.item.text(unit));
        let own = || self.field(name).and_then(|field| unit_of(field, 0));
        mapped.or_else(own).unwrap_or(&self.mapper.shop_info.weight_unit).to_owned()
    }
}

pub(super) fn joined(field: &Field) -> Cow<'_, str> {
    let mut values = field.filled();
    let first = Cow::Borrowed(values.next().unwrap_or_default());
    values.fold(first, |all, next| all + ", " + next)
}

/// The unit that an Attribute mapping gave to a value.
pub(super) fn unit_of(field: &Field, position: usize) -> Option<&str> {
    field.attribute(position, "ShopifyUnit").or_else(|| field.attribute(position, "unit"))
}
