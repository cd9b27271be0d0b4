//! XLIFF 2.0: the texts that lack a language, for a translator.

use std::io::Write;

use connector_core::{LanguagePair, MissingTranslations};

use super::{ExportArgs, ExportError, warn_of_absent_items};
use crate::adapters::WiredSource;
use crate::output::destination::Destination;

/// Writes nothing if nothing is missing, since XLIFF allows no document without a text.
pub(super) async fn write(
    args: &ExportArgs,
    languages: LanguagePair,
    wired: WiredSource,
    mut out: Destination,
) -> Result<(), ExportError> {
    let language = languages.target.clone();
    let mut texts =
        MissingTranslations::open(wired.source, wired.options, &args.keys, languages).await?;
    while let Some(part) = texts.next_part().await? {
        out.write_all(part.as_bytes())?;
    }
    texts.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    warn_of_absent_items(args, wired.adapter, texts.products(), |key| texts.has_seen(key));
    match (texts.missing(), texts.translated()) {
        (0, 0) => tracing::warn!(
            "No text was found to translate, so nothing is written. Only the mapped features that \
             are localizable count, and only their values in the source language."
        ),
        (0, all) => tracing::info!("No text lacks {language} (of {all}), so nothing is written."),
        (missing, translated) => {
            out.finish()?;
            let all = missing + translated;
            tracing::info!("Exported: texts that lack {language}: {missing} of {all}.");
            return Ok(());
        }
    }
    if let Some(file) = args.file().filter(|file| file.is_file()) {
        tracing::warn!("{} is not from this export, and is left as it was.", file.display());
    }
    Ok(())
}
