//! The web service: SOAP, the token endpoint, binaries and the counters.

use std::collections::HashMap;

use axum::body::HttpBody;
use axum::extract::{DefaultBodyLimit, Query, State};
use axum::http::header::{CONTENT_TYPE, DATE};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use jiff::fmt::rfc2822::DateTimePrinter;
use serde_json::json;
use tokio::time::Instant;

use super::auth::{TOKEN_LIFETIME, new_secret};
use super::{PerfionStandIn, SOAP_PATH};
use crate::lock;
use crate::soap::{Method, Soap};

const NAMESPACE: &str = "http://perfion.com/";
const EXECUTE_QUERY: Method = Method {
    namespace: NAMESPACE,
    name: "ExecuteQuery",
    action: "http://perfion.com/ExecuteQuery",
    parameter: "query",
};

type QueryString = Query<HashMap<String, String>>;

pub(super) fn router(perfion: PerfionStandIn) -> Router {
    Router::new()
        .route(SOAP_PATH, post(soap))
        .route("/token", get(token))
        .route("/Perfion/Image.aspx", get(binary))
        .route("/Perfion/File.aspx", get(binary))
        .route(
            "/sandbox/stats",
            get(async |State(perfion): State<PerfionStandIn>| Json(perfion.stats())),
        )
        .layer(DefaultBodyLimit::max(30_000_000))
        .with_state(perfion)
}

pub(super) async fn set_date(
    State(perfion): State<PerfionStandIn>,
    mut reply: Response,
) -> Response {
    let date = DateTimePrinter::new().timestamp_to_rfc9110_string(&perfion.store().clock.now());
    if let Ok(Ok(date)) = date.map(|date| date.parse()) {
        reply.headers_mut().insert(DATE, date);
    }
    reply
}

async fn soap(State(perfion): State<PerfionStandIn>, headers: HeaderMap, body: String) -> Response {
    if !perfion.state.credentials.admit(&headers, &lock(&perfion.state.tokens)) {
        return (
            StatusCode::UNAUTHORIZED,
            Html("<html><body><h1>401 - Unauthorized</h1></body></html>"),
        )
            .into_response();
    }
    let reply = answer(&perfion, &headers, &body);
    let mut stats = lock(&perfion.state.stats);
    stats.requests += 1;
    stats.bytes_sent += reply.body().size_hint().lower();
    reply
}

fn answer(perfion: &PerfionStandIn, headers: &HeaderMap, body: &str) -> Response {
    let header =
        |name: &str| headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let Some(soap) = [Soap::V11, Soap::V12]
        .into_iter()
        .find(|soap| header("content-type").starts_with(soap.media_type()))
    else {
        return StatusCode::UNSUPPORTED_MEDIA_TYPE.into_response();
    };
    match soap.argument(&EXECUTE_QUERY, header("soapaction"), body) {
        Ok(query) => soap.reply(
            StatusCode::OK,
            &format!(r#"<ExecuteQueryResponse xmlns="{NAMESPACE}"><ExecuteQueryResult>"#),
            &perfion.answer(&query),
            "</ExecuteQueryResult></ExecuteQueryResponse>",
        ),
        Err(reason) => soap.fault(&reason),
    }
}

async fn token(State(perfion): State<PerfionStandIn>, Query(query): QueryString) -> Response {
    let credentials = &perfion.state.credentials;
    let is = |name: &str, value: &str| query.get(name).is_some_and(|given| given == value);
    if !(is("grant_type", "Password")
        && is("username", &credentials.user)
        && is("password", &credentials.password))
    {
        return (StatusCode::UNAUTHORIZED, Json(json!({ "error": "invalid_grant" })))
            .into_response();
    }
    let token = new_secret();
    lock(&perfion.state.tokens).insert(token.clone(), Instant::now() + TOKEN_LIFETIME);
    Json(json!({ "access_token": token, "token_type": "bearer", "expires_in": TOKEN_LIFETIME.as_secs() })).into_response()
}

async fn binary(State(perfion): State<PerfionStandIn>, Query(query): QueryString) -> Response {
    match query.get("id").and_then(|guid| perfion.store().binary(guid)) {
        Some(binary) => ([(CONTENT_TYPE, binary.mime)], binary.bytes).into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}
