//! Reads fixed prices from their own export, into the shape that a direct read gives.

use connector_core::Result;

use super::index::Index;
use crate::client::documents;
use crate::client::json::Allowance;
use crate::live::{Item, Variant};
use crate::prices::StoredPrice;
use crate::session::SessionState;

impl SessionState {
    /// `None` if no list is mapped, or if the export has failed.
    pub(super) async fn export_prices(&self) -> Option<Index> {
        if self.mapper.shop_info.price_lists.mapped.is_empty() {
            return None;
        }
        let exported = self.indexed(documents::EXPORT_PRICES.text.to_owned()).await;
        if let Err(error) = &exported
            && !self.mapper.context.stopping.is_cancelled()
        {
            tracing::warn!("{error} The prices in price lists are read directly.");
        }
        exported.ok()
    }

    /// Whether the product has a fixed price wherever its record lists one. An unfinished
    /// product's record lists those that are still to be written.
    pub(super) fn has_recorded_prices(&self, product: &Item) -> bool {
        let lists = &self.mapper.shop_info.price_lists.mapped;
        let Ok(record) = product.resource.record() else { return false };
        if lists.is_empty() || record.unfinished {
            return true;
        }
        let entries = crate::diff::recorded_variants(record, product);
        product.variants.iter().zip(entries).all(|(variant, entry)| {
            let mut ids = lists.iter().map(|own| &own.list.id);
            entry.is_none_or(|entry| {
                ids.all(|id| entry.prices_in(id).is_none() || variant.fixed_price(id).is_some())
            })
        })
    }
}

/// Gives the variant its fixed prices.
pub(super) fn add(index: &Index, variant: &mut Variant, allowance: &mut Allowance) -> Result<()> {
    for line in index.get(&variant.resource.id, allowance)?.iter() {
        let stored: StoredPrice = line.parse()?;
        let fixed = stored.fixed();
        variant.prices.extend(stored.list.map(|list| (list, fixed)));
    }
    Ok(())
}
