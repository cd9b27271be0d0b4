//! What the guard holds, with the button that approves it.

use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::Response;
use connector_core::Stop;
use maud::{Markup, html};

use super::changes::{self, Tense};
use super::layout::{PAGE_ITEMS, back, notes};
use super::visit::Visit;
use super::words::counted;
use crate::server::offer::Offer;

/// The status page shows this many items, with this many changes each.
const FIRST_ITEMS: usize = 5;
const FIRST_CHANGES: usize = 2;

/// Why what is held cannot be approved just now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Obstacle {
    Approving,
    Changing,
    /// An earlier process held it, and only the number of items is known.
    Unlisted,
}

impl Obstacle {
    pub(super) fn of(visit: &Visit) -> Option<Self> {
        let running = visit.server.monitor.trigger.state().running;
        let held = &visit.server.monitor.history().held;
        match running {
            Some(request) if request.saved_plan.is_some() => Some(Self::Approving),
            _ if held.is_changing() => Some(Self::Changing),
            _ => (held.count() > 0 && held.version().is_none()).then_some(Self::Unlisted),
        }
    }

    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Approving => "The approved changes are being made.",
            Self::Changing => "The run is still comparing. You can approve when it ends.",
            Self::Unlisted => {
                "They can be shown and approved after the next run. Sync now starts one."
            }
        }
    }
}

/// The section of the status page. The script does not swap it for another version by itself, so
/// that nobody approves what appeared under the pointer.
pub(super) fn section(visit: &Visit, held: Option<&Offer>) -> Markup {
    html! {
        div #held data-live data-version=[held.map(|own| &own.version)] {
            @if let Some(held) = held {
                section .card {
                    (heading(visit, held, html! { h2 { "Held for approval" } }))
                    p .notice.warning data-stale role="status" hidden {
                        "What is held has changed. " a href="./" { "Show it as it is now" }
                    }
                    (changes::overview(&held.items.overview))
                    @let first = &held.items.first[..held.items.first.len().min(FIRST_ITEMS)];
                    (changes::items(first, FIRST_CHANGES, Tense::Planned))
                    p {
                        a href="held" { "See every change of " (counted(held.items.count, "item")) }
                    }
                    (from_a_terminal(visit))
                }
            }
        }
    }
}

fn heading(visit: &Visit, held: &Offer, title: Markup) -> Markup {
    let label = format!("Approve {}", counted(held.items.count, "item"));
    html! {
        div .heading {
            (title)
            @if visit.server.offers.is_under_way(&held.version) {
                span .badge.good { "approved, and under way" }
            } @else if Obstacle::of(visit).is_some() {
                span .badge.unknown { "a run is changing this" }
            } @else {
                (visit.button("approve", &[("version", &held.version)], &label, "primary"))
            }
        }
        @if let deletions @ 1.. = held.items.held_deletions {
            p .notice.bad {
                "Approving deletes " (counted(deletions, "item")) ", which an undo cannot restore."
            }
        }
    }
}

fn from_a_terminal(visit: &Visit) -> Markup {
    let history = visit.server.monitor.history();
    let Some((summary, request)) = &history.last_hold else { return html! {} };
    html! {
        details #terminal {
            summary { "The guard's message, and how to approve from a terminal" }
            @if history.channel_stop.as_ref().is_some_and(Stop::is_hold) {
                p .note { "The last run of the whole channel was stopped by the guard." }
            }
            (notes(&summary.stopped.as_ref().map(Stop::to_string)))
            (notes(&visit.server.advice.for_hold(summary, request)))
        }
    }
}

/// Every held change, a page at a time.
pub(super) async fn show(visit: Visit) -> Response {
    let held = match visit.server.offer().await {
        Ok(Some(held)) => held,
        Ok(None) => return without_list(&visit),
        Err(failure) => return visit.failure(&failure),
    };
    // One button must not approve pages that were read from two versions.
    if !["", held.version.as_str()].contains(&visit.value("version")) {
        let why = "What is held has changed since the last page. Look at it again from the start.";
        return visit.refusal(StatusCode::CONFLICT, why);
    }
    let (list, skipped) = (Arc::clone(&held), visit.skipped());
    let items = match visit.server.off_runtime(move |_| list.items.some(skipped, PAGE_ITEMS)).await
    {
        Ok(items) => items,
        Err(failure) => return visit.failure(&failure),
    };
    let body = html! {
        (back())
        section .card {
            (heading(&visit, &held, html! { h1 { "Held for approval" } }))
            p .dim {
                "Approving makes exactly these changes, on all pages of this list. An item that is \
                edited in the source meanwhile is left as it is."
            }
            (changes::overview(&held.items.overview))
            (changes::items(&items, usize::MAX, Tense::Planned))
            (visit.pager("held", &[("version", &held.version)], held.items.count))
        }
    };
    visit.page(StatusCode::OK, "Held for approval", body)
}

fn without_list(visit: &Visit) -> Response {
    let has_seen_all = visit.server.monitor.history().has_seen_all;
    let (title, why) = match Obstacle::of(visit) {
        Some(Obstacle::Unlisted) => ("Items are held", Some(Obstacle::Unlisted.words())),
        Some(obstacle) => ("A run is in progress", Some(obstacle.words())),
        None if has_seen_all => ("Nothing is held", None),
        None => (
            "Not known until a run has been made",
            Some("No run of this process has come to every item yet."),
        ),
    };
    let body =
        html! { (back()) section .card { h1 { (title) } @if let Some(why) = why { p { (why) } } } };
    visit.page(StatusCode::OK, title, body)
}
