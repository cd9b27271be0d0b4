//! The ERP's SOAP 1.1 service.

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header::WWW_AUTHENTICATE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use axum::routing::post;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::{ErpRequest, ErpStandIn, SOAP_PATH, dialect, operations};
use crate::lock;
use crate::soap::{Method, Soap};

const NAMESPACE: &str = "urn:microsoft-dynamics-schemas/codeunit/SC_NAV_WebService";
pub(super) const PROCESS_REQUEST: Method = Method {
    namespace: NAMESPACE,
    name: "ProcessRequest",
    action: "urn:microsoft-dynamics-schemas/codeunit/SC_NAV_WebService:ProcessRequest",
    parameter: "request",
};

pub(super) fn router(erp: ErpStandIn) -> Router {
    Router::new()
        .route(SOAP_PATH, post(process))
        .layer(DefaultBodyLimit::max(30_000_000))
        .with_state(erp)
}

async fn process(State(erp): State<ErpStandIn>, headers: HeaderMap, body: Bytes) -> Response {
    let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    let authorization = header("authorization");
    erp.record(ErpRequest { authorization: authorization.map(Into::into), body: body.to_vec() });
    let known = erp.credentials();
    let is_admitted = match authorization.and_then(|value| value.split_once(' ')) {
        Some(("Bearer", token)) => token == known.token,
        Some(("Basic", pair)) => {
            pair == STANDARD.encode(format!("{}:{}", known.user, known.password))
        }
        _ => false,
    };
    let dialect = lock(&erp.state.data).dialect.clone();
    if !is_admitted {
        let basic = dialect.challenges.is_empty().then(|| "Basic realm=\"NAV\"".to_owned());
        let offers = dialect.challenges.into_iter().chain(basic).map(|own| (WWW_AUTHENTICATE, own));
        return (StatusCode::UNAUTHORIZED, AppendHeaders(offers)).into_response();
    }
    let soap = Soap::V11;
    if !header("content-type").is_some_and(|given| given.starts_with(soap.media_type())) {
        return StatusCode::UNSUPPORTED_MEDIA_TYPE.into_response();
    }
    let action = header("soapaction").unwrap_or_default();
    let content_type = header("content-type").unwrap_or_default();
    let text = dialect::decode(&body, content_type, header("content-encoding"));
    let answer = soap
        .argument(&PROCESS_REQUEST, action, &text)
        .and_then(|request| operations::answer(&mut lock(&erp.state.data), &request));
    let response = match answer {
        Ok(document) => soap.reply(
            StatusCode::OK,
            &format!(r#"<ProcessRequest_Result xmlns="{NAMESPACE}"><response>"#),
            &dialect.reword(document),
            "</response></ProcessRequest_Result>",
        ),
        Err(reason) => soap.fault(&reason),
    };
    dialect.encode(response).await
}
