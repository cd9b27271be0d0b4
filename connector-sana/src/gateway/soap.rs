//! The `ProcessRequest` call of NAV and Business Central, which carries Sana's XML as text.

use std::sync::Arc;

use connector_core::xml::Element;

use crate::Names;
use crate::enrich::Call;
use crate::parser::Parser;
use crate::xml::{self, Markup, Splice};

const ENVELOPE: &str = "http://schemas.xmlsoap.org/soap/envelope/";

/// A request that concerns us.
pub(super) struct SoapCall {
    pub(super) call: Call,
    /// The call's namespace, which names the codeunit.
    namespace: String,
}

/// The element in the body, and its child of that name.
fn part<'n, 'a>(
    envelope: &'n Element<'a>,
    name: &str,
) -> Option<(&'n Element<'a>, &'n Element<'a>)> {
    let method = envelope.child("Body")?.children.first()?;
    Some((method, method.child(name)?))
}

/// `None` for a request that is the ERP's alone, or that cannot be read.
pub(super) fn read_request(parser: &Parser, names: &Names, body: &[u8]) -> Option<SoapCall> {
    let (text, namespace) = open_request(parser, str::from_utf8(body).ok()?)?;
    let request = parser.parse(&text)?;
    let operation = xml::leaf_text(request.child(&names.operation)?)?;
    Some(SoapCall { call: Call::new(names, operation, request.child(&names.params))?, namespace })
}

/// Sana's XML in a request, and the call's namespace.
fn open_request(parser: &Parser, body: &str) -> Option<(String, String)> {
    let envelope = parser.parse(body)?;
    let (method, request) = part(&envelope, "request")?;
    let prefix = xml::qualified_name(body.get(method.span.clone())?)?.split_once(':');
    let declaration = prefix.map_or("xmlns".into(), |(prefix, _)| format!("xmlns:{prefix}"));
    let scopes = [Some(method), envelope.child("Body"), Some(&envelope)];
    let namespace = scopes.into_iter().find_map(|scope| scope?.attribute(&declaration));
    Some((xml::leaf_text(request)?.to_owned(), namespace.unwrap_or_default().to_owned()))
}

/// Sana's XML in the ERP's reply.
pub(super) fn read_reply(parser: &Parser, body: &[u8]) -> Option<Arc<str>> {
    let envelope = parser.parse(str::from_utf8(body).ok()?)?;
    xml::leaf_text(part(&envelope, "response")?.1).map(Arc::from)
}

/// The envelope `body` with `text` as its reply.
pub(super) fn with_reply(parser: &Parser, body: &[u8], text: &str) -> Option<String> {
    let (body, mut splice) = (str::from_utf8(body).ok()?, Splice::default());
    splice.set_text(part(&parser.parse(body)?, "response")?.1, text);
    splice.apply(body)
}

impl SoapCall {
    /// Our own reply, as the ERP would wrap it.
    pub(super) fn answer(&self, text: &str) -> String {
        self.wrap("ProcessRequest_Result", |result| result.text("response", text))
    }

    /// A call to the same codeunit that changes nothing.
    pub(super) fn login_probe(&self, names: &Names) -> String {
        let mut inner = Markup::default();
        inner.element(&names.request, |request| {
            request.text(&names.operation, &names.get_entity_fields);
            request.element(&names.params, |params| params.text("Table", "Product"));
        });
        self.wrap("ProcessRequest", |call| {
            call.text("request", &inner.0);
            call.text("response", "");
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
