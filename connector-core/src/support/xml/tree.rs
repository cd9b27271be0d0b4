//! A tree that borrows from its text, and whose memory is bounded.

use std::borrow::Cow;
use std::io::BufRead;
use std::ops::Range;

use quick_xml::escape::unescape;
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesStart, BytesText, Event};
use quick_xml::{Reader, XmlVersion};

use XmlErrorKind::{DocType, Malformed, TooDeep, TooLarge};

const MAX_DEPTH: usize = 64;
/// For one element. Each attribute is compared with the earlier ones.
const MAX_ATTRIBUTES: usize = 1000;

/// Why a text was not read, and where. It quotes nothing, so it cannot repeat a secret.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the text {kind}, at byte {offset}")]
#[non_exhaustive]
pub struct XmlError {
    /// What is wrong.
    pub kind: XmlErrorKind,
    /// Where the tag or text begins at which reading failed.
    pub offset: usize,
}

/// What is wrong with a text. It is shown as the end of a sentence about that text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum XmlErrorKind {
    /// It is damaged.
    #[error("is cut off, or is not well-formed XML")]
    Malformed,
    /// It could define entities.
    #[error("has a DOCTYPE, which is not allowed")]
    DocType,
    /// It is over the limit of depth.
    #[error("is nested deeper than the limit of {MAX_DEPTH} XML elements")]
    TooDeep,
    /// Its tree would take more memory than is allowed, or an element has over 1,000 attributes.
    #[error("has too many XML elements or attributes")]
    TooLarge,
}

/// An element. Names are looked up without regard to case or namespace prefix.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Element<'a> {
    /// Its name, without the prefix.
    pub name: &'a str,
    /// The name and value of each attribute.
    pub attributes: Vec<(&'a str, Cow<'a, str>)>,
    /// Its own text. The indentation between children is left out.
    pub text: Cow<'a, str>,
    /// The elements directly in it.
    pub children: Vec<Element<'a>>,
    /// All that stands between its tags, as written.
    pub markup: &'a str,
    /// Where it stands in the document, with its tags.
    pub span: Range<usize>,
}

impl<'a> Element<'a> {
    /// Whether it has that name.
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// The children of that name.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    /// The first child of that name.
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.all(name).next()
    }

    /// As [`Self::child`], for taking its text without a copy.
    pub fn into_child(self, name: &str) -> Option<Self> {
        self.children.into_iter().find(|child| child.is(name))
    }

    /// Its text, trimmed, unless that is blank.
    pub fn trimmed(&self) -> Option<&str> {
        filled(&self.text)
    }

    /// A child's text, trimmed, unless that is blank.
    pub fn child_text(&self, name: &str) -> Option<&str> {
        self.child(name)?.trimmed()
    }

    /// An attribute's value, trimmed, unless that is blank.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(own, _)| own.eq_ignore_ascii_case(name))?;
        filled(value)
    }

    fn append(&mut self, text: Cow<'a, str>) {
        if !self.text.is_empty() {
            self.text.to_mut().push_str(&text);
        } else if self.children.is_empty() || filled(&text).is_some() {
            self.text = text;
        }
    }

    fn adopt(&mut self, child: Self, budget: &mut usize) -> Result<(), XmlErrorKind> {
        if self.children.is_empty() && self.trimmed().is_none() {
            self.text = Cow::Borrowed("");
        }
        push(&mut self.children, child, budget)
    }
}

/// Takes the memory by which the list grows out of `budget`, before it is allocated.
fn push<T>(list: &mut Vec<T>, entry: T, budget: &mut usize) -> Result<(), XmlErrorKind> {
    if list.len() == list.capacity() {
        let more = list.len().max(2);
        *budget = budget.checked_sub(more * size_of::<T>()).ok_or(TooLarge)?;
        list.reserve_exact(more);
    }
    list.push(entry);
    Ok(())
}

fn filled(text: &str) -> Option<&str> {
    Some(text.trim()).filter(|text| !text.is_empty())
}

/// The parser's own error is dropped, since it quotes the text.
fn malformed<E>(_: E) -> XmlErrorKind {
    Malformed
}

/// The root of a complete document. A declared encoding is ignored, since `source` is decoded.
///
/// A tree can be sixty times the size of a text that is nothing but tags, so its elements and
/// attributes may take `max_bytes` of memory at most. Unescaped text is not counted: it is never
/// longer than `source`.
pub fn parse(source: &str, max_bytes: usize) -> Result<Element<'_>, XmlError> {
    let mut offset = 0;
    read(source, max_bytes, &mut offset).map_err(|kind| XmlError { kind, offset })
}

fn read<'a>(
    source: &'a str,
    mut budget: usize,
    offset: &mut usize,
) -> Result<Element<'a>, XmlErrorKind> {
    let base = source.len() - source.trim_start_matches('\u{feff}').len();
    let mut reader = Reader::from_str(&source[base..]);
    let position = |reader: &Reader<_>| base + reader.buffer_position() as usize;
    let mut current = Element::default();
    let mut ancestors = Vec::new();
    loop {
        // Text is taken in one piece. The reader would make an event of every reference, and an
        // envelope has two for each tag of its inner document.
        *offset = position(&reader);
        let rest = source.get(*offset..).ok_or(Malformed)?;
        let text = &rest[..rest.find('<').unwrap_or(rest.len())];
        if !text.is_empty() {
            current.append(characters(text)?);
            reader.stream().consume(text.len());
        }
        *offset = position(&reader);
        let event = reader.read_event().map_err(malformed)?;
        let span = *offset..position(&reader);
        match event {
            Event::Start(_) | Event::Empty(_) if ancestors.len() == MAX_DEPTH => {
                return Err(TooDeep);
            }
            Event::Start(tag) => {
                let element = start(&tag, source, span, &mut budget)?;
                ancestors.push(std::mem::replace(&mut current, element));
            }
            Event::Empty(tag) => {
                current.adopt(start(&tag, source, span, &mut budget)?, &mut budget)?
            }
            Event::End(_) => {
                let parent = ancestors.pop().ok_or(Malformed)?;
                let mut element = std::mem::replace(&mut current, parent);
                element.markup = source.get(element.span.end..span.start).ok_or(Malformed)?;
                element.span.end = span.end;
                current.adopt(element, &mut budget)?;
            }
            Event::CData(text) => current.append(text.xml10_content().map_err(malformed)?),
            Event::Text(_) | Event::GeneralRef(_) => return Err(Malformed),
            Event::DocType(_) => return Err(DocType),
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
            Event::Eof => break,
        }
    }
    let whole = ancestors.is_empty() && current.trimmed().is_none() && current.children.len() == 1;
    current.children.pop().filter(|_| whole).ok_or(Malformed)
}

/// What written text stands for. Only the five predefined entities are known.
fn characters(written: &str) -> Result<Cow<'_, str>, XmlErrorKind> {
    // Only line ends need the decoder, which would check the text's encoding a second time.
    if !written.contains('\r') {
        return unescape(written).map_err(malformed);
    }
    match BytesText::from_escaped(written).xml10_content().map_err(malformed)? {
        Cow::Borrowed(text) => unescape(text).map_err(malformed),
        Cow::Owned(text) => Ok(unescape(&text).map_err(malformed)?.into_owned().into()),
    }
}

/// Takes the names from `source`, because those of `tag` do not outlive it.
fn start<'a>(
    tag: &BytesStart<'_>,
    source: &'a str,
    span: Range<usize>,
    budget: &mut usize,
) -> Result<Element<'a>, XmlErrorKind> {
    let content = source.get(span.start + 1..=span.start + tag.len()).ok_or(Malformed)?;
    let name = content.get(..tag.name().as_ref().len()).ok_or(Malformed)?;
    let mut attributes = Vec::new();
    for attribute in Attributes::new(content, name.len()) {
        if attributes.len() == MAX_ATTRIBUTES {
            return Err(TooLarge);
        }
        let attribute = attribute.map_err(malformed)?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?;
        let key = str::from_utf8(attribute.key.into_inner()).map_err(malformed)?;
        push(&mut attributes, (key, value), budget)?;
    }
    let name = name.rsplit_once(':').map_or(name, |(_, local)| local);
    Ok(Element { name, attributes, span, ..Element::default() })
}
