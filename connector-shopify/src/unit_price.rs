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

/// The units that measure the same. Each has its code in a unit price, and its name among `.0`.
struct Kind(Units, &'static [(&'static str, &'static str)]);

#[rustfmt::skip]
const KINDS: [Kind; 5] = [
    Kind(units::VOLUME, &[
        ("ML", "MILLILITERS"), ("CL", "CENTILITERS"), ("L", "LITERS"), ("M3", "CUBIC_METERS"),
        ("FLOZ", "FLUID_OUNCES"), ("PT", "PINTS"), ("QT", "QUARTS"), ("GAL", "GALLONS"),
    ]),
    Kind(units::WEIGHT, &[
        ("MG", "MILLIGRAMS"), ("G", "GRAMS"), ("KG", "KILOGRAMS"), ("OZ", "OUNCES"),
        ("LB", "POUNDS"),
    ]),
    Kind(units::LENGTH, &[
        ("MM", "MILLIMETERS"), ("CM", "CENTIMETERS"), ("M", "METERS"), ("IN", "INCHES"),
        ("FT", "FEET"), ("YD", "YARDS"),
    ]),
    Kind(units::AREA, &[("M2", "square_meters"), ("FT2", "square_feet")]),
    Kind(Units(&[&["items", "pcs", "piece", "pieces"]]), &[("ITEM", "items")]),
];

impl Kind {
    fn code(&self, text: &str) -> Option<&'static str> {
        let text = self.0.parse(text).unwrap_or(text);
        let is_it =
            |(code, name): &&(&str, &str)| values::choice(text, &[(code, ()), (name, ())]).is_ok();
        self.1.iter().find(is_it).map(|(code, _)| *code)
    }
}

fn unknown_unit(text: &str, kinds: &[Kind]) -> Invalid {
    let codes = kinds.iter().flat_map(|kind| kind.1).map(|(code, _)| code.to_lowercase());
    units::unknown(text, &Vec::from_iter(codes).join(", "))
}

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
        let bare = base.starts_with(char::is_alphabetic).then_some(("", base));
        let (base, base_unit) = bare.or_else(|| units::split(base)).ok_or_else(form)?;
        Self::new([total, total_unit, base, base_unit], text, adjustments).map_err(|(_, why)| why)
    }

    /// From the texts of [`PARTS`]. An error has the position of the one at fault. An export has
    /// zeros, or just units, for a variant without a unit price.
    pub(crate) fn from_parts(
        parts: [&str; 4],
        adjustments: &mut Adjustments,
    ) -> Result<Option<Self>, (usize, Invalid)> {
        let [total, _, base, _] = parts;
        let is_zero = |text| values::decimal(text).is_ok_and(|own| own.is_zero());
        match total {
            _ if is_zero(total) => Ok(None),
            "" if base.is_empty() || is_zero(base) => Ok(None),
            "" => Err((0, Invalid::new("leaves the base measure without a total; enter both"))),
            _ => Self::new(parts, total, adjustments).map(Some),
        }
    }

    /// The total stands in `text`. An empty base is 1.
    fn new(
        [total, total_unit, base, base_unit]: [&str; 4],
        text: &str,
        adjustments: &mut Adjustments,
    ) -> Result<Self, (usize, Invalid)> {
        let positive = |number: Decimal| {
            Some(number.round_dp(DECIMALS))
                .filter(|own| *own > Decimal::ZERO)
                .ok_or(Invalid::new("is not more than 0"))
        };
        let total = adjustments.number_in(text, total, positive).map_err(|why| (0, why))?;
        let found = KINDS.iter().find_map(|kind| Some((kind, kind.code(total_unit)?)));
        let (kind, total_unit) = found.ok_or_else(|| (1, unknown_unit(total_unit, &KINDS)))?;
        let base = if base.is_empty() { Some(1) } else { values::integer(base).ok() };
        let base = base.and_then(|own| i32::try_from(own).ok()).filter(|own| *own > 0);
        let base = base.ok_or((2, Invalid::new("needs a whole base of 1 or more")))?;
        let unknown = || (3, unknown_unit(base_unit, std::slice::from_ref(kind)));
        let base_unit = kind.code(base_unit).ok_or_else(unknown)?;
        Ok(Self { total: (total, total_unit.into()), base: (base, base_unit.into()) })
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
