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
    row.require(
        matches!(id.kind, Kind::MediaImage | Kind::GenericFile)
            || row.given("filename").or(row.given("originalSource")).is_none(),
        "UNSUPPORTED_MEDIA_TYPE_FOR_FILENAME_UPDATE",
        "Only images and generic files can get another filename or source.",
    )?;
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
        if id.kind != Kind::ExternalVideo || !store.deviates(Deviation::ExternalVideosStayAttached)
        {
            media::detach(store, product, id)?;
        }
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
    let source = row.at("originalSource");
    let content = download(store, &source)?;
    let kind = kind_of(row, &content, for_product);
    let Download { mut name, fails, size, external, .. } =
        content.into_file(store, kind, &source)?;
    if let Some(sent) = row.given("filename") {
        // The address of a staged video has no extension, so no filename matches it.
        sent.require(
            text::extension(sent.text()) == text::extension(&name) && kind != Kind::Video,
            "MISMATCHED_FILENAME_AND_ORIGINAL_SOURCE",
            "Provided filename extension must match original source.",
        )?;
        name = clean_name(sent.text());
    }
    if store.deviates(Deviation::FilesAreRenamed) {
        name.insert_str(0, "upload_");
    }
    let mode = row.at("duplicateResolutionMode").text();
    row.require(
        mode != "REPLACE" || row.given("filename").and(row.given("contentType")).is_some(),
        "MISSING_FILENAME_FOR_DUPLICATE_MODE_REPLACE",
        "REPLACE needs both filename and contentType.",
    )?;
    row.require(
        mode != "REPLACE" || matches!(kind, Kind::MediaImage | Kind::GenericFile),
        "INVALID_DUPLICATE_MODE_FOR_TYPE",
        "REPLACE is not supported for this media type.",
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
        external,
        fails,
        received: Instant::now(),
        delay: store.processing_time(kind),
        created: now,
        updated: now,
    };
    store.db.files.insert(id, file);
    store.db.file_names.insert(name, id);
    store.files_created += 1;
    Ok(id)
}

/// The kind of file that a row asks for, or else that its content suggests.
fn kind_of(row: &Input<'_>, content: &Download, for_product: bool) -> Kind {
    let sent = row.at("contentType").str().or(row.at("mediaContentType").str());
    match (sent.and_then(Kind::from_content_type), &content.staged) {
        (Some(kind), _) => kind,
        (None, Some((_, kind))) if kind.needs_staging() => *kind,
        _ if content.external.is_some() => Kind::ExternalVideo,
        _ if for_product || text::mime_type(&content.name).starts_with("image/") => {
            Kind::MediaImage
        }
        _ => Kind::GenericFile,
    }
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
