//! Lists the shop: page by page while it is small, by a bulk query when it is large, or a few
//! products by their ids.

use connector_core::http::Effect;
use connector_core::paging::Pages;
use connector_core::{
    Clue, Error, Key, Kind, MatchBy, Result, ShopEntry, ShopId, Stamp, UniqueValue, VariantSet,
};
use serde::Deserialize;
use serde_json::json;

use crate::Bulk;
use crate::client::documents::{self, Document};
use crate::client::{self, SERVICE, cost, json};
use crate::gid::Gid;
use crate::live::{Count, Node, Resource};
use crate::paging::{ByIds, Listed, Paged, check_nodes};
use crate::session::SessionState;

/// Up to this many, pages cost about as much as an export, and come sooner.
const MOST_BY_PAGES: usize = 1000;
/// Room is made for as many items as Shopify counts, but a count is believed only so far.
const MOST_RESERVED: usize = 1 << 20;

/// The ways to read one list.
struct List<'a> {
    paged: Paged<'a>,
    export: &'a Document,
    count: &'a Document,
}

#[derive(Deserialize)]
struct ListedVariant {
    id: Gid,
    sku: Option<String>,
    barcode: Option<String>,
    product: Node,
}

impl Listed for ListedVariant {
    fn identity(&self) -> String {
        self.id.as_str().to_owned()
    }
}

#[derive(Deserialize)]
struct Counted {
    total: Count,
}

impl SessionState {
    /// Every item of a kind, or an error; never a part of them.
    pub(crate) async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        let entry = |listed: Resource| self.entry(kind, &listed);
        if kind == Kind::Category {
            let publications = self.mapper.shop_info.publication_page();
            let node = 3.0 + cost::connection(publications, 2.0);
            let variables = json!({ "publications": publications });
            return self.paged(&documents::LIST_COLLECTIONS, variables, node).all(entry).await;
        }
        let list = List {
            paged: self.paged(&documents::LIST_PRODUCTS, json!({}), 3.0),
            export: &documents::EXPORT_PRODUCT_LIST,
            count: &documents::COUNT_PRODUCTS,
        };
        let entries = self.read_all(&list, entry).await?;
        self.prefetched.set_shop_size(entries.len());
        Ok(entries)
    }

    /// The entries of the products with these ids, without those that are gone.
    pub(crate) async fn look_up(&self, ids: &[ShopId]) -> Result<Vec<ShopEntry>> {
        let mut entries = Vec::new();
        for ids in ids.chunks(cost::PAGE) {
            let ids = Vec::from_iter(ids.iter().map(|id| Gid::of(Kind::Product, id)));
            let (variables, points) = (json!({ "ids": ids }), ids.len() as f64 * 3.0);
            let ByIds::<Resource> { nodes } =
                self.client.query(&documents::LOOK_UP_PRODUCTS, variables, points).await?;
            check_nodes(&ids, nodes.iter().map(|node| Some(&node.as_ref()?.id)))?;
            for node in nodes.iter().flatten() {
                entries.push(self.entry(Kind::Product, node)?);
            }
        }
        Ok(entries)
    }

    /// The SKUs and barcodes of every product.
    pub(crate) async fn clues(&self, kind: Kind) -> Result<Vec<(ShopId, Clue)>> {
        if kind != Kind::Product {
            return Ok(Vec::new());
        }
        let list = List {
            paged: self.paged(&documents::LIST_VARIANTS, json!({}), 2.0),
            export: &documents::EXPORT_VARIANT_LIST,
            count: &documents::COUNT_VARIANTS,
        };
        let clues = |ListedVariant { sku, barcode, product, .. }| {
            let ways = [(MatchBy::Sku, sku), (MatchBy::Barcode, barcode)];
            Ok(ways.map(|(way, value)| product.id.shop_id().zip(Clue::new(way, &value?))))
        };
        Ok(self.read_all(&list, clues).await?.into_iter().flatten().flatten().collect())
    }

    async fn read_all<T: Listed, U>(
        &self,
        list: &List<'_>,
        keep: impl Fn(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        let first = match self.bulk {
            Bulk::Never => return list.paged.all(keep).await,
            Bulk::Always => None,
            Bulk::Auto => match list.paged.page(None).await? {
                last @ (_, None) => return list.paged.starting_with(last, keep).await,
                first => Some(first),
            },
        };
        let export = async {
            let count = self.count(list).await?;
            match self.bulk == Bulk::Always || count > MOST_BY_PAGES {
                true => self.by_export(list, count, &keep).await.map(Some),
                false => Ok(None),
            }
        };
        match export.await {
            Ok(Some(exported)) => return Ok(exported),
            Ok(None) => {}
            Err(error) if self.mapper.context.stopping.is_cancelled() => return Err(error),
            Err(error) => tracing::warn!("{error} The shop is listed page by page."),
        }
        match first {
            Some(first) => list.paged.starting_with(first, keep).await,
            None => list.paged.all(keep).await,
        }
    }

    async fn by_export<T: Listed, U>(
        &self,
        list: &List<'_>,
        count: usize,
        keep: impl Fn(T) -> Result<U>,
    ) -> Result<Vec<U>> {
        let (mut ids, mut kept) = (Vec::new(), Vec::with_capacity(count.min(MOST_RESERVED)));
        self.operations.export(list.export.text).await?.read(|line| {
            let node: T = json::parse(line, Effect::Read)?;
            ids.push(node.identity());
            kept.push(keep(node)?);
            Ok(true)
        })?;
        // An export can be short and still report success. Items may also have been deleted since
        // they were counted, so it is short only if it has fewer than a second count too.
        let fewest = if ids.len() < count { count.min(self.count(list).await?) } else { count };
        let (total, mut pages) = (fewest.max(ids.len()), Pages::new(SERVICE));
        let found = pages.take(Vec::from_iter(&ids), |id| *id, Some(total))?.len();
        pages.finish().map_err(|error| {
            let message =
                format!("Shopify's export is incomplete: it has {found} of {total} items.");
            Error::temporary(message).caused_by(error)
        })?;
        Ok(kept)
    }

    async fn count(&self, list: &List<'_>) -> Result<usize> {
        let read = || self.client.query::<Counted>(list.count, json!({}), 10.0);
        Ok(self.mapper.context.retry.run(read).await?.total.count)
    }

    fn entry(&self, kind: Kind, listed: &Resource) -> Result<ShopEntry> {
        let unreadable = || client::unreadable(Effect::Read);
        let handle = listed.handle.as_deref().ok_or_else(unreadable)?;
        let mut entry = ShopEntry::new(listed.id.shop_id().ok_or_else(unreadable)?, handle);
        entry.title = listed.title.as_deref().map(Into::into);
        entry.clues = Vec::from_iter(crate::handle::clue(handle));
        entry.unique = Some(UniqueValue::new(handle));
        entry.active = match kind {
            Kind::Category => listed.publications().next().is_some(),
            Kind::Product => !listed.is_off_sale(),
        };
        let key = listed.stamp_key.as_ref().and_then(|key| Key::new(&key.value));
        if let Some(key) = key.or_else(|| crate::write_check::scratch_key(listed)) {
            let (record, mut stamp) = (listed.record_head()?, Stamp::new(key));
            stamp.foreign = record.is_foreign_to(&self.mapper.context.channel.name);
            (stamp.withdrawn, stamp.unfinished) = (record.withdrawn.is_some(), record.unfinished);
            stamp.outdated = kind == Kind::Product && record.variant_set.is_none();
            entry.variants = record.variant_set.as_ref().map(|digest| VariantSet::new([digest]));
            entry.stamp = Some(stamp);
        }
        Ok(entry)
    }
}
