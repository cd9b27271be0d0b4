//! A small XML tree for requests, and an indenting writer for replies.

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

const MAX_DEPTH: usize = 64;

type ParseError = Box<dyn std::error::Error>;

#[derive(Default, Clone)]
pub(crate) struct Element {
    /// The name without its prefix.
    pub(crate) name: String,
    pub(crate) attributes: Vec<(String, String)>,
    pub(crate) children: Vec<Element>,
    pub(crate) text: String,
}

impl Element {
    pub(crate) fn parse(document: &str) -> Result<Self, ParseError> {
        let document =
            document.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        if document.contains(|c: char| c < ' ' && !matches!(c, '\n' | '\t')) {
            return Err("the document holds a control character".into());
        }
        let mut reader = quick_xml::Reader::from_str(&document);
        reader.config_mut().expand_empty_elements = true;
        let mut parents = Vec::new();
        let mut current = Self::default();
        loop {
            match reader.read_event()? {
                Event::Start(_) if parents.len() == MAX_DEPTH => {
                    return Err("elements are nested too deeply".into());
                }
                Event::Start(start) => {
                    parents.push(std::mem::replace(&mut current, Self::open(&start)?))
                }
                Event::End(_) => {
                    let parent = parents.pop().ok_or("an end tag has no start tag")?;
                    let child = std::mem::replace(&mut current, parent);
                    current.children.push(child);
                }
                Event::Text(text) => current.text.push_str(&text.decode()?),
                Event::CData(text) => current.text.push_str(&text.decode()?),
                Event::GeneralRef(name) => {
                    current.text.push_str(&unescape(&format!("&{};", name.decode()?))?)
                }
                Event::DocType(_) => return Err("DTD is prohibited".into()),
                Event::Eof => break,
                _ => {}
            }
        }
        match current.children.pop() {
            Some(root)
                if parents.is_empty()
                    && current.children.is_empty()
                    && current.text.trim().is_empty() =>
            {
                Ok(root)
            }
            _ => Err("the document does not have exactly one complete root element".into()),
        }
    }

    fn open(start: &BytesStart<'_>) -> Result<Self, ParseError> {
        let mut element =
            Self { name: str::from_utf8(start.local_name().as_ref())?.into(), ..Self::default() };
        for attribute in start.attributes() {
            let attribute = attribute?;
            let value = str::from_utf8(&attribute.value)?.replace(['\n', '\t'], " ");
            element
                .attributes
                .push((str::from_utf8(attribute.key.as_ref())?.into(), unescape(&value)?.into()));
        }
        Ok(element)
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|pair| pair.0.eq_ignore_ascii_case(name))
            .map(|pair| pair.1.as_str())
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    pub(crate) fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Indented XML with no declaration.
    pub(crate) fn outline(&self) -> String {
        let mut xml = Writer { out: String::new(), depth: 0 };
        self.write(&mut xml);
        xml.finish().trim_start().into()
    }

    fn write(&self, xml: &mut Writer) {
        let attributes: Vec<_> = self.attributes.iter().map(|pair| (&*pair.0, &*pair.1)).collect();
        if self.children.is_empty() {
            return xml.leaf(&self.name, &attributes, &self.text);
        }
        xml.element(&self.name, &attributes, |xml| {
            self.children.iter().for_each(|child| child.write(xml));
        });
    }

    /// The `value` attribute and the `Value` children.
    pub(crate) fn values(&self) -> Vec<&str> {
        self.attribute("value")
            .into_iter()
            .chain(self.all("Value").map(|value| value.text.as_str()))
            .collect()
    }
}

/// Appends text as XML content, with line breaks as they are.
pub(crate) fn push_content(out: &mut String, text: &str) {
    out.push_str(&quick_xml::escape::partial_escape(text));
}

fn push_value(out: &mut String, text: &str, in_attribute: bool) {
    for character in text.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' if in_attribute => out.push_str("&quot;"),
            '\n' | '\t' if !in_attribute => out.push(character),
            '\0'..' ' => out.push_str(&format!("&#x{:X};", character as u32)),
            _ => out.push(character),
        }
    }
}

/// Writes as .NET does: a declaration, two spaces of indentation and CR LF.
pub(crate) struct Writer {
    out: String,
    depth: usize,
}

impl Writer {
    pub(crate) fn new() -> Self {
        Self { out: r#"<?xml version="1.0" encoding="utf-8"?>"#.into(), depth: 0 }
    }

    fn new_line(&mut self) {
        self.out.push_str("\r\n");
        (0..self.depth).for_each(|_| self.out.push_str("  "));
    }

    fn start(&mut self, name: &str, attributes: &[(&str, &str)]) {
        self.new_line();
        self.out.extend(["<", name]);
        for (name, value) in attributes {
            self.out.extend([" ", name, "=\""]);
            push_value(&mut self.out, value, true);
            self.out.push('"');
        }
    }

    pub(crate) fn leaf(&mut self, name: &str, attributes: &[(&str, &str)], text: &str) {
        self.start(name, attributes);
        if text.is_empty() {
            self.out.push_str(" />");
        } else {
            self.out.push('>');
            push_value(&mut self.out, text, false);
            self.out.extend(["</", name, ">"]);
        }
    }

    /// Writes an element around `content`, and tells whether there was any.
    pub(crate) fn element(
        &mut self,
        name: &str,
        attributes: &[(&str, &str)],
        content: impl FnOnce(&mut Self),
    ) -> bool {
        self.start(name, attributes);
        self.out.push('>');
        let before = self.out.len();
        self.depth += 1;
        content(self);
        self.depth -= 1;
        let filled = self.out.len() > before;
        if filled {
            self.new_line();
            self.out.extend(["</", name, ">"]);
        } else {
            self.out.pop();
            self.out.push_str(" />");
        }
        filled
    }

    /// Writes a wrapper that is left out when it would be empty.
    pub(crate) fn block(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        let before = self.out.len();
        if !self.element(name, &[], content) {
            self.out.truncate(before);
        }
    }

    pub(crate) fn finish(self) -> String {
        self.out
    }
}
