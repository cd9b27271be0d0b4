//! A metafield's references to metaobjects.

use std::sync::Arc;

use connector_core::values::{self, Adjustments, Invalid};
use connector_core::{Entity, Field};

use super::Element;
use super::metafields::split;
use super::reader::Reader;
use crate::gid::Gid;
use crate::metafields::{Encoder, Namespace, Spec, Type};
use crate::metaobjects::Entries;

impl Reader<'_> {
    /// The type that the shop gives the metafield. One that comes with a category has its type
    /// before its definition is enabled.
    pub(super) fn shop_type(&self, spec: &Spec) -> Option<String> {
        let is_standard = self.entity == Entity::Product && spec.namespace == Namespace::CATEGORY;
        let standard = || is_standard.then(|| Type::Metaobject.name(true));
        self.mapper.definitions.type_of(self.entity, &spec.name).or_else(standard)
    }

    /// The mapping as it is read. One of text takes the shop's type if it names entries.
    pub(super) fn as_read(&self, spec: &Arc<Spec>) -> Arc<Spec> {
        let entries = || self.mapper.metaobjects.of(self.entity, &spec.name);
        let defined = || self.mapper.definitions.type_of(self.entity, &spec.name);
        let holds_entries = !spec.takes_shop_type
            && spec.may_name_entries(self.entity)
            && match defined() {
                Some(own) => own.ends_with("metaobject_reference"),
                None => entries().is_ok_and(|own| !own.is_empty()),
            };
        match holds_entries {
            true => Arc::new(Spec { takes_shop_type: true, ..Spec::clone(spec) }),
            false => Arc::clone(spec),
        }
    }

    /// Whether the metafield refers to metaobjects by anything but their gids.
    pub(super) fn names_entries(&self, spec: &Spec) -> bool {
        let is_reference = spec.value_type == Type::Metaobject
            || (spec.takes_shop_type || spec.may_name_entries(self.entity))
                && self.shop_type(spec).is_some_and(|own| own.ends_with("metaobject_reference"));
        let has_name = |field: &Field| split(field).filled().any(|text| Gid::split(text).is_none());
        is_reference && self.field(&spec.mapping).is_some_and(has_name)
    }

    /// The references in one value. A list's value may have several, between semicolons or commas.
    pub(super) fn references(
        &self,
        spec: &Spec,
        encoder: &Encoder,
        text: &str,
    ) -> Result<Vec<Element>, Invalid> {
        let as_id =
            |text| encoder.element(text, None, &mut Adjustments::default()).map(Element::Value);
        let parts = if encoder.is_list { parts(text, &[';', ',', '\n']) } else { vec![text] };
        if parts.iter().all(|own| Gid::split(own).is_some()) {
            return parts.into_iter().map(as_id).collect();
        }
        let entries = match self.mapper.metaobjects.of(self.entity, &spec.name) {
            Ok(entries) => entries,
            // Where no entry can be looked up, a number can only be an id.
            Err(why) => return as_id(text).map(|id| vec![id]).map_err(|_| why),
        };
        if !encoder.is_list {
            return Ok(vec![Element::Entry(entries.find(text)?)]);
        }
        let find = |name: &str| {
            entries.find(name).map(Element::Entry).map_err(|why| {
                Invalid::new(format!("has {}, and that {why}", values::shorten(name, 60)))
            })
        };
        names(&entries, text)?.into_iter().map(find).collect()
    }
}

fn parts<'a>(text: &'a str, separators: &[char]) -> Vec<&'a str> {
    text.split(separators).map(str::trim).filter(|own| !own.is_empty()).collect()
}

/// The names in a list's value. An entry's own name may have a separator. Since a new entry stays
/// for good, none is made from a text with a comma, which could be one name or several.
fn names<'a>(entries: &Entries, text: &'a str) -> Result<Vec<&'a str>, Invalid> {
    let is_known = |text: &&str| !matches!(entries.get(text), Ok(None));
    let mut names = Vec::new();
    for part in if is_known(&text) { vec![text] } else { parts(text, &[';', '\n']) } {
        let several = if is_known(&part) { vec![part] } else { parts(part, &[',']) };
        if several.len() > 1 && entries.may_create() && !several.iter().all(is_known) {
            return Err(Invalid::new(
                "may be one new entry or several; put semicolons between entries, and add one \
                 whose name has a comma in the shop",
            ));
        }
        names.extend(several);
    }
    Ok(names)
}
