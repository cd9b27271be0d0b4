//! SOAP envelopes around one text argument and one text result.

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};

use crate::xml::{Element, push_content};

/// A web service's only method.
pub(crate) struct Method {
    pub(crate) namespace: &'static str,
    pub(crate) name: &'static str,
    pub(crate) action: &'static str,
    pub(crate) parameter: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Soap {
    V11,
    V12,
}

impl Soap {
    pub(crate) fn media_type(self) -> &'static str {
        match self {
            Self::V11 => "text/xml",
            Self::V12 => "application/soap+xml",
        }
    }

    fn namespace(self) -> &'static str {
        match self {
            Self::V11 => "http://schemas.xmlsoap.org/soap/envelope/",
            Self::V12 => "http://www.w3.org/2003/05/soap-envelope",
        }
    }

    pub(crate) fn envelope(self, before: &str, text: &str, after: &str) -> String {
        let mut body = format!(
            r#"<?xml version="1.0" encoding="utf-8"?><soap:Envelope xmlns:soap="{}"><soap:Body>{before}"#,
            self.namespace()
        );
        push_content(&mut body, text);
        body.extend([after, "</soap:Body></soap:Envelope>"]);
        body
    }

    pub(crate) fn reply(
        self,
        status: StatusCode,
        before: &str,
        text: &str,
        after: &str,
    ) -> Response {
        let body = self.envelope(before, text, after);
        (status, [(CONTENT_TYPE, format!("{}; charset=utf-8", self.media_type()))], body)
            .into_response()
    }

    pub(crate) fn fault(self, reason: &str) -> Response {
        let (before, after) = match self {
            Self::V11 => (
                "<soap:Fault><faultcode>soap:Client</faultcode><faultstring>",
                "</faultstring><detail /></soap:Fault>",
            ),
            Self::V12 => (
                r#"<soap:Fault><soap:Code><soap:Value>soap:Sender</soap:Value></soap:Code><soap:Reason><soap:Text xml:lang="en">"#,
                "</soap:Text></soap:Reason></soap:Fault>",
            ),
        };
        self.reply(StatusCode::INTERNAL_SERVER_ERROR, before, reason, after)
    }

    /// The argument inside an envelope, or the reason for a fault.
    pub(crate) fn argument(
        self,
        method: &Method,
        action: &str,
        body: &str,
    ) -> Result<String, String> {
        let Method { namespace, name, parameter, .. } = method;
        if self == Self::V11 && action.trim_matches('"') != method.action {
            return Err(format!("The SOAPAction '{action}' is not recognised."));
        }
        let envelope =
            Element::parse(body).map_err(|error| format!("The request cannot be read: {error}"))?;
        let declares = |element: &Element, namespace: &str| {
            element.attributes.iter().any(|pair| pair.0.starts_with("xmlns") && pair.1 == namespace)
        };
        if envelope.name != "Envelope" || !declares(&envelope, self.namespace()) {
            return Err("The envelope's SOAP version does not match the content type.".into());
        }
        envelope
            .child("Body")
            .and_then(|body| body.child(name))
            .filter(|call| declares(call, namespace) || declares(&envelope, namespace))
            .and_then(|call| call.child(parameter))
            .filter(|query| query.children.is_empty())
            .map(|query| query.text.clone())
            .ok_or_else(|| {
                format!("The body must hold {name} in {namespace}, with the {parameter} as text.")
            })
    }
}
