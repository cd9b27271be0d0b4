//! Finds elements in a document without copying it, and changes some while the rest stays as it
//! was written.

use std::borrow::Cow;
use std::fmt::Write;
use std::io::BufRead;
use std::ops::Range;

use connector_core::xml::Escaped;
use quick_xml::escape::unescape;
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesText, Event};
use quick_xml::{Reader, XmlVersion};

const MAX_DEPTH: usize = 64;
/// Bounds the outline, which is many times the size of a text that is nothing but tags.
const MAX_ELEMENTS: usize = 2_000_000;

/// Where an element stands. Names are looked up without regard to case or namespace prefix.
#[derive(Debug, Default)]
pub(crate) struct Node<'a> {
    /// As written, with its prefix.
    name: &'a str,
    /// The start tag without its brackets.
    tag: &'a str,
    content: &'a str,
    span: Range<usize>,
    /// Where its content starts, unless it is written `<a/>`.
    opened: Option<usize>,
    pub(crate) children: Vec<Node<'a>>,
}

/// The root of a complete document that has no DTD.
pub(crate) fn outline(document: &str) -> Option<Node<'_>> {
    let base = document.len() - document.trim_start_matches('\u{feff}').len();
    let mut reader = Reader::from_str(&document[base..]);
    let at = |reader: &Reader<_>| Some(base + usize::try_from(reader.buffer_position()).ok()?);
    let mut open = vec![Node::default()];
    for _ in 0..2 * MAX_ELEMENTS {
        // Text is passed over in one piece; the reader would make an event of every reference.
        let rest = document.get(at(&reader)?..)?;
        reader.stream().consume(rest.find('<').unwrap_or(rest.len()));
        let start = at(&reader)?;
        let event = reader.read_event().ok()?;
        let span = start..at(&reader)?;
        let closed = match &event {
            Event::Start(tag) | Event::Empty(tag) if open.len() <= MAX_DEPTH => {
                let length = tag.name().as_ref().len();
                let tag = document.get(start + 1..start + 1 + tag.len())?;
                let node = Node { name: tag.get(..length)?, tag, span, ..Node::default() };
                if matches!(event, Event::Start(_)) {
                    open.push(Node { opened: Some(node.span.end), ..node });
                    continue;
                }
                node
            }
            Event::End(_) => {
                let node = open.pop()?;
                let content = document.get(node.opened?..start)?;
                Node { content, span: node.span.start..span.end, ..node }
            }
            Event::CData(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => continue,
            Event::Eof => {
                let mut roots = open.pop().filter(|_| open.is_empty())?.children;
                return roots.pop().filter(|_| roots.is_empty());
            }
            _ => return None,
        };
        open.last_mut()?.children.push(closed);
    }
    None
}

impl<'a> Node<'a> {
    pub(crate) fn local_name(&self) -> &'a str {
        self.name.rsplit_once(':').map_or(self.name, |(_, local)| local)
    }

    /// The attribute that declares the namespace of its name.
    pub(crate) fn namespace_attribute(&self) -> String {
        self.name.split_once(':').map_or("xmlns".into(), |(prefix, _)| format!("xmlns:{prefix}"))
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.local_name().eq_ignore_ascii_case(name)
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.content.trim().is_empty()
    }

    pub(crate) fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Self> {
        self.all(name).next()
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<Cow<'a, str>> {
        let mut attributes = Attributes::new(self.tag, self.name.len());
        let mut readable = attributes.with_checks(false).map_while(Result::ok);
        let found = readable.find(|own| own.key.as_ref().eq_ignore_ascii_case(name.as_bytes()))?;
        found.normalized_value(XmlVersion::Implicit1_0).ok()
    }

    /// What its content stands for, if that is text and CDATA alone.
    pub(crate) fn text(&self) -> Option<String> {
        let lines = |written: &'a str| BytesText::from_escaped(written).xml10_content().ok();
        let (mut text, mut rest) = (String::new(), self.content);
        loop {
            let (plain, markup) = rest.split_at(rest.find('<').unwrap_or(rest.len()));
            text.push_str(&unescape(&lines(plain)?).ok()?);
            if markup.is_empty() {
                return Some(text);
            } else if let Some(comment) = markup.strip_prefix("<!--") {
                rest = comment.split_once("-->")?.1;
            } else {
                let (literal, after) = markup.strip_prefix("<![CDATA[")?.split_once("]]>")?;
                text.push_str(&lines(literal)?);
                rest = after;
            }
        }
    }
}

/// Changes to one document. None may lie within another.
#[derive(Default)]
pub(crate) struct Splice(Vec<(Range<usize>, String)>);

impl Splice {
    pub(crate) fn remove(&mut self, node: &Node<'_>) {
        self.0.push((node.span.clone(), String::new()));
    }

    /// Puts `markup` after the element's content.
    pub(crate) fn append(&mut self, node: &Node<'_>, markup: String) {
        self.put(node, node.content.len(), markup);
    }

    /// Makes `text` the element's whole content.
    pub(crate) fn set_text(&mut self, node: &Node<'_>, text: &str) {
        let escaped = quick_xml::escape::partial_escape(text).replace('\r', "&#xD;");
        self.put(node, 0, escaped);
    }

    fn put(&mut self, node: &Node<'_>, kept: usize, markup: String) {
        self.0.push(match node.opened {
            Some(start) => (start + kept..start + node.content.len(), markup),
            None => (node.span.clone(), format!("<{}>{markup}</{}>", node.tag, node.name)),
        });
    }

    /// The changed document, or `None` if there is no change.
    pub(crate) fn apply(mut self, document: &str) -> Option<String> {
        self.0.first()?;
        self.0.sort_by_key(|(range, _)| (range.start, range.end));
        let added: usize = self.0.iter().map(|(_, markup)| markup.len()).sum();
        let (mut changed, mut done) = (String::with_capacity(document.len() + added), 0);
        for (range, markup) in self.0 {
            changed.push_str(document.get(done..range.start)?);
            changed.push_str(&markup);
            done = range.end;
        }
        Some(changed + document.get(done..)?)
    }
}

/// Whether an element or attribute can have that name, outside any namespace.
pub(crate) fn is_name(name: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || c >= 'À' && c.is_alphabetic();
    name.starts_with(is_letter)
        && name.chars().all(|c| is_letter(c) || c.is_ascii_digit() || matches!(c, '-' | '.'))
        && !name.eq_ignore_ascii_case("xmlns")
}

/// XML that is being written. Names are trusted; values are escaped.
#[derive(Default)]
pub(crate) struct Markup(pub(crate) String);

impl Markup {
    pub(crate) fn element(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        self.element_with(name, &[], content);
    }

    pub(crate) fn element_with(
        &mut self,
        name: &str,
        attributes: &[(&str, &str)],
        content: impl FnOnce(&mut Self),
    ) {
        self.0.extend(["<", name]);
        attributes.iter().for_each(|(name, value)| self.attribute(name, value));
        self.0.push('>');
        content(self);
        self.0.extend(["</", name, ">"]);
    }

    pub(crate) fn text(&mut self, name: &str, text: &str) {
        self.element(name, |markup| markup.escape(text));
    }

    /// Sana's form of a scalar value.
    pub(crate) fn field(&mut self, name: &str, value: &str, attributes: &[(String, String)]) {
        self.0.push_str("<field");
        self.attribute("name", name);
        self.attribute("value", value);
        attributes.iter().for_each(|(name, value)| self.attribute(name, value));
        self.0.push_str("/>");
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.0.extend([" ", name, "=\""]);
        self.escape(value);
        self.0.push('"');
    }

    fn escape(&mut self, text: &str) {
        // Writing to a string cannot fail.
        let _ = write!(self.0, "{}", Escaped(text));
    }
}
