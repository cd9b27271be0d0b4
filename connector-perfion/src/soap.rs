//! The envelope around the one operation, which takes a string and gives a string.

use crate::xml::{Element, Escaped};

pub(crate) const CONTENT_TYPE: &str = "text/xml; charset=utf-8";
pub(crate) const ACTION: &str = "\"http://perfion.com/ExecuteQuery\"";

/// A SOAP 1.1 request.
pub(crate) fn envelope(query: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\
         <soap:Envelope xmlns:soap=\"http://schemas.xmlsoap.org/soap/envelope/\"><soap:Body>\
         <ExecuteQuery xmlns=\"http://perfion.com/\"><query>{}</query></ExecuteQuery>\
         </soap:Body></soap:Envelope>",
        Escaped(query)
    )
}

/// What a SOAP 1.1 or 1.2 reply holds.
pub(crate) enum Body {
    /// The inner document, which may be empty.
    Result(String),
    /// A fault, and whether it blames the request rather than the server.
    Fault { reason: String, ours: bool },
}

/// `None` if this is no reply to our operation.
pub(crate) fn open(envelope: Element<'_>) -> Option<Body> {
    let body = Some(envelope).filter(|root| root.is("Envelope"))?.into_child("Body")?;
    if let Some(fault) = body.child("Fault") {
        let read = |old, new, part| {
            fault.child_text(old).or_else(|| fault.child(new)?.child_text(part)).unwrap_or_default()
        };
        let code = read("faultcode", "Code", "Value");
        let ours = code.contains("Client") || code.contains("Sender");
        return Some(Body::Fault { reason: read("faultstring", "Reason", "Text").into(), ours });
    }
    let response = body.into_child("ExecuteQueryResponse")?;
    if response.children.is_empty() && response.trimmed().is_none() {
        return Some(Body::Result(String::new()));
    }
    let result = response.into_child("ExecuteQueryResult")?;
    result.children.is_empty().then(|| Body::Result(result.text.into_owned()))
}
