//! Restores fixed prices, and the record's claims on them.

use std::collections::BTreeMap;

use connector_core::{Change, values};
use rust_decimal::Decimal;

use super::restoration::{Progress, Restoration};
use crate::prices::{Amount, FixedPrice, PriceList, PriceRow};
use crate::undo_data::{self, FOREIGN};

/// The changes to one variant's two amounts in one list, which one row restores.
#[derive(Default)]
pub(super) struct PriceChanges {
    price: Option<Change>,
    compare_at: Option<Change>,
}

/// By the variant's position and the list.
pub(super) type PendingPrices = BTreeMap<(usize, PriceList), PriceChanges>;

impl Restoration {
    pub(super) fn add_price(
        &mut self,
        (list, amount): (PriceList, Amount),
        variant: usize,
        change: &Change,
    ) {
        let own = self.pending_prices.entry((variant, list)).or_default();
        match amount {
            Amount::Price => own.price = Some(change.clone()),
            Amount::CompareAt => own.compare_at = Some(change.clone()),
        }
    }

    /// Lists the changes that [`Self::add_price`] has gathered, and makes their rows.
    pub(super) fn restore_prices(&mut self) {
        for ((at, list), changes) in std::mem::take(&mut self.pending_prices) {
            let variant = &self.live.variants[at];
            let (id, live) = (variant.resource.id.clone(), variant.fixed_price(&list.id));
            let [mut price, mut compare_at] =
                [(Amount::Price, changes.price), (Amount::CompareAt, changes.compare_at)]
                    .map(|(amount, change)| Step::new(amount, amount.of(live), change));
            // A compare-at price needs a price, so one that the merchant has set since keeps that.
            if price.value.is_none() && compare_at.value.is_some() {
                price = Step::new(Amount::Price, Amount::Price.of(live), None);
                if price.value.is_none() {
                    compare_at = Step::new(Amount::CompareAt, None, None);
                }
            }
            let fixed = price.value.map(|price| FixedPrice { price, compare_at: compare_at.value });
            let mut entry = id.shop_id().and_then(|id| self.record.variant_mut(&id));
            for Step { amount, value, change } in [price, compare_at] {
                let Some((change, progress)) = change else { continue };
                if let Some(entry) = &mut entry {
                    let mut own = entry.prices_in(&list.id).cloned().unwrap_or_default();
                    own.set(amount, value.filter(|_| !undo_data::marks(&change, FOREIGN).1));
                    entry.set_prices(&list.id, own);
                }
                self.changes.extend((progress == Progress::Due).then_some(change));
            }
            self.prices.extend((fixed != live).then_some(PriceRow { list, variant: id, fixed }));
        }
    }
}

/// What one amount is to be, and the change that makes it so.
struct Step {
    amount: Amount,
    value: Option<Decimal>,
    change: Option<(Change, Progress)>,
}

impl Step {
    /// Keeps the `live` value, unless that is one of the change's own.
    fn new(amount: Amount, live: Option<Decimal>, change: Option<Change>) -> Self {
        let restored = change.and_then(|change| {
            let side =
                |text: &Option<String>| text.as_deref().map(values::decimal).transpose().ok();
            let (old, new) = (side(&change.old)?, side(&change.new)?);
            Some((
                new.map(|own| own.normalize()),
                (change, Progress::of(live == old, live == new)?),
            ))
        });
        let (value, change) = restored.unzip();
        Self { amount, value: value.unwrap_or(live), change }
    }
}
