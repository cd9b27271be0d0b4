//! Holds queued writes in temporary files, and packs them into the files of bulk mutations.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use connector_core::Key;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::client::documents::{self, Document};
use crate::gid::Gid;
use crate::write::{METAFIELDS_PER_CALL, PRODUCTS_PER_PUBLICATION_CALL, batches};

const LINES_PER_FILE: usize = 5000;
/// Shopify takes 100 MB. The rest is room for the form around the file.
const BYTES_PER_FILE: usize = 95_000_000;

/// A kind of call. Lines run in any order, so what must come first has an earlier stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Create,
    Variants,
    DeleteMetafields,
    Product,
    InterimRecord,
    RemoveTags,
    AddTags,
    Stock,
    VariantRecords,
    VariantMetafields,
    Publication,
    Unpublish,
    Publish,
    Record,
}

impl Stage {
    /// Its mutation, and what a refusal calls its subject.
    pub(super) fn call(self) -> (&'static Document, &'static str) {
        match self {
            Self::Create => (&documents::IMPORT_PRODUCT, "the product"),
            Self::Variants => (&documents::UPDATE_VARIANTS, "the variants"),
            Self::DeleteMetafields => (&documents::DELETE_METAFIELDS, "a metafield"),
            Self::Product => (&documents::UPDATE_PRODUCT, "the product"),
            Self::RemoveTags => (&documents::REMOVE_TAGS, "the tags"),
            Self::AddTags => (&documents::ADD_TAGS, "the tags"),
            Self::Stock => (&documents::SET_STOCK, "the stock"),
            Self::Unpublish => (&documents::UNPUBLISH, "the publication"),
            Self::Publish => (&documents::PUBLISH, "the publication"),
            Self::Publication => (&documents::UPDATE_PUBLICATION, "the publication"),
            Self::InterimRecord | Self::VariantRecords | Self::VariantMetafields | Self::Record => {
                (&documents::SET_METAFIELDS, "a metafield")
            }
        }
    }

    fn rows_per_line(self) -> usize {
        match self {
            Self::Publication => PRODUCTS_PER_PUBLICATION_CALL,
            Self::DeleteMetafields
            | Self::InterimRecord
            | Self::VariantRecords
            | Self::VariantMetafields
            | Self::Record => METAFIELDS_PER_CALL,
            _ => 1,
        }
    }

    fn variables(self, group: &Group, mut rows: Vec<Value>) -> Value {
        match group {
            _ if self.rows_per_line() == 1 => rows.pop().unwrap_or_default(),
            Some((id, true)) => batches::publication_variables(id, json!(rows), json!([])),
            Some((id, false)) => batches::publication_variables(id, json!([]), json!(rows)),
            None => json!({ "rows": rows }),
        }
    }
}

/// Only rows of the same group share a line: a publication, and whether products go on it.
type Group = Option<(Gid, bool)>;

/// One item's part in a stage: a call's variables, or one row of a shared call.
#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    pub(crate) value: Value,
    pub(crate) group: Group,
    /// The keys of the variants that it sends, in order, for its errors.
    pub(crate) variants: Vec<Option<Key>>,
}

impl From<Value> for Row {
    fn from(value: Value) -> Self {
        Self { value, group: None, variants: Vec::new() }
    }
}

/// The writes that one pass has queued. An item is known by its position among `keys`.
#[derive(Default)]
pub(super) struct Spool {
    pub(super) keys: Vec<Key>,
    pub(super) stages: BTreeMap<Stage, BufWriter<File>>,
}

impl Spool {
    pub(super) fn add(&mut self, key: &Key, rows: Vec<(Stage, Row)>) -> io::Result<()> {
        let item = self.keys.len();
        self.keys.push(key.clone());
        for (stage, row) in rows {
            let file = match self.stages.entry(stage) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(BufWriter::new(tempfile::tempfile()?)),
            };
            serde_json::to_writer(&mut *file, &(item, row))?;
            file.write_all(b"\n")?;
        }
        Ok(())
    }
}

/// Whose rows one line of a file holds.
#[derive(Default)]
pub(super) struct Line {
    pub(super) items: Vec<usize>,
    pub(super) variants: Vec<Option<Key>>,
}

/// The input of one bulk mutation.
pub(super) struct Batch {
    pub(super) file: File,
    pub(super) lines: Vec<Line>,
    bytes: usize,
}

/// Packs a stage's rows into files, leaving out the items that are not `is_included`.
pub(super) fn pack(
    stage: Stage,
    rows: BufWriter<File>,
    is_included: impl Fn(usize) -> bool,
) -> io::Result<Vec<Batch>> {
    let mut file = rows.into_inner()?;
    file.rewind()?;
    let mut batches = Vec::new();
    let mut open: BTreeMap<Group, (Line, Vec<Value>)> = BTreeMap::new();
    for text in BufReader::new(file).lines() {
        let (item, row): (usize, Row) = serde_json::from_str(&text?)?;
        if !is_included(item) {
            continue;
        }
        let (line, values) = open.entry(row.group.clone()).or_default();
        if line.items.last() != Some(&item) {
            line.items.push(item);
        }
        line.variants = row.variants;
        values.push(row.value);
        if values.len() == stage.rows_per_line() {
            let variables = stage.variables(&row.group, std::mem::take(values));
            append(&mut batches, std::mem::take(line), &variables)?;
        }
    }
    for (group, (line, values)) in open.into_iter().filter(|(_, (_, values))| !values.is_empty()) {
        append(&mut batches, line, &stage.variables(&group, values))?;
    }
    batches.iter_mut().try_for_each(|batch| batch.file.rewind())?;
    Ok(batches)
}

fn append(batches: &mut Vec<Batch>, line: Line, variables: &Value) -> io::Result<()> {
    let mut text = serde_json::to_vec(variables)?;
    text.push(b'\n');
    let has_room = |batch: &mut Batch| {
        batch.lines.len() < LINES_PER_FILE && batch.bytes + text.len() <= BYTES_PER_FILE
    };
    let mut batch = match batches.pop_if(has_room) {
        Some(batch) => batch,
        None => Batch { file: tempfile::tempfile()?, lines: Vec::new(), bytes: 0 },
    };
    batch.file.write_all(&text)?;
    batch.bytes += text.len();
    batch.lines.push(line);
    batches.push(batch);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(stage: Stage, items: usize, rows: impl Fn(usize) -> Vec<Row>) -> Vec<Batch> {
        let mut spool = Spool::default();
        for item in 0..items {
            let rows = rows(item).into_iter().map(|row| (stage, row)).collect();
            spool.add(&Key::new(&item.to_string()).unwrap(), rows).unwrap();
        }
        pack(stage, spool.stages.remove(&stage).unwrap(), |item| item != 1).unwrap()
    }

    fn lines(batch: &Batch) -> Vec<Value> {
        let lines = BufReader::new(&batch.file).lines();
        lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect()
    }

    #[test]
    fn a_full_file_is_followed_by_another_and_a_failed_item_is_left_out() {
        let batches = packed(Stage::Create, 5002, |item| vec![json!({ "n": item }).into()]);
        assert_eq!(Vec::from_iter(batches.iter().map(|batch| batch.lines.len())), [5000, 1]);
        assert_eq!(lines(&batches[0])[1], json!({ "n": 2 }));
        assert_eq!(batches[0].lines[1].items, [2]);
        assert_eq!(lines(&batches[1]), [json!({ "n": 5001 })]);
    }

    #[test]
    fn metafield_rows_share_lines() {
        let batches = packed(Stage::Record, 16, |item| vec![json!(item).into(), json!(0).into()]);
        let sent = lines(&batches[0]);
        let counts = sent.iter().map(|line| line["rows"].as_array().unwrap().len());
        assert_eq!(Vec::from_iter(counts), [25, 5]);
        assert_eq!(batches[0].lines[1].items, [13, 14, 15]);
    }

    #[test]
    fn publishing_and_unpublishing_have_their_own_lines() {
        let group = |item| Some((Gid::new("Publication", 1), item != 2));
        let row = |item| vec![Row { group: group(item), ..json!(item).into() }];
        let sent = lines(&packed(Stage::Publication, 4, row)[0]);
        assert_eq!(sent[0]["input"], json!({"publishablesToAdd": [], "publishablesToRemove": [2]}));
        assert_eq!(sent[1]["input"]["publishablesToAdd"], json!([0, 3]));
    }
}
