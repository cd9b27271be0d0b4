//! Tokens, costs, throttling and uploads, over a socket.

use connector_sandbox::{Options, Sandbox};
use reqwest::{Client, Response, multipart};

use super::*;

pub(crate) struct Served {
    pub(crate) shop: ShopifyStandIn,
    url: String,
    pub(crate) client: Client,
}

impl Served {
    pub(crate) async fn start() -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.expect("a port");
        let url = format!("http://{}", listener.local_addr().expect("an address"));
        let shop = ShopifyStandIn::new(Plan::Standard, url.parse().expect("a URL"));
        tokio::spawn(axum::serve(listener, shop.router()).into_future());
        Self { shop, url, client: Client::builder().no_proxy().build().expect("a client") }
    }

    pub(crate) async fn post(&self, token: &str, query: &str, variables: Value) -> Response {
        let request = self
            .client
            .post(format!("{}/admin/api/2020-01/graphql.json", self.url))
            .header("X-Shopify-Access-Token", token);
        request
            .json(&json!({"query": query, "variables": variables}))
            .send()
            .await
            .expect("a reply")
    }

    pub(crate) async fn call(&self, query: &str, variables: Value) -> Value {
        self.post(&self.shop.token(), query, variables).await.json().await.expect("JSON")
    }
}

#[tokio::test]
async fn tokens_expire_and_scopes_are_needed() {
    let served = Served::start().await;
    let (id, secret) = served.shop.client_credentials();
    let exchange = |secret: &str| {
        served
            .client
            .post(format!("{}/admin/oauth/access_token", served.url))
            .form(&[
                ("grant_type", "client_credentials"),
                ("client_id", &id),
                ("client_secret", secret),
            ])
            .send()
    };
    assert_eq!(exchange("wrong").await.expect("a reply").status(), 400);
    let grant: Value = exchange(&secret).await.expect("a reply").json().await.expect("JSON");
    let call = || {
        served.post(
            grant["access_token"].as_str().expect("a token"),
            "{ shop { name } }",
            Value::Null,
        )
    };
    assert_eq!(call().await.headers()["x-shopify-api-version"], "2026-07");
    served.shop.expire_tokens();
    assert_eq!(call().await.status(), 401);
    served.shop.set_scopes(&["read_products"]);
    assert_eq!(
        error_code(&served.call(SET, json!({"input": {"title": "a"}})).await),
        "ACCESS_DENIED"
    );
}

#[tokio::test]
async fn requests_are_priced_refunded_and_throttled() {
    let served = Served::start().await;
    let id = create(&served.shop, shirt(&["S"]))["id"].clone();
    for (query, requested, actual) in [
        ("{ products(first: 250) { nodes { id } } }".to_owned(), 13, 3),
        ("{ products(first: 10) { edges { node { seo { title } } } pageInfo { hasNextPage } } }".into(), 10, 4),
        ("{ shop { name } productsCount @skip(if: true) { count } }".into(), 1, 1),
        (format!(r#"{{ nodes(ids: [{id}, "gid://shopify/Product/1"]) {{ ... on Product {{ seo {{ title }} }} }} }}"#), 4, 3),
        (r#"mutation { productSet(input: {title: "a", files: [{originalSource: "https://img.example/a.jpg"}]}) { product { id } userErrors { code } } }"#.into(), 12, 12),
    ] {
        let cost = &served.call(&query, Value::Null).await["extensions"]["cost"];
        assert_eq!((&cost["requestedQueryCost"], &cost["actualQueryCost"]), (&json!(requested), &json!(actual)), "{query}");
    }
    let nested = |size| {
        format!(
            "{{ products(first: {size}) {{ nodes {{ variants(first: 250) {{ nodes {{ metafields(first: 250) {{ nodes {{ id }} }} }} }} }} }} }}"
        )
    };
    assert_eq!(error_code(&served.call(&nested(250), Value::Null).await), "MAX_COST_EXCEEDED");
    let long = served.call(SET, json!({"input": {"tags": vec!["a"; 251]}})).await;
    assert_eq!(
        (error_code(&long), &long["errors"][0]["path"]),
        (&json!("MAX_INPUT_SIZE_EXCEEDED"), &json!(["productSet", "input", "tags"]))
    );
    served.shop.drain_bucket();
    let throttled = served.call(&nested(30), Value::Null).await;
    assert_eq!((error_code(&throttled), throttled.get("data")), (&json!("THROTTLED"), None));
    let stats = served.shop.stats();
    assert_eq!(
        (
            stats.requests,
            stats.throttled,
            stats.points,
            stats.files_created,
            stats.mutations["productSet"]
        ),
        (8, 1, 23, 1, 1)
    );
}

#[tokio::test]
async fn only_an_uploaded_target_becomes_an_image() {
    let served = Served::start().await;
    served.shop.set_media_delay(Duration::ZERO);
    let rows = ["PUT", "POST", "PUT"].map(|method| json!({"filename": "a.png", "mimeType": "image/png", "resource": "IMAGE", "httpMethod": method}));
    let staged = run(
        &served.shop,
        "mutation($rows: [StagedUploadInput!]!) { stagedUploadsCreate(input: $rows) { stagedTargets { url resourceUrl parameters { name value } } } }",
        json!({ "rows": rows }),
    );
    let (targets, text) =
        (&staged["stagedTargets"], |value: &Value| value.as_str().expect("text").to_owned());
    let put =
        served.client.put(text(&targets[0]["url"])).header("content-type", "image/png").body("png");
    assert_eq!(put.send().await.expect("a reply").status(), 200);
    let form = targets[1]["parameters"]
        .as_array()
        .expect("a list")
        .iter()
        .fold(multipart::Form::new(), |form, field| {
            form.text(text(&field["name"]), text(&field["value"]))
        });
    let post = served.client.post(text(&targets[1]["url"])).multipart(form.text("file", "png"));
    assert_eq!(post.send().await.expect("a reply").status(), 201);
    let files = [0, 1, 2].map(|index| json!({"originalSource": targets[index]["resourceUrl"]}));
    let created = run(
        &served.shop,
        "mutation($files: [FileCreateInput!]!) { fileCreate(files: $files) { nodes: files { fileStatus } } }",
        json!({ "files": files }),
    );
    assert_eq!(column(&created, "fileStatus"), json!(["READY", "READY", "FAILED"]));
    assert_eq!(served.shop.stats().staged_uploads, 2);
}

#[tokio::test]
async fn an_admin_address_shows_its_item() {
    let served = Served::start().await;
    let id = create(&served.shop, shirt(&["S"]))["id"].take();
    let number = id.as_str().and_then(|id| id.rsplit('/').next()).expect("an id");
    let get =
        |section| served.client.get(format!("{}/admin/{section}/{number}", served.url)).send();
    let shown: Value = get("products").await.expect("a reply").json().await.expect("JSON");
    assert_eq!(column(&shown["variants"], "price"), json!(["24.90"]));
    assert_eq!(get("collections").await.expect("a reply").status(), 404);
}

#[tokio::test]
async fn the_sandbox_passes_on_the_text_of_each_alert() {
    let sandbox = Sandbox::start(Options::new()).await.expect("a sandbox");
    let (mut alerts, client) =
        (sandbox.alerts(), Client::builder().no_proxy().build().expect("a client"));
    for (body, text) in [(r#"{"text":"Held"}"#, "Held"), (r#"{"card":1}"#, r#"{"card":1}"#)] {
        let reply = client.post(sandbox.webhook_url().clone()).body(body).send().await;
        assert_eq!(reply.expect("a reply").status(), 200);
        assert_eq!(alerts.recv().await.expect("an alert"), text);
    }
}
