//! A webhook's receiver on loopback.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::Duration;

use axum::http::StatusCode;
use axum::routing::post;
use axum::{Json, Router};
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::sync::mpsc;

/// The secret part of its address.
pub(super) const SECRET: &str = "T0-s3cret-path";
/// As a status: it never answers.
pub(super) const HANGS: u16 = 0;
/// As a status: it answers with 200 after four seconds.
pub(super) const IS_SLOW: u16 = 1;

pub(super) struct Receiver {
    pub(super) url: String,
    status: Arc<AtomicU16>,
    bodies: mpsc::UnboundedReceiver<(u16, Value)>,
}

impl Receiver {
    pub(super) async fn start() -> Self {
        let (status, (sender, bodies)) = (Arc::new(AtomicU16::new(200)), mpsc::unbounded_channel());
        let current = Arc::clone(&status);
        let take = move |Json(body): Json<Value>| async move {
            let status = current.load(Ordering::SeqCst);
            sender.send((status, body)).unwrap();
            if status == HANGS {
                std::future::pending::<()>().await;
            }
            if status == IS_SLOW {
                tokio::time::sleep(Duration::from_secs(4)).await;
                return (StatusCode::OK, "");
            }
            // Some services repeat the address in a refusal.
            (StatusCode::from_u16(status).unwrap(), SECRET)
        };
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/{SECRET}", listener.local_addr().unwrap());
        let router = Router::new().route(&format!("/{SECRET}"), post(take));
        tokio::spawn(async { axum::serve(listener, router).await });
        Self { url, status, bodies }
    }

    pub(super) fn answer_with(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    /// The next body that was answered with this status.
    pub(super) async fn next_with(&mut self, status: u16) -> Value {
        loop {
            let next = tokio::time::timeout(Duration::from_secs(60), self.bodies.recv()).await;
            let (answer, body) = next.expect("no alert came").unwrap();
            if answer == status {
                return body;
            }
        }
    }

    /// The text of the next alert that it takes, which must have this topic and state.
    pub(super) async fn expect(&mut self, what: &str) -> String {
        let body = self.next_with(200).await;
        assert_eq!(topic_and_state(&body), what, "{body}");
        body["text"].as_str().unwrap().to_owned()
    }

    /// The topic and state of each body that has come and was not looked at.
    pub(super) fn rest(&mut self) -> Vec<String> {
        std::iter::from_fn(|| self.bodies.try_recv().ok())
            .map(|own| topic_and_state(&own.1))
            .collect()
    }
}

fn topic_and_state(body: &Value) -> String {
    ["topic", "state"].map(|name| body["shelfsync"][name].as_str().unwrap()).join(" ")
}
