//! Inventory items and their stock.

use std::collections::HashSet;

use jiff::Timestamp;
use serde_json::json;

use super::{held, listings, variant_fields};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{Failure, FieldResult, Input, each_row};
use crate::shopify::read::level;
use crate::shopify::records::{Item, Level};
use crate::shopify::store::Store;
use crate::shopify::text;

const REASONS: [&str; 17] = [
    "correction",
    "cycle_count_available",
    "damaged",
    "movement_canceled",
    "movement_created",
    "movement_received",
    "movement_updated",
    "other",
    "promotion",
    "quality_control",
    "received",
    "reservation_created",
    "reservation_deleted",
    "reservation_updated",
    "restock",
    "safety_stock",
    "shrinkage",
];

pub(super) fn set_quantities(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("input");
    let (rows, reason, document) =
        (input.at("quantities").items(), input.at("reason"), input.at("referenceDocumentUri"));
    if rows.iter().any(|row| row.sent("changeFromQuantity").is_none()) {
        return Err(Failure::request(
            "INVALID_FIELD_ARGUMENTS",
            "InventoryQuantityInput must include the following argument: changeFromQuantity.",
        ));
    }
    check_name(&input.at("name"))?;
    reason.require(
        REASONS.contains(&reason.text()),
        "INVALID_REASON",
        "The specified reason is invalid.",
    )?;
    document.require(
        document.str().is_none_or(|uri| url::Url::parse(uri).is_ok()),
        "INVALID_REFERENCE_DOCUMENT",
        "The specified reference document is invalid.",
    )?;
    let (mut seen, mut changes) = (HashSet::new(), Vec::new());
    each_row(rows, |row| {
        let variant = variant_of(store, &row.at("inventoryItemId"))?;
        check_mutable(store, variant, &row.at("inventoryItemId"))?;
        let location = location_of(store, row)?;
        row.require(
            seen.insert((variant, location)),
            "NO_DUPLICATE_INVENTORY_ITEM_ID_GROUP_ID_PAIR",
            "The combination of inventoryItemId and locationId must be unique.",
        )?;
        let (wanted, expected) = (quantity(&row.at("quantity"))?, row.at("changeFromQuantity"));
        // Where the item is not stocked, this makes an inactive level.
        let level = item(store, variant)?.levels.entry(location).or_default();
        expected.require(
            expected.int().is_none_or(|expected| expected == level.quantity),
            "CHANGE_FROM_QUANTITY_STALE",
            "The changeFromQuantity argument no longer matches the persisted quantity.",
        )?;
        let delta = wanted - std::mem::replace(&mut level.quantity, wanted);
        if delta != 0 {
            changes.extend(["available", "on_hand"].map(|name| json!({"name": name, "delta": delta, "quantityAfterChange": null, "item": variant.item(), "location": location})));
        }
        Ok(())
    })?;
    let group = json!({
        "id": format!("gid://shopify/InventoryAdjustmentGroup/{}", store.new_number()),
        "createdAt": text::time(Timestamp::now()),
        "reason": reason.text(),
        "referenceDocumentUri": document.str(),
        "changes": changes,
    });
    Ok(json!({"inventoryAdjustmentGroup": (!changes.is_empty()).then_some(group)}))
}

/// Quantities are refused on an active level and ignored on any other.
pub(super) fn activate(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (variant, location) =
        (variant_of(store, &arguments.at("inventoryItemId"))?, location_of(store, arguments)?);
    check_mutable(store, variant, &arguments.at("inventoryItemId"))?;
    let stock = item(store, variant)?.levels.entry(location).or_default();
    if let Some(sent) = arguments.given("available").or(arguments.given("onHand")) {
        sent.require(
            !stock.active,
            "",
            "Not allowed to set a quantity when the item is already active at the location.",
        )?;
        quantity(&sent)?;
    }
    stock.active = true;
    Ok(json!({"inventoryLevel": level(variant, location)}))
}

pub(super) fn toggle(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let variant = variant_of(store, &arguments.at("inventoryItemId"))?;
    let (updates, mut activated) = (arguments.at("inventoryItemUpdates"), Vec::new());
    each_row(updates.items(), |row| {
        let location = location_of(store, row)?;
        let levels = &mut item(store, variant)?.levels;
        if row.at("activate").is_true() {
            levels.entry(location).or_default().active = true;
            activated.push(level(variant, location));
        } else if let Some(stock) = levels.get_mut(&location) {
            stock.active = false;
        }
        Ok(())
    })?;
    updates.require(
        item(store, variant)?.active_levels().count() > 0,
        "CANNOT_DEACTIVATE_FROM_ONLY_LOCATION",
        "An item must be stocked at one location at least.",
    )?;
    Ok(json!({"inventoryItem": variant.item(), "inventoryLevels": activated}))
}

pub(super) fn update_item(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let variant = variant_of(store, &arguments.at("id"))?;
    listings::touch(store, held(store.db.variants.get(&variant))?.product)?;
    apply_item(item(store, variant)?, &arguments.at("input"))?;
    Ok(json!({"inventoryItem": variant.item()}))
}

pub(super) fn apply_item(item: &mut Item, input: &Input<'_>) -> FieldResult<()> {
    if let Some(sku) = input.sent("sku") {
        item.sku = Some(sku.short_text()?).filter(|sku| !sku.is_empty());
    }
    if let Some(cost) = input.sent("cost") {
        item.cost = variant_fields::amount(&cost)?;
    }
    if let Some(tracked) = input.given("tracked") {
        item.tracked = tracked.is_true();
    }
    if let Some(required) = input.given("requiresShipping") {
        item.requires_shipping = required.is_true();
    }
    if let Some(country) = input.sent("countryCodeOfOrigin") {
        item.country = country.owned();
    }
    if let Some(province) = input.sent("provinceCodeOfOrigin") {
        item.province = province.owned().filter(|code| !code.is_empty());
    }
    if let Some(code) = input.sent("harmonizedSystemCode") {
        item.harmonized_code =
            if code.text().is_empty() { None } else { Some(harmonized_code(&code)?) };
    }
    if let Some(codes) = input.sent("countryHarmonizedSystemCodes") {
        item.country_codes = each_row(codes.items(), |row| {
            row.require(
                row.given("countryCode").is_some(),
                "BLANK",
                "Country code can't be blank",
            )?;
            Ok((row.at("countryCode").owned(), harmonized_code(&row.at("harmonizedSystemCode"))?))
        })?;
    }
    if let Some(weight) = input.at("measurement").given("weight") {
        let value = weight.at("value").json().as_f64().unwrap_or_default();
        weight.require(
            value >= 0.0,
            "GREATER_THAN_OR_EQUAL_TO",
            "Weight must be greater than or equal to 0",
        )?;
        item.weight = Some((value, weight.at("unit").text().to_owned()));
    }
    Ok(())
}

/// The stock sent with a variant. A new variant is stocked where it says; an old one must be already.
pub(super) fn apply_quantities(
    store: &mut Store,
    variant: Gid,
    listed: &Input<'_>,
    is_new: bool,
) -> FieldResult<()> {
    let (rows, mut seen) = (listed.items(), HashSet::new());
    if is_new && !rows.is_empty() {
        item(store, variant)?.levels.clear();
    }
    for row in rows {
        if !is_new {
            check_mutable(store, variant, &row)?;
        }
        let location = location_of(store, &row)?;
        row.require(
            seen.insert(location),
            "DUPLICATED_VALUE",
            "The location is listed more than once",
        )?;
        row.given("name").as_ref().map_or(Ok(()), check_name)?;
        let quantity =
            quantity(&row.given("quantity").unwrap_or_else(|| row.at("availableQuantity")))?;
        let levels = &mut item(store, variant)?.levels;
        row.at("locationId").require(
            is_new || levels.get(&location).is_some_and(|level| level.active),
            "",
            "The specified inventory item is not stocked at the location.",
        )?;
        levels.insert(location, Level { active: true, quantity });
    }
    Ok(())
}

/// The parent of a bundle has no stock of its own.
fn check_mutable(store: &Store, variant: Gid, at: &Input<'_>) -> FieldResult<()> {
    at.require(
        !held(store.db.variants.get(&variant))?.requires_components,
        "NON_MUTABLE_INVENTORY_ITEM",
        "The specified inventory item is not allowed to be adjusted via API.",
    )
}

fn harmonized_code(input: &Input<'_>) -> FieldResult<String> {
    let code = input.text().replace(['.', ' '], "");
    input.require(
        (6..=13).contains(&code.len()) && code.bytes().all(|byte| byte.is_ascii_digit()),
        "",
        "Harmonized system code must be a number between six and thirteen digits",
    )?;
    Ok(code)
}

fn check_name(name: &Input<'_>) -> FieldResult<()> {
    name.require(
        matches!(name.text(), "available" | "on_hand"),
        "INVALID_NAME",
        "The quantity name must be either 'available' or 'on_hand'.",
    )
}

fn quantity(input: &Input<'_>) -> FieldResult<i64> {
    let quantity = input.int().unwrap_or_default();
    input.require(
        quantity >= -1_000_000_000,
        "INVALID_QUANTITY_TOO_LOW",
        "The quantity can't be lower than -1,000,000,000.",
    )?;
    input.require(
        quantity <= 1_000_000_000,
        "INVALID_QUANTITY_TOO_HIGH",
        "The quantity can't be higher than 1,000,000,000.",
    )?;
    Ok(quantity)
}

fn variant_of(store: &Store, item: &Input<'_>) -> FieldResult<Gid> {
    held(
        item.existing(
            store,
            Kind::InventoryItem,
            "INVALID_INVENTORY_ITEM INVENTORY_ITEM_NOT_FOUND",
        )?
        .variant(),
    )
}

fn location_of(store: &Store, row: &Input<'_>) -> FieldResult<Gid> {
    row.at("locationId").existing(
        store,
        Kind::Location,
        "INVALID_LOCATION LOCATION_NOT_FOUND TRACKED_VARIANT_LOCATION_NOT_FOUND",
    )
}

fn item(store: &mut Store, variant: Gid) -> FieldResult<&mut Item> {
    Ok(&mut held(store.db.variants.edit(&variant))?.item)
}
