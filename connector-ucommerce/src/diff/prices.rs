//! Prices: one `ProductPrice` and one `Price` for each mapped price group and minimum quantity.

use connector_core::{Change, Result};

use super::Diff;
use super::content::Owner;
use crate::sql::tables::{PRICE, PRODUCT_PRICE};
use crate::sql::{Row, Value};

/// What a product or variant costs in one price group, from one quantity.
pub(super) struct Tier<'a> {
    group: Value,
    quantity: Value,
    /// Each `ProductPrice` with its `Price`. Nothing keeps a tier unique, so there may be several.
    rows: Vec<(&'a Row, &'a Row)>,
}

impl Tier<'_> {
    pub(super) fn amounts(&self) -> Vec<String> {
        self.rows.iter().filter_map(|(_, price)| price.get("Amount").shown()).collect()
    }
}

impl<'a> Diff<'a> {
    pub(super) fn prices(&mut self, owner: &Owner<'_>) -> Result<()> {
        let reader = owner.reader;
        for mapping in reader.mapped.prices.iter().filter(|mapping| reader.owns(&mapping.name)) {
            let group = self.session.setup.price_group(mapping.group.as_deref())?;
            let amount = reader.price(&mapping.name)?;
            let mut tier = self.tier(owner.row, group, mapping.quantity);
            // Of several, one that is right already stays.
            tier.rows.sort_by_key(|(_, price)| Some(price.get("Amount")) != amount.as_ref());
            let (old, new) = (tier.amounts(), amount.as_ref().and_then(Value::shown));
            if old != new.as_slice()
                && self.admit(Change::new(&mapping.name, Some(old.join(", ")), new).of_price())
            {
                self.write_tier(&owner.id, &tier, amount.as_slice());
            }
        }
        // Prices are the last amounts to be read, so this has the weight's warning too.
        reader.take_warnings().into_iter().for_each(|warning| self.warn(warning));
        Ok(())
    }

    pub(super) fn tier(&self, owner: Option<&Row>, group: Value, quantity: i32) -> Tier<'a> {
        let (live, quantity) = (self.live, Value::Int(quantity));
        let rows = (live.tiers.of(owner).iter())
            .filter(|tier| *tier.get("MinimumQuantity") == quantity)
            .filter_map(|tier| Some((tier, live.price(tier)?)))
            .filter(|(_, price)| *price.get("PriceGroupId") == group)
            .collect();
        Tier { group, quantity, rows }
    }

    /// Gives the tier exactly those amounts, in its own rows where it can.
    pub(super) fn write_tier(&mut self, owner: &Value, tier: &Tier<'_>, amounts: &[Value]) {
        let mut rows = tier.rows.iter().peekable();
        for amount in amounts {
            let cell = ("Amount", amount.clone());
            match rows.next_if(|(_, own)| own.get("Amount") == amount || !self.live.is_shared(own))
            {
                Some((_, price)) if price.get("Amount") == amount => {}
                Some((_, price)) => self.script.update(PRICE, price.id, vec![cell]),
                None => {
                    let price =
                        self.script.insert(PRICE, vec![cell, ("PriceGroupId", tier.group.clone())]);
                    let cells = vec![
                        ("ProductId", owner.clone()),
                        ("PriceId", price),
                        ("MinimumQuantity", tier.quantity.clone()),
                    ];
                    self.script.insert(PRODUCT_PRICE, cells);
                }
            }
        }
        for (tier, price) in rows {
            self.script.delete(PRODUCT_PRICE, tier.id);
            self.script.release_price(price.id);
        }
    }
}
