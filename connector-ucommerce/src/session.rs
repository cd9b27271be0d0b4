//! One run's view of the shop.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use connector_core::paging::check_keyed;
use connector_core::{
    Clue, Comparison, Description, Entity, Error, Item, Job, Key, Kind, MatchBy, Removal, Result,
    Reversal, RunContext, Session, ShopEntry, ShopId,
};
use uuid::Uuid;

use crate::EnumStorage;
use crate::after_sync::Calls;
use crate::diff::{self, ComparedItem, Reader};
use crate::field_map::FieldMap;
use crate::live::Live;
use crate::revert;
use crate::setup::{Setup, fold};
use crate::sql::tables::{CATEGORY, PRODUCT};
use crate::sql::{Database, Filter, Id, Row, SERVICE, Schema, Value};
use crate::stamp::Stamper;
use crate::tree::Tree;
use crate::write::{self, WITHDRAWN_BY};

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
    /// The stamps that rows had when the run began.
    listed_guids: HashSet<Uuid>,
    listed_products: HashSet<Id>,
    /// The folded SKUs that this run gives to products that did not have them.
    pub(crate) claimed_skus: HashMap<String, Key>,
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
            Kind::Product => Live::products(database, ids, others).await,
        }
    }
}

pub(crate) struct UcommerceSession(pub(crate) Arc<SessionState>);

/// A category's step in its path. A root's includes its catalog, since names repeat across those.
fn path_name(name: &str, root_of: Option<Id>) -> String {
    let catalog = root_of.map(|id| format!(" (catalog {id})"));
    fold(name) + &catalog.unwrap_or_default()
}

impl UcommerceSession {
    fn entry(&self, kind: Kind, row: &Row) -> ShopEntry {
        let label = row.text(if kind == Kind::Product { "Sku" } else { "Name" });
        let mut entry = ShopEntry::new(row.id.shop_id(), label);
        entry.stamp = self.0.stamper.read(row.guid());
        entry.active = !row.is("Deleted");
        entry.parent = row.link("ParentCategoryId").map(Id::shop_id);
        if kind == Kind::Product {
            entry.clues.extend(Clue::new(MatchBy::Sku, &fold(label)));
        } else if entry.active {
            let root_of = row.link("ProductCatalogId").filter(|_| entry.parent.is_none());
            entry.path_name = Some(path_name(label, root_of));
        } else if let Some(stamp) = &mut entry.stamp {
            stamp.withdrawn = row.text("ModifiedBy") == WITHDRAWN_BY;
        }
        entry
    }

    async fn compare_some(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        let mut ids: Vec<_> = jobs.iter().filter_map(|job| Id::of(job.id.as_ref()?)).collect();
        let new = jobs.iter().filter(|job| job.id.is_none());
        let guids: Vec<_> = new.filter_map(|job| self.0.guid_for(kind, &job.key).ok()).collect();
        let mut others = Filter::one_of("Guid", guids.iter().copied().map(Value::Guid));
        let mut skus = Vec::new();
        if kind == Kind::Product {
            let sku = |job: &Job| Reader::new(&self.0, Entity::Product, &job.item, true).sku();
            skus.extend(jobs.iter().map(sku));
            others = others.or(Filter::one_of("Sku", skus.iter().map(String::as_str)));
        }
        let mut live = self.0.read(kind, &ids, others.clone()).await?;
        // An earlier attempt created these, so now their other rows are needed too.
        while let found @ [_, ..] = &unread(&live, &guids, &ids)[..] {
            ids.extend(found);
            live = self.0.read(kind, &ids, others.clone()).await?;
        }
        // A row that was chosen by its `Guid` or SKU is no answer to the read by id.
        let skus: HashSet<_> = skus.iter().map(|sku| fold(sku)).collect();
        let by_id = live.item_rows.iter().filter(|row| {
            ids.contains(&row.id)
                || !guids.contains(&row.guid()) && !skus.contains(&fold(row.text("Sku")))
        });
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
        let query = match kind {
            Kind::Category => (CATEGORY, Filter::All),
            Kind::Product => (PRODUCT.only(&["Guid", "Sku"]), Filter::Null("ParentProductId")),
        };
        let [rows] = self.0.database.read([query]).await?;
        let entries: Vec<_> = rows.iter().map(|row| self.entry(kind, row)).collect();
        let stamped = rows.iter().zip(&entries).filter(|(_, entry)| entry.stamp.is_some());
        let mut data = self.0.data();
        data.listed_guids.extend(stamped.map(|(row, _)| row.guid()));
        if kind == Kind::Category {
            data.tree.listed = rows.into_iter().map(|row| (row.id.shop_id(), row)).collect();
        } else {
            data.listed_products = rows.iter().map(|row| row.id).collect();
        }
        Ok(entries)
    }

    fn parse_id(&self, text: &str) -> Option<ShopId> {
        Id::parse(text).map(Id::shop_id)
    }

    fn main_culture(&self) -> Option<String> {
        Some(self.0.default_culture.clone())
    }

    fn describe(&self, kind: Kind, item: &Item) -> Description {
        let reader = Reader::new(&self.0, kind.into(), item, true);
        let mut description = Description::default();
        description.digest = item.key.as_ref().and_then(|key| self.0.stamper.digest(kind, key));
        if kind == Kind::Product {
            description.clues.extend(Clue::new(MatchBy::Sku, &fold(&reader.sku())));
            return description;
        }
        description.hidden = matches!(reader.switch("IsDeleted"), Ok(Some(Value::Bit(true))));
        let root_of = match item.parent {
            Some(_) => Ok(None),
            None => reader.catalog().map(Some),
        };
        let name = reader.own_name().or(item.key.as_ref().map(Key::to_string));
        description.path_name =
            name.zip(root_of.ok()).map(|(name, root_of)| path_name(&name, root_of));
        description
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        let mut comparisons = Vec::new();
        for jobs in jobs.chunks(ITEMS_PER_READ) {
            comparisons.extend(self.compare_some(kind, jobs).await?);
        }
        Ok(comparisons)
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

    async fn finish(&self) -> Result<()> {
        self.0.make_pending_calls().await
    }
}
