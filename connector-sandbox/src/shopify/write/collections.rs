//! Collections, their sources and their members.

use jiff::Timestamp;
use serde_json::json;

use super::{files, held, job, listings, uploads};
use crate::shopify::Deviation;
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::read::cdn_url;
use crate::shopify::records::{Collection, CollectionImage, Membership, Source};
use crate::shopify::store::Store;

pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (id, input) = (listings::add(store, Kind::Collection), arguments.at("collection"));
    store.db.collections.insert(
        id,
        Collection { sort_order: "BEST_SELLING".into(), image: None, sources: Vec::new() },
    );
    apply(store, id, &input)?;
    add_sources(store, id, &input.at("sources"))?;
    Ok(json!({ "collection": id }))
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let input = arguments.at("collection");
    let id = input.at("id").existing(store, Kind::Collection, "")?;
    apply(store, id, &input)?;
    let own_source = |store: &Store, source: &Input<'_>| {
        let found = source.gid().filter(|source| {
            store.db.sources.get(source).is_some_and(|source| source.collection == id)
        });
        found.ok_or_else(|| source.refuse("", "Source does not exist in this collection"))
    };
    for source in input.at("sourcesToDelete").items() {
        let source = own_source(store, &source)?;
        remove_source(store, id, source)?;
    }
    let changes = input.at("sourcesToUpdate").items();
    for change in changes.iter().map(|change| change.at("condition")) {
        let source = own_source(store, &change.at("id"))?;
        apply_source(store, source, &change)?;
        select_all(store, id, source, &change.at("inclusion").at("selectionsToAdd"))?;
        for product in change
            .at("inclusion")
            .at("selectionsToRemove")
            .items()
            .iter()
            .filter_map(|row| row.at("productId").gid())
        {
            leave(store, product, id, Some(source));
        }
    }
    let added = input.at("sourcesToCreate");
    added.require(
        added.items().is_empty() || !store.deviates(Deviation::LaterSourcesAreRefused),
        "",
        "Sources cannot be added to this collection",
    )?;
    add_sources(store, id, &added)?;
    Ok(json!({"collection": id, "job": (!changes.is_empty()).then(job)}))
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = arguments.at("input").as_root().at("id").existing(store, Kind::Collection, "")?;
    for source in held(store.db.collections.get(&id))?.sources.clone() {
        remove_source(store, id, source)?;
    }
    store.db.collections.remove(&id);
    listings::remove(store, id);
    Ok(json!({ "deletedCollectionId": id }))
}

/// Selects the product in the collection's first source. Without a source, nothing happens.
pub(super) fn join(store: &mut Store, product: Gid, collection: Gid) {
    if let Some(source) =
        store.db.collections.get(&collection).and_then(|found| found.sources.first()).copied()
    {
        select(store, product, collection, source);
    }
}

/// Takes the product out of one source, or out of all.
pub(super) fn leave(store: &mut Store, product: Gid, collection: Gid, source: Option<Gid>) {
    let Some(membership) = store.db.memberships.edit(&(product, collection)) else { return };
    membership.sources.retain(|selecting| source.is_some_and(|source| source != *selecting));
    if membership.sources.is_empty() {
        store.db.members.remove(&(collection, membership.place));
        store.db.memberships.remove(&(product, collection));
    }
}

fn select(store: &mut Store, product: Gid, collection: Gid, source: Gid) {
    match store.db.memberships.edit(&(product, collection)) {
        Some(membership) if membership.sources.contains(&source) => {}
        Some(membership) => membership.sources.push(source),
        None => {
            let place = store.new_number();
            store.db.members.insert((collection, place), product);
            store.db.memberships.insert(
                (product, collection),
                Membership { place, was_read: false.into(), sources: vec![source] },
            );
        }
    }
}

fn select_all(
    store: &mut Store,
    collection: Gid,
    source: Gid,
    selections: &Input<'_>,
) -> FieldResult<()> {
    for selection in selections.items() {
        let product = selection.at("productId").existing(store, Kind::Product, "")?;
        select(store, product, collection, source);
    }
    Ok(())
}

fn add_sources(store: &mut Store, collection: Gid, listed: &Input<'_>) -> FieldResult<()> {
    for input in listed.items().iter().map(|entry| entry.at("source")) {
        let source = store.new_id(Kind::CollectionConditionsSource);
        store
            .db
            .sources
            .insert(source, Source { collection, title: String::new(), description: None });
        held(store.db.collections.edit(&collection))?.sources.push(source);
        apply_source(store, source, &input)?;
        select_all(store, collection, source, &input.at("inclusion").at("selections"))?;
    }
    Ok(())
}

fn apply_source(store: &mut Store, id: Gid, input: &Input<'_>) -> FieldResult<()> {
    let source = held(store.db.sources.edit(&id))?;
    if let Some(title) = input.given("title") {
        source.title = title.short_text()?;
        title.require(!source.title.is_empty(), "", "Title can't be blank")?;
    }
    if let Some(description) = input.sent("description") {
        source.description = description.owned();
    }
    Ok(())
}

fn remove_source(store: &mut Store, collection: Gid, source: Gid) -> FieldResult<()> {
    for product in Vec::from_iter(store.members_of(collection)) {
        leave(store, product, collection, Some(source));
    }
    store.db.sources.remove(&source);
    held(store.db.collections.edit(&collection))?.sources.retain(|kept| *kept != source);
    Ok(())
}

fn apply(store: &mut Store, id: Gid, input: &Input<'_>) -> FieldResult<()> {
    listings::apply(store, id, input)?;
    let mut collection = held(store.db.collections.get(&id))?.clone();
    if let Some(order) = input.given("sortOrder") {
        collection.sort_order = order.text().to_owned();
    }
    if input.sent("image").is_some_and(|image| image.json().is_null()) {
        collection.image = None;
    }
    // Unlike product media, a collection's image is fetched before the reply.
    if let Some(source) = input.at("image").given("src") {
        let download = uploads::download(store, &source)?;
        source.require(
            !download.fails || store.deviates(Deviation::DeadImagesAreAccepted),
            "",
            "Image upload failed. The file could not be downloaded.",
        )?;
        store.files_created += 1;
        collection.image = Some(CollectionImage {
            number: store.new_number(),
            url: cdn_url("collections", &download.name, Timestamp::now()),
            alt: None,
        });
    }
    if let Some((image, alt)) = collection.image.as_mut().zip(input.at("image").sent("altText")) {
        image.alt = Some(files::alt(&alt)?).filter(|alt| !alt.is_empty());
    }
    store.db.collections.insert(id, collection);
    Ok(())
}
