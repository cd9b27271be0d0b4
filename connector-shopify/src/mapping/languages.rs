//! Pairs the source's cultures with the shop's locales.

use connector_core::values::{closest_culture, is_akin};
use connector_core::{Channel, Field};

use crate::shop_info::ShopInfo;

/// The three-letter language codes that do not start with their ISO 639-1 code.
const IRREGULAR: &[(&str, &str)] = &[
    ("BGR", "bg"),
    ("CHS", "zh-CN"),
    ("CHT", "zh-TW"),
    ("CZE", "cs"),
    ("DK", "da"),
    ("DUT", "nl"),
    ("EST", "et"),
    ("GER", "de"),
    ("JPN", "ja"),
    ("NOR", "nb"),
    ("POL", "pl"),
    ("POR", "pt"),
    ("SPA", "es"),
    ("SWE", "sv"),
    ("TUR", "tr"),
];

pub(crate) struct Languages {
    /// The culture, or just the language, of the shop's own texts.
    pub(crate) primary: String,
    /// The culture of a channel that has one language, which then gives the shop's own texts.
    sole: Option<String>,
    locales: Vec<String>,
}

impl Languages {
    pub(crate) fn new(channel: &Channel, language_count: usize, shop_info: &ShopInfo) -> Self {
        let chosen =
            channel.settings.get("ShopifyDefaultLanguage").map(|code| culture_of(channel, code));
        let sole = match &channel.languages[..] {
            _ if language_count > 1 => None,
            [] => Some(culture_of(channel, channel.settings.get("Languages").unwrap_or("EN"))),
            [only] => Some(only.culture.clone()),
            _ => None,
        };
        Self {
            primary: chosen.or(shop_info.primary_locale.clone()).unwrap_or_else(|| "en".to_owned()),
            sole,
            locales: shop_info.other_locales.clone(),
        }
    }

    /// Of one field in its cultures, the one that the shop's own text comes from.
    pub(crate) fn primary<'a>(&self, fields: &[&'a Field]) -> Option<&'a Field> {
        let neutral = || fields.iter().find(|field| field.culture.is_none()).copied();
        let only = || {
            fields
                .iter()
                .copied()
                .find(|own| own.culture.as_deref().is_some_and(|own| self.is_sole(own)))
        };
        in_culture(fields, &self.primary).or_else(neutral).or_else(only)
    }

    /// The field for each of the shop's other locales that the source has.
    pub(crate) fn others<'a>(&self, fields: &[&'a Field]) -> Vec<(&str, &'a Field)> {
        let primary = self.primary(fields).map(|field| &field.culture);
        let others: Vec<_> =
            fields.iter().filter(|f| Some(&f.culture) != primary).copied().collect();
        self.locales.iter().filter_map(|l| Some((l.as_str(), in_culture(&others, l)?))).collect()
    }

    /// Whether a file of that culture belongs with the shop's own texts.
    pub(crate) fn is_primary(&self, culture: Option<&str>) -> bool {
        culture.is_none_or(|culture| is_akin(culture, &self.primary) || self.is_sole(culture))
    }

    /// The source may rename a culture freely, so only the tag of another language is not the sole one.
    fn is_sole(&self, culture: &str) -> bool {
        let language = |tag: &str| {
            tag.split(['-', '_']).next().filter(|own| own.len() == 2).map(str::to_lowercase)
        };
        self.sole.as_deref().is_some_and(|sole| {
            language(sole).zip(language(culture)).is_none_or(|(sole, own)| sole == own)
        })
    }
}

fn culture_of(channel: &Channel, code: &str) -> String {
    let reported =
        channel.languages.iter().find(|language| language.code.eq_ignore_ascii_case(code));
    let irregular = IRREGULAR.iter().find(|(own, _)| own.eq_ignore_ascii_case(code));
    let regular = if code.len() == 3 { code.get(..2).unwrap_or(code) } else { code };
    let culture = reported.map(|language| language.culture.as_str());
    culture.or(irregular.map(|(_, culture)| *culture)).unwrap_or(regular).to_owned()
}

fn in_culture<'a>(fields: &[&'a Field], tag: &str) -> Option<&'a Field> {
    closest_culture(fields.iter().copied(), |field| field.culture.as_deref(), tag)
}
