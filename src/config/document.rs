//! The channel file's tables, overlaid with the environment. Each key knows where it was set.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use connector_core::{text, values};
use toml_edit::{ImDocument, Key};

use super::error::{ConfigError, Origin};
use super::rules::{self, CHECKS, FIELDS, RuleReader, Rules};
use super::syntax;
use super::table::{Entry, Table};
use super::value::Value;

const VERSION: i64 = 1;
pub(super) const VARIABLE_PREFIX: &str = "SHELFSYNC_";

pub(crate) struct Document {
    path: PathBuf,
    tables: Vec<Table>,
    pub(super) rules: Rules,
}

impl Document {
    /// Reads the file, and overlays the process's environment.
    pub(crate) fn load(path: &Path) -> Result<Self, ConfigError> {
        let bytes = std::fs::read(path).map_err(|error| {
            let remedy = match error.kind() {
                ErrorKind::NotFound => {
                    " Name yours with -c FILE, or write one with `shelfsync init`."
                }
                _ => "",
            };
            Origin::File(path.into())
                .error(format!("Cannot read the channel file: {error}.{remedy}"))
        })?;
        let text = text::from_file(&bytes).map_err(|why| {
            Origin::Line(path.into(), why.line).error(format!("The channel file {why}."))
        })?;
        let mut document = Self::parse(path, &text)?;
        document.overlay(std::env::vars_os())?;
        Ok(document)
    }

    /// Reads `text` as the content of the file at `path`.
    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self, ConfigError> {
        let text = text.trim_start_matches('\u{feff}');
        let at = |span: Option<Range<usize>>| match span {
            Some(span) => Origin::Line(path.into(), rules::line_at(text, span.start)),
            None => Origin::File(path.into()),
        };
        // The error's own `Display` would quote the line, which may hold a secret.
        let toml = ImDocument::parse(text)
            .map_err(|error| at(error.span()).error(syntax::explain(text, &error)))?;
        // The version is checked first, since a later one may have keys that are unknown here.
        if let Some(version) = toml.get("version") {
            check_version(version.as_integer()).map_err(|why| at(version.span()).error(why))?;
        }
        let mut tables = Vec::new();
        for (name, item) in
            toml.iter().filter(|(name, _)| !["version", FIELDS, CHECKS].contains(name))
        {
            let origin = at(toml.key(name).and_then(Key::span));
            let Some(table) = item.as_table_like() else {
                return Err(origin.error(match item.is_array_of_tables() {
                    true => format!(
                        "The heading [[{name}]] is not known. Only [[{CHECKS}]] has double \
                         brackets; other tables have single ones."
                    ),
                    false => format!(
                        "The key {name} is not known here. Only version comes before the first \
                         [table] heading."
                    ),
                }));
            };
            tables.push(Table::from_toml(name, origin, table, &at)?);
        }
        let rules = RuleReader { path, text }.read(&toml)?;
        Ok(Self { path: path.into(), tables, rules })
    }

    /// Applies each variable named `SHELFSYNC_<SECTION>__<KEY>`.
    pub(crate) fn overlay(
        &mut self,
        variables: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Result<(), ConfigError> {
        for (name, value) in variables {
            let name = name.to_string_lossy();
            let Some((section, key)) = override_target(&name) else { continue };
            let origin = Origin::Variable(self.path.clone(), name.to_string());
            let text = value.into_string().map_err(|_| origin.error("It is not valid Unicode."))?;
            let section = section.to_lowercase();
            if [FIELDS, CHECKS].contains(&section.as_str()) {
                return Err(origin.error("Field rules and checks can only be set in the file."));
            }
            let is_new = !self.has(&section);
            let mut table = self.take(&section);
            if is_new {
                table.origin = origin.clone();
            }
            table.entries.retain(|entry| !entry.key.eq_ignore_ascii_case(key));
            table.entries.push(Entry {
                key: key.to_lowercase(),
                value: Value::Untyped(text),
                origin,
            });
            self.tables.push(table);
        }
        Ok(())
    }

    pub(super) fn allow_only(&self, known: &[&str]) -> Result<(), ConfigError> {
        match self.tables.iter().find(|table| !known.contains(&table.name.as_str())) {
            Some(Table { name, origin, .. }) => Err(origin.error(format!(
                "The table [{name}] is not known. The nearest known one is [{}].",
                values::nearest(name, known.iter().copied()).unwrap_or_default()
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.tables.iter().any(|table| table.name == name)
    }

    /// Takes a table out. A missing one is empty.
    pub(super) fn take(&mut self, name: &str) -> Table {
        match self.tables.iter().position(|table| table.name == name) {
            Some(index) => self.tables.remove(index),
            None => Table {
                name: name.into(),
                origin: Origin::File(self.path.clone()),
                entries: Vec::new(),
            },
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn error(&self, message: String) -> ConfigError {
        Origin::File(self.path.clone()).error(message)
    }
}

/// The table and the key that a variable named `SHELFSYNC_<SECTION>__<KEY>` overrides.
pub(crate) fn override_target(variable: &str) -> Option<(&str, &str)> {
    variable.strip_prefix(VARIABLE_PREFIX)?.split_once("__")
}

fn check_version(version: Option<i64>) -> Result<(), String> {
    match version {
        Some(VERSION) => Ok(()),
        Some(later) if later > VERSION => Err(format!(
            "This file is of version {later}, and this shelfsync reads version {VERSION}. Upgrade \
             shelfsync."
        )),
        _ => Err(format!("version must be the number {VERSION}.")),
    }
}
