//! Passes Sana's SOAP calls on to the ERP. No call is ever sent twice, since it may be an order.

use std::sync::Arc;

use bytes::Bytes;
use connector_core::http::Effect;
use hyper::body::Incoming;
use hyper::header::{ACCEPT_ENCODING, AUTHORIZATION, CONNECTION, COOKIE};
use hyper::{HeaderMap, Method, Request, StatusCode};

use super::soap::{self, SoapCall};
use super::{Failure, GatewayState, Response, XML, reply};
use crate::body;
use crate::enrich::Answer;

/// The headers that describe one connection, or that each hop sets for itself.
const HOP_BY_HOP: [&str; 12] = [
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
    for name in HOP_BY_HOP.into_iter().chain(listed.iter().map(|name| name.trim())) {
        headers.remove(name);
    }
    headers
}

/// NTLM and Negotiate log in a connection and not a request, and our connections to the ERP are
/// shared between callers.
fn binds_connection(headers: &HeaderMap) -> bool {
    let logins = headers.get_all(AUTHORIZATION).iter().filter_map(|value| value.to_str().ok());
    let mut schemes = logins.filter_map(|login| login.split_whitespace().next());
    schemes.any(|own| ["NTLM", "Negotiate"].iter().any(|scheme| scheme.eq_ignore_ascii_case(own)))
}

impl GatewayState {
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
        let Some(soap_call) =
            self.with_parser(move |parser| soap::read_request(parser, &names, &text)).await?
        else {
            return self.ask_erp(headers, body).await;
        };
        let mut uncompressed = headers.clone();
        uncompressed.remove(ACCEPT_ENCODING);
        if let Some(refusal) = self.authenticate(&uncompressed, &soap_call).await? {
            return Ok(refusal);
        }
        if soap_call.call.operation.needs_erp() {
            return self.enrich(&soap_call, self.ask_erp(uncompressed, body).await?).await;
        }
        match self.enricher.respond(&soap_call.call, Arc::default()).await? {
            Some(Answer { text, memory }) => {
                let envelope = self.with_parser(move |_| soap_call.answer(&text)).await?;
                Ok(reply(XML, body::guarded(envelope, memory)))
            }
            None => self.ask_erp(headers, body).await,
        }
    }

    async fn enrich(
        &self,
        soap_call: &SoapCall,
        mut response: Response,
    ) -> Result<Response, Failure> {
        if response.status() != StatusCode::OK {
            return Ok(response);
        }
        let Some(text) = self.read_reply(&response).await? else {
            tracing::warn!("A reply of the ERP is no SOAP reply in UTF-8, and is not enriched.");
            return Ok(response);
        };
        if let Some(enriched) = self.enricher.respond(&soap_call.call, text).await? {
            let body = response.body().clone();
            let rewrap = move |parser: &_| soap::with_reply(parser, &body, &enriched.text);
            if let Some(envelope) = self.with_parser(rewrap).await? {
                // The new body takes over the old one's share of the limit.
                *response.body_mut() = body::guarded(envelope, response.body().clone());
            }
        }
        Ok(response)
    }

    async fn read_reply(&self, response: &Response) -> Result<Option<Arc<str>>, Failure> {
        let body = response.body().clone();
        self.with_parser(move |parser| soap::read_reply(parser, &body)).await
    }

    /// `None` if the caller may have product data. Otherwise the ERP's refusal, with its challenge.
    async fn authenticate(
        &self,
        headers: &HeaderMap,
        soap_call: &SoapCall,
    ) -> Result<Option<Response>, Failure> {
        if self.access.has_token(headers) || self.access.is_remembered(headers) {
            return Ok(None);
        } else if self.erp.is_none() {
            return Err(Failure::needs_token());
        }
        let call = Bytes::from(soap_call.login_probe(&self.enricher.names));
        let mut headers = headers.clone();
        headers.remove(COOKIE);
        let probe_reply = self.ask_erp(headers.clone(), call.clone()).await?;
        if probe_reply.status() != StatusCode::OK || self.read_reply(&probe_reply).await?.is_none()
        {
            return Ok(Some(probe_reply));
        }
        drop(probe_reply);
        // An ERP that needs no login accepts any, so it must also refuse the call without one.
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
        let mut answer = send.await.map_err(|error| {
            tracing::warn!("A call was not relayed, or not answered: {error}");
            Failure::new(StatusCode::BAD_GATEWAY, error.to_string())
        })?;
        let mut response = Response::default();
        *response.status_mut() = answer.status;
        *response.headers_mut() = end_to_end(std::mem::take(&mut answer.headers));
        *response.body_mut() = body::of_reply(answer);
        Ok(response)
    }
}
