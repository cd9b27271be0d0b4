//! Makes every kind of read that a run makes, on a few items, and shows what arrived.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::Arc;

use crate::adapter::Reader;
use crate::transform::{BoundRules, Evaluator};
use crate::{
    Channel, Checklist, Detail, Entity, Error, Item, Kind, Page, Profile, Result, Review,
    Selection, Source, SourceId, SyncOptions,
};

/// How many items of each kind are asked for.
const SAMPLE: usize = 5;
/// Small pages, so that even a small channel has a second one.
const PAGE_SIZE: NonZeroUsize = NonZeroUsize::MIN.saturating_add(1);

/// Gives the items of the sample that a run would take, as it would fetch them.
pub(super) async fn try_all(
    reader: &Reader<&dyn Source>,
    rules: Option<&Arc<BoundRules>>,
    profile: &Profile,
    options: &SyncOptions,
    list: &mut Checklist,
) -> Vec<(Kind, Item)> {
    let filter = try_filter(reader, list).await;
    let evaluator = Evaluator::load(rules, reader, options, None).await;
    let evaluator = list.take("Field rules", evaluator).flatten();
    let mut sample = Vec::new();
    for kind in reader.channel.synced_kinds() {
        let items = try_kind(reader, kind, profile, list).await;
        for item in list.take(topic(kind), items).into_iter().flatten() {
            let hold = evaluator.as_ref().and_then(|own| own.apply(kind, item.clone()).1.hold);
            // What would hold one item back is only a warning: a run goes on with the others.
            if let Some((hold, key)) = hold.zip(item.key.as_ref()) {
                let why = hold.error();
                list.warn("Field rules", format!("The {kind} {key} would be held back: {why}"));
            } else if kind == Kind::Category
                || filter.as_ref().is_none_or(|ids| ids.contains(&item.id))
            {
                sample.push((kind, item));
            }
        }
    }
    reader.source.take_warnings().into_iter().for_each(|warning| list.warn("Replies", warning));
    sample
}

fn topic(kind: Kind) -> &'static str {
    if kind == Kind::Product { "Products" } else { "Categories" }
}

async fn try_filter(
    reader: &Reader<&dyn Source>,
    list: &mut Checklist,
) -> Option<HashSet<SourceId>> {
    let ids = list.take("Filter", reader.filter().await).flatten()?;
    match ids.len() {
        0 => list.warn("Filter", "No item matches where, so no product is synced."),
        count => {
            let removals = "No other product is synced, and nothing outside it is removed.";
            list.pass("Filter", format!("Items that match where: {count}. {removals}"));
        }
    }
    Some(ids)
}

/// Reads the first items by position and then by key, each in full and in reduced form.
async fn try_kind(
    reader: &Reader<&dyn Source>,
    kind: Kind,
    profile: &Profile,
    list: &mut Checklist,
) -> Result<Vec<Item>> {
    let (topic, first) = (topic(kind), Selection::Range { start: 0, count: SAMPLE });
    let Page { mut items, total } = reader.read(kind, first, Detail::WithoutBytes).await?;
    items.truncate(SAMPLE);
    let fields = [Review::SYNC_FIELDS, profile.reduced_fields].concat();
    let (mut pager, mut listed) = (reader.pager(PAGE_SIZE), Vec::new());
    for _ in 0..SAMPLE.div_ceil(PAGE_SIZE.get()) {
        let page = reader.next_page(&mut pager, kind, Detail::Reduced(&fields)).await?;
        listed.extend(page.into_iter().flatten());
    }
    let keys = Vec::from_iter(items.iter().filter_map(|item| item.key.clone()));
    listed.extend(reader.by_keys(kind, &keys, Detail::Reduced(&fields)).await?);
    for reduced in &listed {
        let full = items.iter().find(|full| full.id == reduced.id);
        if let Some(part) = full.and_then(|full| lacking(full, reduced, &fields)) {
            return Err(Error::configuration(format!(
                "A reduced read of the {kind} with the id {} lacks its {part}, which a full read \
                 has. {}",
                reduced.id,
                reader.source.capabilities().reduced_read_remedy
            )));
        }
    }
    let detail = if profile.needs_bytes { Detail::Full } else { Detail::WithoutBytes };
    let mut fetched = reader.by_keys(kind, &keys, detail).await?;
    fetched.retain(|own| items.iter().any(|item| item.id == own.id));

    let of_total = total.map(|total| format!(" of {total}")).unwrap_or_default();
    let is_service = reader.source.capabilities().is_service;
    let remedy = if is_service { " Check its Context mapping." } else { "" };
    match items.len() {
        0 => list.warn(topic, format!("The channel delivers no {}.{remedy}", kind.plural())),
        count => list.pass(topic, format!("Read the first {count}{of_total}.")),
    }
    for item in items.iter().filter(|item| fetched.iter().all(|own| own.id != item.id)) {
        let problem = match &item.key {
            None => "has no key. Fill in the feature that the KeyField mapping reads".to_owned(),
            Some(key) => {
                format!("is not found by its key {key}. Check that for unusual characters")
            }
        };
        list.warn(topic, format!("The {kind} with the id {} {problem}.", item.id));
    }
    report_arrivals(&reader.channel, kind, &items, list);
    Ok(fetched)
}

/// A part that matching or the rule tables need, and that only the full item has.
fn lacking<'a>(full: &Item, reduced: &Item, fields: &[&'a str]) -> Option<&'a str> {
    let parts = |item: &Item| {
        let own = [
            ("key", item.key.is_some()),
            ("SyncID", item.sync.id.is_some()),
            ("categories", !item.categories.is_empty()),
            ("variants", !item.variants.is_empty()),
        ];
        Vec::from_iter(
            own.into_iter().chain(fields.iter().map(|name| (*name, item.text(name).is_some()))),
        )
    };
    let lost =
        parts(full).into_iter().zip(parts(reduced)).find(|(full, reduced)| full.1 && !reduced.1);
    let mut variants = full.variants.iter().filter_map(|full| {
        lacking(full, reduced.variants.iter().find(|own| own.id == full.id)?, fields)
    });
    lost.map(|((name, _), _)| name).or_else(|| variants.next())
}

/// A mapping may well be empty on a few items, so this informs, and does not warn.
fn report_arrivals(channel: &Channel, kind: Kind, items: &[Item], list: &mut Checklist) {
    let variants = Vec::from_iter(items.iter().flat_map(|item| &item.variants));
    let mut samples = vec![(Entity::from(kind), Vec::from_iter(items))];
    if kind == Kind::Product {
        list.pass(
            "Variants",
            match channel.syncs(Entity::Variant) {
                true => format!("Those products have {}.", variants.len()),
                false => "None are synced: they are not mapped, or VariantSupportEnabled is false."
                    .into(),
            },
        );
        samples.push((Entity::Variant, variants));
    }
    for (entity, sample) in samples.into_iter().filter(|_| !items.is_empty()) {
        let names = channel.never_delivered(entity, &sample).join(", ");
        if !names.is_empty() {
            list.pass("Mappings", format!("No {entity} in the sample has a value for {names}."));
        }
    }
}
