//! Which variants a product has, and in what order.

use std::collections::{BTreeMap, HashSet};

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::json;

use super::media::{self, CreatedFiles};
use super::variant_fields::{apply, apply_media};
use super::{held, listings, metafields, options, prices};
use crate::shopify::Deviation;
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{Failure, FieldResult, Input};
use crate::shopify::records::{Item, Level, Variant};
use crate::shopify::store::{MAX_VARIANTS, Store};

const MAX_QUANTITIES: usize = 50_000;

/// Gives a product without variants its first, and the default option if it has none.
pub(super) fn add_first(store: &mut Store, product: Gid) -> FieldResult<()> {
    let mut all = options::of(store, product)?;
    if all.is_empty() {
        all = options::default(store);
    }
    let id = add(
        store,
        product,
        all.iter().filter_map(|option| Some(option.values.first()?.1.clone())).collect(),
    )?;
    options::store_all(store, product, all)?;
    arrange(store, product, vec![id])
}

/// The `variants` of `productSet`: those without an id are new, and those not listed are deleted.
pub(super) fn replace(
    store: &mut Store,
    product: Gid,
    listed: &Input<'_>,
    sources: &CreatedFiles,
) -> FieldResult<()> {
    let (rows, mut all) = (listed.items(), options::of(store, product)?);
    listed.require(
        !rows.is_empty(),
        "VARIANTS_INPUT_MISSING",
        "Variants input is required when updating product options",
    )?;
    check_size(listed, rows.len())?;
    let kept: HashSet<Gid> = rows.iter().filter_map(|row| row.at("id").gid()).collect();
    ids(store, product)?
        .into_iter()
        .filter(|id| !kept.contains(id))
        .for_each(|id| remove(store, id));
    let (mut order, mut seen) = (Vec::new(), HashSet::new());
    for (index, row) in rows.iter().enumerate() {
        let values = options::choose(store, &mut all, &row.at("optionValues"), &[], false)?;
        let id = match row.given("id") {
            Some(id) => owned(store, product, &id)?,
            None => add(store, product, Vec::new())?,
        };
        row.at("id").require(
            seen.insert(id),
            "DUPLICATED_VALUE",
            "The variant is listed more than once",
        )?;
        let image = row
            .given("file")
            .map(|file| media::variant_image(store, product, &file, sources))
            .transpose()?;
        let image = image.filter(|_| !store.deviates(Deviation::VariantFilesAreIgnored));
        let stays = store.deviates(Deviation::OptionValuesStay) && row.given("id").is_some();
        let variant = held(store.db.variants.edit(&id))?;
        variant.image = image;
        if !stays {
            variant.values = values;
        }
        if let Some(listed) = row.given("metafields") {
            metafields::keep_only(store, id, &listed.items());
        }
        apply(store, id, row)?;
        order.push((row.at("position").int().unwrap_or(index as i64 + 1), id));
    }
    check_distinct(store, &[], rows.iter().zip(order.iter().map(|(_, id)| *id)))?;
    order.sort_by_key(|(position, _)| *position);
    arrange(store, product, order.into_iter().map(|(_, id)| id).collect())
}

pub(super) fn bulk_create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let product = open(store, arguments)?;
    let (listed, mut all, mut kept) =
        (arguments.at("variants"), options::of(store, product)?, ids(store, product)?);
    let rows = listed.items();
    let drops_standalone = match arguments.at("strategy").text() {
        "REMOVE_STANDALONE_VARIANT" => kept.len() == 1,
        "PRESERVE_STANDALONE_VARIANT" => false,
        _ => held(store.db.products.get(&product))?.has_only_default_variant(),
    } && !rows.is_empty();
    if drops_standalone {
        kept.drain(..).for_each(|id| remove(store, id));
    }
    check_size(&listed, kept.len() + rows.len())?;
    let sources = media::add(store, product, &arguments.at("media"))?;
    let mut created = Vec::new();
    for row in &rows {
        row.at("id").require(
            row.given("id").is_none(),
            "NO_KEY_ON_CREATE",
            "A new variant cannot have an id",
        )?;
        let values = options::choose(store, &mut all, &row.at("optionValues"), &[], true)?;
        let id = add(store, product, values)?;
        apply(store, id, row)?;
        apply_media(store, product, id, row, &sources)?;
        created.push(id);
    }
    check_distinct(store, &kept, rows.iter().zip(created.iter().copied()))?;
    options::store_all(store, product, all)?;
    arrange(store, product, [kept, created.clone()].concat())?;
    if drops_standalone {
        drop_unused_values(store, product)?;
    }
    Ok(json!({"product": product, "productVariants": created}))
}

pub(super) fn bulk_update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let product = open(store, arguments)?;
    let (rows, mut all) = (arguments.at("variants").items(), options::of(store, product)?);
    check_size(&arguments.at("variants"), rows.len())?;
    let sources = media::add(store, product, &arguments.at("media"))?;
    let mut updated = Vec::new();
    for row in &rows {
        row.at("id").require(
            row.given("id").is_some(),
            "PRODUCT_VARIANT_ID_MISSING",
            "Product variant is missing ID attribute",
        )?;
        let id = owned(store, product, &row.at("id"))?;
        row.at("inventoryQuantities").require(
            row.given("inventoryQuantities").is_none(),
            "NO_INVENTORY_QUANTITIES_ON_VARIANTS_UPDATE",
            "Inventory quantities can only be provided during create.",
        )?;
        let current = held(store.db.variants.get(&id))?.values.clone();
        let values = options::choose(store, &mut all, &row.at("optionValues"), &current, true)?;
        held(store.db.variants.edit(&id))?.values = values;
        apply(store, id, row)?;
        apply_media(store, product, id, row, &sources)?;
        updated.push(id);
    }
    let touched: HashSet<_> = updated.iter().collect();
    let others =
        Vec::from_iter(ids(store, product)?.into_iter().filter(|id| !touched.contains(id)));
    check_distinct(store, &others, rows.iter().zip(updated.iter().copied()))?;
    options::store_all(store, product, all)?;
    Ok(json!({"product": product, "productVariants": updated}))
}

pub(super) fn bulk_delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let product = open(store, arguments)?;
    let gone = arguments
        .at("variantsIds")
        .items()
        .iter()
        .map(|id| owned(store, product, id))
        .collect::<FieldResult<HashSet<_>>>()?;
    let kept = Vec::from_iter(ids(store, product)?.into_iter().filter(|id| !gone.contains(id)));
    arguments.at("variantsIds").require(
        !kept.is_empty(),
        "CANNOT_DELETE_LAST_VARIANT",
        "Cannot delete the last variant of a product",
    )?;
    gone.into_iter().for_each(|id| remove(store, id));
    arrange(store, product, kept)?;
    drop_unused_values(store, product)?;
    Ok(json!({ "product": product }))
}

pub(super) fn bulk_reorder(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let product = open(store, arguments)?;
    let (mut order, mut moves) = (ids(store, product)?, Vec::new());
    for row in arguments.at("positions").items() {
        let (id, position) = (owned(store, product, &row.at("id"))?, row.at("position"));
        let place = position.int().and_then(|place| usize::try_from(place - 1).ok());
        let place =
            place.ok_or_else(|| position.refuse("INVALID_POSITION", "Position is invalid"))?;
        row.require(
            order.contains(&id),
            "DUPLICATED_VARIANT_ID",
            "The variant is listed more than once",
        )?;
        order.retain(|other| *other != id);
        moves.push((place, id));
    }
    moves.sort();
    moves.into_iter().for_each(|(place, id)| order.insert(place.min(order.len()), id));
    arrange(store, product, order)?;
    Ok(json!({ "product": product }))
}

/// Deletes the variants whose option values `keep` rejects, and returns how many they were.
pub(super) fn retain(
    store: &mut Store,
    product: Gid,
    mut keep: impl FnMut(&[String]) -> bool,
) -> FieldResult<usize> {
    let (kept, gone): (Vec<_>, Vec<_>) = (ids(store, product)?.into_iter())
        .partition(|id| store.db.variants.get(id).is_some_and(|variant| keep(&variant.values)));
    gone.iter().for_each(|id| remove(store, *id));
    arrange(store, product, kept)?;
    Ok(gone.len())
}

pub(super) fn remove(store: &mut Store, id: Gid) {
    prices::forget(store, id);
    store.db.variants.remove(&id);
    metafields::keep_only(store, id, &[]);
}

pub(super) fn open(store: &mut Store, arguments: &Input<'_>) -> FieldResult<Gid> {
    let product =
        arguments.at("productId").existing(store, Kind::Product, "PRODUCT_DOES_NOT_EXIST")?;
    listings::touch(store, product)?;
    Ok(product)
}

pub(super) fn ids(store: &Store, product: Gid) -> FieldResult<Vec<Gid>> {
    Ok(held(store.db.products.get(&product))?.variants.clone())
}

fn owned(store: &Store, product: Gid, id: &Input<'_>) -> FieldResult<Gid> {
    let found = id
        .gid()
        .filter(|id| store.db.variants.get(id).is_some_and(|variant| variant.product == product));
    found.ok_or_else(|| {
        id.refuse(
            "PRODUCT_VARIANT_DOES_NOT_EXIST AT_LEAST_ONE_VARIANT_DOES_NOT_BELONG_TO_THE_PRODUCT MISSING_VARIANT",
            "Product variant does not exist",
        )
    })
}

/// A new variant is untracked and stocked at the primary location.
pub(super) fn add(store: &mut Store, product: Gid, values: Vec<String>) -> FieldResult<Gid> {
    if let Some(allowance) = &mut store.variant_allowance {
        *allowance = allowance.checked_sub(1).ok_or_else(|| {
            Failure::request(
                "VARIANT_THROTTLE_EXCEEDED",
                "Daily variant creation limit reached. Please try again later.",
            )
        })?;
    }
    let (id, now) = (store.new_id(Kind::ProductVariant), Timestamp::now());
    let levels = BTreeMap::from([(
        *held(store.db.locations.keys().next())?,
        Level { active: true, quantity: 0 },
    )]);
    let item = Item { requires_shipping: true, levels, ..Item::default() };
    let variant = Variant {
        product,
        position: 0,
        values,
        price: Decimal::ZERO,
        compare_at_price: None,
        barcode: None,
        taxable: true,
        tax_code: None,
        requires_components: false,
        sells_without_stock: false,
        image: None,
        measurement: None,
        shows_unit_price: false,
        item,
        created: now,
        updated: now,
    };
    store.db.variants.insert(id, variant);
    Ok(id)
}

fn check_size(listed: &Input<'_>, variants: usize) -> FieldResult<()> {
    listed.require(
        variants <= MAX_VARIANTS,
        "VARIANTS_OVER_LIMIT",
        "A product can have at most 2048 variants",
    )?;
    let quantities: usize =
        listed.items().iter().map(|row| row.at("inventoryQuantities").items().len()).sum();
    listed.require(
        quantities <= MAX_QUANTITIES,
        "INVENTORY_QUANTITIES_LIMIT_EXCEEDED",
        "At most 50000 inventory quantities can be set in one call",
    )
}

fn check_distinct<'a>(
    store: &Store,
    others: &[Gid],
    written: impl Iterator<Item = (&'a Input<'a>, Gid)>,
) -> FieldResult<()> {
    let mut seen: HashSet<_> =
        others.iter().filter_map(|id| Some(&store.db.variants.get(id)?.values)).collect();
    for (row, id) in written {
        let values = &held(store.db.variants.get(&id))?.values;
        if !seen.insert(values) {
            return Err(row.refuse(
                "VARIANT_ALREADY_EXISTS INVALID_VARIANT",
                format!("The variant '{}' already exists.", values.join(" / ")),
            ));
        }
    }
    Ok(())
}

pub(super) fn arrange(store: &mut Store, product: Gid, order: Vec<Gid>) -> FieldResult<()> {
    for (index, id) in order.iter().enumerate() {
        held(store.db.variants.edit(id))?.position = index + 1;
    }
    held(store.db.products.edit(&product))?.variants = order;
    Ok(())
}

fn drop_unused_values(store: &mut Store, id: Gid) -> FieldResult<()> {
    let product = held(store.db.products.get(&id))?;
    let mut all = product.options.clone();
    for (index, option) in all.iter_mut().enumerate() {
        let used: HashSet<_> =
            store.variants_of(product).filter_map(|variant| variant.values.get(index)).collect();
        option.values =
            option.values.iter().filter(|value| used.contains(&value.1)).cloned().collect();
    }
    options::store_all(store, id, all)
}
