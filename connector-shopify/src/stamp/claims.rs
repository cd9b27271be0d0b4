//! Our values in the plain fields that the merchant sets too.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::attributes::Attribute;
use crate::scalar::Scalar;

/// What an [optional](connector_core::Mapping::is_optional) mapping last gave each field. Any other
/// value is the merchant's. A release that drops these only clears less, so they need no version.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Claims(BTreeMap<String, String>);

impl Claims {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn has(&self, attribute: &Attribute, value: &Scalar) -> bool {
        self.0.get(attribute.name()).is_some_and(|own| *own == text(value))
    }

    /// An empty value gives the field up.
    pub(crate) fn set(&mut self, attribute: &Attribute, value: &Scalar) {
        match value {
            Scalar::Empty => self.0.remove(attribute.name()),
            _ => self.0.insert(attribute.name().to_owned(), text(value)),
        };
    }
}

fn text(value: &Scalar) -> String {
    value.as_text().map_or_else(|| value.to_string(), str::to_owned)
}
