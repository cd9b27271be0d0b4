//! SQL Server's types, and its conversions between them.
//!
//! In SQLite, decimals, GUIDs and times are text in one canonical form each.

use std::fmt;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use rusqlite::types::Value;
use rust_decimal::{Decimal, RoundingStrategy};
use uuid::Uuid;

use super::error::{Result, error};

/// In rising order of precedence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Type {
    /// The literal `NULL`.
    Null,
    Binary,
    /// At most this many UTF-16 units.
    Text(Option<usize>),
    Guid,
    Bit,
    /// This many bytes wide.
    Integer(u8),
    Money,
    Decimal {
        precision: u8,
        scale: u8,
    },
    Float,
    DateTime,
    DateTime2,
    DateTimeOffset,
}

const NAMES: [(&str, Type); 18] = [
    ("null", Type::Null),
    ("varbinary", Type::Binary),
    ("uniqueidentifier", Type::Guid),
    ("bit", Type::Bit),
    ("tinyint", Type::Integer(1)),
    ("smallint", Type::Integer(2)),
    ("int", Type::INT),
    ("integer", Type::INT),
    ("bigint", Type::Integer(8)),
    ("money", Type::Money),
    ("float", Type::Float),
    ("real", Type::Float),
    ("datetime", Type::DateTime),
    ("smalldatetime", Type::DateTime),
    ("datetime2", Type::DateTime2),
    ("date", Type::DateTime2),
    ("datetimeoffset", Type::DateTimeOffset),
    ("ntext", Type::TEXT),
];

impl Type {
    pub(super) const INT: Self = Self::Integer(4);
    pub(super) const TEXT: Self = Self::Text(None);

    /// Reads a name in lower case, such as `decimal(19,4)`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split(['(', ',', ')']).map(str::trim).filter(|part| !part.is_empty());
        match parts.next()? {
            "nvarchar" | "varchar" => match parts.next().unwrap_or("30") {
                "max" => Some(Self::TEXT),
                length => Some(Self::Text(Some(length.parse().ok()?))),
            },
            "decimal" | "numeric" => {
                let precision = parts.next().unwrap_or("18").parse().ok()?;
                let scale = parts.next().unwrap_or("0").parse().ok()?;
                (precision <= 38 && scale <= precision)
                    .then_some(Self::Decimal { precision, scale })
            }
            name => NAMES.iter().find(|known| known.0 == name).map(|known| known.1),
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Text(_) => "nvarchar",
            Self::Decimal { .. } => "decimal",
            _ => NAMES.iter().find(|known| known.1 == self).map_or("int", |known| known.0),
        }
    }

    /// The precision and scale of an exact number.
    pub(super) fn digits(self) -> Option<(u8, u8)> {
        match self {
            Self::Decimal { precision, scale } => Some((precision, scale)),
            Self::Money => Some((19, 4)),
            Self::Integer(8) => Some((19, 0)),
            Self::Integer(_) => Some((10, 0)),
            _ => None,
        }
    }

    /// The type to which values of both types are converted when they are combined.
    pub(super) fn common(self, other: Self) -> Self {
        match (self.max(other), self.digits(), other.digits()) {
            (Self::Text(_), ..) => Self::TEXT,
            (Self::Decimal { .. }, Some(a), Some(b)) => {
                let scale = a.1.max(b.1);
                Self::Decimal { precision: ((a.0 - a.1).max(b.0 - b.1) + scale).min(38), scale }
            }
            (higher, ..) => higher,
        }
    }

    /// Refuses the conversions that SQL Server refuses before it sees a value.
    pub(super) fn check_converts_to(self, to: Self) -> Result<()> {
        let is_neutral = |kind| matches!(kind, Self::Null | Self::Text(_) | Self::Guid);
        if [self, to].contains(&Self::Guid) && !(is_neutral(self) && is_neutral(to)) {
            let (from, to) = (self.name(), to.name());
            return Err(error(
                206,
                format!("Operand type clash: {from} is incompatible with {to}"),
            ));
        }
        Ok(())
    }

    /// The clause that makes SQLite compare as SQL Server does.
    pub(super) fn collation(self) -> &'static str {
        match self {
            Self::Text(_) => " COLLATE NOCASE",
            Self::Money | Self::Decimal { .. } => " COLLATE DECIMAL",
            _ => "",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(None) => write!(out, "nvarchar(max)"),
            Self::Text(Some(length)) => write!(out, "nvarchar({length})"),
            Self::Decimal { precision, scale } => write!(out, "decimal({precision},{scale})"),
            _ => out.write_str(self.name()),
        }
    }
}

/// `CAST`: text that is too long is cut.
pub(super) fn convert(value: Value, from: Type, to: Type) -> Result<Value> {
    let text = match (value, to) {
        (Value::Null, _) => return Ok(Value::Null),
        (value @ Value::Blob(_), Type::Binary) | (value, Type::Null) => return Ok(value),
        (Value::Blob(_), _) | (_, Type::Binary) => {
            return Err(super::error::unsupported("conversions of varbinary"));
        }
        (Value::Text(text), _) => text,
        (Value::Integer(number), _) => number.to_string(),
        (Value::Real(number), _) => number.to_string(),
    };
    let name = to.name();
    let failed =
        |number| error(number, format!("Conversion failed when converting '{text}' to {name}."));
    let overflow =
        || error(8115, format!("Arithmetic overflow error converting {text} to {name}."));
    let decimal = |number| text.trim().parse::<Decimal>().map_err(|_| failed(number));
    Ok(match to {
        Type::Text(limit) => {
            let mut text = if from == Type::Guid { text.to_uppercase() } else { text };
            text.truncate(fitting(&text, limit).len());
            text.into()
        }
        Type::Guid => Uuid::parse_str(&text).map_err(|_| failed(8169))?.to_string().into(),
        Type::Bit if text.eq_ignore_ascii_case("true") => true.into(),
        Type::Bit if text.eq_ignore_ascii_case("false") => false.into(),
        Type::Bit => (!decimal(245)?.is_zero()).into(),
        Type::Integer(width) => {
            let number = match from {
                Type::Text(_) if text.trim().is_empty() => 0,
                Type::Text(_) => text.trim().parse().map_err(|_| failed(245))?,
                _ => decimal(245)?.trunc().mantissa(),
            };
            let half = 1_i128 << (8 * width - 1);
            let range = if width == 1 { 0..256 } else { -half..half };
            range.contains(&number).then_some(number as i64).ok_or_else(overflow)?.into()
        }
        Type::Money | Type::Decimal { .. } => {
            let (precision, scale) = to.digits().unwrap_or_default();
            let mut number = decimal(8114)?
                .round_dp_with_strategy(scale.into(), RoundingStrategy::MidpointAwayFromZero);
            number.rescale(scale.into());
            let fits = match to {
                Type::Money => i64::try_from(number.mantissa()).is_ok(),
                _ => number.mantissa().abs() < 10_i128.pow(precision.into()),
            };
            if !fits || number.scale() != u32::from(scale) {
                return Err(overflow());
            }
            number.to_string().into()
        }
        Type::Float => text.trim().parse::<f64>().map_err(|_| failed(8114))?.into(),
        _ => time_text(parse_time(&text).ok_or_else(|| failed(241))?).into(),
    })
}

/// The longest start of `text` that has at most `limit` UTF-16 units.
pub(super) fn fitting(text: &str, limit: Option<usize>) -> &str {
    let Some(limit) = limit.filter(|limit| text.len() > *limit) else { return text };
    let mut units = 0;
    let end = text.find(|character: char| {
        units += character.len_utf16();
        units > limit
    });
    &text[..end.unwrap_or(text.len())]
}

/// A time with an offset becomes UTC.
pub(super) fn parse_time(text: &str) -> Option<DateTime> {
    text.parse().map(|moment| Offset::UTC.to_datetime(moment)).or_else(|_| text.parse()).ok()
}

pub(super) fn time_text(time: DateTime) -> String {
    format!("{time:.7}")
}
