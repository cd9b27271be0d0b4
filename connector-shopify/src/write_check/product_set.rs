//! What `productSet` does to a product that exists.

use connector_core::Result;
use serde_json::{Value, json};

use super::scratch::{NAMESPACE, OPTION, Scratch};
use super::{Assumption, Trial, each, list, require, require_equal};
use crate::client::documents;

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "product_set_omissions",
        claim: "productSet leaves omitted tags, variant fields and variant metafields alone.",
        trial: |scratch| Box::pin(omissions(scratch)),
    },
    Assumption {
        name: "product_set_swap",
        claim: "Two variants can swap their option values, and keep their ids.",
        trial: |scratch| Box::pin(swap(scratch)),
    },
    Assumption {
        name: "product_set_atomic",
        claim: "A productSet that is refused writes nothing.",
        trial: |scratch| Box::pin(atomic(scratch)),
    },
    Assumption {
        name: "product_set_async",
        claim: "An asynchronous productSet ends as a synchronous one does, errors included.",
        trial: |scratch| Box::pin(asynchronous(scratch)),
    },
];

/// The size of each of the product's variants.
pub(super) fn sizes(product: &Value) -> Vec<Value> {
    list(&product["variants"])
        .iter()
        .map(|own| own["selectedOptions"][0]["value"].clone())
        .collect()
}

/// The input that gives the product's variants these sizes in turn, with all the ids that a run
/// sends. Further sizes make new variants.
pub(super) fn reshape(product: &Value, sizes: &[Value]) -> Value {
    let option = &product["options"][0];
    let with_id = |mut input: Value, live: Option<&Value>| {
        live.into_iter().for_each(|live| input["id"] = live["id"].clone());
        input
    };
    let mut values: Vec<Value> = Vec::new();
    let mut variants = Vec::new();
    for (at, size) in sizes.iter().enumerate() {
        if values.iter().all(|value| value["name"] != *size) {
            let live = list(&option["optionValues"]).iter().find(|own| own["name"] == *size);
            values.push(with_id(json!({ "name": size }), live));
        }
        let chosen = json!([{ "optionName": OPTION, "name": size }]);
        let variant = json!({ "optionValues": chosen, "position": at + 1 });
        variants.push(with_id(variant, list(&product["variants"]).get(at)));
    }
    let option = json!({ "id": option["id"], "name": OPTION, "position": 1, "values": values });
    json!({ "productOptions": [option], "variants": variants })
}

/// An input that must be refused, since it gives two variants the same size.
fn with_repeated_size(product: &Value) -> Value {
    let mut sizes = sizes(product);
    sizes.extend(sizes.first().cloned());
    reshape(product, &sizes)
}

fn with_new_size(product: &Value, size: &str) -> Value {
    reshape(product, &[sizes(product), vec![size.into()]].concat())
}

async fn omissions(scratch: &Scratch<'_>) -> Trial {
    scratch.update_product(json!({ "tags": ["shelfsync-kept"] })).await?;
    let note =
        json!({ "namespace": NAMESPACE, "key": "note", "type": "number_integer", "value": "1" });
    let fields = json!({
        "price": "12", "taxable": false, "inventoryItem": { "sku": "shelfsync-check" },
        "metafields": [note],
    });
    let variant = scratch.update_variant(fields).await?;
    let before = scratch.read_product().await?;
    scratch.set_product(with_new_size(&before, "L")).await?;
    let after = scratch.read_product().await?;
    require(list(&after["tags"]).contains(&json!("shelfsync-kept")), "The tag had gone.")?;
    for field in ["id", "price", "taxable", "sku"] {
        let [found, old] = [&after, &before].map(|own| &own["variants"]["nodes"][0][field]);
        require(found == old, &format!("The variant's {field} changed."))?;
    }
    let note = scratch.read_metafield(&variant, "note").await?;
    require(note["value"] == "1", "The variant's metafield had gone.")
}

async fn swap(scratch: &Scratch<'_>) -> Trial {
    let before = scratch.read_product().await?;
    let swapped = Vec::from_iter(sizes(&before).into_iter().rev());
    scratch.set_product(reshape(&before, &swapped)).await?;
    let after = scratch.read_product().await?;
    let [old_ids, new_ids] = [&before, &after].map(|own| each(&own["variants"], "id"));
    require(new_ids == old_ids, "The variants have other ids, or another order.")?;
    require_equal("The sizes", &sizes(&after).into(), &swapped.into())
}

async fn atomic(scratch: &Scratch<'_>) -> Trial {
    let before = scratch.read_product().await?;
    let mut input = with_repeated_size(&before);
    input["title"] = "shelfsync check (refused)".into();
    let reply = scratch.try_write(&documents::IMPORT_PRODUCT, scratch.set_variables(input)).await?;
    require(reply.is_err(), "Two variants with the same size were accepted.")?;
    let after = scratch.read_product().await?;
    require_equal("The title", &after["title"], &before["title"])?;
    require_equal("The sizes", &sizes(&after).into(), &sizes(&before).into())
}

async fn asynchronous(scratch: &Scratch<'_>) -> Trial {
    let before = scratch.read_product().await?;
    let ended = run_operation(scratch, with_new_size(&before, "XL")).await?;
    let errors = each(&ended["userErrors"], "message");
    require_equal("The errors of a sound call", &errors, &json!([]))?;
    require(ended["product"]["id"] == json!(scratch.product), "It did not name the product.")?;
    let after = scratch.read_product().await?;
    require(sizes(&after).contains(&json!("XL")), "It completed without the new variant.")?;
    let ended = run_operation(scratch, with_repeated_size(&after)).await?;
    require(!list(&ended["userErrors"]).is_empty(), "A faulty call completed with no error.")
}

/// Gives the operation as it ended. A refusal to start is such an end too.
async fn run_operation(scratch: &Scratch<'_>, input: Value) -> Trial<Value> {
    let started = scratch.try_write(&documents::START_PRODUCT_SET, scratch.set_variables(input));
    let id = match started.await? {
        Ok(payload) => payload["productSetOperation"]["id"].clone(),
        Err(refusal) => {
            let message = refusal.explain("the start", &[]).to_string();
            return Ok(json!({ "userErrors": [{ "message": message }] }));
        }
    };
    let ended = || async {
        let operation = read_operation(scratch, &id).await?;
        require(operation["status"] == "COMPLETE", "The operation had not completed.")?;
        Ok(operation)
    };
    scratch.eventually(ended).await
}

async fn read_operation(scratch: &Scratch<'_>, id: &Value) -> Result<Value> {
    let reply = scratch.read(&documents::READ_PRODUCT_OPERATION, json!({ "id": id })).await?;
    Ok(reply["result"].clone())
}
