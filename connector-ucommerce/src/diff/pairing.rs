//! Which of a product's rows is which of its variants in the source.

use std::collections::{HashMap, HashSet};

use connector_core::{Entity, Item, Key};
use uuid::Uuid;

use super::Reader;
use crate::session::SessionState;
use crate::setup::fold;
use crate::sql::{Id, Row};

/// A variant of the source, its row if it has one, and the `VariantSku` that it will have.
pub(super) struct Pair<'a> {
    pub(super) item: &'a Item,
    pub(super) row: Option<&'a Row>,
    pub(super) sku: String,
}

/// Finds each variant's row among `rows`: by two of SyncID, our `Guid` and `VariantSku` that agree,
/// and then by each alone. `guid` is the product's.
pub(super) fn pair<'p>(
    session: &SessionState,
    product: &'p Item,
    rows: &'p [Row],
    guid: Uuid,
) -> Vec<Pair<'p>> {
    let pair = |item| Pair {
        item,
        row: None,
        sku: Reader::new(session, Entity::Variant, item, true).sku(),
    };
    let mut pairs: Vec<_> = product.variants.iter().map(pair).collect();
    let stamp_of = |key: &Key| session.stamper.variant_guid(guid, key);
    let stamp = |pair: &Pair<'_>| pair.item.key.as_ref().map(stamp_of);
    let id_of = |item: &Item| Id::parse(item.sync.id.as_deref()?);
    let sync_id = |pair: &Pair<'_>| id_of(pair.item);
    let sku = |pair: &Pair<'_>| Some(fold(&pair.sku));
    let row_sku = |row: &Row| fold(row.text("VariantSku"));
    link(&mut pairs, rows, |pair| sync_id(pair).zip(stamp(pair)), |row| (row.id, row.guid()));
    link(&mut pairs, rows, |pair| sync_id(pair).zip(sku(pair)), |row| (row.id, row_sku(row)));
    link(&mut pairs, rows, |pair| stamp(pair).zip(sku(pair)), |row| (row.guid(), row_sku(row)));
    // If the product's SyncID is another database's, so are those of its variants.
    let owner = rows.first().and_then(|row| row.link("ParentProductId"));
    if id_of(product).is_none_or(|id| Some(id) == owner) {
        link(&mut pairs, rows, sync_id, |row| row.id);
    }
    link(&mut pairs, rows, stamp, Row::guid);
    link(&mut pairs, rows, sku, row_sku);
    for pair in &mut pairs {
        let reader = Reader::new(session, Entity::Variant, pair.item, false);
        if let Some(row) = pair.row.filter(|_| reader.source_of("VariantSku").is_none()) {
            row.text("VariantSku").clone_into(&mut pair.sku);
        }
    }
    pairs
}

/// The rows that no variant has.
pub(super) fn unpaired<'r>(pairs: &[Pair<'_>], rows: &'r [Row]) -> Vec<&'r Row> {
    let taken: HashSet<_> = pairs.iter().filter_map(|pair| Some(pair.row?.id)).collect();
    rows.iter().filter(|row| !taken.contains(&row.id)).collect()
}

/// Gives each variant that has no row yet the free one with the same value.
fn link<'p, V: Eq + std::hash::Hash>(
    pairs: &mut [Pair<'p>],
    rows: &'p [Row],
    of_pair: impl Fn(&Pair<'_>) -> Option<V>,
    of_row: impl Fn(&Row) -> V,
) {
    let free = unpaired(pairs, rows).into_iter();
    let mut free: HashMap<_, _> = free.map(|row| (of_row(row), row)).collect();
    for pair in pairs.iter_mut().filter(|pair| pair.row.is_none()) {
        pair.row = of_pair(pair).and_then(|value| free.remove(&value));
    }
}
