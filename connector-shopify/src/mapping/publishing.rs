//! Where and when an item is on sale.

use std::collections::BTreeSet;

use connector_core::values::{self, Invalid};
use connector_core::{Error, Result};
use jiff::Timestamp;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use super::Managed;
use super::reader::Reader;
use crate::field_map::{PUBLISH, SALES_CHANNELS};
use crate::gid::Gid;

impl Reader<'_> {
    pub(super) fn publish(&self) -> Result<Option<Managed<bool>>> {
        self.mapped(PUBLISH).map(|name| Ok(self.managed(name, self.switch(name)?))).transpose()
    }

    pub(super) fn sales_channels(&self) -> Result<Option<Managed<BTreeSet<Gid>>>> {
        let Some(name) = self.mapped(SALES_CHANNELS) else { return Ok(None) };
        let known = &self.mapper.shop_info.channels;
        let find = |text: &str| {
            let channel = known.iter().find(|own| own.name.to_lowercase() == text.to_lowercase());
            channel.map(|channel| channel.publication.clone()).ok_or_else(|| {
                let names: Vec<_> = known.iter().map(|channel| channel.name.as_str()).collect();
                Error::item(format!(
                    "{name} has \"{text}\", which the shop does not. Its sales channels are: {}.",
                    names.join(", ")
                ))
            })
        };
        Ok(Some(
            self.managed(name, values::list(&self.text(name)).map(find).collect::<Result<_>>()?),
        ))
    }

    pub(super) fn publish_date(&self) -> Result<Option<Managed<Option<Timestamp>>>> {
        let Some(name) = self.mapped(&["OnlineStorePublishDate"]) else { return Ok(None) };
        let date = self.parse(name, |text| publish_date(text, &self.mapper.shop_info.zone))?;
        Ok(Some(self.managed(name, date)))
    }
}

/// `31/12/2026 09:30:00`, then `Z`, an offset or nothing; or ISO 8601.
fn publish_date(text: &str, zone: &TimeZone) -> Result<Timestamp, Invalid> {
    let day_first = strtime::BrokenDownTime::parse_prefix("%d/%m/%Y %H:%M:%S", text).ok();
    let iso = day_first.and_then(|(time, length)| {
        Some(format!("{}{}", time.to_datetime().ok()?, text.get(length..)?.trim()))
    });
    let time = values::timestamp(iso.as_deref().unwrap_or(text), zone)?;
    Ok(Timestamp::from_second(time.as_second()).unwrap_or(time))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_publish_date_is_day_first_with_any_ending() {
        let zone = TimeZone::fixed(jiff::tz::offset(1));
        let read = |text| publish_date(text, &zone).unwrap().to_string();
        assert_eq!(read("01/02/2030 09:30:00"), "2030-02-01T08:30:00Z");
        assert_eq!(read("01/02/2030 09:30:00Z"), "2030-02-01T09:30:00Z");
        assert_eq!(read("01/02/2030 09:30:00 +02:00"), "2030-02-01T07:30:00Z");
        assert_eq!(read("2030-02-01T09:30:00.25"), "2030-02-01T08:30:00Z");
        assert!(publish_date("02/13/2030 09:30:00", &zone).is_err());
    }
}
