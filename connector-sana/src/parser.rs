//! Bounds the memory of the XML trees that the gateway builds.

use std::sync::Arc;

use connector_core::xml::{self, Element, XmlErrorKind};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::SanaOptions;

/// A tree can be far larger than its text, so only this many calls have one at a time.
const TREES_AT_ONCE: usize = 2;

pub(crate) struct Parser {
    max_tree_bytes: usize,
    permits: Arc<Semaphore>,
}

impl Parser {
    pub(crate) fn new(options: &SanaOptions) -> Self {
        let max_tree_bytes = options.max_reply_bytes().max(options.max_request_bytes());
        Self { max_tree_bytes, permits: Arc::new(Semaphore::new(TREES_AT_ONCE)) }
    }

    /// The most that a compressed body may unpack to.
    pub(crate) fn max_bytes(&self) -> usize {
        self.max_tree_bytes
    }

    /// Hold this for as long as a tree exists. Move it into the blocking task that parses, which
    /// goes on even if the caller hangs up.
    pub(crate) async fn permit(&self) -> Option<OwnedSemaphorePermit> {
        Arc::clone(&self.permits).acquire_owned().await.ok()
    }

    /// `None` for a text that cannot be read. The log says why, and quotes nothing.
    pub(crate) fn parse<'a>(&self, text: &'a str) -> Option<Element<'a>> {
        let parsed = xml::parse(text, self.max_tree_bytes).inspect_err(|error| match error.kind {
            XmlErrorKind::TooLarge => tracing::warn!(
                "A call or its reply is not enriched: {error}. Let Sana ask for smaller pages, or \
                 raise sana.max_reply_mb."
            ),
            _ => tracing::debug!("A call or its reply is not enriched: {error}."),
        });
        parsed.ok()
    }
}
