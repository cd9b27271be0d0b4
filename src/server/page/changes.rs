//! Items with their old and new values, and the counts that sum them up.

use connector_core::{Change, ItemReport, Outcome, values};
use maud::{Markup, html};

use super::layout::notes;
use super::words::{counted, item_address};
use crate::output::plan::item::{reason_in_words, telling_reason};
use crate::output::{around_difference, escape};

const MAX_TITLE_LENGTH: usize = 80;

/// Whether the items say what would happen, or what did.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tense {
    Planned,
    Past,
}

/// The items, each with at most `most` of its changes.
pub(super) fn items(items: &[ItemReport], most: usize, tense: Tense) -> Markup {
    html! {
        ul .rows {
            @for item in items {
                li .item {
                    div {
                        a href=(item_address(item.kind, &item.name)) { (escape(&item.name)) }
                        @if let Some(title) = item.title.as_deref().filter(|own| *own != item.name) {
                            small { (escape(&values::shorten(title, MAX_TITLE_LENGTH))) }
                        }
                    }
                    div { (details(item, most, tense)) }
                }
            }
        }
    }
}

/// What became of the item or would, its changes, and its messages.
pub(super) fn details(item: &ItemReport, most: usize, tense: Tense) -> Markup {
    let outcome = match (tense, item.outcome) {
        (Tense::Planned, Outcome::Held) => item.intended.unwrap_or(Outcome::Held),
        (_, outcome) => outcome,
    };
    let reason = telling_reason(item).map(reason_in_words).unwrap_or_default();
    let is_told_by_changes = outcome == Outcome::Updated && !item.changes.is_empty();
    html! {
        @if !is_told_by_changes {
            p { (badge(outcome, tense)) " " span .dim { (escape(&reason)) } }
        }
        @for own in item.changes.iter().take(most) { (change(own, tense)) }
        @if item.changes.len() > most {
            p .dim { "and " (counted(item.changes.len() - most, "more change")) }
        }
        (notes(item.error.iter().chain(&item.warnings)))
    }
}

pub(super) fn badge(outcome: Outcome, tense: Tense) -> Markup {
    let class = match outcome {
        Outcome::Created | Outcome::Updated => "good",
        Outcome::Held => "warning",
        Outcome::Failed | Outcome::Deleted | Outcome::Deactivated => "bad",
        _ => "unknown",
    };
    let is_write = !matches!(outcome, Outcome::Failed | Outcome::Skipped | Outcome::Unchanged);
    html! {
        span class={ "badge " (class) } {
            @if tense == Tense::Planned && is_write { "to be " } (outcome)
        }
    }
}

fn change(change: &Change, tense: Tense) -> Markup {
    let [old, new] = [&change.old, &change.new].map(|value| value.as_deref().unwrap_or_default());
    let [old, new] = around_difference(old, new);
    html! {
        p .change {
            span .field {
                (escape(&change.field))
                @if let Some(variant) = &change.variant { span .dim { " · " (escape(variant)) } }
            }
            span {
                @if change.old.is_some() { del { (escape(&old)) } " → " }
                @if change.new.is_some() { ins { (escape(&new)) } } @else { em { "nothing" } }
                @if change.held && tense == Tense::Past { " " span .badge.warning { "held" } }
            }
        }
    }
}

/// Headings, each with its rows' names and numbers.
pub(super) fn overview(parts: &[(String, Vec<(String, usize)>)]) -> Markup {
    html! {
        div .overview {
            @for (heading, rows) in parts {
                div {
                    table {
                        caption { (heading) }
                        @for (name, count) in rows {
                            tr { th scope="row" { (escape(name)) } td { (count) } }
                        }
                    }
                }
            }
        }
    }
}
