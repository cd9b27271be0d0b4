//! Accounts for the parts of a list of items that are not read.
//!
//! An unknown block is named in a warning. It is an error if it holds items, or if it may hold the
//! values of a mapping that did not arrive, because to overlook it would remove those from the shop.

use std::collections::{BTreeMap, BTreeSet};

use connector_core::xml::Element;
use connector_core::{Entity, Error, Item, Result, values};

use super::ItemReader;
use crate::inferred::{self, FIELDS, Names};

/// How many blocks of one reply are kept.
const MOST_BLOCKS: usize = 20;

/// The unknown blocks of one reply, by the entity that has them and their path in it. Those
/// outside the items have no entity.
pub(super) struct Unknown<'r> {
    reader: &'r ItemReader<'r>,
    listed: Entity,
    blocks: BTreeMap<(Option<Entity>, String), Block>,
}

#[derive(Default)]
struct Block {
    hides_items: bool,
    /// Whether it could hold a mapping's values.
    holds_data: bool,
    /// The ids of the items in which it could.
    owners: BTreeSet<String>,
    /// The mapping in whose own element it stands.
    within: Option<String>,
}

impl<'r> Unknown<'r> {
    /// Goes through `result`, whose `section` lists items of one entity.
    pub(super) fn find(
        reader: &'r ItemReader<'r>,
        listed: Entity,
        result: &Element<'_>,
        section: &Element<'_>,
    ) -> Result<Self> {
        let mut unknown = Self { reader, listed, blocks: BTreeMap::new() };
        let names @ (name, wrapper) = inferred::item_names(listed);
        let beside = result.children.iter().filter(|part| !part.is("Channel"));
        beside.for_each(|part| unknown.add(None, None, part, false));
        let is_known = |part: &Element<'_>| {
            part.is(name)
                || part.is(wrapper)
                || part.is("TotalCount")
                || listed == Entity::Product && reader.dialect.holds_variants(part)
        };
        for part in section.children.iter().filter(|part| !is_known(part)) {
            unknown.add(None, None, part, reader.projection.variants || listed == Entity::Category);
        }
        inferred::listed(section, names).for_each(|item| unknown.visit(listed, item));
        reader
            .variants_beside(section)
            .into_iter()
            .for_each(|own| unknown.visit(Entity::Variant, own));
        match unknown.blocks.iter().find(|(_, block)| block.hides_items) {
            Some((place, _)) => Err(unknown.hidden_items(place)),
            None => Ok(unknown),
        }
    }

    fn visit(&mut self, entity: Entity, item: &Element<'_>) {
        let ItemReader { dialect, projection, .. } = *self.reader;
        let (inner, members) = match entity {
            Entity::Category => {
                (entity, inferred::listed(item, inferred::item_names(entity)).collect())
            }
            Entity::Product => (Entity::Variant, self.reader.variants(item)),
            Entity::Variant => (entity, Vec::new()),
        };
        let is_wanted =
            entity == Entity::Category || entity == Entity::Product && projection.variants;
        let (member, wrapper) = inferred::item_names(inner);
        let stated = [&dialect.variant_block, &dialect.dimension_block];
        for part in &item.children {
            let is_it = |(name, wrapper): &&Names| part.is(name) || part.is(wrapper);
            if let Some((name, wrapper)) = inferred::BLOCKS.iter().find(is_it) {
                for child in part.children.iter().filter(|own| part.is(wrapper) && !own.is(name)) {
                    self.add(Some((entity, item)), Some(part), child, false);
                }
            } else if !part.is(member)
                && !part.is(wrapper)
                && !stated.into_iter().flatten().any(|own| part.is(own))
            {
                self.add(Some((entity, item)), None, part, is_wanted && members.is_empty());
            }
        }
        self.visit_values(entity, item);
        members.into_iter().filter(|_| is_wanted).for_each(|own| self.visit(inner, own));
    }

    /// Goes through what stands within the item's fields and relations.
    fn visit_values(&mut self, entity: Entity, item: &Element<'_>) {
        let (owner, channel) = (Some((entity, item)), self.reader.channel);
        for field in inferred::listed(item, FIELDS).filter(|own| !own.children.is_empty()) {
            let mapping = field.attribute("name").and_then(|name| channel.mapping(entity, name));
            if !mapping.is_some_and(|own| own.from.to_lowercase().contains("$getall")) {
                for part in inferred::field::unknown_parts(field) {
                    self.add(owner, Some(field), part, false);
                }
            }
        }
        for names in [inferred::RELATED_PRODUCTS, inferred::RELATED_CATEGORIES] {
            let lacks_keys = |own: &&Element<'_>| inferred::listed(own, FIELDS).next().is_none();
            for relation in inferred::listed(item, names).filter(lacks_keys) {
                let bare = relation.trimmed().map(|_| relation);
                for part in relation.children.iter().chain(bare) {
                    self.add(owner, Some(relation), part, false);
                }
            }
        }
    }

    /// `lacks_items` is whether items could be expected where the part stands.
    fn add(
        &mut self,
        owner: Option<(Entity, &Element<'_>)>,
        parent: Option<&Element<'_>>,
        part: &Element<'_>,
        lacks_items: bool,
    ) {
        let is_empty =
            part.children.is_empty() && part.attributes.is_empty() && part.trimmed().is_none();
        if is_empty || self.reader.dialect.ignores(part.name) {
            return;
        }
        let entity = owner.map(|(entity, _)| entity);
        let hides_items = lacks_items && inferred::any_within(part, inferred::looks_like_an_item);
        let path = parent.map(|own| format!("{}/", own.name)).unwrap_or_default() + part.name;
        let place = (entity, values::shorten(&path, 60).into_owned());
        if self.blocks.len() >= MOST_BLOCKS && !hides_items && !self.blocks.contains_key(&place) {
            return;
        }
        let block = self.blocks.entry(place).or_default();
        block.hides_items |= hides_items;
        // Outside the items, a single value such as a duration cannot be theirs.
        if inferred::holds_data(part) && (owner.is_some() || !part.children.is_empty()) {
            block.holds_data = true;
            block
                .owners
                .extend(owner.and_then(|(_, item)| item.attribute("id")).map(str::to_owned));
            let mapping = || self.reader.channel.mapping(entity?, parent?.attribute("name")?);
            block.within = block.within.take().or_else(|| Some(mapping()?.to.clone()));
        }
    }

    fn hidden_items(&self, place: &(Option<Entity>, String)) -> Error {
        let (name, mut remedy) = (&place.1, String::new());
        if place.0 == Some(Entity::Product) {
            let mappings = self.reader.channel.never_delivered(Entity::Variant, &[]).join(", ");
            remedy = format!(
                " No variant arrives, and so none of the mappings {mappings}. If these are the \
                 variants, put variant_block = \"{name}\" under [perfion]."
            );
        }
        Error::configuration(format!(
            "{}, and holds items.{remedy} {}",
            self.subject(place),
            silence(name)
        ))
    }

    /// Names each block, and refuses one that may hold the values of a mapping.
    pub(super) fn report(self, items: &[&Item]) -> Result<()> {
        let findings = self.reader.findings;
        for (place, block) in &self.blocks {
            let (name, subject) = (&place.1, self.subject(place));
            if let Some(mapping) = &block.within {
                return Err(Error::configuration(format!(
                    "{subject}. It stands in the value of {mapping}: unmap that, or map it with an \
                     expression that gives text. To take the value as it is, add \"{name}\" to \
                     perfion.ignored_blocks."
                )));
            }
            let mut remedy = silence(name);
            if place.0.is_some_and(|own| own != Entity::Category) && !name.contains('/') {
                remedy = format!(
                    "If it holds the variants' dimensions, put dimension_block = \"{name}\" under \
                     [perfion]. {remedy}"
                );
            }
            let missing = Vec::from_iter(self.missing(place.0, block, items)).join(", ");
            if !missing.is_empty() {
                return Err(Error::configuration(format!(
                    "{subject}. These mappings did not arrive, and would count as empty: {missing}. \
                     If it holds their values, unmap them, or map them as Field. {remedy}"
                )));
            }
            let message = format!("{subject}. {remedy}");
            findings.add(format!("block {name}"), || message);
        }
        Ok(())
    }

    /// The mappings that were asked for, and that an item with the block lacks. For a block outside
    /// the items, those that all of them lack.
    fn missing(&self, entity: Option<Entity>, block: &Block, items: &[&Item]) -> BTreeSet<&'r str> {
        let ItemReader { channel, projection, .. } = *self.reader;
        let mut missing = BTreeSet::new();
        match entity {
            _ if !block.holds_data || items.is_empty() => {}
            None => missing.extend(channel.never_delivered(self.listed, items)),
            Some(entity) => {
                let candidates = items.iter().flat_map(|item| match entity {
                    Entity::Variant => item.variants.as_slice(),
                    _ => std::slice::from_ref(*item),
                });
                for item in candidates.filter(|own| block.owners.contains(own.id.as_str())) {
                    missing.extend(channel.never_delivered(entity, &[item]));
                }
            }
        }
        missing.retain(|name| projection.include.is_empty() || projection.include.contains(name));
        missing
    }

    fn subject(&self, (entity, name): &(Option<Entity>, String)) -> String {
        let place = match entity {
            Some(entity) => format!("a {entity}"),
            None => format!("the {} list", self.listed),
        };
        format!("The block <{name}> in {place} from Perfion is not understood")
    }
}

fn silence(name: &str) -> String {
    format!("If it does not matter, add \"{name}\" to perfion.ignored_blocks.")
}
