//! Fixed prices, unit prices, measurements and rich text: whether they come back as they were sent.

use connector_core::http::Effect;
use connector_core::values::Adjustments;
use serde_json::{Value, json};

use super::scratch::{NAMESPACE, Scratch};
use super::{Assumption, Finding, Trial, require, require_equal};
use crate::client::{self, documents};
use crate::gid::Gid;
use crate::metafields::Encoder;
use crate::prices::{self, FixedPrice, PriceList, PriceLists, PriceRow, StoredPrice};
use crate::unit_price::StoredUnitPrice;

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "price_filter",
        claim: "A price list's fixed prices can be read for several products at once.",
        trial: |scratch| Box::pin(price_filter(scratch)),
    },
    Assumption {
        name: "price_replacement",
        claim: "A fixed price that is sent without a compare-at price loses the one that it had.",
        trial: |scratch| Box::pin(price_replacement(scratch)),
    },
    Assumption {
        name: "unit_price",
        claim: "A null unitPriceMeasurement clears a variant's unit price.",
        trial: |scratch| Box::pin(unit_price(scratch)),
    },
    Assumption {
        name: "measurement_units",
        claim: "The newer measurement types take their units in lower case.",
        trial: |scratch| Box::pin(metafield(scratch, "power", "500 W")),
    },
    Assumption {
        name: "rich_text",
        claim: "A rich text comes back as the tree that was sent.",
        trial: |scratch| Box::pin(metafield(scratch, "rich_text_field", HTML)),
    },
];

const HTML: &str = "<h2>A</h2><p><b>B</b><br><a href='https://example.com'>C</a></p><ol><li>D</ol>";
const PRICE: FixedPrice = FixedPrice { price: rust_decimal::Decimal::TEN, compare_at: None };

/// Gives the draft's first variant each of the prices in turn, reads its product's with these
/// others', and deletes the price again. The merchant's list is left as it was.
async fn priced(
    scratch: &Scratch<'_>,
    sent: &[FixedPrice],
    others: &[Gid],
) -> Trial<Vec<FixedPrice>> {
    let (list, variant) = (price_list(scratch).await?, scratch.read_variant().await?["id"].take());
    let variant: Gid = client::parse(variant, Effect::Read)?;
    let write = |fixed| {
        let row = PriceRow { list: list.clone(), variant: variant.clone(), fixed };
        scratch.write(&documents::UPDATE_PRICES, prices::variables(&list.id, [row.input()]))
    };
    for fixed in sent {
        write(Some(*fixed)).await?;
    }
    let search = prices::search(others.iter().chain([&scratch.product]));
    let reply = scratch
        .read(&documents::READ_PRICES, json!({ "id": list.id, "products": search, "count": 10 }))
        .await?;
    write(None).await?;
    let found: Vec<StoredPrice> =
        client::parse(reply["priceList"]["page"]["nodes"].clone(), Effect::Read)?;
    Ok(found.iter().filter_map(StoredPrice::fixed).collect())
}

/// A list that the channel writes to, or else any.
async fn price_list(scratch: &Scratch<'_>) -> Trial<PriceList> {
    if let Some(mapped) = scratch.shop_info.price_lists.mapped.first() {
        return Ok(mapped.list.clone());
    }
    let all = PriceLists::all(&scratch.shop.client, scratch.context.retry).await?;
    all.first().map(|own| own.list()).ok_or(Finding::Untried("the shop has a price list"))
}

async fn price_filter(scratch: &Scratch<'_>) -> Trial {
    // No product has this id.
    let found = priced(scratch, &[PRICE], &[Gid::new("Product", 1)]).await?;
    require(found == [PRICE], "It did not give just the one fixed price of the product.")
}

async fn price_replacement(scratch: &Scratch<'_>) -> Trial {
    let on_sale = FixedPrice { compare_at: Some(20.into()), ..PRICE };
    let found = priced(scratch, &[on_sale, PRICE], &[]).await?;
    require(found == [PRICE], "The price did not read back without one.")
}

async fn unit_price(scratch: &Scratch<'_>) -> Trial {
    let sent = json!({
        "quantityValue": 750, "quantityUnit": "ML", "referenceValue": 1, "referenceUnit": "L",
    });
    for (input, expected) in [(sent, json!("750 ml / 1 l")), (Value::Null, Value::Null)] {
        scratch
            .update_variant(
                json!({ "showUnitPrice": !input.is_null(), "unitPriceMeasurement": input }),
            )
            .await?;
        let stored = scratch.read_variant().await?["unitPriceMeasurement"].take();
        let stored: Option<StoredUnitPrice> = client::parse(stored, Effect::Read)?;
        let stored = stored.and_then(|own| own.get()).map(|own| own.to_string());
        require_equal("The unit price", &json!(stored), &expected)?;
    }
    Ok(())
}

/// Writes the text as a run would, and compares what comes back as a run would.
async fn metafield(scratch: &Scratch<'_>, type_name: &str, text: &str) -> Trial {
    let unusable = || Finding::Broken(format!("{text} could not be made a {type_name}."));
    let encoder = Encoder::named(type_name, &scratch.shop_info).ok_or_else(unusable)?;
    let element = encoder.element(text, None, &mut Adjustments::default());
    let value = element.and_then(|own| encoder.join(vec![own])).map_err(|_| unusable())?;
    let owner = json!(scratch.product);
    let row = json!({
        "ownerId": owner, "namespace": NAMESPACE, "key": type_name, "type": type_name,
        "value": value,
    });
    scratch.write(&documents::SET_METAFIELDS, json!({ "rows": [row] })).await?;
    let stored = scratch.read_metafield(&owner, type_name).await?;
    let stored = stored["value"].as_str().unwrap_or_default();
    require(encoder.is_same(stored, &value), &format!("{value} became {stored}."))
}
