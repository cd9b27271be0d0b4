//! Takes back a run's changes, wherever the shop still holds what that run wrote.
//!
//! A report is outside input. A change that cannot be understood is left out, and the engine then
//! names it as not restored.

mod field;
mod links;
mod memberships;
mod metafields;
mod prices;
mod restoration;
mod sale;
mod translations;
mod videos;
mod write;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use connector_core::{
    Change, Comparison, Entity, ErrorClass, Kind, Receipt, Result, Reversal, Revert,
};

use field::Field;
pub(crate) use memberships::Collections;
use restoration::Restoration;
use write::UndoWrite;

use crate::attributes::CATEGORY;
use crate::gid::{self, Gid};
use crate::live;
use crate::read::{PageSizes, SPARE};
use crate::session::SessionState;
use crate::undo_data;

/// Compares each reversal with the live shop. All of them share the reads.
pub(crate) async fn compare(
    session: &Arc<SessionState>,
    kind: Kind,
    reversals: &[Reversal],
) -> Result<Vec<Result<Comparison>>> {
    let mapper = &session.mapper;
    let selection = Arc::new(field::selection(mapper, kind, reversals.iter().flat_map(given)));
    let id = |own: &Reversal| Some(Gid::of(kind, &gid::parse_id(&own.id.to_string())?));
    let ids = Vec::from_iter(reversals.iter().map(id));
    let wanted = ids.iter().zip(reversals).filter_map(|(id, own)| Some((id.as_ref()?, sizes(own))));
    let mut read = session.read_directly(kind, &selection, &Vec::from_iter(wanted)).await?;
    // A list that has been deleted, or is denied, holds back nothing but its own prices.
    let mut unread_lists = BTreeMap::new();
    for list in field::price_lists(reversals.iter().flat_map(given)) {
        let products = &mut Vec::from_iter(read.iter_mut().flatten());
        match session.read_prices(std::slice::from_ref(&list), products).await {
            Err(error) if error.class() == ErrorClass::Item => _ = unread_lists.insert(list, error),
            read => read?,
        }
    }
    let valid = reversals.iter().zip(&ids).filter(|(_, id)| id.is_some());
    let records = valid.zip(&read).filter_map(|((reversal, _), live)| {
        Some((live.as_ref()?.resource.record().ok()?, given(reversal)))
    });
    let changes = records.flat_map(|(record, all)| all.iter().map(move |own| (record, own)));
    let ready_files = session.ready_files(&Vec::from_iter(changes)).await?;
    let mut read = read.into_iter();
    for change in reversals.iter().flat_map(given) {
        if let Some(Field::Link(_)) = Field::of(mapper, kind, change)
            && let Some(metafield) = &change.new
        {
            // The entries give the names that the variants go back to.
            session.load_entries(Entity::Product, metafield).await?;
        }
    }
    for change in reversals.iter().flat_map(given).filter(|own| undo_data::has_pending_entry(own)) {
        if let Some(name) = field::metafield_name(&change.field) {
            let entity = if change.variant.is_some() { Entity::Variant } else { kind.into() };
            session.load_entries(entity, name).await?;
        }
    }
    let collections = match selection.collections {
        true => Some(session.collections.read(session).await?),
        false => None,
    };

    let restore = |reversal: &Reversal, live: live::Item| {
        let mut restoration = Restoration::new(kind, live)?;
        if restoration.stored.is_foreign_to(&mapper.context.channel.name) {
            restoration.warnings.push("Not restored: it now belongs to another channel.".into());
            return Ok(restoration);
        }
        let changes = match &reversal.revert {
            Revert::Changes(changes) => Cow::from(changes),
            Revert::Creation => sale::taking_off(&restoration, &mapper.shop_info).into(),
            Revert::Deactivation => sale::bringing_back(&restoration, &mapper.shop_info).into(),
        };
        // The fields of a variant that the run added have no earlier values to go back to.
        let is_addition = |own: &&Change| own.field == "Variant" && own.new.is_none();
        let added = BTreeSet::from_iter(changes.iter().filter(is_addition).map(|own| &own.variant));
        // Links come first, since they decide what becomes of their metafields and the category.
        let is_link = |own: &&Change| matches!(Field::of(mapper, kind, own), Some(Field::Link(_)));
        let (links, others): (Vec<_>, Vec<_>) = changes.iter().partition(is_link);
        for &change in links.iter().chain(&others).filter(|own| !added.contains(&own.variant)) {
            match Field::of(mapper, kind, change).filter(|own| own.is_in(change, &selection)) {
                Some(Field::Attribute(own))
                    if *own == CATEGORY
                        && links.iter().any(|own| restoration.needs_category(own)) => {}
                Some(Field::FixedPrice(list, _)) if unread_lists.contains_key(&list.id) => {
                    restoration.warnings.push(format!(
                        "Not restored: {}. {}",
                        change.field, unread_lists[&list.id]
                    ));
                }
                Some(field) => {
                    restoration.add(mapper, (collections, &ready_files), field, (change, &changes))
                }
                None => {}
            }
        }
        restoration.note_renamed_variants(mapper, &changes);
        restoration.restore_prices();
        restoration.add_renewals(&mapper.shop_info);
        Ok(restoration)
    };
    let restorations: Vec<Option<Result<_>>> = (ids.iter().zip(reversals))
        .map(|(id, reversal)| Some(restore(reversal, id.as_ref().and_then(|_| read.next()?)?)))
        .collect();

    let mut texts = BTreeMap::new();
    for own in restorations.iter().flatten().flatten() {
        translations::add_reads(&own.translations, &own.live, &mut texts);
    }
    let translations = session.read_translations(texts).await?;
    let conclude = |restoration: Option<Result<Restoration>>| {
        let mut comparison = Comparison::new(Receipt::default());
        let Some(mut restoration) = restoration.transpose()? else {
            comparison.receipt.warnings.push("Not restored: it is no longer in the shop.".into());
            return Ok(comparison);
        };
        restoration.compare_translations(&translations);
        let has_work = restoration.has_work();
        comparison.receipt.id = restoration.live.resource.id.shop_id();
        comparison.receipt.warnings = std::mem::take(&mut restoration.warnings);
        comparison.changes = std::mem::take(&mut restoration.changes);
        if has_work {
            let (session, selection) = (Arc::clone(session), Arc::clone(&selection));
            comparison.write = Some(Box::new(UndoWrite { session, selection, restoration }));
        }
        Ok(comparison)
    };
    Ok(restorations.into_iter().map(conclude).collect())
}

fn given(reversal: &Reversal) -> &[Change] {
    match &reversal.revert {
        Revert::Changes(changes) => changes,
        Revert::Creation | Revert::Deactivation => &[],
    }
}

/// A report names only the variants that changed, so there is room for some more.
fn sizes(reversal: &Reversal) -> PageSizes {
    let named = BTreeSet::from_iter(given(reversal).iter().filter_map(|own| own.variant.as_ref()));
    PageSizes { variants: named.len() + SPARE, media: 1, collections: 2 * SPARE }
}
