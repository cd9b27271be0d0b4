//! Finds the lines that belong to an item in an export, which stays on disk.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

use connector_core::Result;
use connector_core::http::Effect;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::operation::Export;
use crate::client::json::{self, Allowance};
use crate::client::{self, store};
use crate::gid::Gid;

/// What a line is to its owner.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Product,
    Variant,
    Metafield,
    Media,
    Collection,
    Publication,
    /// A stock level that names the variant as its parent.
    VariantLevel,
    /// A stock level that names the inventory item as its parent.
    ItemLevel,
}

const LENGTH_BITS: u32 = 24;
const OFFSET_BITS: u32 = 37;

/// Neighbouring lines of one part of one owner, in 16 bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    owner: u64,
    /// From the top: the part, the offset, the length.
    packed: u64,
}

impl Span {
    fn new(owner: u64, part: Part, offset: u64, length: u64) -> Option<Self> {
        let packed = ((part as u64) << OFFSET_BITS | offset) << LENGTH_BITS | length;
        (offset >> OFFSET_BITS == 0 && length >> LENGTH_BITS == 0).then_some(Self { owner, packed })
    }

    fn key(self) -> (u64, u64) {
        (self.owner, self.packed >> (OFFSET_BITS + LENGTH_BITS))
    }

    fn offset(self) -> u64 {
        (self.packed >> LENGTH_BITS) & ((1 << OFFSET_BITS) - 1)
    }

    fn length(self) -> u64 {
        self.packed & ((1 << LENGTH_BITS) - 1)
    }

    /// Takes in `next` if it continues this span.
    fn absorb(&mut self, next: Self) -> bool {
        let continues = self.key() == next.key()
            && self.offset() + self.length() == next.offset()
            && (self.length() + next.length()) >> LENGTH_BITS == 0;
        if continues {
            self.packed += next.length();
        }
        continues
    }
}

/// As much of a line as tells where it belongs; the rest is skipped.
#[derive(Deserialize)]
struct Head<'a> {
    #[serde(borrow)]
    id: Option<Id<'a>>,
    #[serde(borrow, rename = "__parentId")]
    parent: Option<Id<'a>>,
    #[serde(borrow)]
    product: Option<Owner<'a>>,
    publication: Option<IgnoredAny>,
    location: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct Owner<'a> {
    #[serde(borrow)]
    id: Id<'a>,
}

/// Borrowed, unless its slashes are escaped.
#[derive(Deserialize)]
struct Id<'a>(#[serde(borrow)] std::borrow::Cow<'a, str>);

impl Head<'_> {
    fn place(&self) -> Option<(u64, Part)> {
        let Some(Id(parent)) = &self.parent else {
            return match &self.product {
                Some(product) => Some((number(&product.id.0)?, Part::Variant)),
                None => Some((number(&self.id.as_ref()?.0)?, Part::Product)),
            };
        };
        let part = if self.publication.is_some() {
            Part::Publication
        } else if self.location.is_some() {
            if Gid::split(parent)?.0 == "InventoryItem" {
                Part::ItemLevel
            } else {
                Part::VariantLevel
            }
        } else {
            match Gid::split(&self.id.as_ref()?.0)?.0 {
                "Metafield" => Part::Metafield,
                "Collection" => Part::Collection,
                _ => Part::Media,
            }
        };
        Some((number(parent)?, part))
    }
}

/// The number in a gid, by which owners are indexed.
pub(super) fn number(gid: &str) -> Option<u64> {
    Gid::split(gid)?.1.parse().ok()
}

pub(super) struct Index {
    file: Mutex<File>,
    spans: Vec<Span>,
}

impl Index {
    /// Reads the whole export, which blocks. Fails unless it is complete.
    pub(super) fn new(export: Export) -> Result<Self> {
        let mut spans: Vec<Span> = Vec::new();
        export.read(|line, offset| {
            let head: Head<'_> = serde_json::from_slice(line)
                .map_err(|error| json::malformed(&error, Effect::Read))?;
            let place = head.place();
            let span =
                place.and_then(|(owner, part)| Span::new(owner, part, offset, line.len() as u64));
            let span = span.ok_or_else(|| client::unreadable(Effect::Read))?;
            if !spans.last_mut().is_some_and(|last| last.absorb(span)) {
                spans.push(span);
            }
            Ok(head.parent.is_none())
        })?;
        spans.sort_unstable();
        spans.shrink_to_fit();
        Ok(Self { file: Mutex::new(export.file), spans })
    }

    pub(super) fn has(&self, owner: u64, part: Part) -> bool {
        self.spans(owner, part).next().is_some()
    }

    /// The owner's lines of one part, in the order of the file.
    pub(super) fn get<T: DeserializeOwned>(
        &self,
        owner: u64,
        part: Part,
        allowance: &mut Allowance,
    ) -> Result<Vec<T>> {
        let mut bytes = Vec::new();
        for span in self.spans(owner, part) {
            allowance.take_bytes(span.length() as usize, Effect::Read)?;
            let start = bytes.len();
            bytes.resize(start + span.length() as usize, 0);
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            (file.seek(SeekFrom::Start(span.offset())))
                .and_then(|_| file.read_exact(&mut bytes[start..]))
                .map_err(store::disk_error)?;
        }
        allowance.take_values(&bytes, Effect::Read)?;
        let lines = serde_json::Deserializer::from_slice(&bytes).into_iter();
        lines.collect::<Result<_, _>>().map_err(|error| json::malformed(&error, Effect::Read))
    }

    fn spans(&self, owner: u64, part: Part) -> impl Iterator<Item = Span> {
        let key = (owner, part as u64);
        let first = self.spans.partition_point(|span| span.key() < key);
        self.spans[first..].iter().copied().take_while(move |span| span.key() == key)
    }
}
