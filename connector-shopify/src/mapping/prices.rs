//! A variant's prices in the merchant's price lists.

use connector_core::values::Adjustments;
use connector_core::{Entity, Error, Result};
use rust_decimal::Decimal;

use super::Managed;
use super::reader::Reader;
use crate::prices::{Amount, MappedList};
use crate::scalar::{ParseContext, Scalar, ScalarType};
use crate::shop_info::decimals_of;

/// What the source says of one variant in one list. An inner `None` is an empty value.
#[derive(Debug)]
pub(crate) struct ListPrice {
    /// The list's name.
    list: String,
    price: Option<Managed<Option<Decimal>>>,
    compare_at: Option<Managed<Option<Decimal>>>,
}

impl ListPrice {
    /// That amount, if it is mapped.
    pub(crate) fn get(&self, amount: Amount) -> Option<&Managed<Option<Decimal>>> {
        match amount {
            Amount::Price => self.price.as_ref(),
            Amount::CompareAt => self.compare_at.as_ref(),
        }
    }

    /// Whether the field, as a change names it, is one of these and is set on creation only.
    pub(super) fn is_creation_only(&self, field: &str) -> bool {
        let amount = Amount::parse(field).filter(|(_, list)| *list == self.list);
        amount.and_then(|(amount, _)| self.get(amount)).is_some_and(|own| own.creation_only)
    }
}

impl Reader<'_> {
    /// One for each mapped list, in their order.
    pub(super) fn list_prices(&self, warnings: &mut Vec<String>) -> Result<Vec<ListPrice>> {
        let mut prices = Vec::new();
        for list in &self.mapper.shop_info.price_lists.mapped {
            let price = self.amount(list, Amount::Price, warnings)?;
            let mut compare_at = self.amount(list, Amount::CompareAt, warnings)?;
            // A price that cannot be used is left as it is, and its compare-at price with it.
            compare_at = compare_at.filter(|_| price.is_some());
            let lacks_price = price.as_ref().is_none_or(|own| own.value.is_none());
            if lacks_price && compare_at.as_mut().and_then(|own| own.value.take()).is_some() {
                let [price, compare_at] =
                    [Amount::Price, Amount::CompareAt].map(|own| own.field(&list.name));
                let warning =
                    format!("{compare_at} is not written, since {price} is empty. Enter both.");
                self.warn(warnings, std::iter::once(warning));
            }
            prices.push(ListPrice { list: list.name.clone(), price, compare_at });
        }
        Ok(prices)
    }

    /// Why each of its prices for a list that the shop lacks is not written. An optional column
    /// fails nothing.
    pub(super) fn lacking_lists(&self) -> Vec<Managed<Error>> {
        let lacking = self.mapper.shop_info.price_lists.lacking.iter();
        lacking
            .filter(|(own, _)| {
                own.entity == self.entity && !own.is_optional && !self.text(&own.name).is_empty()
            })
            .map(|(own, why)| {
                self.managed(&own.name, Error::item(format!("Not written: {}. {why}", own.name)))
            })
            .collect()
    }

    /// `None` if it is to be left as it is.
    fn amount(
        &self,
        list: &MappedList,
        amount: Amount,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Managed<Option<Decimal>>>> {
        let Some(name) = list.mapping(self.entity, amount) else {
            // A variant stays when its product gains or loses variants, and must then lose what the
            // other entity's mapping gave it.
            let other =
                if self.entity == Entity::Variant { Entity::Product } else { Entity::Variant };
            return Ok(list.mapping(other, amount).map(|name| self.managed(name, None)));
        };
        let scalar_type =
            if amount == Amount::Price { ScalarType::Price } else { ScalarType::Money };
        let context = ParseContext {
            money_decimals: decimals_of(&list.list.currency),
            ..self.parse_context("")
        };
        let mut adjustments = Adjustments::default();
        let read = self.parse(name, |text| scalar_type.parse(text, context, &mut adjustments));
        let Some(value) = self.unless_unusable(name, name, warnings, read)? else {
            return Ok(None);
        };
        self.warn(warnings, adjustments.explain(name, &self.text(name)));
        let value = if let Some(Scalar::Money(amount)) = value { Some(amount) } else { None };
        Ok(Some(self.managed(name, value)))
    }
}
