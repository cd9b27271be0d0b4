//! One run's view of the shop.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use connector_core::paging::check_keyed;
use connector_core::{
    Change, Clue, Comparison, Description, Entity, Error, Item, Job, Key, Kind, Parking, Removal,
    Result, Reversal, RunContext, Session, ShopEntry, ShopId, UniqueValue, Withdrawal, Workload,
};
use uuid::Uuid;

use crate::EnumStorage;
use crate::after_sync::Calls;
use crate::diff::{self, ComparedItem};
use crate::field_map::FieldMap;
use crate::live::Live;
use crate::revert;
use crate::setup::{Setup, fold};
use crate::sql::{Database, Filter, Id, SERVICE, Schema, Value};
use crate::stamp::Stamper;
use crate::tier_index::TierIndex;
use crate::tree::Tree;
use crate::write;

/// The parameters for this many items fit in one request.
const ITEMS_PER_READ: usize = 100;

/// What the reads and writes of one run share.
pub(crate) struct SessionState {
    pub(crate) database: Arc<Database>,
    pub(crate) after_sync: Arc<Calls>,
    pub(crate) enum_storage: EnumStorage,
    pub(crate) default_culture: String,
    pub(crate) context: RunContext,
    pub(crate) field_map: FieldMap,
    pub(crate) schema: Schema,
    pub(crate) setup: Setup,
    pub(crate) stamper: Stamper,
    pub(crate) data: Mutex<RunData>,
    /// Whether this run has committed a change, and with it the [mark](crate::pending).
    pub(crate) is_marked: tokio::sync::Mutex<bool>,
}

#[derive(Default)]
pub(crate) struct RunData {
    pub(crate) tree: Tree,
    pub(crate) tiers: TierIndex,
    /// The stamps that rows had when the run began.
    pub(crate) listed_guids: HashSet<Uuid>,
    pub(crate) listed_products: HashSet<Id>,
    /// Those of them that have this channel's stamp or mark.
    pub(crate) our_products: HashSet<Id>,
}

impl RunData {
    /// Whether the shop had that item when the run began.
    pub(crate) fn was_listed(&self, kind: Kind, id: Id) -> bool {
        match kind {
            Kind::Category => self.tree.listed.contains_key(&id.shop_id()),
            Kind::Product => self.listed_products.contains(&id),
        }
    }
}

impl SessionState {
    pub(crate) fn data(&self) -> MutexGuard<'_, RunData> {
        self.data.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The `Guid` under which an item with no id is created, and looked for after a lost reply.
    ///
    /// A row that was listed is passed over: the engine has found it to be another item's.
    pub(crate) fn guid_for(&self, kind: Kind, key: &Key) -> Result<Uuid> {
        let (guids, data) = (self.stamper.guids(kind, key), self.data());
        guids.into_iter().find(|guid| !data.listed_guids.contains(guid)).ok_or_else(|| {
            Error::item("Too many of the shop's items were first created under this key. Choose another key.")
        })
    }

    pub(crate) async fn read(&self, kind: Kind, ids: &[Id], others: Filter) -> Result<Live> {
        let SessionState { database, schema, .. } = self;
        match kind {
            Kind::Category => Live::categories(database, schema.category_values, ids, others).await,
            Kind::Product => {
                let known_tiers = self.data().tiers.take(ids);
                Live::products(database, ids, others, known_tiers.as_deref()).await
            }
        }
    }
}

pub(crate) struct UcommerceSession(pub(crate) Arc<SessionState>);

impl UcommerceSession {
    async fn compare_some(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        let mut ids: Vec<_> = jobs.iter().filter_map(|job| Id::of(job.id.as_ref()?)).collect();
        let new = jobs.iter().filter(|job| job.id.is_none());
        let guids: Vec<_> = new.filter_map(|job| self.0.guid_for(kind, &job.key).ok()).collect();
        let others = Filter::one_of("Guid", guids.iter().copied().map(Value::Guid));
        let mut live = self.0.read(kind, &ids, others.clone()).await?;
        // An earlier attempt created these, so now their other rows are needed too.
        while let found @ [_, ..] = &unread(&live, &guids, &ids)[..] {
            ids.extend(found);
            live = self.0.read(kind, &ids, others.clone()).await?;
        }
        // A row that was chosen by its `Guid` is no answer to the read by id.
        let by_id = live.item_rows.iter();
        let by_id = by_id.filter(|row| ids.contains(&row.id) || !guids.contains(&row.guid()));
        check_keyed(SERVICE, ids.iter().copied(), by_id.map(|row| row.id))?;
        let compare = |job: &Job| {
            let (row, guid) = match &job.id {
                Some(id) => {
                    let row = live.item_rows.iter().find(|row| Some(row.id) == Id::of(id));
                    (row, row.ok_or_else(write::gone)?.guid())
                }
                None => {
                    let guid = self.0.guid_for(kind, &job.key)?;
                    (live.item_rows.iter().find(|row| row.guid() == guid), guid)
                }
            };
            diff::compare(&self.0, &live, kind, ComparedItem { job, row, guid })
        };
        Ok(jobs.iter().map(compare).collect())
    }
}

fn unread(live: &Live, guids: &[Uuid], read: &[Id]) -> Vec<Id> {
    let found = live.item_rows.iter().filter(|row| guids.contains(&row.guid()));
    found.map(|row| row.id).filter(|id| !read.contains(id)).collect()
}

#[async_trait]
impl Session for UcommerceSession {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        match kind {
            Kind::Category => self.0.list_categories().await,
            Kind::Product => self.0.list_products(None).await,
        }
    }

    async fn look_up(&self, ids: &[ShopId]) -> Result<Option<Vec<ShopEntry>>> {
        let (ids, mut entries) = (Vec::from_iter(ids.iter().filter_map(Id::of)), Vec::new());
        for ids in Filter::parts(&ids) {
            entries.extend(self.0.list_products(Some(ids)).await?);
        }
        Ok(Some(entries))
    }

    async fn clues(&self, kind: Kind) -> Result<Vec<(ShopId, Clue)>> {
        match kind {
            Kind::Category => Ok(Vec::new()),
            Kind::Product => self.0.variant_clues().await,
        }
    }

    fn parse_id(&self, text: &str) -> Option<ShopId> {
        Id::parse(text).map(Id::shop_id)
    }

    fn main_culture(&self) -> Option<String> {
        Some(self.0.default_culture.clone())
    }

    fn describe(&self, kind: Kind, item: &Item) -> Description {
        self.0.describe(kind, item)
    }

    async fn expect(&self, kind: Kind, workload: &Workload) -> Result<()> {
        if kind == Kind::Product {
            let products = Vec::from_iter(workload.linked.iter().filter_map(Id::of));
            let tiers = TierIndex::read(&self.0.database, &products).await?;
            self.0.data().tiers = tiers;
        }
        Ok(())
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        let mut comparisons = Vec::new();
        for jobs in jobs.chunks(ITEMS_PER_READ) {
            comparisons.extend(self.compare_some(kind, jobs).await?);
        }
        Ok(comparisons)
    }

    async fn compare_withdrawal(&self, job: &Job, what: Withdrawal) -> Result<Comparison> {
        let id = job.id.as_ref().and_then(Id::of).ok_or_else(write::gone)?;
        let live = self.0.read(Kind::Product, &[id], Filter::one_of::<Value>("Guid", [])).await?;
        check_keyed(SERVICE, [id], live.item_rows.iter().map(|row| row.id))?;
        let row = live.item_rows.first().ok_or_else(write::gone)?;
        Ok(diff::compare_withdrawal(&self.0, &live, job, row, what))
    }

    async fn revert(&self, kind: Kind, reversals: &[Reversal]) -> Result<Vec<Result<Comparison>>> {
        let mut comparisons = Vec::new();
        for reversals in reversals.chunks(ITEMS_PER_READ) {
            comparisons
                .extend(revert::compare(&self.0, kind, reversals).await?.into_iter().map(Ok));
        }
        Ok(comparisons)
    }

    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()> {
        match (removal, Id::of(id)) {
            (Removal::Delete, Some(id)) => write::remove(&self.0, kind, id).await,
            (Removal::Delete, None) => Ok(()),
            (Removal::Deactivate, _) => {
                Err(Error::configuration("Ucommerce cannot deactivate items."))
            }
        }
    }

    fn unique_value(&self, kind: Kind, change: &Change) -> Option<UniqueValue> {
        let field = self.0.field_map.of(Entity::Product).source_of("Sku").unwrap_or("Sku");
        let is_sku = kind == Kind::Product && change.variant.is_none() && change.field == field;
        change.new.as_deref().filter(|_| is_sku).map(|sku| UniqueValue::new(&fold(sku)))
    }

    async fn park(&self, _kind: Kind, id: &ShopId, to: Parking<'_>) -> Result<()> {
        write::park(&self.0, Id::of(id).ok_or_else(write::gone)?, to).await
    }

    async fn finish(&self) -> Result<()> {
        self.0.make_pending_calls().await
    }
}
