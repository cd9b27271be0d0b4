//! What a product's record remembers of its variants, their stock and their fixed prices.

use std::collections::{BTreeMap, BTreeSet};

use connector_core::{Key, ShopId};
use jiff::{SignedDuration, Timestamp};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Claims;
use crate::gid::{Gid, digest};
use crate::prices::{Amount, FixedPrice};

/// Shopify remembers an idempotency key for 24 hours.
const KEY_LIFETIME: SignedDuration = SignedDuration::from_hours(23);

/// A variant that we created or took over.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct OwnVariant {
    /// Its [`key_digest`].
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) key: String,
    /// `None` until the call that creates it has answered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) id: Option<ShopId>,
    /// While it has no id: its option values, by which it is found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) label: Option<String>,
    /// The source's figure that the shop last got, by location.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) stock: BTreeMap<ShopId, i64>,
    /// Our amounts in its fixed prices, by price list.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) prices: BTreeMap<ShopId, OwnPrice>,
    #[serde(skip_serializing_if = "Claims::is_empty")]
    pub(crate) fields: Claims,
}

/// The amounts of one fixed price that are ours, if the shop has them. Any other is the merchant's.
/// While one is being changed, both the old and the new are listed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct OwnPrice {
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    price: BTreeSet<Decimal>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    compare_at: BTreeSet<Decimal>,
}

impl OwnPrice {
    pub(crate) fn has(&self, amount: Amount, value: Decimal) -> bool {
        match amount {
            Amount::Price => self.price.contains(&value),
            Amount::CompareAt => self.compare_at.contains(&value),
        }
    }

    pub(crate) fn has_price(&self) -> bool {
        !self.price.is_empty()
    }

    /// Makes `values` our only ones of that amount.
    pub(crate) fn set(&mut self, amount: Amount, values: impl IntoIterator<Item = Decimal>) {
        match amount {
            Amount::Price => self.price = values.into_iter().collect(),
            Amount::CompareAt => self.compare_at = values.into_iter().collect(),
        }
    }

    /// The amounts that either lists.
    pub(crate) fn union(&self, other: &Self) -> Self {
        Self { price: &self.price | &other.price, compare_at: &self.compare_at | &other.compare_at }
    }

    /// Without the amounts that the shop does not have.
    pub(crate) fn held_in(&self, fixed: Option<FixedPrice>) -> Self {
        let mut held = Self::default();
        for amount in [Amount::Price, Amount::CompareAt] {
            held.set(amount, amount.of(fixed).filter(|value| self.has(amount, *value)));
        }
        held
    }
}

impl OwnVariant {
    pub(crate) fn prices_in(&self, list: &Gid) -> Option<&OwnPrice> {
        self.prices.get(&list.shop_id()?)
    }

    pub(crate) fn set_prices(&mut self, list: &Gid, own: OwnPrice) {
        let Some(list) = list.shop_id() else { return };
        if own == OwnPrice::default() {
            self.prices.remove(&list);
        } else {
            self.prices.insert(list, own);
        }
    }
}

/// Stands for a variant's key. It is empty for the one variant of a product that has none.
pub(crate) fn key_digest(key: Option<&Key>) -> String {
    key.map(|key| digest(key.as_str().as_bytes(), 8)).unwrap_or_default()
}

/// Stands for a whole set of [`key_digest`]s.
pub(crate) fn set_digest(keys: impl Iterator<Item = impl AsRef<str>>) -> String {
    let keys = Vec::from_iter(keys);
    let mut keys = Vec::from_iter(keys.iter().map(AsRef::as_ref));
    keys.sort_unstable();
    digest(keys.concat().as_bytes(), 12)
}

/// One call that sets stock, perhaps for several products.
///
/// A quantity cannot show whether it was written, since customers change it too. But Shopify runs
/// only one call for each key, so whoever finds this in a record can ask what became of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StockCall {
    pub(crate) key: String,
    at: Timestamp,
    pub(crate) rows: Vec<StockRow>,
}

/// One quantity to set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StockRow {
    pub(crate) variant: ShopId,
    /// The variant's inventory item.
    pub(crate) item: ShopId,
    pub(crate) location: ShopId,
    pub(crate) quantity: i64,
    /// The source's figure, if a moved variant gets only what is left of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) figure: Option<i64>,
    /// What the shop had before.
    pub(crate) from: i64,
}

impl StockRow {
    /// The figure that counts as sent once this is written.
    pub(crate) fn sent(&self) -> i64 {
        self.figure.unwrap_or(self.quantity)
    }
}

impl StockCall {
    /// It has a new key: one derived from the rows would swallow stock going 5, 3, 5.
    pub(crate) fn new(rows: Vec<StockRow>) -> Self {
        Self { key: uuid::Uuid::new_v4().to_string(), at: Timestamp::now(), rows }
    }

    /// Whether Shopify still knows the key, if it has ever seen it.
    pub(crate) fn is_remembered(&self) -> bool {
        Timestamp::now().duration_since(self.at) < KEY_LIFETIME
    }

    /// A call under the same key that can change nothing: it expects a quantity that no shop has.
    /// Every product of the call makes the same one.
    pub(crate) fn probe(&self) -> Value {
        let mut variables =
            Self { rows: Vec::from_iter(self.rows.first().cloned()), ..self.clone() }.variables();
        for row in variables["rows"].as_array_mut().into_iter().flatten() {
            row["changeFromQuantity"] = (-999_999_937).into();
        }
        variables
    }

    pub(crate) fn variables(&self) -> Value {
        // The null must be spelt out. It says to set the quantity whatever it is now.
        let row = |row: &StockRow| {
            json!({
                "inventoryItemId": Gid::new("InventoryItem", &row.item),
                "locationId": Gid::new("Location", &row.location),
                "quantity": row.quantity, "changeFromQuantity": null,
            })
        };
        json!({ "rows": Value::from_iter(self.rows.iter().map(row)), "idempotencyKey": self.key })
    }
}
