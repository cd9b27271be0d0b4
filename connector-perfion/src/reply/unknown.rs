//! Accounts for the parts of a list of items that are not read.
//!
//! An unknown block is named in a warning. One that holds items or mapped values is an error,
//! because to overlook it would remove those from the shop.

use std::collections::{BTreeMap, BTreeSet};

use connector_core::xml::Element;
use connector_core::{Entity, Error, Item, Result, values};

use super::ItemReader;
use crate::inferred::{self, Names};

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
    /// The mappings whose names stand in it.
    mappings: BTreeSet<String>,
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
        let is_known =
            |part: &Element<'_>| part.is(name) || part.is(wrapper) || part.is("TotalCount");
        for part in section.children.iter().filter(|part| !is_known(part)) {
            unknown.add(None, None, part, reader.projection.variants || listed == Entity::Category);
        }
        inferred::listed(section, names).for_each(|item| unknown.visit(listed, item));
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
                    self.add(Some(entity), Some(part), child, false);
                }
            } else if !part.is(member)
                && !part.is(wrapper)
                && !stated.into_iter().flatten().any(|own| part.is(own))
            {
                self.add(Some(entity), None, part, is_wanted && members.is_empty());
            }
        }
        members.into_iter().filter(|_| is_wanted).for_each(|own| self.visit(inner, own));
    }

    /// `lacks_items` is whether items could be expected where the part stands.
    fn add(
        &mut self,
        entity: Option<Entity>,
        parent: Option<&Element<'_>>,
        part: &Element<'_>,
        lacks_items: bool,
    ) {
        let is_empty =
            part.children.is_empty() && part.attributes.is_empty() && part.trimmed().is_none();
        if is_empty || self.reader.dialect.ignores(part.name) {
            return;
        }
        let contents = || part.children.iter().chain([part]);
        let hides_items = lacks_items && contents().any(inferred::looks_like_an_item);
        let path = parent.map(|own| format!("{}/", own.name)).unwrap_or_default() + part.name;
        let place = (entity, values::shorten(&path, 60).into_owned());
        if self.blocks.len() >= MOST_BLOCKS && !hides_items && !self.blocks.contains_key(&place) {
            return;
        }
        let block = self.blocks.entry(place).or_default();
        block.hides_items |= hides_items;
        let mapping =
            |own: &Element<'_>| self.reader.channel.mapping(entity?, own.attribute("name")?);
        block.mappings.extend(contents().filter_map(mapping).map(|own| own.to.clone()));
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

    /// Names each block, with the mappings that were asked for and that none of `items` has.
    pub(super) fn report(self, items: &[&Item]) -> Result<()> {
        let ItemReader { channel, projection, findings, .. } = *self.reader;
        for (place, block) in &self.blocks {
            let (entity, name) = (place.0.unwrap_or(self.listed), &place.1);
            let mut missing = match entity {
                Entity::Variant => {
                    let variants = items.iter().flat_map(|item| &item.variants);
                    channel.never_delivered(entity, &Vec::from_iter(variants))
                }
                _ => channel.never_delivered(entity, items),
            };
            missing
                .retain(|name| projection.include.is_empty() || projection.include.contains(name));
            let mut message = format!("{}.", self.subject(place));
            if !missing.is_empty() {
                message += &format!(" These mappings did not arrive: {}.", missing.join(", "));
            }
            if place.0.is_some_and(|own| own != Entity::Category) && !name.contains('/') {
                message += &format!(
                    " If it holds the variants' dimensions, put dimension_block = \"{name}\" under [perfion]."
                );
            }
            message += &format!(" {}", silence(name));
            if let Some(lost) = missing.iter().find(|own| block.mappings.contains(**own)) {
                return Err(Error::configuration(format!(
                    "{message} It holds values of {lost}, which would count as empty: unmap that, \
                     or map it as Field."
                )));
            }
            let topic = format!("block {name}");
            match projection.include.is_empty() {
                true => findings.improve(topic, message),
                false => findings.add(topic, || message),
            }
        }
        Ok(())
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
