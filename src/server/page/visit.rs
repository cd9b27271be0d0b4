//! Who asks for a page or an action, and with which values.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use url::form_urlencoded;

use super::sign_in;
use crate::server::access::ReadAccess;
use crate::server::connection::Peer;
use crate::server::state::ServerState;
use crate::server::sync::read_body;

/// The name of the field in which a form sends the form key.
pub(super) const FORM_KEY: &str = "form_key";

/// A request for a page. As an extractor, it admits the callers who may read.
pub(super) struct Visit {
    pub(super) server: Arc<ServerState>,
    pub(super) headers: HeaderMap,
    pub(super) may_read: bool,
    pub(super) is_signed_in: bool,
    peer: Option<Peer>,
    /// Those of the query, or for an action those of the form.
    values: Vec<(String, String)>,
}

/// A posted form. As an extractor, it admits only a caller who has shown the token, and no form
/// that another site made.
pub(super) struct Action(pub(super) Visit);

impl Visit {
    /// Admits anybody.
    pub(super) fn new(head: &Parts, server: &Arc<ServerState>) -> Self {
        let query = head.uri.query().unwrap_or_default().as_bytes();
        Self {
            server: Arc::clone(server),
            headers: head.headers.clone(),
            may_read: server.access.may_read(&head.headers),
            is_signed_in: server.access.is_signed_in(&head.headers),
            peer: head.extensions.get().copied(),
            values: form_urlencoded::parse(query).into_owned().collect(),
        }
    }

    /// Reads a form, unless its `Sec-Fetch-Site` header says that another site has sent it.
    pub(super) async fn with_form(mut self, body: axum::body::Body) -> Result<Self, Response> {
        let site = self.headers.get("sec-fetch-site");
        if site.is_some_and(|site| site != "same-origin" && site != "none") {
            tracing::warn!("A form from another site is refused, from {}.", self.caller());
            return Err(self.refusal(StatusCode::FORBIDDEN, "Another site cannot act here."));
        }
        let body = read_body(body).await.map_err(|(status, why)| self.refusal(status, &why))?;
        self.values = form_urlencoded::parse(&body).into_owned().collect();
        Ok(self)
    }

    /// The value of that name, or nothing.
    pub(super) fn value(&self, name: &str) -> &str {
        self.values.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    /// The caller's address, for the log.
    pub(super) fn caller(&self) -> String {
        self.peer
            .and_then(|peer| peer.0)
            .map_or("an unknown address".to_owned(), |ip| ip.to_string())
    }

    pub(super) fn log(&self, what: &str) {
        tracing::info!("On the status page, {} {what}.", self.caller());
    }
}

impl FromRequestParts<Arc<ServerState>> for Visit {
    type Rejection = Response;

    async fn from_request_parts(
        head: &mut Parts,
        server: &Arc<ServerState>,
    ) -> Result<Self, Response> {
        let visit = Self::new(head, server);
        let Err(mut refusal) = ReadAccess::from_request_parts(head, server).await else {
            return Ok(visit);
        };
        let accepted = head.headers.get(ACCEPT).and_then(|own| own.to_str().ok());
        if !accepted.is_some_and(|own| own.contains("text/html")) {
            return Err(refusal);
        }
        // A browser shows this page if its own prompt for a password is dismissed.
        refusal.headers_mut().remove(CONTENT_TYPE);
        let page = sign_in::page(&visit, refusal.status(), None);
        Err((std::mem::take(refusal.headers_mut()), page).into_response())
    }
}

impl FromRequest<Arc<ServerState>> for Action {
    type Rejection = Response;

    async fn from_request(request: Request, server: &Arc<ServerState>) -> Result<Self, Response> {
        let (head, body) = request.into_parts();
        let (visit, is_script) = (Visit::new(&head, server), server.access.may_sync(&head.headers));
        if !visit.is_signed_in && !is_script {
            let why = "Nothing was done, because you are not signed in.";
            return Err(sign_in::page(&visit, StatusCode::FORBIDDEN, Some(why)));
        }
        let visit = visit.with_form(body).await?;
        if !is_script && !server.access.sessions.is_form_key(visit.value(FORM_KEY)) {
            tracing::warn!("A form without the page's key is refused, from {}.", visit.caller());
            let why = "This form is not from the page as it is now. Open the page, and try again.";
            return Err(visit.refusal(StatusCode::FORBIDDEN, why));
        }
        Ok(Self(visit))
    }
}
