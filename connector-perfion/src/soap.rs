//! The envelope around the one operation, which takes a string and gives a string.

use connector_core::xml::{Element, Escaped};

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
    Fault { reason: String, blames_request: bool },
}

/// `None` if this is no reply to our operation.
pub(crate) fn open(envelope: Element<'_>) -> Option<Body> {
    let body = Some(envelope).filter(|root| root.is("Envelope"))?.into_child("Body")?;
    if let Some(fault) = body.child("Fault") {
        let read = |old, new, part| {
            fault.child_text(old).or_else(|| fault.child(new)?.child_text(part)).unwrap_or_default()
        };
        let code = read("faultcode", "Code", "Value");
        let blames_request = code.contains("Client") || code.contains("Sender");
        return Some(Body::Fault {
            reason: read("faultstring", "Reason", "Text").into(),
            blames_request,
        });
    }
    let response = body.into_child("ExecuteQueryResponse")?;
    if response.children.is_empty() && response.trimmed().is_none() {
        return Some(Body::Result(String::new()));
    }
    let result = response.into_child("ExecuteQueryResult")?;
    result.children.is_empty().then(|| Body::Result(result.text.into_owned()))
}

/// These are unit tests because the recorded replies are the Query API's, and no public method
/// returns its items.
#[cfg(test)]
mod tests {
    use connector_core::{text, xml};

    use super::*;

    fn sample(name: &str) -> String {
        let folder = std::path::PathBuf::from(std::env::var_os("PERFION_SAMPLES_DIR").unwrap());
        text::from_unicode(&std::fs::read(folder.join(name)).unwrap()).unwrap().into_owned()
    }

    fn inner_document(envelope: &str) -> String {
        let Some(Body::Result(inner)) = open(xml::parse(envelope, usize::MAX).unwrap()) else {
            panic!("the envelope holds no result");
        };
        inner
    }

    #[test]
    #[ignore = "needs PERFION_SAMPLES_DIR"]
    fn a_real_envelope_gives_its_three_products() {
        let inner = inner_document(&sample("soap12-query-reply-2025.xml"));
        let data = xml::parse(&inner, usize::MAX).unwrap();
        let ids: Vec<_> = data.all("Product").filter_map(|item| item.attribute("id")).collect();
        assert_eq!(ids, ["95537", "89062", "89063"]);
    }

    #[test]
    #[ignore = "needs PERFION_SAMPLES_DIR"]
    fn a_real_inner_document_that_declares_utf16_is_read() {
        let document = sample("query-reply-2016-utf16.xml");
        assert!(document.contains("encoding=\"utf-16\""));
        let inner = inner_document(&format!(
            "<Envelope><Body><ExecuteQueryResponse><ExecuteQueryResult>{}</ExecuteQueryResult>\
             </ExecuteQueryResponse></Body></Envelope>",
            Escaped(&document)
        ));
        assert_eq!(inner, document);
        let data = xml::parse(&inner, usize::MAX).unwrap();
        let items = data.children.iter().filter(|item| item.attribute("createdDate").is_some());
        let written = document.matches(" createdDate=\"").count();
        assert!(data.is("Data") && written > 0);
        assert_eq!(items.count(), written);
    }
}
