//! The port's routing, limits and timeouts. No manager runs, so no wait ever ends.

use std::path::Path;
use std::time::Duration;

use axum::Router;
use connector_core::RunRequest;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};

use super::*;
use crate::adapters::wire;
use crate::config::Document;

const CHANNEL: &str = "[perfion]\nurl = 'https://pim.example'\nchannel = 'Web'\n\
    [shopify]\nurl = 'https://shop.example'\ntoken = 't'\n[http]\ntoken = 'secret'\n";
const TOKEN: &str = "Authorization: Bearer secret\r\n";
const LOOPBACK: &str = "127.0.0.1:1";
const TEN_SECONDS: Duration = Duration::from_secs(10);

/// The router of a port that is configured to listen there. Nothing is bound.
fn router(listen: &str) -> Router {
    let text = format!("{CHANNEL}listen = '{listen}'");
    let wired = wire(Document::parse(Path::new("shop.toml"), &text).unwrap()).unwrap();
    let (options, stop) = (wired.http.as_ref().unwrap(), CancellationToken::new());
    let service = Service {
        monitor: Arc::new(Monitor::new(&wired.log, &RunRequest::default(), &stop)),
        report: Arc::new(Report::new(&wired.log, &wired.identity)),
        unobserved: wired.engine.clone(),
    };
    routes::router(Arc::new(ServerState::new(options, &wired, service)))
}

fn head(method_and_path: &str, headers: &str) -> String {
    format!("{method_and_path} HTTP/1.1\r\n{headers}\r\n")
}

/// Sends the text over a connection in memory, which stays open.
async fn send(router: &Router, text: &str) -> DuplexStream {
    let (mut caller, server) = duplex(1 << 20);
    caller.write_all(text.as_bytes()).await.unwrap();
    tokio::spawn(connection::serve_one(server, connection::Peer(None), router.clone()));
    caller
}

/// All that the server sends before it closes the connection.
async fn reply(mut caller: impl AsyncRead + Unpin) -> String {
    let mut text = String::new();
    timeout(TEN_SECONDS * 6, caller.read_to_string(&mut text)).await.unwrap().unwrap();
    text
}

#[track_caller]
fn assert_status(reply: &str, status: u16) {
    assert!(reply.starts_with(&format!("HTTP/1.1 {status} ")), "expecting {status}: {reply}");
}

#[tokio::test]
async fn each_method_and_path_has_its_status_and_headers() {
    let (local, public) = (&router(LOOPBACK), &router("0.0.0.0:1"));
    let (basic, foreign) = ("www-authenticate: Basic realm=\"shelfsync\"", "Host: a.example\r\n");
    for (router, request, headers, status, expected) in [
        (public, "HEAD /healthz", "", 200, None),
        (public, "GET /readyz", "", 503, None),
        (public, "POST /healthz", "", 401, Some(basic)),
        (public, "POST /healthz", TOKEN, 405, Some("allow: GET, HEAD")),
        (public, "PUT /metrics", "", 401, Some(basic)),
        (public, "GET /other", "", 401, Some(basic)),
        (public, "GET /other", TOKEN, 404, None),
        (public, "GET /sync", "", 405, Some("allow: POST")),
        (public, "POST /sync", "Content-Length: 9\r\n", 401, Some("www-authenticate: Bearer")),
        (public, "POST /sync", TOKEN, 202, None),
        (public, "GET /sync/plan", "", 405, Some("allow: POST")),
        (public, "POST /sync/plan", "Content-Length: 9\r\n", 401, Some("www-authenticate: Bearer")),
        (public, "POST /sync/plan", TOKEN, 400, None),
        (local, "DELETE /", "", 405, Some("allow: GET, HEAD")),
        (local, "POST /sync/", TOKEN, 404, None),
        (local, "OPTIONS *", "", 404, None),
        (local, "GET /healthz", foreign, 403, None),
        (local, "GET /sync", foreign, 403, None),
        (local, "GET /other", foreign, 403, None),
    ] {
        let reply = reply(send(router, &head(request, headers)).await).await;
        assert_status(&reply, status);
        let is_guidance = |line: &&str| line.starts_with("allow:") || line.starts_with("www-");
        assert_eq!(reply.lines().find(is_guidance), expected, "{request}");
        for header in ["cache-control: no-store", "options: nosniff", "policy: default-src 'none'"]
        {
            assert!(reply.contains(header), "{request}: {reply}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn headers_get_ten_seconds() {
    let (router, began) = (router(LOOPBACK), Instant::now());
    assert_eq!(reply(send(&router, "GET /healthz HTTP/1.1\r\nHost: local").await).await, "");
    assert_eq!(began.elapsed().as_secs(), 10);
}

#[tokio::test(start_paused = true)]
async fn a_body_gets_ten_seconds() {
    let (router, began) = (router(LOOPBACK), Instant::now());
    let request = head("POST /sync", &format!("{TOKEN}Content-Length: 10\r\n")) + "key=";
    assert_status(&reply(send(&router, &request).await).await, 408);
    assert_eq!(began.elapsed().as_secs(), 10);
}

#[tokio::test(start_paused = true)]
async fn taking_the_reply_gets_ten_seconds() {
    // The page does not fit in this buffer, and the caller reads nothing.
    let (mut caller, server) = duplex(64);
    caller.write_all(head("GET /", "").as_bytes()).await.unwrap();
    let began = Instant::now();
    timeout(
        TEN_SECONDS * 6,
        connection::serve_one(server, connection::Peer(None), router(LOOPBACK)),
    )
    .await
    .unwrap();
    assert_eq!(began.elapsed().as_secs(), 10);
}

#[tokio::test]
async fn headers_and_bodies_have_a_size_limit() {
    let router = router(LOOPBACK);
    for (kib, status) in [(60, 200), (200, 431)] {
        let request = head("GET /healthz", &format!("Cookie: {}\r\n", "a".repeat(kib * 1024)));
        assert_status(&reply(send(&router, &request).await).await, status);
    }
    for (bytes, status) in [(256 * 1024, 202), (256 * 1024 + 1, 413)] {
        let head = head("POST /sync", &format!("{TOKEN}Content-Length: {bytes}\r\n"));
        assert_status(&reply(send(&router, &(head + &" ".repeat(bytes))).await).await, status);
    }
}

#[tokio::test(start_paused = true)]
async fn plans_are_received_one_at_a_time_within_a_size_and_a_time() {
    let router = router(LOOPBACK);
    let post = |bytes: u64| head("POST /sync/plan", &format!("{TOKEN}Content-Length: {bytes}\r\n"));
    assert_status(&reply(send(&router, &post((2 << 30) + 1)).await).await, 413);
    let stalled = send(&router, &post(2 << 30)).await;
    sleep(Duration::from_secs(1)).await;
    assert_status(&reply(send(&router, &post(0)).await).await, 429);
    assert_status(&reply(stalled).await, 408);
}

#[tokio::test(start_paused = true)]
async fn sixty_four_callers_may_wait_for_as_long_as_it_takes() {
    let (router, request) = (router(LOOPBACK), head("POST /sync?wait=true", TOKEN));
    let mut waiting = Vec::new();
    for _ in 0..64 {
        waiting.push(send(&router, &request).await);
    }
    sleep(Duration::from_secs(3600)).await;
    for caller in &mut waiting {
        assert!(timeout(TEN_SECONDS, caller.read_u8()).await.is_err(), "a wait was ended");
    }
    assert_status(&reply(send(&router, &request).await).await, 429);
    assert_status(&reply(send(&router, &head("POST /sync", TOKEN)).await).await, 202);

    // A caller that hangs up makes room for another.
    waiting.pop();
    sleep(TEN_SECONDS).await;
    assert!(timeout(TEN_SECONDS, send(&router, &request).await.read_u8()).await.is_err());
}

#[tokio::test]
async fn a_connection_beyond_the_limit_waits_for_one_to_close() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(connection::serve(listener, router(LOOPBACK), 1, CancellationToken::new()));
    let first = TcpStream::connect(address).await.unwrap();
    let mut second = TcpStream::connect(address).await.unwrap();
    second.write_all(head("GET /healthz", "").as_bytes()).await.unwrap();
    assert!(timeout(Duration::from_millis(200), second.read_u8()).await.is_err());
    drop(first);
    assert_status(&reply(second).await, 200);
}
