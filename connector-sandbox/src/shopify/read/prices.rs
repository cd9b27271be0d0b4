//! Price lists, and the prices that they give variants.

use std::collections::BTreeSet;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::variants::money;
use super::{Read, row};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::FieldResult;
use crate::shopify::records::{Price, PriceList, Variant};
use crate::shopify::search::Search;
use crate::shopify::store::Store;
use crate::shopify::{Deviation, paging, text};

/// The record of a `PriceListPrice`. The shop has no exchange rates, so a relative price is the
/// variant's own number, adjusted.
pub(in crate::shopify) fn list_price(store: &Store, id: Gid, variant: Gid) -> Option<Value> {
    let (list, own) = (store.db.price_lists.get(&id)?, store.db.variants.get(&variant)?);
    let fixed = store.db.fixed_prices.get(&(id, variant)).copied();
    let price = fixed.unwrap_or_else(|| list.adjust(own));
    let money = |amount| json!({"amount": text::decimal(amount), "currencyCode": list.currency});
    Some(json!({
        "variant": variant,
        "originType": if fixed.is_some() { "FIXED" } else { "RELATIVE" },
        "price": money(price.amount),
        "compareAtPrice": price.compare_at.map(money),
    }))
}

impl PriceList {
    fn adjust(&self, variant: &Variant) -> Price {
        let change = if self.decreases { -self.percentage } else { self.percentage };
        let adjust = |amount| self.round(amount + amount * change / Decimal::ONE_HUNDRED);
        Price {
            amount: adjust(variant.price),
            compare_at: variant.compare_at_price.filter(|_| !self.drops_compare_at).map(adjust),
        }
    }
}

impl Read<'_> {
    pub(super) fn price_lists(&self) -> FieldResult {
        let mut lists = Vec::from_iter(self.store.db.price_lists.iter());
        if self.arguments.at("sortKey").text() == "NAME" {
            lists.sort_by_key(|(_, list)| &list.name);
        }
        self.list(lists.into_iter().map(|(id, _)| id))
    }

    pub(super) fn price_list(&self, id: Gid, list: &PriceList) -> FieldResult {
        Ok(match self.field {
            "name" => json!(list.name),
            "currency" => json!(list.currency),
            "fixedPricesCount" => json!(self.store.priced_in(id).count()),
            "catalog" if list.countries.is_empty() => Value::Null,
            "catalog" => json!({
                "__typename": "MarketCatalog",
                "id": format!("gid://shopify/MarketCatalog/{}", id.number + 1),
                "title": list.catalog_title.as_ref().unwrap_or(&list.name),
            }),
            "parent" => json!({
                "adjustment": {
                    "type": if list.decreases { "PERCENTAGE_DECREASE" } else { "PERCENTAGE_INCREASE" },
                    "value": f64::try_from(list.percentage).ok(),
                },
                "settings": {"compareAtMode": if list.drops_compare_at { "NULLIFY" } else { "ADJUSTED" }},
            }),
            "prices" => self.prices(id)?,
            _ => return self.unknown(),
        })
    }

    /// Every variant has a price in every list: a fixed one, or else a relative one.
    fn prices(&self, list: Gid) -> FieldResult {
        let (db, search) = (&self.store.db, Search::parse(&self.arguments, "prices")?);
        if self.store.deviates(Deviation::PriceFiltersMatchNothing)
            && self.arguments.at("query").text().contains(" OR ")
        {
            return self.list([list; 0]);
        }
        let origin = self.arguments.at("originType").str();
        let keep = |id: &Gid| {
            let is_found = |variant: &Variant| {
                search.accepts(&[
                    ("variant_id", id.number.to_string(), None),
                    ("product_id", variant.product.number.to_string(), None),
                ])
            };
            origin.is_none_or(|origin| {
                db.fixed_prices.contains_key(&(list, *id)) == (origin == "FIXED")
            }) && (search.is_empty() || db.variants.get(id).is_some_and(is_found))
        };
        let named = self.variants_named(&search);
        paging::page(&self.arguments, |keys| {
            let keys = Gid::bound(keys.start)..Gid::bound(keys.end);
            let ids: Box<dyn DoubleEndedIterator<Item = &Gid>> = match &named {
                Some(named) => Box::new(named.range(keys)),
                None => Box::new(db.variants.range(keys).map(|(id, _)| id)),
            };
            ids.filter(|id| keep(id))
                .filter_map(|id| Some((id.number, list_price(self.store, list, *id)?)))
        })
    }

    /// The only variants that a search by ids can find, which spares it a walk over all.
    fn variants_named(&self, search: &Search) -> Option<BTreeSet<Gid>> {
        let mut variants = BTreeSet::new();
        for (field, number) in search.numbers()? {
            if field == "variant_id" {
                variants.insert(Gid { number, kind: Kind::ProductVariant });
            } else if let Some(product) =
                self.store.db.products.get(&Gid { number, kind: Kind::Product })
            {
                variants.extend(&product.variants);
            }
        }
        Some(variants)
    }

    /// What a buyer in a country pays for a variant.
    pub(super) fn contextual_pricing(&self, id: Gid, variant: &Variant) -> FieldResult {
        let country = self.arguments.at("context").at("country").str();
        let serves = |list: &PriceList| list.countries.split(' ').any(|own| Some(own) == country);
        match self.store.db.price_lists.iter().find(|(_, list)| serves(list)) {
            Some((list, _)) => row(list_price(self.store, *list, id)),
            None => Ok(json!({
                "price": money(variant.price),
                "compareAtPrice": variant.compare_at_price.map(money),
            })),
        }
    }
}
