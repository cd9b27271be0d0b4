//! Explains the mistakes that people make in TOML. Nothing here quotes a value.

use connector_core::values;
use toml_edit::TomlError;

pub(super) const BACKSLASH: &str = "has a backslash between double quotes, where it starts an \
    escape such as \\t or \\n. Use single quotes, as in 'C:\\temp\\new', or double each backslash";

const CURLY_QUOTES: [char; 9] = ['“', '”', '„', '‘', '’', '‚', '«', '»', '´'];

/// Whether a path holds what TOML makes of `\t`, `\n`, `\r`, `\b` or `\f`.
pub(super) fn has_lost_backslash(path: &str) -> bool {
    path.contains(char::is_control)
}

/// Whether a control character is inside a word, as in `"CORP\tom"` and `"db\test"`.
pub(super) fn has_lost_backslash_in_name(text: &str) -> bool {
    let characters: Vec<_> = text.chars().collect();
    let splits = |c: &[char]| c[0].is_alphanumeric() && c[1].is_control() && c[2].is_alphanumeric();
    characters.windows(3).any(splits)
}

/// What is wrong on the line of `error`, and how to mend it.
pub(super) fn explain(text: &str, error: &TomlError) -> String {
    let detail = error.message().replace('\n', "; ");
    let at = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
    let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    if let Some((_, rest)) = detail.split_once("duplicate key `") {
        let name = rest.split('`').next().unwrap_or_default().trim_matches('"');
        return match line.trim_start().starts_with('[') {
            true => format!("The table [{name}] is there twice. Put its keys under one heading."),
            false => format!("The key {name} is set twice. Keep one."),
        };
    }
    match likely_mistake(line.trim(), text[at..].chars().next(), &detail) {
        Some(advice) => format!("This is not valid TOML. {advice}."),
        None => format!(
            "This is not valid TOML ({detail}). Text needs quotes, and text with backslashes needs \
             single ones."
        ),
    }
}

/// Names a common mistake and its fix. `found` is the character at which the parser gave up.
fn likely_mistake(line: &str, found: Option<char>, detail: &str) -> Option<String> {
    let value = line.split_once('=').map(|(_, value)| value.trim());
    let is_unclosed = ["invalid basic string", "invalid literal string"].contains(&detail);
    let is_escape = detail.contains("escape") || detail.contains("hex code");
    let is_invisible = |c: char| values::is_blank(c) && !c.is_ascii();
    if is_escape || (is_unclosed && line.contains("\\\"")) {
        return Some(format!("The value {BACKSLASH}"));
    }
    let is_curly = |c| CURLY_QUOTES.contains(&c);
    let advice = match value {
        _ if found.is_some_and(is_curly) || (is_unclosed && line.contains(is_curly)) => {
            "The line has curly quotes. Type straight ones: \" or '"
        }
        _ if found.is_some_and(is_invisible) => {
            "The line has a non-breaking or invisible space. Type it again with plain spaces"
        }
        _ if line.starts_with(';') || line.starts_with("//") => "Begin a comment with #",
        _ if line.starts_with("```") => {
            "Take out the lines of backticks, which are no part of the file"
        }
        _ if is_unclosed => "The text has no closing quote. Add it on this line",
        _ if detail.contains("table header") => "Write a heading like [perfion], alone on its line",
        _ if detail.contains("array") => {
            "Write a list like [\"a\", \"b\"], with its texts in quotes and commas between them"
        }
        None if detail.contains('=') => "Write the line like key = \"value\"",
        Some(value) if value.is_empty() || value.starts_with('#') => {
            "The key has no value. Give it one, or take the line out"
        }
        Some(value) if is_boolean(value) => {
            "Write a switch as true or false, in lower case, and put text in quotes"
        }
        Some(value) if !value.starts_with(['"', '\'', '[', '{']) && !detail.contains('=') => {
            "The value has no quotes. Write text like key = 'value', and a number in digits only"
        }
        _ => return None,
    };
    Some(advice.into())
}

fn is_boolean(value: &str) -> bool {
    values::boolean(value.split('#').next().unwrap_or_default()).is_ok()
}
