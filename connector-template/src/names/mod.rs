//! Finds the names that a template takes from its context, and refuses calls of unknown names.

mod expression;

use std::collections::{HashMap, HashSet, VecDeque};

use minijinja::machinery::ast::{self, Expr, Stmt};

use super::source::{TemplateSource, Tree};
use super::{NameUse, limits, problem, rewrite};
use crate::Result;

/// Bounds the walk: includes and macro calls are followed once for each use, which can multiply.
const STEPS: usize = 1_000_000;

/// The names that the source `name` uses. Every file that it includes is among `sources`.
pub(super) fn find(sources: &HashMap<String, TemplateSource>, name: &str) -> Result<Vec<NameUse>> {
    let mut files = HashMap::new();
    let mut pending = vec![name];
    while let Some(name) = pending.pop() {
        if !files.contains_key(name) {
            let source = &sources[name];
            pending.extend(source.includes.iter().map(|include| include.name.as_str()));
            files.insert(name, File { source, tree: source.parse()? });
        }
    }
    let mut walk = Walk { files: Some(&files), ..Walk::default() };
    let file = &files[name];
    let scope = walk.new_scope(None);
    walk.file(At { source: file.source, scope, depth: 0 }, file)?;
    while let Some((definition, arguments)) = walk.calls.pop_front() {
        walk.macro_body(definition, arguments)?;
    }
    let owners: HashSet<Path> =
        walk.seen.iter().flat_map(|path| (1..path.len()).map(|end| path[..end].to_vec())).collect();
    walk.uses.retain(|found| !owners.contains(&found.path));
    Ok(walk.uses)
}

type Path = Vec<String>;

struct File<'a> {
    source: &'a TemplateSource,
    tree: Tree<'a>,
}

#[derive(Clone, Copy)]
struct At<'a> {
    source: &'a TemplateSource,
    scope: usize,
    /// How many includes led here.
    depth: usize,
}

#[derive(Clone, Copy)]
struct Definition<'a> {
    tree: &'a ast::Macro<'a>,
    at: At<'a>,
}

/// What a variable or an expression stands for.
#[derive(Clone, Default)]
enum Meaning<'a> {
    #[default]
    Computed,
    /// A part of the context, or a member of it if it is a list.
    Context(Path),
    Macro(Definition<'a>),
    /// An imported file, by its scope.
    Module(usize),
}

struct Scope<'a> {
    outer: Option<usize>,
    names: HashMap<&'a str, Meaning<'a>>,
}

#[derive(Default)]
struct Walk<'a> {
    files: Option<&'a HashMap<&'a str, File<'a>>>,
    scopes: Vec<Scope<'a>>,
    /// Macros are walked last, since they see what is defined after them.
    calls: VecDeque<(Definition<'a>, Vec<Option<Path>>)>,
    called: HashSet<(*const ast::Macro<'a>, usize, Vec<Option<Path>>)>,
    /// The blocks of templates that extend another. They run in its scope.
    overrides: Vec<(&'a ast::Block<'a>, &'a TemplateSource)>,
    uses: Vec<NameUse>,
    seen: HashSet<Path>,
    steps: usize,
}

impl<'a> Walk<'a> {
    fn new_scope(&mut self, outer: Option<usize>) -> usize {
        self.scopes.push(Scope { outer, names: HashMap::new() });
        self.scopes.len() - 1
    }

    fn inside(&mut self, at: At<'a>) -> At<'a> {
        At { scope: self.new_scope(Some(at.scope)), ..at }
    }

    fn visible(&self, at: At<'a>) -> impl Iterator<Item = &Scope<'a>> {
        let first = Some(&self.scopes[at.scope]);
        std::iter::successors(first, |scope| scope.outer.map(|outer| &self.scopes[outer]))
    }

    fn define(&mut self, at: At<'a>, name: &'a str, meaning: Meaning<'a>) {
        self.scopes[at.scope].names.insert(name, meaning);
    }

    fn assign(&mut self, at: At<'a>, target: &'a Expr<'a>, meaning: Meaning<'a>) -> Result<()> {
        match target {
            Expr::Var(variable) => self.define(at, variable.id, meaning),
            Expr::List(list) => {
                list.items.iter().try_for_each(|item| self.assign(at, item, Meaning::Computed))?;
            }
            Expr::GetAttr(field) => drop(self.expression(at, &field.expr)?),
            _ => {}
        }
        Ok(())
    }

    fn step(&mut self, at: At<'a>) -> Result<()> {
        self.steps += 1;
        if self.steps > STEPS {
            return Err(at.source.error(1, "The includes and macros are too many to be checked."));
        }
        Ok(())
    }

    fn file(&mut self, at: At<'a>, file: &'a File<'a>) -> Result<()> {
        let at = At { source: file.source, ..at };
        match &file.tree {
            Tree::Template(template) => self.statement(at, template),
            Tree::Condition(condition) => self.expression(at, condition).map(drop),
        }
    }

    fn include(&mut self, at: At<'a>, names: &'a Expr<'a>) -> Result<()> {
        if at.depth >= limits::INCLUDE_DEPTH {
            return Err(at.source.error(names.span().start_line, limits::too_many_includes()));
        }
        let file = rewrite::file_names(names).into_iter().flatten().find_map(|written| {
            let include = at.source.includes.iter().find(|include| include.written == written)?;
            self.files?.get(include.name.as_str())
        });
        file.map_or(Ok(()), |file| self.file(At { depth: at.depth + 1, ..at }, file))
    }

    fn import(&mut self, at: At<'a>, names: &'a Expr<'a>) -> Result<usize> {
        let module = self.inside(at);
        self.include(module, names).map(|()| module.scope)
    }

    fn export(&self, at: At<'a>, module: usize, name: &str, line: u16) -> Result<Meaning<'a>> {
        let names = &self.scopes[module].names;
        let unknown = || problem::unknown("imported name", name, names.keys().copied());
        names.get(name).cloned().ok_or_else(|| at.source.error(line, unknown()))
    }

    fn queue(&mut self, definition: Definition<'a>, arguments: Vec<Option<Path>>) {
        if self.called.insert((definition.tree, definition.at.scope, arguments.clone())) {
            self.calls.push_back((definition, arguments));
        }
    }

    fn declare(&mut self, at: At<'a>, tree: &'a ast::Macro<'a>) -> Meaning<'a> {
        self.queue(Definition { tree, at }, vec![None; tree.args.len()]);
        Meaning::Macro(Definition { tree, at })
    }

    fn macro_body(&mut self, of: Definition<'a>, arguments: Vec<Option<Path>>) -> Result<()> {
        let at = self.inside(of.at);
        self.define(at, "caller", Meaning::Computed);
        for (parameter, path) in of.tree.args.iter().zip(arguments) {
            self.assign(at, parameter, path.map_or(Meaning::Computed, Meaning::Context))?;
        }
        self.expressions(at, &of.tree.defaults)?;
        self.body(at, &of.tree.body)
    }

    fn body(&mut self, at: At<'a>, body: &'a [Stmt<'a>]) -> Result<()> {
        body.iter().try_for_each(|statement| self.statement(at, statement))
    }

    fn template(&mut self, at: At<'a>, children: &'a [Stmt<'a>]) -> Result<()> {
        let mut base = None;
        for child in children {
            match child {
                Stmt::Extends(extends) => base = Some(&extends.name),
                Stmt::Block(block) if base.is_some() => self.overrides.push((block, at.source)),
                _ => self.statement(at, child)?,
            }
        }
        base.map_or(Ok(()), |base| self.include(at, base))
    }

    fn block(&mut self, at: At<'a>, block: &'a ast::Block<'a>) -> Result<()> {
        let overrides: Vec<_> =
            self.overrides.extract_if(.., |(other, _)| other.name == block.name).collect();
        for (block, source) in overrides.into_iter().chain([(block, at.source)]) {
            let inner = self.inside(At { source, ..at });
            self.define(inner, "super", Meaning::Computed);
            self.body(inner, &block.body)?;
        }
        Ok(())
    }

    fn statement(&mut self, at: At<'a>, statement: &'a Stmt<'a>) -> Result<()> {
        self.step(at)?;
        match statement {
            Stmt::Template(template) => self.template(at, &template.children),
            Stmt::EmitRaw(_) | Stmt::Continue(_) | Stmt::Break(_) => Ok(()),
            Stmt::EmitExpr(emit) => self.expressions(at, [&emit.expr]),
            Stmt::ForLoop(each) => {
                let member = self.expression(at, &each.iter)?;
                let inner = self.inside(at);
                self.define(inner, "loop", Meaning::Computed);
                self.assign(inner, &each.target, member)?;
                self.expressions(inner, &each.filter_expr)?;
                self.body(inner, &each.body)?;
                self.body(at, &each.else_body)
            }
            Stmt::IfCond(choice) => {
                self.expression(at, &choice.expr)?;
                self.body(at, &choice.true_body)?;
                self.body(at, &choice.false_body)
            }
            Stmt::WithBlock(with) => {
                let inner = self.inside(at);
                for (target, value) in &with.assignments {
                    let meaning = self.expression(inner, value)?;
                    self.assign(inner, target, meaning)?;
                }
                self.body(inner, &with.body)
            }
            Stmt::Set(set) => {
                let meaning = self.expression(at, &set.expr)?;
                self.assign(at, &set.target, meaning)
            }
            Stmt::SetBlock(set) => {
                self.body(at, &set.body)?;
                self.expressions(at, &set.filter)?;
                self.assign(at, &set.target, Meaning::Computed)
            }
            Stmt::AutoEscape(block) => {
                self.expression(at, &block.enabled)?;
                self.body(at, &block.body)
            }
            Stmt::FilterBlock(block) => {
                self.expression(at, &block.filter)?;
                self.body(at, &block.body)
            }
            Stmt::Block(block) => self.block(at, block),
            Stmt::Extends(extends) => self.include(at, &extends.name),
            Stmt::Include(include) => self.include(at, &include.name),
            Stmt::Import(import) => {
                let module = self.import(at, &import.expr)?;
                self.assign(at, &import.name, Meaning::Module(module))
            }
            Stmt::FromImport(import) => {
                let module = self.import(at, &import.expr)?;
                import.names.iter().try_for_each(|(name, alias)| {
                    let Expr::Var(variable) = name else { return Ok(()) };
                    let meaning = self.export(at, module, variable.id, name.span().start_line)?;
                    self.assign(at, alias.as_ref().unwrap_or(name), meaning)
                })
            }
            Stmt::Macro(tree) => {
                let meaning = self.declare(at, tree);
                self.define(at, tree.name, meaning);
                Ok(())
            }
            Stmt::CallBlock(block) => {
                self.declare(at, &block.macro_decl);
                self.call(at, &block.call)
            }
            Stmt::Do(action) => self.call(at, &action.call),
        }
    }
}
