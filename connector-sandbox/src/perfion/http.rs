//! The web service: SOAP, the token endpoint and binaries.

use std::collections::HashMap;

use axum::extract::{DefaultBodyLimit, Query, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;
use tokio::time::Instant;

use super::auth::{TOKEN_LIFETIME, new_secret};
use super::xml::{Element, push_content};
use super::{PerfionStandIn, SOAP_PATH};
use crate::lock;

const NAMESPACE: &str = "http://perfion.com/";
const ACTION: &str = "http://perfion.com/ExecuteQuery";

type QueryString = Query<HashMap<String, String>>;

pub(super) fn router(perfion: PerfionStandIn) -> Router {
    Router::new()
        .route(SOAP_PATH, post(soap))
        .route("/token", get(token))
        .route("/Perfion/Image.aspx", get(binary))
        .route("/Perfion/File.aspx", get(binary))
        .layer(DefaultBodyLimit::max(30_000_000))
        .with_state(perfion)
}

#[derive(Clone, Copy, PartialEq)]
enum Soap {
    V11,
    V12,
}

impl Soap {
    fn media_type(self) -> &'static str {
        match self {
            Self::V11 => "text/xml",
            Self::V12 => "application/soap+xml",
        }
    }

    fn namespace(self) -> &'static str {
        match self {
            Self::V11 => "http://schemas.xmlsoap.org/soap/envelope/",
            Self::V12 => "http://www.w3.org/2003/05/soap-envelope",
        }
    }

    fn reply(self, status: StatusCode, before: &str, text: &str, after: &str) -> Response {
        let mut body = format!(
            r#"<?xml version="1.0" encoding="utf-8"?><soap:Envelope xmlns:soap="{}"><soap:Body>{before}"#,
            self.namespace()
        );
        push_content(&mut body, text);
        body.extend([after, "</soap:Body></soap:Envelope>"]);
        (status, [(CONTENT_TYPE, format!("{}; charset=utf-8", self.media_type()))], body)
            .into_response()
    }

    fn fault(self, reason: &str) -> Response {
        let (before, after) = match self {
            Self::V11 => (
                "<soap:Fault><faultcode>soap:Client</faultcode><faultstring>",
                "</faultstring><detail /></soap:Fault>",
            ),
            Self::V12 => (
                r#"<soap:Fault><soap:Code><soap:Value>soap:Sender</soap:Value></soap:Code><soap:Reason><soap:Text xml:lang="en">"#,
                "</soap:Text></soap:Reason></soap:Fault>",
            ),
        };
        self.reply(StatusCode::INTERNAL_SERVER_ERROR, before, reason, after)
    }

    /// The query inside an envelope, or the reason for a fault.
    fn query(self, action: &str, body: &str) -> Result<String, String> {
        if self == Self::V11 && action.trim_matches('"') != ACTION {
            return Err(format!("The SOAPAction '{action}' is not recognised."));
        }
        let envelope =
            Element::parse(body).map_err(|error| format!("The request cannot be read: {error}"))?;
        let declares = |element: &Element, namespace: &str| {
            element.attributes.iter().any(|pair| pair.0.starts_with("xmlns") && pair.1 == namespace)
        };
        if envelope.name != "Envelope" || !declares(&envelope, self.namespace()) {
            return Err("The envelope's SOAP version does not match the content type.".into());
        }
        envelope
            .child("Body")
            .and_then(|body| body.child("ExecuteQuery"))
            .filter(|call| declares(call, NAMESPACE) || declares(&envelope, NAMESPACE))
            .and_then(|call| call.child("query"))
            .filter(|query| query.children.is_empty())
            .map(|query| query.text.clone())
            .ok_or_else(|| {
                format!("The body must hold ExecuteQuery in {NAMESPACE}, with the query as text.")
            })
    }
}

async fn soap(State(perfion): State<PerfionStandIn>, headers: HeaderMap, body: String) -> Response {
    if !perfion.shared.credentials.admit(&headers, &lock(&perfion.shared.tokens)) {
        return (
            StatusCode::UNAUTHORIZED,
            Html("<html><body><h1>401 - Unauthorized</h1></body></html>"),
        )
            .into_response();
    }
    let header =
        |name: &str| headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let Some(soap) = [Soap::V11, Soap::V12]
        .into_iter()
        .find(|soap| header("content-type").starts_with(soap.media_type()))
    else {
        return StatusCode::UNSUPPORTED_MEDIA_TYPE.into_response();
    };
    match soap.query(header("soapaction"), &body) {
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
    let credentials = &perfion.shared.credentials;
    let is = |name: &str, value: &str| query.get(name).is_some_and(|given| given == value);
    if !(is("grant_type", "Password")
        && is("username", &credentials.user)
        && is("password", &credentials.password))
    {
        return (StatusCode::UNAUTHORIZED, Json(json!({ "error": "invalid_grant" })))
            .into_response();
    }
    let token = new_secret();
    lock(&perfion.shared.tokens).insert(token.clone(), Instant::now() + TOKEN_LIFETIME);
    Json(json!({ "access_token": token, "token_type": "bearer", "expires_in": TOKEN_LIFETIME.as_secs() })).into_response()
}

async fn binary(State(perfion): State<PerfionStandIn>, Query(query): QueryString) -> Response {
    match query.get("id").and_then(|guid| perfion.store().binaries.get(guid).cloned()) {
        Some(binary) => ([(CONTENT_TYPE, binary.mime)], binary.bytes).into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}
