//! Fixed prices in the merchant's price lists, which markets and B2B catalogs sell by.

mod lists;
mod read;

use connector_core::values;
use rust_decimal::Decimal;
use serde_json::{Value, json};

pub(crate) use lists::{MappedList, PriceLists, names as list_names};
pub(crate) use read::{StoredPrice, search};

use crate::gid::Gid;

/// What is needed to write to a price list.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PriceList {
    pub(crate) id: Gid,
    pub(crate) currency: String,
}

/// One variant's fixed price in one list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FixedPrice {
    pub(crate) price: Decimal,
    pub(crate) compare_at: Option<Decimal>,
}

/// One of the two amounts of a fixed price.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Amount {
    Price,
    CompareAt,
}

impl Amount {
    /// Splits a name such as `Price|Europe` into the amount and the list.
    pub(crate) fn parse(name: &str) -> Option<(Self, &str)> {
        [Self::Price, Self::CompareAt].into_iter().find_map(|amount| {
            let rest = values::strip_prefix(name, amount.name())?;
            Some((amount, rest.trim_start().strip_prefix('|')?.trim()))
        })
    }

    /// How a change names this amount in the list of that name.
    pub(crate) fn field(self, list: &str) -> String {
        format!("{}|{list}", self.name())
    }

    /// The field of the price that a compare-at price stands beside, in a list or on the variant.
    pub(crate) fn price_beside(field: &str) -> Option<&str> {
        field.strip_prefix("CompareAt")
    }

    pub(crate) fn of(self, fixed: Option<FixedPrice>) -> Option<Decimal> {
        match self {
            Self::Price => Some(fixed?.price),
            Self::CompareAt => fixed?.compare_at,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Price => "Price",
            Self::CompareAt => "CompareAtPrice",
        }
    }
}

/// One fixed price to write. It replaces both of the amounts that the variant has in the list.
#[derive(Clone, Debug)]
pub(crate) struct PriceRow {
    pub(crate) list: PriceList,
    pub(crate) variant: Gid,
    /// `None` deletes it.
    pub(crate) fixed: Option<FixedPrice>,
}

impl PriceRow {
    /// A `PriceListPriceInput`, or the id of the variant whose price is deleted.
    pub(crate) fn input(&self) -> Value {
        let money =
            |amount: Decimal| json!({ "amount": amount, "currencyCode": self.list.currency });
        match self.fixed {
            Some(FixedPrice { price, compare_at }) => json!({
                "variantId": self.variant, "price": money(price),
                "compareAtPrice": compare_at.map(money),
            }),
            None => json!(self.variant),
        }
    }
}

/// The variables of the call that writes these [inputs](PriceRow::input) to a list.
pub(crate) fn variables(list: &Gid, inputs: impl IntoIterator<Item = Value>) -> Value {
    let (add, delete): (Vec<_>, Vec<_>) = inputs.into_iter().partition(Value::is_object);
    json!({ "id": list, "add": add, "delete": delete })
}
