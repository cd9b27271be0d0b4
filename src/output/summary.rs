//! The few lines that sum up a run.

use std::path::Path;

use connector_core::{Stop, Summary};
use jiff::Timestamp;

use super::terminal::{BOLD, RED, YELLOW, argument, paint};
use crate::logging::{ReportedRun, short_id};

pub(crate) fn render(summary: &Summary) -> String {
    let Summary { seconds, categories, products, warnings, messages, stopped, .. } = summary;
    let verb = if stopped.is_some() { "Stopped after" } else { "Done in" };
    let heading = paint(BOLD, &format!("{verb} {seconds:.1} s."));
    let mut text = format!("{heading}\n  Categories: {categories}\n  Products:   {products}\n");
    text.extend(messages.iter().map(|message| format!("  {}\n", super::escape(message))));
    text.push_str(&notices(warnings, stopped.as_ref()));
    text
}

/// The line that names a run's results file, if it has one.
pub(crate) fn where_results_are(path: Option<&Path>) -> String {
    path.map(|path| format!("Each item's result is in {}\n", argument(path))).unwrap_or_default()
}

/// The line with the command that reverses a run, if it wrote and has a report.
pub(crate) fn how_to_undo(config: &Path, run: Option<ReportedRun>) -> String {
    let Some(run) = run.filter(|run| run.has_written) else { return String::new() };
    let (config, id) = (argument(config), short_id(&run.id));
    format!("To take it back: shelfsync undo -c {config} --run {id}\n")
}

/// When a run began.
pub(crate) fn time(started: Timestamp) -> String {
    started.strftime("%F %T UTC").to_string()
}

/// A line for each warning about the run as a whole, and for why it stopped.
pub(super) fn notices(warnings: &[String], stopped: Option<&Stop>) -> String {
    let warnings = warnings.iter().map(|warning| paint(YELLOW, &format!("Warning: {warning}")));
    let stopped = stopped.map(|stop| match stop {
        Stop::Interrupted(_) => paint(RED, &stop.to_string()),
        _ => paint(RED, &format!("Stopped: {stop}")),
    });
    warnings.chain(stopped).map(|line| line + "\n").collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stop_is_announced_once() {
        for stop in [Stop::Interrupted("Stopped on request.".into()), Stop::Outage("Down.".into())]
        {
            assert_eq!(notices(&[], Some(&stop)).matches("Stopped").count(), 1);
        }
    }
}
