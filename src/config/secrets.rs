//! `K_file`: any key's value, kept in a file of its own.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use connector_core::text;

use super::document::VARIABLE_PREFIX;
use super::error::{ConfigError, Origin, SerdeError};
use super::syntax;
use super::table::{Entry, Table};
use super::value::Value;

pub(super) const SUFFIX: &str = "_file";

const MAX_FILE_MIB: u64 = 4;

/// The sentence that ends every message about a missing secret.
pub(crate) fn how_to_set(table: &str, key: &str) -> String {
    let variable = format!("{VARIABLE_PREFIX}{table}__{key}").to_uppercase();
    format!(
        "Put it in the environment variable {variable}, or in a file whose path you give as \
         {table}.{key}{SUFFIX}."
    )
}

pub(super) fn stem(key: &str) -> Option<&str> {
    key.strip_suffix(SUFFIX)
}

/// `K`, if `key` is `K_file` and `K` is known. A key that is itself known, such as `ca_file`, is
/// an ordinary key.
pub(super) fn target_key<'a>(key: &'a str, known: &[&str]) -> Option<&'a str> {
    stem(key).filter(|stem| known.contains(stem) && !known.contains(&key))
}

/// The table with each `K_file` replaced by `K`. A file that a variable overrides is not opened.
pub(super) fn resolve(table: &Table, known: &[&str]) -> Result<Table, ConfigError> {
    let is_variable = |entry: &Entry| matches!(entry.origin, Origin::Variable(..));
    let is_unset = |entry: &Entry| matches!(&entry.value, Value::Untyped(text) if text.is_empty());
    let mut resolved = table.clone();
    resolved.entries.retain(|entry| target_key(&entry.key, known).is_none());
    for named in table.entries.iter().filter(|entry| !is_unset(entry)) {
        let Some(key) = target_key(&named.key, known) else { continue };
        let name = format!("{}.{key}", table.name);
        match table.entries.iter().find(|entry| entry.key == key) {
            Some(plain) if is_variable(plain) && !is_variable(named) => continue,
            Some(plain) if is_variable(plain) == is_variable(named) && !is_unset(plain) => {
                let message = format!("{name} and {name}{SUFFIX} are both set. Keep one.");
                return Err(named.origin.error(message));
            }
            _ => resolved.entries.retain(|entry| entry.key != key),
        }
        let text =
            content(named).map_err(|why| named.origin.error(format!("{name}{SUFFIX} {why}.")));
        let (value, origin) = (Value::Untyped(text?), named.origin.clone());
        resolved.entries.push(Entry { key: key.into(), value, origin });
    }
    Ok(resolved)
}

/// No error shows the path: it may be the secret itself, under the wrong key.
fn content(named: &Entry) -> Result<String, String> {
    let path = match &named.value {
        Value::Text(path) if syntax::has_lost_backslash(path) => {
            return Err(SerdeError::Backslash.to_string());
        }
        Value::Text(path) | Value::Untyped(path) => named.origin.folder().join(path.trim()),
        _ => return Err("must be a file's path in quotes".into()),
    };
    let text = text::from_file(&read(&path)?).map_err(|why| format!("names a file that {why}"))?;
    match text.trim_end_matches('\n') {
        "" => Err("names an empty file. Put the value in it".into()),
        text => Ok(text.into()),
    }
}

/// A small file that a key names. The error continues "table.key …".
pub(super) fn read(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable = |error: io::Error| {
        format!(
            "names a file that cannot be read: {error}. A relative path starts at the channel \
             file's folder"
        )
    };
    let (mut bytes, most) = (Vec::new(), MAX_FILE_MIB << 20);
    let file = File::open(path).map_err(unreadable)?;
    if file.take(most + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > most {
        return Err(format!("names a file of more than {MAX_FILE_MIB} MiB. Check the path"));
    }
    Ok(bytes)
}
