//! Reads a text into a tree whose memory is bounded.
//!
//! Most of a large run's reading is done here. Building the tree straight from the bytes takes a
//! fraction of the time that an event reader does. The tests hold it to `quick-xml`'s results.

use std::borrow::Cow;

use memchr::{memchr, memchr3, memmem};

use super::references;
use super::tree::XmlErrorKind::{self, DocType, Malformed, TooDeep, TooLarge};
use super::tree::{Element, MAX_DEPTH, XmlError, filled};

/// For one element. Each attribute is compared with the earlier ones.
const MAX_ATTRIBUTES: usize = 1000;

type Result<T> = std::result::Result<T, XmlErrorKind>;

/// The root of a complete document. A declared encoding is ignored, since `source` is decoded.
///
/// A tree can be sixty times the size of a text that is nothing but tags, so its elements and
/// attributes may take `max_bytes` of memory at most. Unescaped text is not counted: it is never
/// longer than `source`.
pub fn parse(source: &str, max_bytes: usize) -> std::result::Result<Element<'_>, XmlError> {
    let at = source.len() - source.trim_start_matches('\u{feff}').len();
    let mut parser = Parser { source, at, began: at, budget: max_bytes };
    parser.document().map_err(|kind| XmlError { kind, offset: parser.began })
}

struct Parser<'a> {
    source: &'a str,
    /// The next byte to read. It only ever stops beside an ASCII character, or at the end.
    at: usize,
    /// Where the tag or text that is being read begins.
    began: usize,
    /// The memory that the tree may still take.
    budget: usize,
}

impl<'a> Parser<'a> {
    fn document(&mut self) -> Result<Element<'a>> {
        let mut all = Element::default();
        self.content(&mut all, 0)?;
        let is_whole = self.rest().is_empty() && all.trimmed().is_none() && all.children.len() == 1;
        all.children.pop().filter(|_| is_whole).ok_or(Malformed)
    }

    /// Reads into `parent`, up to an end tag or the end of the text.
    fn content(&mut self, parent: &mut Element<'a>, depth: usize) -> Result<()> {
        loop {
            self.began = self.at;
            self.text(parent)?;
            self.began = self.at;
            match self.rest() {
                [] | [_, b'/', ..] => return Ok(()),
                [_, b'!' | b'?', ..] => self.other_markup(parent)?,
                _ if depth == MAX_DEPTH => return Err(TooDeep),
                _ => {
                    if parent.children.is_empty() && parent.trimmed().is_none() {
                        parent.text = Cow::Borrowed("");
                    }
                    self.make_room(&mut parent.children)?;
                    self.element(parent.children.push_mut(Element::default()), depth + 1)?;
                }
            }
        }
    }

    /// Reads up to the next `<`.
    fn text(&mut self, parent: &mut Element<'a>) -> Result<()> {
        let (start, indentation) = (self.at, self.take_while(is_space));
        if let [b'<', next, ..] = self.rest() {
            let is_beside_child =
                !parent.children.is_empty() || !matches!(next, b'/' | b'!' | b'?');
            if indentation.is_empty() || is_beside_child && parent.text.is_empty() {
                return Ok(());
            }
        }
        let rest = &self.source.as_bytes()[start..];
        let plain = memchr3(b'<', b'&', b'\r', rest).unwrap_or(rest.len());
        let text = if rest.get(plain).is_none_or(|byte| *byte == b'<') {
            self.at = start + plain;
            self.source[start..self.at].into()
        } else {
            self.at = start + memchr(b'<', rest).unwrap_or(rest.len());
            references::text(&self.source[start..self.at]).ok_or(Malformed)?
        };
        append(parent, text);
        Ok(())
    }

    /// Reads from the `<` of a start tag to the end of its element.
    fn element(&mut self, element: &mut Element<'a>, depth: usize) -> Result<()> {
        let start = self.at;
        self.at += 1;
        let name = self.name()?;
        let prefix = name.bytes().rposition(|byte| byte == b':');
        element.name = prefix.map_or(name, |colon| &name[colon + 1..]);
        loop {
            self.take_while(is_space);
            if self.skip(">") {
                let inside = self.at;
                self.content(element, depth)?;
                element.markup = &self.source[inside..self.at];
                self.expect("</")?;
                self.expect(name)?;
                self.take_while(is_space);
                self.expect(">")?;
                break;
            } else if self.skip("/>") {
                break;
            }
            self.attribute(element)?;
        }
        element.span = start..self.at;
        Ok(())
    }

    fn attribute(&mut self, element: &mut Element<'a>) -> Result<()> {
        if element.attributes.len() == MAX_ATTRIBUTES {
            return Err(TooLarge);
        }
        let name = self.name()?;
        self.take_while(is_space);
        self.expect("=")?;
        self.take_while(is_space);
        let &[quote @ (b'"' | b'\''), ..] = self.rest() else { return Err(Malformed) };
        self.at += 1;
        let start = self.at;
        let mut value =
            self.take_while(|byte| byte != quote && !references::is_mark_in_value(byte)).into();
        if self.rest().first() != Some(&quote) {
            self.at += memchr(quote, self.rest()).ok_or(Malformed)?;
            value = references::value(&self.source[start..self.at]).ok_or(Malformed)?;
        }
        self.at += 1;
        if element.attributes.iter().any(|(earlier, _)| *earlier == name) {
            return Err(Malformed);
        }
        self.make_room(&mut element.attributes)?;
        element.attributes.push((name, value));
        Ok(())
    }

    /// Reads a comment, a CDATA section or a processing instruction.
    fn other_markup(&mut self, parent: &mut Element<'a>) -> Result<()> {
        if self.skip("<!--") {
            self.until("-->")?;
        } else if self.skip("<?") {
            self.until("?>")?;
        } else if self.skip("<![CDATA[") {
            append(parent, references::verbatim(self.until("]]>")?).ok_or(Malformed)?);
        } else {
            let is_doctype = |start: &[u8; 9]| start.eq_ignore_ascii_case(b"<!DOCTYPE");
            let is_doctype = self.rest().first_chunk().is_some_and(is_doctype);
            return Err(if is_doctype { DocType } else { Malformed });
        }
        Ok(())
    }

    #[inline]
    fn name(&mut self) -> Result<&'a str> {
        let ends = |byte| is_space(byte) || matches!(byte, b'<'..=b'>' | b'/' | b'"' | b'\'');
        Some(self.take_while(|byte| !ends(byte))).filter(|name| !name.is_empty()).ok_or(Malformed)
    }

    fn rest(&self) -> &'a [u8] {
        &self.source.as_bytes()[self.at..]
    }

    /// `holds` must give one answer for all bytes outside ASCII, so that no character is split.
    #[inline(always)]
    fn take_while(&mut self, holds: impl Fn(u8) -> bool) -> &'a str {
        let (start, rest) = (self.at, self.rest());
        self.at += rest.iter().position(|byte| !holds(*byte)).unwrap_or(rest.len());
        &self.source[start..self.at]
    }

    /// Gives what stands before `end`, and passes over both.
    fn until(&mut self, end: &str) -> Result<&'a str> {
        let length = memmem::find(self.rest(), end.as_bytes()).ok_or(Malformed)?;
        let before = &self.source[self.at..self.at + length];
        self.at += length + end.len();
        Ok(before)
    }

    #[inline]
    fn skip(&mut self, text: &str) -> bool {
        let is_next = self.rest().starts_with(text.as_bytes());
        self.at += if is_next { text.len() } else { 0 };
        is_next
    }

    #[inline]
    fn expect(&mut self, text: &str) -> Result<()> {
        self.skip(text).then_some(()).ok_or(Malformed)
    }

    /// Takes the memory by which a full list grows out of the budget, before it is allocated.
    fn make_room<T>(&mut self, list: &mut Vec<T>) -> Result<()> {
        if list.len() == list.capacity() {
            let more = list.len().max(1);
            self.budget = self.budget.checked_sub(more * size_of::<T>()).ok_or(TooLarge)?;
            list.reserve_exact(more);
        }
        Ok(())
    }
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\t' | b'\r')
}

/// Adds to an element's own text, unless it is the indentation between children.
#[inline]
fn append<'a>(element: &mut Element<'a>, text: Cow<'a, str>) {
    if !element.text.is_empty() {
        element.text.to_mut().push_str(&text);
    } else if element.children.is_empty() || filled(&text).is_some() {
        element.text = text;
    }
}
