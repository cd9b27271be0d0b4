//! Translations.

use jiff::Timestamp;
use serde_json::json;

use crate::shopify::gid::Gid;
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::read::{translatable, translation};
use crate::shopify::records::Translation;
use crate::shopify::store::{LOCALES, Store};
use crate::shopify::text;

const MAX_BATCH: usize = 100;

/// This is the only mutation that keeps its good rows when others fail.
pub(super) fn register(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let (id, rows) = (resource(store, arguments)?, arguments.at("translations").items());
    arguments.at("resourceId").require(
        rows.len() <= MAX_BATCH,
        "TOO_MANY_KEYS_FOR_RESOURCE",
        "Too many keys for resource - maximum 100 per mutation",
    )?;
    let mut stored = store.db.translations.get(&id).cloned().unwrap_or_default();
    let (mut written, mut errors) = (Vec::new(), Vec::new());
    for row in &rows {
        match check(store, id, row) {
            Ok(new) => {
                let name = (row.at("locale").text().to_owned(), row.at("key").text().to_owned());
                written.push(translation(store, id, &name, &new));
                stored.insert(name, new);
            }
            Err(failure) => errors.extend(failure.into_errors()),
        }
    }
    store.db.translations.insert(id, stored);
    Ok(json!({"translations": written, "userErrors": errors}))
}

pub(super) fn remove(store: &mut Store, arguments: &Input<'_>) -> FieldResult {
    let id = resource(store, arguments)?;
    let mut removed = Vec::new();
    for locale in arguments.at("locales").items() {
        for key in arguments.at("translationKeys").items() {
            let name = (locale.text().to_owned(), key.text().to_owned());
            let old = store.db.translations.edit(&id).and_then(|stored| stored.remove(&name));
            removed.extend(old.map(|old| translation(store, id, &name, &old)));
        }
    }
    Ok(json!({"translations": (!removed.is_empty()).then_some(removed)}))
}

fn resource(store: &Store, arguments: &Input<'_>) -> FieldResult<Gid> {
    let id = arguments.at("resourceId");
    id.gid().filter(|id| translatable(store, *id).is_some()).ok_or_else(|| {
        id.refuse("RESOURCE_NOT_FOUND", format!("Resource {} does not exist", id.text()))
    })
}

fn check(store: &Store, id: Gid, row: &Input<'_>) -> FieldResult<Translation> {
    let (locale, key, value, digest) =
        (row.at("locale"), row.at("key"), row.at("value"), row.at("translatableContentDigest"));
    locale.require(
        LOCALES[1..].iter().any(|(code, _)| *code == locale.text()),
        "INVALID_LOCALE_FOR_SHOP",
        "Locale is the shop's primary locale, or is not enabled",
    )?;
    let source =
        translatable(store, id).into_iter().flatten().find(|(name, _)| *name == key.text());
    let (_, source) = source.ok_or_else(|| {
        key.refuse(
            "INVALID_KEY_FOR_MODEL",
            format!("Key {} is not a valid translatable field", key.text()),
        )
    })?;
    value.require(
        !value.text().trim().is_empty(),
        "FAILS_RESOURCE_VALIDATION",
        "Value can't be blank",
    )?;
    digest.require(
        digest.text() == text::digest(source),
        "INVALID_TRANSLATABLE_CONTENT",
        "Translatable content hash is invalid",
    )?;
    let value = match key.text() {
        "handle" => text::handle(&value.short_text()?),
        "title" | "name" | "product_type" => value.short_text()?,
        _ => value.text().to_owned(),
    };
    Ok(Translation { value, source_digest: digest.text().to_owned(), updated: Timestamp::now() })
}
