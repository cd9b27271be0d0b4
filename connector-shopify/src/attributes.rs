//! The plain fields of products, variants and collections, as tables.
//!
//! One row says how a mapping is read, how the shop's value is read, and where it goes in a
//! mutation. Both sides become a [`Scalar`] in Shopify's normal form, so that values
//! which Shopify would store alike compare equal.

use connector_core::Change;
use serde_json::Value;

use crate::scalar::{Scalar, ScalarType};

/// One plain field.
#[derive(Debug)]
pub(crate) struct Attribute {
    /// Its mapping names; the first is the one that we show.
    pub(crate) names: &'static [&'static str],
    pub(crate) scalar_type: ScalarType,
    /// Its path in a query's reply.
    live: &'static str,
    /// Its path in a mutation's input.
    input: &'static str,
}

const fn same(
    names: &'static [&'static str],
    scalar_type: ScalarType,
    path: &'static str,
) -> Attribute {
    Attribute { names, scalar_type, live: path, input: path }
}

const SHORT: ScalarType = ScalarType::Text { limit: 255 };
const LONG: ScalarType = ScalarType::Text { limit: 512 * 1024 };

const STATUSES: ScalarType =
    ScalarType::Choice { values: &["DRAFT", "ACTIVE", "ARCHIVED", "UNLISTED"] };
const SORT_ORDERS: ScalarType = ScalarType::Choice {
    values: &[
        "BEST_SELLING",
        "ALPHA_ASC",
        "ALPHA_DESC",
        "CREATED",
        "CREATED_DESC",
        "MANUAL",
        "MOST_RELEVANT",
        "PRICE_ASC",
        "PRICE_DESC",
    ],
};

pub(crate) const TITLE: Attribute = same(&["Title"], SHORT, "title");
pub(crate) const BODY: Attribute = same(&["BodyHtml", "DescriptionHtml"], LONG, "descriptionHtml");
pub(crate) const HANDLE: Attribute = same(&["Handle"], ScalarType::Handle, "handle");
pub(crate) const VENDOR: Attribute = same(&["Vendor"], SHORT, "vendor");
pub(crate) const PRODUCT_TYPE: Attribute =
    same(&["ProductType", "CustomProductType"], SHORT, "productType");
pub(crate) const SEO_TITLE: Attribute = same(&["SeoTitle"], SHORT, "seo/title");
pub(crate) const SEO_DESCRIPTION: Attribute = same(&["SeoDescription"], LONG, "seo/description");
pub(crate) const STATUS: Attribute = same(&["Status"], STATUSES, "status");
pub(crate) const TAGS: Attribute = same(&["Tags"], ScalarType::Tags, "tags");
const TEMPLATE: Attribute = same(&["TemplateSuffix"], ScalarType::Suffix, "templateSuffix");

/// Shopify takes it only when the product is created.
pub(crate) const GIFT_CARD: Attribute = Attribute {
    names: &["GiftCard"],
    scalar_type: ScalarType::Switch,
    live: "isGiftCard",
    input: "giftCard",
};

pub(crate) const PRODUCT: &[Attribute] = &[
    TITLE,
    BODY,
    HANDLE,
    VENDOR,
    PRODUCT_TYPE,
    TAGS,
    STATUS,
    TEMPLATE,
    SEO_TITLE,
    SEO_DESCRIPTION,
    Attribute {
        names: &["Category", "ProductCategory"],
        scalar_type: ScalarType::Taxonomy,
        live: "category/id",
        input: "category",
    },
    GIFT_CARD,
    same(&["GiftCardTemplateSuffix"], ScalarType::Suffix, "giftCardTemplateSuffix"),
];

pub(crate) const COLLECTION: &[Attribute] = &[
    TITLE,
    BODY,
    HANDLE,
    TEMPLATE,
    same(&["SortOrder"], SORT_ORDERS, "sortOrder"),
    SEO_TITLE,
    SEO_DESCRIPTION,
];

pub(crate) const SKU: Attribute =
    Attribute { names: &["Sku"], scalar_type: SHORT, live: "sku", input: "inventoryItem/sku" };
pub(crate) const BARCODE: Attribute = same(&["Barcode"], SHORT, "barcode");
pub(crate) const PRICE: Attribute = same(&["Price"], ScalarType::Price, "price");
const COMPARE_AT_PRICE: Attribute = same(&["CompareAtPrice"], ScalarType::Money, "compareAtPrice");
pub(crate) const TRACKED: Attribute =
    same(&["Tracked", "InventoryManagement"], ScalarType::Switch, "inventoryItem/tracked");
pub(crate) const WEIGHT: Attribute =
    same(&["Weight", "Grams"], ScalarType::Weight, "inventoryItem/measurement/weight");
pub(crate) const INVENTORY_POLICY: Attribute = same(
    &["InventoryPolicy"],
    ScalarType::Choice { values: &["DENY", "CONTINUE"] },
    "inventoryPolicy",
);
/// Reading it is deprecated, so the variant's record holds what we last sent.
pub(crate) const TAX_CODE: Attribute = same(&["TaxCode"], SHORT, "taxCode");

pub(crate) const VARIANT: &[Attribute] = &[
    SKU,
    BARCODE,
    PRICE,
    COMPARE_AT_PRICE,
    Attribute {
        names: &["Cost"],
        scalar_type: ScalarType::Money,
        live: "inventoryItem/unitCost/amount",
        input: "inventoryItem/cost",
    },
    WEIGHT,
    TRACKED,
    INVENTORY_POLICY,
    same(&["RequiresShipping"], ScalarType::Switch, "inventoryItem/requiresShipping"),
    same(&["RequiresComponents"], ScalarType::Switch, "requiresComponents"),
    same(&["Taxable"], ScalarType::Switch, "taxable"),
    TAX_CODE,
    same(&["CountryCodeOfOrigin"], ScalarType::Country, "inventoryItem/countryCodeOfOrigin"),
    same(&["ProvinceCodeOfOrigin"], ScalarType::Code, "inventoryItem/provinceCodeOfOrigin"),
    same(&["HarmonizedSystemCode"], ScalarType::Tariff, "inventoryItem/harmonizedSystemCode"),
];

/// Whether a product with this status is hidden on every sales channel.
pub(crate) fn is_off_sale(status: Option<&str>) -> bool {
    matches!(status, Some("DRAFT" | "ARCHIVED"))
}

impl PartialEq for Attribute {
    fn eq(&self, other: &Self) -> bool {
        self.input == other.input
    }
}

impl Attribute {
    pub(crate) fn name(&self) -> &'static str {
        self.names[0]
    }

    /// The change from `old` to `new`, marked for the guard.
    pub(crate) fn change(&self, old: &Scalar, new: &Scalar) -> Change {
        let change = Change::new(self.name(), Some(old.to_string()), Some(new.to_string()));
        let was_on_sale = || old.as_text().is_some() && !is_off_sale(old.as_text());
        let is_nothing = *new == Scalar::Empty || *new == Scalar::Money(0.into());
        if *self == COMPARE_AT_PRICE && is_nothing {
            // This is how a sale ends.
            change.of_part()
        } else if [PRICE, COMPARE_AT_PRICE].contains(self) {
            change.of_price()
        } else if *self == STATUS && was_on_sale() && is_off_sale(new.as_text()) {
            change.taking_off_sale()
        } else {
            change
        }
    }

    /// The shop's value among an item's `fields`.
    pub(crate) fn read(&self, fields: &Value) -> Scalar {
        self.scalar_type.read(self.live.split('/').fold(fields, |value, name| &value[name]))
    }

    /// Puts a value in its place in a mutation's `input`.
    pub(crate) fn write(&self, value: &Scalar, input: &mut Value) {
        *self.input.split('/').fold(input, |object, name| &mut object[name]) =
            self.scalar_type.input(value);
    }
}
