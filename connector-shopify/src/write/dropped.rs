//! Takes a failed product's dropped variants off sale. It needs none of the product's values.

use std::collections::HashSet;
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{Comparison, Item, Job, Kind, Receipt, Result, Write};
use serde_json::json;

use crate::attributes::STATUS;
use crate::client::{cost, documents};
use crate::diff::{recorded_variants, shape};
use crate::gid::{self, Gid};
use crate::live;
use crate::read::{PageSizes, SPARE, Selection};
use crate::scalar::Scalar;
use crate::session::SessionState;
use crate::stamp::{StampRecord, key_digest};

struct Withdrawal {
    session: Arc<SessionState>,
    product: Gid,
    /// The variants to delete. A product cannot be without any, so with `None` it is deactivated.
    variants: Option<Vec<Gid>>,
    /// The record once they are deleted.
    record: StampRecord,
}

pub(crate) async fn compare(session: &Arc<SessionState>, job: &Job) -> Result<Comparison> {
    let mut comparison = Comparison::new(Receipt::default());
    let Some(product) = job.id.as_ref().map(|id| Gid::of(Kind::Product, id)) else {
        return Ok(comparison);
    };
    let selection = Selection { all_variants: true, ..Selection::default() };
    let sizes = PageSizes { variants: job.item.variants.len() + SPARE, media: 1, collections: 1 };
    let mut read = session.read_directly(Kind::Product, &selection, &[(&product, sizes)]).await?;
    let Some(live) = read.pop().flatten() else { return Ok(comparison) };
    let mut record = live.resource.record()?;
    let dropped = dropped(&job.item, &live, &record);
    let are_all = dropped.len() == live.variants.len();
    if dropped.is_empty() || are_all && live.resource.is_off_sale() {
        return Ok(comparison);
    }
    comparison.removed_variants = dropped.len();
    comparison.changes = match are_all {
        true => vec![STATUS.change(&STATUS.read(&live.resource.fields), &Scalar::text("DRAFT"))],
        false => dropped.iter().copied().map(shape::removal).collect(),
    };
    let variants = (!are_all).then(|| dropped.iter().map(|own| own.resource.id.clone()).collect());
    let gone: HashSet<_> = dropped.iter().map(|own| own.resource.id.shop_id()).collect();
    record.variants.iter_mut().for_each(|list| list.retain(|own| !gone.contains(&own.id)));
    comparison.write =
        Some(Box::new(Withdrawal { session: Arc::clone(session), product, variants, record }));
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
    let dropped = live.variants.iter().zip(&recorded).filter(|(variant, entry)| {
        entry.as_ref().is_some_and(|own| !own.key.is_empty() && !keys.contains(&own.key))
            && variant.resource.id.shop_id().is_none_or(|id| !ids.contains(&id))
            && variant.resource.text("sku").is_none_or(|sku| !skus.contains(sku))
    });
    dropped.map(|(variant, _)| variant).collect()
}

#[async_trait]
impl Write for Withdrawal {
    async fn apply(self: Box<Self>, _: &mut Receipt) -> Result<()> {
        let Self { session, product, variants, record } = *self;
        session.invalidate(&product);
        let Some(variants) = variants else {
            return session.deactivate(Kind::Product, &product).await;
        };
        for part in variants.chunks(cost::PAGE) {
            let (document, variables) =
                (&documents::DELETE_VARIANTS, json!({ "id": product, "variants": part }));
            session.client.mutate(document, variables, cost::MUTATION, "the variants").await?;
        }
        session.write_record(&product, &record).await
    }
}
