//! Every shape that Perfion's public record leaves open, read as tolerantly as is safe.
//!
//! `docs/compatibility.md` lists each with what would confirm it.

use std::time::Duration;

use connector_core::xml::Element;
use connector_core::{
    Attributes, Channel, Entity, Key, Language, Mapping, OutputKind, Settings, SourceId,
};
use secrecy::SecretString;
use serde_json::Value;

/// The `Index` of the first product.
pub(crate) const FIRST_INDEX: usize = 0;

/// The name of the channel whose settings and mappings apply to all.
pub(crate) const EVERY_CHANNEL: &str = "*";

/// The `view` of a Select that leaves no item out. A product with variants is often virtual.
pub(crate) const EVERY_BRAND: &str = "Virtual,CatalogRoot,Normal,Branded";

/// An element's name, and that of the wrapper that it may or may not stand in.
pub(crate) type Names = (&'static str, &'static str);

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

/// The first of `names` that the element has, as a child or as an attribute.
pub(crate) fn property<'e>(element: &'e Element<'_>, names: &[&str]) -> Option<&'e str> {
    names.iter().find_map(|name| element.child_text(name).or_else(|| element.attribute(name)))
}

/// The item id of a category's parent. A root has none, or 0.
pub(crate) fn parent_id(category: &Element<'_>) -> Option<SourceId> {
    category.attribute("parentId").filter(|id| *id != "0").and_then(SourceId::new)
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

/// What Attribute mappings have added to a field, a value or a file.
pub(crate) fn extra_attributes(element: &Element<'_>) -> Attributes {
    let is_ours = |name: &str| ["name", "culture"].iter().any(|own| own.eq_ignore_ascii_case(name));
    let added = element.attributes.iter().filter(|(name, _)| !is_ours(name));
    added.map(|(name, value)| ((*name).to_owned(), value.to_string())).collect()
}

/// The address that a `Url` mapping gives.
pub(crate) fn link<'e>(url: &'e Element<'_>) -> Option<&'e str> {
    url.trimmed().or_else(|| property(url, &["Url", "Value"]))
}

/// The settings under the `Channel` elements. The channel's own win over those of `*`.
pub(crate) fn settings(sections: &[&Element<'_>], channel: &str) -> Settings {
    let mut found = Vec::new();
    for section in sections {
        for setting in listed(section, ("Setting", "Settings")) {
            let Some(name) = property(setting, &["Name", "Key", "Id"]) else { continue };
            let value = property(setting, &["Value"]).or(setting.trimmed()).unwrap_or_default();
            match property(setting, &["Channel"]).or(section.attribute("name")) {
                Some(EVERY_CHANNEL) => found.push((false, name, value)),
                Some(owner) if !same_channel(owner, channel) => {}
                _ => found.push((true, name, value)),
            }
        }
    }
    found.sort_by_key(|(is_own, ..)| *is_own);
    found.into_iter().map(|(_, name, value)| (name, value)).collect()
}

pub(crate) fn same_channel(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}

/// The languages under a `Channel` element, once for each of their cultures.
pub(crate) fn languages(section: &Element<'_>) -> Vec<Language> {
    let mut languages = Vec::new();
    for language in listed(section, ("Language", "Languages")) {
        let code = property(language, &["Code", "Name", "Id"]).or(language.trimmed());
        let Some(code) = code else { continue };
        let children = listed(language, ("Culture", "Cultures")).filter_map(Element::trimmed);
        let cultures = language.attribute("culture").into_iter().chain(children);
        languages.extend(cultures.map(|culture| Language::new(code, culture)));
    }
    languages
}

/// The feature whose items the entity consists of: the start of `Feature[/View[/Search]]`.
pub(crate) fn base_feature(channel: &Channel, entity: Entity) -> &str {
    let context = channel.mapping_of_kind(entity, OutputKind::Context);
    let feature = context.and_then(|context| context.from.split('/').next()).map(str::trim);
    feature.filter(|feature| !feature.is_empty()).unwrap_or_else(|| match entity {
        Entity::Category => "Category",
        Entity::Product => "Product",
        Entity::Variant => base_feature(channel, Entity::Product),
    })
}

/// The element by which either API reports a failure.
pub(crate) fn error_in<'e, 'a>(root: &'e Element<'a>) -> Option<&'e Element<'a>> {
    let within = |parent: &'e Element<'a>| {
        parent.child("Error").or_else(|| parent.child("Errors")?.child("Error"))
    };
    let deeper = || within(root).or_else(|| within(root.child("Result")?));
    Some(root).filter(|root| root.is("Error")).or_else(deeper)
}

/// The items in the reply to a Select. They are named after a feature that may be given by its id.
pub(crate) fn selected<'e, 'a>(data: &'e Element<'a>) -> impl Iterator<Item = &'e Element<'a>> {
    data.children.iter().filter(|child| !child.is("Features"))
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
