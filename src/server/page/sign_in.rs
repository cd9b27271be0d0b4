//! Signing in with the token, and out again.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::SET_COOKIE;
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;

use super::visit::{Action, Visit};
use crate::config::how_to_set;
use crate::server::state::ServerState;

/// The form, or what to configure if there is no token.
pub(super) fn page(visit: &Visit, status: StatusCode, trouble: Option<&str>) -> Response {
    let body = html! {
        section .card.narrow {
            h1 { "Sign in" }
            @if let Some(trouble) = trouble { p .notice.bad role="alert" { (trouble) } }
            @if visit.server.access.has_token() {
                form .stack method="post" action="sign-in" {
                    label for="token" { "Token" }
                    input #token type="password" name="token" required autofocus
                        autocomplete="current-password" aria-describedby="where";
                    button .primary { "Sign in" }
                }
                p #where .dim {
                    "It is " code { "token" } " in the channel file's " code { "[http]" } " table, "
                    "or else in the variable " code { "SHELFSYNC_HTTP__TOKEN" } " or the file that "
                    code { "token_file" } " names. A sign-in lasts 12 hours."
                }
            } @else {
                p {
                    "The buttons need a token, and none is configured. Add one to the channel \
                    file, and restart shelfsync:"
                }
                pre { "[http]\ntoken = \"a-long-random-text-of-your-own\"" }
                p .dim { "To keep it out of that file: " (how_to_set("http", "token")) }
            }
        }
    };
    visit.page(status, "Sign in", body)
}

pub(super) async fn show(State(server): State<Arc<ServerState>>, request: Request) -> Response {
    page(&Visit::new(&request.into_parts().0, &server), StatusCode::OK, None)
}

pub(super) async fn sign_in(State(server): State<Arc<ServerState>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let visit = match Visit::new(&head, &server).with_form(body).await {
        Ok(visit) => visit,
        Err(refusal) => return refusal,
    };
    if !server.access.is_token(visit.value("token").trim()) {
        tracing::warn!("A sign-in with a wrong token is refused, from {}.", visit.caller());
        return page(&visit, StatusCode::FORBIDDEN, Some("That is not the token."));
    }
    visit.log("signed in");
    ([(SET_COOKIE, server.access.sessions.begin(&head.headers))], Redirect::to("./"))
        .into_response()
}

pub(super) async fn sign_out(Action(visit): Action) -> Response {
    visit.log("signed out");
    let cookie = visit.server.access.sessions.end(&visit.headers);
    ([(SET_COOKIE, cookie)], Redirect::to("sign-in")).into_response()
}
