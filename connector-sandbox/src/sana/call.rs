//! Sana's side of the SOAP call, for those who play Sana.

use super::http::PROCESS_REQUEST;
use crate::soap::{Method, Soap};
use crate::xml::{Element, push_content};

/// A call as Sana makes it. The caller posts it.
#[derive(Debug, Clone)]
pub struct SanaCall {
    document: String,
}

impl SanaCall {
    /// The headers that go with [`Self::envelope`].
    pub const HEADERS: [(&str, &str); 2] = [
        ("content-type", "text/xml; charset=utf-8"),
        (
            "soapaction",
            "\"urn:microsoft-dynamics-schemas/codeunit/SC_NAV_WebService:ProcessRequest\"",
        ),
    ];

    /// An operation with `(name, text)` parameters.
    pub fn new(operation: &str, parameters: &[(&str, &str)]) -> Self {
        let mut document = String::from("<Request><Operation>");
        push_content(&mut document, operation);
        document.push_str("</Operation><Params>");
        for (name, text) in parameters {
            document.extend(["<", name, ">"]);
            push_content(&mut document, text);
            document.extend(["</", name, ">"]);
        }
        document.push_str("</Params></Request>");
        Self { document }
    }

    /// The request document.
    pub fn document(&self) -> &str {
        &self.document
    }

    /// The body of the HTTP request.
    pub fn envelope(&self) -> String {
        let Method { namespace, name, parameter, .. } = PROCESS_REQUEST;
        Soap::V11.envelope(
            &format!(r#"<{name} xmlns="{namespace}"><{parameter}>"#),
            &self.document,
            &format!("</{parameter}><response /></{name}>"),
        )
    }

    /// The response document in the body of a reply. A fault has none.
    pub fn response(envelope: &str) -> Option<String> {
        let envelope = Element::parse(envelope).ok()?;
        Some(
            envelope.child("Body")?.child("ProcessRequest_Result")?.child("response")?.text.clone(),
        )
    }
}

/// An element of a response document, as Sana would read it.
#[derive(Clone)]
pub struct SanaNode(Element);

impl SanaNode {
    /// The `Result` of a response document. An error document, or one that is not XML, has none.
    pub fn result(document: &str) -> Option<Self> {
        let root = Element::parse(document).ok().filter(|root| root.name == "Response")?;
        root.child("Result").cloned().map(Self)
    }

    /// The elements at a path such as `Variants/Variant`.
    pub fn all(&self, path: &str) -> Vec<Self> {
        let below = path.split('/').fold(vec![&self.0], |parents, name| {
            parents.into_iter().flat_map(|parent| parent.all(name)).collect()
        });
        below.into_iter().cloned().map(Self).collect()
    }

    /// The text of each element at a path.
    pub fn texts(&self, path: &str) -> Vec<String> {
        self.all(path).into_iter().map(|node| node.0.text).collect()
    }

    /// The name and value of each `field` child, in order.
    pub fn fields(&self) -> Vec<(&str, &str)> {
        let fields = self.0.all("field");
        fields.filter_map(|field| field.attribute("name").zip(field.attribute("value"))).collect()
    }

    /// The value of the first `field` child of this name.
    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields().into_iter().find(|field| field.0 == name).map(|field| field.1)
    }

    /// The value of one field in each element at a path that has it.
    pub fn each(&self, path: &str, field: &str) -> Vec<String> {
        self.all(path).iter().filter_map(|node| node.field(field).map(Into::into)).collect()
    }

    /// An XML attribute.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.0.attribute(name)
    }

    /// The element as indented XML, without a declaration.
    pub fn outline(&self) -> String {
        self.0.outline()
    }
}
