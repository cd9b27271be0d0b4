//! The router, and the routes that only read.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header::{self, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::{from_fn_with_state, map_response};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any};

use super::access::{ReadAccess, check_host};
use super::reply::error_reply;
use super::state::ServerState;
use super::{metrics, page, sync};
use crate::monitor::{Cause, Problem};
use crate::output;

const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; \
    connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// A handler that takes [`ReadAccess`] or `SyncAccess` is reached only by a caller who has it.
pub(super) fn router(server: Arc<ServerState>) -> Router {
    page::routes()
        .route("/healthz", only_get().get(health))
        .route("/readyz", only_get().get(readiness))
        .route("/metrics", only_get().get(open_metrics))
        .route("/sync", only_post().post(sync::start_run))
        .route("/sync/plan", only_post().post(sync::start_plan))
        .fallback(not_found)
        .layer(from_fn_with_state(Arc::clone(&server), check_host))
        .layer(map_response(add_security_headers))
        .with_state(server)
}

/// Answers the other methods, and keeps axum from adding `Allow` to a 401 or a 403.
pub(super) fn only_get() -> MethodRouter<Arc<ServerState>> {
    any(|_: ReadAccess| async { wrong_method("GET, HEAD") })
}

pub(super) fn only_post() -> MethodRouter<Arc<ServerState>> {
    any(|| async { wrong_method("POST") })
}

async fn add_security_headers(mut response: Response) -> Response {
    for (name, value) in [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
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

async fn open_metrics(_: ReadAccess, State(server): State<Arc<ServerState>>) -> Response {
    let (manager, is_ready) =
        (server.monitor.trigger.state(), server.monitor.condition().not_ready().is_none());
    let (spending, traffic) =
        (server.shop.spending(), server.traffic.as_ref().map(|own| own.counts()));
    match metrics::render(&server.monitor.history(), &manager, is_ready, spending, traffic) {
        Ok(text) => ([(CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response(),
        Err(error) => error_reply(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()),
    }
}

async fn health(State(server): State<Arc<ServerState>>) -> Response {
    match server.monitor.trigger.state().has_ended {
        true => (StatusCode::SERVICE_UNAVAILABLE, "The manager has ended.\n").into_response(),
        false => "ok\n".into_response(),
    }
}

async fn readiness(State(server): State<Arc<ServerState>>, headers: HeaderMap) -> Response {
    let (condition, may_read) = (server.monitor.condition(), server.access.may_read(&headers));
    let Some(Problem { cause, details }) = condition.not_ready() else {
        // These leave the process ready, or no approval could reach it through a load balancer.
        let notices = condition.problems.iter().map(|problem| problem.cause);
        let notices =
            notices.filter(|own| may_read && matches!(own, Cause::Held(_) | Cause::Paused));
        let notices: String = notices.map(|cause| cause.headline() + "\n").collect();
        return format!("ok\n{notices}").into_response();
    };
    let details = details.iter().filter(|_| may_read);
    let details: String = details.map(|detail| format!(" {}", output::escape(detail))).collect();
    let what = cause.headline();
    // The gateway answers from its snapshot, and is needed most when the source is down.
    if server.traffic.is_some() && !server.monitor.stop.is_cancelled() {
        return format!("The gateway is serving. {what}{details}\n").into_response();
    }
    (StatusCode::SERVICE_UNAVAILABLE, format!("{what}{details}\n")).into_response()
}
