//! What the shops' mapping names say about a column's values.

pub(crate) const IMAGES: &str = "Images";
pub(crate) const ALT_TEXT: &str = "Images@AltText";

/// The mapping name that links option 0, 1 or 2 to a metafield.
pub(crate) fn link_field(option: usize) -> String {
    format!("Option{}LinkedTo", option + 1)
}

/// How a cell is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    Text,
    /// Text that is never a date, such as the size `3-4`.
    Label,
    /// Text that only looks like a number, such as a SKU.
    Code,
    Barcode,
    Number,
    /// A number that its unit may follow.
    Measure,
    Switch,
    /// The name of the service that tracks stock, or a switch.
    Tracker,
    /// `deny` or `continue`, or a switch for the latter.
    Policy,
    /// Several values, one to a line.
    Lines,
    /// Web addresses, which any of a product's rows may add to.
    Addresses,
    /// Several values as a JSON array, one to a line, or between semicolons.
    List,
}

/// The names that belong to variants, in lower case.
const VARIANT: &[(&str, Syntax)] = &[
    ("sku", Syntax::Code),
    ("variantsku", Syntax::Code),
    ("barcode", Syntax::Barcode),
    ("price", Syntax::Number),
    ("compareatprice", Syntax::Number),
    ("cost", Syntax::Number),
    ("quantity", Syntax::Number),
    ("position", Syntax::Number),
    ("weight", Syntax::Measure),
    ("grams", Syntax::Measure),
    ("weightunit", Syntax::Text),
    ("unitpricemeasurement", Syntax::Label),
    ("unitpricetotalmeasure", Syntax::Number),
    ("unitpricetotalmeasureunit", Syntax::Text),
    ("unitpricebasemeasure", Syntax::Number),
    ("unitpricebasemeasureunit", Syntax::Text),
    ("tracked", Syntax::Tracker),
    ("inventorypolicy", Syntax::Policy),
    ("requiresshipping", Syntax::Switch),
    ("taxable", Syntax::Switch),
    ("taxcode", Syntax::Code),
    ("harmonizedsystemcode", Syntax::Code),
    ("countrycodeoforigin", Syntax::Text),
    ("provincecodeoforigin", Syntax::Text),
    ("option1", Syntax::Label),
    ("option2", Syntax::Label),
    ("option3", Syntax::Label),
];

const SWITCHES: &[&str] = &[
    "publish",
    "published",
    "giftcard",
    "syncproduct",
    "displayonsite",
    "allowordering",
    "visible",
];

fn variant_syntax(name: &str) -> Option<Syntax> {
    let name = name.to_ascii_lowercase();
    if ["quantity_", "price|", "compareatprice|"].iter().any(|start| name.starts_with(start)) {
        return Some(Syntax::Number);
    }
    VARIANT.iter().find(|(own, _)| *own == name).map(|(_, syntax)| *syntax)
}

pub(crate) fn is_variant_name(name: &str) -> bool {
    variant_syntax(name).is_some()
}

pub(super) fn syntax_of(name: &str) -> Syntax {
    let lower = name.to_ascii_lowercase();
    let metafield_type = lower.strip_prefix("metafield|").and_then(|rest| rest.split('|').nth(2));
    match metafield_type {
        _ if lower.contains('@') => Syntax::Lines,
        Some("number_integer" | "number_decimal" | "integer" | "decimal") => Syntax::Number,
        Some("boolean") => Syntax::Switch,
        Some(list) if list.starts_with("list.") => Syntax::List,
        _ if SWITCHES.contains(&lower.as_str()) => Syntax::Switch,
        _ if lower == "handle" => Syntax::Code,
        _ if lower == "videos" || lower == "models" => Syntax::Addresses,
        _ => variant_syntax(name).unwrap_or(Syntax::Text),
    }
}
