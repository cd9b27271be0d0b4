//! The custom id, which is what rules out duplicates.

use serde_json::{Value, json};

use super::scratch::{DUPLICATE_HANDLE, HANDLE, Scratch, custom_id, id_in};
use super::{Assumption, Finding, Trial, require};

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "custom_id_lookup",
        claim: "A look-up by custom id sees a new product at once.",
        trial: |scratch| Box::pin(lookup(scratch)),
    },
    Assumption {
        name: "custom_id_upsert",
        claim: "Creating a product again by its custom id updates the first.",
        trial: |scratch| Box::pin(upsert(scratch)),
    },
    Assumption {
        name: "custom_id_unique",
        claim: "A second product with the same custom id is refused.",
        trial: |scratch| Box::pin(unique(scratch)),
    },
];

async fn lookup(scratch: &Scratch<'_>) -> Trial {
    let found = scratch.find(&json!({ "customId": custom_id() })).await?.product;
    require(found.is_some_and(|own| own.id == scratch.product), "It did not find the product.")
}

async fn upsert(scratch: &Scratch<'_>) -> Trial {
    if scratch.refused_upsert {
        return Err(Finding::Untried(
            "the shop takes metafields in an upsert; it answers METAFIELD_MISMATCH, so a run \
             relies on custom_id_unique",
        ));
    }
    let reply = scratch.create_product(HANDLE, json!({ "customId": custom_id() })).await?;
    let payload = reply.map_err(|refusal| refusal.explain("the second call", &[]))?;
    require(id_in(payload, "product")? == scratch.product, "It gave another product.")
}

async fn unique(scratch: &Scratch<'_>) -> Trial {
    let Err(refusal) = scratch.create_product(DUPLICATE_HANDLE, Value::Null).await? else {
        scratch.remove_product(&json!({ "handle": DUPLICATE_HANDLE })).await?;
        return require(false, "It was created.");
    };
    // The first product was made by the same input, so only its handle or custom id can be at fault.
    if refusal.has_code("HANDLE_NOT_UNIQUE") {
        return Err(Finding::Untried("no product has the handle shelfsync-check-duplicate"));
    }
    let left = scratch.find(&json!({ "handle": DUPLICATE_HANDLE })).await?.product;
    require(left.is_none(), "The call was refused, but left a product.")
}
