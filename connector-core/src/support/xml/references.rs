//! What written text stands for: its references resolved, and its line ends normalised.

use std::borrow::Cow;

use memchr::memchr2_iter;

/// An element's text. `None` if a reference is damaged, or is not one of the five predefined.
pub(super) fn text(written: &str) -> Option<Cow<'_, str>> {
    resolve(written, memchr2_iter(b'&', b'\r', written.as_bytes()), '\n')
}

/// An attribute's value, in which a line end or a tab stands for a space.
pub(super) fn value(written: &str) -> Option<Cow<'_, str>> {
    let marks = written.bytes().enumerate().filter(|(_, byte)| is_mark_in_value(*byte));
    resolve(written, marks.map(|(at, _)| at), ' ')
}

/// The content of a CDATA section, which has no references.
pub(super) fn verbatim(written: &str) -> Option<Cow<'_, str>> {
    resolve(written, memchr::memchr_iter(b'\r', written.as_bytes()), '\n')
}

/// Whether the byte stands for something else in an attribute's value.
pub(super) fn is_mark_in_value(byte: u8) -> bool {
    matches!(byte, b'&' | b'\t' | b'\n' | b'\r')
}

/// Replaces what begins at each of the `marks`: a reference by its character, and any other by `blank`.
fn resolve(written: &str, marks: impl Iterator<Item = usize>, blank: char) -> Option<Cow<'_, str>> {
    let mut marks = marks.peekable();
    if marks.peek().is_none() {
        return Some(written.into());
    }
    let (mut text, mut copied) = (String::with_capacity(written.len()), 0);
    for at in marks {
        // The line feed of a CR LF pair.
        if at < copied {
            continue;
        }
        let (character, length) = match &written.as_bytes()[at..] {
            [b'&', b'l', b't', b';', ..] => ('<', 4),
            [b'&', b'g', b't', b';', ..] => ('>', 4),
            [b'&', ..] => reference(&written[at..])?,
            [b'\r', b'\n', ..] => (blank, 2),
            _ => (blank, 1),
        };
        text.push_str(&written[copied..at]);
        text.push(character);
        copied = at + length;
    }
    text.push_str(&written[copied..]);
    Some(text.into())
}

/// The character of the reference with which `written` begins, and the reference's length.
fn reference(written: &str) -> Option<(char, usize)> {
    let end = written.bytes().position(|byte| byte == b';')?;
    let character = match &written[1..end] {
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        name => {
            let number = name.strip_prefix('#')?;
            let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |own| (own, 16));
            let code = u32::from_str_radix(digits, radix).ok();
            char::from_u32(code.filter(|code| *code != 0 && !digits.starts_with('+'))?)?
        }
    };
    Some((character, end + 1))
}
