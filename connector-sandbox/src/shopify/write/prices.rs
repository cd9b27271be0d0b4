//! Price lists and their fixed prices.

use std::collections::HashSet;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::held;
use crate::shopify::Deviation;
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::read::list_price;
use crate::shopify::records::{Price, PriceList};
use crate::shopify::store::Store;

/// How many prices one call adds and deletes, together.
const MAX_BATCH: usize = 250;
const MAX_PRICES_BY_PRODUCT: usize = 10_000;

pub(super) fn create_list(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = store.new_id(Kind::PriceList);
    apply(store, id, PriceList::default(), &arguments.at("input"))
}

/// Another currency drops the fixed prices.
pub(super) fn update_list(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (id, input) = (existing(store, &arguments.at("id"))?, arguments.at("input"));
    let list = held(store.db.price_lists.get(&id))?.clone();
    if input.at("currency").str().is_some_and(|currency| currency != list.currency) {
        clear(store, id);
    }
    apply(store, id, list, &input)
}

pub(super) fn delete_list(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = existing(store, &arguments.at("id"))?;
    clear(store, id);
    store.db.price_lists.remove(&id);
    Ok(json!({ "deletedId": id }))
}

fn apply(store: &mut Store, id: Gid, mut list: PriceList, input: &Input<'_>) -> FieldResult {
    if let Some(name) = input.given("name") {
        list.name = name.short_text()?;
        name.require(!list.name.is_empty(), "BLANK", "Name can't be blank")?;
        let mut others = store.db.price_lists.iter().filter(|(other, _)| **other != id);
        let is_free = others.all(|(_, other)| other.name != list.name);
        name.require(is_free, "TAKEN", "Name has already been taken")?;
    }
    if let Some(currency) = input.at("currency").owned() {
        list.currency = currency;
    }
    if let Some(parent) = input.given("parent") {
        let value = parent.at("adjustment").at("value");
        list.decreases = parent.at("adjustment").at("type").text() == "PERCENTAGE_DECREASE";
        list.drops_compare_at = parent.at("settings").at("compareAtMode").text() == "NULLIFY";
        list.percentage = value.decimal().unwrap_or(Decimal::MAX);
        let most = Decimal::from(if list.decreases { 100 } else { 1000 });
        value.require(
            (Decimal::ZERO..=most).contains(&list.percentage),
            "INVALID_ADJUSTMENT_VALUE",
            "The adjustment must be from 0 to 100% for a decrease, or to 1000% for an increase.",
        )?;
    }
    store.db.price_lists.insert(id, list);
    Ok(json!({ "priceList": id }))
}

pub(super) fn add(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let list = existing(store, &arguments.at("priceListId"))?;
    Ok(json!({"prices": add_all(store, list, &arguments.at("prices"))?}))
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let list = existing(store, &arguments.at("priceListId"))?;
    Ok(
        json!({"deletedFixedPriceVariantIds": delete_all(store, list, &arguments.at("variantIds"))?}),
    )
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let list = existing(store, &arguments.at("priceListId"))?;
    let (added, deleted) = (arguments.at("pricesToAdd"), arguments.at("variantIdsToDelete"));
    arguments.require(
        added.items().len() + deleted.items().len() <= MAX_BATCH,
        "",
        "At most 250 prices can be added and deleted in one call.",
    )?;
    let deleted = delete_all(store, list, &deleted)?;
    let added = add_all(store, list, &added)?;
    Ok(json!({"priceList": list, "pricesAdded": added, "deletedFixedPriceVariantIds": deleted}))
}

pub(super) fn update_by_product(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let list = existing(store, &arguments.at("priceListId"))?;
    let (rows, ids) =
        (arguments.at("pricesToAdd").items(), arguments.at("pricesToDeleteByProductIds").items());
    arguments.require(
        rows.len() + ids.len() > 0,
        "NO_UPDATE_OPERATIONS_SPECIFIED",
        "No update operations are specified.",
    )?;
    let (mut seen, mut prices) = (HashSet::new(), 0);
    let mut write = |store: &mut Store, id: &Input<'_>, price: Option<Price>| {
        let product = id.existing(store, Kind::Product, "PRODUCT_DOES_NOT_EXIST")?;
        let is_new = seen.insert((product, price.is_some()));
        id.require(is_new, "DUPLICATE_ID_IN_INPUT", "The product is listed more than once.")?;
        id.require(
            !seen.contains(&(product, price.is_none())),
            "ID_MUST_BE_MUTUALLY_EXCLUSIVE",
            "A product cannot be both added and deleted.",
        )?;
        for variant in &held(store.db.products.get(&product))?.variants {
            prices += 1;
            match price {
                Some(price) => store.db.fixed_prices.insert((list, *variant), price),
                None => _ = store.db.fixed_prices.remove(&(list, *variant)),
            }
        }
        Ok(product)
    };
    let added = each_row(rows, |row| {
        let price = price(store, list, row)?;
        write(store, &row.at("productId"), Some(price))
    })?;
    let deleted = each_row(ids, |id| write(store, id, None))?;
    arguments.require(
        prices <= MAX_PRICES_BY_PRODUCT,
        "PRICE_LIMIT_EXCEEDED",
        "At most 10000 prices can be changed in one call.",
    )?;
    Ok(json!({"priceList": list, "pricesToAddProducts": added, "pricesToDeleteProducts": deleted}))
}

/// Takes a variant that is being deleted out of every list.
pub(super) fn forget(store: &mut Store, variant: Gid) {
    for list in store.db.price_lists.keys() {
        store.db.fixed_prices.remove(&(*list, variant));
    }
}

fn clear(store: &mut Store, list: Gid) {
    for variant in Vec::from_iter(store.priced_in(list)) {
        store.db.fixed_prices.remove(&(list, variant));
    }
}

fn existing(store: &Store, id: &Input<'_>) -> FieldResult<Gid> {
    id.existing(store, Kind::PriceList, "PRICE_LIST_NOT_FOUND PRICE_LIST_DOES_NOT_EXIST")
}

/// Each row replaces the variant's fixed price whole, its compare-at price included.
fn add_all(store: &mut Store, list: Gid, rows: &Input<'_>) -> FieldResult<Vec<Value>> {
    each_row(rows.items(), |row| {
        let variant =
            row.at("variantId").existing(store, Kind::ProductVariant, "VARIANT_NOT_FOUND")?;
        let mut price = price(store, list, row)?;
        if store.deviates(Deviation::OmittedCompareAtPricesStay) {
            let old = store.db.fixed_prices.get(&(list, variant));
            price.compare_at = price.compare_at.or(old.and_then(|old| old.compare_at));
        }
        store.db.fixed_prices.insert((list, variant), price);
        held(list_price(store, list, variant))
    })
}

fn delete_all(store: &mut Store, list: Gid, ids: &Input<'_>) -> FieldResult<Vec<Gid>> {
    each_row(ids.items(), |id| {
        let variant = id.existing(store, Kind::ProductVariant, "VARIANT_NOT_FOUND")?;
        let was_fixed = store.db.fixed_prices.remove(&(list, variant)).is_some();
        id.require(was_fixed, "PRICE_NOT_FIXED", "Only fixed prices can be deleted.")?;
        Ok(variant)
    })
}

/// Decimals that the currency lacks are rounded away, with no error.
fn price(store: &Store, list: Gid, row: &Input<'_>) -> FieldResult<Price> {
    let list = held(store.db.price_lists.get(&list))?;
    let amount = |money: Input<'_>| {
        money.at("currencyCode").require(
            money.at("currencyCode").text() == list.currency,
            "PRICE_LIST_CURRENCY_MISMATCH PRICES_TO_ADD_CURRENCY_MISMATCH",
            "The specified currency does not match the price list's currency.",
        )?;
        let amount = money.at("amount").decimal().filter(|amount| *amount >= Decimal::ZERO);
        let negative = || money.at("amount").refuse("", "must be greater than or equal to 0");
        amount.map(|amount| list.round(amount)).ok_or_else(negative)
    };
    Ok(Price {
        amount: amount(row.at("price"))?,
        compare_at: row.given("compareAtPrice").map(amount).transpose()?,
    })
}
