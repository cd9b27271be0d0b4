//! The file of a saved plan.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use connector_core::change_file::{FileError, Header, Mode, Writer};
use connector_core::{Event, SavedPlan, Summary, text};
use uuid::Uuid;

use crate::adapters::Identity;
use crate::exit::Failure;
use crate::output::plan::Items;

/// Writes every change of the plan, held ones included.
pub(crate) fn write(
    output: impl Write,
    Identity { channel, shop }: &Identity,
    summary: &Summary,
    items: &mut Items,
) -> io::Result<()> {
    let header = Header::new(channel, shop, Mode::Plan, summary.started);
    let mut writer = Writer::begin(BufWriter::new(output), Uuid::new_v4().to_string(), &header)?;
    items.read().try_for_each(|item| writer.write(&Event::Item(&item?)))?;
    writer.write(&Event::Finished(summary))
}

/// Reads a plan that must be whole, and made for this channel and shop.
pub(crate) fn load(path: &Path, identity: &Identity) -> Result<SavedPlan, Failure> {
    read(path, identity).map_err(|error| {
        Failure::Configuration(format!("The plan {} cannot be used. {error}", path.display()))
    })
}

fn read(path: &Path, Identity { channel, shop }: &Identity) -> Result<SavedPlan, FileError> {
    let mut file = BufReader::new(File::open(path)?);
    if text::Utf16::of(file.fill_buf()?).is_none() {
        return SavedPlan::read(file, channel, shop);
    }
    // Windows PowerShell saves any text that passes through it as UTF-16.
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    let text = text::from_unicode(&bytes).map_err(|_| FileError::NoPlan)?;
    SavedPlan::read(text.as_bytes(), channel, shop)
}
