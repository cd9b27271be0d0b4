//! Restores the link between an option and a metafield, with the values that the option had.

use std::collections::{HashMap, HashSet};

use connector_core::{Change, Entity, Error, Result};
use serde_json::json;

use super::restoration::{Progress, Restoration};
use super::write::UndoWrite;
use crate::attributes::CATEGORY;
use crate::client::{cost, documents};
use crate::diff::METAFIELD;
use crate::gid::Gid;
use crate::live;
use crate::mapping::Mapper;
use crate::metafields::Namespace;
use crate::undo_data::{self, OptionValues};
use crate::write::{OptionInput, with_options};

/// What one option is to become.
pub(super) struct Relink {
    /// The option's position.
    at: usize,
    link: Option<String>,
    /// As in [`OptionInput`].
    values: Vec<String>,
}

/// The product's options once the links are restored.
fn options<'a>(product: &'a live::Item, relinks: &[Relink]) -> Vec<OptionInput<'a>> {
    let mut options = OptionInput::all_of(product);
    for Relink { at, link, values } in relinks {
        options[*at].link.clone_from(link);
        options[*at].values.clone_from(values);
    }
    options
}

impl Restoration {
    /// Restores a link if the option's values, and the metafield's, are still those of the run.
    /// `all` are the item's changes.
    pub(super) fn restore_link(
        &mut self,
        mapper: &Mapper,
        option: &str,
        (change, all): (&Change, &[Change]),
    ) -> Option<Progress> {
        let at = self.live.options.iter().position(|own| own.name == option)?;
        let link = self.live.options[at].link();
        let progress = Progress::of(link == change.old, link == change.new)?;
        if progress == Progress::Due {
            let values = self.former_values(mapper, at, change)?;
            if !change.new.as_ref().is_none_or(|name| self.may_link(mapper, name, all)) {
                return None;
            }
            self.relinks.push(Relink { at, link: change.new.clone(), values });
            if !self.relinks_fit() {
                self.relinks.pop();
                return None;
            }
            self.record.links.extend(change.new.clone());
        }
        // Another option may be getting the link that this one loses.
        if let Some(name) = change.old.as_ref().filter(|name| !self.is_linked_to(name)) {
            self.record.links.remove(name);
        }
        Some(progress)
    }

    /// Whether an option is linked to the product's metafield once all is written.
    pub(super) fn is_linked_to(&self, metafield: &str) -> bool {
        let is_relinked = |at| self.relinks.iter().any(|own| own.at == at);
        self.gets_link_to(metafield)
            || (self.live.options.iter().enumerate())
                .any(|(at, own)| own.is_linked_to(metafield) && !is_relinked(at))
    }

    /// Whether the undo links an option to the metafield.
    pub(super) fn gets_link_to(&self, metafield: &str) -> bool {
        self.relinks.iter().any(|own| own.link.as_deref() == Some(metafield))
    }

    /// Whether the run made a link that needs the product's category, and that link stays.
    pub(super) fn needs_category(&self, link: &Change) -> bool {
        link.old
            .as_ref()
            .is_some_and(|own| Namespace::is_of_category(own) && self.is_linked_to(own))
    }

    /// Lists the changes to variants' names that go back with the links.
    pub(super) fn note_renamed_variants(&mut self, mapper: &Mapper, changes: &[Change]) {
        if self.relinks.is_empty() {
            return;
        }
        let options = options(&self.live, &self.relinks);
        let name = |option: &OptionInput<'_>, at: usize| {
            let value = &option.values[at];
            let Some(link) = &option.link else { return Some(value.clone()) };
            let (id, entries) = (Gid::from(&**value), mapper.metaobjects.of(Entity::Product, link));
            let known = || Some(entries.ok()?.with_id(&id)?.name.clone());
            option.live?.name_of(&id).map(str::to_owned).or_else(known)
        };
        let rename = |(at, variant): (usize, &live::Variant)| {
            let names = Option::<Vec<_>>::from_iter(options.iter().map(|own| name(own, at)));
            (Some(variant.label()), names.map(|own| own.join(" / ")))
        };
        let renames: HashSet<_> = self.live.variants.iter().enumerate().map(rename).collect();
        let is_made = |own: &&Change| {
            own.field == "Variant"
                && own.new.is_some()
                && renames.contains(&(own.old.clone(), own.new.clone()))
        };
        self.changes.extend(changes.iter().filter(is_made).cloned());
    }

    /// Each variant's value before the run. A variant that is new since takes after one with the
    /// same value, or else keeps its name, which only a plain option can take.
    fn former_values(&self, mapper: &Mapper, at: usize, change: &Change) -> Option<Vec<String>> {
        let side = |link: &Option<String>, data: &Option<String>| -> Option<OptionValues> {
            let data = data.as_ref()?;
            let Some(link) = link else { return serde_json::from_str(data).ok() };
            let entries = mapper.metaobjects.of(Entity::Product, link).ok();
            serde_json::from_str(&undo_data::with_entries(data, entries.as_deref())?).ok()
        };
        let undo = change.undo.as_ref()?;
        let (written, former) = (side(&change.old, &undo.old)?, side(&change.new, &undo.new)?);
        let by_value: HashMap<_, _> =
            written.iter().filter_map(|(id, value)| Some((value, former.get(id)?))).collect();
        let option = &self.live.options[at];
        let value = |variant: &live::Variant| {
            let id = variant.resource.id.shop_id()?.to_string();
            let name = variant.value_of(&option.name)?;
            let now = option.input_value(name)?;
            match written.get(&id) {
                Some(value) => former.get(&id).filter(|_| *value == now).cloned(),
                None => (by_value.get(&now).map(|own| own.to_string()))
                    .or(change.new.is_none().then(|| name.to_owned())),
            }
        };
        self.live.variants.iter().map(value).collect()
    }

    /// A link replaces the metafield's value, so that must still be the run's.
    fn may_link(&self, mapper: &Mapper, metafield: &str, all: &[Change]) -> bool {
        let is_its = |own: &&Change| {
            own.variant.is_none() && own.field.strip_prefix(METAFIELD) == Some(metafield)
        };
        let gets_category = all.iter().any(|own| own.field == CATEGORY.name() && own.new.is_some());
        let has_category = gets_category || self.live.resource.category.is_some();
        all.iter().filter(is_its).all(|own| self.assess(mapper, metafield, None, own).is_some())
            && (has_category || !Namespace::is_of_category(metafield))
    }

    /// Whether the variants still differ from each other, and one call can carry them.
    fn relinks_fit(&self) -> bool {
        let (options, count) = (options(&self.live, &self.relinks), self.live.variants.len());
        let values = |at| Vec::from_iter(options.iter().map(|own| -> &String { &own.values[at] }));
        HashSet::<_>::from_iter((0..count).map(values)).len() == count
            && count <= cost::PAGE
            && with_options(&self.live, &options).1 <= cost::LIMIT
    }
}

impl UndoWrite {
    /// Comes before the metafields, since Shopify refuses to change one that is linked.
    pub(super) async fn update_links(&mut self) -> Result<()> {
        if self.restoration.relinks.is_empty() {
            return Ok(());
        }
        let mut claim = self.restoration.stored.clone();
        claim.links.extend(self.restoration.record.links.iter().cloned());
        self.store(claim).await?;
        let mut links = self.restoration.relinks.iter().filter_map(|own| own.link.as_ref());
        if links.any(|own| Namespace::is_of_category(own)) {
            self.set_category_first().await?;
        }
        // `productSet` deletes what it is not sent, so the product is read again just before.
        let (now, own) = (self.read_again().await?, &self.restoration);
        let state = |product: &live::Item| {
            let ids = Vec::from_iter(product.variants.iter().map(|own| own.resource.id.clone()));
            let options = OptionInput::all_of(product).into_iter();
            (ids, Vec::from_iter(options.map(|own| (own.name.to_owned(), own.link, own.values))))
        };
        if state(&now) != state(&own.live) {
            return Err(Error::temporary("The product's variants changed in the shop."));
        }
        let (input, points) = with_options(&now, &options(&now, &own.relinks));
        let variables = json!({ "identifier": { "id": now.resource.id }, "input": input });
        let client = &self.session.client;
        client.mutate(&documents::SET_VARIANTS, variables, points, "the options").await.map(drop)
    }
}
