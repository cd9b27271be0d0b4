//! One GraphQL call: authenticated, paced by cost, and classified.
//!
//! A throttled request, or one with an expired token, is repeated here, since nothing ran.
//! Every other failure goes to the engine, which looks at the shop before it tries again.

mod auth;
mod bucket;
pub(crate) mod cost;
pub(crate) mod documents;
mod errors;
pub(crate) mod json;
pub(crate) mod store;
mod variant_limit;
mod version;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use connector_core::http::{self, Effect, Http, Reply};
use connector_core::{Error, ErrorClass, Result, Spending};
use reqwest::Method;
use secrecy::ExposeSecret;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use url::Url;

use crate::ShopifyOptions;
use auth::Credentials;
use bucket::{Bucket, Cost};
use documents::Document;
use errors::GraphqlError;
pub(crate) use errors::Refusal;
use store::Store;
use variant_limit::VariantLimit;
use version::{VERSION_HEADER, Version};

/// How messages name the shop.
pub(crate) const SERVICE: &str = "Shopify";
/// A shorter token is not removed from replies, since it could be a word in the shop's own data.
const SHORTEST_TOKEN: usize = 16;
/// After this many throttled attempts in a row, the shop counts as unavailable.
const MOST_THROTTLED: usize = 60;
/// The shop also counts as unavailable once one call has been throttled for this long in all.
const LONGEST_THROTTLING: Duration = Duration::from_secs(600);
/// A wait of this length is logged as a warning, so that the run does not seem to hang.
const LONG_WAIT: Duration = Duration::from_secs(10);

pub(crate) struct Client {
    pub(crate) store: Store,
    http: Http,
    endpoint: Url,
    pub(crate) version: Version,
    credentials: Credentials,
    bucket: Bucket,
    pub(crate) variant_limit: VariantLimit,
    spending: Mutex<Spending>,
}

#[derive(Deserialize)]
struct Envelope {
    #[serde(default)]
    data: Value,
    #[serde(default)]
    errors: Vec<GraphqlError>,
    #[serde(default)]
    extensions: Value,
    #[serde(rename = "__lineNumber")]
    line_number: Option<usize>,
}

/// What one attempt came to.
enum Attempt {
    Data(Value),
    Throttled { wait: Duration, points: Option<f64> },
    TokenRenewed,
}

impl Client {
    pub(crate) fn new(options: &ShopifyOptions) -> Result<Self> {
        let url = &options.url;
        let is_safe = url.scheme() == "https" || url.scheme() == "http" && http::is_loopback(url);
        if !is_safe || !url.username().is_empty() || url.password().is_some() {
            return Err(Error::configuration(
                "url in [shopify] must be like https://example.myshopify.com, with no user or \
                 password. The token is never sent over plain HTTP.",
            ));
        }
        let version = Version::new(options.api_version.as_deref())?;
        let percent = options.budget_percent.unwrap_or(100);
        if !(1..=100).contains(&percent) {
            return Err(Error::configuration("budget_percent in [shopify] must be from 1 to 100."));
        }
        let mut endpoint = url.clone();
        endpoint.set_path(&format!("/admin/api/{}/graphql.json", version.asked));
        let mut limits = options.http(json::MOST_BYTES);
        limits.requests_per_second = options.requests_per_second;
        Ok(Self {
            store: Store::new(options)?,
            http: Http::new(SERVICE, url, &limits)?,
            endpoint,
            version,
            credentials: Credentials::new(options)?,
            bucket: Bucket::new(f64::from(percent) / 100.0),
            variant_limit: VariantLimit::default(),
            spending: Mutex::default(),
        })
    }

    pub(crate) fn spending(&self) -> MutexGuard<'_, Spending> {
        self.spending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn clock_offset(&self) -> Option<jiff::SignedDuration> {
        self.http.clock_offset()
    }

    /// How many points the rate limit lets us spend within that time.
    pub(crate) fn affords_within(&self, time: std::time::Duration) -> f64 {
        self.bucket.affords_within(time)
    }

    /// Runs a query that is estimated to request `points`.
    pub(crate) async fn query<T: DeserializeOwned>(
        &self,
        document: &Document,
        variables: Value,
        points: f64,
    ) -> Result<T> {
        parse(self.call(document, variables, points, Effect::Read).await?, Effect::Read)
    }

    /// Runs a mutation, and gives its payload. `what` names its subject if it is refused.
    pub(crate) async fn mutate(
        &self,
        document: &Document,
        variables: Value,
        points: f64,
        what: &str,
    ) -> Result<Value> {
        self.try_mutate(document, variables, points)
            .await?
            .map_err(|refusal| refusal.explain(what, &[]))
    }

    /// Runs a mutation, and leaves its `userErrors` to the caller.
    pub(crate) async fn try_mutate(
        &self,
        document: &Document,
        variables: Value,
        points: f64,
    ) -> Result<Result<Value, Refusal>> {
        payload(self.call(document, variables, points, Effect::Write).await?)
    }

    /// One result line of a bulk mutation: its input's number, and its outcome. `None` if it is cut
    /// off.
    pub(crate) fn bulk_result(
        &self,
        line: &[u8],
    ) -> Option<(usize, Result<Result<Value, Refusal>>)> {
        let Envelope { data, errors, line_number, .. } = json::parse(line, Effect::Write).ok()?;
        let outcome = match errors.first() {
            None => payload(data),
            Some(error) if error.code() == "VARIANT_THROTTLE_EXCEEDED" => {
                Err(self.variant_limit.mark_reached())
            }
            Some(error) => Err(error.classify(Effect::Write, "", None)),
        };
        Some((line_number?, outcome))
    }

    async fn call(
        &self,
        document: &Document,
        variables: Value,
        mut points: f64,
        effect: Effect,
    ) -> Result<Value> {
        let body = bytes::Bytes::from(
            json!({ "query": document.text, "variables": variables }).to_string(),
        );
        let (mut may_renew, mut waited) = (true, Duration::ZERO);
        for _ in 0..MOST_THROTTLED {
            match self.attempt(document, body.clone(), points, effect, may_renew).await? {
                Attempt::Data(data) => return Ok(data),
                Attempt::TokenRenewed => may_renew = false,
                Attempt::Throttled { wait, points: requested } => {
                    points = requested.unwrap_or(points);
                    waited += wait;
                    if waited > LONGEST_THROTTLING {
                        break;
                    }
                    if wait >= LONG_WAIT {
                        let seconds = wait.as_secs();
                        tracing::warn!("Shopify throttles our requests. Waiting {seconds} s.");
                    }
                    tokio::time::sleep(wait).await;
                }
            }
        }
        Err(Error::temporary("Shopify keeps throttling our requests."))
    }

    async fn attempt(
        &self,
        document: &Document,
        body: bytes::Bytes,
        points: f64,
        effect: Effect,
        may_renew: bool,
    ) -> Result<Attempt> {
        let reservation = self.bucket.take(points.min(cost::LIMIT)).await;
        let token = self.credentials.token(&self.http).await?;
        let request = (self.http.request(Method::POST, self.endpoint.clone()))
            .header(
                "X-Shopify-Access-Token",
                http::secret_header("The Shopify token", token.expose_secret())?,
            )
            .header("Content-Type", "application/json")
            .body(body);
        let mut reply = self.http.send(document.name, effect, request).await?;
        remove_echo(&mut reply, token.expose_secret());
        let id = reply.request;
        self.spending().requests += 1;
        let throttled = |wait: Duration, points| {
            self.spending().throttled += 1;
            tracing::debug!("[{id}] Shopify throttles us; waiting {:.1} s", wait.as_secs_f32());
            Ok(Attempt::Throttled { wait, points })
        };
        let pause = |seconds| reply.retry_after().unwrap_or(Duration::from_secs(seconds));
        match reply.status.as_u16() {
            200 => self.version.note(&reply),
            401 if may_renew && self.credentials.renew(&token).await => {
                return Ok(Attempt::TokenRenewed);
            }
            429 if String::from_utf8_lossy(&reply.body).to_lowercase().contains("variant") => {
                return Err(self.variant_limit.mark_reached().in_request(id));
            }
            429 => return throttled(pause(1), None),
            430 => return throttled(pause(10), None),
            _ => {
                return Err(
                    errors::for_status(&reply, effect, token.expose_secret()).in_request(id)
                );
            }
        }
        let Envelope { data, errors, extensions, .. } =
            json::parse(&reply.body, effect).map_err(|error| error.in_request(id))?;
        let cost = Cost::deserialize(&extensions["cost"]).ok();
        if let Some(cost) = &cost {
            self.bucket.settle(&reservation, cost);
            self.spending().points += cost.actual_query_cost.unwrap_or_default();
            tracing::trace!("[{id}] estimated {points:.0} points; {cost:?}");
        }
        let Some(error) = errors.iter().find(|error| !error.hides_a_cost()) else {
            return Ok(Attempt::Data(data));
        };
        match error.code() {
            "THROTTLED" => match cost {
                Some(cost) => throttled(cost.time_to_afford(), Some(cost.requested_query_cost)),
                None => throttled(pause(1), None),
            },
            "VARIANT_THROTTLE_EXCEEDED" => Err(self.variant_limit.mark_reached().in_request(id)),
            _ => Err(error
                .classify(effect, document.text, Some(token.expose_secret()))
                .in_request(id)),
        }
    }
}

/// Takes our token out of a reply, whose words may reach the log and SyncMsg.
fn remove_echo(reply: &mut Reply, token: &str) {
    if token.len() < SHORTEST_TOKEN {
        return;
    }
    if let Some(text) = str::from_utf8(&reply.body).ok().filter(|text| text.contains(token)) {
        reply.body = text.replace(token, "…").into_bytes();
    }
    if reply.header(VERSION_HEADER).is_some_and(|version| version.contains(token)) {
        reply.headers.remove(VERSION_HEADER);
    }
}

/// A mutation's payload, or its `userErrors`.
pub(crate) fn payload(data: Value) -> Result<Result<Value, Refusal>> {
    let mut payload = field(data, "result");
    match payload.get_mut("userErrors").map(Value::take).unwrap_or_default() {
        Value::Array(errors) if errors.is_empty() => Ok(Ok(payload)),
        errors => parse(errors, Effect::Write).map(Err),
    }
}

/// Takes one field out of an object; null if there is none.
pub(crate) fn field(mut object: Value, name: &str) -> Value {
    object.get_mut(name).map(Value::take).unwrap_or_default()
}

/// Reads part of a reply. A shape that we do not know is an error, never an empty value.
pub(crate) fn parse<T: DeserializeOwned>(value: Value, effect: Effect) -> Result<T> {
    serde_json::from_value(value).map_err(|error| json::malformed(&error, effect))
}

pub(crate) fn unreadable(effect: Effect) -> Error {
    effect.unanswered("Shopify's reply could not be read.")
}

/// The same message in another class, with `error` as its cause.
pub(crate) fn reclassify(error: Error, class: ErrorClass) -> Error {
    Error::new(class, error.to_string()).caused_by(error)
}
