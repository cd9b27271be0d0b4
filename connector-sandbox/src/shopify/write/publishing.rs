//! Putting products and collections on sales channels.

use std::collections::HashSet;

use jiff::Timestamp;
use serde_json::json;

use super::held;
use crate::shopify::gid::Kind;
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::store::Store;
use crate::shopify::{Deviation, text};

const MAX_BATCH: usize = 50;

pub(super) fn publish(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    change(store, arguments, true)
}

pub(super) fn unpublish(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    change(store, arguments, false)
}

fn change(store: &mut Store, arguments: &Input<'_>, publish: bool) -> FieldResult {
    let id = arguments
        .at("id")
        .gid()
        .filter(|id| store.db.listings.contains_key(id))
        .ok_or_else(|| arguments.at("id").refuse("", "Resource does not exist"))?;
    let (mut seen, now) = (HashSet::new(), Timestamp::now());
    each_row(arguments.at("input").items(), |row| {
        let publication = row.at("publicationId").existing(store, Kind::Publication, "")?;
        row.at("publicationId").require(
            seen.insert(publication),
            "",
            "The same publication was specified more than once",
        )?;
        let date = row.at("publishDate").str().and_then(text::parse_time);
        row.at("publishDate").require(
            date.is_none_or(|date| date >= Timestamp::UNIX_EPOCH),
            "",
            "Publish date must be a date after the year 1969",
        )?;
        let schedules = held(store.db.publications.get(&publication))?.is_online_store();
        row.at("publishDate").require(
            schedules || date.is_none_or(|date| date <= now),
            "",
            "The publication does not support future publishing",
        )?;
        let date = date.filter(|_| !store.deviates(Deviation::PublishDatesAreDropped));
        let published = &mut held(store.db.listings.edit(&id))?.published;
        let earlier = published.remove(&publication).filter(|earlier| *earlier <= now);
        if publish {
            published.insert(publication, date.or(earlier).unwrap_or(now));
        }
        Ok(())
    })?;
    Ok(json!({ "publishable": id }))
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let publication =
        arguments.at("id").existing(store, Kind::Publication, "PUBLICATION_NOT_FOUND")?;
    arguments.at("id").require(
        !store.controls().is_some_and(|controls| controls.refuses_publication_update),
        "CANNOT_MODIFY_APP_CATALOG_PUBLICATION",
        "Can't modify a publication that belongs to an app catalog.",
    )?;
    let input = arguments.at("input");
    let (added, removed) =
        (input.at("publishablesToAdd").items(), input.at("publishablesToRemove").items());
    input.require(
        added.len() + removed.len() <= MAX_BATCH,
        "PUBLICATION_UPDATE_LIMIT_EXCEEDED",
        "The limit for simultaneous publication updates has been exceeded.",
    )?;
    let additions = added.len();
    let products = each_row([added, removed].concat(), |id| {
        id.existing(store, Kind::Product, "INVALID_PUBLISHABLE_ID")
    })?;
    for (index, product) in products.iter().enumerate() {
        let published = &mut held(store.db.listings.edit(product))?.published;
        if index < additions {
            published.entry(publication).or_insert_with(Timestamp::now);
        } else {
            published.remove(&publication);
        }
    }
    if let Some(automatic) = input.given("autoPublish") {
        held(store.db.publications.edit(&publication))?.auto_publish = automatic.is_true();
    }
    Ok(json!({ "publication": publication }))
}
