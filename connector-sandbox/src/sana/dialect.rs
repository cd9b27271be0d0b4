//! The other plausible ways in which an ERP may answer.

use std::io::{Read, Write};

use axum::body::to_bytes;
use axum::http::HeaderValue;
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::response::Response;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

/// How the ERP stand-in differs from its default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ErpDialect {
    /// Whether it replies in UTF-16.
    pub is_utf16: bool,
    /// Whether it compresses its replies, even unasked.
    pub is_gzipped: bool,
    /// Whether a call without `WebsiteId` gets a SOAP fault.
    pub needs_website_id: bool,
    /// The `WWW-Authenticate` headers of a refusal, in place of one for Basic.
    pub challenges: Vec<String>,
    /// Texts to replace in each response document, each with its replacement.
    pub replacements: Vec<(String, String)>,
}

impl ErpDialect {
    pub(super) fn reword(&self, document: String) -> String {
        self.replacements.iter().fold(document, |text, (old, new)| text.replace(old, new))
    }

    pub(super) async fn encode(&self, response: Response) -> Response {
        let (mut head, body) = response.into_parts();
        let mut body = Vec::from(to_bytes(body, usize::MAX).await.unwrap_or_default());
        if self.is_utf16 {
            let text = String::from_utf8_lossy(&body).replacen("utf-8", "utf-16", 1);
            let units = "\u{feff}".encode_utf16().chain(text.encode_utf16());
            body = units.flat_map(u16::to_le_bytes).collect();
            head.headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/xml; charset=utf-16"));
        }
        if self.is_gzipped {
            let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
            body = gzip.write_all(&body).and_then(|()| gzip.finish()).unwrap_or_default();
            head.headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
        }
        Response::from_parts(head, body.into())
    }
}

/// A request's text, read as its headers say. What does not fit them comes out garbled.
pub(super) fn decode(body: &[u8], content_type: &str, content_encoding: Option<&str>) -> String {
    let mut plain = Vec::new();
    let body = match content_encoding {
        Some(_) => GzDecoder::new(body).read_to_end(&mut plain).map_or(&[][..], |_| &plain),
        None => body,
    };
    if !content_type.contains("utf-16") {
        return String::from_utf8_lossy(body).into_owned();
    }
    let units = body.as_chunks().0.iter().map(|pair| u16::from_le_bytes(*pair));
    String::from_utf16_lossy(&Vec::from_iter(units))
}
