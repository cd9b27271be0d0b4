//! Which of a product's rows is which of its variants in the source.

use std::collections::{HashMap, HashSet};

use connector_core::{Entity, Item, Key};
use uuid::Uuid;

use super::Reader;
use crate::live::Live;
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
/// then by each alone, and for a table at last by option values. `guid` is the product's.
pub(super) fn pair<'p>(
    session: &SessionState,
    live: &Live,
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
    let channel = &session.context.channel;
    if channel.is_table {
        link_by_options(session, live, product, &mut pairs, rows);
    }
    if let ([pair], [row]) = (&mut pairs[..], rows)
        && channel.leaves_options()
        && !has_sku(session, pair.item)
    {
        pair.row = Some(row);
    }
    for pair in &mut pairs {
        let reader = Reader::new(session, Entity::Variant, pair.item, false);
        if let Some(row) = pair.row.filter(|_| reader.source_of("VariantSku").is_none()) {
            row.text("VariantSku").clone_into(&mut pair.sku);
        }
    }
    pairs
}

/// A table's variant keys follow its SKUs, so only the options know a variant whose SKU has
/// changed, come or gone.
fn link_by_options<'p>(
    session: &SessionState,
    live: &Live,
    product: &Item,
    pairs: &mut [Pair<'p>],
    rows: &'p [Row],
) {
    let lists = product.fields_named("Options").filter(|field| field.culture.is_none());
    let names = lists.flat_map(|field| field.filled()).flat_map(|list| list.split(','));
    let names = Vec::from_iter(names.map(str::trim));
    let holds = |row: &Row, item: &Item, name: &str| {
        let definitions = session.setup.definitions(Entity::Variant);
        let property = definitions.field(row.link("ProductDefinitionId"), name).ok()??;
        let text = property.data_type.encode(&[item.text(name)?], session.enum_storage).ok()?;
        let mut values = live.values.of(Some(row)).iter();
        let value = values.find(|own| own.link("ProductDefinitionFieldId") == Some(property.id))?;
        Some(property.data_type.holds(value.text("Value"), Some(&text)))
    };
    let mut free = unpaired(pairs, rows);
    for pair in pairs.iter_mut().filter(|pair| pair.row.is_none() && !names.is_empty()) {
        let is_it = |row: &Row| names.iter().all(|name| holds(row, pair.item, name) == Some(true));
        if let [at] = Vec::from_iter((0..free.len()).filter(|at| is_it(free[*at])))[..] {
            pair.row = Some(free.swap_remove(at));
        }
    }
}

fn has_sku(session: &SessionState, variant: &Item) -> bool {
    Reader::new(session, Entity::Variant, variant, true).text("VariantSku").flatten().is_some()
}

/// Whether a table's variant has neither a row nor a SKU, and may be one of the `free` rows.
pub(super) fn is_in_doubt(
    session: &SessionState,
    pair: &Pair<'_>,
    free: &[&Row],
    guid: Uuid,
) -> bool {
    // A row whose SKU is its own key never had another, so its variant would have found it.
    let had_sku = |row: &&Row| {
        let key = Key::new(row.text("VariantSku"));
        key.is_none_or(|key| session.stamper.variant_guid(guid, &key) != row.guid())
    };
    let channel = &session.context.channel;
    channel.is_table
        && pair.row.is_none()
        && !has_sku(session, pair.item)
        && free
            .iter()
            .any(|row| channel.leaves_options() || session.owns_variant(row) && had_sku(row))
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
