//! One item of a plan or a report, as text.

use anstyle::Style;
use connector_core::{Change, ItemReport, Outcome, values};

use crate::output::terminal::{DIM, GREEN, RED, YELLOW, paint};
use crate::output::text::{around_difference, escape};

const MAX_TITLE_LENGTH: usize = 60;

/// Its heading, and then its details.
pub(super) fn render(item: &ItemReport) -> String {
    heading(item) + &details(item)
}

/// An outcome's mark and style, and its wording for one item and after a count.
pub(super) fn presentation(outcome: Outcome) -> (char, Style, &'static str, &'static str) {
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

/// Its key, with its title if that says more. The text is not escaped.
pub(crate) fn label(item: &ItemReport) -> String {
    match item.title.as_deref().filter(|title| *title != item.name) {
        Some(title) => format!("{} \"{}\"", item.name, values::shorten(title, MAX_TITLE_LENGTH)),
        None => item.name.clone(),
    }
}

fn heading(item: &ItemReport) -> String {
    let (mark, style, wording, _) = presentation(item.outcome);
    let holds_harm = item.changes.iter().any(|change| change.held && change.harm.is_some());
    let wording = match (item.outcome, item.intended) {
        (Outcome::Held, _) if holds_harm => "is held by the change guard".to_owned(),
        (Outcome::Held, Some(removal @ (Outcome::Deleted | Outcome::Deactivated))) => {
            format!("would be {removal}, but {wording}")
        }
        _ => wording.to_owned(),
    };
    let subject = paint(style.bold(), &format!("{mark} {} {}", item.kind, label(item)));
    format!("{subject} {wording}{}\n", because(item))
}

/// The rule behind its outcome. For a failure or held changes there is none: the rule only says why
/// the item was due, and would be read as the cause.
pub(crate) fn telling_reason(item: &ItemReport) -> Option<&str> {
    let has_other_cause = match item.outcome {
        Outcome::Failed => item.error.is_some(),
        Outcome::Held => item.changes.iter().any(|change| change.held),
        _ => false,
    };
    (!has_other_cause).then_some(&item.reason)
}

/// A colon and the [`telling_reason`], or nothing.
pub(crate) fn because(item: &ItemReport) -> String {
    let words = telling_reason(item).map(reason_in_words);
    words.map(|words| format!(": {}", paint(DIM, &words))).unwrap_or_default()
}

/// Turns `update rule 5: its SyncDate is empty` into `its SyncDate is empty (update rule 5)`.
pub(crate) fn reason_in_words(reason: &str) -> String {
    let is_rule = |text: &str| match text.split_once(" rule ") {
        Some(("creation" | "update" | "deletion", row)) => row.parse::<u32>().is_ok(),
        _ => false,
    };
    let (mut words, mut rules) = (Vec::new(), Vec::new());
    for part in reason.split("; ") {
        let ruled = part.split_once(": ").filter(|(rule, _)| is_rule(rule));
        rules.extend(ruled.map(|(rule, _)| rule));
        words.push(ruled.map_or(part, |(_, words)| words));
    }
    match rules.is_empty() {
        true => reason.to_owned(),
        false => format!("{} ({})", words.join("; "), rules.join(", ")),
    }
}

/// An indented line for each change, the error and each warning.
pub(crate) fn details(item: &ItemReport) -> String {
    let error = item.error.iter().map(|error| paint(RED, &format!("! {error}")));
    let warnings = item.warnings.iter().map(|own| paint(YELLOW, &format!("! Warning: {own}")));
    let lines = item.changes.iter().map(change).chain(error).chain(warnings);
    lines.map(|line| format!("    {line}\n")).collect()
}

fn change(change: &Change) -> String {
    let mark = match (&change.old, &change.new) {
        (None, Some(_)) => paint(GREEN, "+"),
        (Some(_), None) => paint(RED, "-"),
        _ => paint(YELLOW, "~"),
    };
    let note = match (change.held, change.harm) {
        (true, _) => format!(" {}", paint(RED.bold(), "[held]")),
        (false, Some(_)) => format!(" {}", paint(YELLOW, "[harmful]")),
        (false, None) => String::new(),
    };
    format!("{mark} {}{note}", escape(&assignment(change)))
}

/// The field with its values, as in `variant S: Price = "5" -> "6"`. The text is not escaped.
pub(super) fn assignment(change: &Change) -> String {
    let variant = change.variant.as_ref().map(|name| format!("variant {name}: "));
    format!("{}{} = {}", variant.unwrap_or_default(), change.field, old_and_new(change))
}

/// The text is not escaped.
pub(super) fn old_and_new(change: &Change) -> String {
    let [old, new] = [&change.old, &change.new].map(|value| value.as_deref().unwrap_or_default());
    let [old, new] = around_difference(old, new);
    match (&change.old, &change.new) {
        (None, Some(_)) => format!("\"{new}\""),
        (Some(_), None) => format!("\"{old}\" -> (empty)"),
        _ => format!("\"{old}\" -> \"{new}\""),
    }
}
