//! What the gateway reads from the snapshot.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use connector_core::{Key, Kind};
use jiff::Timestamp;
use rusqlite::{Connection, Row, params};
use serde::de::DeserializeOwned;

use super::{Snapshot, SnapshotError, fold};
use crate::stored::{Definitions, File, StoredItem, Suppliers};

pub(super) const SUPPLY: &str = "supply";
pub(super) const DEFINITIONS: &str = "definitions";
pub(super) const CATEGORY_ORDER: &str = "category_order";

/// A complete snapshot at one moment.
pub(crate) struct View<'a> {
    connection: &'a Connection,
    pub(crate) supply: Suppliers,
}

/// The two kinds of file, as the column `shelf` holds them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FileKind {
    Images,
    Attachments,
}

impl FileKind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Images => "images",
            Self::Attachments => "attachments",
        }
    }
}

/// A file, and whose it is.
pub(crate) struct OwnedFile {
    pub(crate) product: Key,
    pub(crate) variant: Option<String>,
    pub(crate) file: File,
}

/// A part of a list.
#[derive(Clone, Copy)]
pub(crate) struct PageRange {
    pub(crate) skip: usize,
    pub(crate) take: usize,
}

impl Snapshot {
    /// Runs `work` off the async threads, on a snapshot that has had a complete sync.
    pub(crate) async fn view<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&View<'_>) -> Result<T, SnapshotError> + Send + 'static,
    ) -> Result<T, SnapshotError> {
        let read = |connection: &mut Connection| {
            let connection = &*connection.transaction()?;
            let supply = fact(connection, SUPPLY)?;
            supply.map(|supply| work(&View { connection, supply })).transpose()
        };
        self.blocking(|own| own.with(None, read)).await?.ok_or(SnapshotError::Missing)
    }

    /// Returns once every change with an earlier time than now can be read.
    pub(crate) async fn catch_up(&self) {
        drop(self.writing.lock().await);
    }
}

pub(super) fn fact<T: DeserializeOwned>(
    connection: &Connection,
    name: &str,
) -> Result<Option<T>, SnapshotError> {
    let mut query = connection.prepare_cached("SELECT value FROM facts WHERE name = ?")?;
    query.query_and_then([name], |row| json_at(row, 0))?.next().transpose()
}

pub(super) fn json_at<T: DeserializeOwned>(
    row: &Row<'_>,
    column: usize,
) -> Result<T, SnapshotError> {
    Ok(serde_json::from_slice(row.get_ref(column)?.as_bytes().unwrap_or_default())?)
}

pub(super) fn key_at(row: &Row<'_>, column: usize) -> Result<Key, SnapshotError> {
    Key::try_from(row.get::<_, String>(column)?).map_err(|why| SnapshotError::Damaged(why.into()))
}

fn owned_file(row: &Row<'_>) -> Result<OwnedFile, SnapshotError> {
    let file = File { name: row.get(2)?, url: row.get(3)? };
    Ok(OwnedFile { product: key_at(row, 0)?, variant: row.get(1)?, file })
}

fn folded_list(ids: &[String]) -> String {
    serde_json::Value::from_iter(ids.iter().map(|id| fold(id))).to_string()
}

fn sql_count(count: usize) -> i64 {
    count.try_into().unwrap_or(i64::MAX)
}

impl View<'_> {
    pub(crate) fn definitions(&self) -> Result<Definitions, SnapshotError> {
        Ok(fact(self.connection, DEFINITIONS)?.unwrap_or_default())
    }

    /// The products that have these ids, by folded key. Where a key's case is being changed, the
    /// newer row wins.
    pub(crate) fn products(
        &self,
        ids: &[String],
    ) -> Result<HashMap<String, StoredItem>, SnapshotError> {
        let mut query = self.connection.prepare_cached(
            "SELECT folded, record, changed FROM items INDEXED BY items_by_folded WHERE kind = ?
             AND folded IN (SELECT value FROM json_each(?)) AND record IS NOT NULL",
        )?;
        let read = |row: &Row<'_>| Ok((row.get(2)?, (row.get(0)?, json_at(row, 1)?)));
        let rows = query.query_and_then([Kind::Product.plural(), &folded_list(ids)], read)?;
        let mut rows: Vec<(i64, _)> = rows.collect::<Result<_, SnapshotError>>()?;
        rows.sort_by_key(|(changed, _)| *changed);
        Ok(rows.into_iter().map(|(_, product)| product).collect())
    }

    /// Every category, by key.
    pub(crate) fn categories(&self) -> Result<Vec<(Key, StoredItem)>, SnapshotError> {
        let mut query = self.connection.prepare_cached(
            "SELECT key, record FROM items WHERE kind = ? AND record IS NOT NULL ORDER BY key",
        )?;
        let read = |row: &Row<'_>| Ok((key_at(row, 0)?, json_at(row, 1)?));
        query.query_and_then([Kind::Category.plural()], read)?.collect()
    }

    /// The categories' keys in the source's order, as of the last complete sync.
    pub(crate) fn category_order(&self) -> Result<Vec<Key>, SnapshotError> {
        Ok(fact(self.connection, CATEGORY_ORDER)?.unwrap_or_default())
    }

    /// Those of the ids that a category has, folded.
    pub(crate) fn categories_among(
        &self,
        ids: &[String],
    ) -> Result<HashSet<String>, SnapshotError> {
        let mut query = self.connection.prepare_cached(
            "SELECT folded FROM items INDEXED BY items_by_folded WHERE kind = ?
             AND folded IN (SELECT value FROM json_each(?)) AND record IS NOT NULL",
        )?;
        let rows =
            query.query_map([Kind::Category.plural(), &folded_list(ids)], |row| row.get(0))?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    /// One page of the images of those products, or of all, and how many there are.
    pub(crate) fn images(
        &self,
        products: Option<&[String]>,
        page: PageRange,
    ) -> Result<(Vec<OwnedFile>, usize), SnapshotError> {
        let chosen = match products {
            None => "?2 IS NULL",
            Some(_) => {
                "product IN (SELECT key FROM items INDEXED BY items_by_folded
                 WHERE kind = 'products' AND folded IN (SELECT value FROM json_each(?2)))"
            }
        };
        let from = format!("FROM files WHERE shelf = ?1 AND {chosen}");
        let (shelf, ids) = (FileKind::Images.name(), products.map(folded_list));
        let mut count = self.connection.prepare_cached(&format!("SELECT count(*) {from}"))?;
        let total: u32 = count.query_row(params![shelf, ids], |row| row.get(0))?;
        let mut query = self.connection.prepare_cached(&format!(
            "SELECT product, variant, name, url {from} ORDER BY product, position LIMIT ?3 OFFSET ?4"
        ))?;
        let values = params![shelf, ids, sql_count(page.take), sql_count(page.skip)];
        Ok((query.query_and_then(values, owned_file)?.collect::<Result<_, _>>()?, total as usize))
    }

    pub(crate) fn file(
        &self,
        kind: FileKind,
        name: &str,
    ) -> Result<Option<OwnedFile>, SnapshotError> {
        let mut query = self.connection.prepare_cached(
            "SELECT product, variant, name, url FROM files INDEXED BY files_by_name
             WHERE shelf = ? AND name = ? LIMIT 1",
        )?;
        query.query_and_then([kind.name(), name], owned_file)?.next().transpose()
    }

    /// The first `limit` product keys after `after` whose last change lies within the bounds, and
    /// how many there are.
    pub(crate) fn changes(
        &self,
        [from, to]: [Timestamp; 2],
        after: &str,
        limit: usize,
    ) -> Result<(Vec<Key>, usize), SnapshotError> {
        let rows = "FROM items INDEXED BY items_changed
                    WHERE kind = ? AND key > ? AND changed BETWEEN ? AND ?";
        let (kind, from, to) = (Kind::Product.plural(), from.as_microsecond(), to.as_microsecond());
        let mut count = self.connection.prepare_cached(&format!("SELECT count(*) {rows}"))?;
        let total: u32 = count.query_row(params![kind, after, from, to], |row| row.get(0))?;
        let mut query =
            self.connection.prepare_cached(&format!("SELECT key {rows} ORDER BY key LIMIT ?"))?;
        let values = params![kind, after, from, to, sql_count(limit)];
        let keys = query.query_and_then(values, |row| key_at(row, 0))?;
        Ok((keys.collect::<Result<_, _>>()?, total as usize))
    }
}
