//! Variants, inventory items and inventory levels.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::{Read, count, row};
use crate::shopify::gid::Gid;
use crate::shopify::input::{Failure, FieldResult, Input};
use crate::shopify::records::Variant;
use crate::shopify::store::CURRENCY;
use crate::shopify::text;

/// The record of an `InventoryLevel`.
pub(in crate::shopify) fn level(variant: Gid, location: Gid) -> Value {
    let item = variant.item();
    json!({"id": format!("gid://shopify/InventoryLevel/{}?inventory_item_id={}", location.number, item.number), "item": item, "location": location})
}

pub(super) fn money(amount: Decimal) -> Value {
    json!({"amount": text::decimal(amount), "currencyCode": CURRENCY})
}

impl Read<'_> {
    pub(super) fn variant(&self, id: Gid, variant: &Variant) -> FieldResult {
        let db = &self.store.db;
        Ok(match self.field {
            "title" => json!(variant.values.join(" / ")),
            "displayName" => json!(format!(
                "{} - {}",
                row(db.listings.get(&variant.product))?.title,
                variant.values.join(" / ")
            )),
            "sku" => json!(variant.item.sku),
            "barcode" => json!(variant.barcode),
            "price" => json!(text::money(variant.price)),
            "compareAtPrice" => json!(variant.compare_at_price.map(text::money)),
            "contextualPricing" => self.contextual_pricing(id, variant)?,
            "showUnitPrice" => json!(variant.shows_unit_price),
            "unitPriceMeasurement" => json!(variant.measurement.map(|own| own.record())),
            "unitPrice" => {
                json!(variant.measurement.and_then(|own| own.unit_price(variant.price)).map(money))
            }
            "position" => json!(variant.position),
            "taxable" => json!(variant.taxable),
            "requiresComponents" => json!(variant.requires_components),
            "inventoryPolicy" => {
                json!(if variant.sells_without_stock { "CONTINUE" } else { "DENY" })
            }
            "inventoryQuantity" => json!(variant.item.available()),
            "inventoryItem" => json!(id.item()),
            "availableForSale" => json!(
                !variant.item.tracked
                    || variant.sells_without_stock
                    || variant.item.available() > 0
            ),
            "selectedOptions" => {
                let options =
                    row(db.products.get(&variant.product))?.options.iter().zip(&variant.values);
                options.map(|(option, name)| json!({"name": option.name, "value": name, "optionValue": option.values.named(name).map(|value| value.0)})).collect()
            }
            "product" => json!(variant.product),
            "media" => self.list(variant.image)?,
            "createdAt" => json!(text::time(variant.created)),
            "updatedAt" => json!(text::time(variant.updated)),
            _ => return self.unknown(),
        })
    }

    /// A field of the inventory item of the variant `id`.
    pub(super) fn item(&self, id: Gid) -> FieldResult {
        let variant = row(self.store.db.variants.get(&id))?;
        let item = &variant.item;
        let locations = || {
            let all = self.arguments.at("includeInactive").is_true();
            item.levels
                .iter()
                .filter(move |(_, level)| all || level.active)
                .map(|(location, _)| *location)
        };
        Ok(match self.field {
            "tracked" => json!(item.tracked),
            "requiresShipping" => json!(item.requires_shipping),
            "unitCost" => json!(item.cost.map(money)),
            "countryCodeOfOrigin" => json!(item.country),
            "provinceCodeOfOrigin" => json!(item.province),
            "harmonizedSystemCode" => json!(item.harmonized_code),
            "countryHarmonizedSystemCodes" => self.list(item.country_codes.iter().map(
                |(country, code)| json!({"countryCode": country, "harmonizedSystemCode": code}),
            ))?,
            "measurement" => {
                let (value, unit) = item.weight.clone().unwrap_or((0.0, "KILOGRAMS".into()));
                json!({"weight": {"value": value, "unit": unit}})
            }
            "inventoryLevel" => {
                let wanted = self.arguments.at("locationId").gid();
                json!(
                    locations()
                        .find(|location| Some(*location) == wanted)
                        .map(|location| level(id, location))
                )
            }
            "inventoryLevels" => self.list(locations().map(|location| level(id, location)))?,
            "locationsCount" => count(item.active_levels().count()),
            "variants" => self.list([id])?,
            _ => self.variant(id, variant)?,
        })
    }

    pub(super) fn level(&self, record: &Value) -> FieldResult {
        let record = Input::new(record);
        let Some((variant, location)) =
            record.at("item").gid().and_then(Gid::variant).zip(record.at("location").gid())
        else {
            return self.unknown();
        };
        let item = &row(self.store.db.variants.get(&variant))?.item;
        let level = row(item.levels.get(&location))?;
        let quantity = |name: &Input<'_>| match name.text() {
            name @ ("available" | "on_hand") => {
                Ok(json!({"name": name, "quantity": level.quantity}))
            }
            name @ ("committed" | "damaged" | "incoming" | "quality_control" | "reserved"
            | "safety_stock") => Ok(json!({"name": name, "quantity": 0})),
            name => {
                Err(Failure::request("BAD_REQUEST", format!("{name} is not a valid quantity name")))
            }
        };
        match self.field {
            "isActive" => Ok(json!(level.active)),
            "canDeactivate" => Ok(json!(level.active && item.active_levels().count() > 1)),
            "quantities" => self.arguments.at("names").items().iter().map(quantity).collect(),
            _ => self.unknown(),
        }
    }
}
