//! A tree that borrows from its text, and why a text may give none.

use std::borrow::Cow;
use std::ops::Range;

pub(super) const MAX_DEPTH: usize = 64;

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
    #[inline]
    pub fn is(&self, name: &str) -> bool {
        is_same_name(self.name, name)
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
    #[inline]
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(own, _)| is_same_name(own, name))?;
        filled(value)
    }
}

/// Names nearly always differ in length or agree in case, and both are quick to see.
#[inline]
fn is_same_name(one: &str, other: &str) -> bool {
    one.len() == other.len() && (one == other || one.eq_ignore_ascii_case(other))
}

#[inline]
pub(super) fn filled(text: &str) -> Option<&str> {
    match text.as_bytes() {
        [] => None,
        [b'!'..=b'~', .., b'!'..=b'~'] => Some(text),
        _ => Some(text.trim()).filter(|text| !text.is_empty()),
    }
}
