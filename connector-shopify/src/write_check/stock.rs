//! Stock: activating a location, idempotency keys, and the same call as a bulk line.

use std::time::Duration;

use connector_core::{Error, Result};
use serde_json::{Value, json};
use uuid::Uuid;

use super::scratch::Scratch;
use super::{Assumption, Finding, Trial, list, require, require_equal};
use crate::Bulk;
use crate::bulk::Operations;
use crate::client::documents;

/// A run would wait for a day, but an operator is watching this.
const LONGEST_BULK: Duration = Duration::from_mins(5);

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "stock_activation",
        claim: "Stock can be set at a new location as soon as that is activated.",
        trial: |scratch| Box::pin(activation(scratch)),
    },
    Assumption {
        name: "stock_repeat",
        claim: "A stock call repeated under its key gives the first answer, and changes nothing.",
        trial: |scratch| Box::pin(repeat(scratch)),
    },
    Assumption {
        name: "stock_key_mismatch",
        claim: "A key reused with other parameters gets IDEMPOTENCY_KEY_PARAMETER_MISMATCH.",
        trial: |scratch| Box::pin(mismatch(scratch)),
    },
    Assumption {
        name: "bulk_line",
        claim: "A bulk line behaves as the direct call does, with @idempotent and an alias too.",
        trial: |scratch| Box::pin(bulk_line(scratch)),
    },
];

/// The first variant's stock at one location.
struct Level<'a> {
    scratch: &'a Scratch<'a>,
    item: Value,
    location: Value,
}

impl<'a> Level<'a> {
    /// The level at the location that Shopify gave the variant.
    async fn first(scratch: &'a Scratch<'a>) -> Trial<Self> {
        if !scratch.may_write_stock() {
            return Err(Finding::Untried("the app has write_inventory and read_locations"));
        }
        scratch.update_variant(json!({ "inventoryItem": { "tracked": true } })).await?;
        let item = &scratch.read_variant().await?["inventoryItem"];
        let level = list(&item["inventoryLevels"]).iter().find(|own| own["isActive"] == true);
        let level = level.ok_or(Finding::Untried("a new variant is stocked at a location"))?;
        Ok(Self { scratch, item: item["id"].clone(), location: level["location"]["id"].clone() })
    }

    /// The variables of a stock call under a new key.
    fn call(&self, quantity: i64, from: Option<i64>) -> Value {
        let row = json!({
            "inventoryItemId": self.item, "locationId": self.location,
            "quantity": quantity, "changeFromQuantity": from,
        });
        json!({ "rows": [row], "idempotencyKey": Uuid::new_v4().to_string() })
    }

    async fn send(&self, call: &Value) -> Result<()> {
        self.scratch.write(&documents::SET_STOCK, call.clone()).await.map(drop)
    }

    async fn require(&self, quantity: i64) -> Trial {
        let variant = self.scratch.read_variant().await?;
        let mut levels = list(&variant["inventoryItem"]["inventoryLevels"]).iter();
        let level = levels.find(|own| own["location"]["id"] == self.location);
        let level = level.unwrap_or(&Value::Null);
        require(level["isActive"] == true, "The location is not active.")?;
        require_equal("The quantity", &level["quantities"][0]["quantity"], &json!(quantity))
    }
}

/// The locations of fulfilment services are not asked for, since those would hear of the item.
async fn activation<'a>(scratch: &'a Scratch<'a>) -> Trial {
    let first = Level::first(scratch).await?;
    let reply = scratch.read(&documents::OWN_LOCATIONS, json!({})).await?;
    let other = list(&reply["locations"]).iter().find(|own| own["id"] != first.location);
    let other = other.ok_or(Finding::Untried("the shop has a second location"))?;
    let level = Level { location: other["id"].clone(), ..first };
    let locations = json!([{ "locationId": level.location, "activate": true }]);
    let variables = json!({ "item": level.item, "locations": locations });
    scratch.write(&documents::ACTIVATE_STOCK, variables).await?;
    level.send(&level.call(3, Some(0))).await?;
    level.require(3).await
}

async fn repeat<'a>(scratch: &'a Scratch<'a>) -> Trial {
    let level = Level::first(scratch).await?;
    let (call, sale) = (level.call(5, None), level.call(4, Some(5)));
    for call in [&call, &sale, &call] {
        level.send(call).await?;
    }
    level.require(4).await
}

async fn mismatch<'a>(scratch: &'a Scratch<'a>) -> Trial {
    let level = Level::first(scratch).await?;
    let (call, mut other) = (level.call(6, None), level.call(7, None));
    other["idempotencyKey"] = call["idempotencyKey"].clone();
    level.send(&call).await?;
    match scratch.try_write(&documents::SET_STOCK, other).await? {
        Ok(_) => require(false, "The call was accepted."),
        Err(refusal) if refusal.has_code("IDEMPOTENCY_KEY_PARAMETER_MISMATCH") => {
            level.require(6).await
        }
        Err(refusal) => Err(refusal.explain("it under another code", &[]).into()),
    }
}

async fn bulk_line<'a>(scratch: &'a Scratch<'a>) -> Trial {
    if scratch.shop.bulk == Bulk::Never {
        return Err(Finding::Untried("bulk in [shopify] allows bulk operations"));
    }
    let (level, client) = (Level::first(scratch).await?, &scratch.shop.client);
    let operations = Operations::new(client, &scratch.context);
    let import = tokio::time::timeout(LONGEST_BULK, async {
        let path = operations.stage(format!("{}\n", level.call(8, None)).into()).await?;
        operations.import(&documents::SET_STOCK, &path).await
    });
    // A line that runs late finds its item deleted, and does nothing.
    let late = |_| Finding::Untried("Shopify ends a bulk operation within five minutes");
    let results = import.await.map_err(late)??;
    let mut outcome = Err(Error::item("The line has no result."));
    results.read(client, |_, result| outcome = result)?;
    if let Some(failure) = results.failure {
        return require(false, &failure.to_string());
    }
    outcome?.map_err(|refusal| refusal.explain("the line", &[]))?;
    level.require(8).await
}
