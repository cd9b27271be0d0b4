//! Messages, and the packets that carry them.

use std::io::{self, Read, Write};

pub(super) const BATCH: u8 = 1;
pub(super) const RPC: u8 = 3;
pub(super) const REPLY: u8 = 4;
pub(super) const ATTENTION: u8 = 6;
pub(super) const TRANSACTION: u8 = 14;
pub(super) const LOGIN: u8 = 16;
pub(super) const PRELOGIN: u8 = 18;

pub(super) const SIZE: usize = 4096;
const HEADER: usize = 8;
const LAST: u8 = 1;
const LARGEST_MESSAGE: usize = 256 << 20;

/// A socket, with or without TLS.
pub(super) trait Transport: Read + Write {}

impl<T: Read + Write> Transport for T {}

pub(super) fn malformed() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

/// A message's type and content.
pub(super) fn read(transport: &mut dyn Transport) -> io::Result<(u8, Vec<u8>)> {
    let mut content = Vec::new();
    while content.len() < LARGEST_MESSAGE {
        let mut header = [0; HEADER];
        transport.read_exact(&mut header)?;
        let length = usize::from(u16::from_be_bytes([header[2], header[3]]));
        let start = content.len();
        content.resize(start + length.checked_sub(HEADER).ok_or_else(malformed)?, 0);
        transport.read_exact(&mut content[start..])?;
        if header[1] & LAST != 0 {
            return Ok((header[0], content));
        }
    }
    Err(malformed())
}

/// The packets of a message.
pub(super) fn frame(kind: u8, content: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(content.len() + HEADER);
    let chunks = content.chunks(SIZE - HEADER);
    let count = chunks.len();
    for (number, chunk) in (1..).zip(chunks) {
        let [high, low] = ((chunk.len() + HEADER) as u16).to_be_bytes();
        bytes.extend([kind, u8::from(number == count), high, low, 0, 0, number as u8, 0]);
        bytes.extend(chunk);
    }
    bytes
}

pub(super) fn write(transport: &mut dyn Transport, kind: u8, content: &[u8]) -> io::Result<()> {
    transport.write_all(&frame(kind, content))?;
    transport.flush()
}

/// What is left of a message.
pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    /// An unsigned number of `width` bytes.
    pub(super) fn number(&mut self, width: usize) -> Option<usize> {
        unsigned(self.bytes(width)?).try_into().ok()
    }

    /// Bytes that follow their count, which is `width` bytes wide.
    pub(super) fn counted(&mut self, width: usize) -> Option<&'a [u8]> {
        let count = self.number(width)?;
        self.bytes(count)
    }

    /// UTF-16 that follows its length in units, which is `width` bytes wide.
    pub(super) fn text(&mut self, width: usize) -> Option<String> {
        let units = self.number(width)?;
        self.bytes(units * 2).map(utf16)
    }
}

pub(super) fn unsigned(little_endian: &[u8]) -> u128 {
    little_endian.iter().rev().fold(0, |number, byte| number << 8 | u128::from(*byte))
}

pub(super) fn utf16(bytes: &[u8]) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes);
    char::decode_utf16(units).map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
