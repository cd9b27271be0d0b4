//! Reads products from an export of the whole shop, into the shape that a direct read gives.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use connector_core::http::Effect;
use connector_core::{Entity, Kind, Result};

use super::index::Index;
use super::prices;
use super::translations::TranslationExports;
use crate::Bulk;
use crate::client::{self, json::Allowance};
use crate::gid::Gid;
use crate::live::{Item, Node, Resource, Totals, Variant};
use crate::session::SessionState;
use crate::shop_info::{SalesChannel, ShopInfo};

/// Fewer products than this are read sooner by direct queries, unless they wait for points.
const FEWEST: usize = 250;
/// About what reading one product directly costs, and how long a small shop's exports take.
const POINTS_PER_READ: f64 = 30.0;
const EXPORT_TIME: std::time::Duration = std::time::Duration::from_secs(10);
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
    /// The products whose lines could not be used.
    unusable: HashSet<Gid>,
}

pub(super) struct Snapshot {
    products: Index,
    variants: Index,
    /// `None` if no price list is mapped, or their export has failed.
    prices: Option<prices::Exports>,
    pub(super) translations: TranslationExports,
}

/// A product from the exports.
pub(crate) struct Exported {
    pub(crate) item: Item,
    /// If not, its fixed prices must be read directly.
    pub(crate) has_prices: bool,
}

impl Prefetched {
    /// Notes how many products the shop has.
    pub(crate) fn set_shop_size(&self, products: usize) {
        self.shop_size.store(products, Ordering::Relaxed);
    }

    /// The export, if it has the product and nothing has been written to that since.
    pub(super) fn holding(&self, id: &Gid) -> Option<Arc<Snapshot>> {
        let (product, state) = (product_number(id)?, self.state());
        let snapshot = state.snapshot.as_ref()?;
        (!state.stale.contains(&product) && snapshot.products.has(id)).then(|| Arc::clone(snapshot))
    }

    /// Warns of the first such product, and then of the 10th, the 100th and so on.
    pub(super) fn note_unusable(&self, id: &Gid, fault: &str) {
        let unusable = &mut self.state().unusable;
        if !unusable.insert(id.clone()) {
            return;
        }
        let problem = format!("Shopify's export {fault} of {}", id.as_str());
        match unusable.len() {
            1 => tracing::warn!("{problem}, so that product is read directly."),
            count if count == 10_usize.pow(count.ilog10()) => tracing::warn!(
                "{problem}. So far {count} products are read directly, which costs far more of \
                 the API budget."
            ),
            _ => tracing::debug!("{problem}."),
        }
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
        let affordable = (self.client.affords_within(EXPORT_TIME) / POINTS_PER_READ) as usize;
        let few = affordable.clamp(1, FEWEST);
        let fewest = match self.bulk {
            _ if kind != Kind::Product => return,
            Bulk::Never => return,
            Bulk::Always => 1,
            Bulk::Auto if self.import.has_sent() => few,
            Bulk::Auto => few.max(prefetched.shop_size.load(Ordering::Relaxed) / SMALLEST_SHARE),
        };
        let missing = ids.iter().filter(|id| prefetched.holding(id).is_none()).count();
        if missing < fewest {
            return;
        }
        tracing::info!("Exporting the shop's products, to compare {missing} of them.");
        *prefetched.state() = State::default();
        let exports = (self.indexed(self.product_export()), self.indexed(self.variant_export()));
        let prices = async { Ok(self.export_prices().await) };
        match futures::future::try_join3(exports.0, exports.1, prices).await {
            Ok((products, variants, prices)) => {
                let absent = ids.iter().filter(|id| !products.has(id)).count();
                if absent > 0 {
                    tracing::warn!(
                        "Shopify's export lacks {absent} of the products, which are read directly."
                    );
                }
                let translations = TranslationExports::default();
                let snapshot = Snapshot { products, variants, prices, translations };
                prefetched.state().snapshot = Some(Arc::new(snapshot));
            }
            Err(_) if self.mapper.context.stopping.is_cancelled() => {}
            Err(error) => tracing::warn!("{error} The products are read directly."),
        }
    }

    /// The product as it was exported. `None` means that it must be read directly.
    pub(crate) fn exported(&self, id: &Gid) -> Option<Exported> {
        let ShopInfo { denied_locations, price_lists, .. } = &self.mapper.shop_info;
        if denied_locations.is_some() || price_lists.denied.is_some() {
            return None;
        }
        let snapshot = self.prefetched.holding(id)?;
        let fault = match snapshot.product(id) {
            // An export has only the first metafield of a record.
            Ok(Some(item)) if item.resource.record_head().is_ok_and(|head| head.parts > 0) => {
                "has only the start of the stamp"
            }
            Ok(Some(item)) => match self.fault(&item) {
                Some(fault) => fault,
                None => {
                    let has_prices = price_lists.mapped.is_empty()
                        || snapshot.prices.is_some() && self.has_recorded_prices(&item);
                    return Some(Exported { item, has_prices });
                }
            },
            _ => "has unreadable lines",
        };
        self.prefetched.note_unusable(id, fault);
        None
    }

    /// How the lines disagree with the product's own counts and record, if they do. An export can
    /// lack lines and still report success, and the product can change while it runs.
    fn fault(&self, item: &Item) -> Option<&'static str> {
        let Totals { variants, media, first_media, channels } = &item.totals;
        let has_levels = |variant: &Variant| {
            let stock = &variant.resource.inventory_item;
            stock.locations_count.is_none_or(|own| own.count <= stock.inventory_levels.len())
        };
        // Only the order of their lines gives the order of media, so the first is checked.
        let has_media = media.is_some_and(|own| own.count == item.media.len())
            && first_media
                .as_ref()
                .is_none_or(|first| item.media.first().is_some_and(|own| own.id == first.id));
        // Shopify's count of publications includes some that it never lists, so it proves nothing.
        let is_listed = |(index, channel): (usize, &SalesChannel)| {
            !channels.contains(&index)
                || item.resource.publications().any(|own| own.publication.id == channel.publication)
        };
        let has_recorded = self.has_recorded(Entity::Product, &item.resource, &item.collections)
            && item
                .variants
                .iter()
                .all(|own| self.has_recorded(Entity::Variant, &own.resource, &[]));
        let has_variants = !item.variants.is_empty()
            && variants.is_some_and(|own| own.count == item.variants.len());
        let checks = [
            (has_variants, "does not have the variants"),
            (has_media, "does not have the images"),
            (
                self.mapper.shop_info.channels.iter().enumerate().all(is_listed),
                "lacks a publication",
            ),
            (item.variants.iter().all(has_levels), "lacks a stock level"),
            (has_recorded, "lacks a metafield or collection"),
        ];
        checks.into_iter().find(|(holds, _)| !holds).map(|(_, fault)| fault)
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

    pub(super) async fn indexed(&self, query: String) -> Result<Index> {
        let export = self.operations.export(&query).await?;
        let index = tokio::task::spawn_blocking(|| Index::new(export)).await;
        index.map_err(|error| client::unreadable(Effect::Read).caused_by(error))?
    }
}

impl Snapshot {
    /// Joins the product's lines. `None` unless it has exactly one of its own.
    fn product(&self, id: &Gid) -> Result<Option<Item>> {
        let allowance = &mut Allowance::new();
        let (mut own, mut metafields, mut publications) = (Vec::new(), Vec::new(), Vec::new());
        let (mut collections, mut media) = (Vec::new(), Vec::new());
        let lines = self.products.get(id, allowance)?;
        for line in lines.iter() {
            match resource_of(&line.first_id()) {
                "Product" => own.push(line),
                "Metafield" => metafields.push(line.parse()?),
                "Publication" => publications.push(line.parse()?),
                "Collection" => collections.push(line.parse()?),
                _ => media.push(line.parse()?),
            }
        }
        let [own] = own[..] else { return Ok(None) };
        let mut item: Item = own.parse()?;
        item.resource.metafields.nodes = metafields;
        item.resource.publications.nodes = publications;
        (item.collections.nodes, item.media.nodes) = (collections, media);
        for line in self.variants.get(id, allowance)?.iter() {
            self.complete(item.variants.nodes.push_mut(line.parse()?), allowance)?;
        }
        item.variants.nodes.sort_by_key(|variant| variant.position);
        Ok(Some(item))
    }

    fn complete(&self, variant: &mut Variant, allowance: &mut Allowance) -> Result<()> {
        let Resource { id, metafields, inventory_item: stock, .. } = &mut variant.resource;
        if stock.id == Gid::default() {
            return Err(client::unreadable(Effect::Read));
        }
        // A stock level may name either of these as its parent.
        for parent in [&*id, &stock.id] {
            for line in self.variants.get(parent, allowance)?.iter() {
                match resource_of(&line.first_id()) {
                    "Location" => stock.inventory_levels.nodes.push(line.parse()?),
                    "Metafield" => metafields.nodes.push(line.parse()?),
                    _ => variant.media.nodes.push(line.parse()?),
                }
            }
        }
        self.prices.as_ref().map_or(Ok(()), |index| prices::add(index, variant, allowance))
    }
}

fn resource_of<'a>(id: &'a Option<Cow<'_, str>>) -> &'a str {
    id.as_deref().and_then(Gid::split).map_or("", |(resource, _)| resource)
}
