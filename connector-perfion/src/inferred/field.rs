//! The forms of a field's content, and the attributes that tell its languages apart.

use connector_core::xml::Element;
use connector_core::{Channel, OutputKind};

use super::listed;

/// The attribute by which the Query API gives a language's code.
pub(crate) const LANGUAGE: &str = "language";

/// The attributes that Perfion itself puts on a value.
const KNOWN_ATTRIBUTES: [&str; 11] = [
    "name",
    "culture",
    "id",
    "parentid",
    "perfionname",
    "modifieddate",
    "value",
    "unit",
    "seq",
    "order",
    "relatedorder",
];

const HTML: &str = "a abbr address article aside audio b big blockquote body br button center cite \
    code dd del details div dl dt em embed figcaption figure font footer form h1 h2 h3 h4 h5 h6 \
    header hr html i iframe img ins li link main mark meta nav object ol p picture pre q s script \
    section small span strike strong style sub summary sup svg table tbody td th thead time tr u ul \
    video";

/// Whether the part of a field is a `Value`, or a plain list of them.
fn is_values(part: &Element<'_>) -> bool {
    part.is("Value")
        || part.is("Values")
            && part.trimmed().is_none()
            && part.children.iter().all(|own| own.is("Value"))
}

/// The field's `Value` elements, wrapped or not. `None` if its own content is the value.
pub(crate) fn values<'e, 'a>(field: &'e Element<'a>) -> Option<Vec<&'e Element<'a>>> {
    field.children.iter().any(is_values).then(|| listed(field, ("Value", "Values")).collect())
}

/// The elements in a field that are neither its values nor inline HTML.
pub(crate) fn unknown_parts<'e, 'a>(field: &'e Element<'a>) -> Vec<&'e Element<'a>> {
    let markup = |value: &'e Element<'a>| {
        let is_html = value.trimmed().is_some() || value.children.iter().any(is_html);
        value.children.iter().filter(move |_| !is_html)
    };
    match values(field) {
        None => markup(field).collect(),
        Some(values) => {
            let beside = field.children.iter().filter(|part| !is_values(part));
            beside.chain(values.into_iter().flat_map(markup)).collect()
        }
    }
}

/// A name with a hyphen is a custom element of HTML.
fn is_html(element: &Element<'_>) -> bool {
    element.name.contains('-') || HTML.split(' ').any(|name| element.is(name))
}

/// Whether one of the channel's mappings adds an attribute of that name.
pub(crate) fn is_mapped_attribute(channel: &Channel, name: &str) -> bool {
    let mut adding = channel
        .mappings
        .iter()
        .filter(|own| own.kind == OutputKind::Attribute || own.to.contains('@'));
    adding.any(|own| {
        own.to.rsplit(['@', '.']).next().is_some_and(|own| own.eq_ignore_ascii_case(name))
    })
}

pub(crate) fn is_known_attribute(name: &str) -> bool {
    KNOWN_ATTRIBUTES.iter().any(|own| own.eq_ignore_ascii_case(name))
}
