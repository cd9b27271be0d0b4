//! Stands at the ERP's address. Nothing here is ever sent twice: it may be an order.

use std::sync::Arc;

use bytes::Bytes;
use connector_core::http::Effect;
use hyper::body::Incoming;
use hyper::header::{ACCEPT_ENCODING, AUTHORIZATION, CONNECTION, COOKIE};
use hyper::{HeaderMap, Method, Request, StatusCode};

use super::soap::{self, Asked};
use super::{Failure, Response, Service, XML, aside, reply};

/// The headers that describe one connection, or that each hop sets for itself.
const OF_ONE_HOP: [&str; 12] = [
    "connection",
    "content-length",
    "expect",
    "host",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

fn end_to_end(mut headers: HeaderMap) -> HeaderMap {
    let listed = headers.get_all(CONNECTION).iter().filter_map(|value| value.to_str().ok());
    let listed: Vec<_> = listed.flat_map(|names| names.split(',')).map(str::to_owned).collect();
    for name in OF_ONE_HOP.into_iter().chain(listed.iter().map(|name| name.trim())) {
        headers.remove(name);
    }
    headers
}

/// These log in a connection, not a request. Ours to the ERP are shared between callers.
fn binds_connection(headers: &HeaderMap) -> bool {
    let logins = headers.get_all(AUTHORIZATION).iter().filter_map(|value| value.to_str().ok());
    let mut schemes = logins.filter_map(|login| login.split_whitespace().next());
    schemes.any(|own| ["NTLM", "Negotiate"].iter().any(|scheme| scheme.eq_ignore_ascii_case(own)))
}

impl Service {
    pub(super) async fn relay(&self, request: Request<Incoming>) -> Result<Response, Failure> {
        if request.method() != Method::POST {
            return Err(Failure::new(StatusCode::METHOD_NOT_ALLOWED, "A SOAP call is a POST."));
        }
        let (parts, body) = request.into_parts();
        let (headers, body) = (end_to_end(parts.headers), self.receive(body).await?);
        if binds_connection(&headers) {
            let message = "A Windows login cannot cross the relay. Use Basic or OAuth.";
            return Err(Failure::new(StatusCode::NOT_IMPLEMENTED, message));
        }
        let (names, text) = (Arc::clone(&self.enricher.names), body.clone());
        let Some(asked) = aside(move || soap::read_request(&names, &text)).await? else {
            return self.ask_erp(headers, body).await;
        };
        let mut uncompressed = headers.clone();
        uncompressed.remove(ACCEPT_ENCODING);
        if let Some(refusal) = self.authenticate(&uncompressed, &asked).await? {
            return Ok(refusal);
        }
        if asked.call.operation.needs_erp() {
            return self.enrich(&asked, self.ask_erp(uncompressed, body).await?).await;
        }
        match self.enricher.respond(&asked.call, Arc::default()).await? {
            Some(answer) => Ok(reply(XML, aside(move || asked.answer(&answer)).await?)),
            None => self.ask_erp(headers, body).await,
        }
    }

    async fn enrich(&self, asked: &Asked, mut response: Response) -> Result<Response, Failure> {
        if response.status() != StatusCode::OK {
            return Ok(response);
        }
        let body = response.body().clone();
        let Some(text) = aside(move || soap::read_reply(&body)).await? else {
            tracing::warn!("A reply of the ERP is no SOAP reply in UTF-8, and is not enriched.");
            return Ok(response);
        };
        if let Some(enriched) = self.enricher.respond(&asked.call, text.into()).await? {
            let body = response.body().clone();
            if let Some(body) = aside(move || soap::with_reply(&body, &enriched)).await? {
                *response.body_mut() = body.into();
            }
        }
        Ok(response)
    }

    /// `None` if the caller may have product data. Otherwise the ERP's refusal, with its challenge.
    async fn authenticate(
        &self,
        headers: &HeaderMap,
        asked: &Asked,
    ) -> Result<Option<Response>, Failure> {
        if self.access.has_token(headers) || self.access.is_remembered(headers) {
            return Ok(None);
        } else if self.erp.is_none() {
            return Err(Failure::needs_token());
        }
        let call = Bytes::from(asked.harmless_call(&self.enricher.names));
        let mut headers = headers.clone();
        headers.remove(COOKIE);
        let verdict = self.ask_erp(headers.clone(), call.clone()).await?;
        if verdict.status() != StatusCode::OK || soap::read_reply(verdict.body()).is_none() {
            return Ok(Some(verdict));
        }
        // The word of an ERP that asks for no login proves nothing.
        let mut anonymous = headers.clone();
        if anonymous.remove(AUTHORIZATION).is_none()
            || !matches!(self.ask_erp(anonymous, call).await?.status().as_u16(), 401 | 403)
        {
            return Err(Failure::needs_token());
        }
        self.access.remember(&headers);
        Ok(None)
    }

    async fn ask_erp(&self, headers: HeaderMap, body: Bytes) -> Result<Response, Failure> {
        let Some(erp) = &self.erp else {
            let message = "This call is the ERP's, and sana.erp_url is not set.";
            return Err(Failure::new(StatusCode::NOT_IMPLEMENTED, message));
        };
        let send = async {
            let http = erp.http()?;
            let request = http.request(Method::POST, erp.url.clone()).headers(headers).body(body);
            http.send("relay", Effect::Write, request).await
        };
        let answer = send.await.map_err(|error| {
            tracing::warn!("A call was not relayed, or not answered: {error}");
            Failure::new(StatusCode::BAD_GATEWAY, error.to_string())
        })?;
        let mut response = Response::new(answer.body.into());
        *response.status_mut() = answer.status;
        *response.headers_mut() = end_to_end(answer.headers);
        Ok(response)
    }
}
