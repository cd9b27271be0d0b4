//! A product's tags.

use serde_json::json;

use super::{held, listings};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::store::Store;
use crate::shopify::{Deviation, text};

pub(super) fn add(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let replaces = store.deviates(Deviation::AddedTagsReplace);
    edit(store, arguments, |old, given| if replaces { given } else { [old, given].concat() })
}

/// Whether Shopify ignores case here is not known, so only the exact spelling goes.
pub(super) fn remove(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    edit(store, arguments, |old, given| {
        old.into_iter().filter(|tag| !given.contains(tag)).collect()
    })
}

fn edit(
    store: &mut Store,
    arguments: &Input<'_>,
    change: impl Fn(Vec<String>, Vec<String>) -> Vec<String>,
) -> FieldResult {
    let (id, given) =
        (arguments.at("id").existing(store, Kind::Product, "")?, arguments.at("tags"));
    listings::touch(store, id)?;
    let old = held(store.db.products.get(&id))?.tags.clone();
    let new = change(old, text::tags(given.items().iter().map(Input::text)));
    replace(store, id, new.iter().map(String::as_str), &given)?;
    Ok(json!({ "node": id }))
}

/// Gives the product these tags. A refusal blames `input`.
pub(super) fn replace<'a>(
    store: &mut Store,
    product: Gid,
    tags: impl Iterator<Item = &'a str>,
    input: &Input<'_>,
) -> FieldResult<()> {
    let tags = text::tags(tags);
    let is_valid = tags.len() <= 250 && tags.iter().all(|tag| tag.chars().count() <= 255);
    input.require(is_valid, "", "Product tags is invalid")?;
    held(store.db.products.edit(&product))?.tags = tags;
    Ok(())
}
