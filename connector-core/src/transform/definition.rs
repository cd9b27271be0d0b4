//! The rules as an operator writes them.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use crate::Entity;

/// Gives one field its value, or keeps it from the shop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FieldRule {
    /// The entity that has the field.
    pub(super) entity: Entity,
    /// The mapping name that the shop sees. Case is ignored.
    pub(super) name: String,
    /// Where its value comes from.
    pub formula: Formula,
    /// Whether values are escaped as HTML, if that is not left to the shop.
    pub html: Option<bool>,
    /// Whether each line is a value of its own, if that is not left to the shop.
    pub list: Option<bool>,
    /// The line of its file on which the formula begins.
    pub line: usize,
}

impl FieldRule {
    /// A rule for the mapping `name`, whose formula begins on `line` of its file. It leaves the
    /// field's format to the shop.
    pub fn new(entity: Entity, name: impl Into<String>, formula: Formula, line: usize) -> Self {
        Self { entity, name: name.into(), formula, html: None, list: None, line }
    }

    pub(super) fn format(&self, in_shop: Format) -> Format {
        let is_html_file = matches!(&self.formula, Formula::File(path) if path
            .extension()
            .is_some_and(|own| ["html", "htm"].iter().any(|html| own.eq_ignore_ascii_case(html))));
        match (self.html, self.list, in_shop) {
            (Some(true), ..) => Format::Html,
            (_, None | Some(true), Format::Addresses) => Format::Addresses,
            (_, Some(true), _) | (_, None, Format::List) => Format::List,
            (None, ..) if is_html_file || in_shop == Format::Html => Format::Html,
            _ => Format::Text,
        }
    }
}

/// Where a field's value comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Formula {
    /// A template.
    Text(String),
    /// A template in a file, relative to the folder of the rules.
    File(PathBuf),
    /// The shop gets no value, though other rules can still read the mapping.
    Withheld,
}

/// What a shop's field holds, which decides how a template's text goes into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One value.
    Text,
    /// One value, in which what a template prints is escaped.
    Html,
    /// One value to a line.
    List,
    /// The addresses of images, one to a line.
    Addresses,
}

/// A condition on an item, and what follows when it holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckRule {
    /// The entity that it checks. A variant's verdict applies to its product.
    pub(super) entity: Entity,
    /// The condition, as an expression.
    pub(super) when: String,
    /// What happens to an item for which the condition holds.
    pub(super) then: Verdict,
    /// A template for the editor, and the line on which it begins.
    pub message: Option<(String, usize)>,
    /// Whether it is asked in every language, and not only in the shop's own.
    pub each_language: bool,
    /// The line of its file on which `when` begins.
    pub(super) line: usize,
}

impl CheckRule {
    /// A check whose message quotes its condition. `when` is an expression, which begins on `line`
    /// of its file. A variant's verdict applies to its product.
    pub fn new(entity: Entity, when: impl Into<String>, then: Verdict, line: usize) -> Self {
        Self { entity, when: when.into(), then, message: None, each_language: false, line }
    }
}

/// What follows from a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The item is synced, and the message goes to SyncMsg.
    Warn,
    /// The item is held back, and the message goes to SyncMsg.
    Fail,
    /// The item is held back, and SyncMsg says nothing.
    Skip,
    /// The run ends.
    Stop,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Warn => "warn",
            Self::Fail => "fail",
            Self::Skip => "skip",
            Self::Stop => "stop",
        })
    }
}
