//! The status page, the pages behind it, and their buttons.
//!
//! All lie at the top of the port and link to each other relatively, so that a proxy may serve them
//! under a path.

mod actions;
mod changes;
mod chart;
mod held;
mod item;
mod layout;
mod runs;
mod search;
mod sign_in;
mod status;
mod undo;
mod visit;
mod words;

use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

use super::routes::{only_get, only_post};
use super::state::ServerState;

/// A handler that takes a `Visit` is reached only by a caller who may read, and one that takes an
/// `Action` only by one who has the token.
pub(super) fn routes() -> Router<Arc<ServerState>> {
    let script = || async { ([(CONTENT_TYPE, "text/javascript")], include_str!("page.js")) };
    Router::new()
        .route("/", only_get().get(status::show))
        .route("/held", only_get().get(held::show))
        .route("/run", only_get().get(runs::show))
        .route("/search", only_get().get(search::show))
        .route("/item", only_get().get(item::show))
        .route("/page.js", only_get().get(script))
        .route("/sign-in", get(sign_in::show).post(sign_in::sign_in))
        .route("/sign-out", only_post().post(sign_in::sign_out))
        .route("/approve", only_post().post(actions::approve))
        .route("/pause", only_post().post(actions::pause))
        .route("/resume", only_post().post(actions::resume))
        .route("/sync-now", only_post().post(actions::sync_now))
        .route("/undo-preview", only_post().post(actions::preview_undo))
        .route("/undo", get(undo::show).post(actions::undo))
}
