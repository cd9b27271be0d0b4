//! Price lists.

use super::protocol::Served;
use super::*;

const UPDATE: &str = "mutation($list: ID!, $add: [PriceListPriceInput!]! = [], $delete: [ID!]! = []) {
    priceListFixedPricesUpdate(priceListId: $list, pricesToAdd: $add, variantIdsToDelete: $delete) { userErrors { code } } }";

fn list(shop: &ShopifyStandIn, name: &str) -> Value {
    let lists = ask(shop, "{ priceLists(first: 9) { nodes { id name } } }");
    let mut lists = lists["nodes"].as_array().into_iter().flatten();
    lists.find(|list| list["name"] == name).expect("a list")["id"].clone()
}

fn row(variant: &Value, amount: &str, currency: &str) -> Value {
    json!({"variantId": variant["id"], "price": {"amount": amount, "currencyCode": currency}})
}

/// The amounts of a list's prices, each with its compare-at amount.
fn prices(shop: &ShopifyStandIn, list: &Value, filter: &str) -> Value {
    let document = format!(
        "{{ priceList(id: {list}) {{ prices(first: 9, {filter}) {{ nodes {{ price {{ amount }} compareAtPrice {{ amount }} }} }} }} }}"
    );
    let found = ask(shop, &document);
    let nodes = found["prices"]["nodes"].as_array().into_iter().flatten();
    nodes.map(|node| json!([node["price"]["amount"], node["compareAtPrice"]["amount"]])).collect()
}

#[test]
fn a_fixed_price_is_in_the_currency_of_its_list_and_is_replaced_whole() {
    let shop = shop();
    let (japan, product) = (list(&shop, "Japan"), create(&shop, shirt(&["S", "M"])));
    let (small, medium) = (&product["variants"]["nodes"][0], &product["variants"]["nodes"][1]);
    let add = |rows: Value| code(&run(&shop, UPDATE, json!({"list": japan, "add": rows}))).clone();
    assert_eq!(
        add(json!([row(small, "1", "JPY"), row(medium, "1", "EUR")])),
        "PRICE_LIST_CURRENCY_MISMATCH"
    );
    assert_eq!(prices(&shop, &japan, "originType: FIXED"), json!([]));
    let mut reduced = row(small, "1499.5", "JPY");
    reduced["compareAtPrice"] = json!({"amount": 2000, "currencyCode": "JPY"});
    add(json!([reduced]));
    assert_eq!(prices(&shop, &japan, ""), json!([["1500.0", "2000.0"], ["25.0", null]]));
    add(json!([row(small, "1400", "JPY")]));
    assert_eq!(prices(&shop, &japan, "originType: FIXED"), json!([["1400.0", null]]));
    let paid = |country| {
        let document = format!(
            "{{ productVariant(id: {}) {{ contextualPricing(context: {{country: {country}}}) {{ price {{ amount currencyCode }} }} }} }}",
            small["id"]
        );
        ask(&shop, &document)["contextualPricing"]["price"].take()
    };
    assert_eq!(paid("JP"), json!({"amount": "1400.0", "currencyCode": "JPY"}));
    assert_eq!(paid("US"), json!({"amount": "24.9", "currencyCode": "USD"}));

    let delete = || run(&shop, UPDATE, json!({"list": japan, "delete": [small["id"]]}));
    assert_eq!([code(&delete()), code(&delete())], [&Value::Null, &json!("PRICE_NOT_FIXED")]);
    let full =
        json!({"list": japan, "add": vec![row(small, "1", "JPY"); 250], "delete": [small["id"]]});
    assert_eq!(run(&shop, UPDATE, full)["userErrors"], json!([{"code": null}]));
}

#[test]
fn prices_are_set_and_found_by_product_and_go_with_their_variant() {
    let shop = shop();
    let trade = r#"priceListCreate(input: {name: "Trade", currency: KWD, parent: {adjustment: {type: PERCENTAGE_DECREASE, value: 12.5}}})"#;
    let list = mutate(&shop, trade, "priceList { id }")["priceList"]["id"].take();
    assert_eq!(code(&mutate(&shop, trade, "")), "TAKEN");
    let [first, second] = [(); 2].map(|()| create(&shop, shirt(&["S", "M"]))["id"].take());
    let call = format!(
        "priceListFixedPricesByProductUpdate(priceListId: {list}, pricesToAdd: {{productId: {first}, price: {{amount: 7, currencyCode: KWD}}}})"
    );
    assert_eq!(
        mutate(&shop, &call, "priceList { fixedPricesCount }")["priceList"]["fixedPricesCount"],
        2
    );
    let of = |product: &Value| {
        let number = product.as_str().and_then(|id| id.rsplit('/').next()).expect("an id");
        prices(&shop, &list, &format!(r#"query: "product_id:1 OR product_id:{number}""#))
    };
    assert_eq!(of(&first), json!([["7.0", null], ["7.0", null]]));
    assert_eq!(of(&second), json!([["21.788", null], ["21.788", null]]));
    set(&shop, json!({ "id": first }), shirt(&["S"]));
    assert_eq!(
        ask(&shop, &format!("{{ priceList(id: {list}) {{ fixedPricesCount }} }}"))["fixedPricesCount"],
        0
    );
}

#[tokio::test]
async fn prices_are_written_and_read_in_bulk() {
    let served = Served::start().await;
    let europe = list(&served.shop, "Europe");
    let variant = create(&served.shop, shirt(&["S", "M"]))["variants"]["nodes"][1].take();
    let line = json!({"list": europe, "add": [row(&variant, "19.99", "EUR")]});
    served.ended(&served.import(UPDATE, &line.to_string()).await).await;
    let export = "{ priceLists { edges { node { id prices(originType: FIXED) { edges { node { variant { id } price { amount } } } } } } } }";
    let ended = served.ended(&served.export(export).await).await;
    assert_eq!(
        served.lines(&ended["url"]).await[2..],
        [
            json!({"variant": {"id": variant["id"]}, "price": {"amount": "19.99"}, "__parentId": europe})
        ]
    );
}
