//! Files, product media and staged uploads.

use jiff::Timestamp;
use serde_json::json;
use tokio::time::Instant;
use url::Url;

use super::{held, job};
use crate::shopify::bulk::MAX_UPLOAD_BYTES;
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{Input, Outcome, each_row};
use crate::shopify::store::{File, StagedTarget, Store};
use crate::shopify::text;

const MAX_MEDIA: usize = 250;
const MAX_FILE_BYTES: usize = 20 << 20;

/// The files that a mutation made, each with the address it came from.
pub(super) type Sources = Vec<(String, Gid)>;

/// What fetching an address would give.
pub(super) struct Download {
    pub name: String,
    pub fails: bool,
    size: Option<usize>,
}

pub(super) fn download(store: &Store, source: &Input<'_>) -> Outcome<Download> {
    let url = Url::parse(source.text())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https") && source.text().len() <= 2048);
    let url =
        url.ok_or_else(|| source.refuse("INVALID_IMAGE_SOURCE_URL", "File URL is invalid"))?;
    let segments = Vec::from_iter(url.path().split('/'));
    let name = clean_name(segments.last().filter(|name| !name.is_empty()).unwrap_or(&"file"));
    Ok(match segments[..] {
        [.., "staged-uploads", token, _] if url.origin() == store.base_url.origin() => {
            let size = store.staged.get(token).and_then(|target| target.size);
            Download {
                name,
                size,
                fails: size.is_none_or(|size| size == 0 || size >= MAX_FILE_BYTES),
            }
        }
        _ => Download { name, size: None, fails: url.host_str() == Some("broken.example") },
    })
}

fn clean_name(name: &str) -> String {
    name.replace("%20", "_")
        .replace(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '.' | '-'), "_")
}

pub(super) fn alt(input: &Input<'_>) -> Outcome<String> {
    input.require(
        input.text().chars().count() <= 512,
        "ALT_VALUE_LIMIT_EXCEEDED",
        "The alt value exceeds the maximum limit of 512 characters.",
    )?;
    Ok(input.text().to_owned())
}

fn is_for_bulk(row: &Input<'_>) -> bool {
    row.at("resource").text() == "BULK_MUTATION_VARIABLES"
}

pub(super) fn stage(store: &mut Store, arguments: &Input<'_>) -> Outcome {
    let rows = arguments.at("input").items();
    each_row(rows.clone(), |row| {
        let is_image = row.at("resource").text() == "IMAGE";
        row.at("filename").require(
            !row.at("filename").text().trim().is_empty(),
            "",
            "Filename can't be blank",
        )?;
        row.at("mimeType").require(
            !is_image || row.at("mimeType").text().starts_with("image/"),
            "",
            "The MIME type is not a recognized image format",
        )?;
        let (largest, too_large) = if is_for_bulk(row) {
            row.require(
                row.at("mimeType").text() == "text/jsonl" && row.at("httpMethod").text() == "POST",
                "",
                "Bulk mutation variables need the MIME type text/jsonl and the method POST",
            )?;
            (MAX_UPLOAD_BYTES, "The file is larger than 100 MB")
        } else {
            (MAX_FILE_BYTES - 1, "The file is larger than 20 MB")
        };
        let size = row.at("fileSize");
        size.require(size.int().is_none_or(|size| size <= largest as i64), "", too_large)
    })?;
    let root = format!("{}/staged-uploads", store.base_url.as_str().trim_end_matches('/'));
    let target = |row: &Input<'_>| {
        let (token, name) = (text::random_hex(), clean_name(row.at("filename").text()));
        let (by_form, mime_type) =
            (row.at("httpMethod").text() == "POST", row.at("mimeType").text().to_owned());
        let mut parameters = vec![
            (if by_form { "Content-Type" } else { "content_type" }, mime_type.clone()),
            ("acl", "private".into()),
        ];
        if by_form {
            parameters.extend([
                ("success_action_status", "201".into()),
                ("key", format!("tmp/{token}/{name}")),
                ("policy", text::random_hex()),
            ]);
        }
        let resource = format!("{root}/{token}/{name}");
        let listed = Vec::from_iter(
            parameters.iter().map(|(name, value)| json!({"name": name, "value": value})),
        );
        store.staged.insert(
            token,
            StagedTarget {
                by_form,
                mime_type,
                parameters,
                size: None,
                variables: None,
                is_for_bulk: is_for_bulk(row),
            },
        );
        json!({"url": if by_form { &root } else { &resource }, "resourceUrl": resource, "parameters": listed})
    };
    Ok(json!({"stagedTargets": Vec::from_iter(rows.iter().map(target))}))
}

pub(super) fn create(store: &mut Store, arguments: &Input<'_>) -> Outcome {
    Ok(json!({"files": each_row(arguments.at("files").items(), |row| add(store, row, false))?}))
}

pub(super) fn update(store: &mut Store, arguments: &Input<'_>) -> Outcome {
    Ok(json!({"files": each_row(arguments.at("files").items(), |row| update_one(store, row))?}))
}

fn update_one(store: &mut Store, row: &Input<'_>) -> Outcome<Gid> {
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
        attach(store, product, id, &target)?;
    }
    for target in row.at("referencesToRemove").items() {
        let product = target.existing(store, Kind::Product, "REFERENCE_TARGET_DOES_NOT_EXIST")?;
        detach(store, product, id)?;
    }
    Ok(id)
}

pub(super) fn delete(store: &mut Store, arguments: &Input<'_>) -> Outcome {
    let ids = each_row(arguments.at("fileIds").items(), |id| existing(store, id))?;
    for file in &ids {
        for product in Vec::from_iter(store.users_of(*file)) {
            detach(store, product, *file)?;
        }
        remove(store, *file);
    }
    Ok(json!({ "deletedFileIds": ids }))
}

pub(super) fn reorder(store: &mut Store, arguments: &Input<'_>) -> Outcome {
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
pub(super) fn add_media(store: &mut Store, product: Gid, listed: &Input<'_>) -> Outcome<Sources> {
    each_row(listed.items(), |row| {
        let file = add(store, row, true)?;
        attach(store, product, file, row)?;
        Ok((row.at("originalSource").text().to_owned(), file))
    })
}

/// The `files` of `productSet`. Kept media keep their order, and new media follow them.
pub(super) fn replace_media(
    store: &mut Store,
    product: Gid,
    listed: &Input<'_>,
) -> Outcome<Sources> {
    let wanted = each_row(listed.items(), |row| {
        let Some(id) = row.given("id") else {
            return Ok((row.at("originalSource").text().to_owned(), add(store, row, true)?));
        };
        let file = existing(store, &id)?;
        if let Some(text) = row.sent("alt") {
            held(store.db.files.edit(&file))?.alt = alt(&text)?;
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

pub(super) fn made_from(sources: &Sources, address: &str) -> Option<Gid> {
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
    sources: &Sources,
) -> Outcome<Gid> {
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
) -> Outcome<Gid> {
    file.filter(|file| store.db.file_uses.contains_key(&(*file, product))).ok_or_else(|| {
        at.refuse("", "A variant's file must also be listed among the product's files.")
    })
}

/// Takes a file off a product, and deletes it if no other product uses it.
pub(super) fn discard(store: &mut Store, product: Gid, file: Gid) -> Outcome<()> {
    detach(store, product, file)?;
    if store.users_of(file).next().is_none() {
        remove(store, file);
    }
    Ok(())
}

fn add(store: &mut Store, row: &Input<'_>, for_product: bool) -> Outcome<Gid> {
    let Download { mut name, fails, size } = download(store, &row.at("originalSource"))?;
    if let Some(sent) = row.given("filename") {
        sent.require(
            text::extension(sent.text()) == text::extension(&name),
            "MISMATCHED_FILENAME_AND_ORIGINAL_SOURCE",
            "Provided filename extension must match original source.",
        )?;
        name = clean_name(sent.text());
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

fn existing(store: &Store, id: &Input<'_>) -> Outcome<Gid> {
    id.gid().filter(|id| store.db.files.contains_key(id)).ok_or_else(|| {
        id.refuse("FILE_DOES_NOT_EXIST", format!("File id {} does not exist.", id.text()))
    })
}

fn attach(store: &mut Store, product: Gid, file: Gid, at: &Input<'_>) -> Outcome<()> {
    at.require(
        file.kind == Kind::MediaImage,
        "UNSUPPORTED_FILE_REFERENCE",
        "Only images can be product media.",
    )?;
    let media = &mut held(store.db.products.edit(&product))?.media;
    if !media.contains(&file) {
        at.require(
            media.len() < MAX_MEDIA,
            "PRODUCT_MEDIA_LIMIT_EXCEEDED",
            "A product can have at most 250 media.",
        )?;
        media.push(file);
        store.db.file_uses.insert((file, product), ());
    }
    Ok(())
}

fn detach(store: &mut Store, id: Gid, file: Gid) -> Outcome<()> {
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

fn remove(store: &mut Store, id: Gid) {
    if let Some(file) = store.db.files.remove(&id) {
        store.db.file_names.remove(&file.name);
        store.db.translations.remove(&id);
    }
}
