//! The site's re-index route, and the counts.

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::routing::{get, post};
use axum::{Json, Router};

use super::UcommerceStandIn;
use crate::lock;

pub(crate) const REINDEX_PATH: &str = "/ucommerce/api/v1/search";

pub(super) fn router(shop: UcommerceStandIn) -> Router {
    let stats = |State(shop): State<UcommerceStandIn>| async move { Json(shop.stats()) };
    Router::new()
        .route(REINDEX_PATH, post(reindex))
        .route("/sandbox/stats", get(stats))
        .with_state(shop)
}

/// Like a site with no identity provider, it lets in a caller who sends no credentials.
async fn reindex(State(shop): State<UcommerceStandIn>, headers: HeaderMap) -> StatusCode {
    let expected = format!("Bearer {}", shop.token());
    if headers.get(header::AUTHORIZATION).is_some_and(|given| *given != *expected) {
        return StatusCode::UNAUTHORIZED;
    }
    lock(&shop.state.stats).reindex_calls += 1;
    let mut conflicts = lock(&shop.state.reindex_conflicts);
    let status = if *conflicts > 0 { StatusCode::CONFLICT } else { StatusCode::OK };
    *conflicts = conflicts.saturating_sub(1);
    status
}
