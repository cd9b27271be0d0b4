//! A reply with some layers of XML escaping taken off, which still knows where each byte was.

use std::ops::Range;

/// The longest reference, as in `&#x0010FFFF;`.
const LONGEST_REFERENCE: usize = 12;

pub(super) struct Layer {
    pub(super) text: Vec<u8>,
    /// For each byte, and for the end, its offset in the reply.
    offsets: Vec<usize>,
}

impl Layer {
    /// The reply itself, the document in its envelope, that document's values, and one more for
    /// a value that quotes a page. They end when there is nothing left to take off.
    pub(super) fn all(reply: &[u8]) -> impl Iterator<Item = Self> {
        let raw = Self { text: reply.to_vec(), offsets: (0..=reply.len()).collect() };
        std::iter::successors(Some(raw), Self::unescaped).take(4)
    }

    /// Where that part of the text is in the reply.
    pub(super) fn place(&self, range: Range<usize>) -> Range<usize> {
        self.offsets[range.start]..self.offsets[range.end]
    }

    fn unescaped(&self) -> Option<Self> {
        let (mut next, mut at) = (Self { text: Vec::new(), offsets: Vec::new() }, 0);
        while let Some(byte) = self.text.get(at) {
            let length = match reference(&self.text[at..]) {
                Some((meaning, length)) => {
                    next.text.extend(meaning.bytes());
                    length
                }
                None => {
                    next.text.push(*byte);
                    1
                }
            };
            next.offsets.resize(next.text.len(), self.offsets[at]);
            at += length;
        }
        next.offsets.extend(self.offsets.last());
        (next.text.len() < self.text.len()).then_some(next)
    }
}

/// The meaning and length of the reference that `text` begins with.
fn reference(text: &[u8]) -> Option<(String, usize)> {
    text.starts_with(b"&").then_some(())?;
    let end = text.iter().take(LONGEST_REFERENCE).position(|byte| *byte == b';')?;
    let meaning = quick_xml::escape::unescape(str::from_utf8(&text[..=end]).ok()?).ok()?;
    Some((meaning.into_owned(), end + 1))
}
