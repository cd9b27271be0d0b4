//! A connector that compares nothing: it sends `productSet` for every product.

use futures::{StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};

use crate::Fallible;
use crate::sandbox::Sandbox;

const SET: &str = "mutation($by: ProductSetIdentifiers, $input: ProductSetInput!) {
    productSet(identifier: $by, input: $input) { product { id } userErrors { message } } }";

pub(crate) async fn send_all(sandbox: &Sandbox, products: usize) -> Fallible<()> {
    let send = async |number| {
        let reply = sandbox.graphql(SET, variables(number)).await?;
        let accepted = reply["data"]["productSet"]["userErrors"] == json!([]);
        if accepted { Ok(()) } else { Err(format!("productSet was refused: {reply}").into()) }
    };
    stream::iter(1..=products).map(send).buffer_unordered(4).try_collect().await
}

/// A product with as many variants, images and metafields as a generated one: they set the price.
fn variables(number: usize) -> Value {
    let (handle, sizes) = (format!("p{number}"), ["S", "M", "L"]);
    let variant = |size| {
        let values = json!([{"optionName": "Size", "name": size}]);
        json!({"optionValues": values, "sku": format!("P{number}-{size}"), "price": "19.95"})
    };
    let file = |image| json!({"originalSource": format!("https://images.example/generated/{handle}-{image}.jpg")});
    let metafield = |key| json!({"namespace": "custom", "key": key, "type": "single_line_text_field", "value": "Any"});
    let options = json!([{"name": "Size", "values": sizes.map(|name| json!({ "name": name }))}]);
    let metafields = ["material", "origin", "care", "season", "fit"].map(metafield);
    let files = [1, 2, 3].map(file);
    json!({"by": {"handle": handle}, "input": {
        "handle": handle,
        "title": format!("Product {number}"),
        "productOptions": options,
        "variants": sizes.map(variant),
        "files": files,
        "metafields": metafields,
    }})
}
