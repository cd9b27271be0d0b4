//! Saves Perfion's replies, each with its request beside it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use connector_core::{Checklist, Error};

use crate::adapters::{self, Exchange, Wired};
use crate::exit::{Exit, Failure};

/// Refuses a `folder` for a source that sends no replies.
pub(super) fn require_replies(folder: Option<&Path>, wired: &Wired) -> Result<(), Failure> {
    if folder.is_some() && !wired.source_capabilities.is_service {
        return Err(Failure::Configuration(
            "--capture saves a web service's replies, and a file has none. Leave it out, and \
             share the file itself."
                .to_owned(),
        ));
    }
    Ok(())
}

/// Makes a run, and saves its replies if a `folder` is given. One that cannot be made is refused
/// before the run; after a later failure to write, the run's result is still printed.
pub(super) async fn during(
    folder: Option<&Path>,
    run: impl Future<Output = Result<Exit, Failure>>,
) -> Result<Exit, Failure> {
    let run = Box::pin(run);
    let Some(folder) = folder else { return run.await };
    fs::create_dir_all(folder)
        .map_err(|error| Failure::Configuration(cannot_write(folder, &error)))?;
    let (exit, exchanges) = adapters::capture(run).await;
    match write(folder, &exchanges) {
        Ok(()) if exit.is_err() && exchanges.is_empty() => {}
        Ok(()) => tracing::info!("Perfion's replies: {}", saved(folder, &exchanges)),
        Err(error) => {
            tracing::error!("{}", cannot_write(folder, &error));
            return exit.map(Exit::without_output);
        }
    }
    exit
}

/// Saves the replies of a check, and adds how that went to its list.
pub(super) fn save(folder: &Path, exchanges: &[Exchange], list: &mut Checklist) {
    list.begin("Capture");
    if exchanges.is_empty() {
        return list.skip("Replies", "Perfion's web service answers");
    }
    match write(folder, exchanges) {
        Ok(()) => list.pass("Replies", saved(folder, exchanges)),
        Err(error) => list.fail("Replies", &Error::configuration(cannot_write(folder, &error))),
    }
}

fn saved(folder: &Path, exchanges: &[Exchange]) -> String {
    let (count, name) = (exchanges.len(), folder.display());
    format!("Saved {count} in {name}. They hold product data: read them before sharing.")
}

fn cannot_write(folder: &Path, error: &io::Error) -> String {
    format!("Cannot write in {}: {error}. Choose another --capture.", folder.display())
}

/// The numbers go on from those of an earlier capture, so no file is replaced.
fn write(folder: &Path, exchanges: &[Exchange]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let numbers = fs::read_dir(folder)?.filter_map(|entry| {
        let name = entry.ok()?.file_name().into_string().ok()?;
        name.strip_suffix(".request.xml")?.split_once('-')?.0.parse::<u32>().ok()
    });
    let first = numbers.max().map_or(1, |last| u64::from(last) + 1);
    for (number, Exchange { operation, request, status, reply, .. }) in (first..).zip(exchanges) {
        for (part, bytes) in [("request".to_owned(), request), (format!("reply-{status}"), reply)] {
            let path = folder.join(format!("{number:03}-{operation}.{part}.xml"));
            File::create_new(path)?.write_all(bytes)?;
        }
    }
    Ok(())
}
