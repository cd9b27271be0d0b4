//! Creating, changing and deleting products.

use serde_json::json;

use super::{collections, held, listings, media, metafields, options, tags, variants};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{Failure, FieldResult, Input};
use crate::shopify::read::identify;
use crate::shopify::records::Product;
use crate::shopify::store::Store;
use crate::shopify::{Deviation, taxonomy};

pub(super) fn set(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (identifier, input) = (arguments.at("identifier"), arguments.at("input"));
    let creates =
        store.deviates(Deviation::UpsertsAlwaysCreate) && identifier.given("customId").is_some();
    let found = identify(store, Kind::Product, &identifier)?.filter(|_| !creates);
    check_identifier(&identifier, &input, found.is_some())?;
    let id = found.unwrap_or_else(|| add(store, &input));
    if let Some(gift_card) = input.given("giftCard") {
        gift_card.require(
            gift_card.is_true() == held(store.db.products.get(&id))?.gift_card,
            "GIFT_CARD_ATTRIBUTE_CANNOT_BE_CHANGED",
            "The product gift_card attribute cannot be changed after creation.",
        )?;
    }

    if let Some(listed) = input.given("metafields") {
        metafields::keep_only(store, id, &listed.items());
    }
    clear_omitted(store, id, &input)?;
    apply(store, id, &input)?;
    if let Some(custom) = identifier.given("customId") {
        metafields::write(store, id, &custom)?;
    }
    if let Some(listed) = input.given("collections") {
        let wanted = listed
            .items()
            .iter()
            .map(|collection| collection.existing(store, Kind::Collection, "NOT_FOUND"))
            .collect::<FieldResult<Vec<_>>>()?;
        for collection in
            store.collections_of(id).into_iter().filter(|collection| !wanted.contains(collection))
        {
            collections::leave(store, id, collection, None);
        }
        wanted.into_iter().for_each(|collection| collections::join(store, id, collection));
    }
    let sources = match input.given("files") {
        Some(listed) => media::replace(store, id, &listed)?,
        None => Vec::new(),
    };
    match (input.given("productOptions"), input.given("variants")) {
        (Some(listed), Some(rows)) => {
            options::replace(store, id, &listed)?;
            variants::replace(store, id, &rows, &sources)?;
        }
        (Some(_), None) => {
            return Err(input.at("variants").refuse(
                "VARIANTS_INPUT_MISSING",
                "Variants input is required when updating product options",
            ));
        }
        (None, Some(_)) => {
            return Err(input.at("productOptions").refuse(
                "PRODUCT_OPTIONS_INPUT_MISSING",
                "Product options input is required when updating variants",
            ));
        }
        (None, None) if found.is_none() => variants::add_first(store, id)?,
        // A linked option's metafield outlasts a list of metafields that lacks it.
        (None, None) if input.given("metafields").is_some() => {
            options::store_all(store, id, options::of(store, id)?)?;
        }
        (None, None) => {}
    }
    Ok(json!({ "product": id }))
}

/// Only a shop that deviates touches a list that `productSet` is not sent.
fn clear_omitted(store: &mut Store, id: Gid, input: &Input<'_>) -> FieldResult<()> {
    if store.deviates(Deviation::OmittedTagsAreCleared) && input.sent("tags").is_none() {
        held(store.db.products.edit(&id))?.tags.clear();
    }
    if store.deviates(Deviation::OmittedCollectionsAreLeft) && input.sent("collections").is_none() {
        for collection in store.collections_of(id) {
            collections::leave(store, id, collection, None);
        }
    }
    Ok(())
}

fn check_identifier(identifier: &Input<'_>, input: &Input<'_>, found: bool) -> FieldResult<()> {
    if let Some(id) = identifier.given("id") {
        id.require(found, "PRODUCT_DOES_NOT_EXIST", "Product does not exist")?;
    }
    if let Some(handle) = identifier.given("handle") {
        let sent = input.at("handle");
        sent.require(
            sent.str().is_some(),
            "MISSING_FIELD_REQUIRED",
            "The input field corresponding to the identifier is required.",
        )?;
        sent.require(sent.str() == handle.str(), "INPUT_MISMATCH", "The identifier value does not match the value of the corresponding field in the input.")?;
    }
    if let Some((custom, listed)) = identifier.given("customId").zip(input.given("metafields")) {
        let carries_id = |entry: &Input<'_>| {
            entry.metafield_name() == custom.metafield_name()
                && entry.at("value").str() == custom.at("value").str()
                && entry.given("type").is_none()
        };
        input.require(
            listed.items().iter().any(carries_id),
            "METAFIELD_MISMATCH",
            "The input argument `metafields` (if present) must contain the `customId` value.",
        )?;
    }
    Ok(())
}

pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("product").as_root();
    let id = add(store, &input);
    apply(store, id, &input)?;
    if let Some(listed) = input.given("productOptions").filter(|listed| !listed.items().is_empty())
    {
        options::replace(store, id, &listed)?;
    }
    variants::add_first(store, id)?;
    extend(store, id, &input, &arguments.at("media"))
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("product").as_root();
    let id = identify(store, Kind::Product, &arguments.at("identifier"))?
        .map_or_else(|| input.at("id").existing(store, Kind::Product, ""), Ok)?;
    if let Some(listed) = input.given("metafields")
        && store.deviates(Deviation::UpdatesReplaceMetafields)
    {
        metafields::keep_only(store, id, &listed.items());
    }
    apply(store, id, &input)?;
    extend(store, id, &input, &arguments.at("media"))
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = arguments.at("input").as_root().at("id").existing(store, Kind::Product, "")?;
    let product = held(store.db.products.get(&id))?.clone();
    product.variants.iter().for_each(|variant| variants::remove(store, *variant));
    for file in product.media {
        media::discard(store, id, file)?;
    }
    for collection in store.collections_of(id) {
        collections::leave(store, id, collection, None);
    }
    options::store_all(store, id, Vec::new())?;
    store.db.products.remove(&id);
    listings::remove(store, id);
    Ok(json!({ "deletedProductId": id }))
}

fn add(store: &mut Store, input: &Input<'_>) -> Gid {
    let id = listings::add(store, Kind::Product);
    store.db.products.insert(
        id,
        Product {
            vendor: "Sandbox".into(),
            status: "ACTIVE".into(),
            gift_card: input.at("giftCard").is_true(),
            ..Product::default()
        },
    );
    id
}

/// Adds media, and joins and leaves collections. Unknown collections are ignored.
fn extend(store: &mut Store, id: Gid, input: &Input<'_>, media: &Input<'_>) -> FieldResult {
    media::add(store, id, media)?;
    let named = |name| Vec::from_iter(input.at(name).items().iter().filter_map(Input::gid));
    named("collectionsToJoin")
        .into_iter()
        .for_each(|collection| collections::join(store, id, collection));
    named("collectionsToLeave")
        .into_iter()
        .for_each(|collection| collections::leave(store, id, collection, None));
    Ok(json!({ "product": id }))
}

fn apply(store: &mut Store, id: Gid, input: &Input<'_>) -> FieldResult<()> {
    // The category comes first, since it decides which metafields the product may have.
    if let Some(category) = input.sent("category") {
        if category.str().is_some_and(|id| taxonomy::category(id).is_none()) {
            return Err(Failure::request(
                "INVALID_PRODUCT_TAXONOMY_NODE_ID",
                "Invalid product_taxonomy_node_id",
            ));
        }
        held(store.db.products.edit(&id))?.category = category.owned();
        let delete = input.at("deleteConflictingConstrainedMetafields").is_true();
        metafields::check_category(store, id, delete, &category)?;
    }
    listings::apply(store, id, input)?;
    if let Some(sent) = input.sent("tags") {
        tags::replace(store, id, sent.items().iter().map(Input::text), &sent)?;
    }
    let product = held(store.db.products.edit(&id))?;
    if let Some(vendor) = input.sent("vendor") {
        product.vendor = vendor.short_text()?;
    }
    if let Some(product_type) = input.sent("productType") {
        product.product_type = product_type.short_text()?;
    }
    if let Some(status) = input.given("status") {
        product.status = status.text().to_owned();
    }
    if let Some(suffix) = input.sent("giftCardTemplateSuffix") {
        product.gift_card_template_suffix = suffix.owned();
    }
    if let Some(required) = input.given("requiresSellingPlan") {
        product.requires_selling_plan = required.is_true();
    }
    Ok(())
}
