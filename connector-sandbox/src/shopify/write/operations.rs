//! `productSet` in its two modes. An asynchronous one is checked and written after its reply.

use serde_json::{Value, json};
use tokio::time::Instant;

use super::products;
use crate::shopify::Deviation;
use crate::shopify::engine::Caller;
use crate::shopify::gid::Kind;
use crate::shopify::input::{Failure, FieldResult, Input};
use crate::shopify::records::ProductOperation;
use crate::shopify::store::Store;

pub(super) fn product_set(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    // Bulk operations ignore the flag.
    if arguments.at("synchronous").json() == false && store.caller != Caller::Bulk {
        let id = store.new_id(Kind::ProductSetOperation);
        let operation = ProductOperation {
            caller: store.caller,
            arguments: arguments.json().clone(),
            received: Instant::now(),
            delay: store.operation_delay,
        };
        store.waiting_operations.insert(id, operation);
        return Ok(json!({"productSetOperation": {"of": id, "status": "CREATED"}}));
    }
    let variants = arguments.at("input").at("variants").items().len();
    if store
        .controls()
        .and_then(|set| set.most_synchronous_variants)
        .is_some_and(|most| variants > most)
    {
        return Err(Failure::request("TIMEOUT", "Timeout"));
    }
    write(store, arguments)
}

/// Call once a `productSet` has been undone. Only a shop that deviates keeps any of it.
pub(super) fn after_refusal(store: &mut Store, arguments: &Input<'_>) {
    if store.deviates(Deviation::RefusedTitlesAreWritten)
        && let Some(title) = arguments.at("input").at("title").owned()
        && let Some(id) = arguments.at("identifier").at("id").find(store, Kind::Product)
        && let Some(listing) = store.db.listings.edit(&id)
    {
        listing.title = title;
        store.db.settle(true);
    }
}

fn write(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    store.check_arguments("productSet", arguments)?;
    products::set(store, arguments)
}

/// Writes the operations whose time has come.
pub(in crate::shopify) fn complete_due(store: &mut Store) {
    let waiting = store.waiting_operations.iter();
    let due = waiting.filter(|(_, operation)| operation.received.elapsed() >= operation.delay);
    for id in Vec::from_iter(due.map(|(id, _)| *id)) {
        let Some(operation) = store.waiting_operations.remove(&id) else { continue };
        store.caller = operation.caller;
        let (product, errors) =
            match store.atomically(|store| write(store, &Input::new(&operation.arguments))) {
                Ok(mut payload) => (payload["product"].take(), json!([])),
                Err(Failure::User(errors)) => (Value::Null, json!(errors)),
                Err(Failure::Request(error)) => (
                    Value::Null,
                    json!([{"field": null, "message": error["message"], "code": "JOB_ERROR"}]),
                ),
            };
        let errors =
            if store.deviates(Deviation::OperationErrorsAreLost) { json!([]) } else { errors };
        let outcome = json!({"status": "COMPLETE", "product": product, "userErrors": errors});
        store.completed_operations.insert(id, outcome);
    }
}
