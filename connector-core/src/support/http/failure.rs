//! Classifies a request that got no reply from its service, and names the remedy.

use reqwest::StatusCode;

use super::{Effect, Http};
use crate::{Error, Result};

const PRIVATE_AUTHORITY: &str =
    "If the certificate is from a private authority, name that in network.ca_file.";

impl Http {
    pub(super) fn check_proxy_login(&self, status: StatusCode) -> Result<StatusCode> {
        match status {
            StatusCode::PROXY_AUTHENTICATION_REQUIRED => Err(self.refused_by_proxy()),
            status => Ok(status),
        }
    }

    /// Fatal, since each further attempt with a wrong password may count towards a lockout.
    fn refused_by_proxy(&self) -> Error {
        Error::fatal(format!(
            "The proxy on the way to {} wants a login, or refused ours. Check the user and the \
             password in network.proxy.",
            self.service
        ))
    }

    fn unreachable(&self, cause: &str, is_proxied: bool) -> Error {
        let service = self.service;
        if cause.contains("proxy authorization required") {
            return self.refused_by_proxy();
        }
        Error::temporary(if cause.contains("certificate") {
            format!("Cannot connect to {service}: {cause}. {PRIVATE_AUTHORITY}")
        } else if is_proxied {
            format!(
                "Cannot connect to {service} through the proxy: {cause}. If this lasts, check \
                 network.proxy and network.no_proxy."
            )
        } else {
            format!("Cannot connect to {service}: {cause}.")
        })
    }

    pub(super) fn classify(&self, effect: Effect, error: reqwest::Error) -> Error {
        let is_proxied = error.url().is_some_and(|url| self.routes.is_proxied(url));
        // The address can hold a secret, and causes are logged.
        let error = error.without_url();
        let (service, cause) = (self.service, root_cause(&error));
        let classified = if error.is_builder() {
            Error::item(format!("Cannot address a request to {service}: {cause}."))
        } else if error.is_connect() {
            self.unreachable(&cause, is_proxied)
        } else if error.is_timeout() {
            self.timed_out(effect)
        } else {
            effect.unanswered(format!("The connection to {service} broke: {cause}."))
        };
        classified.caused_by(error)
    }
}

/// The text of the innermost cause.
pub(super) fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
