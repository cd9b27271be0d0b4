//! Which cultures a value is for.

use std::collections::HashMap;

use connector_core::xml::Element;
use connector_core::{Attributes, Entity, Error, Result, values};

use super::ItemReader;
use crate::inferred::{self, FIELDS, field};

impl ItemReader<'_> {
    /// The name and value of the attribute that gives the element's language, in place of a culture.
    fn language<'e>(&self, element: &'e Element<'_>) -> Option<(&str, &'e str)> {
        let stated = self.dialect.language_attribute.as_deref();
        let name = stated.unwrap_or(field::LANGUAGE);
        let code = element.attribute(name).filter(|_| element.attribute("culture").is_none())?;
        (stated.is_some() || !field::is_mapped_attribute(self.channel, name))
            .then_some((name, code))
    }

    /// The element's culture or language, as written.
    pub(super) fn locale<'e>(&self, element: &'e Element<'_>) -> Option<&'e str> {
        element.attribute("culture").or_else(|| Some(self.language(element)?.1))
    }

    /// Hands `part` to `add` once for each of the element's cultures. A code that no language has
    /// stands for itself, and is warned of later.
    pub(super) fn in_each_culture<T: Clone>(
        &self,
        element: &Element<'_>,
        part: T,
        mut add: impl FnMut(T, Option<String>),
    ) {
        let Some((_, code)) = self.language(element) else {
            return add(part, element.attribute("culture").map(str::to_owned));
        };
        let languages = &self.channel.languages;
        let coded = languages.iter().filter(|own| own.code.eq_ignore_ascii_case(code));
        let mut cultures = coded.map(|own| own.culture.as_str());
        // A channel that lists no language has English.
        let is_default = languages.is_empty() && code.eq_ignore_ascii_case("EN");
        let last = cultures.next_back().unwrap_or(if is_default { "en-US" } else { code });
        cultures.for_each(|culture| add(part.clone(), Some(culture.to_owned())));
        add(part, Some(last.to_owned()));
    }

    /// What decorates the element, which its language does not.
    pub(super) fn attributes(&self, element: &Element<'_>) -> Attributes {
        inferred::extra_attributes(element, self.language(element).map(|(name, _)| name))
    }

    /// Refuses a field that repeats with an unknown attribute, which may be its language.
    pub(super) fn check_repeats(&self, entity: Entity, item: &Element<'_>) -> Result<()> {
        let is_unknown = |element: &Element<'_>, name: &str| {
            !field::is_known_attribute(name)
                && self.language(element).is_none_or(|own| !own.0.eq_ignore_ascii_case(name))
                && !self.dialect.ignores(name)
                && !field::is_mapped_attribute(self.channel, name)
        };
        let fields = || inferred::listed(item, FIELDS);
        if !fields().any(|own| own.attributes.iter().any(|(name, _)| is_unknown(own, name))) {
            return Ok(());
        }
        let mut firsts = HashMap::new();
        for own in fields() {
            let name = own.attribute("name").unwrap_or_default();
            let place = (name, own.attribute("perfionname"), self.locale(own));
            let first = *firsts.entry(place).or_insert(own);
            let mut attributes = first.attributes.iter().chain(&own.attributes).map(|own| own.0);
            let differs =
                |name: &&str| first.attribute(name) != own.attribute(name) && is_unknown(own, name);
            if let Some(attribute) = attributes.find(differs) {
                let [name, attribute] = [name, attribute].map(|own| values::shorten(own, 60));
                return Err(Error::configuration(format!(
                    "The field {name} comes several times in a {entity} from Perfion, told apart by \
                     the attribute {attribute}, which is not understood. If that gives the language, \
                     put language_attribute = \"{attribute}\" under [perfion]. If it does not \
                     matter, add \"{attribute}\" to perfion.ignored_blocks."
                )));
            }
        }
        Ok(())
    }
}
