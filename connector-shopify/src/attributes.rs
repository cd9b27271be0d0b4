//! The plain fields of products, variants and collections, as tables.
//!
//! One row says how a mapping is read, how the shop's value is read, and where it goes in a
//! mutation. Both sides become a [`Scalar`] in Shopify's normal form, so that values
//! which Shopify would store alike compare equal.

use connector_core::Change;
use serde_json::Value;

use crate::live::Resource;
use crate::scalar::{Scalar, ScalarType};
use crate::unit_price;

/// One plain field.
#[derive(Debug)]
pub(crate) struct Attribute {
    /// Its mapping names; the first is the one that we show.
    pub(crate) names: &'static [&'static str],
    pub(crate) scalar_type: ScalarType,
    /// Its path in a mutation's input.
    input: &'static str,
    /// The shop's value, if it has one.
    live: fn(&Resource) -> Option<Scalar>,
}

const fn attribute(
    names: &'static [&'static str],
    scalar_type: ScalarType,
    input: &'static str,
    live: fn(&Resource) -> Option<Scalar>,
) -> Attribute {
    Attribute { names, scalar_type, input, live }
}

fn text(stored: &Option<String>) -> Option<Scalar> {
    stored.as_deref().map(Scalar::text)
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

pub(crate) const TITLE: Attribute = attribute(&["Title"], SHORT, "title", |own| text(&own.title));
pub(crate) const BODY: Attribute =
    attribute(&["BodyHtml", "DescriptionHtml"], LONG, "descriptionHtml", |own| {
        text(&own.description_html)
    });
pub(crate) const HANDLE: Attribute =
    attribute(&["Handle"], ScalarType::Handle, "handle", |own| text(&own.handle));
pub(crate) const VENDOR: Attribute =
    attribute(&["Vendor"], SHORT, "vendor", |own| text(&own.vendor));
pub(crate) const PRODUCT_TYPE: Attribute =
    attribute(&["ProductType", "CustomProductType"], SHORT, "productType", |own| {
        text(&own.product_type)
    });
pub(crate) const SEO_TITLE: Attribute =
    attribute(&["SeoTitle"], SHORT, "seo/title", |own| text(&own.seo.as_ref()?.title));
pub(crate) const SEO_DESCRIPTION: Attribute =
    attribute(&["SeoDescription"], LONG, "seo/description", |own| {
        text(&own.seo.as_ref()?.description)
    });
pub(crate) const STATUS: Attribute =
    attribute(&["Status"], STATUSES, "status", |own| text(&own.status));
pub(crate) const TAGS: Attribute = attribute(&["Tags"], ScalarType::Tags, "tags", |own| {
    Some(Scalar::tags(own.tags.as_ref()?.iter().map(String::as_str)))
});
const TEMPLATE: Attribute =
    attribute(&["TemplateSuffix"], ScalarType::Suffix, "templateSuffix", |own| {
        text(&own.template_suffix)
    });

pub(crate) const CATEGORY: Attribute =
    attribute(&["Category", "ProductCategory"], ScalarType::Taxonomy, "category", |own| {
        Some(Scalar::text(own.category.as_ref()?.id.as_str()))
    });
/// Shopify takes it only when the product is created.
pub(crate) const GIFT_CARD: Attribute =
    attribute(&["GiftCard"], ScalarType::Switch, "giftCard", |own| {
        own.is_gift_card.map(Scalar::Switch)
    });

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
    CATEGORY,
    GIFT_CARD,
    attribute(&["GiftCardTemplateSuffix"], ScalarType::Suffix, "giftCardTemplateSuffix", |own| {
        text(&own.gift_card_template_suffix)
    }),
];

pub(crate) const COLLECTION: &[Attribute] = &[
    TITLE,
    BODY,
    HANDLE,
    TEMPLATE,
    attribute(&["SortOrder"], SORT_ORDERS, "sortOrder", |own| text(&own.sort_order)),
    SEO_TITLE,
    SEO_DESCRIPTION,
];

pub(crate) const SKU: Attribute =
    attribute(&["Sku"], SHORT, "inventoryItem/sku", |own| text(&own.sku));
pub(crate) const BARCODE: Attribute =
    attribute(&["Barcode"], SHORT, "barcode", |own| text(&own.barcode));
pub(crate) const PRICE: Attribute =
    attribute(&["Price"], ScalarType::Price, "price", |own| own.price.map(Scalar::money));
const COMPARE_AT_PRICE: Attribute =
    attribute(&["CompareAtPrice"], ScalarType::Money, "compareAtPrice", |own| {
        own.compare_at_price.map(Scalar::money)
    });
pub(crate) const TRACKED: Attribute = attribute(
    &["Tracked", "InventoryManagement"],
    ScalarType::Switch,
    "inventoryItem/tracked",
    |own| own.inventory_item.tracked.map(Scalar::Switch),
);
pub(crate) const WEIGHT: Attribute = attribute(
    &["Weight", "Grams"],
    ScalarType::Weight,
    "inventoryItem/measurement/weight",
    |own| {
        let weight = own.inventory_item.measurement.as_ref()?.weight.as_ref()?;
        Scalar::stored_weight(&weight.value.to_string(), &weight.unit)
    },
);
pub(crate) const INVENTORY_POLICY: Attribute = attribute(
    &["InventoryPolicy"],
    ScalarType::Choice { values: &["DENY", "CONTINUE"] },
    "inventoryPolicy",
    |own| text(&own.inventory_policy),
);
/// Reading it is deprecated, so the variant's record holds what we last sent.
pub(crate) const TAX_CODE: Attribute = attribute(&["TaxCode"], SHORT, "taxCode", |_| None);

pub(crate) const UNIT_PRICE: Attribute = attribute(
    &["UnitPriceMeasurement", unit_price::PARTS[0]],
    ScalarType::UnitPrice,
    "unitPriceMeasurement",
    |own| Some(Scalar::UnitPrice(own.unit_price_measurement.as_ref()?.get()?.into())),
);

pub(crate) const VARIANT: &[Attribute] = &[
    SKU,
    BARCODE,
    PRICE,
    COMPARE_AT_PRICE,
    attribute(&["Cost"], ScalarType::Money, "inventoryItem/cost", |own| {
        Some(Scalar::money(own.inventory_item.unit_cost.as_ref()?.amount))
    }),
    WEIGHT,
    UNIT_PRICE,
    TRACKED,
    INVENTORY_POLICY,
    attribute(&["RequiresShipping"], ScalarType::Switch, "inventoryItem/requiresShipping", |own| {
        own.inventory_item.requires_shipping.map(Scalar::Switch)
    }),
    attribute(&["RequiresComponents"], ScalarType::Switch, "requiresComponents", |own| {
        own.requires_components.map(Scalar::Switch)
    }),
    attribute(&["Taxable"], ScalarType::Switch, "taxable", |own| own.taxable.map(Scalar::Switch)),
    TAX_CODE,
    attribute(
        &["CountryCodeOfOrigin"],
        ScalarType::Country,
        "inventoryItem/countryCodeOfOrigin",
        |own| text(&own.inventory_item.country_code_of_origin),
    ),
    attribute(
        &["ProvinceCodeOfOrigin"],
        ScalarType::Code,
        "inventoryItem/provinceCodeOfOrigin",
        |own| text(&own.inventory_item.province_code_of_origin),
    ),
    attribute(
        &["HarmonizedSystemCode"],
        ScalarType::Tariff,
        "inventoryItem/harmonizedSystemCode",
        |own| text(&own.inventory_item.harmonized_system_code),
    ),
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

    /// The shop's value.
    pub(crate) fn read(&self, item: &Resource) -> Scalar {
        (self.live)(item).unwrap_or(Scalar::Empty)
    }

    /// Whether the shop has a value, and has been told not to show it.
    pub(crate) fn is_hidden(&self, item: &Resource) -> bool {
        self.scalar_type.switch().is_some()
            && item.show_unit_price == Some(false)
            && (self.live)(item).is_some()
    }

    /// Puts `new` in its place in a mutation's `input`. A first value is shown and a cleared one is
    /// hidden; in between, that is the merchant's choice.
    pub(crate) fn write(&self, (old, new): (&Scalar, &Scalar), input: &mut Value) {
        *self.input.split('/').fold(&mut *input, |object, name| &mut object[name]) =
            self.scalar_type.input(new);
        if [old, new].contains(&&Scalar::Empty) {
            self.show(*new != Scalar::Empty, input);
        }
    }

    /// Shows or hides the value, if it is one that has a switch for that.
    pub(crate) fn show(&self, is_shown: bool, input: &mut Value) {
        if let Some(switch) = self.scalar_type.switch() {
            input[switch] = is_shown.into();
        }
    }
}
