//! The steps around the call that changes an existing product's options and variants.

use std::collections::HashMap;

use connector_core::{Error, Receipt, Result};

use super::ItemWrite;
use crate::gid::Gid;
use crate::stamp::StampRecord;

/// When the options that are to get a link get it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NewLinks {
    Now,
    /// They are plain until the shape is changed again.
    Later,
}

impl ItemWrite {
    /// Gives the images that the variants had and may have lost.
    pub(super) async fn change_shape(
        &mut self,
        new_links: NewLinks,
        receipt: &mut Receipt,
    ) -> Result<HashMap<Gid, Gid>> {
        // `productSet` deletes what it is not sent, so the product is read again just before.
        self.refresh(receipt).await?;
        let shape = &mut self.diff.variants.shape;
        if shape.removed > self.approved_removals {
            return Err(Error::temporary("The product's variants changed in the shop."));
        }
        if new_links == NewLinks::Later {
            shape.linked = &shape.linked - &shape.new_links;
        }
        self.session.remove_translations(&self.diff.translations.renamed).await?;
        let former_images = self.claim_and_reshape().await?;
        self.refresh(receipt).await?;
        Ok(former_images)
    }

    /// `productSet` cannot take the record, so that claims any new variants and links beforehand.
    async fn claim_and_reshape(&self) -> Result<HashMap<Gid, Gid>> {
        if !self.diff.variants.shape.differs {
            return Ok(HashMap::new());
        }
        let adds_variants = self.diff.variants.work.iter().any(|work| work.live.is_none());
        if adds_variants {
            self.session.client.variant_limit.check()?;
        }
        if adds_variants || !self.diff.record.links.is_subset(&self.diff.stored.links) {
            let own = self.diff.record.variants.iter().flatten().chain(&self.diff.variants.leaving);
            let (variants, stored) = (Some(own.cloned().collect()), self.diff.stored.clone());
            let links = &self.diff.record.links | &stored.links;
            let record = StampRecord { variants, links, sending: None, ..stored };
            self.session.write_record(self.id(), &record).await?;
        }
        self.reshape().await
    }
}
