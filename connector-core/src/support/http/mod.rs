//! HTTP as every adapter needs it: bounded, paced, logged by request id, and classified.

mod accept;
mod budget;
mod failure;
mod network;
mod secret;
mod token;

use std::num::NonZeroU32;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use jiff::fmt::rfc2822::DateTimeParser;
use jiff::{SignedDuration, Timestamp};
use reqwest::header::{DATE, HeaderMap, HeaderValue};
use reqwest::{Method, RequestBuilder, StatusCode};
use tokio::time::Instant;
use url::{Host, Url};

pub use accept::accept;
pub use budget::{MemoryBudget, Reservation};
use failure::root_cause;
pub use network::Network;
use network::Routes;
pub use secret::SharedSecret;
pub use token::TokenCache;

use crate::{Error, ErrorClass, RequestId, Result};

const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);
const LONGEST_DOWNLOAD: Duration = Duration::from_secs(6 * 3600);

/// The operator's limits for one service, and the way to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HttpOptions {
    /// For a whole request, including its reply.
    pub timeout: Duration,
    /// A longer reply is refused. 128 MB by default.
    pub max_reply_bytes: usize,
    /// Whether that limit also holds for all the client's replies together. A large reply then
    /// waits until earlier ones are dropped, so drop each [`Reply`] before the next request.
    pub shares_reply_limit: bool,
    /// Whether a connection is kept for later requests, as it is by default. A request that meets
    /// a kept connection just as the service closes it has an unknown outcome.
    pub reuses_connections: bool,
    /// A cap on our request rate.
    pub requests_per_second: Option<NonZeroU32>,
    /// The proxy and the private authorities.
    pub network: Network,
}

impl Default for HttpOptions {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(100),
            max_reply_bytes: 128 << 20,
            shares_reply_limit: false,
            reuses_connections: true,
            requests_per_second: None,
            network: Network::default(),
        }
    }
}

/// Whether a request can change anything, which decides what a lost reply means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It changes nothing.
    Read,
    /// It may.
    Write,
}

impl Effect {
    /// The error for a request that may have arrived, but got no usable answer.
    pub fn unanswered(self, message: impl Into<String>) -> Error {
        match self {
            Self::Read => Error::temporary(message),
            Self::Write => Error::new(ErrorClass::UnknownOutcome, message),
        }
    }
}

/// A whole reply, of any status.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reply {
    /// The id under which the request was logged.
    pub request: RequestId,
    /// The status.
    pub status: StatusCode,
    /// The headers.
    pub headers: HeaderMap,
    /// The body.
    pub body: Vec<u8>,
    _memory: Reservation,
}

impl Reply {
    /// A header's value, if it is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// `Retry-After` in seconds, which may have a fraction. A wait of over five minutes is cut
    /// to that, with a warning.
    pub fn retry_after(&self) -> Option<Duration> {
        let seconds = self.header("retry-after")?.trim().parse().ok()?;
        let wait = Duration::try_from_secs_f64(seconds).ok()?;
        if wait > LONGEST_RETRY_AFTER {
            let (id, most) = (self.request, LONGEST_RETRY_AFTER.as_secs());
            tracing::warn!(
                "[{id}] The reply asks for a wait of {seconds} s, which is cut to {most} s."
            );
        }
        Some(wait.min(LONGEST_RETRY_AFTER))
    }
}

/// A client for one service. It follows no redirect, so credentials reach only the host that
/// they were addressed to, and it never logs or reports an address, which can hold a secret.
#[derive(Debug)]
pub struct Http {
    service: &'static str,
    routes: Routes,
    pace: Option<DefaultDirectRateLimiter>,
    options: HttpOptions,
    shared_budget: Option<MemoryBudget>,
    clock_offset: Mutex<Option<SignedDuration>>,
}

impl Http {
    /// A client for the service at `base`. A loopback address skips the system's proxy.
    pub fn new(service: &'static str, base: &Url, options: &HttpOptions) -> Result<Self> {
        let builder = || {
            reqwest::Client::builder()
                .user_agent(concat!("shelfsync/", env!("CARGO_PKG_VERSION")))
                .redirect(reqwest::redirect::Policy::none())
                .pool_max_idle_per_host(if options.reuses_connections { usize::MAX } else { 0 })
                .timeout(options.timeout)
        };
        let routes = Routes::new(&options.network, base, builder).map_err(|error| {
            let error = error.without_url();
            let cause = root_cause(&error);
            let remedy = match cause.contains("certificate") {
                true => " Install the system's authorities, or name some in network.ca_file.",
                false => "",
            };
            Error::configuration(format!("Cannot set up HTTP for {service}: {cause}.{remedy}"))
                .caused_by(error)
        })?;
        let pace = options
            .requests_per_second
            .map(|rate| RateLimiter::direct(Quota::per_second(rate).allow_burst(NonZeroU32::MIN)));
        let shared_budget =
            options.shares_reply_limit.then(|| MemoryBudget::new(options.max_reply_bytes));
        let (options, clock_offset) = (options.clone(), Mutex::default());
        Ok(Self { service, routes, pace, options, shared_budget, clock_offset })
    }

    /// How far the service's clock was ahead of ours, to the second, by the `Date` header of the
    /// last reply that had one.
    pub fn clock_offset(&self) -> Option<SignedDuration> {
        *self.clock_offset.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a request, for [`Http::send`].
    pub fn request(&self, method: Method, url: Url) -> RequestBuilder {
        self.routes.to(&url).request(method, url)
    }

    /// Sends a request once. Any complete reply is `Ok`, whatever its status.
    pub async fn send(
        &self,
        operation: &str,
        effect: Effect,
        request: RequestBuilder,
    ) -> Result<Reply> {
        if let Some(pace) = &self.pace {
            pace.until_ready().await;
        }
        let (id, start, service) = (RequestId::next(), Instant::now(), self.service);
        tracing::debug!("[{id}] {service} {operation}: sent");
        let result = self.exchange(id, effect, request).await;
        let millis = start.elapsed().as_millis();
        match &result {
            Ok(Reply { status, body, .. }) => tracing::debug!(
                "[{id}] {service} {operation}: HTTP {}, {} bytes, {millis} ms",
                status.as_u16(),
                body.len()
            ),
            Err(error) => tracing::debug!("[{id}] {service} {operation}: {error} {millis} ms"),
        }
        result.map_err(|error| error.in_request(id))
    }

    /// Copies a successful reply of any length to `sink`, and gives the status. The timeout is for
    /// each silence, not for the whole. Writes block, so `sink` should be a local file.
    pub async fn download(
        &self,
        operation: &str,
        request: RequestBuilder,
        sink: &mut (impl std::io::Write + Send),
    ) -> Result<StatusCode> {
        let (id, service) = (RequestId::next(), self.service);
        tracing::debug!("[{id}] {service} {operation}: sent");
        let copy = async {
            let mut response =
                self.within_timeout(Effect::Read, request.timeout(LONGEST_DOWNLOAD).send()).await?;
            let (status, mut bytes) = (self.check_proxy_login(response.status())?, 0);
            while status.is_success()
                && let Some(chunk) = self.within_timeout(Effect::Read, response.chunk()).await?
            {
                bytes += chunk.len();
                sink.write_all(&chunk).map_err(|error| {
                    Error::item(format!("Cannot save a download from {service}: {error}."))
                        .caused_by(error)
                })?;
            }
            let code = status.as_u16();
            tracing::debug!("[{id}] {service} {operation}: HTTP {code}, {bytes} bytes");
            Ok(status)
        };
        copy.await.map_err(|error: Error| error.in_request(id))
    }

    async fn within_timeout<T>(
        &self,
        effect: Effect,
        step: impl Future<Output = reqwest::Result<T>>,
    ) -> Result<T> {
        let step = tokio::time::timeout(self.options.timeout, step).await;
        step.map_err(|elapsed| self.timed_out(effect).caused_by(elapsed))?
            .map_err(|error| self.classify(effect, error))
    }

    fn timed_out(&self, effect: Effect) -> Error {
        let seconds = self.options.timeout.as_secs_f32();
        effect.unanswered(format!("{} did not answer within {seconds} s.", self.service))
    }

    async fn exchange(
        &self,
        id: RequestId,
        effect: Effect,
        request: RequestBuilder,
    ) -> Result<Reply> {
        let mut response = request.send().await.map_err(|error| self.classify(effect, error))?;
        self.check_proxy_login(response.status())?;
        let date = response.headers().get(DATE).map(HeaderValue::as_bytes);
        if let Some(Ok(date)) = date.map(|date| DateTimeParser::new().parse_timestamp(date)) {
            let offset = SignedDuration::from_secs(date.as_second() - Timestamp::now().as_second());
            *self.clock_offset.lock().unwrap_or_else(PoisonError::into_inner) = Some(offset);
        }
        let limit = self.options.max_reply_bytes;
        let budget = self.shared_budget.clone().unwrap_or_else(|| MemoryBudget::new(limit));
        let length = response.content_length();
        let chunks = futures::stream::try_unfold(&mut response, |response| async move {
            Ok(response.chunk().await?.map(|chunk| (chunk, response)))
        });
        let read = self.within_timeout(effect, budget.read(length, chunks)).await?;
        let Some((body, _memory)) = read else {
            let why = format!("{}'s reply is over the limit of {} MB.", self.service, limit >> 20);
            return Err(Error::item(why));
        };
        let headers = std::mem::take(response.headers_mut());
        Ok(Reply { request: id, status: response.status(), headers, body, _memory })
    }
}

/// Whether the address is on this machine.
pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// A header value that debug output hides. `what` names the credential in the error.
pub fn secret_header(what: &str, value: &str) -> Result<HeaderValue> {
    let mut header = HeaderValue::from_str(value.trim()).map_err(|_| {
        Error::configuration(format!("{what} holds a line break or another control character."))
    })?;
    header.set_sensitive(true);
    Ok(header)
}
