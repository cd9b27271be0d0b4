//! The HTTP calls that make the site notice what was written behind its back.

use std::time::Duration;

use connector_core::http::{Effect, Http, HttpOptions, Reply, secret_header};
use connector_core::{Error, Result, Retry};
use reqwest::header::{CONTENT_LENGTH, HeaderMap, HeaderName};
use reqwest::{Method, StatusCode};
use secrecy::ExposeSecret;
use url::Url;

use crate::{AfterSync, UcommerceOptions};

/// A running rebuild is waited for at least two minutes: it may have missed our changes.
const REBUILD_RETRIES: usize = 9;
const REBUILD_PAUSE: Duration = Duration::from_millis(250);

pub(crate) struct Calls(Vec<Call>);

struct Call {
    /// Its place in the channel file. The address is never shown, since it may hold a secret.
    name: String,
    http: Http,
    url: Url,
    method: Method,
    headers: HeaderMap,
}

impl Calls {
    pub(crate) fn new(options: &UcommerceOptions) -> Result<Self> {
        let mut limits = HttpOptions::default();
        limits.network = options.network.clone();
        limits.timeout = options.timeout();
        let calls = options.after_sync.iter().zip(1..);
        calls
            .map(|(call, number)| Call::new(number, call, &limits))
            .collect::<Result<_>>()
            .map(Self)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Makes the calls in order, up to the first that fails.
    pub(crate) async fn make(&self, retry: Retry) -> Result<()> {
        for call in &self.0 {
            let patient = Retry::new(REBUILD_RETRIES, REBUILD_PAUSE);
            patient.run(|| call.make(retry)).await.map_err(|error| {
                Error::fatal(format!(
                    "The catalogue is written, but {} failed, so the site may not show the changes \
                     until it is indexed again. {error}",
                    call.name
                ))
                .caused_by(error)
            })?;
        }
        Ok(())
    }
}

impl Call {
    fn new(number: usize, call: &AfterSync, limits: &HttpOptions) -> Result<Self> {
        let name = format!("after_sync call {number}");
        let invalid = |what: &str| Error::configuration(format!("In ucommerce.{name}, {what}."));
        if !matches!(call.url.scheme(), "http" | "https") {
            return Err(invalid("url must start with https:// or http://"));
        }
        let method = call.method.as_deref().unwrap_or("POST").trim().to_uppercase();
        let method = method.parse().map_err(|_| invalid("method must be a word such as POST"))?;
        let mut headers = HeaderMap::new();
        // IIS refuses a POST that states no length.
        headers.insert(CONTENT_LENGTH, 0.into());
        for (header, value) in &call.headers {
            let header: HeaderName =
                header.parse().map_err(|_| invalid("a header's name is not valid"))?;
            let what = format!("In ucommerce.{name}, the header {header}");
            headers.insert(header, secret_header(&what, value.expose_secret())?);
        }
        let http = Http::new("the Ucommerce site", &call.url, limits)?;
        Ok(Self { name, http, url: call.url.clone(), method, headers })
    }

    async fn make(&self, retry: Retry) -> Result<()> {
        let reply = retry.run(|| self.send()).await?;
        match reply.status {
            status if status.is_success() => Ok(()),
            StatusCode::CONFLICT => {
                Err(Error::temporary("The site is still busy indexing (HTTP 409).")
                    .retry_after(reply.retry_after()))
            }
            status => Err(Error::fatal(format!(
                "The site answered HTTP {}. Check the call's url and headers.",
                status.as_u16()
            ))),
        }
    }

    async fn send(&self) -> Result<Reply> {
        let request = self.http.request(self.method.clone(), self.url.clone());
        let reply = self
            .http
            .send(&self.name, Effect::Write, request.headers(self.headers.clone()))
            .await?;
        if reply.status.is_server_error() || reply.status == StatusCode::TOO_MANY_REQUESTS {
            let message = format!("The site answered HTTP {}.", reply.status.as_u16());
            return Err(Error::temporary(message).retry_after(reply.retry_after()));
        }
        Ok(reply)
    }
}
