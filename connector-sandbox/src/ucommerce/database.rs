//! The SQLite file: one writer that all sessions take turns at, and a reader for each.

use std::collections::HashMap;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::error::Result;
use super::functions;
use super::schema::UcommerceSchema;
use super::tables::{self, Table};
use super::tsql::{self, Batch};
use crate::lock;

const PATIENCE: Duration = Duration::from_secs(10);
const KEPT_TRANSLATIONS: usize = 1000;

pub(super) struct Database {
    pub(super) path: PathBuf,
    writer: Mutex<Connection>,
    translations: Mutex<Translations>,
}

#[derive(Default)]
struct Translations {
    schema_version: i64,
    tables: Arc<[Table]>,
    batches: HashMap<String, Arc<Batch>>,
}

/// The writer, inside a transaction that is rolled back unless it is committed.
pub(super) struct WriteTransaction<'a>(MutexGuard<'a, Connection>);

impl Database {
    pub(super) fn create(path: PathBuf, schema: UcommerceSchema) -> rusqlite::Result<Self> {
        let writer = open(&path)?;
        writer.execute_batch("PRAGMA journal_mode = WAL; PRAGMA cache_size = -32000")?;
        let database = Self { path, writer: Mutex::new(writer), translations: Mutex::default() };
        let writing = database.write()?;
        writing.execute_batch(&schema.ddl())?;
        writing.commit()?;
        Ok(database)
    }

    /// A connection that sees only what is committed.
    pub(super) fn reader(&self) -> rusqlite::Result<Connection> {
        let reader = open(&self.path)?;
        reader.execute_batch("PRAGMA query_only = ON")?;
        Ok(reader)
    }

    /// Waits for the open transaction to end, however long that takes.
    pub(super) fn write(&self) -> rusqlite::Result<WriteTransaction<'_>> {
        WriteTransaction::begin(lock(&self.writer))
    }

    /// As [`Self::write`], for a caller that the open transaction may itself be waiting for.
    pub(super) fn write_soon(&self) -> Option<rusqlite::Result<WriteTransaction<'_>>> {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            match self.writer.try_lock() {
                Ok(writer) => return Some(WriteTransaction::begin(writer)),
                Err(TryLockError::Poisoned(writer)) => {
                    return Some(WriteTransaction::begin(writer.into_inner()));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(1)),
            }
        }
        None
    }

    pub(super) fn translate(
        &self,
        reader: &Connection,
        sql: &str,
        declarations: &str,
    ) -> Result<Arc<Batch>> {
        let key = format!("{declarations}\0{sql}");
        let tables = {
            let mut known = lock(&self.translations);
            let schema_version =
                reader.prepare_cached("PRAGMA schema_version")?.query_row([], |row| row.get(0))?;
            if known.schema_version != schema_version {
                let tables = tables::read(reader)?.into();
                *known = Translations { schema_version, tables, batches: HashMap::new() };
            }
            if let Some(batch) = known.batches.get(&key) {
                return Ok(batch.clone());
            }
            known.tables.clone()
        };
        let batch = Arc::new(tsql::translate(sql, declarations, &tables)?);
        let mut known = lock(&self.translations);
        if known.batches.len() == KEPT_TRANSLATIONS {
            known.batches.clear();
        }
        if Arc::ptr_eq(&known.tables, &tables) {
            known.batches.insert(key, batch.clone());
        }
        Ok(batch)
    }
}

fn open(path: &std::path::Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open(path)?;
    connection.busy_timeout(PATIENCE)?;
    connection.set_prepared_statement_cache_capacity(200);
    functions::install(&connection)?;
    connection.execute_batch(
        "PRAGMA synchronous = OFF; PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY",
    )?;
    Ok(connection)
}

impl<'a> WriteTransaction<'a> {
    fn begin(writer: MutexGuard<'a, Connection>) -> rusqlite::Result<Self> {
        writer.execute_batch("BEGIN IMMEDIATE")?;
        Ok(Self(writer))
    }

    pub(super) fn commit(self) -> rusqlite::Result<()> {
        self.0.execute_batch("COMMIT")
    }
}

impl Deref for WriteTransaction<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl Drop for WriteTransaction<'_> {
    fn drop(&mut self) {
        if !self.0.is_autocommit() {
            // An error is ignored here, since the next BEGIN then fails and reports it.
            drop(self.0.execute_batch("ROLLBACK"));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_look_up_by_id_or_sku_scans_no_table() {
        let folder = tempfile::tempdir().unwrap();
        let database =
            Database::create(folder.path().join("db"), UcommerceSchema::NextGen).unwrap();
        let reader = database.reader().unwrap();
        let sql =
            "SELECT Name FROM uCommerce_Product WHERE ProductId IN (1, 2) OR Sku IN ('a', 'b')";
        let batch = database.translate(&reader, sql, "").unwrap();
        let [tsql::Statement::Sql(query)] = &batch.statements[..] else { panic!("not a query") };
        let mut plan = reader.prepare(&format!("EXPLAIN QUERY PLAN {}", query.text)).unwrap();
        let steps = plan.query_map([], |step| step.get::<_, String>(3)).unwrap();
        let steps = Vec::from_iter(steps.map(|step| step.unwrap())).join("; ");
        assert!(steps.contains("IX_Product_Sku") && !steps.contains("SCAN"), "{steps}");
    }
}
