//! Reads a mapping name of the form `Metafield|namespace|key|type|name`.

use connector_core::values::{self, Invalid};
use connector_core::{Channel, Entity};

use super::Namespace;
use crate::stamp;
use crate::units::{MEASUREMENTS, Measurement};

/// The type of one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Type {
    /// The old `string`, or no type: one line or several, as the value needs.
    Text,
    SingleLine,
    MultiLine,
    RichText,
    Integer,
    Decimal,
    Boolean,
    Color,
    Date,
    DateTime,
    Url,
    Link,
    Json,
    Measurement(&'static Measurement),
    Rating,
    Money,
    Page,
    Product,
    Variant,
    Collection,
    Metaobject,
    File,
    Image,
}

/// Each type's name in Shopify, and then the names that mappings may give it.
const TYPES: &[(Type, &str, &[&str])] = &[
    (Type::SingleLine, "single_line_text_field", &["SingleLineText"]),
    (Type::Text, "single_line_text_field", &["String"]),
    (Type::MultiLine, "multi_line_text_field", &["MultiLineText"]),
    (Type::RichText, "rich_text_field", &[]),
    (Type::Integer, "number_integer", &["Integer", "Int"]),
    (Type::Decimal, "number_decimal", &["Decimal"]),
    (Type::Boolean, "boolean", &["Bool"]),
    (Type::Color, "color", &[]),
    (Type::Date, "date", &[]),
    (Type::DateTime, "date_time", &[]),
    (Type::Url, "url", &[]),
    (Type::Link, "link", &[]),
    (Type::Json, "json", &["json_string"]),
    (Type::Rating, "rating", &[]),
    (Type::Money, "money", &[]),
    (Type::Page, "page_reference", &["PageRef"]),
    (Type::Product, "product_reference", &["ProductRef"]),
    (Type::Variant, "variant_reference", &["VariantRef"]),
    (Type::Collection, "collection_reference", &[]),
    (Type::Metaobject, "metaobject_reference", &[]),
    (Type::File, "file_reference", &["FileRef"]),
    (Type::Image, "file_reference", &["file_reference_image"]),
];

impl Type {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let is_it = |name: &&str| values::choice(text, &[(name, ())]).is_ok();
        let row = TYPES.iter().find(|(_, name, others)| is_it(name) || others.iter().any(is_it));
        let measurement = || MEASUREMENTS.iter().find(|own| is_it(&own.type_name));
        row.map(|(own, ..)| *own).or_else(|| measurement().map(Self::Measurement))
    }

    /// Shopify's name of the type, or of a list of it.
    pub(crate) fn name(self, is_list: bool) -> String {
        let name = match self {
            Self::Measurement(own) => own.type_name,
            _ => TYPES.iter().find(|(own, ..)| *own == self).map_or("", |(_, name, _)| name),
        };
        if is_list { format!("list.{name}") } else { name.to_owned() }
    }

    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::SingleLine | Self::MultiLine)
    }

    pub(crate) fn is_file(self) -> bool {
        matches!(self, Self::File | Self::Image)
    }

    pub(crate) fn is_translatable(self) -> bool {
        self.is_text() || matches!(self, Self::RichText | Self::Json | Self::Url | Self::Link)
    }

    /// Whether Shopify has a list of this type.
    pub(crate) fn has_list(self) -> bool {
        !matches!(self, Self::RichText | Self::Json | Self::Money)
    }
}

/// One metafield mapping.
#[derive(Clone, Debug)]
pub(crate) struct Spec {
    /// The mapping's name.
    pub(crate) mapping: String,
    pub(crate) namespace: String,
    pub(crate) key: String,
    /// `namespace.key`.
    pub(crate) name: String,
    pub(crate) value_type: Type,
    pub(crate) is_list: bool,
    /// Whether the shop's definition, if it has one, replaces `value_type` and `is_list`.
    pub(crate) takes_shop_type: bool,
    /// The definition's name, if the mapping gives one.
    pub(crate) title: Option<String>,
    /// The definition's description, if a literal gives one.
    pub(crate) description: Option<String>,
}

impl Spec {
    /// Whether it maps a category metafield as one text. The text then names entries, if the shop
    /// has any for that metafield, since Shopify takes no text there.
    pub(crate) fn may_name_entries(&self, entity: Entity) -> bool {
        let is_standard = entity == Entity::Product && self.namespace == Namespace::CATEGORY;
        is_standard && self.value_type.is_text() && !self.is_list
    }

    /// `None` if the name is not a metafield's at all. Without a type, it is `untyped`.
    pub(crate) fn parse(mapping: &str, untyped: Type) -> Option<Result<Self, Invalid>> {
        let mut parts = mapping.splitn(5, '|').map(str::trim);
        parts.next().filter(|word| word.eq_ignore_ascii_case("Metafield"))?;
        let [namespace, key, type_name, title] = [(); 4].map(|()| parts.next().unwrap_or_default());
        let element = values::strip_prefix(type_name, "list.");
        let value_type = match element.unwrap_or(type_name) {
            "" => Some(untyped),
            name => Type::parse(name).filter(|own| element.is_none() || own.has_list()),
        };
        let Some(value_type) = value_type else {
            let why =
                format!("has the type {type_name}; docs/reference/shopify.md lists the types");
            return Some(Err(Invalid::new(why)));
        };
        let spec = Self::new(mapping, namespace, key, value_type);
        let title = Some(title.to_owned()).filter(|title| !title.is_empty());
        Some(spec.map(|spec| Self { is_list: element.is_some(), title, ..spec }))
    }

    pub(crate) fn new(
        mapping: &str,
        namespace: &str,
        key: &str,
        value_type: Type,
    ) -> Result<Self, Invalid> {
        let is_name = |text: &str, lengths: std::ops::RangeInclusive<usize>| {
            let is_allowed = |b: u8| b.is_ascii_alphanumeric() || b == b'-' || b == b'_';
            lengths.contains(&text.len()) && text.bytes().all(is_allowed)
        };
        if !is_name(namespace, 3..=255) || !is_name(key, 2..=64) {
            return Err(Invalid::new(
                "Shopify cannot take: a namespace has 3 to 255 letters, digits, - or _, and a key 2 to 64",
            ));
        }
        if namespace.eq_ignore_ascii_case(stamp::NAMESPACE) {
            return Err(Invalid::new("uses the namespace of our own stamp; choose another"));
        }
        if Namespace::of(namespace) == Namespace::Reserved {
            return Err(Invalid::new(format!(
                "uses the namespace {namespace}, which Shopify reserves; choose another, such as custom"
            )));
        }
        Ok(Self {
            mapping: mapping.to_owned(),
            namespace: namespace.to_owned(),
            key: key.to_owned(),
            name: format!("{namespace}.{key}"),
            value_type,
            is_list: false,
            takes_shop_type: false,
            title: None,
            description: None,
        })
    }

    /// Whether a metafield's mapping name has a type.
    pub(crate) fn names_a_type(mapping: &str) -> bool {
        mapping.split('|').nth(3).is_some_and(|name| !name.trim().is_empty())
    }

    /// Takes the description from an `@description` mapping, if that is a literal.
    pub(crate) fn described_in(mut self, channel: &Channel, entity: Entity) -> Self {
        let mapping = channel.mapping(entity, &format!("{}@description", self.mapping));
        let literal = mapping.and_then(|m| m.from.strip_prefix('\'')?.strip_suffix('\''));
        self.description = literal.map(str::to_owned);
        self
    }
}
