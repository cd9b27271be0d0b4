//! Who may see and do what.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::header::{AUTHORIZATION, HOST, WWW_AUTHENTICATE};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use base64::prelude::{BASE64_STANDARD, Engine};
use connector_core::http::SharedSecret;
use connector_core::values;

use super::reply::error_reply;
use super::sessions::Sessions;
use super::state::ServerState;
use crate::config::{HttpOptions, how_to_set};

pub(super) struct Access {
    token: Option<SharedSecret>,
    pub(super) is_loopback: bool,
    pub(super) sessions: Sessions,
}

impl Access {
    pub(super) fn new(options: &HttpOptions) -> Self {
        Self {
            token: options.token.as_ref().map(SharedSecret::new),
            is_loopback: options.listen.ip().to_canonical().is_loopback(),
            sessions: Sessions::new(options.listen.port()),
        }
    }

    pub(super) fn has_token(&self) -> bool {
        self.token.is_some()
    }

    pub(super) fn is_token(&self, given: &str) -> bool {
        self.token.as_ref().is_some_and(|token| token.is(given))
    }

    /// Whether a browser has shown the token: by signing in, or as the password of a Basic login.
    /// It sends either by itself, so an action needs the [form key](Sessions::form_key) too.
    pub(super) fn is_signed_in(&self, headers: &HeaderMap) -> bool {
        self.sessions.has(headers) || password(headers).is_some_and(|own| self.is_token(&own))
    }

    /// This stops DNS rebinding: a web page can point its own name at loopback, but the browser
    /// still sends that name as the host.
    fn accepts_host(&self, headers: &HeaderMap) -> bool {
        let is_local = |host: &HeaderValue| {
            let Ok(host) = Authority::try_from(host.as_bytes()) else { return false };
            let name = host.host().trim_matches(['[', ']']);
            name.eq_ignore_ascii_case("localhost")
                || name.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
        };
        !self.is_loopback || headers.get_all(HOST).iter().all(is_local)
    }

    pub(super) fn may_read(&self, headers: &HeaderMap) -> bool {
        self.is_loopback || self.may_sync(headers) || self.is_signed_in(headers)
    }

    /// A Basic login does not count, because a browser would add it to any form that another site
    /// posts here.
    pub(super) fn may_sync(&self, headers: &HeaderMap) -> bool {
        self.token.as_ref().is_some_and(|token| token.is_bearer_in(headers))
    }

    /// The reply to a caller without the token. `scheme` says how it could send one.
    fn rejection(&self, scheme: &'static str) -> Response {
        if self.token.is_none() {
            let how = how_to_set("http", "token");
            let message = format!(
                "This needs a token, and none is configured. {how} Then restart shelfsync."
            );
            return error_reply(StatusCode::FORBIDDEN, &message);
        }
        let message = "Send the value of http.token in the header `Authorization: Bearer TOKEN`.";
        let mut response = error_reply(StatusCode::UNAUTHORIZED, message);
        response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static(scheme));
        response
    }
}

/// Middleware that refuses a foreign `Host` before any route is asked.
pub(super) async fn check_host(
    State(server): State<Arc<ServerState>>,
    request: Request,
    next: Next,
) -> Response {
    if !server.access.accepts_host(request.headers()) {
        let message = "On loopback, the Host header must be localhost or a loopback address.";
        return error_reply(StatusCode::FORBIDDEN, message);
    }
    next.run(request).await
}

/// An extractor that admits the callers who may read the page and the metrics.
pub(super) struct ReadAccess;

impl FromRequestParts<Arc<ServerState>> for ReadAccess {
    type Rejection = Response;

    async fn from_request_parts(
        head: &mut Parts,
        server: &Arc<ServerState>,
    ) -> Result<Self, Response> {
        match server.access.may_read(&head.headers) {
            true => Ok(Self),
            false => Err(server.access.rejection("Basic realm=\"shelfsync\"")),
        }
    }
}

/// An extractor that admits the callers who may start a run.
pub(super) struct SyncAccess;

impl FromRequestParts<Arc<ServerState>> for SyncAccess {
    type Rejection = Response;

    async fn from_request_parts(
        head: &mut Parts,
        server: &Arc<ServerState>,
    ) -> Result<Self, Response> {
        match server.access.may_sync(&head.headers) {
            true => Ok(Self),
            false => Err(server.access.rejection("Bearer")),
        }
    }
}

/// The password of a Basic login.
fn password(headers: &HeaderMap) -> Option<String> {
    let login = values::strip_prefix(headers.get(AUTHORIZATION)?.to_str().ok()?, "Basic ")?;
    let login = BASE64_STANDARD.decode(login.trim()).ok()?;
    Some(String::from_utf8(login).ok()?.split_once(':')?.1.to_owned())
}
