//! The page of an undo: its preview with the button that confirms it, and then its result.

use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::Response;
use connector_core::ItemReport;
use maud::{Markup, html};

use super::changes::{self, Tense};
use super::layout::{PAGE_ITEMS, back, notes};
use super::visit::Visit;
use super::words::counted;
use super::{runs, status};
use crate::logging::short_id;
use crate::output::escape;
use crate::server::undoer::{Reversed, Undo};

const CHANGES_PER_ITEM: usize = 12;

pub(super) async fn show(visit: Visit) -> Response {
    let latest = visit.server.undoer.latest().clone();
    let Some(undo) = latest.filter(|undo| undo.run == visit.value("run")) else {
        let why = "This undo is no longer at hand. Press Undo beside the run for a new preview.";
        return visit.refusal(StatusCode::NOT_FOUND, why);
    };
    let title = format!("Undo the run {}", short_id(&undo.run));
    let content = match &undo.result {
        // The script follows this until the result has taken its place.
        None => html! {
            (status::activity(&visit, &visit.server.monitor.trigger.state()))
            p .dim {
                @if undo.is_preview { "Nothing is written until you confirm. " }
                "It waits for any run that is in progress. " noscript { a href="" { "Reload" } }
            }
        },
        Some(Err(why)) => html! { p .notice.bad role="alert" { (escape(why)) } },
        Some(Ok(reversed)) => {
            let (list, skipped) = (Arc::clone(reversed), visit.skipped());
            match visit.server.off_runtime(move |_| list.items.some(skipped, PAGE_ITEMS)).await {
                Ok(items) => result(&visit, &undo, reversed, &items),
                Err(failure) => return visit.failure(&failure),
            }
        }
    };
    let body = html! {
        (back())
        section #undo .card data-live[undo.result.is_none()] { h1 { (escape(&title)) } (content) }
    };
    visit.page(StatusCode::OK, &title, body)
}

fn result(visit: &Visit, undo: &Undo, reversed: &Reversed, items: &[ItemReport]) -> Markup {
    let Reversed { run, summary, items: all, .. } = reversed;
    let restored = summary.products.updated + summary.categories.updated;
    let tense = if undo.is_preview { Tense::Planned } else { Tense::Past };
    let counts = runs::counts(summary.products, summary.categories);
    let is_finished = summary.stopped.is_none() && !summary.has_failures();
    html! {
        @if let Some(stop) = &summary.stopped {
            p .notice.bad role="alert" { (escape(&stop.to_string())) }
        }
        @if undo.is_preview {
            p {
                "This is a preview of undoing " (run) ". "
                "It restores " (counted(restored, "item")) "."
            }
        } @else if is_finished {
            p .notice.good role="status" { "The run is undone. " (counts) }
        } @else {
            p .notice.bad role="alert" { "The undo did not finish. " (counts) }
            (visit.button("undo-preview", &[("run", &undo.run)], "Preview the rest", ""))
        }
        @if all.with_warnings > 0 {
            p .notice.bad {
                "Not restored in full, or with another warning: "
                (counted(all.with_warnings, "item")) ". The list below says why."
            }
        }
        (notes(&summary.warnings))
        @if undo.to_confirm().is_some() {
            (confirmation(visit, undo, restored))
        } @else if !undo.is_preview && visit.server.monitor.trigger.state().paused_since.is_some() {
            p {
                "Syncing is paused. Mend the source, and then resume on "
                a href="./" { "the status page" } "."
            }
        } @else if !undo.is_preview && restored > 0 {
            p { "Mend the source, or a later run writes these changes again." }
        }
        (changes::overview(&all.overview))
        (changes::items(items, CHANGES_PER_ITEM, tense))
        (visit.pager("undo", &[("run", &undo.run)], all.count))
    }
}

fn confirmation(visit: &Visit, undo: &Undo, restored: usize) -> Markup {
    let label = format!("Undo {}", counted(restored, "item"));
    let fields = html! {
        label {
            input type="checkbox" name="pause" checked;
            " Pause syncing until I have mended the source"
        }
        button .primary { (label) }
    };
    html! {
        div .notice.warning.stack {
            p {
                "An undo changes only the shop. "
                @if visit.server.is_always_due {
                    "Unless you mend the source first, the very next run writes these changes again."
                } @else {
                    "Unless you mend the source, these changes are written again when the items are \
                    next due, or by the next full run."
                }
            }
            @if visit.is_signed_in { (visit.form("undo", &[("run", &undo.run), ("version", &undo.version)], fields)) }
            @else { (visit.button("undo", &[], &label, "primary")) }
        }
    }
}
