//! Tells HTML from text that only has some of its characters.

use std::collections::HashSet;

use scraper::Html;

use super::{BLOCKS, EMBEDDED, HIDDEN, STRUCK};

/// The other elements that may stand without an end tag.
#[rustfmt::skip]
const OTHERS: &[&str] = &[
    "a", "b", "strong", "i", "em", "u", "sub", "sup", "span", "font", "small", "br", "wbr", "h1",
    "h2", "h3", "h4", "h5", "h6", "ul", "ol", "li", "td", "th", "thead", "tbody", "tfoot", "col",
    "colgroup", "html", "body", "meta", "link", "base", "source", "track", "param", "area", "input",
];
/// In bytes, between the `&` and the `;`.
const LONGEST_ENTITY: usize = 32;

/// The name of the tag that `rest` goes on with after a `<`, in lower case.
fn tag_name(rest: &str) -> Option<String> {
    let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, ':' | '-'))?;
    let (name, after) = rest.split_at(end);
    let is_tag = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && !name.ends_with(':')
        && after.starts_with(|c: char| c.is_ascii_whitespace() || matches!(c, '/' | '>'));
    is_tag.then(|| name.to_ascii_lowercase())
}

fn is_known(name: &str) -> bool {
    [BLOCKS, EMBEDDED, HIDDEN, STRUCK, OTHERS].iter().any(|names| names.contains(&name))
}

fn begins_tag(rest: &str) -> bool {
    rest.contains('>') && tag_name(rest).is_some_and(|name| is_known(&name))
}

/// A start tag within a sentence is not enough, since the sentence may be about that tag.
pub(super) fn is_html(text: &str) -> bool {
    let lower = text.to_ascii_lowercase();
    ["</", "/>", "<br>"].iter().any(|mark| lower.contains(mark))
        || text.strip_prefix('<').is_some_and(begins_tag)
}

pub(super) fn has_tag(text: &str) -> bool {
    text.split('<').skip(1).any(begins_tag)
}

/// The HTML with each `<` escaped that begins no element, as in `<info@example.com>`.
pub(super) fn escape_stray(html: &str) -> String {
    let ended: HashSet<_> = html.split("</").skip(1).filter_map(tag_name).collect();
    let mut parts = html.split('<');
    let mut escaped = parts.next().unwrap_or_default().to_owned();
    for rest in parts {
        let is_element = |name: String| {
            is_known(&name)
                || ended.contains(&name)
                || rest.split_once('>').is_some_and(|(tag, _)| tag.ends_with('/'))
        };
        let is_markup = rest.starts_with(['/', '!', '?']) || tag_name(rest).is_some_and(is_element);
        escaped.extend([if is_markup { "<" } else { "&lt;" }, rest]);
    }
    escaped
}

/// Plain text with each whole entity, such as `&euro;`, as its character.
pub(super) fn decode_entities(text: &str) -> String {
    let mut parts = text.split('&');
    let mut decoded = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let entity = part.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest)));
        match entity {
            Some((character, rest)) => decoded.extend([&character, rest]),
            None => decoded.extend(["&", part]),
        }
    }
    decoded
}

fn character(name: &str) -> Option<String> {
    let is_name =
        name.len() <= LONGEST_ENTITY && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '#');
    let parsed = is_name.then(|| Html::parse_fragment(&format!("&{name};")))?;
    Some(String::from_iter(parsed.root_element().text())).filter(|own| own.chars().count() == 1)
}
