//! The tokens of a reply.

use bytes::BufMut;
use jiff::civil::DateTime;
use rusqlite::types::Value;
use uuid::Uuid;

use super::{YEAR_1, YEAR_1900, code, packet};
use crate::ucommerce::DATABASE;
use crate::ucommerce::error::{Result, ServerError};
use crate::ucommerce::tsql::ResultColumn;
use crate::ucommerce::types::{Type, convert, fitting, parse_time};

const RETURN_STATUS: u8 = 0x79;
const COLUMNS: u8 = 0x81;
const ERROR: u8 = 0xAA;
const LOGIN_ACK: u8 = 0xAD;
const ROW: u8 = 0xD1;
const ENVIRONMENT: u8 = 0xE3;
const DONE: u8 = 0xFD;
const DONE_CALL: u8 = 0xFE;
const DONE_IN_CALL: u8 = 0xFF;

const MORE: u8 = 0x01;
const FAILED: u8 = 0x02;
const COUNTED: u8 = 0x10;
const CANCELLED: u8 = 0x20;
const DONE_LENGTH: usize = 13;

/// `SQL_Latin1_General_CP1_CI_AS`.
const COLLATION: [u8; 5] = [0x09, 0x04, 0xD0, 0x00, 0x34];
const NANOSECONDS_A_DAY: i128 = 86_400_000_000_000;

#[derive(Clone, Copy)]
pub(in crate::ucommerce) enum TransactionChange {
    Begun = 8,
    Committed = 9,
    RolledBack = 10,
}

pub(in crate::ucommerce) struct Reply {
    bytes: Vec<u8>,
    is_call: bool,
    last_done: Option<usize>,
}

impl Reply {
    pub(super) fn new(is_call: bool) -> Self {
        Self { bytes: Vec::new(), is_call, last_done: None }
    }

    /// The answer to an attention signal.
    pub(super) fn cancelled() -> Vec<u8> {
        let mut reply = Self::new(false);
        reply.end(DONE, CANCELLED, 0);
        reply.bytes
    }

    pub(super) fn welcome(&mut self) {
        for (setting, value) in [(1, DATABASE), (4, &packet::SIZE.to_string())] {
            self.token(ENVIRONMENT, &[&[setting], &text(1, value), &text(1, value)]);
        }
        let (tds_version, server_version) = ([0x74, 0, 0, 4], [16, 0, 0, 0]);
        self.token(LOGIN_ACK, &[&[1], &tds_version, &text(1, "Stand-in"), &server_version]);
    }

    pub(in crate::ucommerce) fn transaction(&mut self, change: TransactionChange) {
        let (descriptor, none): (&[u8], &[u8]) = (&[8, 1, 0, 0, 0, 0, 0, 0, 0], &[0]);
        let (new, old) = match change {
            TransactionChange::Begun => (descriptor, none),
            _ => (none, descriptor),
        };
        self.token(ENVIRONMENT, &[&[change as u8], new, old]);
    }

    pub(in crate::ucommerce) fn error(&mut self, error: &ServerError) {
        let message = text(2, fitting(&error.message, Some(2047)));
        let (state, procedure, line) = (1, text(1, ""), 1_u32.to_le_bytes());
        let (number, class) = (error.number.to_le_bytes(), [state, error.severity()]);
        self.token(ERROR, &[&number, &class, &message, &text(1, "sandbox"), &procedure, &line]);
        self.end_statement(FAILED, 0);
    }

    pub(in crate::ucommerce) fn done(&mut self, count: Option<u64>) {
        self.end_statement(if count.is_some() { COUNTED } else { 0 }, count.unwrap_or_default());
    }

    /// Adds a whole result set or nothing.
    pub(in crate::ucommerce) fn rows(
        &mut self,
        columns: &[ResultColumn],
        rows: Vec<Vec<Value>>,
    ) -> Result<()> {
        let mut out = vec![COLUMNS];
        out.put_u16_le(columns.len() as u16);
        for (name, kind) in columns {
            // No user type, and nullable.
            out.extend([0, 0, 0, 0, 1, 0]);
            describe(&mut out, *kind);
            out.extend(text(1, fitting(name, Some(128))));
        }
        for row in rows {
            out.push(ROW);
            for (value, (_, kind)) in row.into_iter().zip(columns) {
                encode(&mut out, convert(value, *kind, *kind)?, *kind);
            }
        }
        self.bytes.extend(out);
        Ok(())
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        match self.last_done.filter(|start| start + DONE_LENGTH == self.bytes.len()) {
            _ if self.is_call => {
                self.bytes.extend([RETURN_STATUS, 0, 0, 0, 0]);
                self.end(DONE_CALL, 0, 0);
            }
            Some(start) => self.bytes[start + 1] &= !MORE,
            None => self.end(DONE, 0, 0),
        }
        self.bytes
    }

    fn end_statement(&mut self, status: u8, count: u64) {
        self.end(if self.is_call { DONE_IN_CALL } else { DONE }, status | MORE, count);
    }

    fn end(&mut self, token: u8, status: u8, count: u64) {
        self.last_done = Some(self.bytes.len());
        self.bytes.extend([token, status, 0, 0, 0]);
        self.bytes.put_u64_le(count);
    }

    fn token(&mut self, token: u8, parts: &[&[u8]]) {
        let content = parts.concat();
        self.bytes.push(token);
        self.bytes.put_u16_le(content.len() as u16);
        self.bytes.extend(content);
    }
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Text after its length in units, which is `width` bytes wide.
fn text(width: usize, text: &str) -> Vec<u8> {
    let bytes = utf16(text);
    [&(bytes.len() / 2).to_le_bytes()[..width], &bytes].concat()
}

fn describe(out: &mut Vec<u8>, kind: Type) {
    match kind {
        Type::Null => out.extend([code::INTEGER, 4]),
        Type::Binary => out.extend([code::VARBINARY, 0xFF, 0xFF]),
        Type::Text(_) => out.extend([code::NVARCHAR, 0xFF, 0xFF].iter().chain(&COLLATION)),
        Type::Guid => out.extend([code::GUID, 16]),
        Type::Bit => out.extend([code::BIT, 1]),
        Type::Integer(width) => out.extend([code::INTEGER, width]),
        Type::Money => out.extend([code::MONEY, 8]),
        Type::Decimal { precision, scale } => out.extend([code::DECIMAL, 17, precision, scale]),
        Type::Float => out.extend([code::FLOAT, 8]),
        Type::DateTime => out.extend([code::DATETIME, 8]),
        Type::DateTime2 => out.extend([code::DATETIME2, 7]),
        Type::DateTimeOffset => out.extend([code::DATETIMEOFFSET, 7]),
    }
}

/// `value` is in the canonical form of its type.
fn encode(out: &mut Vec<u8>, value: Value, kind: Type) {
    let bytes = match (value, kind) {
        (Value::Null, Type::Text(_) | Type::Binary) => return out.extend([0xFF; 8]),
        (Value::Text(text), Type::Text(_)) => return chunked(out, &utf16(&text)),
        (Value::Blob(bytes), _) => return chunked(out, &bytes),
        (Value::Null, _) => Vec::new(),
        (Value::Integer(number), Type::Integer(width)) => {
            number.to_le_bytes()[..width.into()].into()
        }
        (Value::Integer(bit), _) => vec![bit as u8],
        (Value::Real(number), _) => number.to_le_bytes().into(),
        (Value::Text(text), _) => binary_form(&text, kind).unwrap_or_default(),
    };
    out.push(bytes.len() as u8);
    out.extend(bytes);
}

fn chunked(out: &mut Vec<u8>, bytes: &[u8]) {
    out.put_u64_le(bytes.len() as u64);
    for chunk in bytes.chunks(8000).chain([&[][..]]) {
        out.put_u32_le(chunk.len() as u32);
        out.extend(chunk);
    }
}

fn binary_form(text: &str, kind: Type) -> Option<Vec<u8>> {
    let digits = || text.replace('.', "").parse::<i128>().ok();
    let since = |epoch: DateTime| {
        let since = parse_time(text)?.duration_since(epoch).as_nanos();
        Some((since.div_euclid(NANOSECONDS_A_DAY), since.rem_euclid(NANOSECONDS_A_DAY)))
    };
    let parts = |parts: &[(i128, usize)]| {
        parts.iter().flat_map(|(n, width)| n.to_le_bytes().into_iter().take(*width)).collect()
    };
    Some(match kind {
        Type::Guid => Uuid::parse_str(text).ok()?.to_bytes_le().into(),
        Type::Money => parts(&[(digits()? >> 32, 4), (digits()?, 4)]),
        Type::Decimal { .. } => parts(&[((digits()? >= 0).into(), 1), (digits()?.abs(), 16)]),
        Type::DateTime => {
            let (days, nanoseconds) = since(YEAR_1900)?;
            parts(&[(days, 4), ((nanoseconds + 100) * 3 / 10_000_000, 4)])
        }
        _ => {
            let (days, nanoseconds) = since(YEAR_1)?;
            let offset_width = if kind == Type::DateTimeOffset { 2 } else { 0 };
            parts(&[(nanoseconds / 100, 5), (days, 3), (0, offset_width)])
        }
    })
}
