//! Finds items by key, SKU or title, among those that the runs have met and in the reports.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use axum::response::Response;
use connector_core::{ItemReport, Kind, values};
use maud::html;

use super::changes::{Tense, badge};
use super::layout::{back, notes};
use super::visit::Visit;
use super::words::{item_address, relative};
use crate::logging::{Archive, ArchivedRun};
use crate::output::escape;
use crate::server::journal::{KnownItem, Needle};
use crate::server::state::ServerState;

const MAX_RESULTS: usize = 50;
/// No further day's report is begun after this long.
const MAX_READING_TIME: Duration = Duration::from_secs(5);

/// Calls `take` with each item in the reports, the latest day first and each day from its start.
/// Gives a sentence for what was not read.
pub(super) fn read_reports(
    server: &ServerState,
    mut take: impl FnMut(&ArchivedRun, ItemReport),
) -> Option<String> {
    let (archive, began) = match Archive::open(&server.log) {
        Ok(archive) => (archive, Instant::now()),
        Err(failure) => return Some(failure.to_string()),
    };
    let mut unread = None;
    for (days, day) in archive.days().enumerate() {
        if began.elapsed() > MAX_READING_TIME {
            return Some(format!(
                "Only the reports of the last {days} days with runs were read. `shelfsync history \
                 --key KEY` reads them all."
            ));
        }
        unread = day.scan(&mut take).err().map(|failure| failure.to_string()).or(unread);
    }
    unread
}

/// The best matches: whole ones first, and then by key.
#[derive(Default)]
struct Matches {
    /// By whether only a part matches.
    items: BTreeMap<(bool, Kind, String), KnownItem>,
    has_more: bool,
}

impl Matches {
    fn add(&mut self, needle: &Needle, kind: Kind, name: &str, item: &KnownItem) {
        let Some(is_whole) = needle.matches(name, item) else { return };
        let (mut item, mut is_part) = (item.clone(), !is_whole);
        for was_part in [false, true] {
            if let Some(mut other) = self.items.remove(&(was_part, kind, name.to_owned())) {
                if other.at > item.at {
                    std::mem::swap(&mut item, &mut other);
                }
                item.complete(&other);
                is_part &= was_part;
            }
        }
        self.items.insert((is_part, kind, name.to_owned()), item);
        if self.items.len() > MAX_RESULTS {
            self.items.pop_last();
            self.has_more = true;
        }
    }
}

fn find(server: &ServerState, needle: &Needle) -> (Matches, Option<String>) {
    let mut matches = Matches::default();
    let unread = read_reports(server, |run, item| {
        matches.add(needle, item.kind, &item.name, &KnownItem::new(&item, run.header.started));
    });
    // A run needs the journal for each item, so no matching is done while it is locked.
    let mut batch = server.journal.records().index.batch(None);
    while let Some((last, _)) = batch.last() {
        batch.iter().for_each(|((kind, name), item)| matches.add(needle, *kind, name, item));
        batch = server.journal.records().index.batch(Some(last));
    }
    let index = &server.journal.records().index;
    // An item that was found by an old report is shown as the latest run left it.
    for ((_, kind, name), item) in &mut matches.items {
        if let Some(mut latest) = index.get(*kind, name).cloned() {
            latest.complete(item);
            *item = latest;
        }
    }
    (matches, unread)
}

pub(super) async fn show(visit: Visit) -> Response {
    let asked = visit.value("q").trim();
    if asked.is_empty() {
        return visit.refusal(StatusCode::BAD_REQUEST, "Type a part of a key, a SKU or a title.");
    }
    let needle = Needle::new(asked);
    let (matches, unread) =
        match visit.server.in_reports(move |server| Ok(find(server, &needle))).await {
            Ok(found) => found,
            Err(failure) => return visit.failure(&failure),
        };
    let title = format!("Search for “{}”", values::shorten(asked, 60));
    let body = html! {
        (back())
        section .card {
            h1 { (escape(&title)) }
            @if matches.items.is_empty() {
                p { "No item has that in its key, SKU or title." }
                p .dim {
                    "A title or a SKU is known once a run has read the item in full. Try its key."
                }
            }
            ul .rows {
                @for ((_, kind, name), item) in &matches.items {
                    li .item {
                        div {
                            a href=(item_address(*kind, name)) { (escape(name)) } small { (kind) }
                        }
                        div {
                            @if let Some(title) = &item.title { p { (escape(title)) } }
                            p .dim { (badge(item.outcome, Tense::Past)) " " (relative(item.at)) }
                        }
                    }
                }
            }
            @if matches.has_more { p .dim { "There are more. Type more of it." } }
            (notes(&unread))
        }
    };
    visit.page(StatusCode::OK, &title, body)
}
