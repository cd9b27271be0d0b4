//! The one file format for changes: a run's report, a saved plan and the record of an undo.
//!
//! It is JSON Lines. Each run has a header, a line for each item that it did not skip or find
//! unchanged, and a summary unless it was killed. A file may hold several runs.

use std::io::{self, BufRead, Write};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Change, Event, ItemReport, Outcome, Stop};

/// The version that is written. Version 1 lacks the shop, titles, and each change's harm and undo.
const VERSION: u64 = 2;

/// What kind of run a file's lines record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// It made the changes.
    #[default]
    Sync,
    /// It wrote nothing.
    Plan,
    /// It took back the changes of another run.
    Undo,
}

/// The first line of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Header {
    /// The format's version.
    pub version: u64,
    /// The release that wrote it.
    pub shelfsync: String,
    /// The channel's name.
    pub channel: String,
    /// Which shop it is, in words that hold no secret. `None` in version 1.
    pub shop: Option<String>,
    /// When the run began.
    pub started: Timestamp,
    /// What kind of run it was.
    #[serde(default)]
    pub mode: Mode,
    /// For an undo, the id of the run that it took back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undoes: Option<String>,
    /// Whether it carried out a saved plan.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub approval: bool,
}

impl Header {
    /// The header of a run that this release makes.
    pub fn new(channel: &str, shop: &str, mode: Mode, started: Timestamp) -> Self {
        let (channel, shop) = (channel.to_owned(), Some(shop.to_owned()));
        let shelfsync = env!("CARGO_PKG_VERSION").to_owned();
        Self {
            version: VERSION,
            shelfsync,
            channel,
            shop,
            started,
            mode,
            undoes: None,
            approval: false,
        }
    }

    /// Fails unless the run was made for this channel and, as far as the header says, this shop.
    pub fn check_origin(&self, channel: &str, shop: &str) -> Result<(), FileError> {
        let differs = |a: &str, b: &str| a.to_lowercase() != b.to_lowercase();
        let (what, made_for, ours) = match self.shop.as_deref() {
            _ if differs(&self.channel, channel) => ("channel", self.channel.as_str(), channel),
            Some(own) if differs(own, shop) => ("shop", own, shop),
            _ => return Ok(()),
        };
        Err(FileError::Foreign { what, made_for: made_for.to_owned(), ours: ours.to_owned() })
    }
}

/// One line.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Line {
    /// The id of its run.
    pub run: String,
    /// What it says.
    #[serde(flatten)]
    pub entry: Entry,
}

/// What a line says.
#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Entry {
    /// A run began.
    Header(Header),
    /// What became of an item.
    Item(ItemReport),
    /// The run ended.
    #[non_exhaustive]
    Summary {
        /// Why it did not do everything.
        stopped: Option<Stop>,
    },
}

/// Why a file of changes cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// It cannot be read.
    #[error("It cannot be read: {0}.")]
    Io(#[from] io::Error),
    /// One line is not of this format. The lines after it can still be read.
    #[error("Its line {line} is damaged, or it was not written by shelfsync.")]
    Damaged {
        /// Counted from 1.
        line: usize,
        /// What is wrong with it.
        source: serde_json::Error,
    },
    /// A later release wrote it.
    #[error("It has the format version {0}, which is a later release's. Upgrade this one.")]
    Version(u64),
    /// It belongs to another channel or shop.
    #[error("It was made for the {what} {made_for}, but the channel file names {ours}.")]
    Foreign {
        /// `channel` or `shop`.
        what: &'static str,
        /// As the file has it.
        made_for: String,
        /// As the caller has it.
        ours: String,
    },
    /// It is not one whole plan.
    #[error("It is not one whole saved plan. Make a new one with `shelfsync plan --out FILE`.")]
    NoPlan,
}

/// The lines of a file, one at a time. A byte order mark and empty lines are passed over.
pub fn read(input: impl BufRead) -> impl Iterator<Item = Result<Line, FileError>> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    input.split(b'\n').zip(1..).filter_map(|(bytes, line)| {
        let parse = |bytes: &[u8]| match serde_json::from_slice(bytes) {
            Ok(own @ Line { entry: Entry::Item(_), .. }) => Ok(own),
            other => match serde_json::from_slice(bytes) {
                Ok(Versioned { version }) if version > VERSION => Err(FileError::Version(version)),
                _ => other.map_err(|source| FileError::Damaged { line, source }),
            },
        };
        match bytes {
            Ok(bytes) if bytes.trim_ascii().is_empty() => None,
            Ok(bytes) => Some(parse(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))),
            Err(error) => Some(Err(error.into())),
        }
    })
}

/// Two announcements of one item as one, which leads from before the first to after the later.
pub fn join_announced(first: ItemReport, later: ItemReport) -> ItemReport {
    ItemReport { changes: Change::join(first.changes, later.changes), ..first }
}

/// Writes the lines of one run, each with one call, so that a kill leaves the earlier ones whole.
#[derive(Debug)]
pub struct Writer<W> {
    output: W,
    run: String,
}

impl<W: Write> Writer<W> {
    /// Writes the header of the run with the id `run`.
    pub fn begin(output: W, run: String, header: &Header) -> io::Result<Self> {
        let mut writer = Self { output, run };
        writer.line("header", header).map(|()| writer)
    }

    /// Writes the event's line, if it has one.
    pub fn write(&mut self, event: &Event<'_>) -> io::Result<()> {
        match event {
            Event::Item(item) if !matches!(item.outcome, Outcome::Skipped | Outcome::Unchanged) => {
                self.line("item", item)
            }
            Event::Finished(summary) => self.line("summary", summary).and(self.output.flush()),
            _ => Ok(()),
        }
    }

    /// Writes the line of an item that [`Event::Writing`] announced. It belongs in a file beside the
    /// report, which has one line for each item.
    pub fn write_announced(&mut self, item: &ItemReport) -> io::Result<()> {
        self.line("item", item)
    }

    fn line(&mut self, kind: &str, members: &impl Serialize) -> io::Result<()> {
        #[derive(Serialize)]
        struct Written<'a, T> {
            r#type: &'a str,
            run: &'a str,
            #[serde(flatten)]
            members: T,
        }
        let text = serde_json::to_string(&Written { r#type: kind, run: &self.run, members })?;
        self.output.write_all(as_one_line(&text).as_bytes())
    }
}

/// Escapes the characters that JSON allows as they are, but at which some readers end a line.
fn as_one_line(json: &str) -> String {
    let (mut line, mut copied) = (String::with_capacity(json.len() + 1), 0);
    // In UTF-8, each of them begins with one of these bytes.
    for at in memchr::memchr3_iter(0x7f, 0xc2, 0xe2, json.as_bytes()) {
        if let Some(character @ ('\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}')) =
            json[at..].chars().next()
        {
            line += &json[copied..at];
            line += &format!("\\u{:04x}", u32::from(character));
            copied = at + character.len_utf8();
        }
    }
    line + &json[copied..] + "\n"
}
