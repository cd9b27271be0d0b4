//! Makes any text safe and short enough for one line.

/// Whether a character could end a line, command a terminal or reorder what is shown.
pub(super) fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Writes each unsafe character as its escape, such as `\n`.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped
}

const WIDTH: usize = 60;
const CONTEXT: usize = 20;

/// Cuts long values down to the same window, which holds their first difference.
pub(crate) fn around_difference(old: &str, new: &str) -> [String; 2] {
    let shared = old.chars().zip(new.chars()).take_while(|(a, b)| a == b).count();
    let is_long = [old, new].iter().any(|text| text.chars().nth(WIDTH).is_some());
    let start = if is_long { shared.saturating_sub(CONTEXT) } else { 0 };
    [old, new].map(|text| {
        let mut rest = text.chars().skip(start);
        let window: String = rest.by_ref().take(WIDTH).collect();
        let mark = |is_cut| if is_cut { "…" } else { "" };
        format!("{}{window}{}", mark(start > 0), mark(rest.next().is_some()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_unsafe_characters_are_escaped() {
        assert_eq!(
            escape("a\r\nb\x1b[2J\u{85}\u{2028}\u{202e}"),
            r"a\r\nb\u{1b}[2J\u{85}\u{2028}\u{202e}"
        );
        assert_eq!(escape("Blå \"靴\" C:\\logs"), "Blå \"靴\" C:\\logs");
    }

    #[test]
    fn long_values_keep_their_difference() {
        let long = |word| format!("{}{word}{}", "å".repeat(100), "z".repeat(100));
        let cut = |word| format!("…{}{word}{}…", "å".repeat(20), "z".repeat(37));
        assert_eq!(around_difference(&long("old"), &long("new")), [cut("old"), cut("new")]);
        assert_eq!(around_difference("Hat", "Hats"), ["Hat", "Hats"]);
    }
}
