//! The files that a product and its variants show.

use serde_json::json;

use super::{files, held, job};
use crate::shopify::Deviation;
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::store::Store;

const MAX_MEDIA: usize = 250;

/// The files that a mutation made, each with the address it came from.
pub(super) type CreatedFiles = Vec<(String, Gid)>;

pub(super) fn reorder(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let product = arguments.at("id").existing(store, Kind::Product, "PRODUCT_DOES_NOT_EXIST")?;
    let media = &mut held(store.db.products.edit(&product))?.media;
    for step in arguments.at("moves").items() {
        let id = step.at("id").gid();
        let from = media.iter().position(|file| Some(*file) == id).ok_or_else(|| {
            step.at("id").refuse("MEDIA_DOES_NOT_EXIST", "Media does not exist on the product")
        })?;
        let file = media.remove(from);
        media.insert(
            step.at("newPosition")
                .int()
                .map_or(media.len(), |position| media.len().min(position as usize)),
            file,
        );
    }
    Ok(json!({"job": job()}))
}

/// The `media` argument, which only adds.
pub(super) fn add(
    store: &mut Store,
    product: Gid,
    listed: &Input<'_>,
) -> FieldResult<CreatedFiles> {
    each_row(listed.items(), |row| {
        let file = files::add(store, row, true)?;
        attach(store, product, file, row)?;
        Ok((row.at("originalSource").text().to_owned(), file))
    })
}

/// The `files` of `productSet`. Kept media keep their order, and new media follow them.
pub(super) fn replace(
    store: &mut Store,
    product: Gid,
    listed: &Input<'_>,
) -> FieldResult<CreatedFiles> {
    let wanted = each_row(listed.items(), |row| {
        let Some(id) = row.given("id") else {
            return Ok((row.at("originalSource").text().to_owned(), files::add(store, row, true)?));
        };
        let file = files::existing(store, &id)?;
        if let Some(text) = row.sent("alt") {
            held(store.db.files.edit(&file))?.alt = files::alt(&text)?;
        }
        Ok((String::new(), file))
    })?;
    for file in held(store.db.products.get(&product))?.media.clone() {
        if !wanted.iter().any(|(_, kept)| *kept == file) {
            discard(store, product, file)?;
        }
    }
    wanted.iter().try_for_each(|(_, file)| attach(store, product, *file, listed))?;
    Ok(wanted)
}

pub(super) fn made_from(sources: &CreatedFiles, address: &str) -> Option<Gid> {
    sources
        .iter()
        .find(|(source, _)| !source.is_empty() && source == address)
        .map(|(_, file)| *file)
}

/// A variant's `file`, which must be among the `files` sent with it.
pub(super) fn variant_image(
    store: &Store,
    product: Gid,
    file: &Input<'_>,
    sources: &CreatedFiles,
) -> FieldResult<Gid> {
    let id = file.at("id").gid().filter(|id| sources.iter().any(|(_, listed)| listed == id));
    attached(
        store,
        product,
        file,
        id.or_else(|| made_from(sources, file.at("originalSource").text())),
    )
}

pub(super) fn attached(
    store: &Store,
    product: Gid,
    at: &Input<'_>,
    file: Option<Gid>,
) -> FieldResult<Gid> {
    at.require(
        file.is_none_or(|file| file.kind == Kind::MediaImage),
        "",
        "Non-image media cannot be attached to variants.",
    )?;
    file.filter(|file| store.db.file_uses.contains_key(&(*file, product))).ok_or_else(|| {
        at.refuse("", "A variant's file must also be listed among the product's files.")
    })
}

/// Takes a file off a product, and deletes it if no other product uses it.
pub(super) fn discard(store: &mut Store, product: Gid, file: Gid) -> FieldResult<()> {
    detach(store, product, file)?;
    if store.users_of(file).next().is_none() {
        files::remove(store, file);
    }
    Ok(())
}

pub(super) fn attach(
    store: &mut Store,
    product: Gid,
    file: Gid,
    at: &Input<'_>,
) -> FieldResult<()> {
    at.require(
        file.kind != Kind::GenericFile,
        "UNSUPPORTED_FILE_REFERENCE",
        "Only images, videos and 3D models can be product media.",
    )?;
    let comes_first = store.deviates(Deviation::NewMediaComeFirst);
    let media = &mut held(store.db.products.edit(&product))?.media;
    if !media.contains(&file) {
        at.require(
            media.len() < MAX_MEDIA,
            "PRODUCT_MEDIA_LIMIT_EXCEEDED",
            "A product can have at most 250 media.",
        )?;
        media.insert(if comes_first { 0 } else { media.len() }, file);
        store.db.file_uses.insert((file, product), ());
    }
    Ok(())
}

pub(super) fn detach(store: &mut Store, id: Gid, file: Gid) -> FieldResult<()> {
    let product = held(store.db.products.edit(&id))?;
    product.media.retain(|kept| *kept != file);
    for id in &product.variants {
        if store.db.variants.get(id).is_some_and(|variant| variant.image == Some(file)) {
            held(store.db.variants.edit(id))?.image = None;
        }
    }
    store.db.file_uses.remove(&(file, id));
    Ok(())
}
