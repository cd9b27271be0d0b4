//! Compiles the templates of one channel, and renders them.

use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use minijinja::Environment;

use crate::folder::{Decoder, Folder};
use crate::source::{Form, TemplateSource};
use crate::{Error, Place, Result, Value, environment, limits, names, problem, rewrite};

/// A template or a condition of the [`Templates`] that issued it. It is valid for no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TemplateId(usize);

/// A name that a template takes from its context, and where it first does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NameUse {
    /// The variable and the attributes read from it. Positions in lists are left out.
    pub path: Vec<String>,
    /// Where the template first reads it.
    pub place: Place,
}

#[derive(Debug)]
struct Entry {
    source: String,
    html: bool,
    names: Vec<NameUse>,
}

/// The templates of one channel. Files are read when they are added, and never while rendering.
#[derive(Debug)]
pub struct Templates {
    folder: Folder,
    plain: Environment<'static>,
    html: Environment<'static>,
    /// The sources, by the name under which both environments know them.
    sources: HashMap<String, TemplateSource>,
    entries: Vec<Entry>,
}

impl Templates {
    /// An empty set. Files are read only from the folder of `channel_file`, and through `decode`.
    pub fn new(channel_file: &Path, decode: Decoder) -> Self {
        Self {
            folder: Folder::of(channel_file, decode),
            plain: environment::new(false),
            html: environment::new(true),
            sources: HashMap::new(),
            entries: Vec::new(),
        }
    }

    /// Adds a template whose text begins at `place`. With `html`, it escapes what it prints.
    pub fn add_text(&mut self, source: &str, place: Place, html: bool) -> Result<TemplateId> {
        self.add_inline(TemplateSource::new(source, Form::Template, place), html)
    }

    /// Refuses a text without tags that looks like FreeMarker or names a file. As a template, it
    /// would give every item that same text.
    pub fn refuse_mistaken_constant(&self, text: &str, place: &Place) -> Result<()> {
        let text = text.trim();
        let opens =
            |mark| text.split(mark).skip(1).any(|rest| rest.starts_with(char::is_alphabetic));
        let is_file = || {
            let found = self.folder.find(text, None).ok().flatten();
            text.contains('.') && found.is_some_and(|name| self.folder.path_of(&name).is_file())
        };
        let why = if text.contains("{{") || text.contains("{%") {
            return Ok(());
        } else if opens("${") || opens("<#") {
            "This looks like FreeMarker. Write {{ Name }} for a value, and {% if … %} for a directive."
                .to_owned()
        } else if is_file() {
            format!("{text} is a file. To use it as the template, write {{ file = {text:?} }}.")
        } else {
            return Ok(());
        };
        Err(place.error(format!("{why} If the text itself is meant, write it as {{{{ '…' }}}}.")))
    }

    /// Adds the template in a file of the folder, which is named at `place`.
    pub fn add_file(&mut self, path: &Path, place: Place, html: bool) -> Result<TemplateId> {
        let written = path.to_string_lossy();
        let found = self.folder.find(&written, None).map_err(|why| place.error(why))?;
        let name = found.ok_or_else(|| place.error(self.folder.missing(&written)))?;
        limits::with_deep_stack(|| {
            self.load(&name, &place, &mut Vec::new())?;
            self.register(name, html)
        })
    }

    /// Adds an expression for [`Self::holds`].
    pub fn add_condition(&mut self, expression: &str, place: Place) -> Result<TemplateId> {
        if expression.trim_start().starts_with("{{") {
            return Err(place.error("A condition is a bare expression. Leave out {{ and }}."));
        }
        self.add_inline(TemplateSource::new(expression, Form::Condition, place), false)
    }

    /// What the template reads from its context, also through includes, imports and macros.
    ///
    /// Each path is listed once, and is left out if a longer one begins with it.
    pub fn names(&self, id: TemplateId) -> &[NameUse] {
        &self.entries[id.0].names
    }

    /// The template's text for one item. `culture` is the default of `number` and `date`.
    pub fn render(&self, id: TemplateId, context: Value, culture: Option<&str>) -> Result<String> {
        let entry = &self.entries[id.0];
        let engine = if entry.html { &self.html } else { &self.plain };
        let context = environment::root(context.0, culture);
        let render = || {
            let text = engine.get_template(&entry.source)?.render(context)?;
            limits::check_length(text.len()).map(|()| text)
        };
        // A render changes nothing that outlives it, so a fault in the engine costs one item only.
        panic::catch_unwind(AssertUnwindSafe(render))
            .unwrap_or_else(|_| Err(problem::refuse("The template engine failed on this item.")))
            .map_err(|error| self.explain(&error, entry))
    }

    /// Whether a condition is true of one item.
    pub fn holds(&self, id: TemplateId, context: Value, culture: Option<&str>) -> Result<bool> {
        Ok(!self.render(id, context, culture)?.is_empty())
    }

    fn add_inline(&mut self, source: TemplateSource, html: bool) -> Result<TemplateId> {
        // The leading slash keeps this name apart from the names of files, which are relative.
        let name = format!("/{}", self.entries.len());
        limits::with_deep_stack(|| {
            self.compile(&name, source, &mut Vec::new())?;
            self.register(name, html)
        })
    }

    fn register(&mut self, source: String, html: bool) -> Result<TemplateId> {
        let names = names::find(&self.sources, &source)?;
        self.entries.push(Entry { source, html, names });
        Ok(TemplateId(self.entries.len() - 1))
    }

    /// Compiles the file `name`, unless that is done. `trail` has the files that led to it.
    fn load(&mut self, name: &str, named_at: &Place, trail: &mut Vec<String>) -> Result<()> {
        if self.sources.contains_key(name) {
            return Ok(());
        }
        if trail.iter().any(|earlier| earlier == name) {
            return Err(named_at.error(format!("{name} includes itself. Use a macro to recurse.")));
        }
        if trail.len() > limits::INCLUDE_DEPTH {
            return Err(named_at.error(limits::too_many_includes()));
        }
        let text = self.folder.read(name).map_err(|why| named_at.error(why))?;
        let place = Place { file: self.folder.path_of(name), line: 1 };
        self.compile(name, TemplateSource::new(&text, Form::Template, place), trail)
    }

    fn compile(
        &mut self,
        name: &str,
        mut source: TemplateSource,
        trail: &mut Vec<String>,
    ) -> Result<()> {
        let rewritten = rewrite::rewrite(&source, name, &self.folder, &self.plain)?;
        trail.push(name.to_owned());
        for include in &rewritten.includes {
            self.load(&include.name, &source.place.down(include.line), trail)?;
        }
        trail.pop();
        for engine in [&mut self.plain, &mut self.html] {
            let added = engine.add_template_owned(name.to_owned(), rewritten.text.clone());
            added.map_err(|error| source.syntax_error(&error))?;
        }
        source.includes = rewritten.includes;
        source.operands = rewritten.operands;
        self.sources.insert(name.to_owned(), source);
        Ok(())
    }

    /// Words the error for a product editor, and adds the line for the template's author.
    fn explain(&self, error: &minijinja::Error, entry: &Entry) -> Error {
        let error = problem::innermost(error);
        let source = error.name().and_then(|name| self.sources.get(name));
        let source = source.unwrap_or_else(|| &self.sources[&entry.source]);
        let operands = error.range().and_then(|range| source.operands.get(&range.start));
        let message = problem::describe(error, operands.map_or(&[], Vec::as_slice));
        let place = source.place.down(error.line().unwrap_or(1));
        let place = Place::new(self.folder.shorten(&place.file), place.line);
        Error::Render { place, message }
    }
}
