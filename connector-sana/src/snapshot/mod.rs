//! The SQLite file: its connections, and what happens when it is lost.

mod store;
mod view;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};
use std::{fs, io};

use connector_core::Error;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use tokio::sync::Semaphore;

pub(crate) use store::{Lookup, Store};
pub(crate) use view::{FileKind, OwnedFile, PageRange, View};

/// A file of any other version is set aside and rebuilt.
const VERSION: i64 = 1;
const CONNECTIONS: usize = 8;
/// How long the log grows before it is folded in: 32 MB. Commits change the same index pages again
/// and again, and each fold writes them once.
const LOG_PAGES: i64 = 8000;
const WATCH_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why the snapshot did not answer.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("it is missing, or no sync has been complete")]
    Missing,
    #[error("{0}")]
    Damaged(#[source] Cause),
    /// The file may be sound: the disk is full, say.
    #[error("{0}")]
    Failed(#[source] Cause),
}

impl From<rusqlite::Error> for SnapshotError {
    fn from(error: rusqlite::Error) -> Self {
        use ErrorCode::{DatabaseCorrupt, NotADatabase, Unknown};
        // Our statements are fixed, so one that is refused has met other tables or values.
        match error.sqlite_error_code() {
            None | Some(DatabaseCorrupt | NotADatabase | Unknown) => Self::Damaged(error.into()),
            Some(_) => Self::Failed(error.into()),
        }
    }
}

impl From<serde_json::Error> for SnapshotError {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(Error::item("a row cannot be read").caused_by(error).into())
    }
}

impl From<io::Error> for SnapshotError {
    fn from(error: io::Error) -> Self {
        Self::Failed(error.into())
    }
}

pub(crate) struct Snapshot {
    path: PathBuf,
    flags: OpenFlags,
    pool: Mutex<Pool>,
    slots: Semaphore,
    /// Held from taking a change's time to its commit, so that the list of changes misses none.
    writing: tokio::sync::Mutex<()>,
}

/// The connections to the file that the path led to when it was last looked at.
#[derive(Default)]
struct Pool {
    file: Option<FileId>,
    /// Goes up when the file is replaced, lost or found damaged. A run keeps to one generation.
    generation: u64,
    is_damaged: bool,
    /// The generation for which a run has been started, or asked for.
    run_requested: Option<u64>,
    idle: Vec<Connection>,
}

type FileId = (u64, Option<SystemTime>);

fn identify(path: &Path) -> Option<FileId> {
    let metadata = fs::metadata(path).ok()?;
    #[cfg(unix)]
    let number = std::os::unix::fs::MetadataExt::ino(&metadata);
    // Elsewhere a file that is open cannot be replaced.
    #[cfg(not(unix))]
    let number = 0;
    Some((number, metadata.created().ok()))
}

impl Pool {
    fn reset(&mut self, file: Option<FileId>) {
        *self = Self { file, generation: self.generation + 1, ..Self::default() };
    }
}

impl Snapshot {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self {
            path,
            flags: OpenFlags::SQLITE_OPEN_READ_WRITE,
            pool: Mutex::default(),
            slots: Semaphore::new(CONNECTIONS),
            writing: tokio::sync::Mutex::default(),
        }
    }

    /// A file that is missing or damaged is no failure: a run rebuilds it.
    pub(crate) async fn probe(&self) -> Result<(), Error> {
        self.for_planning().await.map(drop)
    }

    /// A store that changes nothing on disk. A file that is missing or damaged reads as empty.
    pub(crate) async fn for_planning(&self) -> Result<Store, Error> {
        let mut own = Self::new(self.path.clone());
        // On closing, a connection that may write folds in a log that it found, and one that may
        // not leaves behind the log that it made.
        if self.sibling("-wal").exists() {
            own.flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
        }
        let own = Arc::new(own);
        match own.blocking(Self::check).await {
            Ok(generation) => Ok(Store::new(own, Some(generation))),
            Err(SnapshotError::Missing | SnapshotError::Damaged(_)) => Ok(Store::new(own, None)),
            Err(error) => Err(self.error(error)),
        }
    }

    /// A store on a sound file, which is made if there is none.
    pub(crate) async fn for_syncing(self: &Arc<Self>) -> Result<Store, Error> {
        let prepared = self.blocking(|own| match own.check() {
            Err(SnapshotError::Missing | SnapshotError::Damaged(_)) => own.create(),
            checked => checked,
        });
        let generation = prepared.await.map_err(|error| self.error(error))?;
        self.pool().run_requested = Some(generation);
        Ok(Store::new(Arc::clone(self), Some(generation)))
    }

    /// Returns once for each time that the snapshot is not ready, and no run has seen that.
    pub(crate) async fn lost(self: &Arc<Self>) {
        loop {
            tokio::time::sleep(WATCH_INTERVAL).await;
            if let Err(SnapshotError::Missing | SnapshotError::Damaged(_)) =
                self.view(|_| Ok(())).await
            {
                let mut pool = self.pool();
                let generation = Some(pool.generation);
                if std::mem::replace(&mut pool.run_requested, generation) != generation {
                    return;
                }
            }
        }
    }

    async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, SnapshotError> + Send + 'static,
    ) -> Result<T, SnapshotError> {
        let (own, _slot) = (Arc::clone(self), self.slots.acquire().await);
        let done = tokio::task::spawn_blocking(move || work(&own)).await;
        done.map_err(|error| {
            SnapshotError::Failed(Error::fatal("an internal error").caused_by(error).into())
        })?
    }

    /// Lends a connection to the present file, or only to that of the `wanted` generation.
    fn with<T>(
        &self,
        wanted: Option<u64>,
        work: impl FnOnce(&mut Connection) -> Result<T, SnapshotError>,
    ) -> Result<T, SnapshotError> {
        let mut pool = self.current();
        let generation = pool.generation;
        if pool.is_damaged {
            return Err(SnapshotError::Damaged("it is damaged".into()));
        } else if pool.file.is_none() || wanted.is_some_and(|wanted| wanted != generation) {
            return Err(SnapshotError::Missing);
        }
        let connection = pool.idle.pop().map_or_else(|| self.connect(), Ok);
        drop(pool);
        let result = connection.and_then(|mut own| Ok((work(&mut own)?, own)));
        let mut pool = self.pool();
        let is_current = pool.generation == generation;
        match result {
            Ok((value, connection)) => {
                pool.idle.extend(is_current.then_some(connection));
                Ok(value)
            }
            Err(SnapshotError::Damaged(why)) if is_current => {
                let path = self.path.display();
                tracing::warn!("The snapshot {path} is damaged: {why}. A sync rebuilds it.");
                let file = pool.file;
                pool.reset(file);
                pool.is_damaged = true;
                Err(SnapshotError::Damaged(why))
            }
            Err(error) => Err(error),
        }
    }

    fn connect(&self) -> Result<Connection, SnapshotError> {
        let connection = Connection::open_with_flags(&self.path, self.flags)?;
        let version: i64 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if version != VERSION {
            return Err(SnapshotError::Damaged(
                format!("its version is {version}, not {VERSION}").into(),
            ));
        }
        // After a power cut the last commits may be gone, which the next run repairs.
        connection.pragma_update(None, "synchronous", "NORMAL")?;
        connection.pragma_update(None, "wal_autocheckpoint", LOG_PAGES)?;
        Ok(connection)
    }

    /// Reads every page from disk, and gives the generation of a file that is sound.
    fn check(&self) -> Result<u64, SnapshotError> {
        let generation = self.current().generation;
        self.with(Some(generation), |_| {
            // A connection that has been in use would answer from its cache.
            let fresh = self.connect()?;
            fresh.prepare("SELECT 1 FROM items, files, facts")?;
            let verdict: String = fresh.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
            match verdict.as_str() {
                "ok" => Ok(generation),
                _ => Err(SnapshotError::Damaged("it fails SQLite's check".into())),
            }
        })
    }

    /// Puts an empty snapshot in the place of whatever is there.
    fn create(&self) -> Result<u64, SnapshotError> {
        let mut pool = self.pool();
        pool.idle.clear();
        if self.path.is_file() {
            let aside = self.sibling(".damaged");
            fs::rename(&self.path, &aside)?;
            tracing::warn!("The damaged snapshot is set aside as {}.", aside.display());
        }
        for leftover in ["-wal", "-shm"].map(|ending| self.sibling(ending)) {
            match fs::remove_file(leftover) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
                _ => {}
            }
        }
        self.path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let flags = self.flags | OpenFlags::SQLITE_OPEN_CREATE;
        let connection = Connection::open_with_flags(&self.path, flags)?;
        connection.pragma_update(None, "journal_mode", "WAL")?;
        let schema = include_str!("schema.sql");
        connection
            .execute_batch(&format!("BEGIN; {schema} PRAGMA user_version = {VERSION}; COMMIT"))?;
        pool.reset(identify(&self.path));
        Ok(pool.generation)
    }

    /// The pool, emptied if the file has been deleted or replaced.
    fn current(&self) -> MutexGuard<'_, Pool> {
        let mut pool = self.pool();
        let file = identify(&self.path);
        if file != pool.file {
            pool.reset(file);
        }
        pool
    }

    fn pool(&self) -> MutexGuard<'_, Pool> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn sibling(&self, ending: &str) -> PathBuf {
        let mut name = self.path.clone().into_os_string();
        name.push(ending);
        name.into()
    }

    fn error(&self, error: SnapshotError) -> Error {
        let path = self.path.display();
        Error::fatal(match &error {
            SnapshotError::Missing | SnapshotError::Damaged(_) => format!(
                "The snapshot {path} was deleted or damaged during the run. The next run rebuilds \
                 it."
            ),
            SnapshotError::Failed(why) => format!(
                "Cannot use the snapshot {path}: {why}. Check sana.snapshot, the rights to its \
                 folder, and the free space."
            ),
        })
        .caused_by(error)
    }
}

/// Keys are found as the source and the ERP find them: without regard to case.
pub(crate) fn fold(key: &str) -> String {
    key.trim().to_lowercase()
}
