//! One run's view of the shop.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{
    Clue, Comparison, Description, Error, Item, Job, Key, Kind, MatchBy, Receipt, Removal, Result,
    Session, ShopEntry, ShopId, Stamp,
};
use futures::future::join_all;
use serde::Deserialize;
use serde_json::json;

use crate::client::{self, Client, cost, documents};
use crate::diff::Terms;
use crate::gid::{self, Gid};
use crate::live::{self, Node, Resource};
use crate::mapping::{self, Mapper, Wanted};
use crate::write::{Batches, ItemWrite, Uploads};

/// What the reads and writes of one run share.
pub(crate) struct Shared {
    pub(crate) client: Arc<Client>,
    pub(crate) mapper: Mapper,
    pub(crate) batches: Batches,
    pub(crate) uploads: Uploads,
}

pub(crate) struct ShopifySession(pub(crate) Arc<Shared>);

#[derive(Deserialize)]
struct ListedVariant {
    sku: Option<String>,
    barcode: Option<String>,
    product: Node,
}

/// The error for a linked item that has gone since the shop was listed.
pub(crate) fn gone() -> Error {
    Error::item("It was deleted in the shop during the run. The next run creates it again.")
}

impl ShopifySession {
    fn entry(&self, kind: Kind, listed: &Resource) -> Result<ShopEntry> {
        let unreadable = || client::unreadable(connector_core::http::Effect::Read);
        let handle = listed.text("handle").ok_or_else(unreadable)?;
        let mut entry = ShopEntry::new(listed.id.shop_id().ok_or_else(unreadable)?, handle);
        entry.clues.extend(Clue::new(MatchBy::Handle, handle));
        entry.active = match kind {
            Kind::Category => listed.publications().next().is_some(),
            Kind::Product => !matches!(listed.text("status"), Some("DRAFT" | "ARCHIVED")),
        };
        if let Some(key) = listed.stamp_key.as_ref().and_then(|key| Key::new(&key.value)) {
            let (record, mut stamp) = (listed.record()?, Stamp::new(key));
            stamp.foreign = record.is_foreign_to(&self.0.mapper.context.channel.name);
            (stamp.withdrawn, stamp.unfinished) = (record.withdrawn.is_some(), record.unfinished);
            entry.stamp = Some(stamp);
        }
        Ok(entry)
    }

    /// Maps the item, and finds its id: the job's, or that of an earlier attempt to create it.
    async fn prepare(&self, kind: Kind, job: &Job) -> Result<(Wanted, Option<Gid>)> {
        let wanted = match kind {
            Kind::Category => mapping::collection(&self.0.mapper, job)?,
            Kind::Product => mapping::product(&self.0.mapper, job)?,
        };
        let id = match &job.id {
            Some(id) => Some(Gid::of(kind, id)),
            None => self.0.find(kind, &job.key).await?,
        };
        Ok((wanted, id))
    }

    async fn comparison(
        &self,
        kind: Kind,
        job: &Job,
        wanted: Wanted,
        live: live::Item,
    ) -> Result<Comparison> {
        if job.id.is_none()
            && live.resource.record()?.is_foreign_to(&self.0.mapper.context.channel.name)
        {
            return Err(Error::item(
                "Another channel has just created an item with this key. Change the key.",
            ));
        }
        let terms = Terms {
            kind,
            keep_variants: job.keep_variants,
            was_linked: job.id.is_some()
                && job.item.sync.id.as_deref().and_then(gid::parse_id) == job.id,
            retry_images: true,
            files: BTreeMap::new(),
        };
        let mut diff = self.0.diff(&terms, &wanted, &live).await?;
        let differs = diff.conclude();
        let mut comparison = Comparison::new(Receipt::default());
        comparison.receipt.warnings.clone_from(&wanted.warnings);
        comparison.receipt.check_again =
            wanted.awaits_targets() || !differs && !diff.images.unsettled.is_empty();
        comparison.changes = std::mem::take(&mut diff.changes);
        comparison.removed_variants = diff.variants.removed;
        let write =
            ItemWrite { shared: Arc::clone(&self.0), terms, wanted, live, diff, setback: None };
        write.note_ids(&mut comparison.receipt);
        if differs {
            comparison.write = Some(Box::new(write));
        }
        Ok(comparison)
    }
}

#[async_trait]
impl Session for ShopifySession {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        let publications = self.0.mapper.facts.publication_page();
        let paged = match kind {
            Kind::Category => {
                let node = 3.0 + cost::connection(publications, 2.0);
                self.0.paged(
                    &documents::LIST_COLLECTIONS,
                    json!({ "publications": publications }),
                    node,
                )
            }
            Kind::Product => self.0.paged(&documents::LIST_PRODUCTS, json!({}), 3.0),
        };
        paged.all(|listed: Resource| self.entry(kind, &listed)).await
    }

    async fn clues(&self, kind: Kind) -> Result<Vec<(ShopId, Clue)>> {
        let mut clues = Vec::new();
        if kind == Kind::Product {
            let keep = |variant: ListedVariant| {
                for (way, value) in
                    [(MatchBy::Sku, variant.sku), (MatchBy::Barcode, variant.barcode)]
                {
                    let clue = value.and_then(|value| Clue::new(way, &value));
                    clues.extend(variant.product.id.shop_id().zip(clue));
                }
                Ok(())
            };
            self.0.paged(&documents::LIST_VARIANTS, json!({}), 2.0).all(keep).await?;
        }
        Ok(clues)
    }

    fn parse_id(&self, text: &str) -> Option<ShopId> {
        gid::parse_id(text)
    }

    fn describe(&self, kind: Kind, item: &Item) -> Description {
        mapping::describe(&self.0.mapper.context.channel, kind, item)
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        // Another run may have begun to stamp since this one started.
        let Mapper { context, definitions, .. } = &self.0.mapper;
        if !context.read_only && !definitions.has_stamp(kind.into()) {
            definitions.load(&self.0.client, context.retry, kind.into()).await?;
        }
        let prepared = join_all(jobs.iter().map(|job| self.prepare(kind, job))).await;
        let existing: Vec<_> = prepared
            .iter()
            .flatten()
            .filter_map(|(wanted, id)| Some((id.as_ref()?, wanted)))
            .collect();
        let mut live = self.0.read(kind, &existing).await?.into_iter();
        let comparisons = jobs.iter().zip(prepared).map(|(job, prepared)| {
            let sides = prepared.and_then(|(wanted, id)| match id {
                Some(_) => Ok((wanted, live.next().flatten().ok_or_else(gone)?)),
                None => Ok((wanted, live::Item::default())),
            });
            async move {
                let (wanted, live) = sides?;
                self.comparison(kind, job, wanted, live).await
            }
        });
        Ok(join_all(comparisons).await)
    }

    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()> {
        match removal {
            Removal::Delete => self.0.delete(kind, &Gid::of(kind, id)).await,
            Removal::Deactivate => self.0.deactivate(kind, &Gid::of(kind, id)).await,
        }
    }
}
