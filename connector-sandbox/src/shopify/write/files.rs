//! The shop's library of files.

use jiff::Timestamp;
use serde_json::json;
use tokio::time::Instant;

use super::uploads::{Download, clean_name, download};
use super::{held, media};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input, each_row};
use crate::shopify::records::File;
use crate::shopify::store::Store;
use crate::shopify::{Deviation, text};

pub(super) fn alt(input: &Input<'_>) -> FieldResult<String> {
    input.require(
        input.text().chars().count() <= 512,
        "ALT_VALUE_LIMIT_EXCEEDED",
        "The alt value exceeds the maximum limit of 512 characters.",
    )?;
    Ok(input.text().to_owned())
}

pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    Ok(json!({"files": each_row(arguments.at("files").items(), |row| add(store, row, false))?}))
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    Ok(json!({"files": each_row(arguments.at("files").items(), |row| update_one(store, row))?}))
}

fn update_one(store: &mut Store, row: &Input<'_>) -> FieldResult<Gid> {
    let id = existing(store, &row.at("id"))?;
    let mut file = held(store.db.files.get(&id))?.clone();
    row.at("id").require(
        file.is_ready(),
        "NON_READY_STATE",
        "Non-ready files cannot be updated.",
    )?;
    if let Some(text) = row.sent("alt") {
        file.alt = alt(&text)?;
    }
    if let Some(sent) = row.given("filename") {
        let name = clean_name(sent.text());
        sent.require(
            text::extension(&name) == text::extension(&file.name),
            "INVALID_FILENAME_EXTENSION",
            "The filename extension provided must match the original filename.",
        )?;
        sent.require(
            store.db.file_names.get(&name).is_none_or(|owner| *owner == id),
            "FILENAME_ALREADY_EXISTS",
            "The filename provided already exists.",
        )?;
        store.db.file_names.remove(&std::mem::replace(&mut file.name, name.clone()));
        store.db.file_names.insert(name, id);
    }
    if let Some(source) = row.given("originalSource") {
        let content = download(store, &source)?;
        (file.size, file.fails, file.received, file.delay) =
            (content.size, content.fails, Instant::now(), store.media_delay);
        store.files_created += 1;
    }
    file.updated = Timestamp::now();
    store.db.files.insert(id, file);
    for target in row.at("referencesToAdd").items() {
        let product = target.existing(store, Kind::Product, "REFERENCE_TARGET_DOES_NOT_EXIST")?;
        media::attach(store, product, id, &target)?;
    }
    for target in row.at("referencesToRemove").items() {
        let product = target.existing(store, Kind::Product, "REFERENCE_TARGET_DOES_NOT_EXIST")?;
        media::detach(store, product, id)?;
    }
    Ok(id)
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let ids = each_row(arguments.at("fileIds").items(), |id| existing(store, id))?;
    for file in &ids {
        for product in Vec::from_iter(store.users_of(*file)) {
            media::detach(store, product, *file)?;
        }
        remove(store, *file);
    }
    Ok(json!({ "deletedFileIds": ids }))
}

pub(super) fn add(store: &mut Store, row: &Input<'_>, for_product: bool) -> FieldResult<Gid> {
    let Download { mut name, fails, size } = download(store, &row.at("originalSource"))?;
    if let Some(sent) = row.given("filename") {
        sent.require(
            text::extension(sent.text()) == text::extension(&name),
            "MISMATCHED_FILENAME_AND_ORIGINAL_SOURCE",
            "Provided filename extension must match original source.",
        )?;
        name = clean_name(sent.text());
    }
    if store.deviates(Deviation::FilesAreRenamed) {
        name.insert_str(0, "upload_");
    }
    let is_image = row
        .at("contentType")
        .str()
        .map_or(for_product || text::mime_type(&name).starts_with("image/"), |kind| {
            kind == "IMAGE"
        });
    let kind = if is_image { Kind::MediaImage } else { Kind::GenericFile };
    let mode = row.at("duplicateResolutionMode").text();
    row.require(
        mode != "REPLACE" || row.given("filename").and(row.given("contentType")).is_some(),
        "MISSING_FILENAME_FOR_DUPLICATE_MODE_REPLACE",
        "REPLACE needs both filename and contentType.",
    )?;
    let mut id = store.new_id(kind);
    match (store.db.file_names.get(&name), mode) {
        (None, _) => {}
        (Some(old), "REPLACE") if old.kind == kind => id = *old,
        (Some(_), "RAISE_ERROR" | "REPLACE") => {
            return Err(row
                .at("filename")
                .refuse("FILENAME_ALREADY_EXISTS", "The filename provided already exists."));
        }
        (Some(_), _) => name.insert_str(
            name.rfind('.').unwrap_or(name.len()),
            &format!("_{}", uuid::Uuid::new_v4()),
        ),
    }
    let now = Timestamp::now();
    let file = File {
        name: name.clone(),
        alt: alt(&row.at("alt"))?,
        size,
        fails,
        received: Instant::now(),
        delay: store.media_delay,
        created: now,
        updated: now,
    };
    store.db.files.insert(id, file);
    store.db.file_names.insert(name, id);
    store.files_created += 1;
    Ok(id)
}

pub(super) fn existing(store: &Store, id: &Input<'_>) -> FieldResult<Gid> {
    id.gid().filter(|id| store.db.files.contains_key(id)).ok_or_else(|| {
        id.refuse("FILE_DOES_NOT_EXIST", format!("File id {} does not exist.", id.text()))
    })
}

pub(super) fn remove(store: &mut Store, id: Gid) {
    if let Some(file) = store.db.files.remove(&id) {
        store.db.file_names.remove(&file.name);
        store.db.translations.remove(&id);
    }
}
