//! The writes that a run announced, in a file beside its report. They stand in for the lines that a
//! stopped or killed run never wrote.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom};
use std::path::PathBuf;

use connector_core::ItemReport;
use connector_core::change_file::{self, Entry, Header, Writer};

const UNSURE: &str = "The run was cut short, and may not have written this.";

/// Stands for an item, so that a whole catalogue takes little memory.
pub(super) fn digest(item: &ItemReport) -> u64 {
    let mut hasher = DefaultHasher::new();
    (item.kind, &item.name).hash(&mut hasher);
    hasher.finish()
}

/// Writes one run's file, which is made with the first announcement.
pub(super) struct Announced {
    path: PathBuf,
    run: String,
    header: Header,
    writer: Option<Writer<File>>,
    /// The items whose changes the report does not have yet.
    unreported: HashSet<u64>,
}

impl Announced {
    pub(super) fn new(path: PathBuf, run: String, header: Header) -> Self {
        Self { path, run, header, writer: None, unreported: HashSet::new() }
    }

    pub(super) fn add(&mut self, item: &ItemReport) -> io::Result<()> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(Writer::begin(
                File::create(&self.path)?,
                self.run.clone(),
                &self.header,
            )?),
        };
        if item.has_written() {
            self.unreported.insert(digest(item));
        }
        writer.write_announced(item)
    }

    /// Notes that the report has the item's changes.
    pub(super) fn settle(&mut self, item: &ItemReport) {
        self.unreported.remove(&digest(item));
    }

    /// Deletes the file unless it has writes that the report lacks, and tells whether it has.
    pub(super) fn close(self, ran_to_the_end: bool) -> bool {
        let is_needed = !ran_to_the_end && !self.unreported.is_empty();
        if self.writer.map(drop).is_some()
            && !is_needed
            && let Err(error) = fs::remove_file(&self.path)
        {
            tracing::warn!("Cannot delete {}: {error}.", self.path.display());
        }
        is_needed
    }
}

/// The file's items but the `reported` ones, each once with the changes of all its passes. Only the
/// places of the lines are kept in memory. A line that was cut off is passed over: it was not sent.
pub(super) fn read(
    file: File,
    reported: &HashSet<u64>,
) -> io::Result<impl Iterator<Item = io::Result<ItemReport>> + use<>> {
    let (mut input, mut line, mut start) = (BufReader::new(file), Vec::new(), 0);
    let mut starts = HashMap::<u64, Vec<u64>>::new();
    while input.read_until(b'\n', &mut line)? > 0 {
        let item = parse(&line).filter(ItemReport::has_written);
        if let Some(own) = item.as_ref().map(digest).filter(|own| !reported.contains(own)) {
            starts.entry(own).or_default().push(start);
        }
        start += line.len() as u64;
        line.clear();
    }
    let mut starts = Vec::from_iter(starts.into_values());
    starts.sort_unstable();
    Ok(starts.into_iter().filter_map(move |starts| item_at(&mut input, &starts).transpose()))
}

fn item_at(input: &mut BufReader<File>, starts: &[u64]) -> io::Result<Option<ItemReport>> {
    let mut passes = Vec::new();
    for start in starts {
        let mut line = Vec::new();
        input.seek(SeekFrom::Start(*start))?;
        input.read_until(b'\n', &mut line)?;
        passes.extend(parse(&line));
    }
    Ok(passes.into_iter().reduce(change_file::join_announced).map(|mut item| {
        item.warnings.push(UNSURE.to_owned());
        item
    }))
}

fn parse(line: &[u8]) -> Option<ItemReport> {
    match change_file::read(line).next()?.ok()?.entry {
        Entry::Item(item) => Some(item),
        _ => None,
    }
}
