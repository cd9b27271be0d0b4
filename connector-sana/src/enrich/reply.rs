//! Finds the entities in the ERP's response.

use connector_core::xml::Element;

use crate::Names;
use crate::mismatch::{Mismatch, some_of};

/// The result of a response, or `None` if it reports an error.
pub(super) fn result_in<'n, 'a>(
    root: Option<&'n Element<'a>>,
    names: &Names,
) -> Result<Option<&'n Element<'a>>, Mismatch> {
    let root = root.ok_or_else(|| Mismatch::ReplyWrapper(some_of([])))?;
    let plural = format!("{}s", names.error);
    let is_error = |node: &Element<'_>| node.is(&names.error) || node.is(&plural);
    let result = root.child(&names.result).or(root.is(&names.result).then_some(root));
    let within = || result.into_iter().flat_map(|result| &result.children);
    let mut parts = [root].into_iter().chain(&root.children).chain(within());
    if parts.any(|node| is_error(node) && is_filled(node)) {
        let has_entities = within().any(|node| !is_error(node) && !node.children.is_empty());
        return if has_entities { Err(Mismatch::ErrorWithResult) } else { Ok(None) };
    }
    match result {
        Some(result) => Ok(Some(result)),
        None if root.is(&names.error) || root.child(&names.error).is_some() => Ok(None),
        None => Err(Mismatch::ReplyWrapper(some_of(root.children.iter().map(|own| own.name)))),
    }
}

/// Whether there is text anywhere in it. An ERP may send an empty error with every result.
fn is_filled(node: &Element<'_>) -> bool {
    let is_mark = |name: &str| {
        name.ends_with("nil") || name.starts_with("xmlns") || name.eq_ignore_ascii_case("count")
    };
    node.trimmed().is_some()
        || node.attributes.iter().any(|(name, value)| !is_mark(name) && !value.trim().is_empty())
        || node.children.iter().any(is_filled)
}

/// The value of an entity's field.
pub(super) fn value_of(entity: &Element<'_>, name: &str) -> Option<String> {
    let is_it =
        |own: &&Element<'_>| own.attribute("name").is_some_and(|n| n.eq_ignore_ascii_case(name));
    Some(entity.all("field").find(is_it)?.attribute("value")?.to_owned())
}

/// Whether it holds a value of an entity. Its name may differ from an entity's only in case.
fn is_value(node: &Element<'_>) -> bool {
    node.is("field") && node.children.is_empty()
}

/// The element that holds the entities of that name: `result`, or a container within it. Without
/// such entities, the error has the names of any others.
pub(super) fn list_of<'n, 'a>(
    result: &'n Element<'a>,
    name: &str,
) -> Result<&'n Element<'a>, String> {
    let (mut level, mut others) = (vec![result], Vec::new());
    while !level.is_empty() {
        let has_them = |list: &&Element<'_>| list.all(name).any(|own| !is_value(own));
        if let Some(list) = level.iter().copied().find(has_them) {
            return Ok(list);
        }
        let children = level.iter().flat_map(|own| &own.children);
        let below = children.filter(|own| !own.children.is_empty() || !own.attributes.is_empty());
        let below = Vec::from_iter(below.filter(|own| !is_value(own)));
        others.extend(below.iter().map(|own| own.name));
        // What lies within an entity of another kind is not in the list.
        level = below.into_iter().filter(|own| !own.children.iter().any(is_value)).collect();
    }
    if others.is_empty() { Ok(result) } else { Err(some_of(others)) }
}

/// The listed products that have an id, each with it.
pub(super) fn products_in<'n, 'a>(
    result: &'n Element<'a>,
    names: &Names,
) -> Result<Vec<(&'n Element<'a>, String)>, Mismatch> {
    let list = list_of(result, &names.product).map_err(Mismatch::NoProducts)?;
    let identified = |node| Some((node, value_of(node, &names.id)?));
    let products = Vec::from_iter(list.all(&names.product).filter_map(identified));
    match list.child(&names.product) {
        Some(first) if products.is_empty() => Err(Mismatch::NoIds(some_of(
            first.all("field").filter_map(|own| own.attribute("name")),
        ))),
        _ => Ok(products),
    }
}
