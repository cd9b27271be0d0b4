//! Every shape that Perfion's public record leaves open, read as tolerantly as is safe.
//!
//! `docs/reference/compatibility.md` lists each with what would confirm it.

mod configuration;
pub(crate) mod field;

use std::time::Duration;

use connector_core::xml::Element;
use connector_core::{Attributes, Channel, Entity, Key, Mapping, OutputKind, SourceId};
use secrecy::SecretString;
use serde_json::Value;

pub(crate) use configuration::{Description, unit};

/// The `Index` of the first product.
pub(crate) const FIRST_INDEX: usize = 0;

/// The name of the channel whose settings and mappings apply to all.
pub(crate) const EVERY_CHANNEL: &str = "*";

/// The `view` of a Select that leaves no item out. A product with variants is often virtual.
pub(crate) const EVERY_BRAND: &str = "Virtual,CatalogRoot,Normal,Branded";

/// The attribute that puts a Select's dates in UTC, those in its clauses included.
pub(crate) const IN_UTC: &str = " timezone=\"utc\"";

/// What a mapping and a Select's reply call an item's base value.
pub(crate) const BASE_VALUE: &str = "Value";

/// An element's name, and that of the wrapper that it may or may not stand in.
pub(crate) type Names = (&'static str, &'static str);

pub(crate) const FIELDS: Names = ("Field", "Fields");
pub(crate) const IMAGES: Names = ("Image", "Images");
pub(crate) const ATTACHMENTS: Names = ("Attachment", "Attachments");
pub(crate) const URLS: Names = ("Url", "Urls");
pub(crate) const RELATED_PRODUCTS: Names = ("RelatedProduct", "RelatedProducts");
pub(crate) const RELATED_CATEGORIES: Names = ("RelatedCategory", "RelatedCategories");
/// Every block of values that an item is known to have.
pub(crate) const BLOCKS: [Names; 6] =
    [FIELDS, IMAGES, ATTACHMENTS, URLS, RELATED_PRODUCTS, RELATED_CATEGORIES];

pub(crate) fn item_names(entity: Entity) -> Names {
    match entity {
        Entity::Category => ("Category", "Categories"),
        Entity::Product => ("Product", "Products"),
        Entity::Variant => ("Variant", "Variants"),
    }
}

/// The elements of that name in `parent`, wrapped or not.
pub(crate) fn listed<'e, 'a>(
    parent: &'e Element<'a>,
    (name, wrapper): Names,
) -> impl Iterator<Item = &'e Element<'a>> {
    let unwrap = move |child: &'e Element<'a>| match child.is(wrapper) {
        true => child.children.as_slice(),
        false => std::slice::from_ref(child),
    };
    parent.children.iter().flat_map(unwrap).filter(move |element| element.is(name))
}

/// The entries of a block that the operator has named. It may also be each entry's own name.
pub(crate) fn in_block<'e, 'a>(
    parent: &'e Element<'a>,
    block: &str,
) -> impl Iterator<Item = &'e Element<'a>> {
    let is_entry = |own: &Element<'_>| {
        let is_value = own.attribute("name").or(own.trimmed()).is_some();
        own.attribute("id").is_some() || is_value && own.children.iter().all(|own| own.is("Value"))
    };
    parent.all(block).flat_map(move |own| match is_entry(own) {
        true => std::slice::from_ref(own),
        false => own.children.as_slice(),
    })
}

/// The items in a block that the operator has named, however many wrappers stand around them.
pub(crate) fn items_in<'e, 'a>(block: &'e Element<'a>) -> Vec<&'e Element<'a>> {
    if block.attribute("id").is_some() || listed(block, FIELDS).next().is_some() {
        return vec![block];
    }
    let within = |own: &'e Element<'a>| {
        let is_described = own.attributes.iter().any(|own| !own.0.eq_ignore_ascii_case("count"));
        // What is neither a wrapper nor empty is handed on, so that reading it fails.
        match own.children.is_empty() && (is_described || own.trimmed().is_some()) {
            true => vec![own],
            false => items_in(own),
        }
    };
    block.children.iter().flat_map(within).collect()
}

/// The position among `products` of the one that a variant beside them names as its own. If it names
/// none and variants `follow` their product, that of the one before it.
pub(crate) fn owner(
    variant: &Element<'_>,
    products: &[&Element<'_>],
    follow: bool,
) -> Option<usize> {
    let find = |name, value| products.iter().position(|own| own.attribute(name) == Some(value));
    match (
        variant.attribute("parentId").filter(|id| *id != "0"),
        variant.attribute("ecommerceproduct"),
    ) {
        (Some(id), _) => find("id", id),
        (None, Some(key)) => find("ecommerceproduct", key),
        (None, None) => {
            products.iter().rposition(|own| follow && own.span.start < variant.span.start)
        }
    }
}

/// Whether `test` holds for the element, or for one at any depth in it.
pub(crate) fn any_within(element: &Element<'_>, test: fn(&Element<'_>) -> bool) -> bool {
    test(element) || element.children.iter().any(|child| any_within(child, test))
}

/// Whether there is text or an attribute anywhere in the element.
pub(crate) fn holds_data(element: &Element<'_>) -> bool {
    any_within(element, |own| own.trimmed().is_some() || !own.attributes.is_empty())
}

/// Whether an element of an unknown name has the marks of a product, variant or category.
pub(crate) fn looks_like_an_item(element: &Element<'_>) -> bool {
    element.attribute("ecommercevariant").is_some()
        || element.attribute("id").is_some() && listed(element, FIELDS).next().is_some()
}

/// A value as written, if it stands in the attribute `value` of an element with no content.
pub(crate) fn value_attribute<'e>(element: &'e Element<'_>) -> Option<&'e str> {
    let is_empty = element.children.is_empty() && element.trimmed().is_none();
    let mut attributes = element.attributes.iter().filter(|_| is_empty);
    attributes.find(|(name, _)| name.eq_ignore_ascii_case("value")).map(|(_, value)| &**value)
}

/// The first of `names` that the element has, as a child or as an attribute.
pub(crate) fn property<'e>(element: &'e Element<'_>, names: &[&str]) -> Option<&'e str> {
    names.iter().find_map(|name| element.child_text(name).or_else(|| element.attribute(name)))
}

/// The item id of an item's parent. A root has none, or 0.
pub(crate) fn parent_id(item: &Element<'_>) -> Option<SourceId> {
    item.attribute("parentId").filter(|id| *id != "0").and_then(SourceId::new)
}

/// The key of an item whose entity has no KeyField.
pub(crate) fn key_without_mapping(entity: Entity, item: &Element<'_>) -> Option<Key> {
    Key::new(match entity {
        Entity::Category => None,
        Entity::Product => item.attribute("ecommerceproduct"),
        Entity::Variant => item.attribute("ecommercevariant").or(item.attribute("id")),
    }?)
}

/// Whether Perfion may need the mapping to sort variants under their products.
pub(crate) fn forms_variants(mapping: &Mapping) -> bool {
    ["ECommerceType", "ECommerceVariantOfProduct"].iter().any(|name| {
        name.eq_ignore_ascii_case(&mapping.from) || name.eq_ignore_ascii_case(&mapping.to)
    })
}

/// The feature in which a variant has its product's key, if the channel maps one.
pub(crate) fn owner_feature(channel: &Channel) -> Option<&str> {
    let is_owner = |name: &str| name.eq_ignore_ascii_case("ECommerceVariantOfProduct");
    let mapping = channel.mappings.iter().find(|own| is_owner(&own.from) || is_owner(&own.to));
    mapping.map(|own| own.from.as_str())
}

/// What Attribute mappings have added to a field, a value or a file. `language` names an attribute
/// that is read as something else.
pub(crate) fn extra_attributes(element: &Element<'_>, language: Option<&str>) -> Attributes {
    let is_ours = |name: &str| {
        let is = |own: &str| own.eq_ignore_ascii_case(name);
        is("name")
            || is("culture")
            || language.is_some_and(is)
            || is("value") && value_attribute(element).is_some()
    };
    let added = element.attributes.iter().filter(|(name, _)| !is_ours(name));
    added.map(|(name, value)| ((*name).to_owned(), value.to_string())).collect()
}

/// The address that a `Url` mapping gives.
pub(crate) fn link<'e>(url: &'e Element<'_>) -> Option<&'e str> {
    url.trimmed().or_else(|| property(url, &["Url", "Value"]))
}

pub(crate) fn same_channel(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}

/// The feature whose items the entity consists of, if the channel tells: the start of its Context,
/// `Feature[/View[/Search]]`. Variants without one are items of the products' feature.
pub(crate) fn stated_base_feature(channel: &Channel, entity: Entity) -> Option<&str> {
    let context = channel.mapping_of_kind(entity, OutputKind::Context);
    let feature = context.and_then(|context| context.from.split('/').next()).map(str::trim);
    match feature.filter(|feature| !feature.is_empty()) {
        None if entity == Entity::Variant => stated_base_feature(channel, Entity::Product),
        feature => feature,
    }
}

/// The view whose features a wild card delivers: the second part of the Context. `-` turns it off.
pub(crate) fn wild_card_view(channel: &Channel, entity: Entity) -> Option<&str> {
    let context = channel.mapping_of_kind(entity, OutputKind::Context);
    match context.and_then(|context| context.from.split('/').nth(1)).map(str::trim) {
        None if context.is_none() && entity == Entity::Variant => {
            wild_card_view(channel, Entity::Product)
        }
        None | Some("") => Some("WebDetail"),
        view => view.filter(|view| *view != "-"),
    }
}

/// As [`stated_base_feature`], or else the usual name.
pub(crate) fn base_feature(channel: &Channel, entity: Entity) -> &str {
    let usual = if entity == Entity::Category { "Category" } else { "Product" };
    stated_base_feature(channel, entity).unwrap_or(usual)
}

/// The element by which either API reports a failure.
pub(crate) fn error_in<'e, 'a>(root: &'e Element<'a>) -> Option<&'e Element<'a>> {
    let is_error = |element: &&Element<'_>| element.is("Error") || element.is("Exception");
    let within = |parent: &'e Element<'a>| {
        let own = parent.children.iter().find(is_error);
        own.or_else(|| parent.child("Errors")?.children.iter().find(is_error))
    };
    let deeper = || within(root).or_else(|| within(root.child("Result")?));
    Some(root).filter(is_error).or_else(deeper)
}

/// Whether an error with this exception and message may be gone at the next attempt. `more` are
/// the operator's own words for that.
pub(crate) fn may_pass(words: &str, more: &[String]) -> bool {
    const PASSING: [&str; 7] = [
        "deadlock",
        "timeout",
        "timed out",
        "sqlexception",
        "transport-level",
        "network-related",
        "outofmemory",
    ];
    let words = words.to_lowercase();
    // The database also refuses a value that is too long, and always will.
    PASSING.iter().any(|own| words.contains(own)) && !words.contains("truncated")
        || more.iter().any(|own| words.contains(&own.to_lowercase()))
}

/// The items in the reply to a Select. They are named after a feature that may be given by its id.
pub(crate) fn selected<'e, 'a>(data: &'e Element<'a>) -> impl Iterator<Item = &'e Element<'a>> {
    data.children.iter().filter(|child| !child.is("Features"))
}

/// What a mapping's `from`, a feature or an attribute such as `.id`, gives for an item in that reply.
pub(crate) fn selected_value<'e>(item: &'e Element<'_>, from: &str) -> Option<&'e str> {
    match from.strip_prefix(['.', '@']) {
        Some(attribute) => item.attribute(attribute),
        None => item.child_text(from),
    }
}

/// Whether a fault that would otherwise be retried complains of a feature in these clause ids.
pub(crate) fn blames_a_feature(message: &str, ids: &[String]) -> bool {
    fn words(text: &str) -> impl Iterator<Item = &str> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
    }
    let says = |word: &str| words(message).any(|said| said.eq_ignore_ascii_case(word));
    says("feature") && ids.iter().flat_map(|id| words(id)).any(says)
}

/// Whether a reply to a Query API update that reports no error means success.
pub(crate) fn confirms_update(root: &Element<'_>) -> bool {
    !root.is("html")
}

/// The token in the token service's reply, with its lifetime if that is given.
pub(crate) fn token(body: &[u8]) -> Option<(SecretString, Option<Duration>)> {
    let reply: Value = serde_json::from_slice(body).ok()?;
    let token = reply.get("access_token")?.as_str()?.trim();
    let usable = !token.is_empty() && !token.contains(char::is_control);
    let seconds = reply.get("expires_in").and_then(|value| match value {
        Value::String(text) => text.parse().ok(),
        number => number.as_f64(),
    });
    let lifetime = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    usable.then(|| (token.into(), lifetime))
}
