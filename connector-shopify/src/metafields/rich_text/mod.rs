//! Shopify's rich text: a tree of paragraphs, headings and lists, with links, bold and italic.

mod markup;

use std::collections::BTreeSet;

use connector_core::values::{self, Adjustments, Invalid};
use scraper::{ElementRef, Html, Node};
use serde_json::{Value, json};

/// In bytes. Markup falls away, so this is well over the limit on the tree.
const LONGEST_HTML: usize = 512 << 10;
/// The conversion recurses, so the nesting is bounded.
const DEEPEST: usize = 100;
/// Elements whose content is not text for a reader.
const HIDDEN: &[&str] = &["script", "style", "template", "head", "title", "noscript"];
/// Elements that rich text has nothing for.
const EMBEDDED: &[&str] = &["img", "svg", "video", "audio", "iframe", "object", "embed", "canvas"];
/// Elements whose text no longer holds. Without its line, it would read as if it did.
const STRUCK: &[&str] = &["s", "del", "strike"];
/// The characters that have a raised and a lowered form, and those forms.
const SHIFTABLE: &str = "0123456789+-=()";
const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾";
const LOWERED: &str = "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎";
/// Elements that begin and end a paragraph, headings and lists aside.
#[rustfmt::skip]
const BLOCKS: &[&str] = &[
    "p", "div", "section", "article", "header", "footer", "aside", "main", "nav", "address",
    "blockquote", "pre", "hr", "table", "caption", "tr", "dl", "dt", "dd", "figure", "figcaption",
    "details", "summary", "center",
];

/// Shopify's JSON tree as it is, HTML as such a tree, or plain text as one paragraph for each line.
pub(super) fn parse(text: &str, adjustments: &mut Adjustments) -> Result<Value, Invalid> {
    if text.starts_with('{') {
        let tree: Value = serde_json::from_str(text).unwrap_or_default();
        let is_tree = tree["type"] == "root";
        return is_tree.then_some(tree).ok_or(Invalid::new("is not a rich text tree with a root"));
    }
    if text.len() > LONGEST_HTML {
        return Err(Invalid::new(format!("is over {} KB; shorten it", LONGEST_HTML >> 10)));
    }
    let blocks = if markup::is_html(text) {
        from_html(text, adjustments)?
    } else {
        if markup::has_tag(text) {
            adjustments.note(Invalid::new("is taken as plain text, so its tags show; if it is HTML, put it between <p> and </p>"));
        }
        let text = markup::decode_entities(text);
        let paragraph =
            |line| json!({ "type": "paragraph", "children": [{ "type": "text", "value": line }] });
        text.lines().map(str::trim).filter(|line| !line.is_empty()).map(paragraph).collect()
    };
    Ok(json!({ "type": "root", "children": blocks }))
}

/// Whether a tree has no content, as that of `<p></p>` has not. Shopify takes no such value.
pub(crate) fn is_empty(tree: &Value) -> bool {
    tree["children"].as_array().is_some_and(Vec::is_empty)
}

fn from_html(html: &str, adjustments: &mut Adjustments) -> Result<Vec<Value>, Invalid> {
    let (fragment, mut tree) = (Html::parse_fragment(&markup::escape_stray(html)), Tree::default());
    tree.add_children(fragment.root_element(), Context::default())?;
    tree.end_block(Context::default());
    tree.losses.into_iter().for_each(|loss| adjustments.note(Invalid::new(loss)));
    Ok(tree.blocks)
}

/// What the surrounding elements make of a text.
#[derive(Clone, Copy, Default)]
struct Context<'a> {
    depth: usize,
    style: Style<'a>,
    heading: Option<u8>,
    /// The type of the outermost list. Rich text has no list within another.
    list: Option<&'static str>,
    keeps_lines: bool,
    /// [`RAISED`] or [`LOWERED`].
    shift: Option<&'static str>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Style<'a> {
    bold: bool,
    italic: bool,
    link: Option<Link<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
struct Link<'a> {
    url: &'a str,
    title: Option<&'a str>,
    target: Option<&'a str>,
}

/// The tree as far as it is built.
#[derive(Default)]
struct Tree<'a> {
    blocks: Vec<Value>,
    /// The items of the list that is open.
    items: Vec<Value>,
    /// The texts of the paragraph, heading or item that is open.
    runs: Vec<(Style<'a>, String)>,
    /// What rich text cannot hold, as warnings say it.
    losses: BTreeSet<&'static str>,
}

impl<'a> Tree<'a> {
    fn add_children(
        &mut self,
        parent: ElementRef<'a>,
        context: Context<'a>,
    ) -> Result<(), Invalid> {
        if context.depth > DEEPEST {
            return Err(Invalid::new(format!("has HTML that is nested over {DEEPEST} deep")));
        }
        for child in parent.children() {
            match (child.value(), ElementRef::wrap(child)) {
                (Node::Text(text), _) => self.add_text(text, context),
                (_, Some(element)) => self.add_element(element, context)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn add_element(&mut self, element: ElementRef<'a>, outer: Context<'a>) -> Result<(), Invalid> {
        let (name, mut inner) = (element.value().name(), outer);
        inner.depth += 1;
        inner.keeps_lines |= name == "pre";
        let mut is_block = BLOCKS.contains(&name);
        match name {
            _ if HIDDEN.contains(&name) || is_hidden(element) => return Ok(()),
            _ if EMBEDDED.contains(&name) => {
                self.losses.insert(
                    "has images or embedded media that rich text cannot hold; they are left out",
                );
                return Ok(());
            }
            _ if STRUCK.contains(&name)
                || has_style(element, "text-decoration", "line-through") =>
            {
                self.losses.insert("has struck text, which rich text cannot show; it is left out");
                return Ok(());
            }
            "sup" => inner.shift = Some(RAISED),
            "sub" => inner.shift = Some(LOWERED),
            "br" => self.break_line(outer.style),
            "b" | "strong" => inner.style.bold = true,
            "i" | "em" => inner.style.italic = true,
            "a" => inner.style.link = self.link(element),
            "td" | "th" => self.add_text(" ", outer),
            "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => {
                (is_block, inner.heading) = (true, name[1..].parse().ok());
            }
            "ul" | "ol" | "li" => {
                self.end_block(outer);
                inner.list.get_or_insert(if name == "ol" { "ordered" } else { "unordered" });
                self.add_children(element, inner)?;
                self.end_block(inner);
                if outer.list.is_none() && !self.items.is_empty() {
                    let items = std::mem::take(&mut self.items);
                    self.blocks
                        .push(json!({ "type": "list", "listType": inner.list, "children": items }));
                }
                return Ok(());
            }
            _ => {}
        }
        // An item has no blocks of its own, so there they are lines.
        let part = |tree: &mut Self, context: Context<'a>| match context.list {
            _ if !is_block => {}
            Some(_) if tree.last_character() == Some('\n') => {}
            Some(_) => tree.break_line(outer.style),
            None => tree.end_block(context),
        };
        part(self, outer);
        self.add_children(element, inner)?;
        part(self, inner);
        Ok(())
    }

    /// Spaces collapse as they do in a browser.
    fn add_text(&mut self, text: &str, context: Context<'a>) {
        for character in text.chars() {
            match character {
                '\n' if context.keeps_lines => self.break_line(context.style),
                _ if !character.is_ascii_whitespace() => {
                    let character =
                        context.shift.map_or(character, |forms| self.shifted(character, forms));
                    self.push(character, context.style);
                }
                _ if matches!(self.last_character(), None | Some(' ' | '\n')) => {}
                _ => self.push(' ', context.style),
            }
        }
    }

    fn shifted(&mut self, character: char, forms: &str) -> char {
        let plain = if character == '−' { '-' } else { character };
        let form = SHIFTABLE.find(plain).and_then(|at| forms.chars().nth(at));
        if form.is_none() && character.is_alphabetic() {
            self.losses.insert("has raised or lowered letters, which rich text puts on the line");
        }
        form.unwrap_or(character)
    }

    /// `None` unless it leads to a page or a contact, so that no script gets into the shop.
    fn link(&mut self, element: ElementRef<'a>) -> Option<Link<'a>> {
        let url = element.attr("href")?.trim();
        if super::value::address(url).is_ok()
            || url.starts_with(['/', '#'])
            || url.starts_with("www.")
        {
            return Some(Link {
                url,
                title: element.attr("title"),
                target: element.attr("target"),
            });
        }
        if values::strip_prefix(url, "javascript:").is_none() {
            self.losses.insert(
                "has a link that is left out, since its address does not start with https: or /",
            );
        }
        None
    }

    fn break_line(&mut self, style: Style<'a>) {
        self.trim_end(|character| character == ' ');
        if !self.runs.is_empty() {
            self.push('\n', style);
        }
    }

    fn push(&mut self, character: char, style: Style<'a>) {
        match self.runs.last_mut() {
            Some((own, text)) if *own == style => text.push(character),
            _ => self.runs.push((style, character.into())),
        }
    }

    fn last_character(&self) -> Option<char> {
        self.runs.last()?.1.chars().next_back()
    }

    fn trim_end(&mut self, goes: impl Fn(char) -> bool) {
        while let Some((_, text)) = self.runs.last_mut() {
            text.truncate(text.trim_end_matches(&goes).len());
            if !text.is_empty() {
                return;
            }
            self.runs.pop();
        }
    }

    /// Ends the open paragraph, heading or item. One without text is left out.
    fn end_block(&mut self, context: Context<'a>) {
        self.trim_end(char::is_whitespace);
        let children = inline_nodes(&std::mem::take(&mut self.runs));
        match (context.list, context.heading) {
            _ if children.is_empty() => {}
            (Some(_), _) => self.items.push(json!({ "type": "list-item", "children": children })),
            (_, Some(level)) => {
                self.blocks
                    .push(json!({ "type": "heading", "level": level, "children": children }));
            }
            _ => self.blocks.push(json!({ "type": "paragraph", "children": children })),
        }
    }
}

fn is_hidden(element: ElementRef<'_>) -> bool {
    element.attr("hidden").is_some()
        || has_style(element, "display", "none")
        || has_style(element, "visibility", "hidden")
}

/// Whether its own style gives `value` to a property whose name begins with `property`.
fn has_style(element: ElementRef<'_>, property: &str, value: &str) -> bool {
    let style = element.attr("style").unwrap_or_default().to_ascii_lowercase();
    let mut rules = style.split(';').filter_map(|rule| rule.split_once(':'));
    rules.any(|(name, own)| name.trim().starts_with(property) && own.contains(value))
}

fn inline_nodes(runs: &[(Style<'_>, String)]) -> Vec<Value> {
    let text = |(style, text): &(Style<'_>, String)| {
        let mut node = json!({ "type": "text", "value": text });
        for (name, is_set) in [("bold", style.bold), ("italic", style.italic)] {
            if is_set {
                node[name] = true.into();
            }
        }
        node
    };
    let mut nodes = Vec::new();
    for group in runs.chunk_by(|one, other| one.0.link == other.0.link) {
        let Some(Link { url, title, target }) = group[0].0.link else {
            nodes.extend(group.iter().map(text));
            continue;
        };
        let scheme = if url.starts_with("www.") { "https://" } else { "" };
        let mut node = json!({ "type": "link", "url": format!("{scheme}{url}") });
        for (name, value) in [("title", title), ("target", target)] {
            if let Some(value) = value {
                node[name] = value.into();
            }
        }
        node["children"] = group.iter().map(text).collect();
        nodes.push(node);
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tree in one line, and how many warnings it gave.
    fn outline(html: &str) -> (String, usize) {
        fn show(node: &Value) -> String {
            let Some(children) = node["children"].as_array() else {
                let mark = |name, mark| if node[name] == true { mark } else { "" };
                return format!("{}{}{}", mark("bold", "*"), mark("italic", "_"), node["value"]);
            };
            let detail = ["level", "listType", "url"].map(|name| &node[name]);
            let detail = detail.iter().find(|own| !own.is_null()).map(|own| own.to_string());
            let children = Vec::from_iter(children.iter().map(show)).join(" ");
            format!("{}{}({children})", node["type"].as_str().unwrap(), detail.unwrap_or_default())
        }
        let mut adjustments = Adjustments::default();
        let tree = parse(html, &mut adjustments).unwrap();
        (show(&tree).replace('"', "'"), adjustments.explain("", "").count())
    }

    #[test]
    fn html_keeps_its_structure_and_its_text() {
        for (html, expected) in [
            (
                "<h2>Care</h2>\n<p>Wash  <b>cold <i>only</i></b>.<br> Dry &amp; fold</p>",
                r"heading2('Care') paragraph('Wash ' *'cold ' *_'only' '.\nDry & fold')",
            ),
            (
                "Loose <div>text</div> around",
                "paragraph('Loose') paragraph('text') paragraph('around')",
            ),
            (
                "<ol><li><p>One</p><p>more</p><ul><li>Two</ul><li>Three</ol>",
                r"list'ordered'(list-item('One\nmore') list-item('Two') list-item('Three'))",
            ),
            (
                "<a href='/a'>To <b>A</b></a> <a href='javascript:x()'>B</a><script>x()</script>",
                "paragraph(link'/a'('To ' *'A') ' B')",
            ),
            (
                "<table><tr><td>Size<td>M<tr><td>Fit<td>Slim</table>",
                "paragraph('Size M') paragraph('Fit Slim')",
            ),
            ("<p>m<sup>2</sup> 10<sup>-3</sup> CO<sub>2</sub></p>", "paragraph('m² 10⁻³ CO₂')"),
            ("<p>A<span style='DISPLAY: none'>B</span><b hidden>C</b></p>", "paragraph('A')"),
            ("<a href='www.x.com'>A</a>", "paragraph(link'https://www.x.com'('A'))"),
            (
                "<p>Mail <info@x.com> or <name><o:p></o:p></p>",
                "paragraph('Mail <info@x.com> or <name>')",
            ),
            (
                "A &amp; B &euro;5\nR&D; ?a&copy=1",
                "paragraph('A & B €5') paragraph('R&D; ?a&copy=1')",
            ),
            ("<h2>Only heading", "heading2('Only heading')"),
            ("<P CLASS=x>One<P CLASS=y>Two", "paragraph('One') paragraph('Two')"),
            ("<p>&nbsp;</p><ul><li></ul>", ""),
            ("1 < 2\n3 > 2", "paragraph('1 < 2') paragraph('3 > 2')"),
        ] {
            assert_eq!(outline(html), (format!("root({expected})"), 0), "{html}");
        }
    }

    #[test]
    fn what_is_left_out_is_warned_of_and_endless_nesting_is_refused() {
        assert_eq!(outline("<p>A<img src=a.png></p>"), ("root(paragraph('A'))".into(), 1));
        for (html, expected) in [
            ("<p><s>99</s> 79</p>", "paragraph('79')"),
            ("<p><span style='text-decoration: line-through'>99</span> 79</p>", "paragraph('79')"),
            ("<a href='page.html'>A</a>", "paragraph('A')"),
            ("2<sup>n</sup>", "paragraph('2n')"),
            ("Use <p> for <name>\ntwo", "paragraph('Use <p> for <name>') paragraph('two')"),
        ] {
            assert_eq!(outline(html), (format!("root({expected})"), 1), "{html}");
        }
        let deep = format!("{}a</b>", "<span>".repeat(2000));
        assert!(parse(&deep, &mut Adjustments::default()).is_err());
    }
}
