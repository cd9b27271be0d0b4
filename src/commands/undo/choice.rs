//! Which run an undo reverses, and how that is told.

use connector_core::change_file::Mode;
use connector_core::values;

use crate::adapters::Identity;
use crate::exit::Failure;
use crate::logging::{Archive, ArchivedRun, short_id};
use crate::output::{escape, summary};

/// How many other runs a message names.
const MAX_NAMED_RUNS: usize = 3;

/// The run whose id begins with `prefix`, or else the last one that wrote. It must have been made
/// for this channel and shop.
pub(super) fn choose(
    archive: &Archive,
    prefix: Option<&str>,
    identity: &Identity,
) -> Result<ArchivedRun, Failure> {
    let folder = archive.folder.display();
    let run = match prefix {
        None => writing_runs(archive).next().transpose()?.ok_or_else(|| {
            Failure::Configuration(format!(
                "There is nothing to undo: no run in the reports in {folder} wrote to the shop."
            ))
        })?,
        Some(prefix) => {
            let fits = |run: &ArchivedRun| values::strip_prefix(&run.id, prefix).is_some();
            let fitting = archive.runs().filter(|run| run.as_ref().map_or(true, fits));
            let mut fitting: Vec<_> = fitting.take(MAX_NAMED_RUNS).collect::<Result<_, _>>()?;
            if fitting.len() > 1 {
                let ids = Vec::from_iter(fitting.iter().map(|run| run.id.as_str())).join(", ");
                return Err(Failure::Configuration(format!(
                    "Several runs have an id that begins with {prefix}, such as {ids}. Give more \
                     of it."
                )));
            }
            fitting.pop().ok_or_else(|| {
                Failure::Configuration(format!(
                    "No run in the reports in {folder} has an id that begins with {prefix}. The \
                     log and `shelfsync history` give the ids."
                ))
            })?
        }
    };
    let Identity { channel, shop } = identity;
    run.header.check_origin(channel, shop).map_err(|error| run.unusable(&error))?;
    Ok(run)
}

/// The newest first.
fn writing_runs(archive: &Archive) -> impl Iterator<Item = Result<ArchivedRun, Failure>> {
    archive.runs().filter(|run| !matches!(run, Ok(ArchivedRun { written: 0, .. })))
}

/// A run in a few words, which are escaped.
pub(super) fn describe(run: &ArchivedRun) -> String {
    let what = if run.header.mode == Mode::Undo { "undo" } else { "sync" };
    let (id, started) = (escape(short_id(&run.id)), summary::time(run.header.started));
    let noun = if run.written == 1 { "item" } else { "items" };
    format!("{id}, the {what} of {started} that wrote {} {noun}", run.written)
}

/// A line for each of the latest other runs that wrote, in case one of those was meant.
pub(super) fn alternatives(archive: &Archive, chosen: &ArchivedRun) -> String {
    let others = writing_runs(archive).map_while(Result::ok).filter(|run| run.id != chosen.id);
    let lines: String =
        others.take(MAX_NAMED_RUNS).map(|run| format!("  {}\n", describe(&run))).collect();
    if lines.is_empty() { lines } else { format!("Other runs, for --run:\n{lines}") }
}

/// What the run's report cannot tell an undo.
pub(super) fn gaps(run: &ArchivedRun) -> Vec<String> {
    let unfinished = "The run's report has no end: it was killed, or is still going on. What it \
                      was writing at that moment is not in the report, and is not undone.";
    let damaged = format!(
        "Lines of the run's report that are cut off or damaged: {}. Their items are not undone.",
        run.damaged_lines
    );
    let old = "The run's report has the format version 1, which does not name the shop, and lacks \
               what some fields need to be restored.";
    let gaps = [
        (!run.has_ended).then(|| unfinished.to_owned()),
        (run.damaged_lines > 0).then_some(damaged),
        (run.header.version == 1).then(|| old.to_owned()),
    ];
    gaps.into_iter().flatten().collect()
}
