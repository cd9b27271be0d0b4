//! A plan of any length in one screen.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use connector_core::{Harm, ItemReport, Kind, Outcome, values};
use rust_decimal::Decimal;

use super::item::{assignment, label, old_and_new, presentation};
use crate::output::terminal::{BOLD, paint};
use crate::output::{escape, table};

const MAX_EXAMPLES: usize = 3;
const MAX_FIELDS: usize = 10;
/// The room for the examples at the end of a row, and for a field's name at its start.
const EXAMPLES_WIDTH: usize = 76;
const FIELD_WIDTH: usize = 30;
const LINE_WIDTH: usize = 116;

/// Counts and examples, whose size does not grow with the number of items.
#[derive(Default)]
pub(crate) struct Overview {
    outcomes: BTreeMap<(Kind, Outcome, Option<Outcome>), Group>,
    with_warnings: Group,
    fields: BTreeMap<String, Group>,
    prices: BTreeMap<PriceBand, Group>,
    /// The lowest and the highest change of a price, in percent.
    price_range: Option<(Decimal, Decimal)>,
    /// By whether the guard holds it.
    harms: BTreeMap<(Harm, bool), Group>,
}

#[derive(Default)]
struct Group {
    count: usize,
    examples: Vec<String>,
    /// The item of the last example. No item gives two.
    last_item: String,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PriceBand {
    ToZero,
    FarDown,
    Down,
    SlightlyDown,
    SlightlyUp,
    Up,
    FarUp,
    FromZero,
}

impl PriceBand {
    /// The band, and the change in percent if it has one.
    fn of(old: Decimal, new: Decimal) -> (Self, Option<Decimal>) {
        let percent = || new.checked_sub(old)?.checked_div(old)?.checked_mul(Decimal::ONE_HUNDRED);
        let band = match percent() {
            _ if new.is_zero() => Self::ToZero,
            _ if old.is_zero() => Self::FromZero,
            Some(own) if own <= Decimal::from(-50) => Self::FarDown,
            Some(own) if own <= Decimal::from(-10) => Self::Down,
            Some(own) if own < Decimal::ZERO => Self::SlightlyDown,
            Some(own) if own < Decimal::from(10) => Self::SlightlyUp,
            Some(own) if own < Decimal::from(50) => Self::Up,
            _ => Self::FarUp,
        };
        (band, percent())
    }

    fn label(self) -> &'static str {
        match self {
            Self::ToZero => "to zero",
            Self::FarDown => "down 50% or more",
            Self::Down => "down 10% to 50%",
            Self::SlightlyDown => "down less than 10%",
            Self::SlightlyUp => "up less than 10%",
            Self::Up => "up 10% to 50%",
            Self::FarUp => "up 50% or more",
            Self::FromZero => "from zero",
        }
    }
}

impl Group {
    fn add(&mut self, item: &ItemReport, example: impl FnOnce() -> String) {
        self.count += 1;
        if self.examples.len() < MAX_EXAMPLES && self.last_item != item.name {
            self.examples.push(escape(&example()));
            self.last_item.clone_from(&item.name);
        }
    }

    /// The count, and as many examples as fit.
    fn row(&self, name: &str) -> [String; 3] {
        let joined = (1..=self.examples.len()).map(|count| self.examples[..count].join("; "));
        let fitting = joined.rev().find(|text| text.chars().count() <= EXAMPLES_WIDTH);
        let examples = fitting.or_else(|| self.examples.first().cloned()).unwrap_or_default();
        let examples = values::shorten(&examples, EXAMPLES_WIDTH).into_owned();
        [name.to_owned(), format!("{:>6}", self.count), examples]
    }
}

impl Overview {
    pub(crate) fn add(&mut self, item: &ItemReport) {
        let ItemReport { kind, name, outcome, .. } = item;
        let is_removal = |own: &Outcome| matches!(own, Outcome::Deleted | Outcome::Deactivated);
        let held_removal = item.intended.filter(|own| *outcome == Outcome::Held && is_removal(own));
        if !matches!(outcome, Outcome::Skipped | Outcome::Unchanged) {
            let example =
                || item.error.as_ref().map_or(label(item), |own| format!("{name}: {own}"));
            self.outcomes.entry((*kind, *outcome, held_removal)).or_default().add(item, example);
        }
        // Every held item has a warning that says so.
        if let Some(warning) = item.warnings.first().filter(|_| *outcome != Outcome::Held) {
            self.with_warnings.add(item, || format!("{name}: {warning}"));
        }
        // Fields and harms count items, and prices count variants.
        let (mut fields, mut harms) = (BTreeSet::new(), BTreeSet::new());
        for change in &item.changes {
            let example = || format!("{name}: {}", old_and_new(change));
            if fields.insert(&change.field) {
                self.fields.entry(change.field.clone()).or_default().add(item, example);
            }
            if let Some(harm) = change.harm.filter(|harm| harms.insert(*harm)) {
                let example = || format!("{}: {}", label(item), assignment(change));
                self.harms.entry((harm, change.held)).or_default().add(item, example);
            }
            if let Some((old, new)) = change.prices() {
                let (band, percent) = PriceBand::of(old, new);
                self.prices.entry(band).or_default().add(item, example);
                if let Some(percent) = percent {
                    let (low, high) = self.price_range.unwrap_or((percent, percent));
                    self.price_range = Some((low.min(percent), high.max(percent)));
                }
            }
        }
    }

    /// The counts without their examples, under their headings, for the status page.
    pub(crate) fn counts(&self) -> Vec<(String, Vec<(String, usize)>)> {
        let harms = self.harms.iter().map(|((harm, _), own)| (harm.to_string(), own.count));
        let mut fields =
            Vec::from_iter(self.fields.iter().map(|(name, own)| (name.clone(), own.count)));
        fields.sort_by_key(|(_, count)| Reverse(*count));
        fields.truncate(MAX_FIELDS);
        let prices = self.prices.iter().map(|(band, own)| (band.label().to_owned(), own.count));
        let parts = [
            ("Harmful changes".to_owned(), harms.collect()),
            ("Items that change, by field".to_owned(), fields),
            (self.price_heading(), prices.collect()),
        ];
        parts.into_iter().filter(|(_, rows)| !rows.is_empty()).collect()
    }

    /// Each part that has anything to say, with an empty line after it.
    pub(super) fn render(&self) -> String {
        let parts = [
            ("Items".to_owned(), self.item_rows()),
            ("Items that change, by field".to_owned(), self.field_rows()),
            (self.price_heading(), self.price_rows()),
            ("Harmful changes".to_owned(), self.harm_rows()),
        ];
        let filled = parts.iter().filter(|(_, rows)| !rows.is_empty());
        filled.map(|(heading, rows)| format!("{}\n{rows}\n", paint(BOLD, heading))).collect()
    }

    fn item_rows(&self) -> String {
        let rows = self.outcomes.iter().map(|((kind, outcome, held_removal), group)| {
            let (kinds, wording) = (kind.plural(), presentation(*outcome).3);
            group.row(&match held_removal {
                Some(removal) => format!("{kinds} {}, {wording}", presentation(*removal).3),
                None => format!("{kinds} {wording}"),
            })
        });
        let warned = Some(&self.with_warnings).filter(|group| group.count > 0);
        table::render(rows.chain(warned.map(|group| group.row("with a warning"))))
    }

    /// Fields that only a few items change are named without examples.
    fn field_rows(&self) -> String {
        let mut fields = Vec::from_iter(&self.fields);
        fields.sort_by_key(|(_, group)| Reverse(group.count));
        let (shown, rest) = fields.split_at(fields.len().min(MAX_FIELDS));
        let name = |field: &str| values::shorten(&escape(field), FIELD_WIDTH).into_owned();
        let mut text = table::render(shown.iter().map(|(field, group)| group.row(&name(field))));
        if !rest.is_empty() {
            let counts = rest.iter().map(|(field, own)| format!("{} {}", name(field), own.count));
            let line = format!("and {} more: {}", rest.len(), Vec::from_iter(counts).join(", "));
            text += &format!("  {}\n", values::shorten(&line, LINE_WIDTH));
        }
        text
    }

    fn price_heading(&self) -> String {
        let percent = |number: Decimal| format!("{:+}%", number.round_dp(1).normalize());
        let Some((low, high)) = self.price_range else {
            return "Variant prices that change".to_owned();
        };
        if percent(low) != percent(high) || self.prices.len() > 1 {
            return format!("Variant prices that change, by {} to {}", percent(low), percent(high));
        }
        let verb = if low.is_sign_negative() { "fall" } else { "rise" };
        format!("Variant prices that {verb} by {}%", low.abs().round_dp(1).normalize())
    }

    fn price_rows(&self) -> String {
        table::render(self.prices.iter().map(|(band, group)| group.row(band.label())))
    }

    fn harm_rows(&self) -> String {
        let examples = if self.harms.len() > 2 { 1 } else { MAX_EXAMPLES };
        let mut text = String::new();
        for ((harm, is_held), group) in &self.harms {
            let noun = if group.count == 1 { "item" } else { "items" };
            let fate = if *is_held { "held" } else { "not held" };
            text += &format!("  {harm}: {} {noun}, {fate}\n", group.count);
            for example in group.examples.iter().take(examples) {
                text += &format!("    {}\n", values::shorten(example, LINE_WIDTH));
            }
        }
        text
    }
}
