//! What a run does with the snapshot.

use std::collections::BTreeMap;
use std::sync::Arc;

use connector_core::{Error, Key, Kind, VariantSet};
use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Row, TransactionBehavior, params};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::view::{CATEGORY_ORDER, DEFINITIONS, SUPPLY, fact, json_at, key_at};
use super::{FileKind, Snapshot, SnapshotError, fold};
use crate::stored::{AttachmentTarget, Definitions, StoredItem, Suppliers};

/// One file of the snapshot. If that is lost, the run ends.
#[derive(Clone)]
pub(crate) struct Store {
    snapshot: Arc<Snapshot>,
    /// `None` for a plan that has no file to read.
    generation: Option<u64>,
}

#[derive(Default)]
pub(crate) enum Lookup {
    #[default]
    Absent,
    Unreadable,
    Found(StoredItem),
}

/// Of a record, only its variants' keys.
#[derive(Deserialize)]
struct VariantKeys {
    #[serde(default)]
    variants: BTreeMap<Key, IgnoredAny>,
}

impl Store {
    pub(super) fn new(snapshot: Arc<Snapshot>, generation: Option<u64>) -> Self {
        Self { snapshot, generation }
    }

    async fn run<T: Default + Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> Result<T, SnapshotError> + Send + 'static,
    ) -> Result<T, Error> {
        let Some(generation) = self.generation else { return Ok(T::default()) };
        let done = self.snapshot.blocking(move |own| own.with(Some(generation), work)).await;
        done.map_err(|error| self.snapshot.error(error))
    }

    async fn write(
        &self,
        work: impl FnOnce(&Connection) -> Result<(), SnapshotError> + Send + 'static,
    ) -> Result<(), Error> {
        let _writing = self.snapshot.writing.lock().await;
        self.run(|connection| {
            let all = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            work(&all)?;
            Ok(all.commit()?)
        })
        .await
    }

    pub(crate) async fn keys(&self, kind: Kind) -> Result<Vec<Key>, Error> {
        self.run(move |connection| {
            let sql = "SELECT key FROM items WHERE kind = ? AND record IS NOT NULL";
            let mut query = connection.prepare(sql)?;
            query.query_and_then([kind.plural()], |row| key_at(row, 0))?.collect()
        })
        .await
    }

    /// Each item's key, with its variants unless its row cannot be read.
    pub(crate) async fn list(&self, kind: Kind) -> Result<Vec<(Key, Option<VariantSet>)>, Error> {
        self.run(move |connection| {
            let sql = "SELECT key, record FROM items WHERE kind = ? AND record IS NOT NULL";
            let read = |row: &Row<'_>| {
                let record = json_at::<VariantKeys>(row, 1).ok();
                Ok((key_at(row, 0)?, record.map(|own| VariantSet::new(own.variants.keys()))))
            };
            connection.prepare(sql)?.query_and_then([kind.plural()], read)?.collect()
        })
        .await
    }

    /// What is stored under each key, in the same order.
    pub(crate) async fn get(&self, kind: Kind, keys: Vec<Key>) -> Result<Vec<Lookup>, Error> {
        let count = keys.len();
        let read = self.run(move |connection| {
            let sql = "SELECT record FROM items WHERE kind = ? AND key = ? AND record IS NOT NULL";
            let mut query = connection.prepare_cached(sql)?;
            let one = |key: &Key| {
                let found = query.query_row([kind.plural(), key.as_str()], |row| {
                    let bytes = row.get_ref(0)?.as_bytes().unwrap_or_default();
                    Ok(serde_json::from_slice(bytes).map_or(Lookup::Unreadable, Lookup::Found))
                });
                Ok(found.optional()?.unwrap_or_default())
            };
            keys.iter().map(one).collect()
        });
        let mut stored: Vec<_> = read.await?;
        stored.resize_with(count, Lookup::default);
        Ok(stored)
    }

    /// Stores records and removes the keys that have none, all or nothing.
    pub(crate) async fn put(
        &self,
        kind: Kind,
        rows: Vec<(Key, Option<StoredItem>)>,
    ) -> Result<(), Error> {
        self.write(move |connection| {
            let mut upsert = connection.prepare_cached(
                "INSERT INTO items VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
                 SET changed = excluded.changed, record = excluded.record
                 WHERE record IS NOT excluded.record",
            )?;
            for (key, record) in &rows {
                let json = record.as_ref().map(serde_json::to_string).transpose()?;
                let (key, now) = (key.as_str(), Timestamp::now().as_microsecond());
                upsert.execute(params![kind.plural(), key, fold(key), now, json])?;
                if kind == Kind::Product {
                    index_files(connection, key, record.as_ref())?;
                }
            }
            Ok(())
        })
        .await
    }

    /// Makes the snapshot ready. With `keep_others`, no field leaves the list.
    pub(crate) async fn complete(
        &self,
        supply: Suppliers,
        definitions: Definitions,
        keep_others: bool,
        category_order: Vec<Key>,
    ) -> Result<(), Error> {
        self.write(move |connection| {
            let earlier = fact(connection, DEFINITIONS).ok().filter(|_| keep_others);
            let mut all: Definitions = earlier.flatten().unwrap_or_default();
            all.extend(definitions);
            let mut upsert = connection.prepare(
                "INSERT INTO facts VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value
                 WHERE value IS NOT excluded.value",
            )?;
            upsert.execute([SUPPLY, &serde_json::to_string(&supply)?])?;
            upsert.execute([CATEGORY_ORDER, &serde_json::to_string(&category_order)?])?;
            upsert.execute([DEFINITIONS, &serde_json::to_string(&all)?])?;
            Ok(())
        })
        .await
    }

    /// Folds the log into the file, so that it takes no room between runs.
    pub(crate) async fn checkpoint(&self) -> Result<(), Error> {
        let sql = "PRAGMA wal_checkpoint(TRUNCATE)";
        self.run(|connection| Ok(connection.query_row(sql, [], |_| Ok(()))?)).await
    }
}

fn index_files(
    connection: &Connection,
    key: &str,
    product: Option<&StoredItem>,
) -> Result<(), SnapshotError> {
    connection
        .prepare_cached("DELETE FROM files WHERE shelf IN (?, ?) AND product = ?")?
        .execute([FileKind::Images.name(), FileKind::Attachments.name(), key])?;
    let Some(product) = product else { return Ok(()) };
    let variants = product.variants.iter().map(|(key, variant)| (Some(key.as_str()), variant));
    let files = [(None, product)].into_iter().chain(variants).flat_map(|(variant, record)| {
        let attached =
            record.attachments.iter().filter_map(|attachment| match &attachment.target {
                AttachmentTarget::File(file) => Some((FileKind::Attachments, file)),
                AttachmentTarget::Url(_) => None,
            });
        let images = record.images.iter().map(|file| (FileKind::Images, file));
        images.chain(attached).map(move |(shelf, file)| (shelf, variant, file))
    });
    let mut insert = connection.prepare_cached("INSERT INTO files VALUES (?, ?, ?, ?, ?, ?)")?;
    for (position, (shelf, variant, file)) in (0_i64..).zip(files) {
        insert.execute(params![shelf.name(), key, position, variant, file.name, file.url])?;
    }
    Ok(())
}
