//! Shopify's global ids.

use std::fmt;

use connector_core::{Kind, ShopId};
use serde::{Deserialize, Serialize};

const PREFIX: &str = "gid://shopify/";

/// An id such as `gid://shopify/Product/123`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Gid(String);

impl From<&str> for Gid {
    fn from(whole: &str) -> Self {
        Self(whole.into())
    }
}

impl Gid {
    pub(crate) fn new(resource: &str, id: impl fmt::Display) -> Self {
        Self(format!("{PREFIX}{resource}/{id}"))
    }

    pub(crate) fn of(kind: Kind, id: &ShopId) -> Self {
        match kind {
            Kind::Category => Self::new("Collection", id),
            Kind::Product => Self::new("Product", id),
        }
    }

    /// The resource and the id of a gid in text.
    pub(crate) fn split(text: &str) -> Option<(&str, &str)> {
        let (resource, id) = text.trim().strip_prefix(PREFIX)?.split_once('/')?;
        (!id.is_empty()).then_some((resource, id))
    }

    /// The bare number, which also fits a Number feature and the vendor's connectors.
    pub(crate) fn shop_id(&self) -> Option<ShopId> {
        parse_id(&self.0)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

/// Reads an id that was stored as a number or as a gid.
pub(crate) fn parse_id(text: &str) -> Option<ShopId> {
    let number = Gid::split(text).map_or(text, |(_, id)| id);
    let number = number.parse().or_else(|_| connector_core::values::integer(number)).ok()?;
    let number = u64::try_from(number).ok()?;
    (number > 0).then(|| number.into())
}

/// A short digest that stands for a longer value in the record.
pub(crate) fn digest(bytes: &[u8], length: usize) -> String {
    use sha2::Digest;
    let whole = sha2::Sha256::digest(bytes);
    let mut text = hex::encode(&whole[..length.div_ceil(2).min(whole.len())]);
    text.truncate(length);
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_read_as_numbers_or_gids() {
        for text in ["880011", " 880011.0 ", "gid://shopify/Product/880011"] {
            assert_eq!(parse_id(text), Some(880_011.into()), "{text}");
        }
        for text in ["", "0", "-4", "n/a", "gid://shopify/Product/"] {
            assert_eq!(parse_id(text), None, "{text}");
        }
    }
}
