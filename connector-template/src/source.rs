//! A template as its author wrote it.

use std::collections::HashMap;

use minijinja::machinery::{self, ast};
use minijinja::syntax::SyntaxConfig;

use crate::{Error, Result, scalar};
use crate::{Place, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Template,
    /// A bare expression.
    Condition,
}

pub(crate) enum Tree<'a> {
    Template(ast::Stmt<'a>),
    Condition(ast::Expr<'a>),
}

/// A file that a template includes, imports or extends.
#[derive(Debug)]
pub(crate) struct Include {
    pub written: String,
    /// Its path from the channel's folder.
    pub name: String,
    pub line: usize,
}

/// The names of each filter's value and arguments, by the filter's offset in the rewritten text.
pub(crate) type Operands = HashMap<usize, Vec<Option<String>>>;

#[derive(Debug)]
pub(crate) struct TemplateSource {
    pub text: String,
    pub form: Form,
    pub place: Place,
    pub includes: Vec<Include>,
    pub operands: Operands,
}

impl TemplateSource {
    pub(crate) fn new(text: &str, form: Form, place: Place) -> Self {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Self { text, form, place, includes: Vec::new(), operands: Operands::new() }
    }

    pub(crate) fn parse(&self) -> Result<Tree<'_>> {
        limits::check_source(self)?;
        match self.form {
            Form::Template => {
                machinery::parse(&self.text, "", SyntaxConfig::default()).map(Tree::Template)
            }
            Form::Condition => machinery::parse_expr(&self.text).map(Tree::Condition),
        }
        .map_err(|error| self.syntax_error(&error))
    }

    pub(crate) fn error(&self, line: u16, message: impl std::fmt::Display) -> Error {
        self.place.down(line.into()).error(message)
    }

    pub(crate) fn syntax_error(&self, error: &minijinja::Error) -> Error {
        let detail = error.detail().map_or_else(|| error.kind().to_string(), str::to_owned);
        let found = error.range().and_then(|range| self.text.get(range.start..)?.chars().next());
        let remedy = match found.filter(|own| !own.is_ascii() && scalar::is_blank(*own)) {
            Some(space) => format!(
                " There is a non-breaking or invisible space (U+{:04X}) in the tag. Type an \
                 ordinary space in its place.",
                u32::from(space)
            ),
            None => String::new(),
        };
        let place = self.place.down(error.line().unwrap_or(1));
        place.error(format!("Syntax error: {detail}.{remedy}"))
    }
}
