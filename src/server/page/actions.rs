//! What the buttons do. Each is logged, and answered with the page that shows its effect.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use connector_core::{Key, RunRequest};
use jiff::Timestamp;

use super::visit::{Action, Visit};
use super::words::{address, counted};
use crate::logging::short_id;
use crate::server::undoer::UndoRefusal;

/// What the status page says after an action, by the `done` in its address.
pub(super) fn confirmation(done: &str) -> Option<&'static str> {
    Some(match done {
        "approve" => "Approved. The changes are made as soon as no other run is in progress.",
        "sync" => "The run starts as soon as it can.",
        "pause" => "Paused. A run that is in progress finishes.",
        "resume" => "Resumed.",
        _ => return None,
    })
}

fn done(what: &str) -> Response {
    Redirect::to(&address("./", &[("done", what)])).into_response()
}

/// Asks for a run, even during a pause, and logs that the caller did `what`.
fn call(visit: &Visit, request: RunRequest, name: &str, what: &str) -> Response {
    if let Err(refusal) = visit.server.monitor.trigger.call_manually(request) {
        return visit.refusal(StatusCode::SERVICE_UNAVAILABLE, &refusal.to_string());
    }
    visit.log(what);
    done(name)
}

pub(super) async fn approve(Action(visit): Action) -> Response {
    let (server, version) = (&visit.server, visit.value("version"));
    let offer = match server.offer().await {
        Ok(offer) => offer.filter(|offer| offer.version == version),
        Err(failure) => return visit.failure(&failure),
    };
    let offer = offer.filter(|_| !server.monitor.history().held.is_changing());
    // A second click is answered as the first was, even if the run has ended by then.
    if server.offers.is_under_way(version) || offer.is_none() && server.offers.was_approved(version)
    {
        return done("approve");
    }
    let Some(offer) = offer else {
        let why = "Nothing was approved, because what is held has changed since you opened the \
                   page. Look at it again.";
        return visit.refusal(StatusCode::CONFLICT, why);
    };
    let what = format!("approved what is held of {}", counted(offer.items.count, "item"));
    let mut request = RunRequest::default();
    match server.off_runtime(move |server| server.offers.approve(&offer, &server.identity)).await {
        Ok(plan) => request.saved_plan = Some(plan),
        Err(failure) => return visit.failure(&failure),
    }
    call(&visit, request, "approve", &what)
}

/// With a key, it forces that item.
pub(super) async fn sync_now(Action(visit): Action) -> Response {
    let mut request = RunRequest::default();
    request.keys.extend(Key::new(visit.value("key")));
    request.force = !request.keys.is_empty();
    let what = format!("asked for a run: {}", visit.server.scope(&request));
    call(&visit, request, "sync", &what)
}

pub(super) async fn pause(Action(visit): Action) -> Response {
    visit.server.monitor.trigger.pause(Timestamp::now());
    visit.server.monitor.keep_pause().await;
    visit.log("paused syncing");
    done("pause")
}

pub(super) async fn resume(Action(visit): Action) -> Response {
    visit.log("resumed syncing");
    visit.server.monitor.trigger.resume();
    visit.server.monitor.keep_pause().await;
    done("resume")
}

pub(super) async fn preview_undo(Action(visit): Action) -> Response {
    let begun = visit.server.preview_undo(visit.value("run"));
    show_undo(&visit, begun.map(|()| Some("asked for a preview of undoing")))
}

pub(super) async fn undo(Action(visit): Action) -> Response {
    let pauses = !visit.value("pause").is_empty();
    let begun = visit.server.confirm_undo(visit.value("run"), visit.value("version"), pauses);
    if pauses && begun.is_ok() {
        visit.server.monitor.keep_pause().await;
    }
    let what = if pauses { "paused syncing, and undid" } else { "undid" };
    show_undo(&visit, begun.map(|is_new| is_new.then_some(what)))
}

/// `begun` has the words for the log, unless the action only repeats an earlier one.
fn show_undo(visit: &Visit, begun: Result<Option<&str>, UndoRefusal>) -> Response {
    let run = visit.value("run");
    match begun {
        Err(refusal) => return visit.refusal(StatusCode::CONFLICT, &refusal.to_string()),
        Ok(Some(what)) => visit.log(&format!("{what} the run {}", short_id(run))),
        Ok(None) => {}
    }
    Redirect::to(&address("undo", &[("run", run)])).into_response()
}
