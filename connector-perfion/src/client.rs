//! One request to the web service, from its query to the root of the inner reply.

use connector_core::http::{Effect, Http, Reply};
use connector_core::{Error, Result};
use jiff::SignedDuration;
use reqwest::header::CONTENT_TYPE;
use reqwest::{Method, StatusCode};
use secrecy::SecretString;
use url::Url;

use crate::auth::{Credentials, Pass};
use crate::failure::{self, Secrets};
use crate::request::Request;
use crate::soap::{self, Body};
use crate::xml::{self, Element};
use crate::{PerfionOptions, capture, inferred};

#[derive(Debug)]
pub(crate) struct Client {
    http: Http,
    url: Url,
    credentials: Credentials,
    /// Named when Perfion does not know it.
    channel: String,
    /// Kept out of captured replies.
    password: Option<SecretString>,
}

impl Client {
    pub(crate) fn new(options: &PerfionOptions) -> Result<Self> {
        let url = options.service_url();
        Ok(Self {
            credentials: Credentials::new(options)?,
            http: Http::new("Perfion", &url, &options.http())?,
            url,
            channel: options.channel.trim().to_owned(),
            password: options.password.clone(),
        })
    }

    pub(crate) fn clock_offset(&self) -> Option<SignedDuration> {
        self.http.clock_offset()
    }

    /// Makes one attempt. `read` gets the inner document, unless that reports an error.
    pub(crate) async fn execute<T>(
        &self,
        request: &Request,
        read: impl FnOnce(&Element<'_>) -> Result<T>,
    ) -> Result<T> {
        let (mut reply, mut pass) = self.send(request).await?;
        // A request that was refused was not carried out, so even a write can be sent again.
        if reply.status == StatusCode::UNAUTHORIZED && self.credentials.discard(&pass).await {
            (reply, pass) = self.send(request).await?;
        }
        let (id, effect) = (reply.request, request.effect());
        let result = self.unwrap(reply, effect, &pass.secrets).and_then(|inner| {
            let root = match inner.trim() {
                "" => Element::default(),
                text => xml::parse(text).map_err(|error| failure::unreadable(error, effect))?,
            };
            match inferred::error_in(&root) {
                Some(error) => Err(failure::reported(error, &self.channel, &pass.secrets)),
                None => read(&root),
            }
        });
        result.map_err(|error| error.in_request(id))
    }

    async fn send(&self, request: &Request) -> Result<(Reply, Pass)> {
        let pass = self.credentials.pass(&self.http).await?;
        let post = (self.http.request(Method::POST, self.url.clone()))
            .headers(pass.headers.clone())
            .header(CONTENT_TYPE, soap::CONTENT_TYPE)
            .header("SOAPAction", soap::ACTION)
            .body(soap::envelope(request.query()));
        let reply = self.http.send(request.operation(), request.effect(), post).await?;
        capture::record(request, &reply, &pass.headers, self.password.as_ref());
        Ok((reply, pass))
    }

    /// The inner document's text. Takes the reply, so that only one of the two stays in memory.
    fn unwrap(&self, reply: Reply, effect: Effect, secrets: &Secrets) -> Result<String> {
        let by_status =
            |words| failure::status("Perfion", &reply, effect, self.credentials.remedy(), words);
        let succeeded = reply.status.is_success();
        if let Some(title) = failure::page_title(&reply.body, secrets) {
            return Err(match succeeded {
                true => effect.unanswered(format!(
                    "Perfion answered with a web page instead of SOAP: {title}. If this lasts, \
                     check perfion.url."
                )),
                false => by_status(Some(title)),
            });
        }
        let may_be_fault = succeeded || matches!(reply.status.as_u16(), 400 | 500);
        match xml::decode(&reply.body).and_then(|text| xml::parse(&text).map(soap::open)) {
            Ok(Some(Body::Fault { reason, ours })) if may_be_fault => {
                let message = format!("Perfion reported a fault: {}.", secrets.quote(&reason));
                Err(match ours {
                    true => Error::item(message),
                    false => effect.unanswered(message).retry_after(reply.retry_after()),
                })
            }
            Ok(Some(Body::Fault { reason, .. })) => Err(by_status(Some(secrets.quote(&reason)))),
            _ if !succeeded => Err(by_status(None)),
            Ok(Some(Body::Result(inner))) => Ok(inner),
            Ok(None) => Err(failure::unrecognised(effect, "it is no SOAP reply to ExecuteQuery")),
            Err(error) => Err(failure::unreadable(error, effect)),
        }
    }
}
