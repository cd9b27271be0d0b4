//! Connections. Each takes one request, and is closed if its caller is too slow.
//!
//! `axum::serve` is not used, because it offers no limit on connections and no such timeouts.

use std::net::IpAddr;
use std::time::Duration;

use axum::Router;
use connector_core::http::accept;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

const MAX_HEAD_BYTES: usize = 64 * 1024;
/// A caller has this long to send its headers, and as long again to take the reply.
const CALLER_TIMEOUT: Duration = Duration::from_secs(10);
/// How long the open connections get to finish, once the manager has ended.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(1);

/// The address that a request came from. Each request has it as an extension.
#[derive(Clone, Copy)]
pub(super) struct Peer(pub(super) Option<IpAddr>);

/// Callers beyond `max_connections` wait in the system's backlog.
pub(super) async fn serve(
    listener: TcpListener,
    router: Router,
    max_connections: usize,
    close: CancellationToken,
) {
    let on_connection = |stream: TcpStream| {
        let peer = Peer(stream.peer_addr().ok().map(|own| own.ip()));
        serve_one(stream, peer, router.clone())
    };
    accept("HTTP port", listener, max_connections, DRAIN_TIMEOUT, &close, on_connection).await;
}

pub(super) async fn serve_one(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    router: Router,
) {
    let (router, answered) = (&TowerToHyperService::new(router), &Notify::new());
    let service = service_fn(|mut request: hyper::Request<_>| async move {
        request.extensions_mut().insert(peer);
        let response = router.call(request).await;
        answered.notify_one();
        response
    });
    let mut http = http1::Builder::new();
    http.keep_alive(false).max_buf_size(MAX_HEAD_BYTES);
    http.timer(TokioTimer::new()).header_read_timeout(CALLER_TIMEOUT);
    let too_slow = async {
        answered.notified().await;
        sleep(CALLER_TIMEOUT).await;
    };
    tokio::select! {
        _ = http.serve_connection(TokioIo::new(stream), service) => {}
        () = too_slow => {}
    }
}
