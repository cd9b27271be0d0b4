//! Which run an undo reverses, and how that is told.

use connector_core::change_file::Mode;
use connector_core::values;

use crate::adapters::Identity;
use crate::exit::Failure;
use crate::logging::{Archive, ArchivedRun, short_id};
use crate::output::{escape, summary};

/// How many other runs a message names.
const MAX_NAMED_RUNS: usize = 3;
const BULK_GAP: &str = "Products that it was creating in bulk, or at that moment, may be missing from its \
                        report, and stay on sale.";

/// The run to reverse.
pub(crate) struct Choice {
    pub(crate) run: ArchivedRun,
    /// What the operator should know about the choice, and about the run's report.
    pub(crate) warnings: Vec<String>,
}

impl Choice {
    /// Fails unless the run was made for this channel and shop.
    pub(crate) fn of(
        run: ArchivedRun,
        Identity { channel, shop }: &Identity,
    ) -> Result<Self, Failure> {
        run.header.check_origin(channel, shop).map_err(|error| run.unusable(&error))?;
        Ok(Self { warnings: gaps(&run), run })
    }
}

/// The run whose id begins with `prefix`, or else the last one that wrote. It must have been made
/// for this channel and shop.
pub(crate) fn choose(
    archive: &Archive,
    prefix: Option<&str>,
    identity: &Identity,
) -> Result<Choice, Failure> {
    let (folder, mut warnings) = (archive.folder.display(), Vec::new());
    let run = match prefix {
        None => by_default(archive, &mut warnings)?,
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
    let mut choice = Choice::of(run, identity)?;
    choice.warnings.splice(..0, warnings);
    Ok(choice)
}

/// The last run that wrote. If that is an unfinished undo, it is the run which that was reversing,
/// so that repeating the command never puts the damage back.
fn by_default(archive: &Archive, warnings: &mut Vec<String>) -> Result<ArchivedRun, Failure> {
    let mut runs = archive.runs();
    while let Some(run) = runs.next().transpose()? {
        let id = escape(short_id(&run.id));
        if is_unfinished_undo(&run) && run.written > 0 {
            let is_original = |own: &ArchivedRun| run.header.undoes.as_ref() == Some(&own.id);
            let original = runs.find(|own| own.as_ref().map_or(true, is_original)).transpose()?;
            warnings.push(format!("The undo {id} did not finish, so this one resumes it."));
            return original.filter(|own| !is_unfinished_undo(own)).ok_or_else(|| {
                let original = escape(short_id(run.header.undoes.as_deref().unwrap_or_default()));
                Failure::Configuration(format!(
                    "The undo {id} did not finish, and the run {original} that it was reversing is \
                     not in the reports or is an unfinished undo too. Name a run with --run."
                ))
            });
        }
        if run.has_written() {
            return Ok(run);
        }
        let is_cut_short = !run.ran_to_the_end && !run.has_not_begun();
        if is_cut_short && run.header.mode == Mode::Sync && warnings.is_empty() {
            warnings.push(format!(
                "A later run, {id}, was cut short with no write on record, and is passed over. {BULK_GAP}"
            ));
        }
    }
    let folder = archive.folder.display();
    Err(Failure::Configuration(format!(
        "There is nothing to undo: no run in the reports in {folder} wrote to the shop.{}",
        String::from_iter(warnings.iter().map(|warning| format!(" {warning}")))
    )))
}

fn is_unfinished_undo(run: &ArchivedRun) -> bool {
    run.header.mode == Mode::Undo && !run.is_complete()
}

/// A run in a few words, which are escaped.
pub(crate) fn describe(run: &ArchivedRun) -> String {
    let what = if run.header.mode == Mode::Undo { "undo" } else { "sync" };
    let (id, started) = (escape(short_id(&run.id)), summary::time(run.header.started));
    let noun = if run.written == 1 { "item" } else { "items" };
    format!("{id}, the {what} of {started} that wrote {} {noun}", run.written)
}

/// A line for each of the latest other runs that wrote, in case one of those was meant.
pub(crate) fn alternatives(archive: &Archive, chosen: &ArchivedRun) -> String {
    let others =
        archive.runs().map_while(Result::ok).filter(|run| run.has_written() && run.id != chosen.id);
    let lines: String =
        others.take(MAX_NAMED_RUNS).map(|run| format!("  {}\n", describe(&run))).collect();
    if lines.is_empty() { lines } else { format!("Other runs, for --run:\n{lines}") }
}

/// What the run's report cannot tell an undo.
fn gaps(run: &ArchivedRun) -> Vec<String> {
    let how = if run.has_ended { "it was stopped" } else { "it was killed, or is still going on" };
    let mut unfinished =
        format!("The run was cut short: {how}. It may not have written all of its items.");
    if run.header.mode == Mode::Sync {
        unfinished = format!("{unfinished} {BULK_GAP}");
    }
    let damaged = format!(
        "Lines of the run's report that are cut off or damaged: {}. Their items may not be undone.",
        run.damaged_lines
    );
    let old = "The run's report has the format version 1, which does not name the shop, and lacks \
               what some fields need to be restored.";
    let gaps = [
        (!run.ran_to_the_end).then_some(unfinished),
        (run.damaged_lines > 0).then_some(damaged),
        (run.header.version == 1).then(|| old.to_owned()),
    ];
    gaps.into_iter().flatten().collect()
}
