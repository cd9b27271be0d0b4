//! Reads one item's fields in the shop's own language.

use std::borrow::Cow;
use std::collections::BTreeMap;

use connector_core::values::{self, Adjustments, Invalid};
use connector_core::{Entity, Field, Item, Result};

use super::{Managed, Mapper};
use crate::attributes::{self, Attribute};
use crate::field_map::{DEFAULT_VARIANT, WEIGHT_UNIT};
use crate::scalar::{ParseContext, Scalar, ScalarType};
use crate::unit_price;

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
            let text = if **attribute == attributes::UNIT_PRICE {
                self.unit_price(name)
            } else if **attribute == attributes::CATEGORY {
                let Some(id) = self.category(name, warnings)? else { continue };
                id
            } else {
                self.text(name)
            };
            let unit = if **attribute == attributes::WEIGHT {
                self.weight_unit(name)
            } else {
                String::new()
            };
            let mut adjustments = Adjustments::default();
            let value = self
                .scalar(attribute.scalar_type, &text, &unit, &mut adjustments)
                .map_err(|why| why.in_field(name, &text))?;
            self.warn(warnings, adjustments.explain(name, &text));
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
        scalar_type.parse(
            text,
            ParseContext { money_decimals: self.mapper.shop_info.money_decimals(), weight_unit },
            adjustments,
        )
    }

    /// The unit price as one text, whether `name` has all of it or is the first of its four parts.
    fn unit_price(&self, name: &str) -> Cow<'a, str> {
        let total = self.text(name);
        if total.is_empty() || !name.to_lowercase().ends_with(&unit_price::PARTS[0].to_lowercase())
        {
            return total;
        }
        let part = |part: &str| {
            let names = [part.to_owned(), format!("{DEFAULT_VARIANT}{part}")];
            names
                .iter()
                .map(|name| self.text(name))
                .find(|text| !text.is_empty())
                .unwrap_or_default()
        };
        let [_, unit, base, base_unit] = unit_price::PARTS.map(part);
        format!("{total} {unit} / {base} {base_unit}").into()
    }

    /// The category's id. `None` if it is to be left as it is, since a file has an unknown path.
    fn category(&self, name: &str, warnings: &mut Vec<String>) -> Result<Option<Cow<'a, str>>> {
        let text = self.text(name);
        match self.mapper.taxonomy.find(&text) {
            Ok(id) => Ok(Some(id.map(|id| id.as_str().to_owned()).unwrap_or_default().into())),
            Err(why) if self.is_column(name) => {
                warnings
                    .push(format!("The category is left as it is. {}", why.explain(name, &text)));
                Ok(None)
            }
            Err(why) => Err(why.in_field(name, &text)),
        }
    }

    /// Whether the mapping is a file's column. An export has columns that its owner did not choose,
    /// so a name that the shop lacks is only warned of there.
    pub(super) fn is_column(&self, name: &str) -> bool {
        self.mapper
            .context
            .channel
            .mapping(self.entity, name)
            .is_some_and(|own| own.takes_shop_type)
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
