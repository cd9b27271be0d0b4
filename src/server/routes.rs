//! The router, and the routes that only read.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header::{self, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::{from_fn_with_state, map_response};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::any;

use super::access::{ReadAccess, check_host};
use super::reply::error_reply;
use super::state::{NotReady, ServerState};
use super::{metrics, page, sync};
use crate::output;

const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

/// A handler that takes [`ReadAccess`] or `SyncAccess` is reached only by a caller who has it.
pub(super) fn router(server: Arc<ServerState>) -> Router {
    // `any` answers the other methods, and keeps axum from adding `Allow` to a 401 or a 403.
    let only_get = || any(|_: ReadAccess| async { wrong_method("GET, HEAD") });
    Router::new()
        .route("/", only_get().get(status_page))
        .route("/healthz", only_get().get(health))
        .route("/readyz", only_get().get(readiness))
        .route("/metrics", only_get().get(open_metrics))
        .route("/sync", any(|| async { wrong_method("POST") }).post(sync::start_run))
        .route("/sync/plan", any(|| async { wrong_method("POST") }).post(sync::start_plan))
        .fallback(not_found)
        .layer(from_fn_with_state(Arc::clone(&server), check_host))
        .layer(map_response(add_security_headers))
        .with_state(server)
}

async fn add_security_headers(mut response: Response) -> Response {
    for (name, value) in [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, POLICY),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn wrong_method(allowed: &'static str) -> Response {
    let reply =
        error_reply(StatusCode::METHOD_NOT_ALLOWED, &format!("This address takes {allowed}."));
    ([(header::ALLOW, allowed)], reply).into_response()
}

async fn not_found(_: ReadAccess) -> Response {
    error_reply(
        StatusCode::NOT_FOUND,
        "The addresses are /, /healthz, /readyz, /metrics, /sync and /sync/plan.",
    )
}

async fn status_page(_: ReadAccess, State(server): State<Arc<ServerState>>) -> Html<String> {
    let (manager, not_ready) = (server.trigger.state(), server.not_ready());
    Html(page::render(&server.title, &server.recorder.history(), &manager, not_ready.as_ref()))
}

async fn open_metrics(_: ReadAccess, State(server): State<Arc<ServerState>>) -> Response {
    let (manager, is_ready) = (server.trigger.state(), server.not_ready().is_none());
    let (spending, traffic) =
        (server.shop.spending(), server.traffic.as_ref().map(|own| own.counts()));
    match metrics::render(&server.recorder.history(), &manager, is_ready, spending, traffic) {
        Ok(text) => ([(CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response(),
        Err(error) => error_reply(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()),
    }
}

async fn health(State(server): State<Arc<ServerState>>) -> Response {
    match server.trigger.state().has_ended {
        true => (StatusCode::SERVICE_UNAVAILABLE, "The manager has ended.\n").into_response(),
        false => "ok\n".into_response(),
    }
}

async fn readiness(State(server): State<Arc<ServerState>>, headers: HeaderMap) -> Response {
    let Some(NotReady { what, detail }) = server.not_ready() else {
        // A hold leaves the process ready, or no approval could reach it through a load balancer.
        let held = server.recorder.history().held.notice();
        let held = held.filter(|_| server.access.may_read(&headers));
        return held.map_or("ok\n".to_owned(), |held| format!("ok\n{held}\n")).into_response();
    };
    let detail = detail.filter(|_| server.access.may_read(&headers));
    let detail = detail.map(|detail| format!(" {}", output::escape(&detail))).unwrap_or_default();
    // The gateway answers from its snapshot, and is needed most when the source is down.
    if server.traffic.is_some() && !server.stop.is_cancelled() {
        return format!("The gateway is serving. {what}{detail}\n").into_response();
    }
    (StatusCode::SERVICE_UNAVAILABLE, format!("{what}{detail}\n")).into_response()
}
