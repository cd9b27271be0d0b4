//! Shows what a run would do.

use std::sync::{Mutex, PoisonError};

use anstyle::Style;
use connector_core::{Change, Counts, Event, ItemReport, Kind, Observer, Outcome, Stop, Summary};

use super::summary::notices;
use super::terminal::{BOLD, DIM, GREEN, RED, YELLOW, paint};
use super::text::{around_difference, escape};

/// Gathers the items that are worth showing.
pub(crate) struct Collector {
    keeps_idle_items: bool,
    items: Mutex<Vec<ItemReport>>,
}

impl Collector {
    /// Skipped and unchanged items are kept only on request, or for a warning or a check.
    pub(crate) fn new(keeps_idle_items: bool) -> Self {
        Self { keeps_idle_items, items: Mutex::default() }
    }

    /// The items since the last call: categories first, then by name.
    pub(crate) fn take(&self) -> Vec<ItemReport> {
        let mut items =
            std::mem::take(&mut *self.items.lock().unwrap_or_else(PoisonError::into_inner));
        items.sort_by(|a, b| (a.kind, &a.name, a.outcome).cmp(&(b.kind, &b.name, b.outcome)));
        items
    }
}

impl Observer for Collector {
    fn observe(&self, event: &Event<'_>) {
        let Event::Item(item) = event else { return };
        let is_idle =
            matches!(item.outcome, Outcome::Skipped | Outcome::Unchanged) && !item.is_held_by_check;
        if self.keeps_idle_items || !is_idle || !item.warnings.is_empty() {
            self.items.lock().unwrap_or_else(PoisonError::into_inner).push((*item).clone());
        }
    }
}

/// The plan as text, with a summary first and last.
pub(crate) fn render(summary: &Summary, items: &[ItemReport]) -> String {
    let totals = totals(summary.categories, summary.products, summary.stopped.as_ref());
    let mut text = String::new();
    if !items.is_empty() {
        text = format!("{totals}\n");
    }
    for item in items {
        text.push_str(&heading(item.kind, &item.name, item.outcome, &item.reason));
        text.extend(item.changes.iter().map(change));
        text.push_str(&error_and_warnings(item.error.as_deref(), &item.warnings));
        text.push('\n');
    }
    text + &notices(&summary.warnings, summary.stopped.as_ref()) + &totals
}

/// An outcome's mark and style, and its wording for one item and after a count.
fn presentation(outcome: Outcome) -> (char, Style, &'static str, &'static str) {
    match outcome {
        Outcome::Created => ('+', GREEN, "will be created", "to create"),
        Outcome::Updated => ('~', YELLOW, "will be updated", "to update"),
        Outcome::Deleted => ('-', RED, "will be deleted", "to delete"),
        Outcome::Deactivated => ('-', RED, "will be deactivated", "to deactivate"),
        Outcome::Held => ('!', YELLOW, "is held by the removal guard", "held"),
        Outcome::Failed => ('!', RED, "cannot be synced", "failing"),
        Outcome::Unchanged => ('=', DIM, "is unchanged", "unchanged"),
        _ => ('=', DIM, "is skipped", "skipped"),
    }
}

fn totals(categories: Counts, products: Counts, stopped: Option<&Stop>) -> String {
    let list = |counts: Counts| {
        let parts: Vec<_> = counts
            .occurred()
            .map(|(outcome, n)| format!("{n} {}", presentation(outcome).3))
            .collect();
        if parts.is_empty() { "none".into() } else { parts.join(", ") }
    };
    let is_idle = (categories.occurred().chain(products.occurred()))
        .all(|(outcome, _)| matches!(outcome, Outcome::Skipped | Outcome::Unchanged));
    let title = match stopped {
        None if is_idle => "Plan: no changes.",
        None | Some(Stop::RemovalGuard(_)) => "Plan:",
        Some(_) => "Plan (incomplete):",
    };
    format!(
        "{} Categories: {}. Products: {}.\n",
        paint(BOLD, title),
        list(categories),
        list(products)
    )
}

fn heading(kind: Kind, name: &str, outcome: Outcome, reason: &str) -> String {
    let (mark, style, wording, _) = presentation(outcome);
    let subject = paint(style.bold(), &format!("{mark} {kind} {name}"));
    format!("{subject} {wording} {}\n", paint(DIM, &format!("({reason})")))
}

fn change(change: &Change) -> String {
    let [old, new] = [&change.old, &change.new].map(|value| value.as_deref().unwrap_or_default());
    let [old, new] = around_difference(old, new).map(|text| format!("\"{}\"", escape(&text)));
    let (mark, values) = match (&change.old, &change.new) {
        (None, Some(_)) => (paint(GREEN, "+"), new),
        (Some(_), None) => (paint(RED, "-"), format!("{old} -> (empty)")),
        _ => (paint(YELLOW, "~"), format!("{old} -> {new}")),
    };
    let variant = change.variant.as_ref().map(|name| format!("variant {name}: "));
    format!("    {mark} {} = {values}\n", escape(&(variant.unwrap_or_default() + &change.field)))
}

fn error_and_warnings(error: Option<&str>, warnings: &[String]) -> String {
    let error = error.map(|error| paint(RED, &format!("! {error}")));
    let warnings = warnings.iter().map(|warning| paint(YELLOW, &format!("! Warning: {warning}")));
    error.into_iter().chain(warnings).map(|line| format!("    {line}\n")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(text: &str) -> String {
        anstream::adapter::strip_str(text).to_string()
    }

    #[test]
    fn a_change_shows_its_old_and_new_value() {
        let line = |old: &str, new: &str| {
            plain(&change(
                &Change::new("Price", Some(old.into()), Some(new.into())).of_variant("S"),
            ))
        };
        assert_eq!(line("", "5"), "    + variant S: Price = \"5\"\n");
        assert_eq!(line("5", "6"), "    ~ variant S: Price = \"5\" -> \"6\"\n");
        assert_eq!(line("5", ""), "    - variant S: Price = \"5\" -> (empty)\n");
    }

    #[test]
    fn an_item_shows_its_mark_and_its_rule() {
        let line = |outcome| plain(&heading(Kind::Product, "hat", outcome, "a rule"));
        assert_eq!(line(Outcome::Created), "+ product hat will be created (a rule)\n");
        assert_eq!(line(Outcome::Deleted), "- product hat will be deleted (a rule)\n");
        assert_eq!(line(Outcome::Held), "! product hat is held by the removal guard (a rule)\n");
        assert_eq!(line(Outcome::Skipped), "= product hat is skipped (a rule)\n");
    }

    #[test]
    fn no_text_can_forge_a_line_or_command_the_terminal() {
        let evil = || "x\n- product y\x1b[2J".to_owned();
        let text = heading(Kind::Product, &evil(), Outcome::Failed, &evil())
            + &change(&Change::new(evil(), Some(evil()), Some(evil() + "z")).of_variant(evil()))
            + &error_and_warnings(Some(&evil()), &[evil()])
            + &notices(&[evil()], Some(&Stop::Outage(evil())));
        assert_eq!(text.lines().count(), 6);
        assert!(!text.contains("\x1b[2J"));
    }

    #[test]
    fn a_stopped_plan_never_claims_that_nothing_changes() {
        let (none, mut products) = (Counts::default(), Counts::default());
        products.skipped = 3;
        let line = |products, stop| plain(&totals(none, products, stop));
        assert_eq!(
            line(products, None),
            "Plan: no changes. Categories: none. Products: 3 skipped.\n"
        );
        let outage = Stop::Outage("down".into());
        assert!(line(products, Some(&outage)).starts_with("Plan (incomplete):"));
        products.deleted = 1;
        assert_eq!(
            line(products, None),
            "Plan: Categories: none. Products: 3 skipped, 1 to delete.\n"
        );
    }
}
