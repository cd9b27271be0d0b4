//! Turns the file's records into items.

use std::collections::{HashMap, HashSet};

use connector_core::{CategoryRef, Detail, Field, Item, Key, SourceId};
use connector_table::{Entity, Record, Value};

use crate::Dialect;
use crate::channel::{Snapshot, VISIBLE};

/// The message of an item with more bad cells than this only counts the rest.
const MOST_ERRORS_NAMED: usize = 3;
/// The width of Ucommerce's `VariantSku`.
const LONGEST_SKU: usize = 30;

/// A product or category.
pub(crate) fn convert(
    snapshot: &Snapshot,
    entity: Entity,
    mut record: Record,
    detail: Detail<'_>,
) -> Item {
    if !snapshot.catalogue.has_variant_keys() {
        name_variants(&mut record, snapshot.dialect);
    }
    let (errors, warnings) =
        (std::mem::take(&mut record.errors), std::mem::take(&mut record.warnings));
    let mut item = plain(snapshot, entity, record, detail);
    if entity == Entity::Category && snapshot.shows_categories() {
        item.fields.push(Field::new(VISIBLE, vec!["1".to_owned()]));
    }
    let (named, rest) = errors.split_at(errors.len().min(MOST_ERRORS_NAMED));
    item.error = match rest.len() {
        _ if named.is_empty() => None,
        0 => Some(named.join(" ")),
        more => Some(format!("{} Further bad cells: {more}.", named.join(" "))),
    };
    item.warnings = warnings;
    item
}

/// Replaces the variants' numbers by keys that stay the same when rows are sorted or deleted.
///
/// Sana knows a variant only by the ERP's id.
fn name_variants(product: &mut Record, dialect: Dialect) {
    if dialect == Dialect::Sana {
        return;
    }
    let name = |variant: &Record| {
        let key = |name: &str| (!name.trim().is_empty()).then(|| format!("{}/{name}", product.key));
        match variant.text("Sku") {
            Some(sku) => key(sku),
            None if dialect == Dialect::Shopify => key(&variant.options.join(" / ")),
            None if variant.options == ["Default Title"] => None,
            None => key(&variant.options.join("/")).map(fit_for_sku),
        }
    };
    let names = Vec::from_iter(product.variants.iter().map(name));
    let mut uses = HashMap::<_, usize>::new();
    names.iter().flatten().for_each(|name| *uses.entry(name.to_lowercase()).or_default() += 1);
    let is_unique = |name: &String| uses.get(&name.to_lowercase()) == Some(&1);
    let names = Vec::from_iter(names.into_iter().map(|name| name.filter(is_unique)));
    let taken: HashSet<_> = names.iter().flatten().cloned().collect();
    for (variant, name) in product.variants.iter_mut().zip(names) {
        match name {
            Some(name) => variant.key = name,
            None => {
                while taken.contains(&variant.key) {
                    variant.key.push('#');
                }
            }
        }
    }
}

/// Ucommerce makes a SKU of the key of a variant that has none, so a long key ends in a digest.
fn fit_for_sku(key: String) -> String {
    if key.encode_utf16().count() <= LONGEST_SKU {
        return key;
    }
    // FNV-1a, since the digest must be the same in every release.
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let end = format!("~{:08x}", key.bytes().fold(0x811c_9dc5, mix));
    format!("{}{end}", &key[..key.floor_char_boundary(LONGEST_SKU - end.len())])
}

fn plain(snapshot: &Snapshot, entity: Entity, record: Record, detail: Detail<'_>) -> Item {
    // The key is the id too: a row's number would change when another row is added above it.
    let id = SourceId::new(&record.key).unwrap_or_else(|| u64::from(record.row).into());
    let mut item = Item::new(id, Key::new(&record.key));
    item.row = Some(record.row);
    item.parent = record.parent.as_deref().and_then(Key::new);
    let categories = record.categories.iter().filter_map(|key| Key::new(key));
    item.categories = categories.map(|key| CategoryRef::new(key, None)).collect();
    let is_wanted = |name: &&String| match detail {
        Detail::Reduced(names) => names.iter().any(|own| own.eq_ignore_ascii_case(name)),
        _ => true,
    };
    let (attributes, values): (Vec<_>, Vec<_>) =
        record.values.into_iter().partition(|value| value.name.contains('@'));
    for value in &values {
        for name in snapshot.names(entity, &value.name).iter().filter(is_wanted) {
            let mut field = Field::new(name, value.texts.clone());
            field.culture.clone_from(&value.culture);
            field.problem = value.problem.as_deref().map(Into::into);
            decorate(&mut field, value, &attributes);
            item.fields.push(field);
        }
    }
    let variant = |variant| plain(snapshot, Entity::Variant, variant, detail);
    item.variants = record.variants.into_iter().map(variant).collect();
    item
}

/// Gives each of the field's values its line of the columns such as `Images@AltText`.
fn decorate(field: &mut Field, value: &Value, attributes: &[Value]) {
    let own = Vec::from_iter(attributes.iter().filter_map(|attribute| {
        let (owner, name) = attribute.name.rsplit_once('@')?;
        let is_its = owner.eq_ignore_ascii_case(&value.name) && attribute.culture == value.culture;
        is_its.then_some((name, &attribute.texts))
    }));
    if !own.is_empty() {
        let at = |position: usize| {
            let pairs = own.iter().filter_map(|(name, texts)| Some((*name, texts.get(position)?)));
            pairs.map(|(name, text)| (name.to_owned(), text.clone())).collect()
        };
        field.value_attributes = (0..field.values.len()).map(at).collect();
    }
}
