//! Turns the rows of a product CSV into items and mappings.

use indexmap::IndexMap;

use super::table::{Row, Table, cell};
use crate::perfion::item::{DEFAULT_LANGUAGE, Entity, FeatureId, Item, ItemId};
use crate::perfion::schema::{KEY, Origin};
use crate::perfion::store::Store;

/// Each column with its To name.
const PRODUCT_COLUMNS: [(&str, &str); 11] = [
    ("Handle", "Handle"),
    ("Title", "Title"),
    ("Body (HTML)", "BodyHtml"),
    ("Vendor", "Vendor"),
    ("Type", "ProductType"),
    ("Tags", "Tags"),
    ("Published", "Publish"),
    ("Status", "Status"),
    ("SEO Title", "SeoTitle"),
    ("SEO Description", "SeoDescription"),
    ("Gift Card", "GiftCard"),
];
const VARIANT_COLUMNS: [(&str, &str); 13] = [
    ("Variant SKU", "Sku"),
    ("Variant Barcode", "Barcode"),
    ("Variant Price", "Price"),
    ("Variant Compare At Price", "CompareAtPrice"),
    ("Cost per item", "Cost"),
    ("Variant Grams", "Weight"),
    ("Variant Inventory Tracker", "Tracked"),
    ("Variant Inventory Policy", "InventoryPolicy"),
    ("Variant Requires Shipping", "RequiresShipping"),
    ("Variant Taxable", "Taxable"),
    ("Variant Tax Code", "TaxCode"),
    ("Variant Image", "Image"),
    ("Variant Inventory Qty", "Quantity_RefLoc_Main"),
];
const OTHER_VARIANT_NAMES: [&str; 10] = [
    "Key",
    "Position",
    "WeightUnit",
    "Images",
    "SyncID",
    "SyncDate",
    "SyncMsg",
    "Option1",
    "Option2",
    "Option3",
];

struct Column {
    index: usize,
    to: String,
    feature: FeatureId,
}

struct Importer<'a> {
    table: &'a Table,
    store: Store,
    product_columns: Vec<Column>,
    variant_columns: Vec<Column>,
    /// The name and value columns of the three options.
    option_columns: [(Option<usize>, Option<usize>); 3],
    categories: IndexMap<&'a str, ItemId>,
}

pub(super) fn import(table: &Table) -> Store {
    let mut store = Store::new();
    let product_columns = map_columns(&mut store, table, Entity::Product, &PRODUCT_COLUMNS);
    let variant_columns = map_columns(&mut store, table, Entity::Variant, &VARIANT_COLUMNS);
    store.schema.map(Entity::Variant, "Position", "Field");
    if table.column("Variant Grams").is_some() {
        store.schema.map_from(
            Entity::Variant,
            "WeightUnit",
            "Field",
            Origin::Literal("Grams".into()),
        );
    }
    for (column, to, output_kind) in [
        ("Option1 Name", "Options", "VariantDimension"),
        ("Image Src", "Images", "Field"),
        ("Image Alt Text", "Images@AltText", "Attribute"),
        ("Type", "Collections", "RelatedCategory"),
    ] {
        if table.column(column).is_some() {
            store.schema.map(Entity::Product, to, output_kind);
        }
    }
    let option_columns = [1, 2, 3].map(|n| {
        (table.column(&format!("Option{n} Name")), table.column(&format!("Option{n} Value")))
    });
    let mut importer = Importer {
        table,
        store,
        product_columns,
        variant_columns,
        option_columns,
        categories: IndexMap::new(),
    };
    let mut products = IndexMap::<&str, Vec<&Row>>::new();
    let handle = table.column("Handle");
    for row in &table.rows {
        products.entry(cell(row, handle).trim()).or_default().push(row);
    }
    for (handle, rows) in products {
        importer.add_product(handle, &rows);
    }
    importer.store
}

fn map_columns(
    store: &mut Store,
    table: &Table,
    entity: Entity,
    known: &[(&str, &str)],
) -> Vec<Column> {
    let known = known.iter().filter_map(|(name, to)| Some((table.column(name)?, (*to).to_owned())));
    let metafields = table
        .header
        .iter()
        .enumerate()
        .filter_map(|(index, name)| Some((index, metafield(entity, name)?)));
    known
        .chain(metafields)
        .map(|(index, to)| Column { index, feature: store.schema.map(entity, &to, "Field"), to })
        .collect()
}

/// The To name for a column such as `Material (product.metafields.custom.material)`.
fn metafield(entity: Entity, column: &str) -> Option<String> {
    let marker = format!("{}.metafields.", entity.name().to_ascii_lowercase());
    let start = column.to_ascii_lowercase().find(&marker)? + marker.len();
    let (namespace, key) = column[start..].trim_end_matches([')', ' ']).split_once('.')?;
    Some(format!("Metafield|{namespace}|{key}|single_line_text_field"))
}

fn copy_cells(item: &mut Item, row: &Row, columns: &[Column]) {
    for column in columns {
        let text = cell(row, Some(column.index));
        let value = match column.to.as_str() {
            // The apostrophe is a spreadsheet's text marker.
            "Sku" | "Barcode" => text.strip_prefix('\'').unwrap_or(text),
            // The column holds the name of the service that tracks the stock, if any does.
            "Tracked" if !text.trim().is_empty() => "true",
            _ => text,
        };
        item.put(column.feature, value);
    }
}

/// Whether an option cannot have a variant field of its own name.
fn needs_numbered_field(option: &str) -> bool {
    let mut taken = VARIANT_COLUMNS.iter().map(|column| column.1).chain(OTHER_VARIANT_NAMES);
    option.contains(',') || taken.any(|name| name.eq_ignore_ascii_case(option))
}

impl<'a> Importer<'a> {
    fn feature(&mut self, entity: Entity, to: &str, output_kind: &str) -> FeatureId {
        let known = self.store.schema.mapping(entity, to).and_then(|mapping| mapping.feature());
        known.unwrap_or_else(|| self.store.schema.map(entity, to, output_kind))
    }

    fn add_product(&mut self, handle: &str, rows: &[&'a Row]) {
        let first = rows[0];
        let mut product = Item::new(Entity::Product, 0);
        product.put(KEY, handle);
        copy_cells(&mut product, first, &self.product_columns);
        self.add_images(&mut product, rows);
        let category = cell(first, self.table.column("Type")).trim();
        if !category.is_empty() {
            product.put(
                self.feature(Entity::Product, "Collections", "RelatedCategory"),
                &self.category(category).to_string(),
            );
        }

        let (mut names, mut options) = (Vec::new(), Vec::new());
        for (name, values) in self.option_columns {
            let name = cell(first, name).trim();
            if !name.is_empty() {
                names.push(name);
                let to = if needs_numbered_field(name) {
                    format!("Option{}", names.len())
                } else {
                    name.into()
                };
                options.push((self.feature(Entity::Variant, &to, "Field"), values));
            }
        }
        let mut variants: Vec<_> =
            rows.iter().filter(|row| !cell(row, self.option_columns[0].1).is_empty()).collect();
        // A file may leave the options out for a product that has only one variant.
        let implied = variants.is_empty()
            && self
                .variant_columns
                .iter()
                .any(|column| !cell(first, Some(column.index)).is_empty());
        if implied {
            (names, options, variants) = (vec!["Title"], Vec::new(), vec![&first]);
        }
        if !names.is_empty() {
            let feature = self.feature(Entity::Product, "Options", "VariantDimension");
            if names.iter().any(|name| needs_numbered_field(name)) {
                names.iter().for_each(|name| product.put(feature, name));
            } else {
                product.put(feature, &names.join(","));
            }
        }

        let parent = self.store.insert(product);
        for (position, row) in (1..).zip(variants) {
            let mut variant = Item::new(Entity::Variant, parent);
            variant.put(KEY, &format!("{handle}/{position}"));
            variant.put(self.feature(Entity::Variant, "Position", "Field"), &format!("{position}"));
            copy_cells(&mut variant, row, &self.variant_columns);
            options.iter().for_each(|(feature, column)| variant.put(*feature, cell(row, *column)));
            if implied {
                variant.put(self.feature(Entity::Variant, "Title", "Field"), "Default Title");
            }
            self.store.insert(variant);
        }
    }

    fn add_images(&mut self, product: &mut Item, rows: &[&Row]) {
        let [source, position, alt_text] =
            ["Image Src", "Image Position", "Image Alt Text"].map(|name| self.table.column(name));
        let mut rows: Vec<_> = rows.iter().filter(|row| !cell(row, source).is_empty()).collect();
        // A spreadsheet may write a whole number as 2.0 or 2,0.
        let place =
            |row: &Row| cell(row, position).trim().replace(',', ".").parse().unwrap_or(f64::MAX);
        rows.sort_by(|a, b| f64::total_cmp(&place(a), &place(b)));
        for row in rows {
            product.put(self.feature(Entity::Product, "Images", "Field"), cell(row, source));
            if alt_text.is_some() {
                product.push(
                    self.feature(Entity::Product, "Images@AltText", "Attribute"),
                    DEFAULT_LANGUAGE,
                    cell(row, alt_text),
                );
            }
        }
    }

    /// The category for a `Type`. Its key is its title, and its handle is unique.
    fn category(&mut self, title: &'a str) -> ItemId {
        if let Some(id) = self.categories.get(title) {
            return *id;
        }
        let feature = self.feature(Entity::Category, "Handle", "Field");
        let lower = title.to_lowercase();
        let words: Vec<_> =
            lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let mut handle = if words.is_empty() { "category".into() } else { words.join("-") };
        while self
            .categories
            .values()
            .any(|id| self.store.item(*id).and_then(|item| item.first(feature)) == Some(&handle))
        {
            handle.push_str("-1");
        }
        let mut category = Item::new(Entity::Category, 0);
        category.put(KEY, title);
        category.put(self.feature(Entity::Category, "Title", "Field"), title);
        category.put(feature, &handle);
        let id = self.store.insert(category);
        self.categories.insert(title, id);
        id
    }
}
