//! Reads products from an export of the whole shop, into the shape that a direct read gives.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::http::Effect;
use connector_core::{Entity, Kind, Result};
use serde_json::Value;

use super::index::{Index, Part, number};
use crate::Bulk;
use crate::client::{self, json::Allowance};
use crate::gid::Gid;
use crate::live::{Item, Node, Resource, Variant};
use crate::session::SessionState;

/// Fewer products than this are read sooner by direct queries.
const FEWEST: usize = 250;
/// An export always holds the whole shop, so it is made only if one product in this many is needed.
/// After a bulk write that is waived, since direct reads would cost more than the write saved.
const SMALLEST_SHARE: usize = 50;

/// The run's latest export, if it has made one.
#[derive(Default)]
pub(crate) struct Prefetched {
    state: Mutex<State>,
    shop_size: AtomicUsize,
}

#[derive(Default)]
struct State {
    snapshot: Option<Arc<Snapshot>>,
    /// The products that may have changed since it was begun.
    stale: HashSet<u64>,
}

struct Snapshot {
    products: Index,
    variants: Index,
}

impl Prefetched {
    /// Notes how many products the shop has.
    pub(crate) fn set_shop_size(&self, products: usize) {
        self.shop_size.store(products, Ordering::Relaxed);
    }

    fn holding(&self, id: &Gid) -> Option<(Arc<Snapshot>, u64)> {
        let (product, state) = (product_number(id)?, self.state());
        let snapshot = state.snapshot.as_ref()?;
        (!state.stale.contains(&product) && snapshot.products.has(product, Part::Product))
            .then(|| (Arc::clone(snapshot), product))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn product_number(id: &Gid) -> Option<u64> {
    Gid::split(id.as_str()).filter(|(resource, _)| *resource == "Product")?.1.parse().ok()
}

impl SessionState {
    /// Announces that these items are about to be read. The shop is exported if enough of them are
    /// not in the last export, or are stale in it. If that fails, they are read directly.
    pub(crate) async fn prefetch(&self, kind: Kind, ids: &[Gid]) {
        let prefetched = &self.prefetched;
        let fewest = match self.bulk {
            _ if kind != Kind::Product => return,
            Bulk::Never => return,
            Bulk::Always => 1,
            Bulk::Auto if self.import.has_sent() => FEWEST,
            Bulk::Auto => FEWEST.max(prefetched.shop_size.load(Ordering::Relaxed) / SMALLEST_SHARE),
        };
        let missing = ids.iter().filter(|id| prefetched.holding(id).is_none()).count();
        if missing < fewest {
            return;
        }
        tracing::info!("Exporting the shop's products, to compare {missing} of them.");
        *prefetched.state() = State::default();
        let exports = (self.indexed(self.product_export()), self.indexed(self.variant_export()));
        match futures::future::try_join(exports.0, exports.1).await {
            Ok((products, variants)) => {
                prefetched.state().snapshot = Some(Arc::new(Snapshot { products, variants }));
            }
            Err(_) if self.mapper.context.stopping.is_cancelled() => {}
            Err(error) => tracing::warn!("{error} The products are read directly."),
        }
    }

    /// The product as it was exported. `None` means that it must be read directly.
    pub(crate) fn exported(&self, id: &Gid) -> Option<Item> {
        let (snapshot, product) = self.prefetched.holding(id)?;
        let item = snapshot.product(product).ok().flatten().filter(|item| self.is_whole(item));
        if item.is_none() {
            tracing::debug!("The export's lines of {} do not add up.", id.as_str());
        }
        // An export has only the first metafield of a record.
        item.filter(|item| item.resource.record_head().is_ok_and(|head| head.parts == 0))
    }

    /// Whether the lines agree with the product's own counts and record. An export can lack lines
    /// and still report success, and the product can change while it runs.
    fn is_whole(&self, item: &Item) -> bool {
        let fields = &item.resource.fields;
        let covers = |count: &Value, lines: usize| count["count"].as_u64() <= Some(lines as u64);
        let has_levels = |variant: &Variant| {
            let stock = variant.inventory_item();
            covers(
                &stock["locationsCount"],
                stock["inventoryLevels"]["nodes"].as_array().map_or(0, Vec::len),
            )
        };
        // Only the order of their lines gives the order of media, so the first is checked.
        let featured = fields["featuredMedia"]["id"].as_str();
        !item.variants.is_empty()
            && fields["variantsCount"]["count"] == item.variants.len()
            && fields["mediaCount"]["count"] == item.media.len()
            && featured.is_none_or(|id| item.media.first().is_some_and(|own| own.id.as_str() == id))
            && covers(&fields["resourcePublicationsCount"], item.resource.publications.len())
            && self.has_recorded(Entity::Product, &item.resource, &item.collections)
            && item.variants.iter().all(|variant| {
                has_levels(variant) && self.has_recorded(Entity::Variant, &variant.resource, &[])
            })
    }

    /// Whether the export has every metafield and membership that the item's record lists.
    fn has_recorded(&self, entity: Entity, resource: &Resource, collections: &[Node]) -> bool {
        let Ok(record) = resource.record() else { return false };
        let mapped = self.mapper.field_map.of(entity).metafields.iter().map(|spec| &spec.name);
        let mut written = mapped.filter(|name| record.metafields.contains(*name));
        let is_member = |id: &Gid| collections.iter().any(|own| own.id == *id);
        written.all(|name| resource.metafield(name).is_some())
            && (record.collections.iter().all(is_member)
                || !self.mapper.context.channel.syncs(Entity::Category))
    }

    /// Has the item read live from now on. Call it before anything is written to the item.
    pub(crate) fn invalidate(&self, id: &Gid) {
        self.prefetched.state().stale.extend(product_number(id));
    }

    async fn indexed(&self, query: String) -> Result<Index> {
        let export = self.operations.export(&query).await?;
        let index = tokio::task::spawn_blocking(|| Index::new(export)).await;
        index.map_err(|error| client::unreadable(Effect::Read).caused_by(error))?
    }
}

impl Snapshot {
    /// Joins the product's lines. `None` unless it has exactly one of its own.
    fn product(&self, id: u64) -> Result<Option<Item>> {
        let (index, allowance) = (&self.products, &mut Allowance::new());
        let Ok([mut item]) = <[Item; 1]>::try_from(index.get(id, Part::Product, allowance)?) else {
            return Ok(None);
        };
        item.resource.metafields.nodes = index.get(id, Part::Metafield, allowance)?;
        item.resource.publications.nodes = index.get(id, Part::Publication, allowance)?;
        item.collections.nodes = index.get(id, Part::Collection, allowance)?;
        item.media.nodes = index.get(id, Part::Media, allowance)?;
        item.variants.nodes = self.variants.get(id, Part::Variant, allowance)?;
        item.variants.nodes.sort_by_key(|variant| variant.resource.fields["position"].as_u64());
        for variant in &mut item.variants.nodes {
            self.complete(variant, allowance)?;
        }
        Ok(Some(item))
    }

    fn complete(&self, variant: &mut Variant, allowance: &mut Allowance) -> Result<()> {
        let (index, unreadable) = (&self.variants, || client::unreadable(Effect::Read));
        let id = number(variant.resource.id.as_str()).ok_or_else(unreadable)?;
        variant.media.nodes = index.get(id, Part::Media, allowance)?;
        variant.resource.metafields.nodes = index.get(id, Part::Metafield, allowance)?;
        let stock = variant.resource.fields.get_mut("inventoryItem").ok_or_else(unreadable)?;
        let item = stock["id"].as_str().and_then(number).ok_or_else(unreadable)?;
        let mut levels: Vec<Value> = index.get(id, Part::VariantLevel, allowance)?;
        levels.extend(index.get(item, Part::ItemLevel, allowance)?);
        stock["inventoryLevels"] = Value::from_iter([("nodes", levels)]);
        Ok(())
    }
}
