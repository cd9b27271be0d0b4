//! Compares fixed prices. The merchant sets them too, so an empty value removes an amount only
//! while the record lists all that the fixed price has.

use connector_core::{Change, Entity, Error};
use rust_decimal::Decimal;

use super::{Changes, Sides, claims};
use crate::live;
use crate::mapping::{ListPrice, Variant};
use crate::prices::{Amount, FixedPrice, MappedList, PriceList};
use crate::shop_info::decimals_of;
use crate::stamp::{OwnPrice, OwnVariant};
use crate::undo_data;

/// One fixed price to write.
#[derive(Debug)]
pub(crate) struct PriceWork {
    pub(crate) list: PriceList,
    /// `None` deletes it.
    pub(crate) fixed: Option<FixedPrice>,
    /// Whether the shop's record lists its amounts already.
    pub(crate) is_claimed: bool,
}

/// The fixed prices to write. `entry` then lists our amounts both before and after that.
pub(super) fn compare(
    sides: &Sides<'_>,
    (desired, live): (&Variant, &live::Variant),
    creating: bool,
    entry: &mut OwnVariant,
    changes: &mut Changes<'_>,
) -> Vec<PriceWork> {
    let mut work = Vec::new();
    let lists = sides.mapper.shop_info.price_lists.mapped.iter().zip(&desired.prices);
    for (mapped, desired) in lists.filter(|_| sides.live.unread.prices.is_none()) {
        let (list, old) = (&mapped.list, live.fixed_price(&mapped.list.id));
        let stored = entry.prices_in(&list.id).cloned().unwrap_or_default();
        let before = stored.held_in(old);
        let relative =
            live.relative_prices.iter().find(|(own, _)| *own == list.id).map(|own| own.1);
        let mut own =
            Comparison { mapped, desired, creating, old, relative, after: before.clone(), before };
        let price = own.amount(Amount::Price, changes);
        let fixed = match price {
            Some(price) => {
                Some(FixedPrice { price, compare_at: own.amount(Amount::CompareAt, changes) })
            }
            None => {
                // It goes with the price. The change lets an undo bring it back.
                if Amount::CompareAt.of(old).is_some() {
                    changes.add_implied(own.change(Amount::CompareAt, None));
                }
                None
            }
        };
        if own.is_foreign(Amount::Price) && Amount::Price.of(old) != price {
            claims::warn_of_replacing(sides, mapped.mapping(Entity::Variant, Amount::Price));
        }
        if fixed == old {
            // The merchant's price does not become ours because the source has the same.
            entry.set_prices(&list.id, own.before);
            continue;
        }
        entry.set_prices(&list.id, own.before.union(&own.after));
        let is_claimed = stored.union(&own.after) == stored;
        work.push(PriceWork { list: list.clone(), fixed, is_claimed });
    }
    work
}

/// Why prices of the source cannot be written: the shop lacks their lists.
pub(super) fn lacking_lists(sides: &Sides<'_>) -> Vec<Error> {
    let variants = sides.desired.variants.list.iter().zip(&sides.ownership.pairs);
    let errors = variants.flat_map(|(variant, pair)| {
        variant.lacking_lists.iter().filter_map(|own| own.when(sides.creating || pair.is_none()))
    });
    errors.cloned().collect()
}

/// A warning for each fixed price of the merchant's that goes with a variant which is removed.
pub(super) fn warn_of_lost(
    sides: &Sides<'_>,
    live: &live::Variant,
    entry: Option<&OwnVariant>,
) -> Vec<String> {
    let lost = |mapped: &MappedList| {
        let fixed = live.fixed_price(&mapped.list.id)?;
        let own = entry.and_then(|own| own.prices_in(&mapped.list.id)).cloned().unwrap_or_default();
        let is_foreign =
            |amount: Amount| amount.of(Some(fixed)).is_some_and(|value| !own.has(amount, value));
        (is_foreign(Amount::Price) || is_foreign(Amount::CompareAt)).then(|| {
            let compare_at = fixed.compare_at.map(|own| format!(" (compare at {own})"));
            format!(
                "The variant {} is removed, and with it the price {}{} that the merchant has set in \
                 the list {}. If it moves to another product, set that price there again.",
                live.label(), fixed.price, compare_at.unwrap_or_default(), mapped.name
            )
        })
    };
    sides.mapper.shop_info.price_lists.mapped.iter().filter_map(lost).collect()
}

/// One variant in one list.
struct Comparison<'a> {
    mapped: &'a MappedList,
    desired: &'a ListPrice,
    creating: bool,
    old: Option<FixedPrice>,
    /// What the variant sells for while it has no fixed price.
    relative: Option<Decimal>,
    /// Our amounts among those that the shop has, and among those that it is to have.
    before: OwnPrice,
    after: OwnPrice,
}

impl Comparison<'_> {
    /// What the amount is to be.
    fn amount(&mut self, amount: Amount, changes: &mut Changes<'_>) -> Option<Decimal> {
        let old = amount.of(self.old);
        let Some(&new) = self.desired.get(amount).and_then(|own| own.when(self.creating)) else {
            return old;
        };
        if new.is_none() && self.is_the_merchants(amount)
            || new != old && !changes.admit(self.change(amount, new))
        {
            return old;
        }
        self.after.set(amount, new);
        new
    }

    /// Whether he has set either amount, when this one is to be removed. A price that the source
    /// has just replaced is his no longer.
    fn is_the_merchants(&self, removed: Amount) -> bool {
        let has_our_price = match removed {
            Amount::Price => !self.is_foreign(Amount::Price),
            Amount::CompareAt => self.after.has_price(),
        };
        !has_our_price || self.is_foreign(Amount::CompareAt)
    }

    fn is_foreign(&self, amount: Amount) -> bool {
        amount.of(self.old).is_some_and(|old| !self.before.has(amount, old))
    }

    /// The change of the amount to `new`, marked for the guard.
    fn change(&self, amount: Amount, new: Option<Decimal>) -> Change {
        let (MappedList { list, name, .. }, old) = (self.mapped, amount.of(self.old));
        let text = |mut value: Decimal| {
            value.rescale(value.scale().max(decimals_of(&list.currency)));
            value.to_string()
        };
        let change = Change::new(amount.field(name), old.map(text), new.map(text))
            .with_undo(undo_data::fixed_price(list, self.is_foreign(amount)));
        match amount {
            // This is how a sale ends.
            Amount::CompareAt if new.is_none_or(|new| new.is_zero()) => change.of_part(),
            Amount::Price if old.is_none() && new == Some(Decimal::ZERO) => change.giving_away(),
            Amount::Price if let Some(shown) = self.relative => change.replacing_price(shown),
            _ => change.of_price(),
        }
    }
}
