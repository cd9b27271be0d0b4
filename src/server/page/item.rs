//! One item's page: its state, its history, and the way to it in the shop.

use std::collections::BTreeMap;

use axum::http::StatusCode;
use axum::response::Response;
use connector_core::{ItemReport, Kind, Outcome};
use jiff::Timestamp;
use maud::{Markup, html};

use super::changes::{self, Tense, badge};
use super::layout::{back, notes};
use super::search::read_reports;
use super::visit::Visit;
use super::words::{address, counted, relative, time};
use crate::logging::{is_repeated, short_id};
use crate::output::escape;
use crate::output::plan::item::reason_in_words;
use crate::server::journal::KnownItem;
use crate::server::state::ServerState;

const MAX_ENTRIES: usize = 100;
const MAX_CHANGES: usize = 300;

/// What one run made of the item.
struct Entry {
    run: String,
    undoes: Option<String>,
    item: ItemReport,
    /// How many runs right before it did the same.
    repeats: usize,
}

/// The latest entries, by when their runs began.
#[derive(Default)]
struct History {
    entries: BTreeMap<Timestamp, Entry>,
    has_more: bool,
    unread: Option<String>,
}

impl History {
    fn read(server: &ServerState, kind: Kind, name: &str) -> Self {
        let mut history = Self::default();
        history.unread = read_reports(server, |run, item| {
            if item.kind == kind && item.name == name {
                let (id, undoes) = (run.id.clone(), run.header.undoes.clone());
                history.add(run.header.started, Entry { run: id, undoes, item, repeats: 0 });
            }
        });
        history
    }

    /// Days come the latest first, so the entry before this one is always of the same day.
    fn add(&mut self, started: Timestamp, mut entry: Entry) {
        let before = self.entries.range(..started).next_back();
        if let Some((&at, before)) = before.filter(|(_, own)| is_repeated(&own.item, &entry.item)) {
            entry.repeats = before.repeats + 1;
            self.entries.remove(&at);
        }
        self.entries.insert(started, entry);
        if self.entries.len() > MAX_ENTRIES {
            self.entries.pop_first();
            self.has_more = true;
        }
    }

    /// The item as the latest run left it, with what earlier ones knew of it.
    fn state(&self, latest: Option<KnownItem>) -> Option<KnownItem> {
        let earlier = self.entries.iter().rev().map(|(at, own)| KnownItem::new(&own.item, *at));
        latest.into_iter().chain(earlier).reduce(|mut later, earlier| {
            later.complete(&earlier);
            later
        })
    }
}

pub(super) async fn show(visit: Visit) -> Response {
    let kind = if visit.value("kind") == "category" { Kind::Category } else { Kind::Product };
    let (name, asked) = (visit.value("key"), visit.value("key").to_owned());
    let history = match visit
        .server
        .in_reports(move |server| Ok(History::read(server, kind, &asked)))
        .await
    {
        Ok(history) => history,
        Err(failure) => return visit.failure(&failure),
    };
    let latest = visit.server.journal.records().index.get(kind, name).cloned();
    let Some(item) = history.state(latest) else {
        return visit.refusal(StatusCode::NOT_FOUND, &format!("No run has met the {kind} {name}."));
    };
    let title = item.title.as_deref().unwrap_or(name);
    let link = item.shop_id.as_ref().and_then(|id| visit.server.shop.admin_url(kind, id));
    let body = html! {
        (back())
        section .card {
            div .heading {
                h1 { (escape(title)) }
                div .actions {
                    @if let Some(link) = link {
                        a .button href=(link.as_str()) rel="noreferrer" {
                            "Open in " (visit.server.names.shop_kind) " ↗"
                        }
                    }
                    (visit.button("sync-now", &[("key", name)], "Sync this item", ""))
                }
            }
            (facts(&visit, kind, name, &item))
        }
        section .card {
            h2 { "History" }
            @if history.entries.is_empty() { p .dim { "The reports have no change to it." } }
            ul .rows {
                @for (started, own) in history.entries.iter().rev() { (entry(*started, own)) }
            }
            @if history.has_more {
                p .dim { code { "shelfsync history --key KEY" } " has the earlier ones." }
            }
            (notes(&history.unread))
        }
    };
    visit.page(StatusCode::OK, title, body)
}

fn facts(visit: &Visit, kind: Kind, name: &str, item: &KnownItem) -> Markup {
    let open = visit.server.monitor.history();
    let failing = open.failing.iter().find(|own| own.kind == kind && own.name == name);
    html! {
        dl .facts {
            dt { "State" }
            dd {
                @if let Some(failing) = failing {
                    span .badge.bad { "failing" } " " (escape(&failing.message))
                } @else if open.held.has(kind, name) {
                    span .badge.warning { "held" } " It awaits " a href="held" { "approval" } "."
                } @else if item.outcome == Outcome::Deactivated {
                    "Off sale in the shop."
                } @else if item.shop_id.is_some() {
                    "In the shop."
                } @else {
                    "Not in the shop."
                }
            }
            dt { "Last run" }
            dd {
                (badge(item.outcome, Tense::Past)) " " (relative(item.at))
                @if !item.reason.is_empty() { ": " (escape(&reason_in_words(&item.reason))) }
            }
            dt { "Key" } dd { (escape(name)) " " span .dim { "(" (kind) ")" } }
            @if !item.skus.is_empty() {
                dt { "SKUs" } dd { (escape(&item.skus.replace('\n', ", "))) }
            }
            @if let Some(id) = &item.shop_id { dt { "Shop id" } dd { (escape(id.as_str())) } }
        }
    }
}

fn entry(started: Timestamp, Entry { run, undoes, item, repeats }: &Entry) -> Markup {
    html! {
        li .item {
            div {
                a href=(address("run", &[("id", run)])) { (time(started)) }
                @if let Some(id) = undoes { small { "undo of " (escape(short_id(id))) } }
                @if *repeats > 0 { small { "and " (counted(*repeats, "run")) " before" } }
            }
            div { (changes::details(item, MAX_CHANGES, Tense::Past)) }
        }
    }
}
