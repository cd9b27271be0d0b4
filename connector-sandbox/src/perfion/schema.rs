//! Features, and the channel's mappings, settings and languages.

use indexmap::IndexMap;

use super::item::{Entity, FeatureId, LanguageId};
use super::shape::PerfionShape;

/// The feature that holds every item's key. It is also the base value.
pub(crate) const KEY: FeatureId = 0;
/// The id that clients see for the first feature.
pub(crate) const FIRST_FEATURE_ID: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DataType {
    String,
    Text,
    Number,
    Date,
    /// Has two states, and no value while it is false.
    Boolean,
    Image,
    File,
    /// Holds the ids of other items.
    Selectable(Entity),
}

impl DataType {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::String | Self::Selectable(_) => "String",
            Self::Text => "Text",
            Self::Number => "Number",
            Self::Date => "Date",
            Self::Boolean => "Boolean",
            Self::Image => "Image",
            Self::File => "File",
        }
    }
}

#[derive(Clone)]
pub(crate) struct Feature {
    pub(crate) name: String,
    pub(crate) data_type: DataType,
    pub(crate) localisable: bool,
    pub(crate) multi_value: bool,
    /// It takes any text, so that bad values reach the connector, but its numbers are numbers.
    pub(crate) may_hold_numbers: bool,
    /// An item with no value of its own has its parent's.
    pub(crate) inheritable: bool,
    pub(crate) unit: Option<String>,
}

#[derive(Clone)]
pub(crate) enum Origin {
    Feature(FeatureId),
    Literal(String),
}

#[derive(Clone)]
pub(crate) struct Mapping {
    pub(crate) entity: Entity,
    pub(crate) from: Origin,
    pub(crate) to: String,
    pub(crate) output_kind: String,
}

impl Mapping {
    /// The output kind without its argument: `Image` for `Image(Url)`.
    pub(crate) fn kind(&self) -> &str {
        without_argument(&self.output_kind)
    }

    pub(crate) fn feature(&self) -> Option<FeatureId> {
        match self.from {
            Origin::Feature(feature) => Some(feature),
            Origin::Literal(_) => None,
        }
    }
}

fn without_argument(output_kind: &str) -> &str {
    output_kind.split_once('(').map_or(output_kind, |parts| parts.0)
}

#[derive(Clone)]
pub(crate) struct Language {
    pub(crate) code: String,
    pub(crate) culture: String,
}

#[derive(Clone)]
pub(crate) struct Schema {
    pub(crate) features: Vec<Feature>,
    pub(crate) mappings: Vec<Mapping>,
    pub(crate) settings: IndexMap<String, String>,
    pub(crate) languages: Vec<Language>,
    pub(crate) shapes: Vec<PerfionShape>,
}

impl Schema {
    /// A channel with keys, titles, the sync fields and the usual settings.
    pub(crate) fn new() -> Self {
        let settings = [
            ("SyncType", "Add, Update, Delete"),
            ("TimeZone", "utc"),
            ("Languages", "EN"),
            ("ShopifyDefaultLanguage", "EN"),
            ("VariantSupportEnabled", "true"),
            ("RefLoc_Main", "Main warehouse"),
        ];
        let mut schema = Self {
            features: Vec::new(),
            mappings: Vec::new(),
            settings: settings.map(|(name, value)| (name.into(), value.into())).into(),
            languages: vec![Language { code: "EN".into(), culture: "en-US".into() }],
            shapes: Vec::new(),
        };
        for entity in Entity::ALL {
            schema.map(entity, "Key", "KeyField");
            for to in ["SyncID", "SyncDate", "SyncMsg"] {
                schema.map(entity, to, "Field");
            }
        }
        schema.map(Entity::Product, "Title", "Field");
        schema.map(Entity::Category, "Title", "Field");
        schema.map(Entity::Category, "Handle", "Field");
        schema
    }

    pub(crate) fn has(&self, shape: PerfionShape) -> bool {
        self.shapes.contains(&shape)
    }

    /// The feature that items of this kind belong to.
    pub(crate) fn base_feature(&self, entity: Entity) -> &'static str {
        match (entity, self.has(PerfionShape::OtherBaseFeatures)) {
            (Entity::Product | Entity::Variant, false) => "Product",
            (Entity::Product | Entity::Variant, true) => "Article",
            (Entity::Category, false) => "Category",
            (Entity::Category, true) => "Website",
        }
    }

    pub(crate) fn drop_shopify_settings(&mut self) {
        self.settings
            .retain(|name, _| !name.starts_with("Shopify") && !name.starts_with("RefLoc_"));
    }

    pub(crate) fn feature_named(&self, name: &str) -> Option<FeatureId> {
        self.features
            .iter()
            .position(|feature| feature.name == name)
            .or((name == "Value").then_some(KEY))
    }

    pub(crate) fn mapping(&self, entity: Entity, to: &str) -> Option<&Mapping> {
        self.mappings.iter().find(|mapping| mapping.entity == entity && mapping.to == to)
    }

    pub(crate) fn setting(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    pub(crate) fn language_coded(&self, code: &str) -> Option<LanguageId> {
        self.languages.iter().position(|language| language.code.eq_ignore_ascii_case(code.trim()))
    }

    /// Adds a language, and appends it to the `Languages` setting.
    pub(crate) fn add_language(&mut self, language: Language) -> LanguageId {
        let codes = format!("{},{}", self.setting("Languages").unwrap_or("EN"), language.code);
        self.settings.insert("Languages".into(), codes);
        self.languages.push(language);
        self.languages.len() - 1
    }

    /// The languages that the `Languages` setting switches on.
    pub(crate) fn channel_languages(&self) -> Vec<LanguageId> {
        self.setting("Languages")
            .unwrap_or("EN")
            .split(',')
            .filter_map(|code| self.language_coded(code))
            .collect()
    }

    /// Maps `to` from the feature named after it, which is created when first needed.
    pub(crate) fn map(&mut self, entity: Entity, to: &str, output_kind: &str) -> FeatureId {
        let wanted = describe(entity, to, without_argument(output_kind));
        let feature = match self.features.iter().position(|feature| feature.name == wanted.name) {
            Some(known) if self.is_free_for(known, to, wanted.data_type) => known,
            _ => self.add_feature(wanted),
        };
        self.map_from(entity, to, output_kind, Origin::Feature(feature));
        feature
    }

    fn is_free_for(&self, feature: FeatureId, to: &str, data_type: DataType) -> bool {
        self.features[feature].data_type == data_type
            && self
                .mappings
                .iter()
                .all(|mapping| mapping.feature() != Some(feature) || mapping.to == to)
    }

    fn add_feature(&mut self, mut feature: Feature) -> FeatureId {
        while self.feature_named(&feature.name).is_some() {
            feature.name.push('_');
        }
        self.features.push(feature);
        self.features.len() - 1
    }

    pub(crate) fn map_from(&mut self, entity: Entity, to: &str, output_kind: &str, from: Origin) {
        let mapping = Mapping { entity, from, to: to.into(), output_kind: output_kind.into() };
        match self.mappings.iter_mut().find(|old| old.entity == entity && old.to == to) {
            Some(old) => *old = mapping,
            None => self.mappings.push(mapping),
        }
    }
}

/// The feature that an administrator would create for a mapping.
fn describe(entity: Entity, to: &str, kind: &str) -> Feature {
    let name = match (entity, to) {
        (_, "SyncID") => "ShopSyncId".into(),
        (_, "SyncDate") => "ShopSyncDate".into(),
        (_, "SyncMsg") => "ShopSyncMsg".into(),
        // An option named Title must not share the product's localisable feature.
        (Entity::Variant, "Title") => "VariantTitle".into(),
        _ => xml_name(to),
    };
    let data_type = match (kind, to) {
        ("Image", _) => DataType::Image,
        ("Attachment", _) => DataType::File,
        ("RelatedCategory", _) => DataType::Selectable(Entity::Category),
        ("RelatedProduct", _) => DataType::Selectable(Entity::Product),
        (_, "SyncDate") => DataType::Date,
        (_, "Position") => DataType::Number,
        (_, "BodyHtml" | "Tags" | "SeoDescription" | "Image" | "Images") => DataType::Text,
        _ if to.starts_with("Metafield|") || kind == "Attribute" => DataType::Text,
        _ => DataType::String,
    };
    Feature {
        localisable: matches!(name.as_str(), "Title" | "BodyHtml"),
        multi_value: to.starts_with("Images")
            || to.contains("|list.")
            || matches!(kind, "Image" | "Attachment" | "RelatedCategory" | "RelatedProduct"),
        may_hold_numbers: matches!(to, "Price" | "CompareAtPrice" | "Cost" | "Weight")
            || to.starts_with("Quantity")
            || to.starts_with("Metafield|"),
        inheritable: false,
        unit: None,
        name,
        data_type,
    }
}

fn xml_name(to: &str) -> String {
    let name = to.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("F{name}") }
}
