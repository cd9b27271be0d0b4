//! The file as a [`Source`].

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use connector_core::{
    Capabilities, Channel, Detail, Entity, Error, ErrorClass, Key, Kind, Page, Result, Selection,
    Source, Targets, WriteBack,
};
use connector_table::{self as table, Catalogue, FileVersion};

use crate::channel::{LANGUAGES, Snapshot};
use crate::{Dialect, FileOptions, item};

/// How often the file is looked at between runs.
const POLL: Duration = Duration::from_millis(500);

/// A CSV file or an Excel workbook, as one channel.
#[derive(Debug)]
pub struct FileSource {
    options: FileOptions,
    reader: table::Options,
    dialect: Dialect,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    /// The last version that could be read.
    catalogue: Option<Arc<Catalogue>>,
    /// The last version that was read or refused.
    tried: Option<FileVersion>,
    /// The first version that was read, or the last one that [`Source::changed`] returned for.
    announced: Option<FileVersion>,
    /// A later version, and when it was first seen.
    seen: Option<(FileVersion, Instant)>,
}

impl FileSource {
    /// Checks the options. The file is not opened yet.
    pub fn new(options: FileOptions, dialect: Dialect) -> Result<Self> {
        Ok(Self { reader: options.for_reader()?, options, dialect, state: Mutex::default() })
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.options.path
    }

    /// Reads the file as it is now, once it is at rest. It tells how each column is read.
    ///
    /// The error's [source](std::error::Error::source) is a [`TableError`](crate::TableError).
    pub async fn catalogue(&self) -> Result<Arc<Catalogue>> {
        let (version, last) = (FileVersion::of(self.path()).ok(), self.state().catalogue.clone());
        self.state().tried = version;
        // Without a time of rest, a second write could share the first one's time of change.
        let is_current = |last: &Arc<Catalogue>| last.version() == version;
        if let Some(last) = last.filter(|last| !self.reader.rest.is_zero() && is_current(last)) {
            return Ok(last);
        }
        let (path, reader) = (self.options.path.clone(), self.reader.clone());
        let read = tokio::task::spawn_blocking(move || Catalogue::open(&path, &reader)).await;
        let read = read.map_err(|cause| {
            Error::fatal(format!("Reading {} was cut short.", self.path().display()))
                .caused_by(cause)
        })?;
        let catalogue = Arc::new(read.map_err(|cause| self.refusal(cause))?);
        let mut state = self.state();
        (state.tried, state.catalogue) = (catalogue.version(), Some(Arc::clone(&catalogue)));
        state.announced = state.announced.or(state.tried);
        Ok(catalogue)
    }

    /// The columns that a run warns of as not used, as [`FileOptions::ignore_columns`] names them.
    pub async fn unused_columns(&self) -> Result<Vec<String>> {
        Ok(Snapshot::new(self.catalogue().await?, self.dialect).unused_columns())
    }

    /// Whether the file differs from the version that was last read or refused, and has been at
    /// rest since. It is meant to be polled: rest is timed from the call that first saw the change,
    /// so a file server's clock does not matter. A missing file has not come to rest.
    pub fn has_changed(&self) -> bool {
        let version = FileVersion::of(self.path()).ok();
        let mut state = self.state();
        let Some(version) = version.filter(|own| Some(*own) != state.tried) else {
            state.seen = None;
            return false;
        };
        let known = state.seen.filter(|(seen, _)| *seen == version);
        let (_, since) = *state.seen.insert(known.unwrap_or((version, Instant::now())));
        since.elapsed() >= self.reader.rest
    }

    /// Whether there is a version that no full run has been started for. It may have been read
    /// already, by a run for a few keys.
    fn take_change(&self) -> bool {
        let is_unread = self.has_changed();
        let mut state = self.state();
        let latest = if is_unread { state.seen.map(|(version, _)| version) } else { state.tried };
        let is_new = latest.is_some() && std::mem::replace(&mut state.announced, latest) != latest;
        is_unread || is_new
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn refusal(&self, cause: table::Error) -> Error {
        let class = match cause {
            table::Error::BeingWritten => ErrorClass::Temporary,
            table::Error::Unreadable(_) => ErrorClass::Fatal,
            _ => ErrorClass::Configuration,
        };
        Error::new(class, format!("{}: {cause}.", self.path().display())).caused_by(cause)
    }
}

#[async_trait]
impl Source for FileSource {
    fn name(&self) -> &'static str {
        "File"
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.stores_sync_values = false;
        capabilities.is_service = false;
        capabilities.settings = &[LANGUAGES];
        capabilities
    }

    async fn probe(&self) -> Result<String> {
        Ok(self.catalogue().await?.format().to_owned())
    }

    /// The channel's [warnings](Channel::warnings) are those about the file.
    async fn channel(&self) -> Result<Channel> {
        Ok(Snapshot::new(self.catalogue().await?, self.dialect).into_channel(&self.options))
    }

    async fn changed(&self) {
        while !self.take_change() {
            tokio::time::sleep(POLL).await;
        }
    }

    async fn read(
        &self,
        channel: &Channel,
        kind: Kind,
        selection: Selection<'_>,
        detail: Detail<'_>,
    ) -> Result<Page> {
        let snapshot = channel.snapshot::<Snapshot>().ok_or_else(|| {
            Error::fatal(format!("The channel {} was not read from this file.", channel.name))
        })?;
        let catalogue = &*snapshot.catalogue;
        let (entity, count) = match kind {
            Kind::Product => (table::Entity::Product, catalogue.product_count()),
            Kind::Category => (table::Entity::Category, catalogue.category_count()),
        };
        let find = |key: &Key| match kind {
            Kind::Product => catalogue.find_product(key.as_str()),
            Kind::Category => catalogue.find_category(key.as_str()),
        };
        let (positions, total) = match selection {
            Selection::Range { start, count: size } => {
                (Vec::from_iter((start..count).take(size)), count)
            }
            Selection::Keys(keys) => {
                let mut positions = Vec::from_iter(keys.iter().filter_map(find));
                positions.sort_unstable();
                positions.dedup();
                let total = positions.len();
                (positions, total)
            }
        };
        let has_variants = channel.syncs(Entity::Variant);
        let records = positions.into_iter().filter_map(|position| match kind {
            Kind::Product => catalogue.product(position),
            Kind::Category => catalogue.category(position),
        });
        let items = records.map(|mut record| {
            record.variants.retain(|_| has_variants);
            item::convert(snapshot, entity, record, detail)
        });
        Ok(Page::new(items.collect(), Some(total)))
    }

    async fn write_back(&self, _: &Channel, _: Entity, _: &Targets, _: &WriteBack) -> Result<()> {
        Err(Error::configuration("A file stores no sync values."))
    }
}
