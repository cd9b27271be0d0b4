//! Makes a product, with its images and variants, from its rows.

use super::Record;
use super::builder::{Builder, CUT_OFF};
use super::fields::{GRAMS, OPTIONS, has_variants, needs_numbered_field, weighs_in_grams};
use super::index::category_names;
use crate::columns::{ALT_TEXT, IMAGES, Role, link_field};
use crate::sheet::Row;
use crate::{Entity, Layout, value};

/// A later row of Shopify's with none of these, and no option value, only adds an image.
const VARIANT_SIGNS: [&str; 4] = ["Sku", "Barcode", "Price", "Quantity"];
/// Matrixify's commands that mean what a sync does anyway.
const HARMLESS_COMMANDS: [&str; 5] = ["", "merge", "new", "update", "replace"];

/// One option of a product.
struct ProductOption {
    name: String,
    /// The column of its values.
    role: Role,
    /// The variant field that holds them.
    field: String,
}

/// `indexes` has at least one row.
pub(super) fn build(mut builder: Builder<'_>, indexes: &[usize]) -> Record {
    let catalogue = builder.catalogue;
    let rows = Vec::from_iter(indexes.iter().map(|at| catalogue.grid.row(*at)));
    let key = builder.text(&rows[0], &Role::Key).unwrap_or_default();
    let is_export = catalogue.layout() == Layout::Export;
    let own_rows = if is_export { &rows[..1] } else { &rows[..] };
    let mut product = builder.record(Entity::Product, key, own_rows);
    add_categories(&mut builder, &mut product, own_rows);
    if is_export {
        add_exported_variants(&mut builder, &mut product, &rows);
    } else {
        check_rows(&mut builder, &rows);
        check_next_rows(&mut builder, indexes);
        add_images(&mut builder, &mut product, &rows);
        add_variants(&mut builder, &mut product, &rows);
    }
    let last = catalogue.grid.len() - 1;
    let cut = catalogue.cut_cell.as_ref().filter(|own| !own.is_optional && indexes.contains(&last));
    if let Some(binding) = cut {
        builder.fail(&catalogue.grid.row(last), binding, CUT_OFF);
    }
    builder.finish(product)
}

fn check_rows(builder: &mut Builder<'_>, rows: &[Row<'_>]) {
    let columns = &builder.catalogue.columns;
    for binding in builder.bindings().filter(|own| matches!(own.role, Role::Command(_))) {
        let command = |row: &Row<'_>| row.cell(binding.column).trimmed().to_ascii_lowercase();
        if let Some(row) = rows.iter().find(|row| !HARMLESS_COMMANDS.contains(&&*command(row))) {
            builder.fail(row, binding, "a sync does not carry out. Delete the row, or write MERGE");
        }
    }
    // A note below the table must not become a product.
    let Some(key) = columns.find(&Role::Key) else { return };
    let others = Vec::from_iter(builder.bindings().filter(|own| own.column != key.column));
    let is_bare = |row: &Row<'_>| others.iter().all(|own| row.cell(own.column).is_blank());
    if !others.is_empty() && rows.iter().all(is_bare) {
        builder.fail(&rows[0], key, "is all that the row has. Complete the row, or delete it");
    }
}

/// Syncing the product without a row that is really its own would delete that variant.
fn check_next_rows(builder: &mut Builder<'_>, indexes: &[usize]) {
    let catalogue = builder.catalogue;
    let stray = indexes.iter().map(|at| at + 1).find(|next| catalogue.index.strays.contains(next));
    let is_sound = !catalogue.index.strays.contains(&indexes[0]);
    if let Some((at, key)) = stray.filter(|_| is_sound).zip(catalogue.columns.find(&Role::Key)) {
        let why = "has no option name, and may be mistyped for the product above it. Correct the \
                   handle, or enter the name";
        builder.fail(&catalogue.grid.row(at), key, why);
    }
}

fn add_categories(builder: &mut Builder<'_>, product: &mut Record, rows: &[Row<'_>]) {
    let layout = builder.catalogue.layout();
    for binding in builder.bindings().filter(|own| own.role == Role::Category) {
        // Shopify's Type is one value, while other sheets may name a category on each row.
        let filled = rows.iter().filter(|row| !row.cell(binding.column).is_blank());
        for row in filled.take(if layout == Layout::Shopify { 1 } else { rows.len() }) {
            for name in category_names(&builder.read(row, binding).concat(), layout) {
                let key = builder.category_key(name);
                if !product.categories.contains(&key) {
                    product.categories.push(key);
                }
            }
        }
    }
}

fn add_images(builder: &mut Builder<'_>, product: &mut Record, rows: &[Row<'_>]) {
    let mut images = Vec::new();
    for row in rows {
        for binding in builder.bindings().filter(|own| own.role == Role::Image) {
            let text = builder.read(row, binding).concat();
            for address in value::addresses(&text) {
                let position = builder.text(row, &Role::ImagePosition);
                let position = position.and_then(|own| own.replace(',', ".").parse().ok());
                let alt_text = builder.text(row, &Role::ImageAltText).unwrap_or_default();
                images.push((position.unwrap_or(f64::MAX), address.to_owned(), alt_text));
            }
        }
    }
    images.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Sheets that repeat a product's fields on each row repeat its image too.
    let mut seen = std::collections::HashSet::new();
    images.retain(|(_, address, _)| builder.catalogue.verbatim || seen.insert(address.clone()));
    let (addresses, alt_texts) = images.into_iter().map(|(_, address, alt)| (address, alt)).unzip();
    product.put(IMAGES, None, addresses);
    product.put(ALT_TEXT, None, alt_texts);
}

fn options(builder: &mut Builder<'_>, rows: &[Row<'_>]) -> Vec<ProductOption> {
    let mut options = Vec::new();
    for binding in builder.bindings().filter(|own| own.culture.is_none()) {
        let is_used = || rows.iter().any(|row| !row.cell(binding.column).is_blank());
        let name = match &binding.role {
            Role::NamedOption(name) if is_used() => name.clone(),
            Role::OptionValue(index) => {
                let names = builder.catalogue.columns.find(&Role::OptionName(*index));
                let name = names.map(|names| builder.first(rows, names).concat());
                let name = name.unwrap_or_default().trim().to_owned();
                let filled = rows.iter().find(|row| !row.cell(binding.column).is_blank());
                if let Some(row) = filled.filter(|_| name.is_empty()) {
                    builder.fail(row, binding, "belongs to an option with no name. Enter its name");
                }
                name
            }
            _ => continue,
        };
        if !name.is_empty() {
            let numbered =
                needs_numbered_field(&name).then(|| format!("Option{}", options.len() + 1));
            let field = numbered.unwrap_or_else(|| name.clone());
            options.push(ProductOption { name, role: binding.role.clone(), field });
        }
    }
    options
}

/// One comma list, as the shops' own channels have it, unless a name would not survive that.
fn option_list(names: Vec<String>) -> Vec<String> {
    if names.iter().any(|name| needs_numbered_field(name)) { names } else { vec![names.join(",")] }
}

fn add_option_names(
    builder: &mut Builder<'_>,
    product: &mut Record,
    options: &[ProductOption],
    rows: &[Row<'_>],
) {
    product.put(OPTIONS, None, option_list(options.iter().map(|own| own.name.clone()).collect()));
    for culture in builder.catalogue.cultures().into_iter().map(str::to_owned) {
        let (mut names, mut is_translated) = (Vec::new(), false);
        for option in options {
            let Role::OptionValue(index) = option.role else { continue };
            let binding = builder.bindings().find(|own| {
                own.role == Role::OptionName(index) && own.culture.as_ref() == Some(&culture)
            });
            let name = binding.and_then(|binding| builder.first(rows, binding).pop());
            is_translated |= name.is_some();
            names.push(name.unwrap_or_else(|| option.name.clone()));
        }
        if is_translated {
            product.put(OPTIONS, Some(&culture), option_list(names));
        }
    }
}

/// A product that leaves an option's columns empty numbers its options otherwise than the sheet.
fn renumber_links(product: &mut Record, options: &[ProductOption]) {
    if options.iter().any(|own| !matches!(own.role, Role::OptionValue(_))) {
        return;
    }
    product.values.retain_mut(|value| {
        let Some(column) = (0..3).find(|at| value.name == link_field(*at)) else { return true };
        let position = options.iter().position(|own| own.role == Role::OptionValue(column));
        position.map(|at| value.name = link_field(at)).is_some()
    });
}

fn variant_rows<'r, 'g>(builder: &Builder<'_>, rows: &'r [Row<'g>]) -> Vec<&'r Row<'g>> {
    let is_custom = builder.catalogue.layout() == Layout::Custom;
    let has = |row: &Row<'_>, any_field: bool| {
        builder.bindings().any(|binding| {
            let is_sign = match &binding.role {
                Role::Field(Entity::Variant, name) => any_field || VARIANT_SIGNS.contains(&&**name),
                role => {
                    matches!(role, Role::VariantKey | Role::OptionValue(_) | Role::NamedOption(_))
                }
            };
            is_sign && !row.cell(binding.column).is_blank()
        })
    };
    let variants = Vec::from_iter(rows.iter().filter(|row| has(row, is_custom)));
    match variants.is_empty() {
        true => {
            // A blank price is a variant's blank price, not a product that has lost its variant.
            let first = rows.first().filter(|_| !builder.catalogue.verbatim);
            rows.iter().find(|row| has(row, true)).or(first).into_iter().collect()
        }
        false => variants,
    }
}

fn add_variants(builder: &mut Builder<'_>, product: &mut Record, rows: &[Row<'_>]) {
    let columns = &builder.catalogue.columns;
    if !has_variants(columns) {
        let key = columns.find(&Role::Key).filter(|_| columns.layout == Layout::Custom);
        if let Some((key, row)) = key.zip(rows.get(1)) {
            let why = format!("is the key of row {} too. Give each its own", product.row);
            builder.fail(row, key, &why);
        }
        return;
    }
    let (mut options, variant_rows) = (options(builder, rows), variant_rows(builder, rows));
    // A product with one variant needs no option, whatever names stand beside it.
    if let [row] = variant_rows[..]
        && options.iter().all(|option| row.cell(columns.position(&option.role)).is_blank())
    {
        options.clear();
    }
    add_option_names(builder, product, &options, rows);
    renumber_links(product, &options);
    let in_grams = weighs_in_grams(columns);
    for (position, row) in (1_usize..).zip(variant_rows) {
        let own_key = builder.text(row, &Role::VariantKey);
        if own_key.is_none()
            && let Some(binding) = columns.find(&Role::VariantKey)
        {
            builder.fail(row, binding, "leaves the variant without a key. Enter one");
        }
        let key = own_key.unwrap_or_else(|| format!("{}/{position}", product.key));
        let mut variant = builder.record(Entity::Variant, key, std::slice::from_ref(row));
        if variant.text("Position").is_none() {
            variant.put("Position", None, vec![position.to_string()]);
        }
        if in_grams {
            variant.put("WeightUnit", None, vec![GRAMS.to_owned()]);
        }
        for option in &options {
            for binding in builder.bindings().filter(|own| own.role == option.role) {
                let texts = builder.read(row, binding);
                if binding.culture.is_none() {
                    variant.options.push(texts.concat());
                }
                variant.put(&option.field, binding.culture.as_ref(), texts);
            }
        }
        product.variants.push(variant);
    }
}

fn add_exported_variants(builder: &mut Builder<'_>, product: &mut Record, rows: &[Row<'_>]) {
    let columns = &builder.catalogue.columns;
    builder.check_status(&rows[0]);
    for row in &rows[1..] {
        if Entity::of_row(row, columns.position(&Role::Kind)) == Some(Entity::Variant) {
            let key = builder.text(row, &Role::Key).unwrap_or_default();
            product.variants.push(builder.record(Entity::Variant, key, std::slice::from_ref(row)));
        } else if let Some(key) = columns.find(&Role::Key) {
            builder.fail(
                row,
                key,
                &format!("is the key of row {} too. Give each its own", product.row),
            );
        }
    }
}
