//! Behaviour of the Shopify stand-in.

mod bulk;
mod catalogue;
mod content;
mod metaobjects;
mod options;
mod prices;
mod protocol;
mod refusals;
mod schema;
mod values;
mod videos;

use std::time::Duration;

use connector_sandbox::shopify::{Plan, ShopifyStandIn};
use serde_json::{Value, json};

/// A shop that is not served, and whose media is ready at once.
fn shop() -> ShopifyStandIn {
    let shop = ShopifyStandIn::new(Plan::Standard, "http://127.0.0.1:1".parse().expect("a URL"));
    shop.set_media_delay(Duration::ZERO);
    shop
}

/// The value of a document's first field, which must run without `errors`.
#[track_caller]
fn run(shop: &ShopifyStandIn, query: &str, variables: Value) -> Value {
    let reply = shop.graphql(query, variables);
    assert!(reply["errors"].is_null(), "{reply}");
    reply["data"].as_object().and_then(|data| data.values().next()).expect("a field").clone()
}

#[track_caller]
fn ask(shop: &ShopifyStandIn, query: &str) -> Value {
    run(shop, query, Value::Null)
}

const SET: &str = "mutation($by: ProductSetIdentifiers, $input: ProductSetInput!) {
    productSet(identifier: $by, input: $input) {
        userErrors { code field message }
        product { id title handle tags seo { title description } options { id name optionValues { id name } }
            media(first: 9) { nodes { id } } metafields(first: 9) { nodes { id key value } }
            variants(first: 9) { nodes { id price inventoryItem { id } media(first: 1) { nodes { id } } } } } } }";

#[track_caller]
fn try_set(shop: &ShopifyStandIn, by: Value, input: Value) -> Value {
    run(shop, SET, json!({"by": by, "input": input}))
}

#[track_caller]
fn set(shop: &ShopifyStandIn, by: Value, input: Value) -> Value {
    let payload = try_set(shop, by, input);
    assert_eq!(payload["userErrors"], json!([]));
    payload["product"].clone()
}

#[track_caller]
fn create(shop: &ShopifyStandIn, input: Value) -> Value {
    set(shop, Value::Null, input)
}

fn shirt(sizes: &[&str]) -> Value {
    json!({
        "title": "Shirt",
        "productOptions": [{"name": "Size", "values": Vec::from_iter(sizes.iter().map(|name| json!({"name": name})))}],
        "variants": Vec::from_iter(sizes.iter().map(|name| json!({"price": 24.9, "optionValues": [{"optionName": "Size", "name": name}]}))),
    })
}

/// One member of each node of a connection.
fn column(connection: &Value, name: &str) -> Value {
    connection["nodes"].as_array().expect("nodes").iter().map(|node| node[name].clone()).collect()
}

/// The payload of a mutation, given as its name and arguments, with its errors and `selection`.
#[track_caller]
fn mutate(shop: &ShopifyStandIn, call: &str, selection: &str) -> Value {
    ask(shop, &format!("mutation {{ {call} {{ userErrors {{ code message }} {selection} }} }}"))
}

fn code(payload: &Value) -> &Value {
    &payload["userErrors"][0]["code"]
}

fn error_code(reply: &Value) -> &Value {
    &reply["errors"][0]["extensions"]["code"]
}
