//! Faults and latency, injected in front of any server.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_LENGTH, RETRY_AFTER};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{Html, IntoResponse, Response};
use futures::{StreamExt, stream};
use tokio::sync::watch;

use crate::lock;

const MAX_BODY_BYTES: usize = 256 << 20;
/// Time for the first part of a reply to leave before its connection breaks.
const CUT_OFF_PAUSE: Duration = Duration::from_millis(10);

/// A way for a request to go wrong.
///
/// The SQL Server stand-in has no statuses. It gives error 229 for 401 and 403, and 40501 (busy)
/// for every other refusal; [`Fault::BadGatewayAfter`] drops the connection.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// Answers with this status and applies nothing. A 429 carries `Retry-After: 2.0`.
    Refuse(u16),
    /// As [`Fault::Refuse`], with an HTML error page.
    RefuseWithHtml(u16),
    /// Answers 429 with this `Retry-After` and applies nothing.
    RetryAfter(Duration),
    /// Answers 200 with Shopify's `THROTTLED` error and applies nothing.
    Throttled,
    /// Drops the connection and applies nothing.
    DropBefore,
    /// Never answers and applies nothing.
    HangBefore,
    /// Applies the request, then drops the connection.
    DropAfter,
    /// Applies the request, then answers 502.
    BadGatewayAfter,
    /// Applies the request and never answers.
    HangAfter,
    /// Applies the request and sends half of the reply.
    CutOff,
    /// Rolls back the transaction with SQL Server's error 1205. Over HTTP, it is a 500.
    Deadlock,
    /// Answers with this SQL Server error and applies nothing. Over HTTP, it is a 500.
    SqlError(u32),
}

/// When a hook is called.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// The request has arrived, and may yet be refused.
    Before,
    /// The request has been applied, and its reply has not been sent.
    After,
}

type Hook = Arc<dyn Fn(Moment, &str) + Send + Sync>;

struct Scripted {
    matching: String,
    times: usize,
    fault: Fault,
}

#[derive(Default)]
struct Schedule {
    scripted: Vec<Scripted>,
    always: Option<Fault>,
    random: Option<(fastrand::Rng, f64, Vec<Fault>)>,
    hook: Option<Hook>,
    injected: usize,
}

impl Schedule {
    fn draw(&mut self, body: &str) -> Option<Fault> {
        let scripted = self
            .scripted
            .iter_mut()
            .find(|scripted| scripted.times > 0 && body.contains(&scripted.matching));
        let fault = match (scripted, &self.always, &mut self.random) {
            (Some(scripted), _, _) => {
                scripted.times -= 1;
                scripted.fault.clone()
            }
            (None, Some(fault), _) => fault.clone(),
            (None, None, random) => {
                let (generator, probability, faults) = random.as_mut()?;
                (generator.f64() < *probability)
                    .then(|| generator.choice(faults.iter()).cloned())??
            }
        };
        self.injected += 1;
        Some(fault)
    }
}

/// The faults of one server. [`next`](Self::next) goes before [`always`](Self::always), and that
/// before [`random`](Self::random). Clones share their state.
///
/// The body of a request to SQL Server is its SQL, then each text parameter on a line of its own.
/// The driver's own requests read `BEGIN TRANSACTION`, `COMMIT TRANSACTION` and so on.
#[derive(Clone)]
pub struct Faults {
    schedule: Arc<Mutex<Schedule>>,
    latency: Duration,
    running: watch::Receiver<()>,
}

impl Faults {
    pub(crate) fn new(latency: Duration, running: watch::Receiver<()>) -> Self {
        Self { schedule: Arc::default(), latency, running }
    }

    /// Spoils the next `times` requests whose body contains `matching`; `""` matches all.
    pub fn next(&self, matching: &str, times: usize, fault: Fault) {
        lock(&self.schedule).scripted.push(Scripted { matching: matching.into(), times, fault });
    }

    /// Spoils every request.
    pub fn always(&self, fault: Fault) {
        lock(&self.schedule).always = Some(fault);
    }

    /// Spoils each request with this probability, by one of `faults`.
    pub fn random(&self, seed: u64, probability: f64, faults: &[Fault]) {
        lock(&self.schedule).random =
            Some((fastrand::Rng::with_seed(seed), probability, faults.to_vec()));
    }

    /// Ends all faults and removes the hook. The count stays.
    pub fn clear(&self) {
        let mut schedule = lock(&self.schedule);
        *schedule = Schedule { injected: schedule.injected, ..Schedule::default() };
    }

    /// How many requests have been spoiled.
    pub fn injected(&self) -> usize {
        lock(&self.schedule).injected
    }

    /// Calls `hook` with each request's body, before and after it is applied.
    pub fn hook(&self, hook: impl Fn(Moment, &str) + Send + Sync + 'static) {
        lock(&self.schedule).hook = Some(Arc::new(hook));
    }

    /// Calls the hook for a request that has arrived, and picks its fault, if any.
    pub(crate) fn arrive(&self, body: &str) -> Option<Fault> {
        self.call_hook(Moment::Before, body);
        lock(&self.schedule).draw(body)
    }

    pub(crate) fn latency(&self) -> Duration {
        self.latency
    }

    pub(crate) fn call_hook(&self, moment: Moment, body: &str) {
        let hook = lock(&self.schedule).hook.clone();
        if let Some(hook) = hook {
            hook(moment, body);
        }
    }

    /// Completes when the sandbox is dropped.
    pub(crate) async fn stopped(mut self) {
        while self.running.changed().await.is_ok() {}
    }

    async fn hang(self) -> Response {
        self.stopped().await;
        dropped()
    }
}

pub(crate) async fn middleware(
    State(faults): State<Faults>,
    request: Request,
    next: Next,
) -> Response {
    let (head, body) = request.into_parts();
    let Ok(body) = to_bytes(body, MAX_BODY_BYTES).await else {
        return StatusCode::PAYLOAD_TOO_LARGE.into_response();
    };
    let text = String::from_utf8_lossy(&body).into_owned();
    let fault = faults.arrive(&text);
    match fault {
        Some(Fault::Refuse(status)) => return refusal(status, false),
        Some(Fault::RefuseWithHtml(status)) => return refusal(status, true),
        Some(Fault::RetryAfter(wait)) => {
            return (
                StatusCode::TOO_MANY_REQUESTS,
                [(RETRY_AFTER, format!("{:?}", wait.as_secs_f64()))],
            )
                .into_response();
        }
        Some(Fault::Throttled) => {
            return axum::Json(serde_json::json!({ "errors": [{ "message": "Throttled", "extensions": { "code": "THROTTLED" } }] })).into_response();
        }
        Some(Fault::Deadlock | Fault::SqlError(_)) => return refusal(500, false),
        Some(Fault::DropBefore) => return dropped(),
        Some(Fault::HangBefore) => return faults.hang().await,
        _ => {}
    }
    // The request runs in its own task, so a client that leaves cannot half apply it.
    let hooks = faults.clone();
    let applied = tokio::spawn(async move {
        let response = next.run(Request::from_parts(head, body.into())).await;
        hooks.call_hook(Moment::After, &text);
        response
    });
    let Ok(response) = applied.await else {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    };
    if !faults.latency.is_zero() {
        tokio::time::sleep(faults.latency).await;
    }
    match fault {
        Some(Fault::DropAfter) => dropped(),
        Some(Fault::BadGatewayAfter) => refusal(502, true),
        Some(Fault::HangAfter) => faults.hang().await,
        Some(Fault::CutOff) => cut_off(response).await,
        _ => response,
    }
}

fn refusal(status: u16, html: bool) -> Response {
    let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let mut response = if html {
        (status, Html(format!("<!DOCTYPE html><html><body><h1>{status}</h1><hr></body></html>")))
            .into_response()
    } else {
        status.into_response()
    };
    if status == StatusCode::TOO_MANY_REQUESTS {
        response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("2.0"));
    }
    response
}

fn broken() -> std::io::Result<Bytes> {
    Err(std::io::ErrorKind::ConnectionReset.into())
}

/// A body that fails at once makes the server close the connection before it sends the head.
fn dropped() -> Response {
    Body::from_stream(stream::iter([broken()])).into_response()
}

async fn cut_off(response: Response) -> Response {
    let (mut head, body) = response.into_parts();
    let whole = to_bytes(body, usize::MAX).await.unwrap_or_default();
    head.headers.insert(CONTENT_LENGTH, whole.len().into());
    let end = stream::once(async {
        tokio::time::sleep(CUT_OFF_PAUSE).await;
        broken()
    });
    Response::from_parts(
        head,
        Body::from_stream(stream::iter([Ok(whole.slice(..whole.len() / 2))]).chain(end)),
    )
}
