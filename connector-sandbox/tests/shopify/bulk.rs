//! Bulk queries and mutations, over a socket.

use reqwest::multipart;

use super::protocol::Served;
use super::*;

const EXPORT: &str = "{ products { edges { node { id title ...Parts } } } }
    fragment Parts on Product { variants(first: 1) { edges { node { id price } } } }";
const IMPORT: &str = "mutation($input: ProductSetInput!) {
    productSet(input: $input) { product { title } userErrors { message } } }";

impl Served {
    async fn with_shirts(count: usize) -> Self {
        let served = Self::start().await;
        (0..count).for_each(|_| drop(create(&served.shop, shirt(&["S", "M"]))));
        served
    }

    pub(crate) async fn export(&self, query: &str) -> Value {
        let start = "mutation($query: String!) { started: bulkOperationRunQuery(query: $query) {
            bulkOperation { id } userErrors { code message } } }";
        self.call(start, json!({ "query": query })).await["data"]["started"].take()
    }

    pub(crate) async fn import(&self, mutation: &str, lines: &str) -> Value {
        let stage = r#"mutation { stagedUploadsCreate(input: {resource: BULK_MUTATION_VARIABLES, filename: "v.jsonl", mimeType: "text/jsonl", httpMethod: POST}) { stagedTargets { url parameters { name value } } } }"#;
        let target = ask(&self.shop, stage)["stagedTargets"][0].take();
        let text = |value: &Value| value.as_str().expect("text").to_owned();
        let parameters = target["parameters"].as_array().expect("parameters");
        let form = parameters.iter().fold(multipart::Form::new(), |form, parameter| {
            form.text(text(&parameter["name"]), text(&parameter["value"]))
        });
        let upload = self.client.post(text(&target["url"]));
        let sent = upload.multipart(form.text("file", lines.to_owned())).send().await;
        assert_eq!(sent.expect("a reply").status(), 201);
        let key = &parameters.iter().find(|found| found["name"] == "key").expect("a key")["value"];
        let start = "mutation($mutation: String!, $key: String!) {
            started: bulkOperationRunMutation(mutation: $mutation, stagedUploadPath: $key) {
                bulkOperation { id } userErrors { code message } } }";
        self.call(start, json!({"mutation": mutation, "key": key})).await["data"]["started"].take()
    }

    pub(crate) async fn ended(&self, started: &Value) -> Value {
        let poll = "query($id: ID!) { bulkOperation(id: $id) {
            status errorCode objectCount rootObjectCount url partialDataUrl } }";
        loop {
            let state = run(&self.shop, poll, started["bulkOperation"].clone());
            if !matches!(state["status"].as_str(), Some("CREATED" | "RUNNING" | "CANCELING")) {
                return state;
            }
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }

    pub(crate) async fn lines(&self, url: &Value) -> Vec<Value> {
        let reply = self.client.get(url.as_str().expect("a URL")).send().await.expect("a reply");
        let text = reply.text().await.expect("text");
        text.lines().map(|line| serde_json::from_str(line).expect("JSON")).collect()
    }
}

#[tokio::test]
async fn an_export_has_every_object_with_children_apart_from_their_parents() {
    let served = Served::with_shirts(60).await;
    let state = served.ended(&served.export(EXPORT).await).await;
    assert_eq!([&state["objectCount"], &state["rootObjectCount"]], ["180", "60"]);
    let lines = served.lines(&state["url"]).await;
    assert_eq!(lines.len(), 180);
    for (at, product) in lines.iter().enumerate().filter(|(_, line)| line["title"].is_string()) {
        assert_eq!(product.get("variants"), None);
        assert_eq!(lines.iter().filter(|line| line["__parentId"] == product["id"]).count(), 2);
        assert_ne!(lines[at + 1]["__parentId"], product["id"]);
    }
    let stats = served.shop.stats();
    assert_eq!((stats.bulk_queries, stats.points, stats.mutations.len()), (1, 10, 0));
}

#[tokio::test]
async fn an_export_can_be_empty_failed_short_or_denied() {
    let served = Served::with_shirts(3).await;
    let state = served.ended(&served.export("{ files { edges { node { id } } } }").await).await;
    assert_eq!((&state["status"], &state["url"]), (&json!("COMPLETED"), &Value::Null));

    served.shop.fail_next_bulk(4);
    let state = served.ended(&served.export(EXPORT).await).await;
    assert_eq!((&state["status"], &state["url"]), (&json!("FAILED"), &Value::Null));
    assert_eq!(served.lines(&state["partialDataUrl"]).await.len(), 4);

    served.shop.truncate_next_export(5);
    let state = served.ended(&served.export(EXPORT).await).await;
    assert_eq!([&state["status"], &state["objectCount"]], ["COMPLETED", "5"]);
    assert_eq!(served.lines(&state["url"]).await.len(), 5);

    served.shop.set_scopes(&[]);
    assert_eq!(served.ended(&served.export(EXPORT).await).await["errorCode"], "ACCESS_DENIED");
}

#[tokio::test]
async fn documents_outside_the_limits_are_refused() {
    let served = Served::start().await;
    let products = |inside: &str| format!("{{ products {{ edges {{ node {{ {inside} }} }} }} }}");
    let media = "media { edges { node { id } } }";
    let five = String::from_iter((0..5).map(|number| format!("m{number}: {media} ")));
    for (query, reason) in [
        ("{ shop { name } }".into(), "at least one connection"),
        ("{ products { nodes { id } } }".into(), "'nodes'"),
        (products(media), "'id'"),
        (products(&format!("id {five}")), "more than 5"),
        (products(&format!("id variants {{ edges {{ node {{ id {media} }} }} }}")), "depth"),
        (format!("{{ nodes(ids: []) {{ id ... on Product {{ {media} }} }} }}"), "list field"),
        (products("colour"), "colour"),
    ] {
        let refusal = served.export(&query).await;
        assert_eq!(code(&refusal), "INVALID", "{query}");
        assert!(refusal.to_string().contains(reason), "{refusal}");
    }
    let delete = r#"fileDelete(fileIds: []) { __typename }"#;
    for mutation in [
        EXPORT.into(),
        format!("mutation {{ a: {delete} b: {delete} }}"),
        r#"mutation { bulkOperationRunQuery(query: "") { __typename } }"#.into(),
        SET.into(),
    ] {
        assert_eq!(code(&served.import(&mutation, "{}").await), "INVALID_MUTATION", "{mutation}");
    }
    assert_eq!(code(&served.import(IMPORT, "").await), "INVALID_STAGED_UPLOAD_FILE");
}

#[tokio::test]
async fn mutation_lines_run_out_of_order_for_free_and_fail_alone() {
    let served = Served::start().await;
    let file = ["A", "", "C"].map(|title| format!("{}\n", json!({"input": {"title": title}})));
    let state = served.ended(&served.import(IMPORT, &(file.concat() + "{}\n{\n")).await).await;
    assert_eq!([&state["status"], &state["objectCount"]], ["COMPLETED", "5"]);
    let mut lines = served.lines(&state["url"]).await;
    assert_ne!(lines[0]["__lineNumber"], 0);
    lines.sort_by_key(|line| line["__lineNumber"].as_u64());
    assert_ne!(lines[1]["data"]["productSet"]["userErrors"], json!([]));
    assert_eq!(lines[2]["data"]["productSet"]["product"]["title"], "C");
    assert!(lines[3]["errors"].is_array() && lines[4]["errors"].is_array());
    assert_eq!(ask(&served.shop, "{ productsCount { count } }")["count"], 2);
    let stats = served.shop.stats();
    assert_eq!((stats.bulk_lines["productSet"], stats.points), (3, 10));
    assert_eq!(Vec::from_iter(stats.mutations.keys()), ["bulkOperationRunMutation"]);
}

#[tokio::test]
async fn each_kind_has_five_slots_and_cancelling_frees_one() {
    let served = Served::with_shirts(1).await;
    served.shop.pause_bulk(true);
    let mut exports = Vec::new();
    for _ in 0..5 {
        exports.push(served.export(EXPORT).await);
        assert_eq!(served.import(IMPORT, "{}").await["userErrors"], json!([]));
    }
    assert_eq!(code(&served.export(EXPORT).await), "OPERATION_IN_PROGRESS");
    assert_eq!(code(&served.import(IMPORT, "{}").await), "OPERATION_IN_PROGRESS");

    let cancel = "mutation($id: ID!) { bulkOperationCancel(id: $id) { userErrors { message } } }";
    run(&served.shop, cancel, exports[0]["bulkOperation"].clone());
    assert_eq!(served.ended(&exports[0]).await["status"], "CANCELED");
    let last = served.export(EXPORT).await;
    let list = r#"{ bulkOperations(first: 9, query: "operation_type:query -status:canceled") { nodes { id } } }"#;
    let listed = ask(&served.shop, list)["nodes"].take();
    assert_eq!((&listed[0], listed.as_array().map(Vec::len)), (&last["bulkOperation"], Some(5)));
    served.shop.pause_bulk(false);
    assert_eq!(served.ended(&last).await["objectCount"], "3");
}

#[tokio::test(start_paused = true)]
async fn the_speed_limits_lines_a_second() {
    let shop = shop();
    (0..10).for_each(|_| drop(create(&shop, shirt(&["S"]))));
    shop.set_bulk_speed(Some(2));
    let start = "mutation($query: String!) { bulkOperationRunQuery(query: $query) { __typename } }";
    run(&shop, start, json!({ "query": EXPORT }));
    tokio::time::sleep(Duration::from_millis(3200)).await;
    let listed = ask(&shop, "{ bulkOperations(first: 1) { nodes { status objectCount } } }");
    assert_eq!(listed["nodes"], json!([{"status": "RUNNING", "objectCount": "6"}]));
}
