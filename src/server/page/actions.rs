//! What the buttons do. Each is logged, and answered with the page that shows its effect.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use connector_core::{Key, RunRequest};

use super::visit::{Action, Visit};
use super::words::{address, counted};
use crate::logging::short_id;
use crate::monitor::scope;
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
    let held = visit.server.journal.records().held.clone();
    let Some(held) = held.filter(|held| held.version == visit.value("version")) else {
        let why = "Nothing was approved, because what is held has changed since you opened the \
                   page. Look at it again.";
        return visit.refusal(StatusCode::CONFLICT, why);
    };
    if held.is_approved() {
        return done("approve");
    }
    let what = format!("approved what is held of {}", counted(held.items.count, "item"));
    let mut request = RunRequest::default();
    match visit.server.on_disk(move |server| held.approve(&server.identity)).await {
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
    let what = format!("asked for a run: {}", scope(&request));
    call(&visit, request, "sync", &what)
}

pub(super) async fn pause(Action(visit): Action) -> Response {
    visit.server.monitor.pause();
    visit.log("paused syncing");
    done("pause")
}

pub(super) async fn resume(Action(visit): Action) -> Response {
    visit.log("resumed syncing");
    visit.server.monitor.resume();
    done("resume")
}

pub(super) async fn preview_undo(Action(visit): Action) -> Response {
    let begun = visit.server.preview_undo(visit.value("run"));
    show_undo(&visit, begun, "asked for a preview of undoing")
}

pub(super) async fn undo(Action(visit): Action) -> Response {
    let pauses = !visit.value("pause").is_empty();
    let begun = visit.server.confirm_undo(visit.value("run"), pauses);
    show_undo(&visit, begun, if pauses { "paused syncing, and undid" } else { "undid" })
}

fn show_undo(visit: &Visit, begun: Result<(), UndoRefusal>, what: &str) -> Response {
    if let Err(refusal) = begun {
        return visit.refusal(StatusCode::CONFLICT, &refusal.to_string());
    }
    let run = visit.value("run");
    visit.log(&format!("{what} the run {}", short_id(run)));
    Redirect::to(&address("undo", &[("run", run)])).into_response()
}
