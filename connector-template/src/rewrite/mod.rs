//! Prints a syntax tree back as a template whose operators are filters of ours.
//!
//! minijinja has no operator overloading, and calculates in floating point. Everything is printed
//! on the line that it came from, so an error's line needs no translation.

mod expression;

use minijinja::Environment;
use minijinja::machinery::ast::{self, Expr, Stmt};

use super::folder::Folder;
use super::source::{Include, Operands, TemplateSource, Tree};
use crate::Result;

#[derive(Default)]
pub(super) struct Rewritten {
    pub text: String,
    pub includes: Vec<Include>,
    pub operands: Operands,
}

/// Also refuses what can be seen to be wrong without an item: unknown filters, missing files.
pub(super) fn rewrite(
    source: &TemplateSource,
    name: &str,
    folder: &Folder,
    engine: &Environment<'static>,
) -> Result<Rewritten> {
    let tree = source.parse()?;
    let out = Rewritten::default();
    let variables = Vec::new();
    let mut writer =
        Writer { source, name, folder, engine, out, line: 1, can_break: false, variables };
    match &tree {
        Tree::Template(template) => writer.statement(template)?,
        Tree::Condition(condition) => {
            writer.put("{% if ").expression(condition)?.put(" %}1{% endif %}");
        }
    }
    Ok(writer.out)
}

/// The names in `include "a"` or `include ["a", "b"]`, or `None` if they are computed.
pub(super) fn file_names<'a>(expression: &'a Expr<'_>) -> Option<Vec<&'a str>> {
    match expression {
        Expr::List(list) => list.items.iter().map(literal_text).collect(),
        _ => literal_text(expression).map(|name| vec![name]),
    }
}

pub(super) fn literal_text<'a>(expression: &'a Expr<'_>) -> Option<&'a str> {
    match expression {
        Expr::Const(constant) => constant.value.as_str(),
        _ => None,
    }
}

struct Writer<'a> {
    source: &'a TemplateSource,
    name: &'a str,
    folder: &'a Folder,
    engine: &'a Environment<'static>,
    out: Rewritten,
    line: usize,
    can_break: bool,
    /// Every variable printed so far.
    variables: Vec<String>,
}

impl Writer<'_> {
    fn put(&mut self, text: &str) -> &mut Self {
        self.line += text.matches('\n').count();
        self.out.text.push_str(text);
        self
    }

    /// Moves down to `line`. Call this only inside a tag, where line breaks are not output.
    fn go_to(&mut self, line: u16) -> &mut Self {
        self.put(&"\n".repeat(usize::from(line).saturating_sub(self.line)))
    }

    fn open(&mut self, line: u16, keyword: &str) -> &mut Self {
        self.put("{% ").go_to(line).put(keyword).put(" ")
    }

    /// Closes the tag, and prints the statements up to the tag `end`.
    fn body(&mut self, body: &[Stmt<'_>], can_break: bool, end: &str) -> Result<&mut Self> {
        let outer = std::mem::replace(&mut self.can_break, can_break);
        self.put(" %}");
        body.iter().try_for_each(|statement| self.statement(statement))?;
        self.can_break = outer;
        Ok(self.put("{% ").put(end))
    }

    fn statement(&mut self, statement: &Stmt<'_>) -> Result<()> {
        let can_break = self.can_break;
        let tag = match statement {
            Stmt::Template(template) => {
                return template.children.iter().try_for_each(|child| self.statement(child));
            }
            Stmt::EmitRaw(raw) => {
                self.put(&raw.raw.replace('{', "{{ '{' }}"));
                return Ok(());
            }
            Stmt::EmitExpr(emit) => {
                self.put("{{ ").go_to(emit.span().start_line).expression(&emit.expr)?.put(" }}");
                return Ok(());
            }
            Stmt::ForLoop(each) => self.for_loop(each)?,
            Stmt::IfCond(choice) => self.open(choice.span().start_line, "if").branches(choice)?,
            Stmt::WithBlock(with) => {
                self.open(with.span().start_line, "with");
                self.separated(&with.assignments, |writer, (target, value)| {
                    writer.target(target)?.put(" = ").expression(value)
                })?
                .body(&with.body, false, "endwith")?
            }
            Stmt::Set(set) => {
                self.open(set.span().start_line, "set").target(&set.target)?;
                let plain = matches!(set.target, Expr::Var(_));
                self.put(" = ").expression(&set.expr)?.put(if plain { "" } else { "|_member" })
            }
            Stmt::SetBlock(set) => {
                self.open(set.span().start_line, "set").target(&set.target)?;
                if let Some(filter) = &set.filter {
                    self.put(" | ").expression(filter)?.put("|_member");
                }
                self.body(&set.body, false, "endset")?
            }
            Stmt::AutoEscape(block) => self
                .open(block.span().start_line, "autoescape")
                .expression(&block.enabled)?
                .body(&block.body, false, "endautoescape")?,
            Stmt::FilterBlock(block) => self
                .open(block.span().start_line, "filter")
                .expression(&block.filter)?
                .body(&block.body, false, "endfilter")?,
            Stmt::Block(block) => self
                .open(block.span().start_line, "block")
                .put(block.name)
                .put(if block.required { " required" } else { "" })
                .body(&block.body, false, "endblock")?,
            Stmt::Extends(extends) => {
                self.file(extends.span().start_line, "extends", &extends.name)?
            }
            Stmt::Include(include) => {
                let line = include.span().start_line;
                if include.ignore_missing && self.find(line, &include.name)?.is_none() {
                    return Ok(());
                }
                self.file(line, "include", &include.name)?
            }
            Stmt::Import(import) => {
                let line = import.span().start_line;
                self.file(line, "import", &import.expr)?.put(" as ").target(&import.name)?
            }
            Stmt::FromImport(import) => {
                self.file(import.span().start_line, "from", &import.expr)?.put(" import ");
                self.separated(&import.names, |writer, (name, alias)| {
                    writer.target(name)?.put(" as ").target(alias.as_ref().unwrap_or(name))
                })?
            }
            Stmt::Macro(definition) => self
                .open(definition.span().start_line, "macro")
                .put(definition.name)
                .parameters(definition)?
                .macro_body(definition, "endmacro")?,
            Stmt::CallBlock(block) => self
                .open(block.span().start_line, "call")
                .parameters(&block.macro_decl)?
                .put(" ")
                .call(&block.call)?
                .macro_body(&block.macro_decl, "endcall")?,
            Stmt::Do(action) => self.open(action.span().start_line, "do").call(&action.call)?,
            Stmt::Continue(jump) => self.jump(jump.span().start_line, "continue", can_break)?,
            Stmt::Break(jump) => self.jump(jump.span().start_line, "break", can_break)?,
        };
        tag.put(" %}");
        Ok(())
    }

    fn for_loop(&mut self, each: &ast::Spanned<ast::ForLoop<'_>>) -> Result<&mut Self> {
        self.open(each.span().start_line, "for").target(&each.target)?;
        self.put(" in ").expression(&each.iter)?.put("|_collection");
        if let Some(condition) = &each.filter_expr {
            self.put(" if (").expression(condition)?.put(")");
        }
        self.put(if each.recursive { " recursive" } else { "" });
        if each.else_body.is_empty() {
            return self.body(&each.body, true, "endfor");
        }
        let can_break = self.can_break;
        self.body(&each.body, true, "else")?.body(&each.else_body, can_break, "endfor")
    }

    fn branches(&mut self, choice: &ast::IfCond<'_>) -> Result<&mut Self> {
        let can_break = self.can_break;
        self.expression(&choice.expr)?;
        match choice.false_body.as_slice() {
            [] => self.body(&choice.true_body, can_break, "endif"),
            [Stmt::IfCond(next)] => {
                self.body(&choice.true_body, can_break, "elif ")?.branches(next)
            }
            rest => self.body(&choice.true_body, can_break, "else")?.body(rest, can_break, "endif"),
        }
    }

    /// Refuses a jump out of a `with` or a capture, which minijinja would leave open.
    fn jump(&mut self, line: u16, keyword: &str, allowed: bool) -> Result<&mut Self> {
        if !allowed {
            let message = format!("Only if may stand between {keyword} and the body of its loop.");
            return Err(self.source.error(line, message));
        }
        Ok(self.open(line, keyword))
    }

    fn target(&mut self, target: &Expr<'_>) -> Result<&mut Self> {
        Ok(match target {
            Expr::Var(variable) => self.put(variable.id),
            Expr::GetAttr(field) => self.expression(&field.expr)?.put(".").put(field.name),
            Expr::List(list) => {
                self.put("(");
                for item in &list.items {
                    self.target(item)?.put(",");
                }
                self.put(")")
            }
            _ => return Err(self.source.error(target.span().end_line, "A name is needed here.")),
        })
    }

    fn parameters(&mut self, definition: &ast::Macro<'_>) -> Result<&mut Self> {
        let required = definition.args.len().saturating_sub(definition.defaults.len());
        let defaults =
            std::iter::repeat_n(None, required).chain(definition.defaults.iter().map(Some));
        self.put("(");
        self.separated(definition.args.iter().zip(defaults), |writer, (name, default)| {
            writer.target(name)?;
            match default {
                Some(default) => writer.put("=").expression(default),
                None => Ok(writer),
            }
        })?;
        Ok(self.put(")"))
    }

    /// minijinja overlooks some outer variables that a macro uses, as in `name[1:]`, and leaves
    /// them empty. A branch that is never taken names them all.
    fn macro_body(&mut self, definition: &ast::Macro<'_>, end: &str) -> Result<&mut Self> {
        let before = self.variables.len();
        self.body(&definition.body, false, "if false and [")?;
        let mut used = self.variables[before..].to_vec();
        used.sort();
        used.dedup();
        Ok(self.put(&used.join(",")).put("] %}{% endif %}{% ").put(end))
    }

    /// The first of the named files that exists.
    fn find(&self, line: u16, names: &Expr<'_>) -> Result<Option<Include>> {
        let computed = "The name of a file must be written out, so that it can be checked at \
                        start. Choose between files with if.";
        let names = file_names(names).ok_or_else(|| self.source.error(line, computed))?;
        for written in names {
            let found = self.folder.find(written, Some(self.name));
            if let Some(name) = found.map_err(|why| self.source.error(line, why))? {
                return Ok(Some(Include { written: written.to_owned(), name, line: line.into() }));
            }
        }
        Ok(None)
    }

    fn file(&mut self, line: u16, keyword: &str, names: &Expr<'_>) -> Result<&mut Self> {
        let Some(include) = self.find(line, names)? else {
            let written = file_names(names).unwrap_or_default().join(" or ");
            return Err(self.source.error(line, self.folder.missing(&written)));
        };
        self.open(line, keyword).quoted(&include.name);
        self.out.includes.push(include);
        Ok(self)
    }

    fn separated<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        print: impl Fn(&mut Self, T) -> Result<&mut Self>,
    ) -> Result<&mut Self> {
        for (index, item) in items.into_iter().enumerate() {
            print(self.put(if index > 0 { ", " } else { "" }), item)?;
        }
        Ok(self)
    }

    fn quoted(&mut self, text: &str) -> &mut Self {
        let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        self.put("\"").put(&escaped).put("\"")
    }
}
