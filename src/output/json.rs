//! JSON for programs.

use super::text::is_unsafe;

/// One line, with its line break. It also escapes the characters that JSON allows raw, but that
/// some readers take for the end of a line.
pub(crate) fn line(value: &serde_json::Value) -> String {
    let mut line = String::new();
    for c in value.to_string().chars() {
        if is_unsafe(c) { line.push_str(&format!("\\u{:04x}", u32::from(c))) } else { line.push(c) }
    }
    line + "\n"
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_text_stays_on_one_line_and_reads_back() {
        let value = serde_json::json!({ "title": "a\n\u{85}\u{2028}\u{9b}b" });
        let line = super::line(&value);
        assert_eq!(line, "{\"title\":\"a\\n\\u0085\\u2028\\u009bb\"}\n");
        assert_eq!(serde_json::from_str::<serde_json::Value>(&line).unwrap(), value);
    }
}
