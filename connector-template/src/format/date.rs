//! The standard and custom date patterns of .NET.

use jiff::civil::DateTime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};

use super::{Culture, quoted};
use crate::problem::{RenderResult, refuse};
use crate::scalar::{self, Reason};

/// A time as it is written. The machine's zone plays no part: one without an offset counts as UTC.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    time: DateTime,
    offset: Offset,
}

impl Default for Moment {
    fn default() -> Self {
        Self { time: DateTime::default(), offset: Offset::UTC }
    }
}

impl Moment {
    pub(crate) fn read(text: &str) -> Result<Self, Reason> {
        let pieces = Pieces::parse(text.trim());
        match pieces {
            Ok(pieces) => Ok(Self {
                time: pieces.date().to_datetime(pieces.time().unwrap_or_default()),
                offset: pieces.to_numeric_offset().unwrap_or(Offset::UTC),
            }),
            Err(_) => scalar::timestamp(text, &TimeZone::UTC)
                .map(|instant| Self { time: Offset::UTC.to_datetime(instant), ..Self::default() }),
        }
    }

    fn in_utc(self) -> Self {
        let instant = self.offset.to_timestamp(self.time);
        instant.map_or(self, |at| Self { time: Offset::UTC.to_datetime(at), offset: Offset::UTC })
    }
}

/// Without a pattern, the culture's short date.
pub(crate) fn date(moment: Moment, pattern: &str, culture: &Culture) -> RenderResult<String> {
    let (long_date, month_day) = culture.long_date();
    let (short_time, long_time) = culture.times();
    let fixed = |moment, pattern| Ok(custom(moment, pattern, Culture::invariant()));
    let refused = || {
        let pattern = scalar::shorten(pattern, 60);
        Err(refuse(format!("\"{pattern}\" is not a date pattern. Write one like D or dd.MM.yyyy.")))
    };
    let expanded = match pattern {
        "" | "d" => culture.short_date(),
        "D" => long_date.into(),
        "t" => short_time.into(),
        "T" => long_time.into(),
        "f" => format!("{long_date} {short_time}"),
        "F" => format!("{long_date} {long_time}"),
        "g" => format!("{} {short_time}", culture.short_date()),
        "G" => format!("{} {long_time}", culture.short_date()),
        "m" | "M" => month_day.into(),
        "y" | "Y" => "MMMM yyyy".into(),
        "U" => return date(moment.in_utc(), "F", culture),
        "s" => return fixed(moment, "yyyy-MM-ddTHH:mm:ss"),
        "o" | "O" => return fixed(moment, "yyyy-MM-ddTHH:mm:ss.fffffffzzz"),
        "u" => return fixed(moment.in_utc(), "yyyy-MM-dd HH:mm:ssZ"),
        "r" | "R" => return fixed(moment.in_utc(), "ddd, dd MMM yyyy HH:mm:ss 'GMT'"),
        // These are Moment.js or strftime patterns, which would print nonsense here.
        _ if pattern.contains("YY") || pattern.contains("DD") => return refused(),
        _ if pattern.chars().count() == 1 || pattern.matches('%').count() > 1 => return refused(),
        _ if pattern.contains("%Y") || pattern.contains("%B") => return refused(),
        _ => pattern.into(),
    };
    Ok(custom(moment, &expanded, *culture))
}

fn custom(Moment { time, offset }: Moment, pattern: &str, culture: Culture) -> String {
    let with_day = pattern.split(|c| c != 'd').any(|run| matches!(run.len(), 1 | 2));
    let name = |names: &[&str], index: i8| {
        names.get(index as usize).map(|name| name.trim().to_owned()).unwrap_or_default()
    };
    let mut characters = pattern.chars();
    let mut out = String::new();
    while let Some(c) = characters.next() {
        let mut count = 1;
        while "dMyHhmsfFtz".contains(c) && characters.as_str().starts_with(c) {
            characters.next();
            count += 1;
        }
        let padded = |number: i8| format!("{number:0width$}", width = count.min(2));
        let piece = match (c, count) {
            ('d', 1 | 2) => padded(time.day()),
            ('d', _) => name(culture.weekdays(count == 3), time.weekday().to_sunday_zero_offset()),
            ('M', 1 | 2) => padded(time.month()),
            ('M', _) => name(culture.months(count == 3, with_day), time.month() - 1),
            ('y', 1 | 2) => padded((time.year() % 100) as i8),
            ('y', _) => format!("{:0width$}", time.year(), width = count.min(9)),
            ('H', _) => padded(time.hour()),
            ('h', _) => padded((time.hour() + 11) % 12 + 1),
            ('m', _) => padded(time.minute()),
            ('s', _) => padded(time.second()),
            ('f' | 'F', _) => {
                let digits = &format!("{:09}", time.subsec_nanosecond())[..count.min(9)];
                if c == 'f' { digits } else { digits.trim_end_matches('0') }.to_owned()
            }
            ('t', _) => {
                let half = name(culture.halves_of_the_day(), time.hour() / 12);
                if count == 1 { half.chars().take(1).collect() } else { half }
            }
            ('z' | 'K', _) => {
                let sign = if offset.is_negative() { '-' } else { '+' };
                let minutes = offset.seconds().abs() / 60;
                match (c, count) {
                    ('z', 1 | 2) => format!("{sign}{}", padded((minutes / 60) as i8)),
                    _ => format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60),
                }
            }
            ('/', _) => culture.date_separator().into(),
            ('%', _) => String::new(),
            _ => quoted(c, &mut characters).unwrap_or_else(|| c.into()),
        };
        out.push_str(&piece);
    }
    out
}
