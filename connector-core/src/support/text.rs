//! Turns bytes into text, in whichever encoding an editor or a server wrote them.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Why bytes are not text: the end of a sentence that begins with the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("is damaged, or in an unknown encoding. Save it as UTF-8")]
#[non_exhaustive]
pub struct Undecodable {
    /// The first line that cannot be read, counted from 1.
    pub line: usize,
}

impl Undecodable {
    fn after(text: &str) -> Self {
        Self { line: text.matches('\n').count() + 1 }
    }
}

/// A file that a person saved, in UTF-8, UTF-16 or Windows-1252. Every line end becomes `\n`.
pub fn from_file(bytes: &[u8]) -> Result<String, Undecodable> {
    let text = match from_unicode(bytes) {
        Err(_) if is_in_code_page(bytes) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
        decoded => decoded?,
    };
    if let Some((before, _)) = text.split_once('\0') {
        return Err(Undecodable::after(before));
    }
    // A tool that does not know the mark adds a second one, and `copy` ends a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// UTF-8, or UTF-16 in either order, less its byte order mark. No code page is guessed, so damage
/// is never taken for text.
pub fn from_unicode(bytes: &[u8]) -> Result<Cow<'_, str>, Undecodable> {
    let (encoding, mark) = announced(bytes).unwrap_or((UTF_8, 0));
    let bytes = &bytes[mark..];
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.ok_or_else(|| first_fault(encoding, bytes))
}

/// One of the two byte orders of UTF-16, for bytes that must be changed even if they are damaged.
#[derive(Clone, Copy, Debug)]
pub struct Utf16(&'static Encoding);

impl Utf16 {
    /// `None` unless the bytes begin as UTF-16 does, with or without a byte order mark.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        announced(bytes).map(|(encoding, _)| encoding).filter(|own| *own != UTF_8).map(Self)
    }

    /// Keeps the byte order mark, and replaces what is damaged.
    pub fn decode_lossy(self, bytes: &[u8]) -> String {
        self.0.decode_without_bom_handling(bytes).0.into_owned()
    }

    /// Adds no byte order mark.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let unit = if self.0 == UTF_16BE { u16::to_be_bytes } else { u16::to_le_bytes };
        text.encode_utf16().flat_map(unit).collect()
    }
}

/// The encoding that the first bytes give away, and the length of its mark.
fn announced(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=u8::MAX, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=u8::MAX, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// A file with as many sound UTF-8 letters as faults is damaged UTF-8, whose letters a code page
/// would garble.
fn is_in_code_page(bytes: &[u8]) -> bool {
    let (mut letters, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().matches(|c: char| !c.is_ascii()).count();
        faults += usize::from(!chunk.invalid().is_empty());
    }
    announced(bytes).is_none() && faults > letters
}

fn first_fault(encoding: &'static Encoding, mut bytes: &[u8]) -> Undecodable {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut piece, mut line) = (String::with_capacity(4096), 1);
    loop {
        piece.clear();
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut piece, true);
        line += piece.matches('\n').count();
        if result != DecoderResult::OutputFull {
            return Undecodable { line };
        }
        bytes = &bytes[read..];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "a = 'Blå – 5 €'\nb\n";
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let plain = text.replace('\n', end);
            let mut files = vec![WINDOWS_1252.encode(&plain).0.into_owned()];
            for text in [format!("\u{feff}{plain}"), format!("{plain}\u{1a}"), plain] {
                files.extend([utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes)]);
                files.push(text.into_bytes());
            }
            for bytes in files {
                assert_eq!(from_file(&bytes).as_deref(), Ok(text), "{bytes:?}");
            }
        }
    }

    #[test]
    fn damage_is_refused_with_its_line() {
        let long = "x\n".repeat(5000);
        for (bytes, line) in [
            (["Café\n\nCr".as_bytes(), b"\xe8me"].concat(), 3),
            (b"\xef\xbb\xbfa\nCr\xe8me".to_vec(), 2),
            ([utf16(&long, u16::to_le_bytes), vec![0, 0xd8]].concat(), 5001),
            (b"\xff\xfea\0\n\0b".to_vec(), 2),
            (b"\xff\xfe\0\0a\0\0\0".to_vec(), 1),
        ] {
            assert_eq!(from_file(&bytes), Err(Undecodable { line }));
        }
    }

    #[test]
    fn a_reply_keeps_its_line_ends_and_is_never_read_as_a_code_page() {
        assert_eq!(from_unicode(b"a\r\nb"), Ok(Cow::Borrowed("a\r\nb")));
        assert!(from_unicode(b"Cr\xe8me").is_err());
    }
}
