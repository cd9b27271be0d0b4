//! The gateway's own errors, as a SOAP fault or as JSON.

use hyper::StatusCode;
use hyper::header::{CONNECTION, HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE};
use serde_json::json;

use super::{JSON, Response, XML, reply, soap};
use crate::enrich::EnrichError;

#[derive(Clone)]
pub(super) struct Failure {
    status: StatusCode,
    message: String,
}

impl Failure {
    pub(super) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into() }
    }

    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(super) fn needs_token() -> Self {
        Self::new(StatusCode::UNAUTHORIZED, "Send sana.token as a bearer token.")
    }

    pub(super) fn into_json(self) -> Response {
        self.with_status(reply(JSON, json!({ "error": self.message }).to_string()))
    }

    pub(super) fn into_fault(self) -> Response {
        self.with_status(reply(XML, soap::fault(self.status.is_client_error(), &self.message)))
    }

    fn with_status(&self, mut response: Response) -> Response {
        tracing::debug!("The gateway answered HTTP {}.", self.status.as_u16());
        *response.status_mut() = self.status;
        let header = match self.status {
            StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Bearer realm=\"shelfsync\"")),
            StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "30")),
            _ => None,
        };
        let header = header.map(|(name, value)| (name, HeaderValue::from_static(value)));
        response.headers_mut().extend(header);
        // The request's body may be unread, which ends the connection. The caller must not send
        // its next call there.
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        response
    }
}

impl From<EnrichError> for Failure {
    fn from(error: EnrichError) -> Self {
        let status = match error {
            EnrichError::NotReady => StatusCode::SERVICE_UNAVAILABLE,
            EnrichError::BadRequest(_) => StatusCode::BAD_REQUEST,
            EnrichError::NoSuchFile => StatusCode::NOT_FOUND,
            EnrichError::FileUnavailable(_) => StatusCode::BAD_GATEWAY,
            EnrichError::Unreadable(_) => {
                tracing::error!("{error}");
                StatusCode::INTERNAL_SERVER_ERROR
            }
        };
        Self::new(status, error.to_string())
    }
}
