//! Shows what a run would do.

pub(crate) mod item;
mod overview;
mod spool;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use clap::Args;
use connector_core::{Counts, ItemReport, Outcome, Stop, Summary, values};
use serde_json::{Value, json};

use super::json;
use super::summary::notices;
use super::terminal::{BOLD, paint};
pub(crate) use overview::Overview;
pub(crate) use spool::{Items, Spool};

/// A plan with more lines than this ends with its summary.
const SCREEN_LINES: usize = 50;

/// How much of a plan is shown.
#[derive(Args, Default)]
pub(crate) struct View {
    /// Show one screen: counts by field, the spread of price changes, and what is harmful.
    #[arg(long, conflicts_with = "json")]
    pub(crate) summary: bool,
    /// Show only the changes to this field. A final * matches any ending. May be repeated.
    #[arg(long = "field", value_name = "NAME")]
    fields: Vec<String>,
}

impl View {
    /// A warning for each `--field` that no change has.
    pub(crate) fn unmatched_fields(&self, items: &Items) -> Vec<String> {
        let known = || items.fields.iter().map(String::as_str);
        let unmatched = |name: &&String| !known().any(|field| values::matches(name.trim(), field));
        let warning = |name: &String| match values::nearest(name, known()) {
            Some(nearest) => {
                format!(
                    "The plan has no change to {name}. The nearest field with one is {nearest}."
                )
            }
            None => format!("The plan has no change to {name}, nor to any other field."),
        };
        self.fields.iter().filter(unmatched).map(warning).collect()
    }

    /// Prints the plan as text, with the totals first and last.
    pub(crate) fn write_text(
        &self,
        out: &mut dyn Write,
        summary: &Summary,
        items: &mut Items,
    ) -> io::Result<()> {
        let totals = totals(summary.categories, summary.products, summary.stopped.as_ref());
        let (mut overview, mut lines) = (Overview::default(), 0);
        for item in self.narrow(items) {
            let item = item?;
            overview.add(&item);
            if !self.summary {
                if lines == 0 {
                    writeln!(out, "{totals}")?;
                }
                let text = item::render(&item);
                lines += text.lines().count() + 1;
                writeln!(out, "{text}")?;
            }
        }
        if self.summary || lines > SCREEN_LINES {
            out.write_all(overview.render().as_bytes())?;
        }
        if !self.fields.is_empty() {
            let fields = super::escape(&self.fields.join(", "));
            writeln!(out, "Only changes to {fields} are shown. The totals count the whole plan.")?;
        }
        write!(out, "{}{totals}", notices(&summary.warnings, summary.stopped.as_ref()))
    }

    /// Prints the object `head` with the member `items` added, on one line.
    pub(crate) fn write_json(
        &self,
        out: &mut dyn Write,
        head: &Value,
        items: &mut Items,
    ) -> io::Result<()> {
        let head = json::line(head);
        write!(out, "{},\"items\":[", head.strip_suffix("}\n").unwrap_or(&head))?;
        for (at, item) in self.narrow(items).enumerate() {
            let separator = if at == 0 { "" } else { "," };
            write!(out, "{separator}{}", json::line(&json!(item?)).trim_end())?;
        }
        writeln!(out, "]}}")
    }

    fn narrow(&self, items: &mut Items) -> impl Iterator<Item = io::Result<ItemReport>> {
        let is_shown =
            |field: &str| self.fields.iter().any(|name| values::matches(name.trim(), field));
        items.read().filter_map(move |item| match item {
            Ok(mut item) if !self.fields.is_empty() => {
                item.changes.retain(|change| is_shown(&change.field));
                (!item.changes.is_empty()).then_some(Ok(item))
            }
            other => Some(other),
        })
    }
}

fn totals(categories: Counts, products: Counts, stopped: Option<&Stop>) -> String {
    let list = |counts: Counts| {
        let parts: Vec<_> = counts
            .occurred()
            .map(|(outcome, n)| format!("{n} {}", item::presentation(outcome).3))
            .collect();
        if parts.is_empty() { "none".into() } else { parts.join(", ") }
    };
    let is_idle = (categories.occurred().chain(products.occurred()))
        .all(|(outcome, _)| matches!(outcome, Outcome::Skipped | Outcome::Unchanged));
    let title = match stopped {
        None if is_idle => "Plan: no changes.",
        Some(stop) if !stop.is_hold() => "Plan (incomplete):",
        _ => "Plan:",
    };
    format!(
        "{} Categories: {}. Products: {}.\n",
        paint(BOLD, title),
        list(categories),
        list(products)
    )
}
