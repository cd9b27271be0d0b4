//! The Query API's reply to a Select that asks for XLIFF.
//!
//! Perfion's manual shows no such reply, so only what XLIFF 2.0 prescribes is relied on. A unit is
//! passed on as it is written, with its notes and inline codes, and its id is never taken apart.

use std::borrow::Cow;

use connector_core::xml::{self, Element, Escaped};
use connector_core::{Result, Untranslated};

use super::unrecognised;

const NAMESPACE: &str = "urn:oasis:names:tc:xliff:document:2.0";

type Attributes<'e> = Vec<(&'e str, &'e str)>;

pub(crate) fn untranslated(root: &Element<'_>) -> Result<Untranslated> {
    if root.is("Data") {
        return Err(unrecognised("it is plain data, so this version may not give XLIFF"));
    }
    let is_xliff = root.is("xliff")
        && root.attribute("version") == Some("2.0")
        && root.attribute("xmlns").is_none_or(|own| own == NAMESPACE);
    if !is_xliff {
        return Err(unrecognised("it is no XLIFF 2.0 document"));
    }
    let (Some(source), Some(target)) = (root.attribute("srcLang"), root.attribute("trgLang"))
    else {
        return Err(unrecognised("its XLIFF does not name both languages, as an import demands"));
    };
    let file = match &root.children[..] {
        [file] if file.is("file") && root.trimmed().is_none() => file,
        _ => return Err(unrecognised("its XLIFF does not consist of one file")),
    };
    let mut found = Untranslated::default();
    (found.source_language, found.target_language) = (source.to_owned(), target.to_owned());
    let [xliff, own] = [
        start_tag("xliff", root, &[("xmlns", NAMESPACE)]),
        start_tag("file", file, &[("id", "f1")]),
    ];
    found.opening = format!("{xliff}\n  {own}");
    gather(file, &inherit(&Vec::new(), root), &mut found)?;
    Ok(found)
}

/// Takes the units of a file or group. Groups are not kept, since their ids may recur in each reply.
fn gather(parent: &Element<'_>, outer: &Attributes<'_>, found: &mut Untranslated) -> Result<()> {
    if parent.trimmed().is_some() {
        return Err(unrecognised("its XLIFF has text outside a unit"));
    }
    let inherited = &inherit(outer, parent);
    for child in &parent.children {
        if child.is("group") {
            gather(child, inherited, found)?;
        } else if child.is("unit") {
            take_unit(child, inherited, found)?;
        } else if !["notes", "skeleton", "metadata"].iter().any(|name| child.is(name)) {
            // It might hold texts, which would then pass for translated.
            return Err(unrecognised(
                "its XLIFF has an element that is neither a unit nor a group",
            ));
        }
    }
    Ok(())
}

fn take_unit(
    unit: &Element<'_>,
    inherited: &Attributes<'_>,
    found: &mut Untranslated,
) -> Result<()> {
    let id = unit.attribute("id").ok_or_else(|| unrecognised("a unit of its XLIFF has no id"))?;
    let segments = Vec::from_iter(unit.all("segment"));
    if segments.is_empty() || segments.iter().any(|own| own.child("source").is_none()) {
        return Err(unrecognised("a unit of its XLIFF has no source text"));
    }
    let has = |segment: &Element<'_>, part| {
        segment.child(part).is_some_and(|own| own.trimmed().is_some() || !own.children.is_empty())
    };
    if segments.iter().any(|own| has(own, "source") && !has(own, "target")) {
        let is_needed = |(name, _): &(&str, &str)| {
            let is_used = |prefix| {
                let prefix = format!("{prefix}:");
                unit.markup.contains(&prefix)
                    || unit.attributes.iter().any(|(name, _)| name.starts_with(&prefix))
            };
            name.strip_prefix("xmlns:").is_none_or(is_used)
        };
        let inherited = Vec::from_iter(inherited.iter().copied().filter(is_needed));
        let (start, content) = (start_tag("unit", unit, &inherited), carried(unit.markup));
        found.units.push((id.to_owned(), format!("{start}{content}</unit>")));
    } else if segments.iter().any(|own| has(own, "source")) {
        found.translated += 1;
    }
    Ok(())
}

/// The attributes that hold for all within `element`, and that a unit must take along.
fn inherit<'e>(outer: &Attributes<'e>, element: &'e Element<'_>) -> Attributes<'e> {
    let is_inherited =
        |name: &str| matches!(name, "xml:space" | "translate") || name.starts_with("xmlns:");
    let own = element.attributes.iter().map(|(name, value)| (*name, &**value));
    let outer = outer.iter().copied().filter(|(name, _)| element.attribute(name).is_none());
    own.filter(|(name, _)| is_inherited(name)).chain(outer).collect()
}

/// With the element's attributes, and those of the `defaults` that it lacks.
fn start_tag(name: &str, element: &Element<'_>, defaults: &[(&str, &str)]) -> String {
    let own = element.attributes.iter().map(|(name, value)| (*name, &**value));
    let is_lacking = |(name, _): &(&str, &str)| own.clone().all(|own| own.0 != *name);
    let all = own.clone().chain(defaults.iter().copied().filter(is_lacking));
    let attributes: String =
        all.map(|(name, value)| format!(" {name}=\"{}\"", Escaped(value))).collect();
    format!("<{name}{attributes}>")
}

/// The markup with U+FFFD for each character that XML 1.0 forbids. .NET writes references to such
/// characters, and one of them would make a translator's tool refuse the whole document.
fn carried(markup: &str) -> Cow<'_, str> {
    if !markup.contains("&#") && markup.chars().all(xml::can_carry) {
        return markup.into();
    }
    let markup = markup.replace(|own| !xml::can_carry(own), "\u{fffd}");
    let mut parts = markup.split("&#");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let forbidden = part.split_once(';').filter(|(number, _)| {
            let (digits, radix) = number.strip_prefix('x').map_or((*number, 10), |own| (own, 16));
            let character = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
            character.is_some_and(|own| !xml::can_carry(own))
        });
        text.extend(forbidden.map_or(["&#", part], |(_, rest)| ["\u{fffd}", rest]));
    }
    text.into()
}
