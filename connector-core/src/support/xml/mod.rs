//! XML in and out: a bounded tree for reading, and escaping for writing.

mod parser;
mod references;
#[cfg(test)]
mod tests;
mod tree;

use std::fmt;

pub use parser::parse;
pub use tree::{Element, XmlError, XmlErrorKind};

/// Whether XML 1.0 has any way to write the character.
pub fn can_carry(character: char) -> bool {
    connector_template::scalar::is_xml_char(character)
}

/// Text for an element or a quoted attribute. What XML cannot carry becomes U+FFFD.
#[derive(Clone, Copy, Debug)]
pub struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut written = 0;
        for (at, character) in self.0.char_indices() {
            let replacement = match character {
                '<' => "&lt;",
                '>' => "&gt;",
                '&' => "&amp;",
                '"' => "&quot;",
                // Written plainly, a parser would normalise these.
                '\t' => "&#x9;",
                '\n' => "&#xA;",
                '\r' => "&#xD;",
                _ if can_carry(character) => continue,
                _ => "\u{fffd}",
            };
            f.write_str(&self.0[written..at])?;
            f.write_str(replacement)?;
            written = at + character.len_utf8();
        }
        f.write_str(&self.0[written..])
    }
}
