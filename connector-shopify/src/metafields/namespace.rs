//! Whose a metafield namespace is, which decides what we may do in it.

use connector_core::values;

const RESERVED: [&str; 3] = ["protected", "shopify_standard", "shopify-l10n-fields"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Namespace {
    /// The merchant's, where any app may define and write.
    Ordinary,
    /// Takes our values, but only Shopify's own definitions.
    Shopify,
    /// Belongs to one app, and takes nothing from any other.
    App,
    /// Takes nothing.
    Reserved,
}

impl Namespace {
    /// The namespace of the metafields that come with a product's category.
    pub(crate) const CATEGORY: &str = "shopify";

    /// Whether the metafield `namespace.key` comes with a product's category.
    pub(crate) fn is_of_category(metafield: &str) -> bool {
        metafield.split('.').next() == Some(Self::CATEGORY)
    }

    pub(crate) fn of(name: &str) -> Self {
        let is_like = |pattern| values::matches(pattern, name);
        if RESERVED.into_iter().any(is_like) {
            Self::Reserved
        } else if is_like("shopify") || is_like("shopify--*") {
            Self::Shopify
        } else if is_like("app--*") {
            Self::App
        } else {
            Self::Ordinary
        }
    }
}
