//! The `[fields.*]` tables and the `[[checks]]` of a channel file.

use std::ops::Range;

use connector_core::field_rules::{Check, FieldRule, Formula, Verdict};
use connector_core::{Entity, values};
use toml_edit::{Item, Key, TableLike};

use super::error::{ConfigError, Origin};
use super::syntax;

pub(super) const FIELDS: &str = "fields";
pub(super) const CHECKS: &str = "checks";

const ENTITIES: [(&str, Entity); 3] =
    [("product", Entity::Product), ("variant", Entity::Variant), ("category", Entity::Category)];
const VERDICTS: [(&str, Verdict); 4] = [
    ("warn", Verdict::Warn),
    ("fail", Verdict::Fail),
    ("skip", Verdict::Skip),
    ("stop", Verdict::Stop),
];

/// The rules as they are written; their templates are not compiled yet.
#[derive(Default)]
pub(crate) struct Rules {
    pub(crate) fields: Vec<FieldRule>,
    pub(crate) checks: Vec<Check>,
}

/// Reads rules from the file at `path`, whose content is `text`.
pub(super) struct RuleReader<'a> {
    pub(super) path: &'a std::path::Path,
    pub(super) text: &'a str,
}

/// The table of one rule or check. A missing key is reported at `line`.
#[derive(Clone, Copy)]
struct RuleTable<'a> {
    name: &'a str,
    table: &'a dyn TableLike,
    line: usize,
}

impl RuleReader<'_> {
    pub(super) fn read(&self, root: &toml_edit::Table) -> Result<Rules, ConfigError> {
        let mut rules = Rules::default();
        if let Some(item) = root.get(FIELDS) {
            rules.fields = self.fields(item, self.key_line(root, FIELDS))?;
        }
        if let Some(item) = root.get(CHECKS) {
            let line = self.key_line(root, CHECKS);
            let tables = tables(item).ok_or_else(|| {
                self.error(line, "Begin each check with [[checks]], in double brackets.")
            })?;
            for (table, span) in tables {
                let line = span.map_or(line, |span| self.line(span.start));
                rules.checks.push(self.check(RuleTable { name: "A check", table, line })?);
            }
        }
        Ok(rules)
    }

    fn fields(&self, item: &Item, line: usize) -> Result<Vec<FieldRule>, ConfigError> {
        let headings =
            "Field rules go under [fields.product], [fields.variant] or [fields.category].";
        let entities = item.as_table_like().ok_or_else(|| self.error(line, headings))?;
        let mut rules = Vec::new();
        for (name, item) in entities.iter() {
            let (Some(entity), Some(table)) = (choose(name, &ENTITIES), item.as_table_like())
            else {
                return Err(self.error(self.key_line(entities, name), headings));
            };
            for (name, item) in table.iter() {
                rules.push(self.field(entity, name, item, self.key_line(table, name))?);
            }
        }
        Ok(rules)
    }

    fn field(
        &self,
        entity: Entity,
        name: &str,
        item: &Item,
        line: usize,
    ) -> Result<FieldRule, ConfigError> {
        let rule = |formula, line| FieldRule::new(entity, name, formula, line);
        let Some(table) = item.as_table_like() else {
            return match (self.template(item), item.as_bool()) {
                (Some((text, line)), _) => Ok(rule(Formula::Text(text), line)),
                (_, Some(false)) => Ok(rule(Formula::Withheld, line)),
                _ => Err(self.error(
                    line,
                    &format!(
                        "{name} must be a template in quotes, {{ file = \"…\" }}, or false to keep \
                         it from the shop. A constant needs quotes too."
                    ),
                )),
            };
        };
        let entries = RuleTable { name: &format!("The rule for {name}"), table, line };
        self.allow_only(entries, &["template", "file", "html", "list"])?;
        let mut rule = match (self.text(entries, "template")?, self.text(entries, "file")?) {
            (Some((text, line)), None) => rule(Formula::Text(text), line),
            (None, Some((path, line))) if syntax::has_lost_backslash(&path) => {
                return Err(self.error(line, &format!("file {}.", syntax::BACKSLASH)));
            }
            (None, Some((path, line))) => rule(Formula::File(path.into()), line),
            _ => return Err(self.missing(entries, "either the key template or the key file")),
        };
        (rule.html, rule.list) = (self.boolean(entries, "html")?, self.boolean(entries, "list")?);
        if (rule.html, rule.list) == (Some(true), Some(true)) {
            return Err(self.error(line, &format!("{name} cannot be both html and a list.")));
        }
        Ok(rule)
    }

    fn check(&self, entries: RuleTable<'_>) -> Result<Check, ConfigError> {
        self.allow_only(entries, &["entity", "when", "then", "message", "each_language"])?;
        let entity = self.choice(entries, "entity", &ENTITIES)?.unwrap_or(Entity::Product);
        let when = self.text(entries, "when")?;
        let (when, line) = when.ok_or_else(|| self.missing(entries, "the key when"))?;
        let then = self.choice(entries, "then", &VERDICTS)?;
        let then = then.ok_or_else(|| self.missing(entries, "the key then"))?;
        let mut check = Check::new(entity, when, then, line);
        check.message = self.text(entries, "message")?;
        check.each_language = self.boolean(entries, "each_language")?.unwrap_or(false);
        Ok(check)
    }

    fn allow_only(&self, entries: RuleTable<'_>, known: &[&str]) -> Result<(), ConfigError> {
        let Some((key, _)) = entries.table.iter().find(|(key, _)| !known.contains(key)) else {
            return Ok(());
        };
        let name = entries.name;
        let nearest = values::nearest(key, known.iter().copied()).unwrap_or_default();
        let message = format!("{name} has no key {key}. The nearest known key is {nearest}.");
        Err(self.error(self.key_line(entries.table, key), &message))
    }

    /// Reads `key` if it is set. If `read` refuses it, the error says that it must be `expected`.
    fn value<T>(
        &self,
        entries: RuleTable<'_>,
        key: &str,
        expected: &str,
        read: impl FnOnce(&Item) -> Option<T>,
    ) -> Result<Option<T>, ConfigError> {
        let refuse =
            || self.error(self.key_line(entries.table, key), &format!("{key} must be {expected}."));
        entries.table.get(key).map(|item| read(item).ok_or_else(refuse)).transpose()
    }

    fn text(
        &self,
        entries: RuleTable<'_>,
        key: &str,
    ) -> Result<Option<(String, usize)>, ConfigError> {
        self.value(entries, key, "text in quotes", |item| self.template(item))
    }

    fn boolean(&self, entries: RuleTable<'_>, key: &str) -> Result<Option<bool>, ConfigError> {
        self.value(entries, key, "true or false", Item::as_bool)
    }

    fn choice<T: Copy>(
        &self,
        entries: RuleTable<'_>,
        key: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, ConfigError> {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let expected = format!("one of {}", names.join(", "));
        self.value(entries, key, &expected, |item| choose(item.as_str()?, choices))
    }

    /// A text and its first line. TOML drops a line break that follows three opening quotes.
    fn template(&self, item: &Item) -> Option<(String, usize)> {
        let (text, start) = (item.as_str()?, item.span()?.start);
        let written = self.text.get(start..)?;
        let rest = written.strip_prefix("\"\"\"").or(written.strip_prefix("'''"));
        let is_below = rest.is_some_and(|rest| rest.starts_with(['\r', '\n']));
        Some((text.to_owned(), self.line(start) + usize::from(is_below)))
    }

    fn line(&self, offset: usize) -> usize {
        line_at(self.text, offset)
    }

    fn key_line(&self, table: &dyn TableLike, key: &str) -> usize {
        table.key(key).and_then(Key::span).map_or(1, |span| self.line(span.start))
    }

    fn missing(&self, entries: RuleTable<'_>, what: &str) -> ConfigError {
        self.error(entries.line, &format!("{} needs {what}.", entries.name))
    }

    fn error(&self, line: usize, message: &str) -> ConfigError {
        Origin::Line(self.path.into(), line).error(message)
    }
}

/// The line, counted from 1, of the byte at `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1
}

fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Option<T> {
    values::choice(text, choices).ok()
}

type SpannedTable<'a> = (&'a dyn TableLike, Option<Range<usize>>);

/// The tables under `[[name]]` headings, or in a list.
fn tables(item: &Item) -> Option<Vec<SpannedTable<'_>>> {
    if let Some(tables) = item.as_array_of_tables() {
        return Some(tables.iter().map(|table| (table as &dyn TableLike, table.span())).collect());
    }
    let values = item.as_array()?.iter();
    values.map(|own| Some((own.as_inline_table()? as &dyn TableLike, own.span()))).collect()
}
