//! What the channel file states about a Perfion, in place of what we would infer.

use std::fmt;

use connector_core::xml::Element;
use connector_core::{Channel, Entity, Error, Language, Mapping, OutputKind, Result, values};
use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};

use crate::{PerfionOptions, inferred};

/// The checked form of those keys. [`PerfionOptions`] says what each means.
#[derive(Debug)]
pub(crate) struct Dialect {
    languages: Vec<Language>,
    pub(crate) language_attribute: Option<String>,
    product_feature: Option<String>,
    category_feature: Option<String>,
    pub(crate) variant_block: Option<String>,
    pub(crate) variants_follow_product: bool,
    pub(crate) dimension_block: Option<String>,
    ignored_blocks: Vec<String>,
    order_by: Option<String>,
    pub(crate) first_index: usize,
    pub(crate) reduced_reads: bool,
    pub(crate) refresh_configuration: bool,
}

impl Dialect {
    pub(crate) fn new(options: &PerfionOptions) -> Result<Self> {
        let optional =
            |key, text: &Option<String>| text.as_ref().map(|own| name(key, own)).transpose();
        // A message shows a block inside another as `Parent/Name`.
        let ignored = options.ignored_blocks.iter().filter_map(|path| {
            path.rsplit('/').find(|own| !own.trim_matches(['>', ' ']).is_empty())
        });
        Ok(Self {
            languages: options.languages.clone(),
            language_attribute: optional("language_attribute", &options.language_attribute)?,
            product_feature: optional("product_feature", &options.product_feature)?,
            category_feature: optional("category_feature", &options.category_feature)?,
            variant_block: optional("variant_block", &options.variant_block)?,
            variants_follow_product: options.variants_follow_product,
            dimension_block: optional("dimension_block", &options.dimension_block)?,
            ignored_blocks: ignored
                .map(|own| name("ignored_blocks", own))
                .collect::<Result<_>>()?,
            order_by: options.order_by.as_ref().map(|own| own.trim().to_owned()),
            first_index: options.first_index,
            reduced_reads: options.reduced_reads,
            refresh_configuration: options.refresh_configuration,
        })
    }

    /// Puts what is stated in the place of what Perfion's reply gave.
    pub(crate) fn apply(&self, channel: &mut Channel) {
        channel.unread.retain(|path| !self.ignores(path));
        if !self.languages.is_empty() {
            channel.languages.clone_from(&self.languages);
        }
        for (entity, feature) in
            [(Entity::Product, &self.product_feature), (Entity::Category, &self.category_feature)]
        {
            let Some(feature) = feature else { continue };
            let is_category = |entity| entity == Entity::Category;
            channel.mappings.retain(|own| {
                own.kind != OutputKind::Context || is_category(own.entity) != is_category(entity)
            });
            channel.mappings.push(Mapping::new(entity, feature, "", OutputKind::Context));
        }
    }

    /// Whether the element `Name` or `Parent/Name` is passed over in silence.
    pub(crate) fn ignores(&self, path: &str) -> bool {
        let name = path.rsplit('/').next().unwrap_or(path);
        self.ignored_blocks.iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    /// Whether the element is a variant or a list of variants, by its usual or its stated name.
    pub(crate) fn holds_variants(&self, element: &Element<'_>) -> bool {
        let (name, wrapper) = inferred::item_names(Entity::Variant);
        // A product's own names may be stated for the variants within it.
        let (product, products) = inferred::item_names(Entity::Product);
        let is_stated = self.variant_block.as_ref().is_some_and(|own| element.is(own));
        element.is(name)
            || element.is(wrapper)
            || is_stated && !element.is(product) && !element.is(products)
    }

    /// What pages are ordered by, if anything.
    pub(crate) fn order_by<'a>(&'a self, key_field: Option<&'a str>) -> Option<&'a str> {
        self.order_by.as_deref().or(key_field).filter(|name| !name.is_empty())
    }
}

/// The name of a feature or an element, which may be typed in angle brackets.
fn name(key: &str, text: &str) -> Result<String> {
    let name = text.trim_matches(|c: char| values::is_blank(c) || matches!(c, '<' | '>'));
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) {
        return Err(Error::configuration(format!(
            "perfion.{key} has \"{}\". Give one name, of letters, digits and _.",
            values::shorten(text, 60)
        )));
    }
    Ok(name.to_owned())
}

/// Reads `order_by`, which is a name or a switch. From the environment, a switch comes as text.
pub(crate) fn order<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    #[derive(serde::Deserialize)]
    #[serde(untagged, expecting = "must be a name in quotes, or false")]
    enum Order {
        Switch(bool),
        Name(String),
    }
    let of_switch = |is_on: bool| (!is_on).then(String::new);
    Ok(match Option::deserialize(from)? {
        None => None,
        Some(Order::Switch(is_on)) => of_switch(is_on),
        Some(Order::Name(name)) => match name.trim().to_lowercase().parse() {
            Ok(is_on) => of_switch(is_on),
            Err(_) => Some(name),
        },
    })
}

/// Reads `languages`, in the file's order. A code may have several cultures, with commas between.
pub(crate) fn languages<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Language>, D::Error> {
    struct Table;
    impl<'de> Visitor<'de> for Table {
        type Value = Vec<Language>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a table such as { EN = \"en-US\", DAN = \"da-DK\" }")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Self::Value, A::Error> {
            let mut languages = Vec::new();
            while let Some((code, cultures)) = table.next_entry::<String, String>()? {
                let before = languages.len();
                languages
                    .extend(values::list(&cultures).map(|own| Language::new(code.trim(), own)));
                if code.trim().is_empty() || languages.len() == before {
                    return Err(de::Error::custom("needs a code and a culture for each language"));
                }
            }
            Ok(languages)
        }
    }
    from.deserialize_map(Table)
}
