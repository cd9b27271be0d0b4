//! Reads batches, calls of `sp_executesql` and transaction-manager requests.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use rusqlite::types::Value;
use rust_decimal::Decimal;
use uuid::Uuid;

use super::packet::{self, Reader, unsigned, utf16};
use super::{YEAR_1, YEAR_1900, code};
use crate::ucommerce::error::{Result, error, unsupported};
use crate::ucommerce::types::time_text;

/// SQL Server's limit on parameters, among which it counts the statement and the declarations.
const MOST_PARAMETERS: usize = 2100;
const SP_EXECUTESQL: usize = 10;
const UNLIMITED: usize = 0xFFFF;

#[derive(Default)]
pub(in crate::ucommerce) struct Request {
    pub(in crate::ucommerce) sql: String,
    pub(in crate::ucommerce) declarations: String,
    pub(in crate::ucommerce) parameters: Vec<(String, Value)>,
    /// It came through `sp_executesql`.
    pub(in crate::ucommerce) is_call: bool,
}

impl Request {
    pub(super) fn read(kind: u8, message: &[u8]) -> Result<Self> {
        let request = Self::decode(kind, message)
            .ok_or_else(|| unsupported("this request, or the type of one of its parameters"))?;
        if request.parameters.len() + 2 > MOST_PARAMETERS {
            let message = "The incoming request has too many parameters. The server supports a \
                           maximum of 2100 parameters.";
            return Err(error(8003, message));
        }
        Ok(request)
    }

    fn decode(kind: u8, message: &[u8]) -> Option<Self> {
        let headers = Reader(message).number(4)?;
        let mut reader = Reader(message.get(headers..)?);
        let sql = match kind {
            packet::BATCH => utf16(reader.0),
            packet::TRANSACTION => transaction(&mut reader)?,
            packet::RPC => return call(&mut reader),
            _ => return None,
        };
        Some(Self { sql, ..Self::default() })
    }

    /// What faults and hooks see: the SQL, then each text parameter on a line of its own.
    pub(super) fn text(&self) -> String {
        let texts = self.parameters.iter().filter_map(|(_, value)| match value {
            Value::Text(text) => Some(text.as_str()),
            _ => None,
        });
        std::iter::once(self.sql.as_str()).chain(texts).collect::<Vec<_>>().join("\n")
    }
}

fn transaction(reader: &mut Reader) -> Option<String> {
    Some(match reader.number(2)? {
        5 => {
            let level = match reader.number(1)? {
                0 => return Some("BEGIN TRANSACTION".into()),
                1 => "READ UNCOMMITTED",
                2 => "READ COMMITTED",
                3 => "REPEATABLE READ",
                4 => "SERIALIZABLE",
                _ => return None,
            };
            format!("SET TRANSACTION ISOLATION LEVEL {level}; BEGIN TRANSACTION")
        }
        7 => "COMMIT TRANSACTION".into(),
        8 => "ROLLBACK TRANSACTION".into(),
        _ => return None,
    })
}

fn call(reader: &mut Reader) -> Option<Request> {
    let is_known = match reader.number(2)? {
        0xFFFF => reader.number(2)? == SP_EXECUTESQL,
        units => utf16(reader.bytes(units * 2)?).eq_ignore_ascii_case("sp_executesql"),
    };
    let _options = reader.bytes(2).filter(|_| is_known)?;
    let mut parameters = Vec::new();
    while !reader.0.is_empty() {
        let (name, _status) = (reader.text(1)?, reader.bytes(1)?);
        parameters.push((name, value(reader)?));
    }
    let mut parameters = parameters.into_iter();
    let [sql, declarations] = [(); 2].map(|()| match parameters.next() {
        Some((_, Value::Text(text))) => text,
        _ => String::new(),
    });
    Some(Request { sql, declarations, parameters: parameters.collect(), is_call: true })
}

fn value(reader: &mut Reader) -> Option<Value> {
    let kind = reader.bytes(1)?[0];
    let details = match kind {
        code::NULL => return Some(Value::Null),
        code::NVARCHAR | code::NCHAR | code::VARCHAR | code::VARBINARY => {
            return long(reader, kind);
        }
        code::DATE => 0,
        code::NUMERIC | code::DECIMAL => 3,
        _ => 1,
    };
    let scale = reader.bytes(details)?.last().copied().unwrap_or_default();
    let bytes = reader.counted(1)?;
    Some(match (kind, bytes.len()) {
        (_, 0) => Value::Null,
        (code::BIT, 1) => (bytes[0] != 0).into(),
        (code::INTEGER, 1) => bytes[0].into(),
        (code::INTEGER, 2 | 4 | 8) => signed(bytes).into(),
        (code::FLOAT, 4) => f32::from_le_bytes(bytes.try_into().ok()?).into(),
        (code::FLOAT, 8) => f64::from_le_bytes(bytes.try_into().ok()?).into(),
        (code::GUID, _) => Uuid::from_slice_le(bytes).ok()?.to_string().into(),
        (code::MONEY, 4) => decimal(signed(bytes).into(), 4)?,
        (code::MONEY, 8) => {
            decimal(i128::from(signed(&bytes[..4])) << 32 | unsigned(&bytes[4..]) as i128, 4)?
        }
        (code::NUMERIC | code::DECIMAL, ..=17) => {
            let digits = i128::try_from(unsigned(&bytes[1..])).ok()?;
            decimal(if bytes[0] == 0 { -digits } else { digits }, scale)?
        }
        (code::DATETIME, 4) => {
            let minutes = unsigned(&bytes[2..]);
            time(YEAR_1900, unsigned(&bytes[..2]) as i64, minutes * 60_000_000_000)?
        }
        (code::DATETIME, 8) => {
            time(YEAR_1900, signed(&bytes[..4]), unsigned(&bytes[4..]) * 10_000_000 / 3)?
        }
        (code::DATE, 3) => time(YEAR_1, unsigned(bytes) as i64, 0)?,
        (code::DATETIME2, length @ 6..=8) | (code::DATETIMEOFFSET, length @ 8..=10) => {
            // The time is in UTC whatever offset follows it.
            let end = if kind == code::DATETIME2 { length } else { length - 2 };
            let (ticks, days) = bytes[..end].split_at(end - 3);
            let tick = 10_u128.pow(9_u32.checked_sub(scale.into())?);
            time(YEAR_1, unsigned(days) as i64, unsigned(ticks) * tick)?
        }
        _ => return None,
    })
}

/// Text or bytes, whole or in chunks.
fn long(reader: &mut Reader, kind: u8) -> Option<Value> {
    let limit = reader.number(2)?;
    let _collation = reader.bytes(if kind == code::VARBINARY { 0 } else { 5 })?;
    let mut bytes = Vec::new();
    if limit == UNLIMITED {
        if reader.bytes(8)? == [0xFF; 8] {
            return Some(Value::Null);
        }
        while let chunk @ [_, ..] = reader.counted(4)? {
            bytes.extend(chunk);
        }
    } else {
        match reader.number(2)? {
            0xFFFF => return Some(Value::Null),
            length => bytes.extend(reader.bytes(length)?),
        }
    }
    Some(match kind {
        code::VARBINARY => bytes.into(),
        code::VARCHAR => bytes.into_iter().map(char::from).collect::<String>().into(),
        _ => utf16(&bytes).into(),
    })
}

fn signed(bytes: &[u8]) -> i64 {
    let unused = 64 - 8 * bytes.len();
    (unsigned(bytes) as i64) << unused >> unused
}

fn decimal(digits: i128, scale: u8) -> Option<Value> {
    Some(Decimal::try_from_i128_with_scale(digits, scale.into()).ok()?.to_string().into())
}

fn time(epoch: DateTime, days: i64, nanoseconds: u128) -> Option<Value> {
    let since = SignedDuration::from_hours(days * 24)
        + SignedDuration::from_nanos(nanoseconds.try_into().ok()?);
    Some(time_text(epoch.checked_add(since).ok()?).into())
}
