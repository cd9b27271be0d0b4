//! Connections: TLS, and the limits that keep a slow caller from holding one for ever.

use std::convert::Infallible;
use std::fmt::Display;
use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use connector_core::{Error, Result, http};
use http_body_util::Full;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_util::sync::CancellationToken;

use super::{BoundGateway, GatewayState};
use crate::SanaOptions;

/// Further callers wait in the system's queue.
const MAX_CONNECTIONS: usize = 400;
/// For a handshake, for a request's headers, and for the pause between two requests.
const LONGEST_HEADER_TIMEOUT: Duration = Duration::from_secs(30);
/// After this, a connection takes no further request. It bounds a caller that stops reading.
const LIFETIME: Duration = Duration::from_secs(600);
/// A request's body, two checks of its login, the ERP's reply and our own each have a timeout.
const STEPS: u32 = 5;
/// After a request to stop: for calls that have begun to reach the ERP, and again for its last
/// reply to reach the caller.
const GRACE: Duration = Duration::from_secs(5);

/// Each call that is sent to the ERP gets its whole timeout, since it may be an order.
pub(super) fn drain_time(options: &SanaOptions) -> Duration {
    GRACE + options.timeout() + GRACE
}

pub(super) fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor> {
    let unusable = |name: &str, path: &Path, why: &dyn Display| {
        Error::configuration(format!("Cannot use sana.{name}, {}: {why}.", path.display()))
    };
    let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect);
    let chain =
        chain.map_err(|why| unusable("tls_certificate", certificate, &why).caused_by(why))?;
    // The parser's error is dropped, since it may quote the key.
    let private = PrivateKeyDer::from_pem_file(key)
        .map_err(|_| unusable("tls_key", key, &"it is no readable, unencrypted PEM key"))?;
    let config = ServerConfig::builder_with_provider(crypto::aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, private))
        .map_err(|why| {
            unusable("tls_certificate with its key", certificate, &why).caused_by(why)
        })?;
    Ok(Arc::new(config).into())
}

pub(super) async fn serve(gateway: BoundGateway, stop: CancellationToken) {
    let BoundGateway { listener, tls, service, .. } = gateway;
    let handle = |stream: TcpStream| {
        let (tls, service, stop) = (tls.clone(), Arc::clone(&service), stop.clone());
        async move {
            let Some(tls) = tls else { return serve_connection(stream, &service, &stop).await };
            let handshake = timeout(header_timeout(&service), tls.accept(stream));
            if let Some(Ok(Ok(stream))) = stop.run_until_cancelled(handshake).await {
                serve_connection(stream, &service, &stop).await;
            }
        }
    };
    let drain = drain_time(&service.options);
    let close = async {
        stop.cancelled().await;
        sleep(GRACE).await;
        service.closing.cancel();
        std::future::pending().await
    };
    let has_drained = tokio::select! {
        drained = http::accept("gateway", listener, MAX_CONNECTIONS, drain, &stop, handle) => drained,
        never = close => never,
    };
    if !has_drained {
        tracing::warn!("The gateway stopped with requests unanswered.");
    }
}

fn header_timeout(service: &GatewayState) -> Duration {
    service.options.timeout().min(LONGEST_HEADER_TIMEOUT)
}

async fn serve_connection(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    service: &Arc<GatewayState>,
    stop: &CancellationToken,
) {
    let handle = service_fn(|request| {
        let service = Arc::clone(service);
        async move { Ok::<_, Infallible>(service.handle(request).await.map(Full::new)) }
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(header_timeout(service))
            .serve_connection(TokioIo::new(stream), handle)
    );
    // Errors are dropped: once the connection has ended, the caller cannot be told.
    tokio::select! {
        biased;
        _ = connection.as_mut() => return,
        _ = stop.run_until_cancelled(sleep(LIFETIME)) => connection.as_mut().graceful_shutdown(),
    }
    let _ = timeout(service.options.timeout() * STEPS + 2 * GRACE, connection).await;
}
