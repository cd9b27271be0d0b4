//! The `ProcessRequest` call of NAV and Business Central, which carries Sana's XML as text.

use crate::Names;
use crate::enrich::Call;
use crate::xml::{self, Markup, Node, Splice};

const ENVELOPE: &str = "http://schemas.xmlsoap.org/soap/envelope/";

/// A request that concerns us.
pub(super) struct Asked {
    pub(super) call: Call,
    /// The call's namespace, which names the codeunit.
    namespace: String,
}

/// The element in the body, and its child of that name.
fn part<'n, 'a>(envelope: &'n Node<'a>, name: &str) -> Option<(&'n Node<'a>, &'n Node<'a>)> {
    let method = envelope.child("Body")?.children.first()?;
    Some((method, method.child(name)?))
}

/// `None` for a request that is the ERP's alone, or that cannot be read.
pub(super) fn read_request(names: &Names, body: &[u8]) -> Option<Asked> {
    let envelope = xml::outline(str::from_utf8(body).ok()?)?;
    let (method, carrier) = part(&envelope, "request")?;
    let text = carrier.text()?;
    let request = xml::outline(&text)?;
    let operation = request.child(&names.operation)?.text()?;
    let call = Call::new(names, &operation, request.child(&names.params))?;
    let declaration = method.namespace_attribute();
    let scopes = [Some(method), envelope.child("Body"), Some(&envelope)];
    let namespace = scopes.into_iter().find_map(|scope| scope?.attribute(&declaration));
    Some(Asked { call, namespace: namespace.unwrap_or_default().into_owned() })
}

/// Sana's XML in the ERP's reply.
pub(super) fn read_reply(body: &[u8]) -> Option<String> {
    part(&xml::outline(str::from_utf8(body).ok()?)?, "response")?.1.text()
}

/// The envelope `body` with `text` as its reply.
pub(super) fn with_reply(body: &[u8], text: &str) -> Option<String> {
    let (body, mut splice) = (str::from_utf8(body).ok()?, Splice::default());
    splice.set_text(part(&xml::outline(body)?, "response")?.1, text);
    splice.apply(body)
}

impl Asked {
    /// Our own reply, as the ERP would wrap it.
    pub(super) fn answer(&self, text: &str) -> String {
        self.wrap("ProcessRequest_Result", |result| result.text("response", text))
    }

    /// A call to the same codeunit that changes nothing.
    pub(super) fn harmless_call(&self, names: &Names) -> String {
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
