//! A variant's unit price: how much it holds, and the amount that its price is also shown for.

use std::fmt;

use connector_core::values::{self, Adjustments, Invalid};
use rust_decimal::Decimal;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::scalar::json_number;
use crate::units::{self, Units};

/// The mappings that give it in four parts, as Shopify's export does.
pub(crate) const PARTS: [&str; 4] = [
    "UnitPriceTotalMeasure",
    "UnitPriceTotalMeasureUnit",
    "UnitPriceBaseMeasure",
    "UnitPriceBaseMeasureUnit",
];
const DECIMALS: u32 = 4;

/// The units of volume, weight, length, area and count.
#[rustfmt::skip]
const KINDS: [Units; 5] = [
    Units(&[
        &["ML", "ml", "milliliters"], &["CL", "cl", "centiliters"], &["L", "l", "liters"],
        &["M3", "m3", "m³"], &["FLOZ", "floz"], &["PT", "pt", "pints"], &["QT", "qt", "quarts"],
        &["GAL", "gal", "gallons"],
    ]),
    Units(&[
        &["MG", "mg", "milligrams"], &["G", "g", "grams"], &["KG", "kg", "kilograms"],
        &["OZ", "oz", "ounces"], &["LB", "lb", "lbs", "pounds"],
    ]),
    Units(&[
        &["MM", "mm", "millimeters"], &["CM", "cm", "centimeters"], &["M", "m", "meters"],
        &["IN", "in", "inches"], &["FT", "ft", "feet"], &["YD", "yd", "yards"],
    ]),
    Units(&[&["M2", "m2", "m²"], &["FT2", "ft2", "ft²"]]),
    Units(&[&["ITEM", "item", "items", "pcs", "piece", "pieces"]]),
];

/// It reads and shows as `750 ml / 1 l`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct UnitPrice {
    total: (Decimal, String),
    base: (i32, String),
}

/// As the shop has it. A variant that has lost its unit price may have zeros and no units.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct StoredUnitPrice {
    quantity_value: f64,
    quantity_unit: Option<String>,
    reference_value: i32,
    reference_unit: Option<String>,
}

impl StoredUnitPrice {
    pub(crate) fn get(&self) -> Option<UnitPrice> {
        let total = values::decimal(&self.quantity_value.to_string()).ok()?.round_dp(DECIMALS);
        let total =
            (Some(total.normalize()).filter(|own| !own.is_zero())?, self.quantity_unit.clone()?);
        Some(UnitPrice { total, base: (self.reference_value, self.reference_unit.clone()?) })
    }
}

impl UnitPrice {
    pub(crate) fn parse(text: &str, adjustments: &mut Adjustments) -> Result<Self, Invalid> {
        let form =
            || Invalid::new("is not a content and a base with their units, like 750 ml / 1 l");
        let (total, base) =
            text.split_once('/').or_else(|| text.split_once(" per ")).ok_or_else(form)?;
        let (total, total_unit) = units::split(total.trim()).ok_or_else(form)?;
        let base = base.trim();
        let bare = base.starts_with(char::is_alphabetic).then_some(("1", base));
        let (base, base_unit) = bare.or_else(|| units::split(base)).ok_or_else(form)?;
        let found = KINDS.iter().find_map(|kind| Some((kind, kind.parse(total_unit).ok()?)));
        let (kind, total_unit) = found.ok_or_else(|| {
            let all = Vec::from_iter(KINDS.iter().flat_map(|kind| kind.0).map(|names| names[1]));
            Invalid::new(format!("has the unit {total_unit}; give it one of {}", all.join(", ")))
        })?;
        let positive = |number: Decimal| {
            Some(number.round_dp(DECIMALS))
                .filter(|own| *own > Decimal::ZERO)
                .ok_or(Invalid::new("is not more than 0"))
        };
        let total = adjustments.number_in(text, total, positive)?;
        let base = values::integer(base).ok().and_then(|own| i32::try_from(own).ok());
        let base =
            base.filter(|own| *own > 0).ok_or(Invalid::new("needs a whole base of 1 or more"))?;
        Ok(Self { total: (total, total_unit.into()), base: (base, kind.parse(base_unit)?.into()) })
    }

    /// A `UnitPriceMeasurementInput`.
    pub(crate) fn input(&self) -> Value {
        json!({
            "quantityValue": json_number(self.total.0), "quantityUnit": self.total.1,
            "referenceValue": self.base.0, "referenceUnit": self.base.1,
        })
    }
}

impl fmt::Display for UnitPrice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { total: (total, total_unit), base: (base, base_unit) } = self;
        write!(f, "{total} {} / {base} {}", total_unit.to_lowercase(), base_unit.to_lowercase())
    }
}
