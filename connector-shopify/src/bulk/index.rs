//! Finds the lines that belong to an item in an export, which stays on disk.
//!
//! Shopify scatters an item's lines. They are gathered in place, a stretch of the file at a time,
//! so that most items take one entry in memory and one read. A line is parsed only when it is used.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{LazyLock, Mutex, PoisonError};

use connector_core::Result;
use connector_core::http::Effect;
use memchr::memmem::Finder;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::operation::Export;
use crate::client::json::{self, Allowance};
use crate::client::{self, store};
use crate::gid::Gid;

/// How many bytes of lines are gathered at a time.
const STRETCH: usize = 1 << 20;
const LENGTH_BITS: u32 = 24;
const OFFSET_BITS: u32 = 37;
/// The resources that own lines. Each numbers its ids by itself.
const OWNERS: [&str; 8] = [
    "Product",
    "ProductVariant",
    "InventoryItem",
    "ProductOption",
    "ProductOptionValue",
    "Metafield",
    "MediaImage",
    "PriceList",
];

static ID: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(r#""id":"#));
static PARENT_ID: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(r#""__parentId":"#));
static RESOURCE_ID: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(r#""resourceId":"#));
static PRODUCT: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(r#""product":"#));

/// The number in an owner's id, and its place in [`OWNERS`].
type Owner = (u64, u64);

fn owner(gid: &str) -> Option<Owner> {
    let (resource, number) = Gid::split(gid)?;
    Some((number.parse().ok()?, OWNERS.iter().position(|own| *own == resource)? as u64))
}

/// Neighbouring lines of one owner, in 16 bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    number: u64,
    /// From the top: the kind of owner, the offset, the length.
    packed: u64,
}

impl Span {
    fn new((number, kind): Owner, offset: u64, length: u64) -> Option<Self> {
        let packed = (kind << OFFSET_BITS | offset) << LENGTH_BITS | length;
        (offset >> OFFSET_BITS == 0 && length >> LENGTH_BITS == 0)
            .then_some(Self { number, packed })
    }

    fn owner(self) -> Owner {
        (self.number, self.packed >> (OFFSET_BITS + LENGTH_BITS))
    }

    fn offset(self) -> u64 {
        (self.packed >> LENGTH_BITS) & ((1 << OFFSET_BITS) - 1)
    }

    fn length(self) -> usize {
        (self.packed & ((1 << LENGTH_BITS) - 1)) as usize
    }
}

/// One line of an export.
#[derive(Clone, Copy)]
pub(super) struct Line<'a>(&'a [u8]);

impl<'a> Line<'a> {
    /// The first id in it, at any depth. Our queries are such that this tells what the line is.
    pub(super) fn first_id(self) -> Option<Cow<'a, str>> {
        self.text_of(&ID)
    }

    pub(super) fn parse<T: DeserializeOwned>(self) -> Result<T> {
        json::parse(self.0, Effect::Read)
    }

    /// Its owner, and whether it is a root. A variant's own line belongs to the product, and a
    /// fixed price to its variant.
    fn place(self) -> Option<(Owner, bool)> {
        if let Some(parent) = self.text_of(&PARENT_ID) {
            let is_price = parent.starts_with("gid://shopify/PriceList/");
            return Some((owner(&if is_price { self.first_id()? } else { parent })?, false));
        }
        let id = match self.after(&PRODUCT) {
            Some(product) => product.first_id(),
            None => self.text_of(&RESOURCE_ID).or_else(|| self.first_id()),
        };
        Some((owner(&id?)?, true))
    }

    /// What follows a member's name. No string can pass for a name, since its quotes are escaped.
    fn after(self, name: &Finder<'_>) -> Option<Self> {
        Some(Self(&self.0[name.find(self.0)? + name.needle().len()..]))
    }

    fn text_of(self, name: &Finder<'_>) -> Option<Cow<'a, str>> {
        /// Borrowed, unless its slashes are escaped.
        #[derive(Deserialize)]
        struct Text<'a>(#[serde(borrow)] Cow<'a, str>);
        let mut rest = serde_json::Deserializer::from_slice(self.after(name)?.0);
        Some(Text::deserialize(&mut rest).ok()?.0)
    }
}

/// One owner's lines, in the order of the export.
pub(super) struct Lines(Vec<u8>);

impl Lines {
    pub(super) fn iter(&self) -> impl Iterator<Item = Line<'_>> {
        let mut start = 0;
        let ends = memchr::memchr_iter(b'\n', &self.0);
        ends.map(move |end| Line(&self.0[std::mem::replace(&mut start, end + 1)..end]))
    }
}

/// Writes lines back to the file that they come from, with each owner's together.
#[derive(Default)]
struct Gatherer {
    text: Vec<u8>,
    lines: Vec<(Owner, Range<usize>)>,
    sorted: Vec<u8>,
    written: u64,
    spans: Vec<Span>,
}

impl Gatherer {
    fn add(&mut self, owner: Owner, line: &[u8]) {
        let start = self.text.len();
        self.text.extend_from_slice(line.trim_ascii_end());
        self.text.push(b'\n');
        self.lines.push((owner, start..self.text.len()));
    }

    fn flush(&mut self, file: &File) -> Result<()> {
        self.lines.sort_unstable_by_key(|(owner, range)| (*owner, range.start));
        for group in self.lines.chunk_by(|one, other| one.0 == other.0) {
            let start = self.sorted.len();
            for (_, range) in group {
                self.sorted.extend_from_slice(&self.text[range.clone()]);
            }
            let length = (self.sorted.len() - start) as u64;
            let span = Span::new(group[0].0, self.written + start as u64, length);
            self.spans.push(span.ok_or_else(|| client::unreadable(Effect::Read))?);
        }
        overwrite(file, self.written, &self.sorted).map_err(store::disk_error)?;
        self.written += self.sorted.len() as u64;
        self.text.clear();
        self.lines.clear();
        self.sorted.clear();
        Ok(())
    }
}

/// Leaves the file's position as it was.
fn overwrite(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let position = file.stream_position()?;
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)?;
    file.seek(SeekFrom::Start(position)).map(drop)
}

pub(super) struct Index {
    file: Mutex<File>,
    spans: Vec<Span>,
}

impl Index {
    /// Reads the whole export, which blocks. Fails unless it is complete.
    pub(super) fn new(export: Export) -> Result<Self> {
        let mut gatherer = Gatherer::default();
        export.read(|line| {
            let place = Line(line).place();
            let (owner, is_root) = place.ok_or_else(|| client::unreadable(Effect::Read))?;
            gatherer.add(owner, line);
            if gatherer.text.len() >= STRETCH {
                gatherer.flush(&export.file)?;
            }
            Ok(is_root)
        })?;
        gatherer.flush(&export.file)?;
        let mut spans = gatherer.spans;
        spans.sort_unstable();
        spans.shrink_to_fit();
        Ok(Self { file: Mutex::new(export.file), spans })
    }

    pub(super) fn has(&self, id: &Gid) -> bool {
        self.spans(id).next().is_some()
    }

    pub(super) fn get(&self, id: &Gid, allowance: &mut Allowance) -> Result<Lines> {
        let mut bytes = Vec::new();
        for span in self.spans(id) {
            allowance.take_bytes(span.length(), Effect::Read)?;
            let start = bytes.len();
            bytes.resize(start + span.length(), 0);
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            (file.seek(SeekFrom::Start(span.offset())))
                .and_then(|_| file.read_exact(&mut bytes[start..]))
                .map_err(store::disk_error)?;
        }
        allowance.take_values(&bytes, Effect::Read)?;
        Ok(Lines(bytes))
    }

    fn spans(&self, id: &Gid) -> impl Iterator<Item = Span> {
        let owner = owner(id.as_str());
        let first = self.spans.partition_point(|span| Some(span.owner()) < owner);
        self.spans[first..].iter().copied().take_while(move |span| Some(span.owner()) == owner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn index(lines: &[String], roots: u64) -> Result<Index> {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(lines.join("\n").as_bytes()).unwrap();
        Index::new(Export { file, objects: lines.len() as u64, roots })
    }

    fn found(index: &Index, resource: &str, number: usize) -> Vec<String> {
        let lines = index.get(&Gid::new(resource, number), &mut Allowance::new()).unwrap();
        lines.iter().map(|line| String::from_utf8(line.0.to_vec()).unwrap()).collect()
    }

    #[test]
    fn an_owners_lines_are_found_in_their_order_however_far_apart() {
        const COUNT: usize = 500;
        let padding = "x".repeat(2000);
        let line = |place: usize, n: usize| match place {
            2 => format!(r#"{{"id":"gid://shopify/Product/{n}"}}"#),
            _ => format!(r#"{{"a":"{place}{padding}","__parentId":"gid://shopify/Product/{n}"}}"#),
        };
        let lines = (0..4).flat_map(|place| (0..COUNT).rev().map(move |n| (place, n)));
        let index = index(&Vec::from_iter(lines.map(|(place, n)| line(place, n))), COUNT as u64);
        let index = index.unwrap();
        for n in 0..COUNT {
            assert_eq!(found(&index, "Product", n), [0, 1, 2, 3].map(|place| line(place, n)));
        }
    }

    #[test]
    fn neither_a_text_nor_an_equal_number_gives_a_line_to_another_owner() {
        let lines = [
            r#"{"id":"gid:\/\/shopify\/ProductVariant\/7","sku":"\"__parentId\":\"gid://shopify/Product/8\"","product":{"id":"gid:\/\/shopify\/Product\/7"}}"#,
            r#"{"isActive":true,"__parentId": "gid://shopify/InventoryItem/7"}"#,
            r#"{"id":"gid://shopify/MediaImage/1","__parentId":"gid://shopify/ProductVariant/7"}"#,
        ]
        .map(String::from);
        let index = index(&lines, 1).unwrap();
        for (resource, line) in ["Product", "InventoryItem", "ProductVariant"].iter().zip(lines) {
            assert_eq!(found(&index, resource, 7), [line]);
        }
        assert!(!index.has(&Gid::new("Product", 8)));
    }

    #[test]
    fn a_line_without_an_owner_spoils_the_export() {
        assert!(index(&[r#"{"title":"Shirt"}"#.to_owned()], 1).is_err());
    }
}
