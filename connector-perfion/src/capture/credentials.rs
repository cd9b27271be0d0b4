//! Finds credentials that we were never told, by the names beside them. It uses no parser, since
//! the replies that matter are those that we cannot read; in doubt it finds too much.

use std::ops::Range;

use regex::bytes::Regex;

/// A name that holds one of these words is taken for that of a credential.
const NAME: &str =
    "(?:ShopifyStore|password|passwd|pwd|secret|token|api[_ -]?key|credential|connection_?string)";
const LONGEST_NAME: usize = 64;

pub(super) struct CredentialFinder {
    name: Regex,
    tag: Regex,
    attribute: Regex,
    /// In each, the group that takes part is the credential.
    text_patterns: [Regex; 4],
}

/// A name or value in markup.
struct Token {
    range: Range<usize>,
    /// The name of its attribute or element.
    label: Range<usize>,
    /// The element that it is a property of.
    owner: usize,
}

struct ScannedElement {
    name: Range<usize>,
    parent: usize,
    /// The positions of its own tokens and those of its descendants.
    tokens: Range<usize>,
}

impl CredentialFinder {
    pub(super) fn new() -> Option<Self> {
        let regex = |pattern: &str| Regex::new(&format!("(?is-u){pattern}")).ok();
        Some(Self {
            name: regex(NAME)?,
            tag: regex(r#"<(/?)([a-z_][\w:.-]*)((?:"[^"<]*"|'[^'<]*'|[^<>])*)>?"#)?,
            attribute: regex(r#"([\w:.-]+)\s*=\s*(?:"([^"]*)|'([^']*)|([^\s"']+))["']?"#)?,
            text_patterns: [
                regex(&format!(
                    r#"{NAME}\w*"?\s*[:=]\s*(?:"((?:\\.|[^"\\])*)|'([^']*)|([^;<>"\r\n]+))"#
                ))?,
                regex(&format!(r#"\{{([^{{}}<]*:\s*"\w*{NAME}\w*"[^{{}}]*)"#))?,
                regex(r"://([^/\s:@<>]*:[^/\s<>]+)@")?,
                regex(r"(shp(?:at|ca|pa|ss)_\w+)")?,
            ],
        })
    }

    /// Credentials in plain text, JSON, addresses and connection strings.
    pub(super) fn in_text(&self, text: &[u8]) -> Vec<Range<usize>> {
        let found = self.text_patterns.iter().flat_map(|pattern| pattern.captures_iter(text));
        found.filter_map(|groups| Some(groups.iter().skip(1).flatten().next()?.range())).collect()
    }

    /// The values that are labelled as a credential, or stand in one element with such a name.
    pub(super) fn in_markup(&self, text: &[u8]) -> Vec<Range<usize>> {
        let (tokens, elements) = self.read(text);
        let names_credential = |range: &Range<usize>| {
            range.len() <= LONGEST_NAME && self.name.is_match(&text[range.clone()])
        };
        let mut found = Vec::new();
        for element in elements.iter().filter(|element| names_credential(&element.name)) {
            found.extend(tokens[element.tokens.clone()].iter().map(|token| token.range.clone()));
        }
        for (position, token) in tokens.iter().enumerate() {
            let label = text[token.label.clone()].to_ascii_lowercase();
            let is_name = [&b"name"[..], b"key", b"id"].iter().any(|end| label.ends_with(end))
                || text[token.range.clone()].to_ascii_lowercase().starts_with(b"shopifystore");
            if names_credential(&token.label) {
                found.push(token.range.clone());
            } else if is_name && names_credential(&token.range) {
                let others =
                    elements[token.owner].tokens.clone().filter(|other| *other != position);
                found.extend(others.map(|other| tokens[other].range.clone()));
            }
        }
        found
    }

    /// The first element stands for the whole text. One that is never closed ends with its parent.
    fn read(&self, text: &[u8]) -> (Vec<Token>, Vec<ScannedElement>) {
        let mut elements = vec![ScannedElement { name: 0..0, parent: 0, tokens: 0..0 }];
        let (mut tokens, mut open, mut at) = (Vec::new(), vec![0], 0);
        for tag in self.tag.captures_iter(text).map(Some).chain([None]) {
            let whole = tag.as_ref().map_or(text.len()..text.len(), |tag| tag.get_match().range());
            let current = open.last().copied().unwrap_or_default();
            if !text[at..whole.start].trim_ascii().is_empty() {
                let ScannedElement { name, parent, .. } = &elements[current];
                tokens.push(Token { range: at..whole.start, label: name.clone(), owner: *parent });
            }
            at = whole.end;
            let parts = tag.and_then(|tag| Some((tag.get(1)?, tag.get(2)?, tag.get(3)?)));
            let mut closed_from = parts.is_none().then_some(0);
            match parts {
                None => {}
                Some((slash, name, _)) if !slash.is_empty() => {
                    let is_it = |own: &usize| text[elements[*own].name.clone()] == *name.as_bytes();
                    closed_from = open.iter().rposition(is_it);
                }
                Some((_, name, rest)) => {
                    let (owner, start) = (elements.len(), tokens.len());
                    elements.push(ScannedElement {
                        name: name.range(),
                        parent: current,
                        tokens: start..start,
                    });
                    let place =
                        |own: Range<usize>| rest.start() + own.start..rest.start() + own.end;
                    for attribute in self.attribute.captures_iter(rest.as_bytes()) {
                        let mut parts = attribute.iter().skip(1).flatten().map(|own| own.range());
                        if let (Some(label), Some(value)) = (parts.next(), parts.next()) {
                            tokens.push(Token { range: place(value), label: place(label), owner });
                        }
                    }
                    closed_from = text[whole].ends_with(b"/>").then_some(open.len());
                    open.push(owner);
                }
            }
            for element in open.drain(closed_from.unwrap_or(open.len())..) {
                elements[element].tokens.end = tokens.len();
            }
        }
        (tokens, elements)
    }
}
