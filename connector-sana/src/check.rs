//! Sana's part of the checklist.

use std::path::Path;

use connector_core::{Channel, Checklist, Error, Result};

use crate::Sana;

pub(crate) async fn check(sana: &Sana, channel: Option<&Channel>, list: &mut Checklist) {
    let file = &sana.options.snapshot;
    let usable = sana.snapshot.probe().await.and_then(|()| can_be_made(file));
    if list.take("Snapshot", usable).is_some() {
        list.pass("Snapshot", format!("{} can be written.", file.display()));
    }
    sana.gateway().check(channel.map(|channel| (&*sana.source, channel)), list).await;
}

/// A run makes the missing folders, so the nearest that exists must be writable. The trial
/// file has no name, so it leaves no trace.
fn can_be_made(file: &Path) -> Result<()> {
    let folder = file.ancestors().skip(1).find(|folder| folder.exists());
    let folder = folder.unwrap_or(Path::new("."));
    tempfile::tempfile_in(folder).map(drop).map_err(|error| {
        Error::configuration(format!(
            "Cannot write in {}: {}. Change sana.snapshot, or the rights to that folder.",
            folder.display(),
            error.kind()
        ))
        .caused_by(error)
    })
}
