//! Connections and their cursors.

use std::collections::BTreeMap;
use std::ops::Range;

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use serde::Serialize;
use serde_json::json;

use super::gid::Gid;
use super::input::{Failure, FieldResult, Input};

/// An argument that no document can send: the size of a page for a bulk query, which has no limits.
pub(super) const EXPORT_SIZE: &str = "export size";
const MAX_PAGE: i64 = 250;

/// The key of the row that a cursor points at.
fn cursor(input: &Input<'_>) -> FieldResult<Option<u64>> {
    let read = |text| serde_json::from_slice(&BASE64_STANDARD.decode(text).ok()?).ok();
    input
        .str()
        .map(|text| {
            read(text).ok_or_else(|| {
                Failure::request("BAD_REQUEST", "Invalid cursor for current pagination sort.")
            })
        })
        .transpose()
}

/// One page of the rows that `rows` yields, in rising order, for a range of keys.
pub(super) fn page<T: Serialize, I>(
    arguments: &Input<'_>,
    rows: impl FnOnce(Range<u64>) -> I,
) -> FieldResult
where
    I: DoubleEndedIterator<Item = (u64, T)>,
{
    let refuse = |message| Err(Failure::request("BAD_REQUEST", message));
    let export = arguments.at(EXPORT_SIZE).int();
    let (size, backwards) = match (export, arguments.at("first").int(), arguments.at("last").int())
    {
        (Some(size), ..) | (None, Some(size), None) => (size, false),
        (None, None, Some(size)) => (size, true),
        _ => return refuse("you must provide one of first or last"),
    };
    if export.is_none() && !(0..=MAX_PAGE).contains(&size) {
        return refuse("first and last must be between 0 and the largest page size, 250");
    }
    let size = size as usize;
    let (after, before) = (cursor(&arguments.at("after"))?, cursor(&arguments.at("before"))?);
    let reverse = arguments.at("reverse").is_true();
    let (low, high) = if reverse { (before, after) } else { (after, before) };
    let end = high.unwrap_or(u64::MAX);
    let rows = rows(low.map_or(0, |key| key.saturating_add(1)).min(end)..end);
    let mut found: Vec<_> = if reverse == backwards {
        rows.take(size + 1).collect()
    } else {
        rows.rev().take(size + 1).collect()
    };
    let more = found.len() > size;
    found.truncate(size);
    let edge = |(key, node): &(u64, T)| json!({"cursor": BASE64_STANDARD.encode(key.to_string()), "node": node});
    let mut edges: Vec<_> = found.iter().map(edge).collect();
    if backwards {
        edges.reverse();
    }
    Ok(json!({
        "nodes": Vec::from_iter(edges.iter().map(|edge| &edge["node"])),
        "pageInfo": {
            "hasNextPage": if backwards { before.is_some() } else { more },
            "hasPreviousPage": if backwards { more } else { after.is_some() },
            "startCursor": edges.first().map(|edge| &edge["cursor"]),
            "endCursor": edges.last().map(|edge| &edge["cursor"]),
        },
        "edges": edges,
    }))
}

/// One page of a short list.
pub(super) fn list<T: Serialize>(
    arguments: &Input<'_>,
    items: impl IntoIterator<Item = T>,
) -> FieldResult {
    let rows: Vec<_> = (0..).zip(items).collect();
    page(arguments, |keys| rows.into_iter().filter(move |(key, _)| keys.contains(key)))
}

/// One page of a table's ids, without walking the pages before it.
pub(super) fn table<V>(
    arguments: &Input<'_>,
    rows: &BTreeMap<Gid, V>,
    keep: impl Fn(Gid) -> bool,
) -> FieldResult {
    page(arguments, |keys| {
        rows.range(Gid::bound(keys.start)..Gid::bound(keys.end))
            .map(|(id, _)| (id.number, *id))
            .filter(|(_, id)| keep(*id))
    })
}
