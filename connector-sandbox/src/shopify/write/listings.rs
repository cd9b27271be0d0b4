//! The fields that products and collections share.

use jiff::Timestamp;

use super::{held, metafields};
use crate::shopify::gid::{Gid, Kind};
use crate::shopify::input::{FieldResult, Input};
use crate::shopify::records::Listing;
use crate::shopify::search::Indexed;
use crate::shopify::store::{SEO_DESCRIPTION, SEO_TITLE, Store};
use crate::shopify::{Deviation, text};

pub(super) fn add(store: &mut Store, kind: Kind) -> Gid {
    let (id, now) = (store.new_id(kind), Timestamp::now());
    let automatic = store
        .db
        .publications
        .iter()
        .filter(|(_, publication)| publication.auto_publish && kind == Kind::Product);
    let listing = Listing {
        created: now,
        updated: now,
        published: automatic.map(|(id, _)| (*id, now)).collect(),
        indexed: Some(Indexed::before_write(store, id)),
        ..Listing::default()
    };
    store.db.listings.insert(id, listing);
    id
}

/// Call before changing a product or a collection.
pub(super) fn touch(store: &mut Store, id: Gid) -> FieldResult<&mut Listing> {
    let indexed = Indexed::before_write(store, id);
    let listing = held(store.db.listings.edit(&id))?;
    (listing.updated, listing.indexed) = (Timestamp::now(), Some(indexed));
    Ok(listing)
}

/// Writes the shared fields, and merges `metafields`.
pub(super) fn apply(store: &mut Store, id: Gid, input: &Input<'_>) -> FieldResult<()> {
    let rewrites = store.deviates(Deviation::HtmlIsRewritten);
    let listing = touch(store, id)?;
    if let Some(title) = input.sent("title") {
        listing.title = title.short_text()?;
    }
    input.at("title").require(!listing.title.is_empty(), "BLANK", "Title can't be blank")?;
    if let Some(html) = input.sent("descriptionHtml") {
        listing.description_html =
            if rewrites { html.text().replace("<br/>", "<br>") } else { html.text().to_owned() };
    }
    if let Some(suffix) = input.sent("templateSuffix") {
        listing.template_suffix = suffix.owned();
    }
    apply_handle(store, id, input)?;
    metafields::merge(store, id, &input.at("metafields"))?;
    if let Some(seo) = input.given("seo") {
        metafields::set_seo(store, id, SEO_TITLE, seo.at("title").text())?;
        metafields::set_seo(store, id, SEO_DESCRIPTION, seo.at("description").text())?;
    }
    Ok(())
}

fn apply_handle(store: &mut Store, id: Gid, input: &Input<'_>) -> FieldResult<()> {
    let listing = held(store.db.listings.get(&id))?;
    let (old, sent) = (listing.handle.clone(), input.at("handle"));
    let free = |handle: &String| {
        store.db.handles.get(&(id.kind, handle.clone())).is_none_or(|owner| *owner == id)
    };
    let mut words = sent.short_text()?;
    if store.deviates(Deviation::ApostrophesBecomeHyphens) {
        words = words.replace('\'', "-");
    }
    let mut handle = text::handle(&words);
    if handle.is_empty() {
        if !old.is_empty() && sent.str().is_none() {
            return Ok(());
        }
        let is_blank = sent.text().trim().is_empty();
        let base = Some(text::handle(&listing.title))
            .filter(|base| is_blank && !base.is_empty())
            .unwrap_or_else(|| id.kind.name().to_lowercase());
        handle = held(text::numbered_handles(&base).find(free))?;
    } else if !free(&handle) {
        return Err(sent.refuse(
            "HANDLE_NOT_UNIQUE",
            format!("Handle '{handle}' already in use. Please provide a new handle."),
        ));
    }
    if !old.is_empty() && old != handle && input.at("redirectNewHandle").is_true() {
        let path = |handle| format!("/{}s/{handle}", id.kind.name().to_lowercase());
        for replaced in [path(&old), path(&handle)] {
            if let Some(redirect) = store.db.redirect_paths.remove(&replaced) {
                store.db.redirects.remove(&redirect);
            }
        }
        let redirect = store.new_id(Kind::UrlRedirect);
        store.db.redirects.insert(redirect, (path(&old), path(&handle)));
        store.db.redirect_paths.insert(path(&old), redirect);
    }
    store.db.handles.remove(&(id.kind, old));
    store.db.handles.insert((id.kind, handle.clone()), id);
    held(store.db.listings.edit(&id))?.handle = handle;
    Ok(())
}

pub(super) fn remove(store: &mut Store, id: Gid) {
    if let Some(listing) = store.db.listings.remove(&id) {
        store.db.handles.remove(&(id.kind, listing.handle));
    }
    metafields::keep_only(store, id, &[]);
    store.db.translations.remove(&id);
}
