//! The operator's `<Where>`. It is checked and written anew, so none of its text is sent as markup.
//!
//! The product's own item must match. A match on a variant alone counts for nothing, since `!=`
//! could otherwise never keep out a product that has variants.

mod operator;

use connector_core::xml::{self, Element, Escaped, XmlErrorKind};
use connector_core::{Error, Result, values};

use operator::Operator;

const EXAMPLE: &str = r#"<Where><Clause id="Vendor" operator="=" value="Acme"/></Where>"#;
const MAX_TREE_BYTES: usize = 256 << 20;
const COMPARE_OPERATORS: [&str; 4] = ["=", "!=", "IN", "NOT IN"];

/// One condition or more, all of which must hold.
#[derive(Debug, Default)]
pub(crate) struct Filter {
    conditions: String,
    ids: Vec<String>,
}

/// What is wrong with an element, and the remedy.
struct FilterError {
    /// Where the element begins in the filter's text.
    offset: usize,
    problem: String,
}

type Checked<T = ()> = Result<T, FilterError>;

fn reject<T>(element: &Element<'_>, problem: impl Into<String>) -> Checked<T> {
    Err(FilterError { offset: element.span.start, problem: problem.into() })
}

impl Filter {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        if !text.contains('<') {
            return Err(Error::configuration(format!(
                "perfion.where holds no XML. Write a filter such as {EXAMPLE}, or take the key out."
            )));
        }
        let root = xml::parse(text, MAX_TREE_BYTES).map_err(|error| {
            error_at(text, error.offset, &unreadable(error.kind)).caused_by(error)
        })?;
        let mut filter = Self::default();
        filter.add_root(&root).map_err(|error| error_at(text, error.offset, &error.problem))?;
        Ok(filter)
    }

    /// What stands between `<Where>` and `</Where>`. It has no `<Or/>` outside a `<Sub>`, so a
    /// further clause narrows it.
    pub(crate) fn conditions(&self) -> &str {
        &self.conditions
    }

    /// The `id` of each clause.
    pub(crate) fn ids(&self) -> &[String] {
        &self.ids
    }

    fn add_root(&mut self, root: &Element<'_>) -> Checked {
        if !root.is("Where") {
            let name = short(root.name);
            return reject(root, format!("it starts with <{name}>. Give one <Where>: {EXAMPLE}"));
        }
        if let Some(or) = root.child("Or") {
            return reject(or, "<Or/> is outside a <Sub>. Put the alternatives in <Sub>…</Sub>.");
        }
        self.add_group(root)
    }

    fn add_group(&mut self, group: &Element<'_>) -> Checked {
        allow_only(group, &[], &["Clause", "ClauseMethod", "Sub", "Or"])?;
        if group.children.is_empty() {
            let name = group.name;
            return reject(group, format!("<{name}> is empty. Add a <Clause>, or take it out."));
        }
        for (position, child) in group.children.iter().enumerate() {
            if child.is("Clause") {
                let operator = self.add_clause(child)?;
                let has_other = |other: &Element<'_>| {
                    !other.is("Or")
                        && other.attribute("operator").and_then(Operator::named) != Some(operator)
                };
                if operator == Operator::IS_INVALID
                    && group.is("Sub")
                    && group.children.iter().any(has_other)
                {
                    return reject(
                        child,
                        "ISINVALID cannot share a <Sub> with other operators. Move it out.",
                    );
                }
            } else if child.is("ClauseMethod") {
                self.add_method(child)?;
            } else if child.is("Sub") {
                self.conditions += "<Sub>";
                self.add_group(child)?;
                self.conditions += "</Sub>";
            } else {
                allow_only(child, &[], &[])?;
                if position == 0
                    || group.children.get(position + 1).is_none_or(|next| next.is("Or"))
                {
                    return reject(
                        child,
                        "<Or/> needs a condition on each side. Add one, or take it out.",
                    );
                }
                self.conditions += "<Or/>";
            }
        }
        Ok(())
    }

    fn add_clause(&mut self, clause: &Element<'_>) -> Checked<Operator> {
        // `createvalue` comes with a saved search, and concerns new items only.
        allow_only(clause, &["id", "operator", "value", "createvalue"], &["Value"])?;
        let (id, name) = (required(clause, "id")?, required(clause, "operator")?);
        let Some(operator) = Operator::named(name) else {
            let (name, known) = (short(name), Operator::names());
            return reject(clause, format!("\"{name}\" is no operator. Use one of {known}."));
        };
        let (single, listed) = values_of(clause)?;
        let rest = match operator.operands(single, &listed) {
            Ok(operands) => ending("Clause", operands.single, operands.listed),
            Err(remedy) => return reject(clause, format!("{} {remedy}", operator.name)),
        };
        self.conditions += &format!(
            "<Clause id=\"{}\" operator=\"{}\"{rest}",
            Escaped(id),
            Escaped(operator.name)
        );
        self.ids.push(id.to_owned());
        Ok(operator)
    }

    fn add_method(&mut self, method: &Element<'_>) -> Checked {
        allow_only(method, &["id", "operator"], &["Parameter"])?;
        let operator = Operator::named(required(method, "operator")?).map(|operator| operator.name);
        let is_compare = required(method, "id")?.eq_ignore_ascii_case("Compare");
        let Some(operator) = operator.filter(|name| is_compare && COMPARE_OPERATORS.contains(name))
        else {
            let known = COMPARE_OPERATORS.join(", ");
            return reject(
                method,
                format!("<ClauseMethod> takes id=\"Compare\" and one of {known}."),
            );
        };
        if method.children.is_empty() {
            return reject(method, "Compare has no <Parameter>. Name its stages and its key.");
        }
        self.conditions += &format!("<ClauseMethod id=\"Compare\" operator=\"{operator}\">");
        for parameter in &method.children {
            allow_only(parameter, &["id", "value"], &["Value"])?;
            let (id, (single, listed)) = (required(parameter, "id")?, values_of(parameter)?);
            let rest = ending("Parameter", single, &listed);
            self.conditions += &format!("<Parameter id=\"{}\"{rest}", Escaped(id));
        }
        self.conditions += "</ClauseMethod>";
        Ok(())
    }
}

/// Refuses whatever else the element holds, since dropping it could widen the filter.
fn allow_only(element: &Element<'_>, attributes: &[&str], children: &[&str]) -> Checked {
    let name = element.name;
    let remedy = |allowed: &[&str]| match allowed {
        [] => "Take it out.".to_owned(),
        _ => format!("It takes {}.", allowed.join(", ")),
    };
    for (position, (attribute, _)) in element.attributes.iter().enumerate() {
        let is_same = |other: &str| other.eq_ignore_ascii_case(attribute);
        if !attributes.iter().any(|known| is_same(known)) {
            let (attribute, remedy) = (short(attribute), remedy(attributes));
            return reject(element, format!("<{name}> has no attribute {attribute}. {remedy}"));
        } else if element.attributes[..position].iter().any(|(earlier, _)| is_same(earlier)) {
            return reject(element, format!("<{name}> has {attribute} twice. Take one out."));
        }
    }
    let mut texts = element.attributes.iter().map(|(_, text)| text).chain([&element.text]);
    if !texts.all(|text| text.chars().all(xml::can_carry)) {
        return reject(element, format!("<{name}> holds a control character. Take it out."));
    }
    if let Some(text) = element.trimmed().filter(|_| !element.is("Value")) {
        let text = short(text);
        return reject(
            element,
            format!(
                "<{name}> holds the text \"{text}\". Put a value in value=\"…\" or in <Value>."
            ),
        );
    }
    match element.children.iter().find(|child| !children.iter().any(|known| child.is(known))) {
        Some(child) => {
            let (stray, remedy) = (short(child.name), remedy(children));
            reject(child, format!("<{name}> cannot hold <{stray}>. {remedy}"))
        }
        None => Ok(()),
    }
}

fn required<'e>(element: &'e Element<'_>, attribute: &str) -> Checked<&'e str> {
    match element.attribute(attribute) {
        Some(value) => Ok(value),
        None => reject(
            element,
            format!("<{}> has no {attribute}. Add {attribute}=\"…\".", element.name),
        ),
    }
}

/// The `value` attribute unless it is blank, and the `Value` children. Spaces count in both.
fn values_of<'e>(element: &'e Element<'_>) -> Checked<(Option<&'e str>, Vec<&'e str>)> {
    element.children.iter().try_for_each(|value| allow_only(value, &[], &[]))?;
    let single = element.attributes.iter().find(|(name, _)| name.eq_ignore_ascii_case("value"));
    let single = single.map(|(_, text)| &**text).filter(|text| !text.trim().is_empty());
    Ok((single, element.children.iter().map(|value| &*value.text).collect()))
}

/// The rest of an element whose start tag is still open.
fn ending(name: &str, single: Option<&str>, listed: &[&str]) -> String {
    let value = single.map(|text| format!(" value=\"{}\"", Escaped(text))).unwrap_or_default();
    match listed {
        [] => format!("{value}/>"),
        _ => format!("{value}>{}</{name}>", crate::request::values(listed.iter().copied())),
    }
}

fn unreadable(error: XmlErrorKind) -> String {
    let remedy = match error {
        XmlErrorKind::Malformed => {
            "Give one <Where> with nothing around it, close every tag and quote, and write & as &amp;."
        }
        XmlErrorKind::DocType => "Take it out.",
        _ => "Simplify it.",
    };
    format!("it {error}. {remedy}")
}

fn short(text: &str) -> std::borrow::Cow<'_, str> {
    values::shorten(text, 40)
}

fn error_at(text: &str, offset: usize, problem: &str) -> Error {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.split('\n').count();
    let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
    Error::configuration(format!("perfion.where, at its line {line}, column {column}: {problem}"))
}
