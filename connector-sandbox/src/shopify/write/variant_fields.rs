//! Writes the fields of one variant.

use jiff::Timestamp;
use rust_decimal::Decimal;

use super::media::{self, CreatedFiles};
use super::{held, inventory, metafields};
use crate::shopify::gid::Gid;
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::store::Store;
use crate::shopify::unit_price::UnitMeasurement;
use crate::shopify::{Deviation, text};

pub(super) fn apply(store: &mut Store, id: Gid, row: &Input<'_>) -> FieldResult<()> {
    row.at("taxCode").require(
        row.given("taxCode").is_none() || !store.deviates(Deviation::TaxCodesAreRefused),
        "",
        "Tax codes are not supported",
    )?;
    let rounds = store.deviates(Deviation::WeightsAreRounded);
    let measurement = if store.deviates(Deviation::UnitPricesAreNotCleared) {
        row.given("unitPriceMeasurement")
    } else {
        row.sent("unitPriceMeasurement")
    };
    let variant = held(store.db.variants.edit(&id))?;
    variant.updated = Timestamp::now();
    if let Some(price) = row.sent("price") {
        variant.price = amount(&price)?
            .ok_or_else(|| price.refuse("BLANK INVALID_VARIANT", "Price can't be blank"))?;
    }
    if let Some(price) = row.sent("compareAtPrice") {
        variant.compare_at_price = amount(&price)?;
    }
    if let Some(barcode) = row.sent("barcode") {
        variant.barcode = Some(barcode.short_text()?).filter(|barcode| !barcode.is_empty());
    }
    if let Some(code) = row.sent("taxCode") {
        variant.tax_code = Some(code.short_text()?).filter(|code| !code.is_empty());
    }
    if let Some(taxable) = row.given("taxable") {
        variant.taxable = taxable.is_true();
    }
    if let Some(required) = row.given("requiresComponents") {
        variant.requires_components = required.is_true();
    }
    if let Some(policy) = row.given("inventoryPolicy") {
        variant.sells_without_stock = policy.text() == "CONTINUE";
    }
    if let Some(measurement) = measurement {
        variant.measurement = Some(UnitMeasurement::read(&measurement)?);
    }
    if let Some(shown) = row.given("showUnitPrice") {
        variant.shows_unit_price = shown.is_true();
    }
    // `productSet` also takes the SKU on the variant itself.
    inventory::apply_item(&mut variant.item, row)?;
    inventory::apply_item(&mut variant.item, &row.at("inventoryItem"))?;
    if let Some((weight, _)) = variant.item.weight.as_mut().filter(|_| rounds) {
        *weight = (*weight * 100.0).round() / 100.0;
    }
    inventory::apply_quantities(
        store,
        id,
        &row.at("inventoryQuantities"),
        row.given("id").is_none(),
    )?;
    metafields::merge(store, id, &row.at("metafields"))
}

/// An amount of money, rounded to cents.
pub(super) fn amount(input: &Input<'_>) -> FieldResult<Option<Decimal>> {
    let amount = input.decimal().map(text::cents);
    input.require(
        amount.is_none_or(|amount| amount >= Decimal::ZERO),
        "GREATER_THAN_OR_EQUAL_TO INVALID_VARIANT",
        "must be greater than or equal to 0",
    )?;
    input.require(
        amount.is_none_or(|amount| amount < Decimal::from(10_i64.pow(18))),
        "INVALID_VARIANT",
        "must be less than 1000000000000000000",
    )?;
    Ok(amount)
}

pub(super) fn apply_media(
    store: &mut Store,
    product: Gid,
    id: Gid,
    row: &Input<'_>,
    sources: &CreatedFiles,
) -> FieldResult<()> {
    let image = match (row.sent("mediaId"), row.at("mediaSrc").items().first()) {
        (Some(media), _) if media.str().is_some() => {
            let file = media::attached(store, product, &media, media.gid())?;
            media.require(
                held(store.db.files.get(&file))?.is_ready(),
                "",
                "Non-ready media cannot be attached to variants.",
            )?;
            Some(file)
        }
        (_, Some(source)) => {
            Some(media::attached(store, product, source, media::made_from(sources, source.text()))?)
        }
        (Some(_), None) => None,
        (None, None) => return Ok(()),
    };
    held(store.db.variants.edit(&id))?.image = image;
    Ok(())
}
