//! The metafield types that hold a number and a unit.

use rust_decimal::Decimal;
use serde_json::Value;

use super::text;

/// Each type's units. A `=` follows a short form that is accepted too.
const UNITS: [(&str, &str); 32] = [
    ("antenna_gain", "decibels_dipole decibels_isotropic"),
    ("area", "square_centimeters square_meters square_inches square_feet square_yards"),
    ("battery_charge_capacity", "milliamp_hours"),
    ("battery_energy_capacity", "watt_hours"),
    ("capacitance", "picofarads nanofarads microfarads farads"),
    ("concentration", "milligrams_per_gram milligrams_per_milliliter"),
    ("data_storage_capacity", "bytes kilobytes megabytes gigabytes terabytes"),
    (
        "data_transfer_rate",
        "bits_per_second kilobits_per_second megabits_per_second gigabits_per_second",
    ),
    ("dimension", "mm=millimeters cm=centimeters m=meters in=inches ft=feet yd=yards"),
    ("display_density", "dots_per_inch pixels_per_inch"),
    ("distance", "kilometers miles"),
    ("duration", "nanoseconds microseconds milliseconds seconds minutes hours days months years"),
    ("electric_current", "milliamperes amperes kiloamperes"),
    ("electrical_resistance", "ohms kiloohms"),
    ("energy", "joules kilojoules calories kilocalories"),
    ("frequency", "hertz kilohertz megahertz gigahertz"),
    ("illuminance", "lux foot_candles"),
    ("inductance", "microhenries millihenries henries"),
    ("luminous_flux", "lumens"),
    (
        "mass_flow_rate",
        "grams_per_second grams_per_minute grams_per_hour grams_per_day \
         kilograms_per_second kilograms_per_minute kilograms_per_hour kilograms_per_day \
         tonnes_per_second tonnes_per_minute tonnes_per_hour tonnes_per_day \
         ounces_per_second ounces_per_minute ounces_per_hour ounces_per_day \
         pounds_per_second pounds_per_minute pounds_per_hour pounds_per_day \
         tons_per_second tons_per_minute tons_per_hour tons_per_day",
    ),
    ("power", "milliwatts watts kilowatts horsepower"),
    ("pressure", "bars pounds_per_square_inch"),
    ("resolution", "pixels megapixels"),
    ("rotational_speed", "revolutions_per_minute"),
    ("sound_level", "decibels"),
    ("speed", "meters_per_second kilometers_per_hour feet_per_second miles_per_hour"),
    ("temperature", "celsius fahrenheit kelvin"),
    ("thermal_power", "kilowatts british_thermal_units_per_hour tons_of_refrigeration"),
    ("voltage", "volts"),
    (
        "volume",
        "ml=milliliters cl=centiliters l=liters m3=cubic_meters us_fl_oz=fluid_ounces us_pt=pints \
         us_qt=quarts us_gal=gallons imp_fl_oz=imperial_fluid_ounces imp_pt=imperial_pints \
         imp_qt=imperial_quarts imp_gal=imperial_gallons",
    ),
    (
        "volumetric_flow_rate",
        "liters_per_second liters_per_minute liters_per_hour \
         cubic_meters_per_second cubic_meters_per_minute cubic_meters_per_hour \
         gallons_per_second gallons_per_minute gallons_per_hour \
         cubic_feet_per_second cubic_feet_per_minute cubic_feet_per_hour",
    ),
    ("weight", "g=grams kg=kilograms oz=ounces lb=pounds"),
];

fn units(type_name: &str) -> Option<&'static str> {
    UNITS.iter().find(|(name, _)| *name == type_name).map(|(_, units)| *units)
}

pub(super) fn is_measurement(type_name: &str) -> bool {
    units(type_name).is_some()
}

/// The value as it reads back, with its unit in full and in capitals.
pub(super) fn normalise(type_name: &str, sent: &Value) -> Option<String> {
    let unit = sent["unit"].as_str()?;
    let mut known = units(type_name)?.split(' ');
    let forms = known.find(|forms| forms.split('=').any(|form| unit.eq_ignore_ascii_case(form)))?;
    let unit = forms.rsplit('=').next()?.to_uppercase();
    let is_signed = matches!(type_name, "temperature" | "antenna_gain");
    let size =
        text::parse_decimal(&sent["value"]).filter(|size| is_signed || *size >= Decimal::ZERO)?;
    Some(format!(r#"{{"value":{},"unit":"{unit}"}}"#, text::decimal(size)))
}
