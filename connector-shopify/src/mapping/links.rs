//! Options whose values are a metafield's entries, as swatches are.
//!
//! Whether an option is linked depends on the shop too, so this is settled once the product has
//! been read. From then on its values are the entries' display names, as the shop's are.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use connector_core::values::{self, Invalid};
use connector_core::{Entity, Error, Result};
use indexmap::{IndexMap, IndexSet};

use super::reader::Reader;
use super::{DEFAULT_VALUE, Desired, Managed, Mapper, TextOwner};
use crate::attributes::CATEGORY;
use crate::diff::shape::live_option;
use crate::field_map::LinkedOption;
use crate::live;
use crate::metafields::{Namespace, Spec, Type};
use crate::metaobjects::Entry;
use crate::scalar::Scalar;

/// The metafield that the source links an option to, as `namespace.key`, if that is mapped.
pub(crate) type LinkRequest = Option<Managed<Option<String>>>;

/// An option that is, or is to be, linked.
#[derive(Debug)]
pub(crate) struct Link {
    /// As `namespace.key`.
    pub(crate) metafield: String,
    /// Whether the source asks for it. If not, only the shop has it.
    pub(crate) is_requested: bool,
    /// By each value as the source spells it, and by the entry's own name.
    entries: IndexMap<String, Arc<Entry>>,
    /// Why one of the values cannot be had, as a sentence with the remedy.
    pub(crate) lack: Option<String>,
}

impl Link {
    pub(crate) fn entry(&self, value: &str) -> Option<&Arc<Entry>> {
        self.entries.get(value)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &Arc<Entry>> {
        self.entries.values()
    }
}

impl Reader<'_> {
    /// One for each option.
    pub(super) fn link_requests(&self, options: &[String]) -> Result<Vec<LinkRequest>> {
        let mappings = &self.mapper.field_map.option_links;
        // An option that no mapping names is plain, though it takes the place of a linked one.
        let plain = mappings.first().map(|(_, name)| self.managed(name, None));
        let mut requests = vec![plain; options.len()];
        for (option, name) in mappings {
            let at = match option {
                LinkedOption::At(at) => Some(*at),
                LinkedOption::Named(own) => options.iter().position(|it| it.to_lowercase() == *own),
            };
            let Some(request) = at.and_then(|at| requests.get_mut(at)) else { continue };
            let metafield = self.parse(name, metafield_name)?;
            if metafield.is_some() {
                *request = Some(self.managed(name, metafield));
            }
        }
        Ok(requests)
    }

    /// Whether the source links one of the product's options to the metafield.
    pub(super) fn links_to(&self, metafield: &str) -> bool {
        let mut names = self.mapper.field_map.option_links.iter().map(|(_, name)| name);
        self.entity == Entity::Product
            && names.any(|name| metafield_name(&self.text(name)).is_ok_and(|own| own == metafield))
    }
}

/// Reads `shopify.color-pattern`, with or without the `product.metafields.` of an export.
fn metafield_name(text: &str) -> Result<String, Invalid> {
    let name = values::strip_prefix(text, "product.metafields.").unwrap_or(text);
    let (namespace, key) = name
        .split_once('.')
        .ok_or(Invalid::new("is not a metafield like shopify.color-pattern"))?;
    Ok(Spec::new(name, namespace, key, Type::Metaobject)?.name)
}

impl Desired {
    /// The metafields whose entries [`Self::link_options`] needs. Values that a linked option
    /// already has need none.
    pub(crate) fn entries_to_load(&self, live: &live::Item) -> Vec<String> {
        let lacking = |at: usize| {
            let (metafield, _) = self.wanted_link(live, at)?;
            let lacks = |value: &str| self.present_entry(live, at, &metafield, value).is_none();
            self.variants.list.iter().any(|own| lacks(&own.values[at])).then_some(metafield)
        };
        (0..self.variants.options.len()).filter_map(lacking).collect()
    }

    /// Settles which options are linked, and gives those their entries' names as values.
    pub(crate) fn link_options(&mut self, mapper: &Mapper, live: &live::Item) -> Result<()> {
        for at in 0..self.variants.options.len() {
            let link = self.link(mapper, live, at);
            if let Some(link) = &link {
                for variant in &mut self.variants.list {
                    if let Some(entry) = link.entry(&variant.values[at]) {
                        variant.values[at].clone_from(&entry.name);
                    }
                }
                // Their translations are the entries' own, so any that we wrote are to go.
                let name = &self.variants.options[at];
                for text in self.texts.iter_mut().filter(|_| link.is_requested) {
                    if matches!(&text.owner, TextOwner::OptionValue { option, .. } if option == name)
                    {
                        text.translations.clear();
                    }
                }
            }
            self.variants.links.push(link);
        }
        if self.variants.links.iter().all(Option::is_none) {
            return Ok(());
        }
        let mut seen = HashSet::new();
        match self.variants.list.iter().find(|own| !seen.insert(&own.values)) {
            Some(twin) => Err(twin.key.iter().fold(
                Error::item(format!(
                    "Two variants have the entries \"{}\". Give each variant its own.",
                    twin.label()
                )),
                Error::in_variant,
            )),
            None => Ok(()),
        }
    }

    /// Leaves out a file's category metafields while the product has no category, since Shopify
    /// would refuse them.
    pub(crate) fn require_category(&mut self, live: &live::Item) {
        if self.has_category(live) {
            return;
        }
        let needs_it = |own: &mut Managed<super::Metafield>| {
            let own = &own.value;
            own.spec.takes_shop_type
                && own.spec.namespace == Namespace::CATEGORY
                && own.entries().next().is_some()
        };
        for own in self.fields.metafields.extract_if(.., needs_it) {
            let name = &own.value.spec.name;
            self.warnings.push(format!(
                "The metafield {name} is left as it is. It needs the product to have a Category."
            ));
        }
    }

    fn has_category(&self, live: &live::Item) -> bool {
        let mut mapped =
            self.fields.attributes.iter().filter_map(|own| own.when(live.is_being_created()));
        match mapped.find(|(own, _)| **own == CATEGORY) {
            Some((_, category)) => *category != Scalar::Empty,
            None => live.resource.category.is_some(),
        }
    }

    /// The metafield that the option is to be linked to, and whether the source asks for that.
    fn wanted_link(&self, live: &live::Item, at: usize) -> Option<(String, bool)> {
        if self.variants.list.first()?.values == [DEFAULT_VALUE] {
            return None;
        }
        let request = self.variants.link_requests.get(at).and_then(Option::as_ref);
        let request = request.and_then(|own| own.when(live.is_being_created()));
        let present = self.linked_option(live, at).and_then(live::ProductOption::link);
        let is_ours =
            |name: &String| live.resource.record().is_ok_and(|own| own.links.contains(name));
        match (request, present) {
            (Some(requested), Some(present)) if requested.as_ref() == Some(&present) => {
                Some((present, true))
            }
            (None, Some(present)) => Some((present, false)),
            (_, Some(present)) if !is_ours(&present) => Some((present, false)),
            (request, _) => Some((request?.clone()?, true)),
        }
    }

    fn linked_option<'a>(
        &self,
        live: &'a live::Item,
        at: usize,
    ) -> Option<&'a live::ProductOption> {
        Some(&live.options[live_option(&self.variants, live, at)?])
            .filter(|own| own.linked_metafield.is_some())
    }

    /// The entry that the live option has under that name, if it is linked to the metafield.
    fn present_entry(
        &self,
        live: &live::Item,
        at: usize,
        metafield: &str,
        value: &str,
    ) -> Option<Arc<Entry>> {
        let option = self
            .linked_option(live, at)
            .filter(|own| own.link().is_some_and(|own| own == metafield))?;
        option.linked_value(value)?.entry()
    }

    fn link(&mut self, mapper: &Mapper, live: &live::Item, at: usize) -> Option<Link> {
        let (metafield, is_requested) = self.wanted_link(live, at)?;
        let option = &self.variants.options[at];
        let (mut entries, mut by_name, mut lack) = (IndexMap::new(), HashMap::new(), None);
        for value in IndexSet::<_>::from_iter(self.variants.list.iter().map(|own| &own.values[at]))
        {
            let looked_up = || mapper.metaobjects.of(Entity::Product, &metafield)?.find(value);
            let entry = self.present_entry(live, at, &metafield, value).map_or_else(looked_up, Ok);
            let entry = entry.and_then(|entry| {
                let first = by_name.entry(entry.name.clone()).or_insert_with(|| Arc::clone(&entry));
                match first.id() == entry.id() {
                    true => Ok(entry),
                    false => Err(Invalid::new(
                        "has the display name of another of its entries; rename one",
                    )),
                }
            });
            match entry {
                Ok(entry) => _ = entries.insert(value.clone(), entry),
                Err(why) => _ = lack.get_or_insert((value, why.explain(option, value))),
            }
        }
        entries.extend(by_name);
        if self.linked_option(live, at).and_then(live::ProductOption::link).as_ref()
            == Some(&metafield)
        {
            let lack = lack.map(|(value, why)| {
                format!("Add the value {value} to it in the shop, or correct it. {why}")
            });
            return Some(Link { metafield, is_requested, entries, lack });
        }
        let needs_category = Namespace::is_of_category(&metafield) && !self.has_category(live);
        let obstacle = lack
            .map(|(_, why)| why)
            .or(needs_category.then(|| "It needs the product to have a Category.".into()));
        if let Some(why) = obstacle {
            self.warnings.push(format!(
                "The option {option} is plain, and not linked to {metafield}. {why}"
            ));
            return None;
        }
        Some(Link { metafield, is_requested, entries, lack: None })
    }
}
