//! Reads the values of Shopify's own settings.

use connector_core::Channel;
use connector_core::values::{self, Invalid};
use jiff::tz::TimeZone;

/// The value of the label's `RefLoc_` setting. With no label, the only such setting will do.
pub(super) fn location(channel: &Channel, label: &str) -> Result<Option<String>, String> {
    if !label.is_empty() {
        let value =
            channel.settings.get(&format!("RefLoc_{label}")).map(|value| Some(value.to_owned()));
        return value.ok_or(format!(
            "Add the setting RefLoc_{label}, with a Shopify location's name or id."
        ));
    }
    let all = channel
        .settings
        .iter()
        .filter(|(name, value)| values::matches("RefLoc_*", name) && !value.is_empty());
    Ok(match all.collect::<Vec<_>>()[..] {
        [(_, only)] => Some(only.to_owned()),
        _ => None,
    })
}

/// Whether definitions may be added, and updated. We never remove one.
pub(super) fn definition_rights(text: &str) -> Result<(bool, bool), Invalid> {
    let words =
        [("Add", 'a'), ("Update", 'u'), ("Deactivate", '-'), ("Delete", '-'), ("None", '-')];
    let given: Vec<_> =
        values::list(text).map(|word| values::choice(word, &words)).collect::<Result<_, _>>()?;
    Ok((given.contains(&'a'), given.contains(&'u')))
}

pub(super) fn zone(text: &str) -> Result<TimeZone, Invalid> {
    let offset = values::strip_prefix(text, "UTC").unwrap_or(text).trim();
    if offset.is_empty() {
        return Ok(TimeZone::UTC);
    }
    jiff::fmt::temporal::DateTimeParser::new()
        .parse_time_zone(offset)
        .map_err(|_| Invalid::new("is not an offset like +01:00 or a zone like Europe/Copenhagen"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_zones_that_the_message_suggests_are_accepted() {
        let message = zone("Denmark").unwrap_err().to_string();
        for example in ["+01:00", "Europe/Copenhagen"] {
            assert!(message.contains(example) && zone(example).is_ok(), "{example}");
        }
    }
}
