//! Turns a text file's bytes into text, and says when it had to guess.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::grid::is_reserved;
use crate::Error;

/// The detector is slow, and has made up its mind long before this many bytes.
const SAMPLE_BYTES: usize = 200_000;
/// With fewer bytes outside ASCII the detector has nothing to go by, and the commonest wins.
const LEAST_EVIDENCE: usize = 4;

/// The text, the name of its encoding, and warnings.
pub(super) fn decode<'a>(
    bytes: &'a [u8],
    label: Option<&str>,
) -> Result<(Cow<'a, str>, &'static str, Vec<String>), Error> {
    let named = label.map(named).transpose()?;
    let (known, bytes) = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => (Some(encoding), &bytes[length..]),
        None => (named.or_else(|| unicode_form(bytes)), bytes),
    };
    let encoding = known.unwrap_or_else(|| guess(bytes));
    let (text, is_damaged) = encoding.decode_without_bom_handling(bytes);
    let damage = text.find(is_reserved).or_else(|| text.find('\u{fffd}').filter(|_| is_damaged));
    if let Some(at) = damage {
        let line = line_at(&text, at);
        let problem = format!(
            "the text is damaged, cut off or not {}. Save the file again as UTF-8, or set encoding",
            encoding.name()
        );
        return Err(Error::Row { row: line, line, problem });
    }
    let mut warnings = Vec::new();
    if let Some(at) = known.is_none().then(|| text.find(|c: char| !c.is_ascii())).flatten() {
        warnings.push(format!(
            "The file does not say its encoding, and is read as {}: line {} has \"{}\". If that \
             is garbled, set encoding, or save the file as UTF-8.",
            encoding.name(),
            line_at(&text, at),
            excerpt(&text, at)
        ));
    }
    if let Some(at) = garbled(&text) {
        warnings.push(format!(
            "Line {} has \"{}\", which looks like text that was once opened in the wrong \
             encoding. Correct it in the file.",
            line_at(&text, at),
            excerpt(&text, at)
        ));
    }
    Ok((text, encoding.name(), warnings))
}

fn named(label: &str) -> Result<&'static Encoding, Error> {
    // Windows calls these by their numbers, which the web's list of labels lacks.
    let known = match label.trim().to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => label,
    };
    Encoding::for_label_no_replacement(known.as_bytes()).ok_or_else(|| {
        Error::Options(format!(
            "the encoding \"{label}\" is not known. Use a name such as utf-8, windows-1252 or \
             shift_jis"
        ))
    })
}

/// UTF-16 or UTF-8 with no byte order mark, also if it is damaged.
fn unicode_form(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(200)];
    let zeros = |from| start.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > 4 * even + 2 => return Some(UTF_16LE),
        (even, odd) if even > 4 * odd + 2 => return Some(UTF_16BE),
        _ => {}
    }
    let Err(error) = str::from_utf8(bytes) else { return Some(UTF_8) };
    let is_cut_inside_a_character = error.error_len().is_none();
    // Text in a code page seldom forms UTF-8 sequences by chance.
    let (mut sound, mut broken) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().bytes().filter(|byte| *byte >= 0xC0).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    (is_cut_inside_a_character || sound >= broken).then_some(UTF_8)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut fed, mut evidence) = (0, 0);
    let lines = bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    for line in lines.filter(|line| !line.is_ascii()) {
        let line = &line[..line.len().min(SAMPLE_BYTES)];
        detector.feed(line, false);
        evidence += line.iter().filter(|byte| !byte.is_ascii()).count();
        fed += line.len();
        if fed >= SAMPLE_BYTES {
            break;
        }
    }
    if evidence < LEAST_EVIDENCE { WINDOWS_1252 } else { detector.guess(None, Utf8Detection::Deny) }
}

/// Where a character was lost, or UTF-8 was read as Windows-1252, as in `CafÃ©`.
fn garbled(text: &str) -> Option<usize> {
    let is_continuation = |rest: &str| rest.starts_with(|c| ('\u{a1}'..='\u{bf}').contains(&c));
    let pair = text.match_indices('Ã').find(|(at, own)| is_continuation(&text[at + own.len()..]));
    pair.map(|(at, _)| at).or_else(|| text.find("â€")).or_else(|| text.find('\u{fffd}'))
}

fn line_at(text: &str, at: usize) -> u32 {
    super::quotes::line_breaks(&text.as_bytes()[..at]).saturating_add(1)
}

/// The word at `at`, and perhaps a few more.
fn excerpt(text: &str, at: usize) -> String {
    let letters = text[..at].bytes().rev().take(12).take_while(u8::is_ascii_alphanumeric).count();
    let is_in_cell = |c: &char| !c.is_control() && !matches!(c, ',' | ';' | '"');
    text[at - letters..].chars().take(24).take_while(is_in_cell).collect()
}
