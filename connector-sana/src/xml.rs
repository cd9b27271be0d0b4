//! Writes XML, and changes some elements of a document while the rest stays as it was written.

use std::fmt::Write;
use std::ops::Range;

use connector_core::xml::{Element, Escaped};

/// The name, with its prefix, of the element that `written` begins with.
pub(crate) fn qualified_name(written: &str) -> Option<&str> {
    written.strip_prefix('<')?.split([' ', '\t', '\r', '\n', '/', '>']).next()
}

/// Changes to the elements of one document. None may lie within another.
#[derive(Default)]
pub(crate) struct Splice(Vec<Edit>);

enum Edit {
    Remove(Range<usize>),
    /// `markup` takes the place of the last `dropped` bytes of the element's content.
    End {
        element: Range<usize>,
        dropped: usize,
        markup: String,
    },
}

impl Edit {
    /// The bytes of the document that go, and what comes in their place.
    fn resolve(self, document: &str) -> Option<(Range<usize>, String)> {
        match self {
            Self::Remove(element) => Some((element, String::new())),
            Self::End { element, dropped, markup } => {
                let written = document.get(element.clone())?;
                if written.ends_with("/>") {
                    let name = qualified_name(written)?;
                    return Some((
                        element.end - "/>".len()..element.end,
                        format!(">{markup}</{name}>"),
                    ));
                }
                let end_tag = element.start + written.rfind('<')?;
                Some((end_tag.checked_sub(dropped)?..end_tag, markup))
            }
        }
    }
}

impl Splice {
    pub(crate) fn remove(&mut self, element: &Element<'_>) {
        self.0.push(Edit::Remove(element.span.clone()));
    }

    /// Puts `markup` after the element's content.
    pub(crate) fn append(&mut self, element: &Element<'_>, markup: String) {
        self.0.push(Edit::End { element: element.span.clone(), dropped: 0, markup });
    }

    /// Makes `text` the element's whole content.
    pub(crate) fn set_text(&mut self, element: &Element<'_>, text: &str) {
        let markup = quick_xml::escape::partial_escape(text).replace('\r', "&#xD;");
        let dropped = element.markup.len();
        self.0.push(Edit::End { element: element.span.clone(), dropped, markup });
    }

    /// The changed document, or `None` if there is no change.
    pub(crate) fn apply(self, document: &str) -> Option<String> {
        self.0.first()?;
        let edits = self.0.into_iter().map(|edit| edit.resolve(document));
        let mut edits: Vec<_> = edits.collect::<Option<_>>()?;
        edits.sort_by_key(|(range, _)| (range.start, range.end));
        let added: usize = edits.iter().map(|(_, markup)| markup.len()).sum();
        let (mut changed, mut done) = (String::with_capacity(document.len() + added), 0);
        for (range, markup) in edits {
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
