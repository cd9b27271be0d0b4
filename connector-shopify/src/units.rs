//! Shopify's units of measure, under the names that people and its own API use.

use connector_core::values::{self, Invalid};

/// Each unit's name as we send it, and then its other spellings.
#[derive(Debug, PartialEq)]
pub(crate) struct Units(pub(crate) &'static [&'static [&'static str]]);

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
    &["CUBIC_METERS", "m3"],
    &["FLUID_OUNCES", "us_fl_oz", "us_fluid_ounces"],
    &["PINTS", "us_pt", "us_pints"],
    &["QUARTS", "us_qt", "us_quarts"],
    &["GALLONS", "us_gal", "us_gallons"],
    &["IMPERIAL_FLUID_OUNCES", "imp_fl_oz"],
    &["IMPERIAL_PINTS", "imp_pt"],
    &["IMPERIAL_QUARTS", "imp_qt"],
    &["IMPERIAL_GALLONS", "imp_gal"],
]);

pub(crate) const AREA: Units = Units(&[
    &["square_meters", "m2"],
    &["square_centimeters", "cm2"],
    &["square_feet", "ft2", "sq_ft"],
    &["square_inches", "in2", "sq_in"],
    &["square_yards", "yd2"],
]);

/// Labels have `ML` and `MM`, and no shop sells by the megalitre.
const NEVER_MEGA: [&str; 2] = ["ml", "mm"];

/// A metafield type whose values are a number and a unit.
#[derive(Debug, PartialEq)]
pub(crate) struct Measurement {
    pub(crate) type_name: &'static str,
    pub(crate) units: Units,
    pub(crate) may_be_negative: bool,
}

impl Measurement {
    const fn new(type_name: &'static str, units: &'static [&'static [&'static str]]) -> Self {
        Self { type_name, units: Units(units), may_be_negative: false }
    }

    const fn signed(type_name: &'static str, units: &'static [&'static [&'static str]]) -> Self {
        Self { may_be_negative: true, ..Self::new(type_name, units) }
    }
}

#[rustfmt::skip]
pub(crate) const MEASUREMENTS: &[Measurement] = &[
    Measurement::new("weight", WEIGHT.0),
    Measurement::new("volume", VOLUME.0),
    Measurement::new("dimension", LENGTH.0),
    Measurement::signed("antenna_gain", &[
        &["decibels_isotropic", "dBi"], &["decibels_dipole", "dBd"],
    ]),
    Measurement::new("area", AREA.0),
    Measurement::new("battery_charge_capacity", &[&["milliamp_hours", "mAh"]]),
    Measurement::new("battery_energy_capacity", &[&["watt_hours", "Wh"]]),
    Measurement::new("capacitance", &[
        &["microfarads", "µF", "uF"], &["picofarads", "pF"], &["nanofarads", "nF"],
        &["farads", "F"],
    ]),
    Measurement::new("concentration", &[
        &["milligrams_per_gram", "mg/g"], &["milligrams_per_milliliter", "mg/ml"],
    ]),
    Measurement::new("data_storage_capacity", &[
        &["gigabytes", "GB"], &["bytes", "B"], &["kilobytes", "kB"], &["megabytes", "MB"],
        &["terabytes", "TB"],
    ]),
    Measurement::new("data_transfer_rate", &[
        &["megabits_per_second", "Mbps", "Mbit/s", "Mb/s"], &["bits_per_second", "bps", "bit/s", "b/s"],
        &["kilobits_per_second", "kbps", "kbit/s", "kb/s"], &["gigabits_per_second", "Gbps", "Gbit/s", "Gb/s"],
    ]),
    Measurement::new("display_density", &[&["pixels_per_inch", "ppi"], &["dots_per_inch", "dpi"]]),
    Measurement::new("distance", &[&["kilometers", "km"], &["miles", "mi"]]),
    Measurement::new("duration", &[
        &["seconds", "s", "sec"], &["nanoseconds", "ns"], &["microseconds", "µs", "us"],
        &["milliseconds", "ms"], &["minutes", "min"], &["hours", "h", "hr"], &["days", "d"],
        &["months", "mo"], &["years", "yr"],
    ]),
    Measurement::new("electric_current", &[
        &["amperes", "A", "amps"], &["milliamperes", "mA"], &["kiloamperes", "kA"],
    ]),
    Measurement::new("electrical_resistance", &[&["ohms", "Ω"], &["kiloohms", "kΩ"]]),
    Measurement::new("energy", &[
        &["kilocalories", "kcal", "Cal"], &["joules", "J"], &["calories", "cal"], &["kilojoules", "kJ"],
    ]),
    Measurement::new("frequency", &[
        &["hertz", "Hz"], &["kilohertz", "kHz"], &["megahertz", "MHz"], &["gigahertz", "GHz"],
    ]),
    Measurement::new("illuminance", &[&["lux", "lx"], &["foot_candles", "fc"]]),
    Measurement::new("inductance", &[
        &["millihenries", "mH"], &["microhenries", "µH", "uH"], &["henries", "H"],
    ]),
    Measurement::new("luminous_flux", &[&["lumens", "lm"]]),
    Measurement::new("mass_flow_rate", &[
        &["kilograms_per_hour", "kg/h"], &["kilograms_per_day", "kg/d"],
        &["kilograms_per_minute", "kg/min"], &["kilograms_per_second", "kg/s"],
        &["grams_per_hour", "g/h"], &["grams_per_day", "g/d"], &["grams_per_minute", "g/min"],
        &["grams_per_second", "g/s"], &["ounces_per_hour", "oz/h"], &["ounces_per_day", "oz/d"],
        &["ounces_per_minute", "oz/min"], &["ounces_per_second", "oz/s"],
        &["pounds_per_hour", "lb/h"], &["pounds_per_day", "lb/d"], &["pounds_per_minute", "lb/min"],
        &["pounds_per_second", "lb/s"], &["tons_per_hour", "ton/h"], &["tons_per_day", "ton/d"],
        &["tons_per_minute", "ton/min"], &["tons_per_second", "ton/s"], &["tonnes_per_hour", "t/h"],
        &["tonnes_per_day", "t/d"], &["tonnes_per_minute", "t/min"], &["tonnes_per_second", "t/s"],
    ]),
    Measurement::new("power", &[
        &["watts", "W"], &["milliwatts", "mW"], &["kilowatts", "kW"], &["horsepower", "hp"],
    ]),
    Measurement::new("pressure", &[&["bars", "bar"], &["pounds_per_square_inch", "psi"]]),
    Measurement::new("resolution", &[&["pixels", "px"], &["megapixels", "MP"]]),
    Measurement::new("rotational_speed", &[&["revolutions_per_minute", "rpm"]]),
    Measurement::signed("sound_level", &[&["decibels", "dB"]]),
    Measurement::new("speed", &[
        &["kilometers_per_hour", "km/h"], &["feet_per_second", "ft/s"], &["miles_per_hour", "mph"],
        &["meters_per_second", "m/s"],
    ]),
    Measurement::signed("temperature", &[
        &["celsius", "°C", "C"], &["fahrenheit", "°F", "F"], &["kelvin", "K"],
    ]),
    Measurement::new("thermal_power", &[
        &["kilowatts", "kW"], &["british_thermal_units_per_hour", "BTU/h"],
        &["tons_of_refrigeration", "TR"],
    ]),
    Measurement::signed("voltage", &[&["volts", "V"]]),
    Measurement::new("volumetric_flow_rate", &[
        &["liters_per_hour", "l/h"], &["liters_per_minute", "l/min"], &["liters_per_second", "l/s"],
        &["gallons_per_hour", "gal/h"], &["gallons_per_minute", "gal/min"],
        &["gallons_per_second", "gal/s"], &["cubic_feet_per_hour", "ft3/h"],
        &["cubic_feet_per_minute", "ft3/min"], &["cubic_feet_per_second", "ft3/s"],
        &["cubic_meters_per_hour", "m3/h"], &["cubic_meters_per_minute", "m3/min"],
        &["cubic_meters_per_second", "m3/s"],
    ]),
];

/// The number and the unit of a text like `2.5 kg`, if it has both.
pub(crate) fn split(text: &str) -> Option<(&str, &str)> {
    let at = text.find(|c: char| c.is_alphabetic() || c == '°').filter(|at| *at > 0)?;
    values::decimal(text).is_err().then(|| text.split_at(at))
}

impl Units {
    /// A unit to show in an example.
    pub(crate) fn example(&self) -> &'static str {
        self.0[0][1]
    }

    /// Shopify's name of the unit.
    pub(crate) fn parse(&self, text: &str) -> Result<&'static str, Invalid> {
        let plain = String::from_iter(text.trim().chars().filter_map(plain_character));
        let is_like = |text: &str, name: &str| values::choice(text, &[(name, ())]).is_ok();
        let plural = format!("{plain}s");
        let is_it = |names: &&&[&str]| {
            let is_symbol =
                |name: &&str| is_like(&plain, name) && !self.means_another(&plain, name, names[0]);
            is_like(&plain, names[0])
                || is_like(&plural, names[0])
                || names[1..].iter().any(is_symbol)
        };
        let exact = self.0.iter().find(|names| names.contains(&plain.as_str()));
        let mut alike = self.0.iter().filter(is_it);
        let found = exact.or_else(|| alike.next().filter(|_| alike.next().is_none()));
        found.map(|names| names[0]).ok_or_else(|| {
            unknown(text, &Vec::from_iter(self.0.iter().map(|names| names[1])).join(", "))
        })
    }

    /// Whether `text`, which is the `symbol` of the unit `name` but for its case, says another unit:
    /// mega for milli, or bits for bytes. A text in one case throughout may just be typed so.
    fn means_another(&self, text: &str, symbol: &str, name: &str) -> bool {
        let is_mixed = text.contains(char::is_uppercase) && text.contains(char::is_lowercase);
        let is_unit = |rest: &str| self.0.iter().any(|names| names.contains(&rest));
        let has_prefix = symbol.strip_prefix(['m', 'M']).is_some_and(is_unit);
        let is_mega = |own: &str| own.starts_with('M');
        let has_other_prefix = has_prefix
            && !NEVER_MEGA.contains(&symbol)
            && is_mega(text) != is_mega(symbol)
            && (is_mixed || is_mega(text));
        let is_data = name.contains("bits") || name.contains("bytes");
        has_other_prefix
            || is_data
                && (is_mixed || text.len() == 1)
                && text.contains('B') != symbol.contains('B')
    }
}

/// The character as the tables have it, where keyboards give several.
fn plain_character(character: char) -> Option<char> {
    Some(match character {
        '^' => return None,
        '²' => '2',
        '³' => '3',
        'º' => '°',
        '\u{3bc}' => 'µ',
        other => other,
    })
}

/// Why `text` is refused as a unit, where the `known` ones would do.
pub(crate) fn unknown(text: &str, known: &str) -> Invalid {
    let has = if text.is_empty() { "no unit".to_owned() } else { format!("the unit {text}") };
    Invalid::new(format!("has {has}; give it one of {known}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_symbols_case_counts_where_it_tells_two_units_apart() {
        for (type_name, text, expected) in [
            ("power", "mw", Some("milliwatts")),
            ("power", "KW", Some("kilowatts")),
            ("power", "Mw", None),
            ("power", "MW", None),
            ("inductance", "MH", None),
            ("duration", "Ms", None),
            ("duration", "MIN", Some("minutes")),
            ("duration", "\u{3bc}s", Some("microseconds")),
            ("frequency", "mHz", None),
            ("frequency", "mhz", Some("megahertz")),
            ("energy", "Cal", Some("kilocalories")),
            ("energy", "cal", Some("calories")),
            ("energy", "CAL", None),
            ("data_storage_capacity", "Gb", None),
            ("data_storage_capacity", "b", None),
            ("data_storage_capacity", "gb", Some("gigabytes")),
            ("data_transfer_rate", "Mb/s", Some("megabits_per_second")),
            ("data_transfer_rate", "MB/s", None),
            ("volumetric_flow_rate", "m³/h", Some("cubic_meters_per_hour")),
            ("area", "m^2", Some("square_meters")),
            ("temperature", "ºC", Some("celsius")),
            ("volume", "ML", Some("MILLILITERS")),
            ("dimension", "Mm", Some("MILLIMETERS")),
        ] {
            let own = MEASUREMENTS.iter().find(|own| own.type_name == type_name).unwrap();
            assert_eq!(own.units.parse(text).ok(), expected, "{text}");
        }
    }
}
