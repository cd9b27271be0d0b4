//! The channel file.

mod alerts;
mod document;
mod error;
mod guard;
mod http;
mod log;
mod network;
mod rules;
mod secrets;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod value;

use std::num::{NonZeroU16, NonZeroUsize};
use std::time::Duration;

use connector_core::http::Network;
use connector_core::{MatchBy, SharedPart, SyncOptions};
use serde::Deserialize;

pub(crate) use alerts::{AlertFormat, AlertOptions};
pub(crate) use document::Document;
#[cfg(any(windows, test))]
pub(crate) use document::override_target;
pub(crate) use error::ConfigError;
pub(crate) use http::HttpOptions;
pub(crate) use log::{LogFormat, LogOptions, LogOutput};
pub(crate) use secrets::how_to_set;
pub(crate) use table::Table;

/// The tables that belong to no adapter.
const SECTIONS: [&str; 9] =
    ["settings", "sync", "guard", "log", "network", "http", "alerts", rules::FIELDS, rules::CHECKS];

/// A channel file. The source and the shop each come with their table, which their adapter reads.
/// Two tables are read apart, by [`HttpOptions::take`] and [`AlertOptions::take`].
pub(crate) struct ChannelFile<Source, Shop> {
    pub(crate) source: (Source, Table),
    pub(crate) shop: (Shop, Table),
    /// Without the rules, which only a shop's profile can compile.
    pub(crate) sync: SyncOptions,
    pub(crate) rules: rules::Rules,
    pub(crate) log: LogOptions,
    pub(crate) network: Network,
}

#[derive(Deserialize)]
struct SyncSection {
    chunk_size: Option<NonZeroUsize>,
    concurrency: Option<NonZeroU16>,
    page_size: Option<NonZeroUsize>,
    retries: Option<u8>,
    retry_delay_ms: Option<u32>,
    match_by: Option<Vec<MatchBy>>,
    creation_only: Option<Vec<String>>,
    source_wins: Option<Vec<SharedPart>>,
    stop_timeout_seconds: Option<u32>,
    watch_seconds: Option<u32>,
    watch_overlap_seconds: Option<u32>,
}

impl<Source: Copy, Shop: Copy> ChannelFile<Source, Shop> {
    /// Reads a document that has the table of one of `sources` and of one of `shops`.
    pub(crate) fn read(
        mut document: Document,
        sources: &[(&str, Source)],
        shops: &[(&str, Shop)],
    ) -> Result<Self, ConfigError> {
        document.allow_only(&[&names(sources)[..], &SECTIONS, &names(shops)].concat())?;
        let shop = take_one(&mut document, "shop", shops)?;
        Ok(Self {
            source: take_one(&mut document, "source", sources)?,
            shop,
            sync: sync_options(&mut document)?,
            log: LogOptions::take(&mut document)?,
            network: network::read(&document.take("network"))?,
            rules: document.rules,
        })
    }
}

fn names<'a, T>(choices: &[(&'a str, T)]) -> Vec<&'a str> {
    choices.iter().map(|(name, _)| *name).collect()
}

/// Takes the one of `choices` whose table the document has. A sole choice is taken even if its
/// table is missing, so that the error names the first key to add.
fn take_one<T: Copy>(
    document: &mut Document,
    role: &str,
    choices: &[(&str, T)],
) -> Result<(T, Table), ConfigError> {
    let present: Vec<_> = choices.iter().copied().filter(|(name, _)| document.has(name)).collect();
    match (&present[..], choices) {
        (&[(name, choice)], _) | (_, &[(name, choice)]) => Ok((choice, document.take(name))),
        _ => Err(document.error(format!(
            "A channel file needs exactly one {role} table, and this has {}. The choices are [{}].",
            present.len(),
            names(choices).join("], [")
        ))),
    }
}

fn sync_options(document: &mut Document) -> Result<SyncOptions, ConfigError> {
    let sync: SyncSection = document.take("sync").read()?;
    let mut options = SyncOptions::default();
    options.chunk_size = sync.chunk_size.unwrap_or(options.chunk_size);
    options.concurrency = sync.concurrency.map_or(options.concurrency, Into::into);
    options.page_size = sync.page_size.unwrap_or(options.page_size);
    if let Some(retries) = sync.retries {
        options.retry = options.retry.with_retries(retries.into());
    }
    if let Some(millis) = sync.retry_delay_ms {
        options.retry = options.retry.with_first_pause(Duration::from_millis(millis.into()));
    }
    options.match_by = sync.match_by.unwrap_or(options.match_by);
    options.creation_only = sync.creation_only.unwrap_or_default();
    options.source_wins = sync.source_wins.unwrap_or_default();
    let seconds = |seconds: u32| Duration::from_secs(seconds.into());
    options.stop_timeout = sync.stop_timeout_seconds.map_or(options.stop_timeout, seconds);
    options.watch = sync.watch_seconds.map(seconds);
    options.watch_overlap = sync.watch_overlap_seconds.map_or(options.watch_overlap, seconds);
    options.guard = guard::read(&document.take("guard"))?;
    options.settings = document.take("settings").texts()?.into_iter().collect();
    Ok(options)
}
