//! CSV for spreadsheets: one row for each category, product and variant.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, Write};

use connector_core::{Channel, Entity, Item, Key, Mapping, OutputKind, SYNC_VALUES, values};

use super::jsonl;
use super::record::{self, ExportRecord, Finding};

/// The underscore keeps these columns apart from mappings such as `Key` and `Status`.
const OWN_COLUMNS: [&str; 7] =
    ["_kind", "_key", "_id", "_parent", "_categories", "_status", "_findings"];
/// Holds the values that no mapping announces, such as those of a wild card.
const OTHER_COLUMN: &str = "_other";
const VALUE_SEPARATOR: &str = "\n";
/// Without this mark, Excel reads a file in the system's code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// The columns, which are fixed before the first row.
pub(super) struct Columns {
    /// Each mapping's column, by its heading in lower case.
    positions: HashMap<String, usize>,
    /// Values in this culture share their column with the values that are not localised.
    first_culture: Option<String>,
}

impl Columns {
    /// Writes the headings.
    pub(super) fn begin(
        channel: &Channel,
        is_file: bool,
        out: &mut impl Write,
    ) -> io::Result<Self> {
        let cultures = Vec::from_iter(channel.languages.iter().map(|own| own.culture.as_str()));
        let first_culture = cultures.first().map(|&culture| culture.to_owned());
        let mut columns = Self { positions: HashMap::new(), first_culture };
        let mut headings = Vec::from(OWN_COLUMNS.map(String::from));
        for entity in [Entity::Product, Entity::Variant, Entity::Category] {
            for mapping in channel.mappings_of(entity).filter(|own| has_column(channel, own)) {
                let is_neutral =
                    matches!(mapping.kind, OutputKind::Key | OutputKind::RelatedProduct);
                let localised = cultures.iter().copied().filter(|_| !is_neutral).map(Some);
                for culture in [None].into_iter().chain(localised) {
                    let heading = columns.heading(&delivered_name(mapping), culture);
                    let next = columns.positions.len();
                    if *columns.positions.entry(heading.to_lowercase()).or_insert(next) == next {
                        headings.push(heading);
                    }
                }
            }
        }
        headings.push(OTHER_COLUMN.into());
        if is_file {
            out.write_all(BYTE_ORDER_MARK.as_bytes())?;
        }
        write_rows([headings], out)?;
        Ok(columns)
    }

    pub(super) fn write(&self, record: &ExportRecord, out: &mut impl Write) -> io::Result<()> {
        let ExportRecord { kind, item, .. } = record;
        let variants = item.variants.iter().map(|own| self.row(record, Entity::Variant, own));
        write_rows([self.row(record, (*kind).into(), item)].into_iter().chain(variants), out)
    }

    fn heading(&self, name: &str, culture: Option<&str>) -> String {
        let is_first = |culture: &str| {
            self.first_culture.as_ref().is_some_and(|first| first.eq_ignore_ascii_case(culture))
        };
        match culture {
            Some(culture) if !is_first(culture) => format!("{name} ({culture})"),
            _ => name.to_owned(),
        }
    }

    fn row(&self, record: &ExportRecord, entity: Entity, item: &Item) -> Vec<String> {
        let is_variant = entity == Entity::Variant;
        let text = |key: &Option<Key>| key.as_ref().map(Key::to_string).unwrap_or_default();
        let findings = (record.findings.iter())
            .filter(|own| !is_variant || (own.variant.is_some() && own.variant == item.key))
            .map(|Finding { verdict, message, variant, .. }| match variant {
                Some(key) if !is_variant => format!("{verdict}: Variant {key}: {message}"),
                _ => format!("{verdict}: {message}"),
            });
        let own: [String; OWN_COLUMNS.len()] = [
            entity.to_string(),
            text(&item.key),
            item.id.to_string(),
            text(if is_variant { &record.item.key } else { &item.parent }),
            Vec::from_iter(item.categories.iter().map(|own| own.key.as_str()))
                .join(VALUE_SEPARATOR),
            record.status.name().to_owned(),
            Vec::from_iter(findings).join(VALUE_SEPARATOR),
        ];
        let (mut cells, mut other) = (vec![String::new(); self.positions.len()], Vec::new());
        for values in record::all_values(item) {
            let heading = self.heading(&values.name, values.culture).to_lowercase();
            match self.positions.get(&heading).map(|position| &mut cells[*position]) {
                Some(cell) if cell.is_empty() => *cell = values.texts.join(VALUE_SEPARATOR),
                _ => other.push(values),
            }
        }
        let other =
            if other.is_empty() { String::new() } else { jsonl::by_name(&other).to_string() };
        own.into_iter().chain(cells).chain([other]).collect()
    }
}

fn has_column(channel: &Channel, mapping: &Mapping) -> bool {
    let is_delivered = match mapping.kind {
        OutputKind::Context | OutputKind::RelatedCategory => false,
        OutputKind::Image | OutputKind::Attachment => channel.syncs_media(),
        _ => !mapping.is_wild_card(),
    };
    let is_sync_value = SYNC_VALUES.iter().any(|own| values::matches(own, &mapping.to));
    is_delivered && !is_sync_value && channel.syncs(mapping.entity)
}

/// `Images(Photo)@AltText` arrives as an attribute of `Images`.
fn delivered_name(mapping: &Mapping) -> Cow<'_, str> {
    let parts = mapping.to.rsplit_once(")@").filter(|_| mapping.kind == OutputKind::Attribute);
    match parts.and_then(|(target, attribute)| Some((target.split_once('(')?.0, attribute))) {
        Some((target, attribute)) => format!("{target}@{attribute}").into(),
        None => mapping.to.as_str().into(),
    }
}

/// Goes through memory, because the CSV writer's error would hide that a pipe is closed.
fn write_rows(rows: impl IntoIterator<Item = Vec<String>>, out: &mut impl Write) -> io::Result<()> {
    let mut text =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    for cells in rows {
        text.write_record(cells.iter().map(|cell| as_text(cell).into_owned()))?;
    }
    text.flush()?;
    out.write_all(text.get_ref())
}

/// Puts an apostrophe before what a spreadsheet would run as a formula.
fn as_text(cell: &str) -> Cow<'_, str> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_negative_number =
        cell.strip_prefix('-').is_some_and(|rest| rest.splitn(2, '.').all(is_digits));
    // Some spreadsheets trim a cell first, and East Asian ones take the full-width signs too.
    let is_formula = cell.starts_with(['\t', '\r'])
        || cell.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula && !is_negative_number { format!("'{cell}").into() } else { cell.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_stay_text_and_numbers_stay_numbers() {
        for formula in
            ["=1+1", "+45 12", "-2+3", "-", "-1.", "-1.2.3", "@A1", "\tx", "\rx", " \n=1", "＝1"]
        {
            assert_eq!(as_text(formula), format!("'{formula}"));
        }
        for plain in ["", "-5", "-0.25", "7", "a=b", "'quoted'"] {
            assert_eq!(as_text(plain), plain);
        }
    }

    #[test]
    fn values_that_no_mapping_announces_are_kept() {
        use connector_core::{Field, Kind, SourceId};
        let mut channel = Channel::new("Web");
        channel.mappings = [
            ("*", OutputKind::Field),
            ("Spec_*", OutputKind::Field),
            ("Images(Photo)@Alt", OutputKind::Attribute),
        ]
        .map(|(to, kind)| Mapping::new(Entity::Product, "x", to, kind))
        .into();
        let mut item = Item::new(SourceId::from(7), Key::new("a"));
        item.fields.push(Field::new("Watt", vec!["9".into()]));
        let status = record::Status::Ready;
        let record = ExportRecord { kind: Kind::Product, item, status, findings: Vec::new() };
        let mut out = Vec::new();
        Columns::begin(&channel, false, &mut out).unwrap().write(&record, &mut out).unwrap();
        assert_eq!(
            String::from_utf8(out).unwrap(),
            "_kind,_key,_id,_parent,_categories,_status,_findings,Images@Alt,_other\r\n\
             product,a,7,,,ready,,,\"{\"\"Watt\"\":\"\"9\"\"}\"\r\n"
        );
    }
}
