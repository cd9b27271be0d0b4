//! A loopback server in front of a stand-in, which may alter each reply.

use std::sync::Arc;

use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use url::Url;

/// A request, and the stand-in's reply to it.
pub(crate) struct Exchange {
    /// The path and the query.
    pub(crate) address: String,
    pub(crate) headers: HeaderMap,
    pub(crate) request: String,
    status: StatusCode,
    pub(crate) reply: Vec<u8>,
}

impl Exchange {
    pub(crate) fn pass_on(self) -> Response {
        (self.status, Body::from(self.reply)).into_response()
    }
}

/// Gives the address to use in place of `behind`. It serves until the test ends.
pub(crate) async fn relay(
    behind: &Url,
    answer: impl Fn(Exchange) -> Response + Send + Sync + 'static,
) -> Url {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut url = behind.clone();
    url.set_port(Some(listener.local_addr().unwrap().port())).unwrap();
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    let (behind, answer) = (behind.clone(), Arc::new(answer));
    let handle = move |request: Request| async move {
        let (head, body) = request.into_parts();
        let (address, body) = (head.uri.to_string(), to_bytes(body, usize::MAX).await.unwrap());
        let request = String::from_utf8_lossy(&body).into_owned();
        let forward = client.request(head.method, behind.join(&address).unwrap());
        let reply = forward.headers(head.headers.clone()).body(body).send().await.unwrap();
        let (status, reply) = (reply.status(), reply.bytes().await.unwrap().to_vec());
        answer(Exchange { address, headers: head.headers, request, status, reply })
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handle)).into_future());
    url
}
