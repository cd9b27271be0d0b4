//! The `[guard]` table.

use connector_core::GuardLimits;
use rust_decimal::Decimal;
use serde::Deserialize;

use super::{ConfigError, Table};

#[derive(Deserialize)]
struct GuardSection {
    percent: Option<Percent>,
    items: Option<usize>,
    stock_percent: Option<Percent>,
    price_factor: Option<Factor>,
    changes: Option<Changes>,
}

#[derive(Deserialize)]
#[serde(try_from = "i64")]
struct Percent(u8);

impl TryFrom<i64> for Percent {
    type Error = &'static str;

    fn try_from(number: i64) -> Result<Self, Self::Error> {
        let percent = u8::try_from(number).ok().filter(|percent| *percent <= 100);
        percent.map(Self).ok_or("a percentage is from 0 to 100")
    }
}

#[derive(Deserialize)]
#[serde(try_from = "f64")]
struct Factor(Decimal);

impl TryFrom<f64> for Factor {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        // Going through the text keeps 1.1 exactly 1.1.
        let factor = number.to_string().parse().ok().filter(|factor| *factor > Decimal::ONE);
        factor.map(Self).ok_or("a factor is a number above 1, such as 5 or 2.5")
    }
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Changes {
    Hold,
    Warn,
}

pub(super) fn read(table: &Table) -> Result<GuardLimits, ConfigError> {
    let guard: GuardSection = table.read()?;
    let mut limits = GuardLimits::default();
    limits.percent = guard.percent.map_or(limits.percent, |percent| percent.0);
    limits.items = guard.items.unwrap_or(limits.items);
    limits.stock_percent = guard.stock_percent.map_or(limits.stock_percent, |percent| percent.0);
    limits.price_factor = guard.price_factor.map_or(limits.price_factor, |factor| factor.0);
    limits.holds_changes = guard.changes.map_or(limits.holds_changes, |own| own == Changes::Hold);
    Ok(limits)
}
