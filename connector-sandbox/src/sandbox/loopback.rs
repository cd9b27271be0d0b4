//! Free loopback ports, and HTTP servers on them.

use std::io;
use std::net::Ipv4Addr;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use url::Url;

use crate::faults::{self, Faults};

/// For the connector to listen on later. The port lies below those that systems hand out, so that
/// no other socket is given it meanwhile.
pub(super) async fn free_address() -> io::Result<Url> {
    for port in std::iter::repeat_with(|| fastrand::u16(10_000..32_000)).take(20) {
        if let Ok((_, url)) = listen_on(port).await {
            return Ok(url);
        }
    }
    Ok(listen().await?.1)
}

pub(super) async fn listen() -> io::Result<(TcpListener, Url)> {
    listen_on(0).await
}

async fn listen_on(port: u16) -> io::Result<(TcpListener, Url)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    let url =
        Url::parse(&format!("http://{}", listener.local_addr()?)).map_err(io::Error::other)?;
    Ok((listener, url))
}

pub(super) fn behind(faults: &Faults, router: axum::Router) -> axum::Router {
    router.layer(axum::middleware::from_fn_with_state(faults.clone(), faults::middleware))
}

/// Serves until the sandbox that `faults` belongs to stops.
pub(super) fn serve(listener: TcpListener, router: axum::Router, faults: &Faults) {
    // An error is ignored, since the option only affects speed.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    tokio::spawn(
        axum::serve(listener, router)
            .with_graceful_shutdown(faults.clone().stopped())
            .into_future(),
    );
}
