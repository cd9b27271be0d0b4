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
use super::{DEFAULT_VALUE, Desired, Element, Managed, Mapper, TextOwner};
use crate::attributes::CATEGORY;
use crate::diff::shape::live_option;
use crate::field_map::LinkedOption;
use crate::live::{self, ProductOption};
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
    pub(super) fn link_requests(
        &self,
        options: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<LinkRequest>> {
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
            let read = self.parse(name, metafield_name);
            match self.unless_unusable(name, "The option's link", warnings, read)? {
                Some(None) => {}
                metafield => *request = metafield.map(|own| self.managed(name, own)),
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
        let mut metafields = Vec::new();
        for at in (0..self.variants.options.len()).filter(|_| self.has_options()) {
            let option = live_option(&self.variants, live, at);
            let has = |value: &String| option.and_then(|own| exact_entry(own, value)).is_some();
            let present = option.and_then(ProductOption::link);
            let requested = self.request(live, at).flatten();
            metafields.extend(requested.filter(|own| Some(*own) != present.as_ref()).cloned());
            metafields.extend(present.filter(|_| !self.values(at).all(has)));
        }
        metafields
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
        self.warn_of_overridden_values();
        self.keep_needed_category(live);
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

    fn has_options(&self) -> bool {
        self.variants.list.first().is_some_and(|own| own.values != [DEFAULT_VALUE])
    }

    /// Each variant's value of the option at `at`.
    fn values(&self, at: usize) -> impl Iterator<Item = &String> {
        self.variants.list.iter().map(move |own| &own.values[at])
    }

    /// The metafield that the source links the option to. The outer `None` is for a source that has
    /// no say in that.
    fn request(&self, live: &live::Item, at: usize) -> Option<Option<&String>> {
        let request = self.variants.link_requests.get(at)?.as_ref()?;
        Some(request.when(live.is_being_created())?.as_ref())
    }

    /// The link that the option at `at` is to have.
    fn link(&mut self, mapper: &Mapper, live: &live::Item, at: usize) -> Option<Link> {
        if !self.has_options() {
            return None;
        }
        let option = self.variants.options[at].clone();
        let present = self.present_link(mapper, live, at);
        let is_ours = |link: &Link| {
            live.resource.record().is_ok_and(|own| own.links.contains(&link.metafield))
        };
        let Some(request) = self.request(live, at) else { return present };
        let Some(metafield) = request.cloned() else { return present.filter(|own| !is_ours(own)) };
        match &present {
            Some(own) if own.metafield == metafield => return present,
            Some(own) if !is_ours(own) => {
                self.warnings.push(format!(
                    "The option {option} is not linked to {metafield}, since it was linked to {} \
                     in the shop. Disconnect it there.",
                    own.metafield
                ));
                return present;
            }
            _ => {}
        }
        let link = self.resolve(mapper, None, at, (metafield.clone(), true));
        let Some(why) = self.obstacle(mapper, live, at, &link) else { return Some(link) };
        match &present {
            Some(own) => self.problems.push(Error::item(format!(
                "The option {option} stays linked to {}, and not to {metafield}. {why}",
                own.metafield
            ))),
            None => self.warnings.push(format!(
                "The option {option} is plain, and not linked to {metafield}. {why}"
            )),
        }
        present
    }

    /// The link that the shop has given the option. An option that takes the place of a linked one,
    /// under another name and with none of its values, is another option.
    fn present_link(&self, mapper: &Mapper, live: &live::Item, at: usize) -> Option<Link> {
        let option = live_option(&self.variants, live, at)?;
        let metafield = option.link()?;
        let is_requested = self.request(live, at) == Some(Some(&metafield));
        let link = self.resolve(mapper, Some(option), at, (metafield, is_requested));
        let has = |entry: &Arc<Entry>| entry.id().is_some_and(|id| option.name_of(id).is_some());
        let is_same = option.name == self.variants.options[at] || link.entries().any(has);
        (is_same || is_requested).then_some(link)
    }

    /// Finds the entries of the option's values. `linked` is the live option, if it has this link.
    /// Entries are created only for a link that the source asks for.
    fn resolve(
        &self,
        mapper: &Mapper,
        linked: Option<&ProductOption>,
        at: usize,
        (metafield, is_requested): (String, bool),
    ) -> Link {
        let all = mapper.metaobjects.of(Entity::Product, &metafield);
        let find = |value: &str| {
            let explain = |why: &Invalid| why.explain(&self.variants.options[at], value);
            let exact = linked.and_then(|own| exact_entry(own, value));
            let known = || all.as_ref().ok()?.get(value).ok()?;
            // The entries may not be readable, or several may have this name.
            if let Some(entry) = exact.or_else(known).or_else(|| linked?.entry(value)) {
                return Ok(entry);
            }
            let all = all.as_ref().map_err(explain)?;
            let may_create = is_requested && all.may_create();
            if linked.is_some() && !may_create && all.get(value).is_ok() {
                let lack = all.lack(value);
                return Err(format!(
                    "Add the value {value} in the shop, or correct it: it is {lack}."
                ));
            }
            all.find(value).map_err(|why| explain(&why))
        };
        let (mut entries, mut by_name, mut lack) = (IndexMap::new(), HashMap::new(), None);
        for value in IndexSet::<_>::from_iter(self.values(at)) {
            let entry = find(value).and_then(|entry| {
                let first = by_name.entry(entry.name.clone()).or_insert_with(|| Arc::clone(&entry));
                match first.id() == entry.id() {
                    true => Ok(entry),
                    false => Err(format!("Two entries have the name {}. Rename one.", entry.name)),
                }
            });
            match entry {
                Ok(entry) => _ = entries.insert(value.clone(), entry),
                Err(why) => _ = lack.get_or_insert(why),
            }
        }
        entries.extend(by_name);
        Link { metafield, is_requested, entries, lack }
    }

    /// Why Shopify would refuse a new link of the option at `at`, as a sentence with the remedy.
    fn obstacle(
        &self,
        mapper: &Mapper,
        live: &live::Item,
        at: usize,
        link: &Link,
    ) -> Option<String> {
        let (name, list) = (&link.metafield, Type::Metaobject.name(true));
        if let Some(own) =
            mapper.definitions.type_of(Entity::Product, name).filter(|own| *own != list)
        {
            return Some(format!("The shop defines it as {own}; choose a {list}."));
        }
        // A later option keeps its link, unless that is ours and the source asks for something else.
        let is_ours = live.resource.record().is_ok_and(|own| own.links.contains(name));
        let keeps_it = |later: &usize| {
            live_option(&self.variants, live, *later).is_some_and(|own| own.is_linked_to(name))
                && (!is_ours || self.request(live, *later).is_none_or(|own| own == Some(name)))
        };
        let earlier = self.variants.links().find(|(_, own)| own.metafield == *name);
        let later = || (at + 1..self.variants.options.len()).find(keeps_it);
        if let Some(other) = earlier.map(|(at, _)| at).or_else(later) {
            let other = &self.variants.options[other];
            return Some(format!("The option {other} is linked to it; only one can be."));
        }
        let needs_category = Namespace::is_of_category(name) && !self.has_category(live);
        let category = needs_category.then(|| "It needs the product to have a Category.".into());
        link.lack.clone().or(category)
    }

    /// A linked option decides its metafield, so further entries of that mapping are not written.
    fn warn_of_overridden_values(&mut self) {
        for (at, link) in self.variants.links() {
            let ids = Vec::from_iter(link.entries().filter_map(|own| own.planned_id()));
            let left_out = |element: &Element| {
                let (id, name) = match element {
                    Element::Entry(entry) => (entry.planned_id()?, entry.name.as_str()),
                    Element::Value(id) => (id.as_str()?.into(), id.as_str()?),
                    Element::File(_) => return None,
                };
                (!ids.contains(&id)).then(|| name.to_owned())
            };
            let mapped = self.fields.metafields.iter().map(Managed::value);
            let mapped = mapped.filter(|own| own.spec.name == link.metafield);
            let names = Vec::from_iter(mapped.flat_map(|own| &own.elements).filter_map(left_out));
            if !names.is_empty() {
                self.warnings.push(format!(
                    "The metafield {} does not get {}: it has the values of the option {}, which \
                     is linked to it.",
                    link.metafield,
                    names.join(", "),
                    self.variants.options[at]
                ));
            }
        }
    }

    /// Shopify refuses to empty the category while an option is linked to one of its metafields.
    fn keep_needed_category(&mut self, live: &live::Item) {
        let needing =
            self.variants.links().find(|(_, own)| Namespace::is_of_category(&own.metafield));
        let is_emptied = live.resource.category.is_some() && !self.has_category(live);
        let Some((at, link)) = needing.filter(|_| is_emptied) else { return };
        self.problems.push(Error::item(format!(
            "Not written: Category. The option {} is linked to {}, which needs one. Enter a \
             Category, or remove the link.",
            self.variants.options[at], link.metafield
        )));
        self.fields.attributes.retain(|own| *own.value.0 != CATEGORY);
    }
}

/// The entry that a linked option has under exactly this name.
fn exact_entry(option: &ProductOption, name: &str) -> Option<Arc<Entry>> {
    option.entry(name).filter(|own| own.name == name)
}
