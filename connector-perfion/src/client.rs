//! One request to the web service, from its query to the root of the inner reply.

use std::borrow::Cow;

use connector_core::http::{Effect, Http, Reply};
use connector_core::xml::{self, Element};
use connector_core::{Error, Result, text};
use jiff::SignedDuration;
use reqwest::header::CONTENT_TYPE;
use reqwest::{Method, StatusCode};
use secrecy::SecretString;
use url::Url;

use crate::auth::{Authorization, Credentials};
use crate::failure::{self, Secrets};
use crate::request::Request;
use crate::soap::{self, Body};
use crate::{PerfionOptions, capture, inferred};

#[derive(Debug)]
pub(crate) struct Client {
    http: Http,
    url: Url,
    credentials: Credentials,
    max_tree_bytes: usize,
    /// Named when Perfion does not know it.
    channel: String,
    /// Kept out of captured replies.
    password: Option<SecretString>,
    retry_errors: Vec<String>,
    recorder: capture::Recorder,
}

impl Client {
    pub(crate) fn new(options: &PerfionOptions) -> Result<Self> {
        let url = options.service_url();
        Ok(Self {
            credentials: Credentials::new(options)?,
            http: Http::new("Perfion", &url, &options.http())?,
            url,
            max_tree_bytes: options.max_tree_bytes(),
            channel: options.channel.trim().to_owned(),
            password: options.password.clone(),
            retry_errors: options.retry_errors.clone(),
            recorder: capture::Recorder::current(),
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
        let (mut reply, mut authorization) = self.send(request).await?;
        // A request that was refused was not carried out, so even a write can be sent again.
        if reply.status == StatusCode::UNAUTHORIZED
            && self.credentials.discard(&authorization).await
        {
            drop(reply);
            (reply, authorization) = self.send(request).await?;
        }
        let (id, effect) = (reply.request, request.effect());
        // The reply stays alive without its body, so its share of the limit covers the parsing too.
        let body = std::mem::take(&mut reply.body);
        let result =
            self.inner_document(&reply, body, effect, &authorization.secrets).and_then(|inner| {
                let root = match inner.trim() {
                    "" => Element::default(),
                    text => self.parse(text, effect)?,
                };
                match inferred::error_in(&root) {
                    Some(error) => Err(failure::reported(
                        error,
                        effect,
                        &self.channel,
                        &self.retry_errors,
                        &authorization.secrets,
                    )),
                    None => read(&root),
                }
            });
        result.map_err(|error| failure::with_way_round(request, error).in_request(id))
    }

    async fn send(&self, request: &Request) -> Result<(Reply, Authorization)> {
        let authorization = self.credentials.authorization(&self.http).await?;
        let post = (self.http.request(Method::POST, self.url.clone()))
            .headers(authorization.headers.clone())
            .header(CONTENT_TYPE, soap::CONTENT_TYPE)
            .header("SOAPAction", soap::ACTION)
            .body(soap::envelope(request.query()));
        let reply = self.http.send(request.operation(), request.effect(), post).await?;
        self.recorder.record(request, &reply, &authorization.headers, self.password.as_ref());
        Ok((reply, authorization))
    }

    /// The inner document's text. Takes the body, so that only one of the two stays in memory.
    fn inner_document(
        &self,
        reply: &Reply,
        body: Vec<u8>,
        effect: Effect,
        secrets: &Secrets,
    ) -> Result<String> {
        let by_status =
            |words| failure::status("Perfion", reply, effect, self.credentials.remedy(), words);
        let succeeded = reply.status.is_success();
        if let Some(title) = failure::page_title(&body, secrets) {
            return Err(match succeeded {
                true => effect.unanswered(format!(
                    "Perfion answered with a web page instead of SOAP: {title}. If this lasts, \
                     check perfion.url."
                )),
                false => by_status(Some(title)),
            });
        }
        let may_be_fault = succeeded || matches!(reply.status.as_u16(), 400 | 500);
        match self.open_envelope(body, effect) {
            Ok(Some(Body::Fault { reason, blames_request })) if may_be_fault => {
                let message = format!("Perfion reported a fault: {}.", secrets.quote(&reason));
                Err(match blames_request {
                    true => Error::item(message),
                    false => effect.unanswered(message).retry_after(reply.retry_after()),
                })
            }
            Ok(Some(Body::Fault { reason, .. })) => Err(by_status(Some(secrets.quote(&reason)))),
            _ if !succeeded => Err(by_status(None)),
            Ok(Some(Body::Result(inner))) => Ok(inner),
            Ok(None) => Err(failure::unrecognised(effect, "it is no SOAP reply to ExecuteQuery")),
            Err(error) => Err(error),
        }
    }

    fn open_envelope(&self, body: Vec<u8>, effect: Effect) -> Result<Option<Body>> {
        let open = |text: &str| self.parse(text, effect).map(soap::open);
        match text::from_unicode(&body).map_err(|error| failure::undecodable(error, effect))? {
            Cow::Borrowed(text) => open(text),
            // A UTF-16 body is freed first, so that no more than two copies are alive.
            Cow::Owned(text) => {
                drop(body);
                open(&text)
            }
        }
    }

    fn parse<'a>(&self, text: &'a str, effect: Effect) -> Result<Element<'a>> {
        xml::parse(text, self.max_tree_bytes).map_err(|error| failure::unreadable(error, effect))
    }
}
