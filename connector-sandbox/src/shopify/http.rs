//! The shop's HTTP routes.

use std::collections::HashMap;

use axum::body::Body;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post, put};
use axum::{Json, Router};
use bytes::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::AsyncReadExt;

use super::ShopifyStandIn;
use super::engine::Caller;
use super::staged::{upload_body, upload_form};

/// Oldest first: a request for any other version is served by the first.
const VERSIONS: [&str; 2] = ["2026-07", "2026-10"];
const LARGEST_BODY: usize = 100 << 20;

pub(super) fn router(shop: ShopifyStandIn) -> Router {
    Router::new()
        .route("/admin/api/{version}/graphql.json", post(graphql))
        .route("/admin/oauth/access_token", post(access_token))
        .route("/admin/{section}/{number}", get(super::admin::item))
        .route("/staged-uploads", post(upload_form).layer(DefaultBodyLimit::disable()))
        .route("/staged-uploads/{token}/{name}", put(upload_body))
        .route("/bulk-results/{token}", get(download))
        .route(
            "/sandbox/stats",
            get(|State(shop): State<ShopifyStandIn>| async move { Json(shop.stats()) }),
        )
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .with_state(shop)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    query: String,
    operation_name: Option<String>,
    #[serde(default)]
    variables: Value,
}

async fn graphql(
    State(shop): State<ShopifyStandIn>,
    Path(version): Path<String>,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let token = headers.get("x-shopify-access-token").and_then(|token| token.to_str().ok());
    if !token.is_some_and(|token| shop.engine().access.accepts(token)) {
        let errors = "[API] Invalid API key or access token (unrecognized login or wrong password)";
        return (StatusCode::UNAUTHORIZED, Json(json!({ "errors": errors }))).into_response();
    }
    let Ok(request) = serde_json::from_slice::<Request>(&body) else {
        let errors = json!({"errors": {"query": "Required parameter missing or invalid"}});
        return (StatusCode::BAD_REQUEST, Json(errors)).into_response();
    };
    let served = VERSIONS.into_iter().find(|known| *known == version).unwrap_or(VERSIONS[0]);
    let reply = shop.execute(
        Caller::App,
        &request.query,
        request.operation_name.as_deref(),
        request.variables,
    );
    if reply["errors"][0]["extensions"]["code"] == "TIMEOUT" {
        return StatusCode::GATEWAY_TIMEOUT.into_response();
    }
    ([("x-shopify-api-version", served)], Json(reply)).into_response()
}

async fn access_token(State(shop): State<ShopifyStandIn>, body: Bytes) -> Response {
    let form: HashMap<String, String> = serde_json::from_slice(&body)
        .unwrap_or_else(|_| url::form_urlencoded::parse(&body).into_owned().collect());
    let refuse =
        |error: &str| (StatusCode::BAD_REQUEST, Json(json!({ "error": error }))).into_response();
    if form.get("grant_type").is_none_or(|grant| grant != "client_credentials") {
        return refuse("unsupported_grant_type");
    }
    let mut engine = shop.engine();
    let (id, secret) = &engine.access.client_credentials;
    if form.get("client_id") != Some(id) || form.get("client_secret") != Some(secret) {
        return refuse("invalid_client");
    }
    Json(json!({
        "access_token": engine.access.issue_token(),
        "scope": Vec::from_iter(engine.store.scopes.0.iter().cloned()).join(","),
        "expires_in": engine.access.token_lifetime.as_secs(),
    }))
    .into_response()
}

/// Streams the results of a bulk operation. The address is the only credential.
async fn download(
    State(shop): State<ShopifyStandIn>,
    Path(token): Path<String>,
) -> Result<Response, StatusCode> {
    let path = shop.engine().store.bulk.results(&token).ok_or(StatusCode::NOT_FOUND)?;
    let file = tokio::fs::File::open(path).await.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    let chunks = futures::stream::try_unfold(file, |mut file| async move {
        let mut chunk = Vec::with_capacity(1 << 18);
        let size = file.read_buf(&mut chunk).await?;
        std::io::Result::Ok((size > 0).then_some((chunk, file)))
    });
    Ok(([(header::CONTENT_TYPE, "application/jsonl")], Body::from_stream(chunks)).into_response())
}
