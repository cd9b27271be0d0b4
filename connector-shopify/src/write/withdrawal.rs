//! Takes off sale what a failed product no longer offers. It needs next to none of its values.

use std::collections::HashSet;
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{
    Change, Comparison, ErrorClass, Item, Job, Kind, Receipt, Result, Withdrawal, Write,
};
use serde_json::{Value, json};

use crate::attributes::STATUS;
use crate::client::{cost, documents};
use crate::diff::{Diff, DiffOptions, Publish, recorded_variants, shape, was_ours};
use crate::gid::{self, Gid};
use crate::read::{PageSizes, SPARE, Selection};
use crate::scalar::Scalar;
use crate::session::SessionState;
use crate::stamp::{StampRecord, key_digest};
use crate::{live, mapping};

struct WithdrawalWrite {
    session: Arc<SessionState>,
    product: Gid,
    /// The status that hides it, as an input, or no fields.
    input: Value,
    publications: Vec<Publish>,
    /// A product cannot be without variants, so one that has lost them all is deactivated.
    deactivates: bool,
    variants: Vec<Gid>,
    /// The record once those variants are deleted.
    record: StampRecord,
}

pub(crate) async fn compare(
    session: &Arc<SessionState>,
    job: &Job,
    what: Withdrawal,
) -> Result<Comparison> {
    let mut comparison = Comparison::new(Receipt::default());
    let hiding = what.product.then(|| mapping::hiding(&session.mapper, job)).flatten();
    let Some(id) = job.id.as_ref().filter(|_| what.variants || hiding.is_some()) else {
        return Ok(comparison);
    };
    let product = Gid::of(Kind::Product, id);
    let selection = Selection { all_variants: true, ..Selection::default() };
    let variants = job.item.variants.len() + SPARE;
    let wanted = [(&product, PageSizes { variants, media: 1, collections: 1 })];
    let whole = match what.variants {
        true => Some(session.read_directly(Kind::Product, &selection, &wanted).await),
        false => None,
    };
    // Hiding it needs so little that no denial of another field can hold that back.
    let live = match whole {
        Some(Ok(mut read)) => read.pop().flatten(),
        Some(Err(error)) if hiding.is_none() || error.class() != ErrorClass::Item => {
            return Err(error);
        }
        _ => session
            .read_state(&product)
            .await?
            .map(|resource| live::Item { resource, ..Default::default() }),
    };
    let Some(live) = live else { return Ok(comparison) };
    let mut write = WithdrawalWrite {
        session: Arc::clone(session),
        product,
        input: json!({}),
        publications: Vec::new(),
        deactivates: false,
        variants: Vec::new(),
        record: live.resource.record()?.clone(),
    };
    if let Some(desired) = hiding {
        let diff = Diff::new(
            &session.mapper,
            &DiffOptions::new(Kind::Product),
            &desired,
            (&live, None),
            None,
        )?;
        comparison.changes.extend(diff.changes.into_iter().filter(Change::takes_off_sale));
        if comparison.changes.iter().any(|change| change.field == STATUS.name()) {
            write.input = diff.input;
        }
        write.publications.extend(diff.publications.into_iter().filter(|step| !step.on));
    }
    let dropped = dropped(&job.item, &live, &write.record);
    if dropped.is_empty() || dropped.len() < live.variants.len() {
        comparison.removed_variants = dropped.len();
        comparison.changes.extend(dropped.iter().copied().map(shape::removal));
        write.variants = dropped.iter().map(|own| own.resource.id.clone()).collect();
        let gone: HashSet<_> = write.variants.iter().map(Gid::shop_id).collect();
        write
            .record
            .variants
            .iter_mut()
            .for_each(|list| list.retain(|own| !gone.contains(&own.id)));
    } else if !live.resource.is_off_sale() && write.input.get("status").is_none() {
        (comparison.removed_variants, write.deactivates) = (dropped.len(), true);
        let status = STATUS.read(&live.resource);
        comparison.changes.push(STATUS.change(&status, &Scalar::text("DRAFT")));
    }
    if !comparison.changes.is_empty() {
        comparison.receipt.id = Some(id.clone());
        comparison.write = Some(Box::new(write));
    }
    Ok(comparison)
}

/// Our variants whose keys the product lacks. One that a variant with a new key or none may be, by
/// its SyncID or SKU, is not among them.
fn dropped<'a>(
    product: &Item,
    live: &'a live::Item,
    record: &StampRecord,
) -> Vec<&'a live::Variant> {
    let recorded = recorded_variants(record, live);
    let known: HashSet<_> = recorded.iter().flatten().map(|own| own.key.as_str()).collect();
    let (mut keys, mut ids, mut skus) = (HashSet::new(), HashSet::new(), HashSet::new());
    for variant in &product.variants {
        let key = key_digest(variant.key.as_ref());
        if !known.contains(key.as_str()) {
            ids.extend(variant.sync.id.as_deref().and_then(gid::parse_id));
            skus.extend(variant.text("Sku"));
        }
        keys.insert(key);
    }
    let is_named = |variant: &live::Variant| {
        variant.resource.id.shop_id().is_some_and(|id| ids.contains(&id))
            || variant.sku().is_some_and(|sku| skus.contains(sku))
    };
    let named = Vec::from_iter(live.variants.iter().filter(|variant| is_named(variant)));
    // A stamp without keys will do only if every variant has been found without them.
    let is_guessed = record.variants.is_none() && !named.is_empty() && named.len() == keys.len();
    let dropped = live.variants.iter().zip(&recorded).filter(|(variant, entry)| {
        !is_named(variant)
            && match entry {
                Some(own) => !own.key.is_empty() && !keys.contains(&own.key),
                None => is_guessed && was_ours(variant, &named, product.sync.date),
            }
    });
    dropped.map(|(variant, _)| variant).collect()
}

#[async_trait]
impl Write for WithdrawalWrite {
    async fn apply(self: Box<Self>, _: &mut Receipt) -> Result<()> {
        let Self { session, product, input, publications, deactivates, variants, record } = *self;
        session.invalidate(&product);
        let status = match deactivates {
            true => session.deactivate(Kind::Product, &product).await,
            false => session.update_item(Kind::Product, &product, input, "the status").await,
        };
        let unpublished = session.publish(Kind::Product, &product, publications).await;
        for part in variants.chunks(cost::PAGE) {
            let (document, variables) =
                (&documents::DELETE_VARIANTS, json!({ "id": product, "variants": part }));
            session.client.mutate(document, variables, cost::MUTATION, "the variants").await?;
        }
        if !variants.is_empty() {
            session.write_record(&product, &record).await?;
        }
        status.and(unpublished)
    }
}
