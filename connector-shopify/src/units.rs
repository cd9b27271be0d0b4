//! Shopify's units of measure, under the names that people and its own API use.

use connector_core::values::{self, Invalid};

/// Each unit's name as Shopify returns it, and then its other spellings.
pub(crate) struct Units(&'static [&'static [&'static str]]);

pub(crate) const WEIGHT: Units = Units(&[
    &["GRAMS", "g", "gram"],
    &["KILOGRAMS", "kg", "kilogram"],
    &["OUNCES", "oz", "ounce"],
    &["POUNDS", "lb", "lbs", "pound"],
]);

pub(crate) const LENGTH: Units = Units(&[
    &["MILLIMETERS", "mm"],
    &["CENTIMETERS", "cm"],
    &["METERS", "m"],
    &["INCHES", "in", "inch"],
    &["FEET", "ft"],
    &["YARDS", "yd"],
]);

pub(crate) const VOLUME: Units = Units(&[
    &["MILLILITERS", "ml"],
    &["CENTILITERS", "cl"],
    &["LITERS", "l"],
    &["CUBIC_METERS", "m3", "m³"],
    &["FLUID_OUNCES", "us_fl_oz"],
    &["PINTS", "us_pt"],
    &["QUARTS", "us_qt"],
    &["GALLONS", "us_gal"],
    &["IMPERIAL_FLUID_OUNCES", "imp_fl_oz"],
    &["IMPERIAL_PINTS", "imp_pt"],
    &["IMPERIAL_QUARTS", "imp_qt"],
    &["IMPERIAL_GALLONS", "imp_gal"],
]);

/// The number and the unit of a text like `2.5 kg`, if it has both.
pub(crate) fn split(text: &str) -> Option<(&str, &str)> {
    let at = text.find(char::is_alphabetic).filter(|at| *at > 0)?;
    values::decimal(text).is_err().then(|| text.split_at(at))
}

impl Units {
    /// A unit to show in an example.
    pub(crate) fn example(&self) -> &'static str {
        self.0[0][1]
    }

    /// Shopify's name of the unit.
    pub(crate) fn parse(&self, text: &str) -> Result<&'static str, Invalid> {
        let is_it = |name: &&str| values::choice(text, &[(name, ())]).is_ok();
        self.0.iter().find(|names| names.iter().any(is_it)).map(|names| names[0]).ok_or_else(|| {
            let short: Vec<_> = self.0.iter().map(|names| names[1]).collect();
            let has =
                if text.is_empty() { "no unit".to_owned() } else { format!("the unit {text}") };
            Invalid::new(format!("has {has}; give it one of {}", short.join(", ")))
        })
    }
}
