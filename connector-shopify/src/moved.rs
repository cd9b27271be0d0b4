//! Variants that move from one product to another.
//!
//! Shopify cannot move a variant, so it is created anew. It brings along what is left of its stock,
//! which its SyncID still leads to: removals come last in a run.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use connector_core::http::Effect;
use connector_core::{Job, Result, ShopId};
use serde_json::json;

use crate::attributes::SKU;
use crate::client::{self, cost, documents};
use crate::gid::Gid;
use crate::live;
use crate::mapping::{Desired, Variant};
use crate::paging::{ByIds, check_nodes};
use crate::session::SessionState;
use crate::stamp::key_digest;

/// So many fit a query, whatever the number of locations.
const VARIANTS_PER_READ: usize = 20;

/// A variant as it stood under its former product.
#[derive(Clone, Debug)]
pub(crate) struct MovedStock {
    variant: Arc<live::Variant>,
    /// The figures that it was last sent, unless the stamp does not say.
    sent: Option<BTreeMap<ShopId, i64>>,
}

/// Those that this run has found. A later pass may come after the old variant is gone.
#[derive(Default)]
pub(crate) struct MovedVariants(Mutex<HashMap<ShopId, MovedStock>>);

impl MovedStock {
    /// What the location has left of `figure`, if that is the one which it was last sent.
    pub(crate) fn left_of(&self, figure: i64, location: &Gid) -> Option<i64> {
        let left = self.variant.available(location)?;
        match &self.sent {
            Some(sent) => (*sent.get(&location.shop_id()?)? == figure).then_some(left),
            None => Some(left.min(figure)),
        }
    }
}

impl SessionState {
    /// The product's variants that another product has in the shop, by SyncID. A copy is not among
    /// them, since it has another key.
    pub(crate) async fn moved_variants(
        &self,
        job: &Job,
        desired: &Desired,
        live: &live::Item,
    ) -> Result<HashMap<ShopId, MovedStock>> {
        // A product that the shop has lost brings SyncIDs that lead nowhere.
        let is_lost = !live.resource.exists() && job.item.sync.id.is_some();
        let reads_stock =
            !self.mapper.field_map.quantities.is_empty() && live.unread.stock.is_none();
        if is_lost || !reads_stock {
            return Ok(HashMap::new());
        }
        let present: HashSet<_> =
            live.variants.iter().map(|own| own.resource.id.shop_id()).collect();
        let strays = desired.variants.list.iter().filter(|own| !present.contains(&own.sync_id));
        let strays = Vec::from_iter(strays.filter_map(|own| Some((own.sync_id.as_ref()?, own))));
        let known = || self.moved.0.lock().unwrap_or_else(PoisonError::into_inner);
        for part in strays.chunks(VARIANTS_PER_READ) {
            let ids = Vec::from_iter(part.iter().map(|(id, _)| Gid::new("ProductVariant", id)));
            let variables = json!({ "ids": ids, "locations": self.level_page() });
            let points = ids.len() as f64 * (6.0 + cost::connection(self.level_page(), 3.0));
            let ByIds::<live::Variant> { nodes } =
                self.client.query(&documents::READ_MOVED_VARIANTS, variables, points).await?;
            check_nodes(&ids, nodes.iter().map(|node| Some(&node.as_ref()?.resource.id)))?;
            for ((id, desired), found) in part.iter().zip(nodes) {
                let Some(found) = found else { continue };
                let moved = self.as_moved(desired, id, found).await?;
                known().extend(moved.map(|own| (ShopId::clone(id), own)));
            }
        }
        let known = known();
        Ok(strays
            .iter()
            .filter_map(|&(id, _)| Some((id.clone(), known.get(id)?.clone())))
            .collect())
    }

    async fn as_moved(
        &self,
        desired: &Variant,
        id: &ShopId,
        mut found: live::Variant,
    ) -> Result<Option<MovedStock>> {
        let mut product = found.product.take().ok_or_else(|| client::unreadable(Effect::Read))?;
        self.read_record_parts(&mut product).await?;
        let mut record = product.record()?.clone();
        let is_same = match (record.variants.is_some(), record.variant_mut(id)) {
            (true, entry) => entry.is_some_and(|own| own.key == key_digest(desired.key.as_ref())),
            (false, _) => desired.fields.get(&SKU) == Some(&SKU.read(&found.resource)),
        };
        let sent = record.variant_mut(id).map(|own| std::mem::take(&mut own.stock));
        Ok(is_same.then(|| MovedStock { variant: Arc::new(found), sent }))
    }
}
