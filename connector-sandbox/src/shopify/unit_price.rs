//! How much a variant holds, and the price of a reference amount of it.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::input::{FieldResult, Input};
use super::text;

/// A unit's name, what it measures, and its size in the smallest metric unit of its kind.
type Unit = (&'static str, &'static str, f64);

const UNITS: [Unit; 22] = [
    ("M2", "AREA", 1.0),
    ("FT2", "AREA", 0.092_903_04),
    ("ITEM", "COUNT", 1.0),
    ("MM", "LENGTH", 1.0),
    ("CM", "LENGTH", 10.0),
    ("M", "LENGTH", 1e3),
    ("IN", "LENGTH", 25.4),
    ("FT", "LENGTH", 304.8),
    ("YD", "LENGTH", 914.4),
    ("ML", "VOLUME", 1.0),
    ("CL", "VOLUME", 10.0),
    ("L", "VOLUME", 1e3),
    ("M3", "VOLUME", 1e6),
    ("FLOZ", "VOLUME", 29.573_53),
    ("PT", "VOLUME", 473.176_473),
    ("QT", "VOLUME", 946.352_946),
    ("GAL", "VOLUME", 3_785.411_784),
    ("MG", "WEIGHT", 1.0),
    ("G", "WEIGHT", 1e3),
    ("KG", "WEIGHT", 1e6),
    ("OZ", "WEIGHT", 28_349.523_125),
    ("LB", "WEIGHT", 453_592.37),
];

/// A variant's `unitPriceMeasurement`. One that was cleared has zeros and no units.
#[derive(Clone, Copy, Default)]
pub(super) struct UnitMeasurement {
    quantity: f64,
    reference: i64,
    /// The units of the quantity and of the reference.
    units: Option<(Unit, Unit)>,
}

impl UnitMeasurement {
    /// Reads a measurement that is whole, or empty.
    pub(super) fn read(input: &Input<'_>) -> FieldResult<Self> {
        let unit = |name| UNITS.into_iter().find(|unit| unit.0 == input.at(name).text());
        let quantity = input.at("quantityValue").json().as_f64().unwrap_or_default();
        let reference = input.at("referenceValue").int().unwrap_or_default();
        let units = (unit("quantityUnit"), unit("referenceUnit"));
        if units == (None, None) && quantity == 0.0 && reference == 0 {
            return Ok(Self::default());
        }
        let units = units.0.zip(units.1);
        input.require(
            quantity > 0.0 && reference > 0 && units.is_some_and(|(own, other)| own.1 == other.1),
            "INVALID_VARIANT",
            "A unit price needs two positive values, in units that measure the same thing",
        )?;
        Ok(Self { quantity, reference, units })
    }

    pub(super) fn record(self) -> Value {
        json!({
            "measuredType": self.units.map(|(unit, _)| unit.1),
            "quantityUnit": self.units.map(|(unit, _)| unit.0),
            "quantityValue": self.quantity,
            "referenceUnit": self.units.map(|(_, unit)| unit.0),
            "referenceValue": self.reference,
        })
    }

    pub(super) fn unit_price(self, price: Decimal) -> Option<Decimal> {
        let (own, other) = self.units?;
        let share = self.reference as f64 * other.2 / (self.quantity * own.2);
        price.checked_mul(Decimal::try_from(share).ok()?).map(text::cents)
    }
}
