//! Compares what the shop should hold with what it does. Pure.
//!
//! An item that is yet to be created is compared with a blank one, so creation, update and the
//! plan all come from this one comparison.

mod changes;
mod claims;
mod fields;
pub(crate) mod gallery;
mod images;
mod links;
mod ownership;
mod pairing;
mod parts;
mod prices;
mod publications;
pub(crate) mod sale;
pub(crate) mod shape;
mod stock;
pub(crate) mod tags;
mod translations;
mod variants;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use connector_core::{Change, Error, Kind, Result, ShopId};
use jiff::Timestamp;
use serde_json::{Value, json};

use changes::{Changes, pin};
pub(crate) use fields::{METAFIELD, Metafields, complete_seo, is_kept_as, manual_source};
pub(crate) use images::Gallery;
pub(crate) use links::LINK_OF;
use links::LinkedMetafields;
use ownership::Ownership;
pub(crate) use ownership::recorded as recorded_variants;
pub(crate) use ownership::was_ours;
pub(crate) use parts::{Part, Scope};
pub(crate) use publications::{PUBLISHED_ON, PublicationState, Publish};
pub(crate) use tags::Tags;
pub(crate) use translations::{
    Registrations, Removals, Translations, claim, claim_by_id, input as translation_input,
    resource_of,
};
pub(crate) use variants::{VariantImage, VariantWork, Variants};

use crate::gid::Gid;
use crate::live;
use crate::mapping::{Desired, Mapper};
use crate::metafields::Namespace;
use crate::metaobjects::Entry;
use crate::moved::MovedStock;
use crate::stamp::StampRecord;
use crate::undo_data;

/// The field of a change to a product's memberships.
pub(crate) const COLLECTIONS: &str = "Collections";
/// How the field of the change that lists new metaobjects begins. Their type follows.
const NEW_ENTRIES: &str = "New entries of ";

/// What a comparison needs to know besides the two sides.
#[derive(Clone, Debug)]
pub(crate) struct DiffOptions {
    pub(crate) kind: Kind,
    /// The removal guard holds, so the set of variants stays, and their images with it.
    pub(crate) keep_variants: bool,
    /// The source had this item's id before we did, so another connector has been managing it.
    pub(crate) was_linked: bool,
    /// False once an image has been sent again, so that one run tries it once.
    pub(crate) retry_images: bool,
    /// The files that this run has found or made for the item's metafields.
    pub(crate) files: BTreeMap<String, Gid>,
    /// The changes that the guard holds. Their fields stay in every comparison that a write makes.
    pub(crate) withheld: Vec<Change>,
    /// The item's SyncDate. It has none after an edit.
    pub(crate) synced: Option<Timestamp>,
    /// The stock that variants have under the products that they are moved from, by their ids
    /// there.
    pub(crate) moved: HashMap<ShopId, MovedStock>,
    /// Only the record is to be brought up to date, unless the source has other variants.
    pub(crate) only_stamp: bool,
    pub(crate) scope: Scope,
}

impl DiffOptions {
    /// For all of an item, with nothing held.
    pub(crate) fn new(kind: Kind) -> Self {
        Self {
            kind,
            keep_variants: false,
            was_linked: false,
            retry_images: true,
            files: BTreeMap::new(),
            withheld: Vec::new(),
            synced: None,
            moved: HashMap::new(),
            only_stamp: false,
            scope: Scope::All,
        }
    }

    /// Whether some fields may be left as they are, so that the record must keep its claims.
    fn leaves_fields(&self) -> bool {
        !self.withheld.is_empty() || !self.scope.is_all()
    }

    /// Whether the options and the set of variants stay as they are, and their images with them.
    fn keeps_shape(&self) -> bool {
        self.keep_variants || !self.scope.is_all() && !self.scope.has(&Part::shape())
    }
}

/// The two sides, as each part of the comparison sees them.
struct Sides<'a> {
    mapper: &'a Mapper,
    diff_options: &'a DiffOptions,
    desired: &'a Desired,
    live: &'a live::Item,
    stored: &'a StampRecord,
    ownership: Ownership,
    /// The item's creation has not finished, so fields that are set on creation only are ours.
    creating: bool,
    /// The ids of the files that metafields refer to, by source digest.
    files: BTreeMap<String, Gid>,
    /// The product with the metafields in [`Diff::unread_metafields`], once those have been read.
    linked_metafields: Option<&'a live::Resource>,
    /// The product's metafields whose values linked options decide, once the shape is compared.
    followers: BTreeSet<String>,
}

/// Everything that differs, as changes for people and as inputs for mutations.
#[derive(Default)]
pub(crate) struct Diff {
    pub(crate) changes: Vec<Change>,
    /// The item's own fields that differ, as a mutation's input.
    pub(crate) input: Value,
    pub(crate) tags: Tags,
    pub(crate) metafields: Metafields,
    pub(crate) join: Vec<Gid>,
    pub(crate) leave: Vec<Gid>,
    pub(crate) images: Gallery,
    pub(crate) variants: Variants,
    pub(crate) publications: Vec<Publish>,
    pub(crate) translations: Translations,
    pub(crate) needs_key: bool,
    /// The unmapped metafields that change with a link. Compare again once they have been read.
    pub(crate) unread_metafields: Vec<String>,
    /// The record as the shop has it.
    pub(crate) stored: StampRecord,
    /// The record once all is written, but for the stock that is still to be sent.
    pub(crate) record: StampRecord,
    /// Whether nothing but the record was compared.
    pub(crate) is_only_stamp: bool,
    pub(crate) warnings: Vec<String>,
    /// Why parts cannot be written. The others are, and then the item fails.
    pub(crate) problems: Vec<Error>,
}

impl Diff {
    /// Compares all but the translations, which [`Diff::add_translations`] adds. `was_stock_set` is
    /// the outcome of the stock call in the record, if that is known.
    pub(crate) fn new(
        mapper: &Mapper,
        diff_options: &DiffOptions,
        desired: &Desired,
        (live, linked_metafields): (&live::Item, Option<&live::Resource>),
        was_stock_set: Option<bool>,
    ) -> Result<Self> {
        let stored = live.resource.record()?;
        let creating = live.is_being_created();
        // Without the shop's stock, a stamp that does not say what was sent cannot be completed.
        if let Some(error) = live.unread.stock.as_ref().filter(|_| stored.variants.is_none()) {
            return Err(error.clone());
        }
        let known = stored.following(desired.files().map(|file| file.source.as_str()));
        let (both, mut warnings) = ((desired, live), Vec::new());
        let ownership =
            Ownership::new((mapper, diff_options), both, (&known, was_stock_set), &mut warnings);
        let channel = mapper.context.channel.name.clone();
        let mut record = StampRecord {
            channel,
            unfinished: false,
            withdrawn: None,
            sending: None,
            ..StampRecord::clone(&known)
        };
        if diff_options.only_stamp && !ownership.has_news(desired) {
            record.variants = Some(ownership::list(ownership.own.into_iter().flatten()));
            record.tags.extend(
                tags::desired(desired, false)
                    .into_iter()
                    .flat_map(|own| tags::folded(tags::list(own))),
            );
            let input = no_input();
            return Ok(Self {
                input,
                stored: stored.clone(),
                record,
                is_only_stamp: true,
                warnings,
                ..Self::default()
            });
        }
        let files = fields::known_files(diff_options, live, &known);
        let mut sides = Sides {
            mapper,
            diff_options,
            desired,
            live,
            stored: &known,
            ownership,
            creating,
            files,
            linked_metafields,
            followers: BTreeSet::new(),
        };
        let mut changes = Changes::new(diff_options, &live.resource.id);
        let mut reshaping = Changes::new(diff_options, &live.resource.id);
        let mut shape = shape::Shape::new(&sides, &mut reshaping);
        let linked = LinkedMetafields::new(&sides, &shape, &mut record, &mut reshaping);
        sides.followers = linked.followers;
        let lacking_lists = prices::lacking_lists(&sides);
        changes.stays_hidden |= !lacking_lists.is_empty()
            || shape.conflict.is_some()
            || live.unread.stock.is_some()
            || live.unread.prices.is_some();
        let problems =
            shape.conflict.take().into_iter().chain(live.unread.errors()).chain(lacking_lists);
        let problems = problems.chain(desired.problems.iter().cloned());
        let mut input = fields::own_input(&sides, &mut record, &mut changes);
        fields::add_source(&sides, &mut input, &mut changes);
        let tags = Tags::new(&sides, &mut record, &mut changes)?;
        let mut metafields = Metafields::new(
            &sides,
            (&desired.fields, &live.resource),
            (diff_options.kind.into(), creating),
            &mut record,
            &mut changes,
        );
        metafields.delete.extend(linked.delete);
        let (join, leave) = memberships(&sides, &mut record, &mut changes);
        let images = match diff_options.kind {
            Kind::Product => Gallery::of_product(&sides, &mut record, &mut changes)?,
            Kind::Category => Gallery::of_collection(&sides, &mut record, &mut input, &mut changes),
        };
        let publications = publications::compare(&sides, &mut changes);
        changes.list.extend(reshaping.list);
        let (variants, own_variants) = Variants::new(&sides, shape, &images, &mut changes)?;
        record.variants = (diff_options.kind == Kind::Product).then_some(own_variants);
        warnings.append(&mut changes.warnings);
        record.files = fields::files_in_use(&sides);
        let translations = Translations::locate(&sides, &images, &variants);

        if !diff_options.scope.is_all() || changes.stays_hidden {
            // What is left out may be what finishes the item, or what brings it back.
            let is_owed = |part: &Part| {
                part.field.starts_with(PUBLISHED_ON) || desired.is_creation_only(&part.field)
            };
            record.unfinished = creating
                && match &diff_options.scope {
                    Scope::Except(left) if !changes.stays_hidden => left.iter().any(is_owed),
                    _ => true,
                };
            let is_back = input.get("status").is_some()
                || diff_options.kind == Kind::Product && !live.resource.is_off_sale();
            record.withdrawn = stored.withdrawn.clone().filter(|_| !is_back);
        }

        let old_key = live.resource.stamp_key.as_ref().map(|key| key.value.clone());
        let needs_key = old_key.as_deref() != Some(desired.key.as_str());
        if needs_key && live.resource.exists() {
            changes.add_structural(Change::new("Key", old_key, Some(desired.key.to_string())));
        }
        let mut diff = Self {
            changes: changes.list,
            input,
            tags,
            metafields,
            join,
            leave,
            images,
            variants,
            publications,
            translations,
            needs_key,
            unread_metafields: linked.unread,
            stored: stored.clone(),
            record,
            is_only_stamp: false,
            problems: problems.collect(),
            warnings,
        };
        diff.list_new_entries(desired);
        Ok(diff)
    }

    /// The metaobjects that this run creates for what is written, or has created for another item.
    pub(crate) fn new_entries<'a>(
        &'a self,
        desired: &'a Desired,
    ) -> impl Iterator<Item = &'a Entry> {
        let of_variants = self.variants.work.iter().map(|work| &work.metafields);
        let of_values = of_variants.chain([&self.metafields]).flat_map(|own| &own.new_entries);
        let links = self.variants.shape.linked.iter().filter_map(|at| desired.variants.link(*at));
        let entries = of_values.chain(links.flat_map(|own| own.entries()));
        entries.map(|own| &**own).filter(|own| own.new_in().is_some())
    }

    /// No undo removes an entry, so a plan names each.
    fn list_new_entries(&mut self, desired: &Desired) {
        let mut by_type: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for entry in self.new_entries(desired) {
            let names = by_type.entry(entry.new_in().unwrap_or_default()).or_default();
            names.insert(entry.name.as_str());
        }
        let changes = Vec::from_iter(by_type.into_iter().map(|(type_name, names)| {
            let names = Vec::from_iter(names).join("; ");
            Change::new(format!("{NEW_ENTRIES}{type_name}"), None, Some(names))
        }));
        self.changes.extend(changes);
    }

    /// Whether anything is to be written. A change to the record alone gets a line of its own.
    pub(crate) fn conclude(&mut self) -> bool {
        let variants_differ = self.variants.work.iter().any(|work| !work.metafields.set.is_empty());
        if self.changes.is_empty() && (self.record != self.stored || variants_differ) {
            self.changes.push(Change::stamp_renewal());
        }
        !self.changes.is_empty()
    }

    /// Whether the product's main mutation has more to send than the record.
    pub(crate) fn changes_product(&self) -> bool {
        let lists =
            [self.metafields.set.len(), self.join.len(), self.leave.len(), self.images.add.len()];
        has_fields(&self.input) || self.needs_key || lists != [0; 4]
    }

    /// Whether the category changes, and what is written needs the new one. Shopify judges a
    /// category metafield by the category that the product has before the call.
    pub(crate) fn needs_category_first(&self, desired: &Desired) -> bool {
        let mut links =
            self.variants.shape.new_links.iter().filter_map(|at| desired.variants.link(*at));
        let is_of_category = |row: &Value| row["namespace"] == Namespace::CATEGORY;
        self.input.get("category").is_some_and(|own| !own.is_null())
            && (self.metafields.set.iter().any(is_of_category)
                || links.any(|own| Namespace::is_of_category(&own.metafield)))
    }

    /// Whether a text that can be translated may be changed or deleted. Alt texts and options
    /// aside.
    pub(crate) fn may_change_texts(&self) -> bool {
        let of_variants = self.variants.work.iter().map(|work| &work.metafields);
        let mut metafields = of_variants.chain([&self.metafields]);
        has_fields(&self.input)
            || metafields.any(|own| !own.set.is_empty() || !own.delete.is_empty())
    }

    /// Whether an image stays, or a variant lacks its own, only because a new one is not ready.
    pub(crate) fn awaits_replacement(&self) -> bool {
        !self.images.spared.is_empty()
            || self.variants.work.iter().any(|work| work.image == VariantImage::Await)
    }

    /// The shop's record, with its variants brought up to date.
    pub(crate) fn record_of_variants(&self) -> StampRecord {
        StampRecord { variants: self.record.variants.clone(), sending: None, ..self.stored.clone() }
    }

    /// The record that goes with the item's main mutation. It already claims what is being added,
    /// and still claims what later calls remove, so it is true wherever the run is cut off.
    pub(crate) fn interim_record(&self, is_new: bool) -> StampRecord {
        let mut interim = self.record.clone();
        interim.unfinished = is_new || self.stored.unfinished;
        interim.withdrawn.clone_from(&self.stored.withdrawn);
        interim.translations.extend(self.stored.translations.iter().cloned());
        interim.tags.extend(tags::folded(&self.tags.remove));
        self.images.claim_pending(&mut interim);
        interim
    }
}

/// A product leaves only collections that we put it in.
fn memberships(
    sides: &Sides<'_>,
    record: &mut StampRecord,
    changes: &mut Changes<'_>,
) -> (Vec<Gid>, Vec<Gid>) {
    let desired = sides.desired.memberships.as_ref().and_then(|m| m.when(sides.creating));
    let Some(desired) = desired.filter(|_| sides.live.unread.collections.is_none()) else {
        return Default::default();
    };
    let is_in = |id: &Gid| sides.live.collections.iter().any(|collection| collection.id == *id);
    let is_desired = |id: &Gid| desired.collections.iter().any(|(_, own)| own == id);
    let ids = || desired.collections.iter().map(|(_, id)| id.clone());
    let join: Vec<_> = ids().filter(|id| !is_in(id)).collect();
    let (leave, stay): (Vec<_>, Vec<_>) =
        (sides.stored.collections.iter().filter(|id| is_in(id)).cloned())
            .partition(|id| desired.complete && !is_desired(id));
    record.collections = ids().chain(stay).collect();
    if !join.is_empty() || !leave.is_empty() {
        let links = &sides.mapper.context.links;
        let name = |id: &Gid| {
            let key = id.shop_id().and_then(|id| links.key_of(Kind::Category, &id));
            let desired_key =
                desired.collections.iter().find(|(_, own)| own == id).map(|(key, _)| key);
            desired_key.or(key.as_ref()).map_or(id.as_str(), |key| key.as_str()).to_owned()
        };
        let list = |ids: Vec<&Gid>| {
            let mut names: Vec<_> = ids.into_iter().map(name).collect();
            names.sort();
            Some(names.join(", "))
        };
        let before = record.collections.iter().filter(|id| is_in(id)).chain(&leave);
        let change = Change::new(
            COLLECTIONS,
            list(before.collect()),
            list(record.collections.iter().collect()),
        );
        if !changes.admit(change.with_undo(undo_data::memberships(&leave, &join))) {
            record.collections.clone_from(&sides.stored.collections);
            return Default::default();
        }
    }
    (join, leave)
}

/// An input with no fields yet.
fn no_input() -> Value {
    json!({})
}

/// Whether an input has any field.
pub(crate) fn has_fields(input: &Value) -> bool {
    input.as_object().is_some_and(|fields| !fields.is_empty())
}
