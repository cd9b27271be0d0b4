//! A loopback relay in front of Perfion, which records the requests and can delay the replies.
//!
//! With it, a shop that was loaded at full speed can then be measured with latency.

use std::net::Ipv4Addr;
use std::sync::mpsc;
use std::time::Duration;

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

use crate::Fallible;
use crate::sandbox::{Perfion, XML};

/// Stops when dropped.
pub(crate) struct Relay {
    /// The address to use in the place of Perfion's.
    pub(crate) url: String,
    requests: mpsc::Receiver<String>,
    server: JoinHandle<std::io::Result<()>>,
}

impl Relay {
    pub(crate) async fn start(perfion: &Perfion, latency: Duration) -> Fallible<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let url = format!("http://{}/Perfion/GetData.asmx", listener.local_addr()?);
        let ((recorder, requests), perfion) = (mpsc::channel(), perfion.clone());
        let forward = move |envelope: String| async move {
            // The receiver is gone only when the relay has stopped.
            let _ = recorder.send(envelope.clone());
            let reply = perfion.send(envelope).await.map_err(|_| StatusCode::BAD_GATEWAY)?;
            if !latency.is_zero() {
                tokio::time::sleep(latency).await;
            }
            Ok::<_, StatusCode>(([(CONTENT_TYPE, XML)], reply))
        };
        let router = axum::Router::new().fallback(forward);
        // An error is ignored, since the option only affects speed.
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        Ok(Self {
            url,
            requests,
            server: tokio::spawn(axum::serve(listener, router).into_future()),
        })
    }

    /// The envelopes that have passed, oldest first.
    pub(crate) fn into_requests(self) -> Vec<String> {
        self.requests.try_iter().collect()
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.server.abort();
    }
}
