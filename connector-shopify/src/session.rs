//! One run's view of the shop.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use connector_core::paging::check_keyed;
use connector_core::{
    Change, Clue, Comparison, Description, Entity, Error, Flushed, Item, Job, Key, Kind, Parking,
    Receipt, Removal, Result, Reversal, Session, ShopEntry, ShopId, UniqueValue, Withdrawal,
    Workload,
};
use futures::future::join_all;

use crate::Bulk;
use crate::bulk::{Exported, Import, Operations, Prefetched};
use crate::client::{Client, SERVICE};
use crate::diff::{COLLECTIONS, Diff, DiffOptions, Part, Scope};
use crate::gid::{self, Gid};
use crate::live;
use crate::mapping::{self, Desired, Mapper};
use crate::media::Section;
use crate::moved::MovedVariants;
use crate::parking;
use crate::shop_info::ShopInfo;
use crate::undo::{self, Collections};
use crate::write::{
    self, Batches, ItemWrite, JoinedCollections, STILL_PROCESSING, StockOutcomes, Uploads,
    withdrawal,
};

const HAS_FAILED: &str =
    "Shopify could not process one of its videos or models. A sync names it, and says why.";

/// What the reads and writes of one run share.
pub(crate) struct SessionState {
    pub(crate) client: Arc<Client>,
    pub(crate) mapper: Mapper,
    pub(crate) batches: Batches,
    pub(crate) uploads: Uploads,
    pub(crate) bulk: Bulk,
    pub(crate) operations: Operations,
    pub(crate) import: Import,
    pub(crate) prefetched: Prefetched,
    pub(crate) collections: Collections,
    /// The keys of the collections that this run creates, or would create.
    pub(crate) new_collections: Mutex<HashSet<Key>>,
    pub(crate) joined: JoinedCollections,
    pub(crate) moved: MovedVariants,
    pub(crate) stock_outcomes: StockOutcomes,
    /// How often a synchronous `productSet` has gone unanswered, by the product's key.
    pub(crate) unanswered_sets: Mutex<HashMap<Key, usize>>,
}

pub(crate) struct ShopifySession(pub(crate) Arc<SessionState>);

/// The error for a linked item that has gone since the shop was listed.
pub(crate) fn gone() -> Error {
    Error::item("It was deleted in the shop during the run. The next run creates it again.")
}

/// How far an item's comparison gets without a direct read.
enum Begun {
    Compared(Box<Comparison>),
    Unread(Gid, Box<Desired>),
    /// It was exported, but not with all its fixed prices.
    Unpriced(Box<live::Item>, Box<Desired>),
}

impl ShopifySession {
    /// Compares a new or exported item at once, so that a chunk's items are not all in memory.
    async fn begin(&self, kind: Kind, job: &Job) -> Result<Begun> {
        // The steps are boxed, or each item of the chunk would keep room for them until its end.
        let (desired, id) = Box::pin(self.prepare(kind, job)).await?;
        let live = match id {
            None => live::Item::default(),
            Some(id) => match self.0.exported(&id) {
                Some(Exported { item, has_prices: true }) => item,
                Some(Exported { item, .. }) => {
                    return Ok(Begun::Unpriced(Box::new(item), Box::new(desired)));
                }
                None => return Ok(Begun::Unread(id, Box::new(desired))),
            },
        };
        let comparison = Box::pin(self.comparison(kind, job, desired, live)).await?;
        Ok(Begun::Compared(Box::new(comparison)))
    }

    /// Maps the item, and finds its id: the job's, or that of an earlier attempt to create it.
    async fn prepare(&self, kind: Kind, job: &Job) -> Result<(Desired, Option<Gid>)> {
        let ShopInfo { denied_locales, denied_locations, price_lists, .. } =
            &self.0.mapper.shop_info;
        // A product that is created without its stock might be sold without limit, and one without
        // its fixed prices too cheaply.
        let denied = denied_locations.as_ref().or(price_lists.denied.as_ref());
        let denied = denied.filter(|_| kind == Kind::Product && job.id.is_none());
        if let Some(error) = denied_locales.as_ref().or(denied) {
            return Err(error.clone());
        }
        let lookups = mapping::lookups(&self.0.mapper, kind, &job.item);
        if let Some((category, checks_id)) = &lookups.category {
            self.0.load_category(category, *checks_id).await?;
        }
        for (entity, metafield) in lookups.entries {
            self.0.load_entries(entity, metafield).await?;
        }
        let mut desired = match kind {
            Kind::Category => mapping::collection(&self.0.mapper, job)?,
            Kind::Product => mapping::product(&self.0.mapper, job)?,
        };
        self.0.uploads.fingerprint(&mut desired).await;
        for url in desired.files().filter_map(|file| self.0.uploads.left_to_shopify(file)) {
            self.0.mapper.notices.see_address(url);
        }
        let id = match &job.id {
            Some(id) => Some(Gid::of(kind, id)),
            None if kind == Kind::Product && self.0.import.trusts_listing(&job.key) => None,
            None => self.find_own(kind, &job.key).await?,
        };
        Ok((desired, id))
    }

    /// The item that is stamped with `key`, unless it is linked to another source item.
    async fn find_own(&self, kind: Kind, key: &Key) -> Result<Option<Gid>> {
        let (found, context) = (self.0.find(kind, key).await?, &self.0.mapper.context);
        let owner = found.as_ref().and_then(|id| context.links.key_of(kind, &id.shop_id()?));
        match owner.filter(|owner| owner != key) {
            None => Ok(found),
            // A run that writes would have taken the key out of that stamp by now.
            Some(_) if context.read_only => Ok(None),
            // A creation is an upsert by key, so it would overwrite the other item.
            Some(owner) => Err(Error::item(format!(
                "The shop still has this key on the item {owner}. Sync that item first."
            ))),
        }
    }

    /// Drops the undo data that rests on ids from this very run, which its plan could not have.
    fn trim_undo_data(&self, kind: Kind, job: &Job, desired: &Desired, changes: &mut [Change]) {
        let mut new = self.0.new_collections.lock().unwrap_or_else(PoisonError::into_inner);
        if kind == Kind::Category {
            return new.extend(job.id.is_none().then(|| job.key.clone()));
        }
        // An undo takes a creation back whole, with what a later pass of that run adds.
        let is_new = job.id.is_some() && self.0.import.has_tried(&job.key);
        // A new collection has our stamp, so an undo finds it by the key that the change shows.
        let mut collections = desired.memberships.iter().flat_map(|own| &own.value().collections);
        let joins_new = collections.any(|(key, _)| new.contains(key));
        for change in
            changes.iter_mut().filter(|own| is_new || joins_new && own.field == COLLECTIONS)
        {
            change.undo = None;
        }
    }

    /// Leaves out each section that is to get a file from a host that we may not download from, so
    /// that a plan does not list it. Gives whether there is one.
    fn leave_out_unlisted(
        &self,
        diff: &Diff,
        diff_options: &mut DiffOptions,
        desired: &mut Desired,
    ) -> bool {
        let mut left = BTreeSet::new();
        for media in &diff.images.add {
            let section = media.content_type.section();
            if let Err(error) = self.0.uploads.large_files.check_host(media)
                && left.insert(Part::section(section))
            {
                desired
                    .problems
                    .push(Error::item(format!("Not written: {}. {error}", section.name())));
            }
        }
        let has_any = !left.is_empty();
        if has_any {
            diff_options.scope = Scope::Except(left);
        }
        has_any
    }

    async fn comparison(
        &self,
        kind: Kind,
        job: &Job,
        mut desired: Desired,
        live: live::Item,
    ) -> Result<Comparison> {
        if job.id.is_none() && live.resource.exists() {
            // The look-up by key gave only an id, so its answer is checked here.
            let stamped = live.resource.stamp_key.as_ref().map_or("no key", |key| &key.value);
            check_keyed(SERVICE, [job.key.as_str().to_lowercase()], [stamped.to_lowercase()])?;
        }
        if job.id.is_none()
            && live.resource.record()?.is_foreign_to(&self.0.mapper.context.channel.name)
        {
            return Err(Error::item(
                "Another channel has just created an item with this key. Change the key.",
            ));
        }
        for metafield in desired.entries_to_load(&live) {
            self.0.load_entries(Entity::Product, &metafield).await?;
        }
        desired.link_options(&self.0.mapper, &live)?;
        desired.require_category(&live);
        desired.redirects_handle &= !parking::is_parked(&live.resource);
        let has_sent_images = kind == Kind::Product && self.0.import.has_sent_images(&job.key);
        let has_edited_variant =
            self.0.mapper.context.channel.mapping(Entity::Variant, "SyncDate").is_some()
                && job.item.variants.iter().any(|variant| variant.sync.date.is_none());
        let mut diff_options = DiffOptions {
            keep_variants: job.keep_variants,
            was_linked: job.id.is_some()
                && job.item.sync.id.as_deref().and_then(gid::parse_id) == job.id,
            retry_images: !has_sent_images,
            withheld: job.withheld.clone(),
            synced: job.item.sync.date.filter(|_| !has_edited_variant),
            moved: self.0.moved_variants(job, &desired, &live).await?,
            only_stamp: job.only_stamp,
            ..DiffOptions::new(kind)
        };
        let mut diff = self.0.diff(&diff_options, &desired, &live).await?;
        if self.leave_out_unlisted(&diff, &mut diff_options, &mut desired) {
            diff = self.0.diff(&diff_options, &desired, &live).await?;
        }
        // The write compares again between its steps, and must go on as it began.
        diff_options.only_stamp = diff.is_only_stamp;
        let differs = diff.conclude();
        let mut comparison = Comparison::new(Receipt::default());
        comparison.receipt.warnings = [&desired.warnings[..], &diff.warnings].concat();
        // A write reports the problems once the rest is done. A plan makes no write.
        match write::summary(&BTreeSet::new(), &diff.problems) {
            Some(error) if !differs => return Err(error),
            Some(error) if self.0.mapper.context.read_only => {
                comparison.receipt.warnings.push(error.to_string());
            }
            _ => {}
        }
        comparison.receipt.check_again =
            desired.awaits_targets() || !differs && !diff.images.unsettled.is_empty();
        comparison.changes.clone_from(&diff.changes);
        self.trim_undo_data(kind, job, &desired, &mut comparison.changes);
        comparison.removed_variants = diff.variants.shape.removed;
        let write = ItemWrite::new(Arc::clone(&self.0), diff_options, (desired, live), diff);
        write.note_ids(&mut comparison.receipt);
        // Images that went in bulk are waited for here, as a direct write waits for its own.
        let is_unsettled = has_sent_images && !write.diff.images.unsettled.is_empty();
        // A video can keep its product due for many runs.
        let awaits_video =
            write.diff.images.unsettled.iter().any(|(id, _)| Section::of(id) != Section::Images);
        // Only a write asks Shopify why a file has failed, and a plan makes none.
        let (has_failed, is_plan) = (write.has_failed_image(), self.0.mapper.context.read_only);
        comparison.receipt.warnings.extend((has_failed && is_plan).then(|| HAS_FAILED.into()));
        if differs || has_failed && !is_plan || is_unsettled && !self.0.import.is_large_pass() {
            comparison.receipt.check_again = write.desired.awaits_targets();
            comparison.write = Some(Box::new(write));
        } else if !has_failed && (is_unsettled || awaits_video) {
            comparison.receipt.warnings.push(STILL_PROCESSING.into());
        }
        Ok(comparison)
    }
}

#[async_trait]
impl Session for ShopifySession {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        self.0.list(kind).await
    }

    async fn look_up(&self, ids: &[ShopId]) -> Result<Option<Vec<ShopEntry>>> {
        self.0.look_up(ids).await.map(Some)
    }

    async fn id_of(&self, key: &Key) -> Result<Option<ShopId>> {
        Ok(self.0.find(Kind::Product, key).await?.and_then(|id| id.shop_id()))
    }

    async fn clues(&self, kind: Kind) -> Result<Vec<(ShopId, Clue)>> {
        self.0.clues(kind).await
    }

    fn parse_id(&self, text: &str) -> Option<ShopId> {
        gid::parse_id(text)
    }

    fn main_culture(&self) -> Option<String> {
        Some(self.0.mapper.languages.primary.clone())
    }

    fn take_warnings(&self) -> Vec<String> {
        self.0.mapper.notices.take()
    }

    fn describe(&self, kind: Kind, item: &Item) -> Description {
        mapping::describe(&self.0.mapper.context.channel, kind, item)
    }

    async fn expect(&self, kind: Kind, workload: &Workload) -> Result<()> {
        self.0.expect(kind, workload).await;
        Ok(())
    }

    async fn flush(&self, _: Kind) -> Result<HashMap<Key, Flushed>> {
        self.0.flush().await
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        // Another run may have begun to stamp since this one started.
        let Mapper { context, definitions, .. } = &self.0.mapper;
        if !context.read_only && !definitions.has_stamp(kind.into()) {
            definitions.load(&self.0.client, context.retry, kind.into()).await?;
        }
        let mut begun = join_all(jobs.iter().map(|job| self.begin(kind, job))).await;
        let unpriced = begun.iter_mut().filter_map(|own| match own {
            Ok(Begun::Unpriced(live, _)) => Some(&mut **live),
            _ => None,
        });
        let mut unpriced = Vec::from_iter(unpriced);
        self.0.add_mapped_prices(&mut unpriced).await?;
        let unread = begun.iter().filter_map(|own| match own {
            Ok(Begun::Unread(id, desired)) => Some((id, &**desired)),
            _ => None,
        });
        let mut live = self.0.read(kind, &Vec::from_iter(unread)).await?.into_iter();
        let comparisons = jobs.iter().zip(begun).map(|(job, begun)| {
            let live = matches!(begun, Ok(Begun::Unread(..))).then(|| live.next().flatten());
            let live = live.flatten().map(Box::new);
            async move {
                match begun? {
                    Begun::Compared(comparison) => Ok(*comparison),
                    Begun::Unpriced(live, desired) => {
                        Box::pin(self.comparison(kind, job, *desired, *live)).await
                    }
                    Begun::Unread(_, desired) => {
                        Box::pin(self.comparison(kind, job, *desired, *live.ok_or_else(gone)?))
                            .await
                    }
                }
            }
        });
        Ok(join_all(comparisons).await)
    }

    async fn compare_withdrawal(&self, job: &Job, what: Withdrawal) -> Result<Comparison> {
        withdrawal::compare(&self.0, job, what).await
    }

    async fn revert(&self, kind: Kind, reversals: &[Reversal]) -> Result<Vec<Result<Comparison>>> {
        undo::compare(&self.0, kind, reversals).await
    }

    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()> {
        match removal {
            Removal::Delete => self.0.delete(kind, &Gid::of(kind, id)).await,
            Removal::Deactivate => self.0.deactivate(kind, &Gid::of(kind, id)).await,
        }
    }

    fn unique_value(&self, _kind: Kind, change: &Change) -> Option<UniqueValue> {
        parking::claimed_handle(change)
    }

    async fn park(&self, kind: Kind, id: &ShopId, to: Parking<'_>) -> Result<()> {
        self.0.park(kind, &Gid::of(kind, id), to).await
    }

    async fn restamp(&self, kind: Kind, id: &ShopId, key: &Key) -> Result<()> {
        self.0.restamp(kind, &Gid::of(kind, id), key).await
    }
}
