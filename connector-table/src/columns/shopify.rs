//! The columns of Shopify's export, of its template and of Matrixify.

use super::header::{fold, split_culture};
use super::{Binding, Entity, Role};

/// A mapping name, and its folded headings. Of several in one file, the earliest here is used.
type Names = &'static [(&'static str, &'static [&'static str])];

const KEY: &[&str] = &["handle", "urlhandle"];
const TYPE: &[&str] = &["type", "customproducttype", "producttype"];
const GRAMS: &[&str] = &["variantgrams", "weightvaluegrams"];

const PRODUCT: Names = &[
    ("Handle", KEY),
    ("Title", &["title"]),
    ("BodyHtml", &["bodyhtml", "description"]),
    ("Vendor", &["vendor"]),
    ("ProductType", TYPE),
    ("Tags", &["tags"]),
    ("Publish", &["published", "publishedononlinestore"]),
    ("Status", &["status"]),
    ("SeoTitle", &["seotitle"]),
    ("SeoDescription", &["seodescription"]),
    ("GiftCard", &["giftcard"]),
    ("TemplateSuffix", &["templatesuffix"]),
];

const VARIANT: Names = &[
    ("Sku", &["variantsku", "sku"]),
    ("Barcode", &["variantbarcode", "barcode"]),
    ("Price", &["variantprice", "price"]),
    ("CompareAtPrice", &["variantcompareatprice", "compareatprice"]),
    ("Cost", &["costperitem", "variantcost"]),
    ("Weight", GRAMS),
    ("Tracked", &["variantinventorytracker", "inventorytracker"]),
    ("InventoryPolicy", &["variantinventorypolicy", "continuesellingwhenoutofstock"]),
    ("RequiresShipping", &["variantrequiresshipping", "requiresshipping"]),
    ("Taxable", &["varianttaxable", "chargetax"]),
    ("TaxCode", &["varianttaxcode", "taxcode"]),
    ("Image", &["variantimage", "variantimageurl"]),
    ("Quantity", &["variantinventoryqty", "inventoryquantity"]),
    ("CountryCodeOfOrigin", &["variantcountryoforigin"]),
    ("HarmonizedSystemCode", &["varianthscode"]),
];

/// The columns that are [optional](super::Field::is_optional), as prices in lists are too.
const OPTIONAL_PRODUCT: Names = &[
    ("Category", &["productcategory"]),
    ("Option1LinkedTo", &["option1linkedto"]),
    ("Option2LinkedTo", &["option2linkedto"]),
    ("Option3LinkedTo", &["option3linkedto"]),
    ("Videos", &["videos"]),
    ("Models", &["3dmodels", "models"]),
];

const OPTIONAL_VARIANT: Names = &[
    ("UnitPriceTotalMeasure", &["unitpricetotalmeasure"]),
    ("UnitPriceTotalMeasureUnit", &["unitpricetotalmeasureunit"]),
    ("UnitPriceBaseMeasure", &["unitpricebasemeasure"]),
    ("UnitPriceBaseMeasureUnit", &["unitpricebasemeasureunit"]),
];

/// Matrixify's weight is in the unit beside it. Shopify's is in grams, whatever the unit says.
const WEIGHT_WITH_UNIT: Names =
    &[("Weight", &["variantweight"]), ("WeightUnit", &["variantweightunit"])];

const OTHERS: &[(Role, &[&str])] = &[
    (Role::Key, KEY),
    (Role::Category, TYPE),
    (Role::OptionName(0), &["option1name"]),
    (Role::OptionValue(0), &["option1value"]),
    (Role::OptionName(1), &["option2name"]),
    (Role::OptionValue(1), &["option2value"]),
    (Role::OptionName(2), &["option3name"]),
    (Role::OptionValue(2), &["option3value"]),
    (Role::Image, &["imagesrc", "productimageurl"]),
    (Role::ImagePosition, &["imageposition"]),
    (Role::ImageAltText, &["imagealttext"]),
    (Role::Command("row"), &["command"]),
    (Role::Command("variant"), &["variantcommand"]),
    (Role::Command("tags"), &["tagscommand"]),
    (Role::Command("image"), &["imagecommand"]),
];

const TRANSLATED: &[&str] =
    &["Handle", "Title", "BodyHtml", "ProductType", "SeoTitle", "SeoDescription"];

/// The metafield types whose cells must be right. A column of another type is optional, and the
/// shop says whether it knows that type.
const METAFIELD_TYPES: &[&str] = &[
    "single_line_text_field",
    "multi_line_text_field",
    "rich_text_field",
    "number_integer",
    "number_decimal",
    "integer",
    "boolean",
    "color",
    "date",
    "date_time",
    "url",
    "link",
    "json",
    "json_string",
    "weight",
    "volume",
    "dimension",
    "money",
    "rating",
    "product_reference",
];

pub(super) fn is_key(folded: &str) -> bool {
    KEY.contains(&folded)
}

pub(super) fn is_known(folded: &str) -> bool {
    let fields = PRODUCT.iter().chain(VARIANT).map(|(_, headings)| headings);
    fields.chain(OTHERS.iter().map(|(_, headings)| headings)).any(|own| own.contains(&folded))
}

pub(super) fn bind(headings: &[String]) -> Vec<Binding> {
    let split = Vec::from_iter(headings.iter().map(|heading| match split_culture(heading) {
        Some((name, culture)) => (name, Some(culture)),
        None => (heading.as_str(), None),
    }));
    let folded = Vec::from_iter(split.iter().map(|(name, _)| fold(name)));
    let has = |name: &&str| folded.iter().any(|own| own == name);
    let has_own_unit = !GRAMS.iter().any(has) && has(&"variantweight");
    let fields = |entity, names: Names| {
        names.iter().map(move |(name, headings)| (Role::Field(entity, (*name).into()), *headings))
    };
    let known = fields(Entity::Product, PRODUCT)
        .chain(fields(Entity::Variant, VARIANT))
        .chain(fields(Entity::Variant, if has_own_unit { WEIGHT_WITH_UNIT } else { &[] }))
        .chain(OTHERS.iter().cloned());
    let optional =
        fields(Entity::Product, OPTIONAL_PRODUCT).chain(fields(Entity::Variant, OPTIONAL_VARIANT));
    let mut bindings = Vec::new();
    for ((role, names), is_optional) in
        known.map(|own| (own, false)).chain(optional.map(|own| (own, true)))
    {
        let is_plain =
            |name: &&str| (0..folded.len()).any(|at| folded[at] == *name && split[at].1.is_none());
        let chosen = names.iter().copied().find(is_plain);
        for (column, (name, (_, culture))) in folded.iter().zip(&split).enumerate() {
            let is_bound = match culture {
                None => chosen == Some(name),
                // With no column of its own beside it, a translation would clear the shop's text.
                Some(_) => {
                    chosen.is_some() && is_translated(&role) && names.contains(&name.as_str())
                }
            };
            bindings.extend(is_bound.then(|| {
                Binding::new(column, role.clone(), culture.clone()).optional(is_optional)
            }));
        }
    }
    for (column, heading) in headings.iter().enumerate() {
        bindings.extend(
            list_price(heading).map(|role| Binding::new(column, role, None).optional(true)),
        );
    }
    for (column, (name, culture)) in split.iter().enumerate() {
        let role =
            shopify_metafield(name).map(|role| (role, false)).or_else(|| matrixify_metafield(name));
        let has_base = culture.is_none() || split.contains(&(name, None));
        let role = role.filter(|_| has_base);
        bindings.extend(role.map(|(role, is_optional)| {
            Binding::new(column, role, culture.clone()).optional(is_optional)
        }));
    }
    bindings
}

fn is_translated(role: &Role) -> bool {
    match role {
        Role::Field(_, name) => TRANSLATED.contains(&name.as_str()),
        Role::OptionName(_) | Role::OptionValue(_) => true,
        _ => false,
    }
}

/// Reads `Price / Europe`, `Compare At Price / Europe`, and the same with the mappings' `|`.
fn list_price(heading: &str) -> Option<Role> {
    let (amount, list) = heading.split_once(['/', '|'])?;
    let (amount, list) = (fold(amount), list.trim());
    let is_it = |(name, headings): &&(&str, &[&str])| {
        name.ends_with("Price") && headings.contains(&amount.as_str())
    };
    let (name, _) = VARIANT.iter().find(is_it).filter(|_| !list.is_empty())?;
    Some(Role::Field(Entity::Variant, format!("{name}|{list}")))
}

/// Reads `Material (product.metafields.custom.material)`.
fn shopify_metafield(heading: &str) -> Option<Role> {
    let lower = heading.to_ascii_lowercase();
    let owners =
        [(Entity::Product, "product.metafields."), (Entity::Variant, "variant.metafields.")];
    let (entity, start) = owners
        .iter()
        .find_map(|(entity, path)| Some((*entity, lower.rfind(path)? + path.len())))?;
    let (namespace, key) = heading[start..].trim_end_matches([')', ' ']).split_once('.')?;
    metafield(entity, namespace, key, "")
}

/// Reads `Variant Metafield: custom.colour [list.color]`, and says whether it is optional.
fn matrixify_metafield(heading: &str) -> Option<(Role, bool)> {
    let (owner, rest) = heading.split_once(':')?;
    let entity = match fold(owner).as_str() {
        "metafield" => Entity::Product,
        "variantmetafield" => Entity::Variant,
        _ => return None,
    };
    let (path, written_type) = rest.split_once('[').unwrap_or((rest, ""));
    let (namespace, key) = path.trim().split_once('.').unwrap_or(("global", path.trim()));
    let written_type = written_type.trim_end_matches(']').trim().to_ascii_lowercase();
    let (ending, is_optional) = match written_type.trim_start_matches("list.") {
        // The legacy type says no more than that the value is text.
        _ if ["", "string"].contains(&written_type.as_str()) => (String::new(), false),
        // The shop's definition says which entries these may be.
        "metaobject_reference" => (String::new(), true),
        own if METAFIELD_TYPES.contains(&own) => (format!("|{written_type}"), false),
        // Other references are written as handles or names, which cannot be looked up.
        own if own.contains("ref") || !is_name(own) => return None,
        _ => (format!("|{written_type}"), true),
    };
    Some((metafield(entity, namespace, key, &ending)?, is_optional))
}

fn is_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-'))
}

fn metafield(entity: Entity, namespace: &str, key: &str, ending: &str) -> Option<Role> {
    // A program that writes headings in capitals must not make a second metafield.
    let usual = |name: &str| match name.contains(char::is_lowercase) {
        true => name.to_owned(),
        false => name.to_lowercase(),
    };
    let name = format!("Metafield|{}|{}{ending}", usual(namespace), usual(key));
    (is_name(namespace) && is_name(key)).then_some(Role::Field(entity, name))
}
