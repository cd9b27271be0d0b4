//! The endpoints for an add-on in Sana.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::{Method, Request, StatusCode};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use super::{Failure, GatewayState, JSON, Response, XML, reply};
use crate::Names;
use crate::body::guarded;
use crate::enrich::{Answer, Call, EnrichError};
use crate::parser::Parser;
use crate::traffic::Served;

const DEFAULT_LIMIT: usize = 1000;
const MAX_LIMIT: usize = 100_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct EnrichRequest {
    operation: String,
    parameters: Option<String>,
    erp_reply: Option<Arc<str>>,
}

/// The call, if it concerns us, and the ERP's reply.
fn read(
    parser: &Parser,
    names: &Names,
    body: &[u8],
) -> Result<(Option<Call>, Option<Arc<str>>), Failure> {
    let request: EnrichRequest = serde_json::from_slice(body).map_err(|error| {
        Failure::bad_request(format!(
            "Send a JSON object with the texts operation, parameters and erp_reply, and no other \
             key. See line {}, column {}.",
            error.line(),
            error.column()
        ))
    })?;
    // The parameters may or may not stand in one element.
    let wrapped = format!("<all>{}</all>", request.parameters.unwrap_or_default());
    let parameters = parser
        .parse(&wrapped)
        .ok_or_else(|| Failure::bad_request("parameters must be well-formed XML with no DTD."))?;
    let erp_reply = request.erp_reply.filter(|text| !text.is_empty());
    Ok((Call::new(names, &request.operation, Some(&parameters)), erp_reply))
}

impl GatewayState {
    pub(super) async fn plain(
        &self,
        request: Request<Incoming>,
    ) -> Result<(Response, Served), Failure> {
        if !self.access.has_token(request.headers()) {
            return Err(Failure::needs_token());
        }
        let choices = "The endpoints are POST /shelfsync/v1/enrich and GET /shelfsync/v1/changes.";
        match (request.uri().path(), request.method()) {
            ("/shelfsync/v1/enrich", &Method::POST) => self.enrich_json(request.into_body()).await,
            ("/shelfsync/v1/changes", &Method::GET) => Ok((
                self.changes(request.uri().query().unwrap_or_default()).await?,
                Served::Answered,
            )),
            ("/shelfsync/v1/enrich" | "/shelfsync/v1/changes", _) => {
                Err(Failure::new(StatusCode::METHOD_NOT_ALLOWED, choices))
            }
            _ => Err(Failure::new(StatusCode::NOT_FOUND, choices)),
        }
    }

    async fn enrich_json(&self, body: Incoming) -> Result<(Response, Served), Failure> {
        let (names, body) = (Arc::clone(&self.enricher.names), self.receive(body).await?);
        let json = body.clone();
        let (call, erp_reply) =
            self.with_parser(move |parser| read(parser, &names, &json)).await??;
        let answer = match &call {
            Some(call) if erp_reply.is_some() || !call.operation.needs_erp() => {
                self.enricher.respond(call, erp_reply.clone().unwrap_or_default()).await?
            }
            _ => None,
        };
        let unchanged =
            || Some(Answer { served: Served::Relayed, ..erp_reply.as_deref()?.to_owned().into() });
        let Answer { text, memory, served } = answer.or_else(unchanged).ok_or_else(|| {
            let message = "The ERP must answer this call. Ask it, and send that as erp_reply.";
            Failure::new(StatusCode::UNPROCESSABLE_ENTITY, message)
        })?;
        // The reply repeats what the request held, so it keeps the request's share of the limit.
        Ok((reply(XML, guarded(text, (body, memory))), served))
    }

    async fn changes(&self, query: &str) -> Result<Response, Failure> {
        let (mut bounds, mut after) = ([Timestamp::MIN, Timestamp::MAX], String::new());
        let mut limit = DEFAULT_LIMIT;
        for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
            let wrong = |form: &str| Failure::bad_request(format!("{name} must be {form}."));
            // The + of an offset that was not encoded arrives as a space.
            let time = || value.parse().or_else(|_| value.replace(' ', "+").parse());
            let time = || time().map_err(|_| wrong("a time like 2026-12-31T09:30:00Z"));
            match &*name {
                "from" | "to" | "limit" if value.is_empty() => {}
                "from" => bounds[0] = time()?,
                "to" => bounds[1] = time()?,
                "after" => after = value.to_string(),
                "limit" => {
                    let number = value.parse().ok().filter(|number| *number <= MAX_LIMIT);
                    limit = number.ok_or_else(|| wrong(&format!("from 0 to {MAX_LIMIT}")))?;
                }
                _ => return Err(Failure::bad_request("Use only from, to, after and limit.")),
            }
        }
        let snapshot = &self.enricher.snapshot;
        snapshot.catch_up().await;
        let found = snapshot.view(move |view| view.changes(bounds, &after, limit)).await;
        let (keys, count) = found.map_err(EnrichError::from)?;
        let more = count > keys.len();
        Ok(reply(JSON, json!({ "keys": keys, "count": count, "more": more }).to_string()))
    }
}
