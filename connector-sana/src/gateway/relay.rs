//! Passes Sana's SOAP calls on to the ERP. No call is ever sent twice, since it may be an order.

use std::sync::Arc;

use bytes::Bytes;
use connector_core::http::Effect;
use hyper::body::Incoming;
use hyper::header::{ACCEPT_ENCODING, CONNECTION, CONTENT_ENCODING};
use hyper::{HeaderMap, Method, Request, StatusCode};

use super::soap::{self, SoapRequest};
use super::{Failure, GatewayState, Response, XML, company, reply, schemes};
use crate::body;
use crate::enrich::{Answer, Call};
use crate::mismatch::Mismatch;
use crate::traffic::Served;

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

impl GatewayState {
    pub(super) async fn relay(
        &self,
        request: Request<Incoming>,
    ) -> Result<(Response, Served), Failure> {
        if request.method() != Method::POST {
            return Err(Failure::new(StatusCode::METHOD_NOT_ALLOWED, "A SOAP call is a POST."));
        }
        let (parts, body) = request.into_parts();
        let (headers, body) = (end_to_end(parts.headers), self.receive(body).await?);
        if let Some(erp) = self.erp.as_ref().filter(|_| !self.options.any_path) {
            let doubt = company::compare(&parts.uri, &erp.url)
                .map_err(|other| self.refusal(StatusCode::NOT_FOUND, &other))?;
            doubt.inspect(|doubt| self.enricher.traffic.warn(doubt));
        }
        if schemes::has_windows_login(&headers) {
            return Err(self.refusal(StatusCode::NOT_IMPLEMENTED, &Mismatch::WindowsLogin));
        }
        let (names, text) = (Arc::clone(&self.enricher.names), body.clone());
        let request = self.with_parser(move |parser| soap::read_request(parser, &names, &text));
        let names = &self.enricher.names;
        let other = match request.await? {
            Ok(SoapRequest::Ours(call, method)) if !call.is_for_other_table(names) => {
                return self.serve_ours(call, method, headers, body).await;
            }
            other => other,
        };
        let response = self.ask_erp(headers, body).await?;
        // Only a call that the ERP accepts shows how Sana speaks. Anyone can send the others.
        let traffic = &self.enricher.traffic;
        match other {
            _ if response.status() != StatusCode::OK => {}
            Ok(SoapRequest::Ours(call, _)) => {
                call.mismatch(names).iter().for_each(|own| traffic.warn(own))
            }
            Ok(SoapRequest::Other(operation)) => traffic.note_relayed(&operation),
            Err(mismatch) => traffic.warn(&mismatch),
        }
        Ok((response, Served::Relayed))
    }

    fn refusal(&self, status: StatusCode, mismatch: &Mismatch) -> Failure {
        self.enricher.traffic.warn(mismatch);
        Failure::new(status, mismatch.to_string())
    }

    async fn serve_ours(
        &self,
        call: Call,
        method: soap::Method,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<(Response, Served), Failure> {
        let mut uncompressed = headers.clone();
        uncompressed.remove(ACCEPT_ENCODING);
        if let Some(refusal) = self.authenticate(&uncompressed, &call, &method).await? {
            return Ok((refusal, Served::Relayed));
        }
        if call.operation.needs_erp() {
            return self.enrich(&call, self.ask_erp(uncompressed, body).await?).await;
        }
        match self.enricher.respond(&call, Arc::default()).await? {
            Some(Answer { text, memory, served }) => {
                let names = Arc::clone(&self.enricher.names);
                let envelope = self.with_parser(move |_| method.answer(&names, &text)).await?;
                Ok((reply(XML, body::guarded(envelope, memory)), served))
            }
            None => Ok((self.ask_erp(headers, body).await?, Served::Relayed)),
        }
    }

    async fn enrich(
        &self,
        call: &Call,
        mut response: Response,
    ) -> Result<(Response, Served), Failure> {
        if response.status() == StatusCode::OK
            && let Some(text) = self.read_reply(&response).await?
            && let Some(Answer { text, served, .. }) = self.enricher.respond(call, text).await?
        {
            let (names, body) = (Arc::clone(&self.enricher.names), response.body().clone());
            let rewrap = move |parser: &_| soap::with_reply(parser, &names, &body, &text);
            if let Some(envelope) = self.with_parser(rewrap).await? {
                // The new body takes over the old one's share of the limit.
                *response.body_mut() = body::guarded(envelope, response.body().clone());
                response.headers_mut().remove(CONTENT_ENCODING);
                return Ok((response, served));
            }
        }
        Ok((response, Served::Relayed))
    }

    /// Sana's XML in a reply. The log says why there is none.
    pub(super) async fn read_reply(
        &self,
        response: &Response,
    ) -> Result<Option<Arc<str>>, Failure> {
        let (names, body) = (Arc::clone(&self.enricher.names), response.body().clone());
        let text = self.with_parser(move |parser| soap::read_reply(parser, &names, &body)).await?;
        Ok(text.inspect_err(|mismatch| self.enricher.traffic.warn(mismatch)).ok())
    }

    pub(super) async fn ask_erp(
        &self,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response, Failure> {
        let Some(erp) = &self.erp else {
            let message = "This call is the ERP's, and sana.erp_url is not set.";
            return Err(Failure::new(StatusCode::NOT_IMPLEMENTED, message));
        };
        if self.closing.is_cancelled() {
            let message =
                "shelfsync is stopping, and has not sent this call to the ERP. Try again.";
            return Err(Failure::new(StatusCode::SERVICE_UNAVAILABLE, message));
        }
        let send = async {
            let http = erp.http()?;
            let request = http.request(Method::POST, erp.url.clone()).headers(headers).body(body);
            http.send("relay", Effect::Write, request).await
        };
        let mut answer = send.await.map_err(|error| {
            tracing::warn!("A call was not relayed, or not answered: {error}");
            Failure::new(StatusCode::BAD_GATEWAY, error.to_string())
        })?;
        if schemes::drop_windows_offers(&mut answer.headers)
            && answer.status == StatusCode::UNAUTHORIZED
        {
            return Err(self.refusal(StatusCode::NOT_IMPLEMENTED, &Mismatch::WindowsLogin));
        }
        let mut response = Response::default();
        *response.status_mut() = answer.status;
        *response.headers_mut() = end_to_end(std::mem::take(&mut answer.headers));
        *response.body_mut() = body::of_reply(answer);
        Ok(response)
    }
}
