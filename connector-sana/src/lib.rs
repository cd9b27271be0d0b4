//! The Sana adapter of shelfsync.
//!
//! Sana cannot be pushed to: it asks its ERP for products. So [`Sana`] is a [`Shop`] whose store
//! is a local snapshot, and its [`Gateway`] enriches the ERP's answers from that snapshot.

mod body;
mod changes;
mod check;
mod enrich;
mod erp;
mod files;
mod gateway;
mod mapping;
mod mismatch;
mod names;
mod options;
mod parser;
mod revert;
mod session;
mod snapshot;
mod stored;
#[cfg(test)]
mod tests;
mod traffic;
mod xml;

use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{
    Channel, Checklist, Profile, Result, Review, RunContext, Session, Shop, Source,
};
use jiff::SignedDuration;

pub use gateway::{BoundGateway, Gateway};
pub use names::Names;
pub use options::SanaOptions;
pub use traffic::{Traffic, TrafficCounts};

use enrich::Enricher;
use erp::Erp;
use files::Files;
use mapping::FieldMap;
use parser::Parser;
use session::SanaSession;
use snapshot::Snapshot;

/// The snapshot of one channel, as a shop.
pub struct Sana {
    options: Arc<SanaOptions>,
    snapshot: Arc<Snapshot>,
    source: Arc<dyn Source>,
    erp: Option<Arc<Erp>>,
}

impl Sana {
    /// How it differs from other shops, which is known without connecting to it.
    pub const PROFILE: Profile = {
        let mut profile = Profile::new("Sana");
        // The ERP decides which products the shop shows.
        profile.can_deactivate = false;
        profile.nests_categories = true;
        profile.needs_bytes = false;
        profile.title_fields = &["Title"];
        profile.settings = mapping::SETTINGS;
        profile.format_of = mapping::format_of;
        profile
    };

    /// Checks the options. No file is touched yet. The gateway asks `source` for embedded files.
    pub fn new(options: SanaOptions, source: Arc<dyn Source>) -> Result<Self> {
        options.validate()?;
        let snapshot = Arc::new(Snapshot::new(options.snapshot.clone()));
        Ok(Self { erp: Erp::new(&options), options: Arc::new(options), snapshot, source })
    }

    /// The server that answers Sana from this snapshot.
    pub fn gateway(&self) -> Gateway {
        Gateway::new(Arc::clone(&self.options), self.enricher(), self.erp.clone())
    }

    fn enricher(&self) -> Enricher {
        let files = Files::new(&self.options, Arc::clone(&self.source));
        Enricher::new(
            self.options.names.clone(),
            Parser::new(&self.options),
            Arc::clone(&self.snapshot),
            files,
        )
    }
}

#[async_trait]
impl Shop for Sana {
    fn profile(&self) -> Profile {
        Self::PROFILE
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        mapping::review(channel, &self.options, review);
    }

    async fn probe(&self) -> Result<()> {
        self.snapshot.probe().await
    }

    async fn check(&self, context: Option<RunContext>, list: &mut Checklist) {
        check::check(self, context.as_ref().map(|own| &*own.channel), list).await;
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        let field_map = FieldMap::new(Arc::clone(&context.channel), Arc::clone(&self.options))?;
        let store = match context.read_only {
            true => self.snapshot.for_planning().await?,
            false => self.snapshot.for_syncing().await?,
        };
        Ok(Arc::new(SanaSession::new(store, field_map, context)))
    }

    async fn needs_run(&self) {
        self.snapshot.lost().await;
    }

    /// The snapshot is local, so the only other clock is the ERP's.
    fn clock_offset(&self) -> Option<SignedDuration> {
        self.erp.as_ref()?.clock_offset()
    }
}
