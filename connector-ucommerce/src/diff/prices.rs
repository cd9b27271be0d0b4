//! Prices: one `ProductPrice` and one `Price` for each mapped price group and minimum quantity.

use connector_core::{Change, Result};

use super::content::Owner;
use super::{Diff, reader};
use crate::sql::Value;
use crate::sql::tables::{PRICE, PRODUCT_PRICE};

impl Diff<'_> {
    pub(super) fn prices(&mut self, owner: &Owner<'_>) -> Result<()> {
        let (reader, live) = (owner.reader, self.live);
        for mapping in reader.mapped.prices.iter().filter(|mapping| reader.owns(&mapping.name)) {
            let group = self.session.setup.price_group(mapping.group.as_deref())?;
            let quantity = Value::Int(mapping.quantity);
            let amount = reader.parse(&mapping.name, reader::amount)?.map(Value::Decimal);
            let tiers = live
                .tiers
                .of(owner.row)
                .iter()
                .filter(|tier| *tier.get("MinimumQuantity") == quantity);
            // Nothing keeps a tier unique. Of several, one that is right already stays.
            let mut tiers: Vec<_> = tiers
                .filter_map(|tier| Some((tier, live.price(tier)?)))
                .filter(|(_, price)| *price.get("PriceGroupId") == group)
                .collect();
            tiers.sort_by_key(|(_, price)| Some(price.get("Amount")) != amount.as_ref());
            let old: Vec<_> =
                tiers.iter().filter_map(|(_, price)| price.get("Amount").shown()).collect();
            let new = amount.as_ref().and_then(Value::shown);
            if old == new.as_slice() {
                continue;
            }
            self.comparison
                .changes
                .push(Change::new(&mapping.name, Some(old.join(", ")), new).of_price());
            let kept = match (amount, tiers.first()) {
                (None, _) => 0,
                (Some(amount), Some((_, price))) if *price.get("Amount") == amount => 1,
                (Some(amount), Some((_, price))) if !live.is_shared(price) => {
                    self.script.update(PRICE, price.id, vec![("Amount", amount)]);
                    1
                }
                (Some(amount), _) => {
                    let price = self
                        .script
                        .insert(PRICE, vec![("Amount", amount), ("PriceGroupId", group)]);
                    let cells = vec![
                        ("ProductId", owner.id.clone()),
                        ("PriceId", price),
                        ("MinimumQuantity", quantity.clone()),
                    ];
                    self.script.insert(PRODUCT_PRICE, cells);
                    0
                }
            };
            for (tier, price) in &tiers[kept..] {
                self.script.delete(PRODUCT_PRICE, tier.id);
                self.script.release_price(price.id);
            }
        }
        Ok(())
    }
}
