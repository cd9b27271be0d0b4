//! The server that Sana, or an add-on in it, calls.

mod access;
mod check;
mod company;
mod encoding;
mod failure;
mod login;
mod plain;
mod relay;
mod schemes;
mod server;
mod soap;
mod trial;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use connector_core::http::MemoryBudget;
use connector_core::{Error, Result};
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Request, StatusCode};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use crate::body::guarded;
use crate::enrich::Enricher;
use crate::erp::Erp;
use crate::parser::Parser;
use crate::{SanaOptions, Traffic};
use access::Access;
use failure::Failure;
use login::LoginChecks;

type Response = hyper::Response<Bytes>;

const SET_ACCESS: &str = "Set sana.erp_url or sana.token. The token may come from \
    SHELFSYNC_SANA__TOKEN or sana.token_file.";
const XML: &str = "text/xml; charset=utf-8";
const JSON: &str = "application/json";

/// A gateway that does not listen yet.
pub struct Gateway {
    options: Arc<SanaOptions>,
    enricher: Enricher,
    erp: Option<Arc<Erp>>,
}

/// A gateway that has its address. Callers wait until it [serves](BoundGateway::serve).
pub struct BoundGateway {
    listener: TcpListener,
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
    service: Arc<GatewayState>,
}

/// What all requests share.
struct GatewayState {
    options: Arc<SanaOptions>,
    enricher: Enricher,
    access: Access,
    login_checks: LoginChecks,
    requests: MemoryBudget,
    /// Cancelled soon after a stop, from when a call to the ERP might not be answered in time.
    closing: CancellationToken,
    erp: Option<Arc<Erp>>,
}

impl Gateway {
    pub(crate) fn new(
        options: Arc<SanaOptions>,
        enricher: Enricher,
        erp: Option<Arc<Erp>>,
    ) -> Self {
        Self { options, enricher, erp }
    }

    /// What it has done, from when it serves.
    pub fn traffic(&self) -> Traffic {
        self.enricher.traffic.clone()
    }

    /// The longest that [`BoundGateway::serve`] goes on after a request to stop.
    pub fn drain_time(&self) -> Duration {
        server::drain_time(&self.options)
    }

    /// Reads the certificate, if there is one, and takes the address.
    pub async fn bind(self) -> Result<BoundGateway> {
        let Self { options, enricher, erp } = self;
        let tls = options.tls_certificate.as_deref().zip(options.tls_key.as_deref());
        let tls = tls.map(|(certificate, key)| server::acceptor(certificate, key)).transpose()?;
        erp.as_deref().map(Erp::http).transpose()?;
        let refused = |error: std::io::Error| {
            Error::configuration(format!(
                "Cannot listen on {}: {error}. Stop what uses it, or change sana.listen.",
                options.listen
            ))
            .caused_by(error)
        };
        let listener = TcpListener::bind(options.listen).await.map_err(refused)?;
        let address = listener.local_addr().map_err(refused)?;
        let access = Access::new(options.token.as_ref());
        let requests = MemoryBudget::new(options.max_request_bytes());
        let (login_checks, closing) = Default::default();
        let service =
            GatewayState { options, enricher, access, login_checks, requests, closing, erp };
        let service = Arc::new(service);
        Ok(BoundGateway { listener, address, tls, service })
    }
}

impl BoundGateway {
    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Answers until `stop` is cancelled, and then lets the requests in flight finish.
    pub async fn serve(self, stop: CancellationToken) {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        tracing::info!("The gateway listens on {scheme}://{}.", self.address);
        if self.tls.is_none() && !self.address.ip().is_loopback() {
            tracing::warn!("Logins and orders reach it unencrypted. Set sana.tls_certificate.");
        }
        if self.service.erp.is_none() && self.service.options.token.is_none() {
            tracing::warn!("It refuses every caller. {SET_ACCESS}");
        }
        server::serve(self, stop).await;
    }
}

impl GatewayState {
    async fn handle(&self, request: Request<Incoming>) -> Response {
        let (result, into_response): (_, fn(_) -> _) =
            match request.uri().path().starts_with("/shelfsync/") {
                true => (self.plain(request).await, Failure::into_json),
                false => (self.relay(request).await, Failure::into_fault),
            };
        self.enricher.traffic.count_call(result.as_ref().ok().map(|(_, served)| *served));
        result.map_or_else(into_response, |(response, _)| response)
    }

    /// The whole body, within the limits of size and time.
    async fn receive(&self, body: Incoming) -> Result<Bytes, Failure> {
        let whole = self.requests.read(body.size_hint().exact(), body.into_data_stream());
        match tokio::time::timeout(self.options.timeout(), whole).await {
            Ok(Ok(Some((bytes, memory)))) => Ok(guarded(bytes, memory)),
            Ok(Ok(None)) => {
                let megabytes = self.options.max_request_mb;
                let message = format!("The request is over sana.max_request_mb, {megabytes} MB.");
                Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, message))
            }
            Ok(Err(error)) => {
                tracing::debug!("A request is cut off: {error}.");
                Err(Failure::bad_request("The request is cut off."))
            }
            Err(_) => {
                Err(Failure::new(StatusCode::REQUEST_TIMEOUT, "The request came too slowly."))
            }
        }
    }

    /// Runs work on XML off the async threads, since the caller decides how long it takes.
    async fn with_parser<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Parser) -> T + Send + 'static,
    ) -> Result<T, Failure> {
        let parser = Arc::clone(&self.enricher.parser);
        let permit = parser.permit().await;
        let failed = |_| Failure::new(StatusCode::INTERNAL_SERVER_ERROR, "An internal error.");
        let task = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            work(&parser)
        });
        task.await.map_err(failed)
    }
}

fn reply(content_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
