//! Holds queued writes in temporary files, and packs them into the files of bulk mutations.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use connector_core::{Key, Kind, Phase};
use serde_json::{Value, json};

use crate::client::cost;
use crate::client::documents::{self, Document};
use crate::gid::Gid;
use crate::prices;
use crate::write::{METAFIELDS_PER_CALL, PRODUCTS_PER_PUBLICATION_CALL, batches};

const BUFFER: usize = 1 << 16;
const LINES_PER_FILE: usize = 5000;
/// Shopify takes 100 MB. The rest is room for the form around the file.
const BYTES_PER_FILE: usize = 95_000_000;

/// A kind of call. Lines run in any order, so what must come first has an earlier stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Create,
    Variants,
    PriceClaim,
    Prices,
    DeleteMetafields,
    Category,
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
    RemoveTranslations,
    RegisterTranslations,
    Record,
}

impl Stage {
    /// Its mutation, and what a refusal calls its subject.
    pub(super) fn call(self) -> (&'static Document, &'static str) {
        match self {
            Self::Create => (&documents::IMPORT_PRODUCT, "the product"),
            Self::Variants => (&documents::UPDATE_VARIANTS, "the variants"),
            Self::Prices => (&documents::UPDATE_PRICES, "a fixed price"),
            Self::DeleteMetafields => (&documents::DELETE_METAFIELDS, "a metafield"),
            Self::Category | Self::Product => (&documents::UPDATE_PRODUCT, "the product"),
            Self::RemoveTags => (&documents::REMOVE_TAGS, "the tags"),
            Self::AddTags => (&documents::ADD_TAGS, "the tags"),
            Self::Stock => (&documents::SET_STOCK, "the stock"),
            Self::Unpublish => (&documents::UNPUBLISH, "the publication"),
            Self::Publish => (&documents::PUBLISH, "the publication"),
            Self::Publication => (&documents::UPDATE_PUBLICATION, "the publication"),
            Self::RemoveTranslations => (&documents::REMOVE_TRANSLATIONS, "a translation"),
            Self::RegisterTranslations => (&documents::REGISTER_TRANSLATIONS, "a translation"),
            Self::PriceClaim
            | Self::InterimRecord
            | Self::VariantRecords
            | Self::VariantMetafields
            | Self::Record => (&documents::SET_METAFIELDS, "a metafield"),
        }
    }

    /// What the run's progress calls it.
    pub(super) fn phase(self) -> Phase {
        match self {
            Self::Publication | Self::Unpublish | Self::Publish => Phase::Publishing,
            Self::RemoveTranslations | Self::RegisterTranslations => Phase::Translating,
            _ => Phase::Writing(Kind::Product),
        }
    }

    fn rows_per_line(self) -> usize {
        match self {
            Self::Publication => PRODUCTS_PER_PUBLICATION_CALL,
            Self::Prices => cost::PAGE,
            Self::DeleteMetafields
            | Self::PriceClaim
            | Self::InterimRecord
            | Self::VariantRecords
            | Self::VariantMetafields
            | Self::Record => METAFIELDS_PER_CALL,
            _ => 1,
        }
    }
}

/// Only rows of the same group share a line: a price list, or a publication and whether products go
/// on it.
type Group = Option<(Gid, bool)>;

/// One item's part in a stage: a call's variables, or one row of a shared call.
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
        let part_of_line = |stage: Stage| 1.0 / stage.rows_per_line() as f64;
        let lines: f64 = rows.iter().map(|(stage, _)| part_of_line(*stage)).sum();
        for (stage, row) in rows {
            let share = part_of_line(stage) / lines;
            let file = match self.stages.entry(stage) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    entry.insert(BufWriter::with_capacity(BUFFER, tempfile::tempfile()?))
                }
            };
            // The value has a line to itself, so that it can be copied without being parsed.
            serde_json::to_writer(&mut *file, &(item, share, row.group, row.variants))?;
            file.write_all(b"\n")?;
            serde_json::to_writer(&mut *file, &row.value)?;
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
    /// How many items' worth of the queue it is. The rows of one item add up to 1.
    pub(super) share: f64,
}

/// The input of one bulk mutation.
pub(super) struct Batch {
    pub(super) text: Vec<u8>,
    pub(super) lines: Vec<Line>,
}

/// Packs a stage's rows into files. Each is made only when it is asked for.
pub(super) struct Packer {
    stage: Stage,
    rows: BufReader<File>,
    is_included: Vec<bool>,
    /// The shared lines that have room for more rows.
    open: BTreeMap<Group, (Line, Vec<Value>)>,
    /// The line that did not fit the last file.
    left_over: Option<(Line, Vec<u8>)>,
}

impl Iterator for Packer {
    type Item = io::Result<Batch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}

impl Packer {
    /// `is_included` says of each item whether its rows are sent.
    pub(super) fn new(
        stage: Stage,
        rows: BufWriter<File>,
        is_included: Vec<bool>,
    ) -> io::Result<Self> {
        let mut file = rows.into_inner()?;
        file.rewind()?;
        let rows = BufReader::with_capacity(BUFFER, file);
        Ok(Self { stage, rows, is_included, open: BTreeMap::new(), left_over: None })
    }

    fn next_batch(&mut self) -> io::Result<Option<Batch>> {
        // Growing would copy the text, and hold it twice meanwhile.
        let room = self.rows.get_ref().metadata()?.len().min(BYTES_PER_FILE as u64) as usize;
        let mut batch = Batch { text: Vec::with_capacity(room), lines: Vec::new() };
        while batch.lines.len() < LINES_PER_FILE
            && let Some((line, text)) = self.next_line()?
        {
            if !batch.lines.is_empty() && batch.text.len() + text.len() > BYTES_PER_FILE {
                self.left_over = Some((line, text));
                break;
            }
            batch.text.extend(text);
            batch.lines.push(line);
        }
        Ok((!batch.lines.is_empty()).then_some(batch))
    }

    fn next_line(&mut self) -> io::Result<Option<(Line, Vec<u8>)>> {
        if let Some(line) = self.left_over.take() {
            return Ok(Some(line));
        }
        loop {
            let (mut head, mut text) = (Vec::new(), Vec::new());
            if self.rows.read_until(b'\n', &mut head)? == 0 {
                return Ok(self.open.pop_first().map(|line| shared_line(self.stage, line)));
            }
            self.rows.read_until(b'\n', &mut text)?;
            let (item, share, group, variants): (usize, f64, Group, _) =
                serde_json::from_slice(&head)?;
            if !self.is_included[item] {
                continue;
            }
            if self.stage.rows_per_line() == 1 {
                return Ok(Some((Line { items: vec![item], variants, share }, text)));
            }
            let (line, values) = self.open.entry(group.clone()).or_default();
            line.share += share;
            if line.items.last() != Some(&item) {
                line.items.push(item);
            }
            values.push(serde_json::from_slice(&text)?);
            if values.len() == self.stage.rows_per_line() {
                return Ok(self
                    .open
                    .remove_entry(&group)
                    .map(|line| shared_line(self.stage, line)));
            }
        }
    }
}

fn shared_line(
    stage: Stage,
    (group, (line, rows)): (Group, (Line, Vec<Value>)),
) -> (Line, Vec<u8>) {
    let variables = match &group {
        Some((id, _)) if stage == Stage::Prices => prices::variables(id, rows),
        Some((id, true)) => batches::publication_variables(id, rows.into(), json!([])),
        Some((id, false)) => batches::publication_variables(id, json!([]), rows.into()),
        None => Value::from_iter([("rows", rows)]),
    };
    (line, format!("{variables}\n").into_bytes())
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
        let (rows, is_included) = (spool.stages.remove(&stage), (0..items).map(|item| item != 1));
        Packer::new(stage, rows.unwrap(), is_included.collect())
            .unwrap()
            .map(Result::unwrap)
            .collect()
    }

    fn lines(batch: &Batch) -> Vec<Value> {
        let lines = batch.text.lines();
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
