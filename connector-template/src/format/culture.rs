//! What a culture writes numbers and dates with. The data is the GNU C library's.

use pure_rust_locales::{Locale, locale_match};

use crate::problem::{RenderResult, refuse};
use crate::scalar;

/// The country of a language that is named alone, where it is not the language's own code.
const HOMES: &str = "af_ZA ar_SA be_BY bs_BA ca_ES cs_CZ cy_GB da_DK el_GR en_US et_EE eu_ES \
    fa_IR ga_IE gl_ES he_IL hi_IN ja_JP ka_GE kk_KZ kl_GL ko_KR lb_LU ms_MY nb_NO nn_NO sl_SI \
    sq_AL sr_RS sv_SE uk_UA vi_VN zh_CN";

#[derive(Clone, Copy)]
pub(crate) struct Culture(Locale);

/// How digits are set out.
pub(super) struct Marks {
    pub decimal: &'static str,
    pub group: &'static str,
    /// The sizes of the digit groups, from the right. The last size repeats.
    pub group_sizes: &'static [i64],
}

pub(super) struct Currency {
    pub symbol: &'static str,
    pub decimals: u32,
    pub leads: bool,
    pub spaced: bool,
}

impl Culture {
    pub(crate) fn invariant() -> Self {
        Self(Locale::POSIX)
    }

    /// The culture of a name with both a language and a country, such as `da-DK`.
    pub(crate) fn exactly(name: &str) -> Option<Self> {
        let (language, country) = (language_of(name), name.rsplit_once(['-', '_'])?.1);
        let name = format!("{language}_{}", country.to_ascii_uppercase());
        Locale::try_from(name.as_str()).ok().map(Self)
    }

    /// The culture of that name, or else of its language.
    pub(crate) fn named(name: &str) -> RenderResult<Self> {
        if name.is_empty() || name.eq_ignore_ascii_case("invariant") {
            return Ok(Self::invariant());
        }
        let by_language = || {
            let language = language_of(name);
            let home = HOMES.split(' ').find(|home| language_of(home) == language);
            Self::exactly(home.unwrap_or(&format!("{language}_{language}")))
        };
        Self::exactly(name).or_else(by_language).ok_or_else(|| {
            let name = scalar::shorten(name, 60);
            refuse(format!("The culture \"{name}\" is not known. Name one such as da-DK."))
        })
    }

    /// `digits` without this culture's group marks, and with a decimal point.
    pub(crate) fn to_invariant(self, digits: &str) -> String {
        let marks = self.marks();
        let is_group = |part: &str| part.bytes().take_while(u8::is_ascii_digit).count() == 3;
        let grouped = digits.split(marks.group).skip(1).all(is_group);
        let digits = if grouped { digits.replace(marks.group, "") } else { digits.to_owned() };
        digits.replace(marks.decimal, ".")
    }

    pub(super) fn marks(self) -> Marks {
        let decimal = locale_match!(self.0 => LC_NUMERIC::DECIMAL_POINT);
        let group = match locale_match!(self.0 => LC_NUMERIC::THOUSANDS_SEP) {
            "" if decimal == "." => ",",
            "" | "\u{202f}" => "\u{a0}",
            group => group,
        };
        let sizes: &[i64] = locale_match!(self.0 => LC_NUMERIC::GROUPING);
        let usable = !sizes.is_empty() && sizes.iter().all(|size| *size > 0);
        Marks { decimal, group, group_sizes: if usable { sizes } else { &[3] } }
    }

    pub(super) fn currency(self) -> Currency {
        let symbol = locale_match!(self.0 => LC_MONETARY::CURRENCY_SYMBOL);
        let decimals = locale_match!(self.0 => LC_MONETARY::FRAC_DIGITS);
        Currency {
            symbol: if symbol.is_empty() { "¤" } else { symbol },
            decimals: decimals.try_into().unwrap_or(2),
            leads: locale_match!(self.0 => LC_MONETARY::P_CS_PRECEDES) != 0,
            spaced: locale_match!(self.0 => LC_MONETARY::P_SEP_BY_SPACE) > 0,
        }
    }

    /// Days are counted from Sunday.
    pub(super) fn weekdays(self, short: bool) -> &'static [&'static str] {
        if short {
            locale_match!(self.0 => LC_TIME::ABDAY)
        } else {
            locale_match!(self.0 => LC_TIME::DAY)
        }
    }

    /// Some languages inflect a month's name after the number of a day.
    pub(super) fn months(self, short: bool, with_day: bool) -> &'static [&'static str] {
        if short {
            return locale_match!(self.0 => LC_TIME::ABMON);
        }
        let alone: Option<&[&str]> = locale_match!(self.0 => LC_TIME::ALT_MON);
        alone.filter(|_| !with_day).unwrap_or(locale_match!(self.0 => LC_TIME::MON))
    }

    pub(super) fn halves_of_the_day(self) -> &'static [&'static str] {
        locale_match!(self.0 => LC_TIME::AM_PM)
    }

    /// The short date as a .NET pattern.
    pub(super) fn short_date(self) -> String {
        let posix = match self.0 {
            Locale::en_US => return "M/d/yyyy".into(),
            Locale::nb_NO | Locale::nn_NO => return "dd.MM.yyyy".into(),
            _ => locale_match!(self.0 => LC_TIME::D_FMT),
        };
        let mut parts = posix.split('%');
        let mut pattern = format!("\"{}\"", parts.next().unwrap_or_default());
        for part in parts {
            let mut rest = part.trim_start_matches(['-', 'O', 'E']).chars();
            let field = match (rest.next(), part.starts_with('-')) {
                (Some('d'), false) => "dd",
                (Some('d' | 'e'), _) => "d",
                (Some('m'), false) => "MM",
                (Some('m'), true) => "M",
                (Some('b'), _) => "MMM",
                (Some('B'), _) => "MMMM",
                (Some('a'), _) => "ddd",
                (Some('A'), _) => "dddd",
                (Some('y' | 'Y'), _) => "yyyy",
                (Some('F'), _) => "yyyy-MM-dd",
                _ => "",
            };
            pattern += &format!("{field}\"{}\"", rest.as_str());
        }
        pattern
    }

    /// What `/` stands for in a pattern.
    pub(super) fn date_separator(self) -> char {
        self.short_date().chars().find(|c| matches!(c, '/' | '.' | '-')).unwrap_or('/')
    }

    /// The long date, and the day with its month, as .NET patterns.
    pub(super) fn long_date(self) -> (&'static str, &'static str) {
        match (self.0, language_of(&self.0.to_string()).as_str()) {
            (Locale::POSIX, _) => ("dddd, dd MMMM yyyy", "MMMM dd"),
            (Locale::en_US, _) => ("dddd, MMMM d, yyyy", "MMMM d"),
            (_, "de") => ("dddd, d. MMMM yyyy", "d. MMMM"),
            (_, "da" | "nb" | "nn" | "fi" | "cs" | "sk" | "sl" | "et" | "is" | "fo" | "hr") => {
                ("d. MMMM yyyy", "d. MMMM")
            }
            (_, "fr" | "it" | "nl") => ("dddd d MMMM yyyy", "d MMMM"),
            (_, "es" | "pt") => ("dddd, d 'de' MMMM 'de' yyyy", "d 'de' MMMM"),
            (_, "hu") => ("yyyy. MMMM d.", "MMMM d."),
            (_, "ja" | "zh") => ("yyyy年M月d日", "M月d日"),
            (_, "ko") => ("yyyy년 M월 d일", "M월 d일"),
            _ => ("d MMMM yyyy", "d MMMM"),
        }
    }

    /// The short and the long time, as .NET patterns.
    pub(super) fn times(self) -> (&'static str, &'static str) {
        let posix: &str = locale_match!(self.0 => LC_TIME::T_FMT);
        if posix.contains("%p") { ("h:mm tt", "h:mm:ss tt") } else { ("HH:mm", "HH:mm:ss") }
    }
}

fn language_of(name: &str) -> String {
    let language = name.split(['-', '_']).next().unwrap_or_default().to_ascii_lowercase();
    if language == "no" { "nb".into() } else { language }
}
