//! `POST /sync` and `POST /sync/plan`, which ask the manager for a run.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{FromRequest, Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use connector_core::Refusal;
use serde_json::json;

use super::access::SyncAccess;
use super::plan_call::PlanCall;
use super::reply::{error_reply, json_reply};
use super::state::ServerState;
use super::sync_call::SyncCall;

const MAX_BODY_BYTES: usize = 256 * 1024;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

/// A small body, or the status and the message that refuse it.
pub(super) async fn read_body(body: Body) -> Result<Bytes, (StatusCode, String)> {
    tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, MAX_BODY_BYTES))
        .await
        .map_err(|_| (StatusCode::REQUEST_TIMEOUT, "The body came too slowly.".to_owned()))?
        .map_err(|_| {
            let message = format!("The body is cut off, or over {MAX_BODY_BYTES} bytes.");
            (StatusCode::PAYLOAD_TOO_LARGE, message)
        })
}

impl<S: Sync> FromRequest<S> for SyncCall {
    type Rejection = Response;

    async fn from_request(request: Request, _: &S) -> Result<Self, Response> {
        let (head, body) = request.into_parts();
        let body = read_body(body).await.map_err(|(status, why)| error_reply(status, &why))?;
        Self::read(head.uri.query().unwrap_or_default(), &body)
            .map_err(|message| error_reply(StatusCode::BAD_REQUEST, &message))
    }
}

/// Axum runs extractors in order, so no body is read before the token is checked.
pub(super) async fn start_run(
    _: SyncAccess,
    State(server): State<Arc<ServerState>>,
    call: SyncCall,
) -> Response {
    let approved = call.request.allow_removals;
    if approved > 0 {
        let scope = server.scope(&call.request);
        tracing::info!("POST /sync approves up to {approved} removals, for one run: {scope}.");
    }
    answer(&server, call).await
}

pub(super) async fn start_plan(
    _: SyncAccess,
    State(server): State<Arc<ServerState>>,
    PlanCall(call): PlanCall,
) -> Response {
    tracing::info!("POST /sync/plan approves a saved plan.");
    answer(&server, call).await
}

async fn answer(server: &ServerState, SyncCall { request, wait }: SyncCall) -> Response {
    let is_approval = request.allow_removals > 0 || request.saved_plan.is_some();
    let answer = if server.monitor.stop.is_cancelled() {
        Err(Refusal::Ended)
    } else if wait {
        let Ok(_permit) = server.permits.try_acquire() else {
            let message = "Too many callers are waiting. Call without wait, or later.";
            return error_reply(StatusCode::TOO_MANY_REQUESTS, message);
        };
        server.monitor.trigger.call_and_wait(request).await.map(Some)
    } else {
        server.monitor.trigger.call(request).map(|()| None)
    };
    match answer {
        Ok(Some(summary)) => json_reply(StatusCode::OK, &json!(summary)),
        Ok(None) => {
            let state = server.monitor.trigger.state();
            let message = match state.obstacle {
                Some(obstacle) => Refusal::PutOff(obstacle).to_string(),
                None if state.paused_since.is_some() && !is_approval => Refusal::Paused.to_string(),
                None => "The run starts as soon as it can.".to_owned(),
            };
            json_reply(StatusCode::ACCEPTED, &json!({ "message": message }))
        }
        Err(full @ Refusal::Full) => error_reply(StatusCode::TOO_MANY_REQUESTS, &full.to_string()),
        Err(refusal) => error_reply(StatusCode::SERVICE_UNAVAILABLE, &refusal.to_string()),
    }
}
