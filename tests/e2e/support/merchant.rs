//! What the merchant, customers and apps do in a Shopify shop.

use connector_sandbox::ShopifyStandIn;
use serde_json::{Value, json};

use super::snapshot::ask;

/// Sets the stock at the main warehouse of a variant, which has `inventoryItem { id }`.
pub(crate) fn set_stock(shop: &ShopifyStandIn, variant: &Value, quantity: i64) {
    let location = ask(shop, "{ location { id } }", Value::Null)["location"]["id"].take();
    let row = json!({
        "inventoryItemId": variant["inventoryItem"]["id"], "locationId": location,
        "quantity": quantity, "changeFromQuantity": null,
    });
    let document = r#"mutation($row: InventoryQuantityInput!, $key: String!) {
        inventorySetQuantities(input: {name: "available", reason: "correction", quantities: [$row]})
            @idempotent(key: $key) { userErrors { message } } }"#;
    ask(shop, document, json!({"row": row, "key": uuid::Uuid::new_v4().to_string()}));
}

pub(crate) fn add_tag(shop: &ShopifyStandIn, product: &Value, tag: &str) {
    let document = "mutation($id: ID!, $tag: String!) {
        tagsAdd(id: $id, tags: [$tag]) { userErrors { message } } }";
    ask(shop, document, json!({"id": product, "tag": tag}));
}

/// Adds a variant of that `Size`, and gives its id.
pub(crate) fn add_variant(shop: &ShopifyStandIn, product: &Value, size: &str) -> Value {
    let variant = json!({"optionValues": [{"optionName": "Size", "name": size}], "price": 77});
    let document = "mutation($id: ID!, $variant: ProductVariantsBulkInput!) {
        result: productVariantsBulkCreate(productId: $id, variants: [$variant]) {
            userErrors { message } productVariants { id } } }";
    let mut reply = ask(shop, document, json!({"id": product, "variant": variant}));
    reply["result"]["productVariants"][0]["id"].take()
}

/// Sends a `ProductUpdateInput`, and adds the images at these addresses.
pub(crate) fn update(shop: &ShopifyStandIn, input: Value, images: &[String]) {
    let media = |address| json!({"originalSource": address, "mediaContentType": "IMAGE"});
    let document = "mutation($input: ProductUpdateInput, $media: [CreateMediaInput!]) {
        productUpdate(product: $input, media: $media) { userErrors { message } } }";
    ask(shop, document, json!({"input": input, "media": Vec::from_iter(images.iter().map(media))}));
}

/// Adds a video that is on YouTube or Vimeo.
pub(crate) fn add_video(shop: &ShopifyStandIn, product: &Value, address: &str) {
    let document = "mutation($id: ID!, $address: String!) {
        productUpdate(product: {id: $id}, media: {originalSource: $address, mediaContentType: EXTERNAL_VIDEO}) {
            userErrors { message } } }";
    ask(shop, document, json!({"id": product, "address": address}));
}

/// Gives a variant a fixed price in the list Europe, with or without a compare-at price.
pub(crate) fn set_euros(shop: &ShopifyStandIn, variant: &Value, price: &str, former: Option<&str>) {
    let lists = ask(shop, "{ priceLists(first: 1) { nodes { id } } }", Value::Null);
    let document = "mutation($list: ID!, $row: PriceListPriceInput!) {
        priceListFixedPricesAdd(priceListId: $list, prices: [$row]) { userErrors { message } } }";
    let euros = |amount| json!({"amount": amount, "currencyCode": "EUR"});
    let row =
        json!({"variantId": variant, "price": euros(price), "compareAtPrice": former.map(euros)});
    ask(shop, document, json!({"list": lists["priceLists"]["nodes"][0]["id"], "row": row}));
}
