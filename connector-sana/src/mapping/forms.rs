//! The types of fields, and their values in the form that the ERP writes.

use connector_core::values::{self, Invalid};
use jiff::civil::DateTime;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use crate::{Names, SanaOptions};

#[derive(Clone, Copy)]
pub(super) enum ValueType {
    String,
    Decimal,
    Integer,
    Boolean,
    Date,
}

impl ValueType {
    pub(super) fn of(source_type: Option<&str>) -> Self {
        match source_type.unwrap_or_default().trim().to_lowercase().as_str() {
            "number" | "decimal" => Self::Decimal,
            "integer" => Self::Integer,
            "boolean" | "bool" => Self::Boolean,
            "date" | "datetime" => Self::Date,
            _ => Self::String,
        }
    }

    /// Its name in the list of fields.
    pub(super) fn name(self, names: &Names) -> &str {
        match self {
            Self::String => &names.string_type,
            Self::Decimal => &names.decimal_type,
            Self::Integer => &names.integer_type,
            Self::Boolean => &names.boolean_type,
            Self::Date => &names.date_type,
        }
    }

    /// The value in the ERP's form, or as it is if the options name none for this type.
    pub(super) fn write(self, text: &str, options: &SanaOptions) -> Result<String, Invalid> {
        let SanaOptions { true_text, false_text, date_format, decimal_separator, .. } = options;
        let written = match self {
            Self::Boolean if true_text.is_some() => {
                if values::boolean(text)? { true_text } else { false_text }.clone()
            }
            Self::Date if let Some(format) = date_format => {
                strtime::format(format, time(text)?).ok()
            }
            Self::Decimal if let Some(separator) = decimal_separator => {
                Some(values::decimal(text)?.to_string().replace('.', &separator.to_string()))
            }
            _ => None,
        };
        Ok(written.unwrap_or_else(|| text.to_owned()))
    }
}

pub(crate) fn is_date_format(format: &str) -> bool {
    format.contains('%') && strtime::format(format, DateTime::default()).is_ok()
}

/// The date and time as they are written, whatever the offset.
fn time(text: &str) -> Result<DateTime, Invalid> {
    let in_utc = || Ok(TimeZone::UTC.to_datetime(values::timestamp(text, &TimeZone::UTC)?));
    text.trim().parse().or_else(|_| in_utc())
}
