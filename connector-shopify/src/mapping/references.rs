//! A metafield's references to metaobjects.

use connector_core::values::{Adjustments, Invalid};
use connector_core::{Entity, Field};

use super::Element;
use super::metafields::split;
use super::reader::Reader;
use crate::gid::Gid;
use crate::metafields::{Encoder, Namespace, Spec, Type};

impl Reader<'_> {
    /// The type that the shop gives the metafield. One that comes with a category has its type
    /// before its definition is enabled.
    pub(super) fn shop_type(&self, spec: &Spec) -> Option<String> {
        let is_standard = self.entity == Entity::Product && spec.namespace == Namespace::CATEGORY;
        let standard = || is_standard.then(|| Type::Metaobject.name(true));
        self.mapper.definitions.type_of(self.entity, &spec.name).or_else(standard)
    }

    /// Whether the metafield refers to metaobjects by anything but their gids.
    pub(super) fn names_entries(&self, spec: &Spec) -> bool {
        let is_reference = spec.value_type == Type::Metaobject
            || spec.takes_shop_type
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
        let parts = Vec::from_iter(
            text.split([';', ',', '\n']).map(str::trim).filter(|own| !own.is_empty()),
        );
        let parts = if encoder.is_list { parts } else { vec![text] };
        if parts.iter().all(|own| Gid::split(own).is_some()) {
            return parts.into_iter().map(as_id).collect();
        }
        let entries = match self.mapper.metaobjects.of(self.entity, &spec.name) {
            Ok(entries) => entries,
            // Where no entry can be looked up, a number can only be an id.
            Err(why) => return as_id(text).map(|id| vec![id]).map_err(|_| why),
        };
        // A name may itself have a comma.
        let is_known = |text: &&str| !matches!(entries.get(text), Ok(None));
        let is_one = is_known(&text) || !text.contains([';', '\n']) && !parts.iter().any(is_known);
        let names = if is_one { vec![text] } else { parts };
        names.into_iter().map(|name| entries.find(name).map(Element::Entry)).collect()
    }
}
