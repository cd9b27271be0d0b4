//! The `ProcessRequest` call of NAV and Business Central, which carries Sana's XML as text.

use std::sync::Arc;

use connector_core::xml::Element;

use super::encoding::decode;
use crate::Names;
use crate::enrich::Call;
use crate::mismatch::{Mismatch, some_of};
use crate::parser::Parser;
use crate::xml::{self, Markup, Splice};

const ENVELOPE: &str = "http://schemas.xmlsoap.org/soap/envelope/";

/// The SOAP method that a call was made to.
pub(super) struct Method {
    pub(super) name: String,
    /// It names the codeunit.
    pub(super) namespace: String,
}

/// What a request's body holds.
pub(super) enum SoapRequest {
    Ours(Call, Method),
    /// The name of an operation that is the ERP's alone.
    Other(String),
}

/// The element in the body, and its child of that name, which holds only text. The error has the
/// names of the children.
fn part<'n, 'a>(
    envelope: Option<&'n Element<'a>>,
    name: &str,
) -> Result<(&'n Element<'a>, &'n Element<'a>), String> {
    let method = envelope.and_then(|own| own.child("Body")?.children.first());
    let part = method.and_then(|own| own.child(name)).filter(|own| own.children.is_empty());
    let parts = method.into_iter().flat_map(|own| &own.children);
    let texts = parts.filter(|own| own.children.is_empty()).map(|own| own.name);
    method.zip(part).ok_or_else(|| some_of(texts))
}

pub(super) fn read_request(
    parser: &Parser,
    names: &Names,
    body: &[u8],
) -> Result<SoapRequest, Mismatch> {
    let (text, method) = open_request(parser, names, body)?;
    let request = parser.parse(&text).ok_or_else(|| Mismatch::RequestEnvelope(some_of([])))?;
    let operation = request.child_text(&names.operation).or(request.attribute(&names.operation));
    let operation = operation.ok_or_else(|| {
        let attributes = request.attributes.iter().map(|(name, _)| *name);
        Mismatch::RequestWrapper(some_of(
            request.children.iter().map(|own| own.name).chain(attributes),
        ))
    })?;
    let call = Call::new(names, operation, request.child(&names.params).or(Some(&request)));
    Ok(match call {
        Some(call) => SoapRequest::Ours(call, method),
        None => SoapRequest::Other(operation.to_owned()),
    })
}

/// Sana's XML in a request, and the method that carries it.
fn open_request(parser: &Parser, names: &Names, body: &[u8]) -> Result<(String, Method), Mismatch> {
    let (body, _) = decode(body, parser.max_bytes()).ok_or(Mismatch::RequestEncoding)?;
    let envelope = parser.parse(&body);
    let (method, request) =
        part(envelope.as_ref(), &names.soap_request).map_err(Mismatch::RequestEnvelope)?;
    let prefix =
        body.get(method.span.clone()).and_then(|own| xml::qualified_name(own)?.split_once(':'));
    let declaration = prefix.map_or("xmlns".into(), |(prefix, _)| format!("xmlns:{prefix}"));
    let scopes =
        [Some(method), envelope.as_ref().and_then(|own| own.child("Body")), envelope.as_ref()];
    let namespace = scopes.into_iter().find_map(|scope| scope?.attribute(&declaration));
    let (name, namespace) = (method.name.to_owned(), namespace.unwrap_or_default().to_owned());
    Ok((request.text.to_string(), Method { name, namespace }))
}

/// Sana's XML in the ERP's reply.
pub(super) fn read_reply(
    parser: &Parser,
    names: &Names,
    body: &[u8],
) -> Result<Arc<str>, Mismatch> {
    let (body, _) = decode(body, parser.max_bytes()).ok_or(Mismatch::ReplyEncoding)?;
    let envelope = parser.parse(&body);
    let (_, response) =
        part(envelope.as_ref(), &names.soap_response).map_err(Mismatch::ReplyEnvelope)?;
    Ok(Arc::from(&*response.text))
}

/// The envelope `body` with `text` as its reply, in the same charset but not compressed.
pub(super) fn with_reply(
    parser: &Parser,
    names: &Names,
    body: &[u8],
    text: &str,
) -> Option<Vec<u8>> {
    let ((body, charset), mut splice) = (decode(body, parser.max_bytes())?, Splice::default());
    splice.set_text(part(parser.parse(&body).as_ref(), &names.soap_response).ok()?.1, text);
    Some(charset.encode(splice.apply(&body)?))
}

impl Method {
    /// Our own reply, as the ERP would wrap it.
    pub(super) fn answer(&self, names: &Names, text: &str) -> String {
        self.wrap(&format!("{}_Result", self.name), |own| own.text(&names.soap_response, text))
    }

    /// A call of our own, as Sana would make it.
    pub(super) fn call(
        &self,
        names: &Names,
        operation: &str,
        parameters: &[(&str, &str)],
    ) -> String {
        let mut inner = Markup::default();
        inner.element(&names.request, |request| {
            request.text(&names.operation, operation);
            request.element(&names.params, |params| {
                parameters.iter().for_each(|(name, text)| params.text(name, text));
            });
        });
        self.wrap(&self.name, |call| {
            call.text(&names.soap_request, &inner.0);
            call.text(&names.soap_response, "");
        })
    }

    fn wrap(&self, name: &str, content: impl FnOnce(&mut Markup)) -> String {
        envelope(|body| body.element_with(name, &[("xmlns", &self.namespace)], content))
    }
}

pub(super) fn fault(blames_caller: bool, message: &str) -> String {
    envelope(|body| {
        body.element("s:Fault", |fault| {
            fault.text("faultcode", if blames_caller { "s:Client" } else { "s:Server" });
            fault.text("faultstring", message);
        });
    })
}

fn envelope(body: impl FnOnce(&mut Markup)) -> String {
    let mut markup = Markup::default();
    markup.element_with("s:Envelope", &[("xmlns:s", ENVELOPE)], |all| all.element("s:Body", body));
    markup.0
}
