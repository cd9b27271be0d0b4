//! Saves Perfion's replies, each with its request beside it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use connector_core::{Checklist, Error};

use crate::adapters::perfion::Exchange;

pub(super) fn save(folder: &Path, exchanges: &[Exchange], list: &mut Checklist) {
    list.begin("Capture");
    if exchanges.is_empty() {
        return list.skip("Replies", "Perfion's web service answers");
    }
    let (count, name) = (exchanges.len(), folder.display());
    match write(folder, exchanges) {
        Ok(()) => list.pass(
            "Replies",
            format!("Saved {count} in {name}. They hold product data: read them before sharing."),
        ),
        Err(error) => {
            let message = format!("Cannot write in {name}: {error}. Choose another --capture.");
            list.fail("Replies", &Error::configuration(message));
        }
    }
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
