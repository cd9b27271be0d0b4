//! The addresses of items in Shopify's admin. They show the item as JSON, and need no login.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde_json::json;

use super::ShopifyStandIn;

const ITEM: &str = "query($id: ID!) { node(id: $id) {
    ... on Product { title handle status vendor tags variants(first: 250) { nodes { title sku price inventoryQuantity } } }
    ... on Collection { title handle productsCount { count } } } }";

pub(super) async fn item(
    State(shop): State<ShopifyStandIn>,
    Path((section, number)): Path<(String, u64)>,
) -> Result<String, (StatusCode, &'static str)> {
    let missing = (StatusCode::NOT_FOUND, "The sandbox's shop has no such item.\n");
    let kind = match section.as_str() {
        "products" => "Product",
        "collections" => "Collection",
        _ => return Err(missing),
    };
    let reply = shop.graphql(ITEM, json!({"id": format!("gid://shopify/{kind}/{number}")}));
    let found = Some(&reply["data"]["node"]).filter(|item| !item.is_null());
    found.map(|item| format!("{item:#}\n")).ok_or(missing)
}
