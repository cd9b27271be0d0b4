//! Turns a file's records into items and mappings.

use std::collections::HashMap;

use connector_table::{self as table, Catalogue, Field, FieldKind, Layout, Record};

use super::generate::TRANSLATIONS;
use crate::perfion::item::{DEFAULT_LANGUAGE, Entity, FeatureId, Item, ItemId, LanguageId};
use crate::perfion::schema::{KEY, Language, Origin};
use crate::perfion::store::Store;
use crate::shopify::{has_category, has_price_list};

/// The fields that no column of their own gives, in the order in which they are mapped last.
const DERIVED: [&str; 6] =
    ["Position", "WeightUnit", "Options", "Images", "Images@AltText", "Collections"];

const COLORS: &str = "Metafield|shopify|color-pattern";

struct Importer<'a> {
    catalogue: &'a Catalogue,
    store: Store,
    /// By their position in the catalogue.
    categories: HashMap<usize, ItemId>,
}

pub(super) fn import(catalogue: &Catalogue) -> Store {
    let mut importer = Importer { catalogue, store: Store::new(), categories: HashMap::new() };
    importer.add_languages();
    importer.map_fields();
    for product in (0..).map_while(|position| catalogue.product(position)) {
        importer.add_product(&product);
    }
    for position in 0..catalogue.category_count() {
        importer.category(position);
    }
    importer.store
}

impl Importer<'_> {
    fn add_languages(&mut self) {
        let schema = &mut self.store.schema;
        for culture in self.catalogue.cultures() {
            if schema.languages.iter().all(|known| known.culture != culture) {
                let known = TRANSLATIONS.iter().find(|own| own.culture == culture);
                let code =
                    known.map_or(culture.replace('-', "").to_uppercase(), |own| own.code.into());
                schema.languages.push(Language { code, culture: culture.into() });
            }
        }
        let codes = Vec::from_iter(schema.languages.iter().map(|own| own.code.as_str()));
        schema.settings.insert("Languages".into(), codes.join(","));
    }

    /// An option's field is left out here, and is mapped when a variant first has it.
    fn map_fields(&mut self) {
        let fields = self.catalogue.fields().iter();
        let mut fields = Vec::from_iter(fields.filter(|own| own.kind != FieldKind::OptionValue));
        let derived = |field: &Field| DERIVED.iter().position(|name| *name == field.name);
        fields.sort_by_key(|field| derived(field));
        let (plain, derived) =
            fields.split_at(fields.partition_point(|own| derived(own).is_none()));
        plain.iter().for_each(|field| self.map(field));
        self.store.schema.map(Entity::Variant, "Position", "Field");
        derived.iter().for_each(|field| self.map(field));
    }

    fn map(&mut self, field: &Field) {
        let entity = match field.entity {
            table::Entity::Product => Entity::Product,
            table::Entity::Variant => Entity::Variant,
            table::Entity::Category => Entity::Category,
        };
        let output_kind = match field.kind {
            FieldKind::Attribute => "Attribute",
            FieldKind::OptionNames => "VariantDimension",
            FieldKind::Categories => "RelatedCategory",
            _ => "Field",
        };
        let Some(to) = self.to_name(&field.name) else { return };
        match &field.constant {
            Some(text) => {
                self.store.schema.map_from(entity, &to, output_kind, Origin::Literal(text.clone()));
            }
            None => _ = self.feature(entity, &to, output_kind),
        }
    }

    /// Shopify's columns say neither a metafield's type nor where the stock is. A column has no
    /// name if it needs a price list or metaobjects that only the merchant's own shop has.
    fn to_name(&self, name: &str) -> Option<String> {
        Some(match name.split('|').collect::<Vec<_>>()[..] {
            _ if self.catalogue.layout() != Layout::Shopify => name.into(),
            ["Metafield", _, _] if !self.holds_entries(name) => {
                format!("{name}|single_line_text_field")
            }
            ["Metafield", _, _] if name == COLORS => format!("{name}|list.metaobject_reference"),
            ["Metafield", _, _] => return None,
            ["Price" | "CompareAtPrice", list] if !has_price_list(list) => return None,
            ["Quantity"] => "Quantity_RefLoc_Main".into(),
            _ => name.into(),
        })
    }

    /// Whether a metafield's heading says that its values are metaobjects, as Matrixify's do.
    fn holds_entries(&self, name: &str) -> bool {
        let mut fields = self.catalogue.fields().iter();
        fields.any(|own| own.name == name && own.heading.contains("metaobject_reference"))
    }

    /// Whether the value is a category outside the stand-in shop's small taxonomy, or an entry of a
    /// category metafield other than the colour, of which that shop has none.
    fn needs_own_shop(&self, name: &str, text: &str) -> bool {
        self.catalogue.layout() == Layout::Shopify
            && (name == "Category" && !has_category(text)
                || name.starts_with("Metafield|shopify|") && !name.starts_with(COLORS))
    }

    /// The feature of a mapping, which is made if need be. A literal has none.
    fn feature(&mut self, entity: Entity, to: &str, output_kind: &str) -> Option<FeatureId> {
        match self.store.schema.mapping(entity, to) {
            Some(mapping) => mapping.feature(),
            None => Some(self.store.schema.map(entity, to, output_kind)),
        }
    }

    fn language(&self, culture: Option<&str>) -> LanguageId {
        let mut languages = self.store.schema.languages.iter();
        languages.position(|own| Some(&*own.culture) == culture).unwrap_or(DEFAULT_LANGUAGE)
    }

    fn put(&mut self, item: &mut Item, to: &str, output_kind: &str, text: &str) {
        if let Some(feature) = self.feature(item.entity, to, output_kind) {
            item.put(feature, text);
        }
    }

    fn item(&mut self, entity: Entity, parent: ItemId, record: &Record) -> Item {
        let mut item = Item::new(entity, parent);
        item.put(KEY, &record.key);
        for value in &record.values {
            let Some(to) = self.to_name(&value.name) else { continue };
            if value.texts.iter().any(|text| self.needs_own_shop(&to, text)) {
                continue;
            }
            let Some(feature) = self.feature(entity, &to, "Field") else { continue };
            let language = self.language(value.culture.as_deref());
            self.store.schema.features[feature].localisable |= value.culture.is_some();
            value.texts.iter().for_each(|text| item.push(feature, language, text));
        }
        item
    }

    fn add_product(&mut self, record: &Record) {
        let mut product = self.item(Entity::Product, 0, record);
        for position in record.categories.iter().filter_map(|key| self.catalogue.find_category(key))
        {
            let id = self.category(position);
            self.put(&mut product, "Collections", "RelatedCategory", &id.to_string());
        }
        // A file may leave the options out for a product that has only one variant.
        let is_implied = self.catalogue.layout() == Layout::Shopify
            && matches!(&record.variants[..], [only] if only.options.is_empty());
        if is_implied {
            self.put(&mut product, "Options", "VariantDimension", "Title");
        }
        let parent = self.store.insert(product);
        for record in &record.variants {
            let mut variant = self.item(Entity::Variant, parent, record);
            if is_implied {
                self.put(&mut variant, "Title", "Field", "Default Title");
            }
            self.store.insert(variant);
        }
    }

    /// The id of the category at that position. It is added with its ancestors when first needed.
    fn category(&mut self, position: usize) -> ItemId {
        let (mut missing, mut next, mut id) = (Vec::new(), Some(position), 0);
        while let Some(position) = next {
            // The entry with no id ends a circle of parents.
            if let Some(known) = self.categories.get(&position) {
                id = *known;
                break;
            }
            self.categories.insert(position, 0);
            let Some(record) = self.catalogue.category(position) else { break };
            next = record.parent.as_deref().and_then(|key| self.catalogue.find_category(key));
            missing.push((position, record));
        }
        for (position, record) in missing.into_iter().rev() {
            let category = self.item(Entity::Category, id, &record);
            id = self.store.insert(category);
            self.categories.insert(position, id);
        }
        id
    }
}
