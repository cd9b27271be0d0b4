//! The status page. Its script keeps each part that is marked `data-live` up to date.

use axum::http::StatusCode;
use axum::response::Response;
use connector_core::{ManagerState, Progress};
use jiff::Timestamp;
use maud::{Markup, html};

use super::held::Obstacle;
use super::layout::notes;
use super::visit::Visit;
use super::words::{address, item_address, relative};
use super::{actions, chart, held, runs};
use crate::monitor::{Cause, Condition, Problem, Severity};
use crate::output::escape;

const ALL_IS_WELL: &str = "All is well.";

pub(super) async fn show(visit: Visit) -> Response {
    let offer = visit.server.offer().await;
    let (condition, state) =
        (visit.server.monitor.condition(), visit.server.monitor.trigger.state());
    let body = html! {
        @if let Some(words) = actions::confirmation(visit.value("done")) {
            p #done .notice.unknown role="status" { (words) }
        }
        div #status data-live role="status" { (banner(&condition, Obstacle::of(&visit))) }
        div .columns {
            aside {
                section .card {
                    h2 { "Now" }
                    div #now data-live { (activity(&visit, &state)) (schedule(&visit, &state)) }
                    div #controls .actions data-live {
                        (visit.button("sync-now", &[], "Sync now", ""))
                        @match state.paused_since {
                            Some(_) => (visit.button("resume", &[], "Resume", "primary")),
                            None => (visit.button("pause", &[], "Pause", "")),
                        }
                    }
                }
                (chart::section(&visit))
            }
            div {
                @if let Err(failure) = &offer {
                    p .notice.bad { "The page cannot show what is held. " (escape(&failure.to_string())) }
                }
                (held::section(&visit, offer.as_ref().ok().and_then(Option::as_deref)))
                (failing(&visit))
                (runs::section(&visit))
            }
        }
    };
    let title =
        condition.problems.first().map_or(ALL_IS_WELL.to_owned(), |own| own.cause.headline());
    visit.page(StatusCode::OK, title.trim_end_matches('.'), body)
}

fn class(severity: Severity) -> &'static str {
    match severity {
        Severity::Good => "good",
        Severity::Unknown => "unknown",
        Severity::Warning => "warning",
        Severity::Bad => "bad",
    }
}

fn banner(condition: &Condition, obstacle: Option<Obstacle>) -> Markup {
    html! {
        section class={ "banner " (class(condition.severity())) } {
            @if condition.problems.is_empty() { h1 { (ALL_IS_WELL) } }
            @for (at, Problem { cause, details }) in condition.problems.iter().enumerate() {
                @let obstacle = obstacle.filter(|_| matches!(cause, Cause::Held(_)));
                @let (headline, advice) = match obstacle {
                    Some(own @ Obstacle::Approving) => (own.words().to_owned(), None),
                    _ => (cause.headline(), obstacle.map(Obstacle::words).or(cause.advice())),
                };
                @if at == 0 { h1 { (headline) } } @else { h2 { (headline) } }
                // The failing items have a list of their own.
                @if !matches!(cause, Cause::KeepsFailing(_)) {
                    @for detail in details { p { (escape(detail)) } }
                }
                @if let Some(advice) = advice { p .dim { (advice) } }
            }
        }
    }
}

/// The run or the undo in progress, with its phase and the time left.
pub(super) fn activity(visit: &Visit, state: &ManagerState) -> Markup {
    let undo = visit.server.undoer.latest().clone().filter(|undo| undo.result.is_none());
    let records = visit.server.journal.records();
    let run = records
        .current
        .as_ref()
        .filter(|run| state.running.is_some() || run.is_undo && undo.is_some());
    html! {
        @if let Some(run) = run {
            p { "A run began " (relative(run.started)) ": " (escape(&run.scope)) "." }
            (bar("The run's progress", run.progress.as_ref()))
        } @else if let Some(request) = &state.running {
            p { "A run is beginning: " (escape(&visit.server.scope(request))) "." }
        } @else if let Some(undo) = &undo {
            p {
                a href=(address("undo", &[("run", &undo.run)])) { "An undo" }
                " is being compared with the shop."
            }
            (bar("The comparison's progress", undo.progress.latest().as_ref()))
        } @else {
            p .dim { "No run is in progress." }
        }
    }
}

fn bar(label: &str, progress: Option<&Progress>) -> Markup {
    html! {
        progress aria-label=(label) max="100" value=[progress.and_then(|own| own.percent)] {}
        @if let Some(progress) = progress { p .dim { (progress) } }
    }
}

fn schedule(visit: &Visit, state: &ManagerState) -> Markup {
    let last_success = visit.server.monitor.history().last_success;
    html! {
        dl {
            @if let Some(since) = state.paused_since {
                dt { "Pause began" } dd { (relative(since)) }
            }
            dt { "Next run" }
            dd {
                @match state.next_run {
                    _ if state.paused_since.is_some() => "paused",
                    Some(next) if next > Timestamp::now() => (relative(next)),
                    Some(_) => "after this one",
                    None => "none scheduled",
                }
            }
            @if state.waiting_runs > 0 { dt { "Runs waiting" } dd { (state.waiting_runs) } }
            dt { "Last complete run" }
            dd { (last_success.map_or(html! { "none yet" }, relative)) }
            @if state.is_watching {
                dt { "Watch last answered" }
                dd { (state.last_watch.map_or(html! { "not yet" }, relative)) }
            }
        }
    }
}

fn failing(visit: &Visit) -> Markup {
    let history = visit.server.monitor.history();
    // Only a source that cannot store its items' messages has any here.
    let messages = history.last.as_ref().map_or(&[][..], |last| &last.messages);
    html! {
        div #failing data-live {
            @if history.failing.iter().len() > 0 {
                section .card {
                    h2 { "Failing items" }
                    ul .rows.long tabindex="0" aria-label="Failing items" {
                        @for item in history.failing.iter() {
                            li .item {
                                div {
                                    a href=(item_address(item.kind, &item.name)) {
                                        b { (escape(&item.name)) }
                                    }
                                    small { (item.kind) ", since " (item.since.strftime("%F %R")) }
                                }
                                div { (escape(&item.message)) }
                            }
                        }
                    }
                    @if history.failing.has_more {
                        p .dim { "More items fail than this list holds. The log has them all." }
                    }
                }
            }
            @if !messages.is_empty() {
                details #messages .card { summary { "Messages of the last run" } (notes(messages)) }
            }
        }
    }
}
