//! Mutations. Each returns its payload, and is undone whole if it fails.

mod collections;
mod definitions;
mod files;
mod inventory;
mod linked_options;
mod listings;
mod media;
mod metafields;
mod metaobject_definitions;
mod metaobjects;
mod namespaces;
mod operations;
mod option_edits;
mod options;
mod prices;
mod products;
mod publishing;
mod tags;
mod translations;
mod uploads;
mod validations;
mod variant_fields;
mod variants;

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;

use super::engine::Caller;
use super::gid::Kind;
use super::input::{Failure, FieldResult, Input};
use super::records::IdempotentReply;
use super::store::{SHOP, Store};
use super::{Deviation, bulk, text};

pub(super) use linked_options::{link as link_option, swatch_definition};
pub(super) use metaobjects::ensure_named;
pub(super) use operations::complete_due;

const KEY_LIFETIME: Duration = Duration::from_secs(24 * 3600);

pub(super) fn mutate(
    store: &mut Store,
    name: &str,
    arguments: &Input<'_>,
    idempotency_key: Option<&str>,
) -> FieldResult {
    if !matches!(name, "inventorySetQuantities" | "inventoryActivate") {
        return run(store, name, arguments);
    }
    let Some(key) = idempotency_key.filter(|key| !key.trim().is_empty()) else {
        return Err(Failure::request(
            "BAD_REQUEST",
            "The @idempotent directive is required for this mutation but was not provided.",
        ));
    };
    let arguments_digest = text::digest(&arguments.json().to_string());
    if let Some(earlier) =
        store.remembered.get(key).filter(|earlier| earlier.at.elapsed() < KEY_LIFETIME)
    {
        let is_repeat = earlier.arguments_digest == arguments_digest;
        let forgetful = if is_repeat {
            Deviation::RepeatedCallsRunAgain
        } else {
            Deviation::ReusedKeysAreAccepted
        };
        if store.deviates(forgetful) {
            return run(store, name, arguments);
        }
        if is_repeat {
            return Ok(earlier.payload.clone());
        }
        let mismatch = arguments.refuse(
            "IDEMPOTENCY_KEY_PARAMETER_MISMATCH",
            "The idempotency key was already used with different parameters.",
        );
        return Ok(json!({"userErrors": mismatch.into_errors()}));
    }
    let payload = run(store, name, arguments)?;
    store.remembered.insert(
        key.to_owned(),
        IdempotentReply { at: Instant::now(), arguments_digest, payload: payload.clone() },
    );
    Ok(payload)
}

fn run(store: &mut Store, name: &str, arguments: &Input<'_>) -> FieldResult {
    let mutation = match name {
        "productSet" => operations::product_set,
        "productCreate" => products::create,
        "productUpdate" => products::update,
        "productDelete" => products::delete,
        "tagsAdd" => tags::add,
        "tagsRemove" => tags::remove,
        "productReorderMedia" => media::reorder,
        "productVariantsBulkCreate" => variants::bulk_create,
        "productVariantsBulkUpdate" => variants::bulk_update,
        "productVariantsBulkDelete" => variants::bulk_delete,
        "productVariantsBulkReorder" => variants::bulk_reorder,
        "productOptionsCreate" => option_edits::create,
        "productOptionUpdate" => option_edits::update,
        "productOptionsDelete" => option_edits::delete,
        "productOptionsReorder" => option_edits::reorder,
        "priceListCreate" => prices::create_list,
        "priceListUpdate" => prices::update_list,
        "priceListDelete" => prices::delete_list,
        "priceListFixedPricesAdd" => prices::add,
        "priceListFixedPricesDelete" => prices::delete,
        "priceListFixedPricesUpdate" => prices::update,
        "priceListFixedPricesByProductUpdate" => prices::update_by_product,
        "collectionCreate" => collections::create,
        "collectionUpdate" => collections::update,
        "collectionDelete" => collections::delete,
        "metafieldsSet" => metafields::set,
        "metafieldsDelete" => metafields::delete,
        "metafieldDefinitionCreate" => definitions::create,
        "metafieldDefinitionUpdate" => definitions::update,
        "metafieldDefinitionDelete" => definitions::delete,
        "standardMetafieldDefinitionEnable" => definitions::enable,
        "metaobjectDefinitionCreate" => metaobject_definitions::create,
        "metaobjectDefinitionDelete" => metaobject_definitions::delete,
        "standardMetaobjectDefinitionEnable" => metaobject_definitions::enable,
        "metaobjectCreate" => metaobjects::create,
        "metaobjectUpdate" => metaobjects::update,
        "metaobjectUpsert" => metaobjects::upsert,
        "metaobjectDelete" => metaobjects::delete,
        "inventorySetQuantities" => inventory::set_quantities,
        "inventoryActivate" => inventory::activate,
        "inventoryBulkToggleActivation" => inventory::toggle,
        "inventoryItemUpdate" => inventory::update_item,
        "publishablePublish" => publishing::publish,
        "publishableUnpublish" => publishing::unpublish,
        "publicationUpdate" => publishing::update,
        "translationsRegister" => translations::register,
        "translationsRemove" => translations::remove,
        "stagedUploadsCreate" => uploads::stage,
        "bulkOperationRunQuery" => bulk::run_query,
        "bulkOperationRunMutation" => bulk::run_mutation,
        "bulkOperationCancel" => bulk::cancel,
        "fileCreate" => files::create,
        "fileUpdate" => files::update,
        "fileDelete" => files::delete,
        _ => {
            return Err(Failure::request(
                "INTERNAL_SERVER_ERROR",
                format!("The sandbox has no writer for {name}"),
            ));
        }
    };
    let outcome = store.atomically(|store| {
        // `productSet` may run later, and is checked then.
        if name != "productSet" {
            store.check_arguments(name, arguments)?;
        }
        if is_ignored(store, name) { Ok(json!({})) } else { mutation(store, arguments) }
    });
    if outcome.is_err() && name == "productSet" {
        operations::after_refusal(store, arguments);
    }
    let mut payload = match outcome {
        Ok(payload) => payload,
        // A failed update still returns its product, unchanged.
        Err(Failure::User(errors)) => {
            json!({"userErrors": errors, "product": arguments.at("product").at("id").find(store, Kind::Product)})
        }
        Err(failure) => return Err(failure),
    };
    if payload["userErrors"].is_null() {
        payload["userErrors"] = json!([]);
    }
    payload["mediaUserErrors"] = payload["userErrors"].clone();
    payload["shop"] = json!(SHOP);
    Ok(payload)
}

/// Whether the shop deviates by accepting this mutation and doing nothing.
fn is_ignored(store: &Store, name: &str) -> bool {
    store.deviates(match name {
        "productReorderMedia" => Deviation::MediaAreNotMoved,
        "inventoryBulkToggleActivation" => Deviation::LocationsAreNotActivated,
        "inventorySetQuantities" if store.caller == Caller::Bulk => Deviation::BulkStockIsIgnored,
        "publicationUpdate" => Deviation::PublicationUpdatesAreIgnored,
        "metafieldsDelete" => Deviation::MetafieldsAreNotDeleted,
        _ => return false,
    })
}

/// A row that the mutation has already found or made.
fn held<T>(row: Option<T>) -> FieldResult<T> {
    row.ok_or_else(|| {
        Failure::request("INTERNAL_SERVER_ERROR", "The sandbox lost a row during a mutation")
    })
}

fn job() -> Value {
    json!({"id": format!("gid://shopify/Job/{}", uuid::Uuid::new_v4()), "done": false})
}
