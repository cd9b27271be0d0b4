//! Stands in for the chat service that alerts are posted to.

use axum::Router;
use axum::extract::State;
use axum::routing::post;
use serde_json::Value;
use tokio::sync::broadcast::Sender;

pub(super) const PATH: &str = "/alerts";
/// How many alerts wait for a listener that is slow.
pub(super) const BACKLOG: usize = 64;

pub(super) fn router(alerts: Sender<String>) -> Router {
    Router::new().route(PATH, post(receive)).with_state(alerts)
}

async fn receive(State(alerts): State<Sender<String>>, body: String) -> &'static str {
    let message = body.parse::<Value>().unwrap_or_default();
    // Sending fails only if nobody listens.
    let _ = alerts.send(message["text"].as_str().map_or(body, String::from));
    "ok"
}
