//! The text of a SOAP body, which may be gzipped, and in UTF-8 or UTF-16.

use std::borrow::Cow;
use std::io::Read;

use connector_core::text::{self, Utf16};
use flate2::read::MultiGzDecoder;

const GZIP: [u8; 2] = [0x1f, 0x8b];
const MARKS: [&[u8]; 3] = [&[0xef, 0xbb, 0xbf], &[0xff, 0xfe], &[0xfe, 0xff]];

/// How a body's text was written.
#[derive(Clone, Copy)]
pub(super) struct Charset {
    utf16: Option<Utf16>,
    has_mark: bool,
}

/// `None` if the body is in no form that we read, or unpacks to more than `limit` bytes.
pub(super) fn decode(body: &[u8], limit: usize) -> Option<(Cow<'_, str>, Charset)> {
    if !body.starts_with(&GZIP) {
        return decode_plain(body);
    }
    let mut plain = Vec::new();
    MultiGzDecoder::new(body).take(limit as u64 + 1).read_to_end(&mut plain).ok()?;
    let (text, charset) = decode_plain(&plain).filter(|_| plain.len() <= limit)?;
    Some((text.into_owned().into(), charset))
}

fn decode_plain(body: &[u8]) -> Option<(Cow<'_, str>, Charset)> {
    let has_mark = MARKS.iter().any(|mark| body.starts_with(mark));
    Some((text::from_unicode(body).ok()?, Charset { utf16: Utf16::of(body), has_mark }))
}

impl Charset {
    /// The text in this form, not compressed.
    pub(super) fn encode(self, mut text: String) -> Vec<u8> {
        if self.has_mark {
            text.insert(0, '\u{feff}');
        }
        match self.utf16 {
            Some(order) => order.encode(&text),
            None => text.into_bytes(),
        }
    }
}

#[cfg(test)]
mod tests {
    use flate2::read::GzEncoder;

    use super::*;

    #[test]
    fn a_small_body_cannot_unpack_to_more_than_the_limit() {
        let (text, mut packed) = ("a".repeat(10_000), Vec::new());
        GzEncoder::new(text.as_bytes(), Default::default()).read_to_end(&mut packed).unwrap();
        assert_eq!(decode(&packed, 10_000).unwrap().0, text);
        assert!(decode(&packed, 9_999).is_none() && decode(&packed[..20], 10_000).is_none());
    }
}
