//! Applies the channel's mappings to items, giving the ECommerce API's XML.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::item::{DEFAULT_LANGUAGE, Entity, Item, ItemId, LanguageId};
use super::schema::{Mapping, Origin};
use super::shape::PerfionShape;
use super::store::{Binary, Store};
use crate::xml::Writer;

type Attributes<'a> = Vec<(&'a str, &'a str)>;

/// Each block of an item, with the name of its elements.
const BLOCKS: [(&str, &str); 7] = [
    ("Fields", "Field"),
    ("Dimensions", "Dimension"),
    ("Images", "Image"),
    ("Attachments", "Attachment"),
    ("Urls", "Url"),
    ("RelatedProducts", "RelatedProduct"),
    ("RelatedCategories", "RelatedCategory"),
];

/// A selected mapping, with the attribute mappings that decorate it.
struct Selected<'a> {
    mapping: &'a Mapping,
    element: &'a str,
    decorations: Vec<(&'a str, &'a Mapping)>,
}

pub(super) struct Output<'a> {
    store: &'a Store,
    selected: Vec<Selected<'a>>,
    languages: Vec<LanguageId>,
    forced_binary_kind: Option<&'a str>,
    base_url: &'a str,
    with_variants: bool,
}

impl<'a> Output<'a> {
    pub(super) fn new(
        store: &'a Store,
        is_selected: impl Fn(&str) -> bool,
        forced_binary_kind: Option<&'a str>,
        base_url: &'a str,
    ) -> Self {
        let schema = &store.schema;
        let mappings = schema
            .mappings
            .iter()
            .filter(|mapping| mapping.kind() != "Attribute" && is_selected(&mapping.to));
        let selected: Vec<_> = mappings
            .map(|mapping| Selected {
                mapping,
                element: match mapping.kind() {
                    "VariantDimension" if schema.has(PerfionShape::DimensionBlock) => "Dimension",
                    "KeyField" | "VariantDimension" => "Field",
                    kind => kind,
                },
                decorations: decorations(store, mapping),
            })
            .collect();
        let with_variants = schema
            .setting("VariantSupportEnabled")
            .is_some_and(|value| value.eq_ignore_ascii_case("true"))
            && selected.iter().any(|selected| selected.mapping.entity == Entity::Variant);
        Self {
            store,
            selected,
            languages: schema.channel_languages(),
            forced_binary_kind,
            base_url,
            with_variants,
        }
    }

    /// Writes a product with its variants, or a category with the subcategories that `nest` accepts.
    pub(super) fn item(&self, xml: &mut Writer, id: ItemId, nest: &dyn Fn(ItemId) -> bool) {
        let Some(item) = self.store.item(id) else { return };
        let parent = item.parent.to_string();
        let identity = match item.entity {
            Entity::Product => ("ecommerceproduct", self.store.key(id)),
            Entity::Variant => ("ecommercevariant", self.store.key(id)),
            Entity::Category => ("parentId", parent.as_str()),
        };
        let schema = &self.store.schema;
        let (variants, variant) = match schema.has(PerfionShape::OtherVariantBlock) {
            true => ("ProductVariants", "ProductVariant"),
            false => ("Variants", "Variant"),
        };
        let name = if item.entity == Entity::Variant { variant } else { item.entity.name() };
        xml.element(name, &[("id", &id.to_string()), identity], |xml| {
            for (block, element) in BLOCKS {
                let content = |xml: &mut Writer| {
                    for selected in &self.selected {
                        if selected.mapping.entity == item.entity && selected.element == element {
                            self.mapping(xml, id, item, selected);
                        }
                    }
                };
                match element == "Field" && schema.has(PerfionShape::ValuesAsAttributes) {
                    true => content(xml),
                    false => xml.block(block, content),
                }
            }
            let block = match item.entity {
                Entity::Product if self.with_variants => variants,
                Entity::Category => "Categories",
                _ => return,
            };
            xml.block(block, |xml| {
                for &child in self.store.children(id) {
                    if self.store.is_shown(child) && nest(child) {
                        self.item(xml, child, nest);
                    }
                }
            });
        });
    }

    fn values(&self, item: &'a Item, mapping: &'a Mapping, language: LanguageId) -> Vec<&'a str> {
        match &mapping.from {
            Origin::Literal(text) => vec![text],
            Origin::Feature(feature) if self.store.schema.features[*feature].localisable => {
                self.store.texts(item, *feature, language)
            }
            Origin::Feature(feature) => self.store.texts(item, *feature, DEFAULT_LANGUAGE),
        }
    }

    fn mapping(&self, xml: &mut Writer, id: ItemId, item: &'a Item, selected: &Selected<'a>) {
        let (mapping, schema) = (selected.mapping, &self.store.schema);
        let feature = mapping.feature().map(|feature| &schema.features[feature]);
        let localisable = feature.is_some_and(|feature| feature.localisable);
        for &language in if localisable { &self.languages[..] } else { &[DEFAULT_LANGUAGE] } {
            let values = self.values(item, mapping, language);
            if values.iter().all(|value| value.is_empty()) {
                continue;
            }
            let mut head: Attributes<'_> = vec![("name", &mapping.to)];
            if let Some(feature) = feature.filter(|_| selected.element != "Field") {
                head.push(("perfionname", &feature.name));
            }
            if localisable {
                head.push(("culture", &schema.languages[language].culture));
            }
            let decorated = |mut attributes: Attributes<'a>, position: usize| {
                for (name, source) in &selected.decorations {
                    let values = self.values(item, source, language);
                    let value = values.get(if source.feature().is_some() { position } else { 0 });
                    attributes.extend(
                        value.filter(|value| !value.is_empty()).map(|value| (*name, *value)),
                    );
                }
                attributes
            };
            let listed = values.len() > 1
                || feature.is_some_and(|feature| feature.multi_value)
                || mapping.kind() == "VariantDimension" && self.has_numbered_option(id);
            match selected.element {
                "Image" | "Attachment" => {
                    for (position, value) in values.iter().enumerate() {
                        let Some((guid, file)) = self.store.binary_of(id, value) else { continue };
                        self.binary(xml, mapping, &decorated(head.clone(), position), &guid, &file);
                    }
                }
                "RelatedProduct" | "RelatedCategory" => {
                    xml.element(selected.element, &decorated(head, 0), |xml| {
                        values.iter().for_each(|key| xml.leaf("Field", &[("name", "Key")], key));
                    });
                }
                "Url"
                    if !values[0].starts_with("http://") && !values[0].starts_with("https://") =>
                {
                    xml.leaf("Url", &decorated(head, 0), &format!("http://{}", values[0]));
                }
                "Field" if listed => {
                    xml.element("Field", &head, |xml| {
                        for (position, value) in values.iter().enumerate() {
                            xml.leaf("Value", &decorated(Vec::new(), position), value);
                        }
                    });
                }
                "Field" if schema.has(PerfionShape::ValuesAsAttributes) => {
                    head.push(("value", values[0]));
                    xml.leaf("field", &decorated(head, 0), "");
                }
                "Dimension" => {
                    let names = match listed {
                        true => values,
                        false => values[0].split(',').map(str::trim).collect(),
                    };
                    names.iter().for_each(|name| xml.leaf("Dimension", &[("name", name)], ""));
                }
                element => xml.leaf(element, &decorated(head, 0), values[0]),
            }
        }
    }

    fn has_numbered_option(&self, product: ItemId) -> bool {
        self.store.schema.feature_named("Option1").is_some_and(|feature| {
            self.store.children(product).iter().any(|id| {
                self.store.item(*id).is_some_and(|variant| variant.first(feature).is_some())
            })
        })
    }

    fn binary(
        &self,
        xml: &mut Writer,
        mapping: &Mapping,
        attributes: &[(&str, &str)],
        guid: &str,
        binary: &Binary,
    ) {
        let kind = self.forced_binary_kind.unwrap_or(&mapping.output_kind);
        let service = match mapping.kind() {
            _ if kind == "None" => return,
            "Image" => self
                .store
                .schema
                .setting("ImageServiceUrl")
                .map_or_else(|| format!("{}/Perfion/Image.aspx", self.base_url), String::from),
            _ => match self.store.schema.setting("FileServiceUrl") {
                Some(url) => url.into(),
                None => return,
            },
        };
        xml.element(mapping.kind(), attributes, |xml| {
            xml.leaf("Guid", &[], guid);
            xml.leaf("OriginalFileName", &[], &binary.file_name);
            xml.leaf("Url", &[], &format!("{service}?id={guid}"));
            if kind.contains("Embedded") {
                xml.leaf("Bytes", &[], &STANDARD.encode(&binary.bytes));
                xml.leaf("MimeType", &[], &binary.mime);
            }
        });
    }
}

/// The attribute mappings `To@name` and `To(Feature)@name` of one mapping.
fn decorations<'a>(store: &'a Store, target: &Mapping) -> Vec<(&'a str, &'a Mapping)> {
    let by_feature = target
        .feature()
        .map(|feature| format!("{}({})", target.to, store.schema.features[feature].name));
    let mappings = store.schema.mappings.iter();
    mappings
        .filter(|mapping| mapping.entity == target.entity && mapping.kind() == "Attribute")
        .filter_map(|mapping| {
            let (to, name) = mapping.to.rsplit_once('@')?;
            (to == target.to || Some(to) == by_feature.as_deref()).then_some((name, mapping))
        })
        .collect()
}
