//! The replies to GetProducts and GetCategories.

use std::collections::HashMap;

use connector_core::xml::Element;
use connector_core::{Entity, Error, Item, Key, Page, Result, SourceId, values};

use super::unknown::Unknown;
use super::{ItemReader, result, section, unrecognised};
use crate::dialect::Dialect;
use crate::inferred;

/// The products of a reply that begins at position `start`.
pub(crate) fn products(root: &Element<'_>, reader: &ItemReader<'_>, start: usize) -> Result<Page> {
    let (elements, total, unknown) = top_level(root, reader, Entity::Product, start)?;
    let mut items = Vec::with_capacity(elements.len());
    for element in &elements {
        items.push(reader.read(Entity::Product, element)?);
    }
    for element in reader.variants_beside(section(root, &reader.channel.name)?) {
        let variant = reader.read(Entity::Variant, element)?;
        let owner = inferred::owner(element, &elements, reader.dialect.variants_follow_product);
        let Some(product) = owner.and_then(|at| items.get_mut(at)) else {
            return Err(Error::configuration(format!(
                "Perfion lists the variant with the item id {} beside the products, and it names \
                 none of them as its own. If each variant comes right after its product, put \
                 variants_follow_product = true under [perfion]. To sync the products alone, put \
                 VariantSupportEnabled = false under [settings].",
                values::shorten(variant.id.as_str(), 40)
            )));
        };
        product.variants.push(variant);
    }
    unknown.report(&Vec::from_iter(&items))?;
    Ok(Page::new(items, total))
}

/// The categories of a reply, flat or nested, each with its parent's item id.
pub(crate) struct Categories {
    items: Vec<(Item, Option<SourceId>)>,
    total: Option<usize>,
    keys: HashMap<SourceId, Option<Key>>,
}

impl Categories {
    pub(crate) fn read(root: &Element<'_>, reader: &ItemReader<'_>) -> Result<Self> {
        let (elements, total, unknown) = top_level(root, reader, Entity::Category, 0)?;
        let mut categories = Self { items: Vec::new(), total, keys: HashMap::new() };
        categories.add(reader, elements, None)?;
        unknown.report(&Vec::from_iter(categories.items.iter().map(|(item, _)| item)))?;
        Ok(categories)
    }

    fn add(
        &mut self,
        reader: &ItemReader<'_>,
        elements: Vec<&Element<'_>>,
        enclosing: Option<&SourceId>,
    ) -> Result<()> {
        for element in elements {
            let item = reader.read(Entity::Category, element)?;
            let id = item.id.clone();
            let parent = enclosing.cloned().or_else(|| inferred::parent_id(element));
            self.keys.insert(id.clone(), item.key.clone());
            self.items.push((item, parent.filter(|parent| *parent != id)));
            self.add(reader, members(element, Entity::Category, reader.dialect)?, Some(&id))?;
        }
        Ok(())
    }

    pub(crate) fn lack_a_parent(&self) -> bool {
        self.items.iter().filter_map(|(_, id)| id.as_ref()).any(|id| !self.keys.contains_key(id))
    }

    /// Lets parents be found among `others` too.
    pub(crate) fn learn_keys(&mut self, others: Self) {
        self.keys.extend(others.keys);
    }

    /// A category whose parent is not known is a root.
    pub(crate) fn into_page(self) -> Page {
        let Self { items, total, keys } = self;
        // In a nested reply, TotalCount may count only the roots.
        let total = total.map(|total| total.max(items.len()));
        let link = |(mut item, parent): (Item, Option<SourceId>)| {
            item.parent = parent.and_then(|id| keys.get(&id)?.clone());
            item
        };
        Page::new(items.into_iter().map(link).collect(), total)
    }
}

/// The channel's items, its `TotalCount` and what else it has. There are no items only if the reply says so.
fn top_level<'e, 'a, 'r>(
    root: &'e Element<'a>,
    reader: &'r ItemReader<'r>,
    entity: Entity,
    start: usize,
) -> Result<(Vec<&'e Element<'a>>, Option<usize>, Unknown<'r>)> {
    let section = section(root, &reader.channel.name)?;
    reader.check_size(section)?;
    let total = section.child("TotalCount").map(|count| count.text.trim().parse::<usize>());
    let total = total.transpose().map_err(|_| unrecognised("its TotalCount is not a number"))?;
    let elements = members(section, entity, reader.dialect)?;
    if elements.is_empty() {
        let wrapper = section.child(inferred::item_names(entity).1);
        let says_so = match (total, wrapper) {
            (_, Some(wrapper)) if !wrapper.children.is_empty() => false,
            (Some(1..), _) if start == 0 => false,
            (_, Some(_)) => true,
            (total, None) => total.is_some_and(|total| total <= start),
        };
        if !says_so {
            let why = format!("it holds no readable {entity}, and does not say that there is none");
            return Err(unrecognised(&why));
        }
    }
    Ok((elements, total, Unknown::find(reader, entity, result(root).unwrap_or(root), section)?))
}

/// The items directly in `parent`.
fn members<'e, 'a>(
    parent: &'e Element<'a>,
    entity: Entity,
    dialect: &Dialect,
) -> Result<Vec<&'e Element<'a>>> {
    check_members(parent, entity, dialect)?;
    Ok(inferred::listed(parent, inferred::item_names(entity)).collect())
}

/// Refuses a list with entries of another name, and our entries in a list of another name, since
/// an item that is overlooked is removed from the shop.
pub(super) fn check_members(parent: &Element<'_>, entity: Entity, dialect: &Dialect) -> Result<()> {
    let (name, wrapper) = inferred::item_names(entity);
    let is_beside = |own: &Element<'_>| entity == Entity::Product && dialect.holds_variants(own);
    let is_stray = |own: &Element<'_>| {
        !own.is(name)
            && !is_beside(own)
            && (own.attribute("id").is_some() || !own.children.is_empty())
    };
    let hides_items = |child: &&Element<'_>| match child.is(wrapper) {
        true => child.trimmed().is_some() || child.children.iter().any(is_stray),
        false => !child.is(name) && child.child(name).is_some() && !dialect.ignores(child.name),
    };
    let Some(block) = parent.children.iter().find(hides_items) else { return Ok(()) };
    let variants = match entity {
        Entity::Variant => Some(block),
        Entity::Product if block.child(name).is_some() => {
            block.children.iter().find(|own| is_stray(own))
        }
        _ => None,
    };
    let block = values::shorten(block.name, 60);
    let mut why =
        format!("its list of {}, <{block}>, is of an unknown form", wrapper.to_lowercase());
    if let Some(name) = variants.map(|own| values::shorten(own.name, 60)) {
        why += &format!(
            ". If <{name}> holds the variants, put variant_block = \"{name}\" under [perfion]"
        );
    }
    Err(unrecognised(&why))
}
