//! The adapter of `docs/development/adapters.md`: a shop that is a folder of JSON files, as a
//! static site reads.
//!
//! Each item is `products/ID.json` or `categories/ID.json`. `changes.log` names each file that is
//! written or deleted, so that the site knows what to build again.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{
    Change, Channel, Comparison, Description, Entity, Error, Item, Job, Key, Kind, Profile,
    Receipt, Removal, Result, Review, RunContext, Session, Shop, ShopEntry, ShopId, Stamp, Write,
    values,
};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tokio::fs;
use tokio::io::AsyncWriteExt;

/// The `[folder]` table of a channel file.
#[derive(Clone, Deserialize)]
pub(crate) struct FolderShop {
    pub(crate) path: PathBuf,
}

/// One file. The site may add to `fields`.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Page {
    key: Option<Key>,
    hidden: bool,
    fields: Fields,
    variants: BTreeMap<Key, Fields>,
    categories: BTreeMap<ShopId, Key>,
}

type Fields = BTreeMap<String, String>;

const FIELDS: [&str; 4] = ["Title", "Sku", "Size", "Price"];

impl FolderShop {
    pub(crate) const PROFILE: Profile = Profile::new("Folder");

    /// Makes a relative path start at the channel file's folder.
    pub(crate) fn beside(self, channel_file: &Path) -> Self {
        Self { path: channel_file.parent().unwrap_or(Path::new("")).join(self.path) }
    }

    fn file(&self, kind: Kind, id: &ShopId) -> PathBuf {
        self.path.join(kind.plural()).join(format!("{id}.json"))
    }

    fn failure(&self, error: io::Error) -> Error {
        Error::fatal(format!("Cannot use {}: {error}. Check folder.path.", self.path.display()))
    }

    async fn read(&self, kind: Kind, id: &ShopId) -> Result<Option<Page>> {
        let damaged = |why| Error::item(format!("{id}.json is damaged: {why}. Mend or delete it."));
        match fs::read(self.file(kind, id)).await {
            Ok(bytes) => serde_json::from_slice(&bytes).map(Some).map_err(damaged),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(self.failure(error)),
        }
    }

    async fn ids(&self, kind: Kind) -> io::Result<Vec<ShopId>> {
        let (folder, mut ids) = (self.path.join(kind.plural()), Vec::new());
        if fs::try_exists(&folder).await? {
            let mut files = fs::read_dir(folder).await?;
            while let Some(file) = files.next_entry().await? {
                let name = file.file_name();
                ids.extend(name.to_string_lossy().strip_suffix(".json").and_then(ShopId::new));
            }
        }
        Ok(ids)
    }

    /// Replaces the file whole or not at all. Without a page, deletes it.
    async fn store(&self, kind: Kind, id: &ShopId, page: Option<&Page>) -> io::Result<()> {
        let file = self.file(kind, id);
        if let Some(page) = page {
            let draft = file.with_extension("draft");
            fs::create_dir_all(self.path.join(kind.plural())).await?;
            fs::write(&draft, serde_json::to_vec_pretty(page)?).await?;
            fs::rename(draft, file).await?;
        } else {
            fs::remove_file(file).await?;
        }
        let log = self.path.join("changes.log");
        let mut log = fs::File::options().create(true).append(true).open(log).await?;
        log.write_all(format!("{}/{id}.json\n", kind.plural()).as_bytes()).await?;
        log.flush().await
    }
}

#[async_trait]
impl Shop for FolderShop {
    fn profile(&self) -> Profile {
        Self::PROFILE
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        review.require(channel, Entity::Product, &["Title"]);
    }

    async fn probe(&self) -> Result<()> {
        fs::read_dir(&self.path).await.map(drop).map_err(|error| self.failure(error))
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        self.probe().await?;
        Ok(Arc::new(FolderSession { shop: self.clone(), context }))
    }
}

struct FolderSession {
    shop: FolderShop,
    context: RunContext,
}

#[async_trait]
impl Session for FolderSession {
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>> {
        let mut entries = Vec::new();
        for id in self.shop.ids(kind).await.map_err(|error| self.shop.failure(error))? {
            let Some(page) = self.shop.read(kind, &id).await? else { continue };
            let mut entry = ShopEntry::new(id.clone(), format!("{id}.json"));
            entry.active = !page.hidden;
            entry.stamp = page.key.map(Stamp::new);
            entry.stamp.iter_mut().for_each(|stamp| stamp.withdrawn = page.hidden);
            entries.push(entry);
        }
        Ok(entries)
    }

    fn describe(&self, _kind: Kind, _item: &Item) -> Description {
        Description::default()
    }

    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        let mut answers = Vec::new();
        for job in jobs {
            answers.push(self.compare_one(kind, job).await);
        }
        Ok(answers)
    }

    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()> {
        let Some(page) = self.shop.read(kind, id).await? else { return Ok(()) };
        let left = (removal == Removal::Deactivate).then_some(Page { hidden: true, ..page });
        self.shop.store(kind, id, left.as_ref()).await.map_err(|error| self.shop.failure(error))
    }
}

impl FolderSession {
    async fn compare_one(&self, kind: Kind, job: &Job) -> Result<Comparison> {
        let id = job.id.clone().unwrap_or_else(|| id_for(&job.key));
        let live = self.shop.read(kind, &id).await?;
        if job.id.is_none() && live.as_ref().is_some_and(|p| p.key.as_ref() != Some(&job.key)) {
            return Err(Error::item(format!("Another item has {id}.json. Change the key.")));
        }
        let mut comparison = Comparison::new(Receipt::default());
        let wanted = self.wanted(kind, job, live.as_ref(), &mut comparison.receipt.warnings)?;
        if let Some(live) = &live {
            live.note_ids(&id, &mut comparison.receipt);
            let gone = live.variants.keys().filter(|key| !wanted.variants.contains_key(key));
            comparison.removed_variants = gone.count();
        }
        if live.as_ref() != Some(&wanted) {
            comparison.changes = changes(&live.unwrap_or_default(), &wanted);
            comparison.write = Some(Box::new(Save { shop: self.shop.clone(), kind, id, wanted }));
        }
        Ok(comparison)
    }

    /// The live page, with what the channel maps brought in line with the job.
    fn wanted(
        &self,
        kind: Kind,
        job: &Job,
        live: Option<&Page>,
        warnings: &mut Vec<String>,
    ) -> Result<Page> {
        let mut page = live.cloned().unwrap_or_default();
        (page.key, page.hidden) = (Some(job.key.clone()), false);
        page.fields = self.merged(kind.into(), &job.item, live.map(|live| &live.fields))?;
        if self.context.channel.syncs(Entity::Variant) {
            page.variants.retain(|_, _| job.keep_variants);
            for (key, item) in job.item.variants.iter().filter_map(|v| Some((v.key.as_ref()?, v))) {
                let old = live.and_then(|live| live.variants.get(key));
                let fields = self.merged(Entity::Variant, item, old);
                page.variants.insert(key.clone(), fields.map_err(|error| error.in_variant(key))?);
            }
        }
        if self.context.channel.syncs(Entity::Category) {
            let (found, are_all) = self.context.links.categories_of(&job.item, warnings);
            page.categories.retain(|_, _| !are_all);
            page.categories.extend(found.into_iter().map(|(key, id)| (id, key)));
        }
        Ok(page)
    }

    fn merged(&self, entity: Entity, item: &Item, live: Option<&Fields>) -> Result<Fields> {
        let mut fields = live.cloned().unwrap_or_default();
        for name in FIELDS {
            let is_the_shops = live.is_some() && self.context.is_creation_only(name);
            if is_the_shops || self.context.channel.mapping(entity, name).is_none() {
                continue;
            }
            match item.text(name) {
                None => fields.remove(name),
                Some(text) if name == "Price" => {
                    let price = values::decimal(text).map_err(|why| why.in_field(name, text))?;
                    fields.insert(name.into(), price.normalize().to_string())
                }
                Some(text) => fields.insert(name.into(), text.into()),
            };
        }
        Ok(fields)
    }
}

/// A file's name follows from the key, so a repeated creation meets its own file.
fn id_for(key: &Key) -> ShopId {
    let digest = Sha256::digest(key.as_str());
    ShopId::from(digest.iter().take(8).fold(0, |id, byte| id << 8 | u64::from(*byte)))
}

impl Page {
    /// A variant's id is its key.
    fn note_ids(&self, id: &ShopId, receipt: &mut Receipt) {
        let variant = |key: &Key| Some((key.clone(), ShopId::new(key.as_str())?));
        receipt.id = Some(id.clone());
        receipt.variants = self.variants.keys().filter_map(variant).collect();
    }

    /// Each value that a plan shows, by variant and name.
    fn values(&self) -> BTreeMap<(Option<&Key>, &str), String> {
        let categories: BTreeSet<_> = self.categories.values().map(Key::as_str).collect();
        let mut values = BTreeMap::from([
            ((None, "Key"), self.key.iter().map(Key::as_str).collect()),
            ((None, "Hidden"), self.hidden.to_string()),
            ((None, "Categories"), Vec::from_iter(categories).join(", ")),
        ]);
        let variants = self.variants.iter().map(|(key, fields)| (Some(key), fields));
        for (variant, fields) in variants.chain([(None, &self.fields)]) {
            values.extend(variant.map(|key| ((variant, "Key"), key.to_string())));
            values.extend(fields.iter().map(|(name, text)| ((variant, &**name), text.clone())));
        }
        values
    }
}

fn changes(live: &Page, wanted: &Page) -> Vec<Change> {
    let (old, new) = (live.values(), wanted.values());
    let places: BTreeSet<_> = old.keys().chain(new.keys()).collect();
    let mut changes = Vec::new();
    for at @ &(variant, name) in places {
        let mut change = Change::new(name, old.get(at).cloned(), new.get(at).cloned());
        change.variant = variant.map(Key::to_string);
        if change.old != change.new {
            changes.push(if name == "Price" { change.of_price() } else { change });
        }
    }
    changes
}

struct Save {
    shop: FolderShop,
    kind: Kind,
    id: ShopId,
    wanted: Page,
}

#[async_trait]
impl Write for Save {
    async fn apply(self: Box<Self>, receipt: &mut Receipt) -> Result<()> {
        let Self { shop, kind, id, wanted } = *self;
        shop.store(kind, &id, Some(&wanted)).await.map_err(|error| shop.failure(error))?;
        wanted.note_ids(&id, receipt);
        Ok(())
    }
}
