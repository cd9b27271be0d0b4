//! The status page.

use connector_core::{Counts, ManagerState, Summary};
use jiff::Timestamp;

use super::history::{self, History, PastRun};
use super::state::NotReady;

const REFRESH_SECONDS: u8 = 5;

pub(super) fn render(
    title: &str,
    history: &History,
    state: &ManagerState,
    not_ready: Option<&NotReady>,
) -> String {
    let (title, now) = (html(title), Timestamp::now());
    let headline = match (not_ready, history.recent.front()) {
        (Some(NotReady { what, detail }), _) => {
            format!(
                "<p class=bad><b>{what}</b> {}</p>",
                html(detail.as_deref().unwrap_or_default())
            )
        }
        (None, Some(last)) if last.summary.stopped.is_some() => {
            "<p class=bad><b>The last run was stopped.</b></p>".to_owned()
        }
        _ if history.channel_stop.is_some() => {
            "<p class=bad><b>The last run of the whole channel was stopped.</b></p>".to_owned()
        }
        _ if !history.failing.is_empty() => "<p class=bad><b>Some items fail.</b></p>".to_owned(),
        _ if history.held.count() > 0 => String::new(),
        _ => "<p class=good><b>All is well.</b></p>".to_owned(),
    };
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8>\
         <meta name=viewport content=\"width=device-width, initial-scale=1\">\
         <meta http-equiv=refresh content={REFRESH_SECONDS}><title>{title}</title>\n\
         <style>{style}</style>\n<h1>{title}</h1>{headline}{held}\n\
         <h2>Now</h2>{current}{next}\n<h2>Failing items</h2>{failing}{messages}\n\
         <h2>Recent runs</h2>{recent}\n\
         <footer>shelfsync {version}, at {time}. Times are in UTC.</footer></html>\n",
        style = include_str!("page.css"),
        held = held(history),
        current = current(history, state, now),
        next = next(history, state, now),
        failing = failing(history),
        messages = messages(history),
        recent = list(history.recent.iter().map(past), "None yet."),
        version = env!("CARGO_PKG_VERSION"),
        time = time(now),
    )
}

/// Escapes text for HTML. All text from outside must go through here.
fn html(text: &str) -> String {
    quick_xml::escape::escape(crate::output::escape(text)).into_owned()
}

fn time(time: Timestamp) -> String {
    time.strftime("%F %T").to_string()
}

fn duration(from: Timestamp, to: Timestamp) -> String {
    match to.duration_since(from).as_secs().max(0) {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", (seconds + 30) / 60),
        seconds => format!("{} h", (seconds + 1800) / 3600),
    }
}

/// Rows of a heading and its details, both in HTML.
fn list(rows: impl Iterator<Item = (String, String)>, when_empty: &str) -> String {
    let rows: String =
        rows.map(|(head, body)| format!("<li><div>{head}</div><div>{body}</div></li>\n")).collect();
    if rows.is_empty() { format!("<p>{when_empty}</p>") } else { format!("<ul>{rows}</ul>") }
}

fn held(history: &History) -> String {
    let Some(notice) = history.held.notice() else { return String::new() };
    let advice = history.held_advice.iter().map(|own| format!("<small>{}</small>", html(own)));
    format!("<p class=bad><b>{notice}</b></p>{}", advice.collect::<String>())
}

fn current(history: &History, state: &ManagerState, now: Timestamp) -> String {
    let Some(request) = &state.running else { return "<p>No run is in progress.</p>".to_owned() };
    let scope = html(&history::scope(request));
    let Some(run) = history.current.as_ref() else {
        return format!("<p>Looking at {scope}.</p>");
    };
    let progress = match (run.done, run.queued, run.failed) {
        (_, 0, _) => "<progress></progress><p>Listing both sides.</p>".to_owned(),
        (done, queued, failed) => format!(
            "<progress value={done} max={queued}></progress>\
             <p>{done} of {queued} items done; {failed} failed.</p>"
        ),
    };
    format!("<p>A run began {} ago: {scope}.</p>{progress}", duration(run.started, now))
}

fn next(history: &History, state: &ManagerState, now: Timestamp) -> String {
    let next = match state.next_run {
        Some(next) if next > now => format!("{}, in {}", time(next), duration(now, next)),
        Some(_) => "as soon as this one ends".to_owned(),
        None => "none".to_owned(),
    };
    let waiting = match state.waiting_runs {
        0 => String::new(),
        count => format!("<p>Runs called for and waiting: {count}.</p>"),
    };
    let success = (history.last_success).map_or("none yet".to_owned(), |last| {
        format!("{}, {} ago", time(last), duration(last, now))
    });
    format!("<p>Next scheduled run: {next}.</p>{waiting}<p>Last complete run: {success}.</p>")
}

fn failing(history: &History) -> String {
    let rows = history.failing.iter().map(|((kind, name), item)| {
        let head =
            format!("<b>{}</b><small>{kind}, since {}</small>", html(name), time(item.since));
        (head, html(&item.message))
    });
    let more = "<p>More items fail than this list holds. The log has them all.</p>";
    list(rows, "None.") + if history.has_more_failing { more } else { "" }
}

/// Only a source that cannot store its items' messages has any here.
fn messages(history: &History) -> String {
    let lines = history.recent.front().into_iter().flat_map(|last| &last.summary.messages);
    let lines: String = lines.map(|line| format!("<p>{}</p>", html(line))).collect();
    if lines.is_empty() { lines } else { format!("\n<h2>Messages of the last run</h2>{lines}") }
}

fn past(PastRun { summary, scope, advice }: &PastRun) -> (String, String) {
    let Summary { started, seconds, products, categories, warnings, stopped, .. } = summary;
    let (class, result) = match stopped {
        Some(stop) if stop.is_hold() => ("bad", "Held for approval."),
        Some(_) => ("bad", "Stopped."),
        None if summary.has_failures() => ("bad", "Items failed."),
        None => ("good", "Done."),
    };
    let mut body = format!("<b class={class}>{result}</b>");
    for (noun, counts) in [("Products", products), ("Categories", categories)] {
        if *counts != Counts::default() {
            body += &format!(" {noun}: {counts}.");
        }
    }
    let notes =
        stopped.iter().map(ToString::to_string).chain(advice.clone()).chain(warnings.clone());
    body.extend(notes.map(|note| format!("<small>{}</small>", html(&note))));
    (format!("{}<small>{}, {seconds:.1} s</small>", time(*started), html(scope)), body)
}
