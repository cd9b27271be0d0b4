//! The list of recent runs, and the page of one run.

use axum::http::StatusCode;
use axum::response::Response;
use connector_core::Counts;
use maud::{Markup, html};

use super::changes::{self, Tense};
use super::layout::{PAGE_ITEMS, back, notes};
use super::visit::Visit;
use super::words::{address, time};
use crate::logging::short_id;
use crate::output::escape;
use crate::output::plan::Overview;
use crate::server::journal::{Ending, PastRun, can_be_restored};
use crate::undo::choice::Choice;

const NAMED_FIELDS: usize = 4;
/// A run's page shows this many of an item's changes. The item's own page has more.
const CHANGES_PER_ITEM: usize = 12;

/// The class and the words for how a run ended.
pub(super) fn ending(ending: Ending) -> (&'static str, &'static str) {
    match ending {
        Ending::Done => ("good", "done"),
        Ending::Warned => ("warning", "warning"),
        Ending::Held => ("warning", "held"),
        Ending::ItemsFailed => ("bad", "items failed"),
        Ending::Stopped => ("bad", "stopped"),
        Ending::Interrupted => ("unknown", "interrupted"),
    }
}

/// The counts of both kinds, without the items that were passed over.
pub(super) fn counts(products: Counts, categories: Counts) -> String {
    let parts = [("Products", products), ("Categories", categories)].map(|(noun, mut counts)| {
        (counts.skipped, counts.unchanged) = (0, 0);
        (counts != Counts::default()).then(|| format!("{noun}: {counts}."))
    });
    let text = Vec::from_iter(parts.into_iter().flatten()).join(" ");
    if text.is_empty() { "No changes.".to_owned() } else { text }
}

pub(super) fn what_it_did(run: &PastRun) -> String {
    counts(run.products, run.categories)
}

/// The section of the status page.
pub(super) fn section(visit: &Visit) -> Markup {
    let records = visit.server.journal.records();
    let rows = Vec::from_iter(
        records.runs.listed().map(|run| row(visit, run, records.runs.is_undone(run))),
    );
    html! {
        section #runs .card data-live {
            h2 { "Recent runs" }
            @if rows.is_empty() { p .dim { "None yet." } }
            ul .rows { @for row in rows { (row) } }
        }
    }
}

fn row(visit: &Visit, run: &PastRun, is_undone: bool) -> Markup {
    let (class, words) = ending(run.ending);
    let fields =
        run.fields.iter().take(NAMED_FIELDS).map(|(name, count)| format!("{name} ({count})"));
    html! {
        li .run {
            div {
                @match &run.id {
                    Some(id) => a href=(address("run", &[("id", id)])) { (time(run.started)) },
                    None => (time(run.started)),
                }
                small {
                    (escape(&run.scope))
                    @if let Some(seconds) = run.seconds { (format!(", {seconds:.1} s")) }
                }
            }
            div {
                p { span class={ "badge " (class) } { (words) } " " (what_it_did(run)) }
                @if !run.fields.is_empty() {
                    small {
                        "Changed " (escape(&Vec::from_iter(fields).join(", ")))
                        @if run.fields.len() > NAMED_FIELDS { " and more" }
                    }
                }
                (notes(&run.notes))
            }
            @if is_undone {
                div { span .badge.unknown { "undone" } }
            } @else if let Some(id) = run.id.as_ref().filter(|_| run.can_be_undone) {
                (visit.button("undo-preview", &[("run", id)], "Undo", "small"))
            }
        }
    }
}

/// What one run changed, from its report.
pub(super) async fn show(visit: Visit) -> Response {
    let (id, skipped) = (visit.value("id").to_owned(), visit.skipped());
    let read = visit.server.in_reports(move |server| {
        let choice = server.choose(&id)?;
        let (mut overview, mut shown, mut count) = (Overview::default(), Vec::new(), 0);
        let mut can_be_undone = false;
        for item in choice.run.items()? {
            let item = item?;
            overview.add(&item);
            can_be_undone |= can_be_restored(&item);
            shown.extend((count >= skipped && shown.len() < PAGE_ITEMS).then_some(item));
            count += 1;
        }
        Ok((choice, overview.counts(), shown, count, can_be_undone))
    });
    let (Choice { run, warnings }, overview, items, count, can_be_undone) = match read.await {
        Ok(read) => read,
        Err(failure) => return visit.failure(&failure),
    };
    let title = format!("Run {}", short_id(&run.id));
    let body = html! {
        (back())
        section .card {
            div .heading {
                h1 { (escape(&title)) }
                @if can_be_undone {
                    (visit.button("undo-preview", &[("run", &run.id)], "Undo", ""))
                }
            }
            p .dim {
                "It began at " (time(run.header.started)) "."
                @if let Some(id) = &run.header.undoes {
                    " It undid the run "
                    a href=(address("run", &[("id", id)])) { (escape(short_id(id))) } "."
                }
                @if count == 0 { " It changed nothing." }
            }
            (notes(&warnings))
            (changes::overview(&overview))
            (changes::items(&items, CHANGES_PER_ITEM, Tense::Past))
            (visit.pager("run", &[("id", &run.id)], count))
        }
    };
    visit.page(StatusCode::OK, &title, body)
}
