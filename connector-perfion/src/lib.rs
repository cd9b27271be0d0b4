//! The Perfion source of shelfsync.

#[allow(dead_code)]
mod options;

use async_trait::async_trait;
use connector_core::{
    Channel, Detail, Entity, Error, Kind, Page, Result, Selection, Source, Targets, WriteBack,
};

pub use options::{Auth, PerfionOptions};

/// One channel of a Perfion server.
#[derive(Debug)]
pub struct Perfion(());

impl Perfion {
    /// Checks the options. Nothing is sent yet.
    pub fn new(options: PerfionOptions) -> Result<Self> {
        options.validate().map(Self)
    }
}

fn no_protocol<T>() -> Result<T> {
    Err(Error::fatal("This build cannot talk to Perfion yet."))
}

#[async_trait]
impl Source for Perfion {
    fn name(&self) -> &'static str {
        "Perfion"
    }

    async fn probe(&self) -> Result<String> {
        no_protocol()
    }

    async fn channel(&self) -> Result<Channel> {
        no_protocol()
    }

    async fn read(&self, _: &Channel, _: Kind, _: Selection<'_>, _: Detail<'_>) -> Result<Page> {
        no_protocol()
    }

    async fn write_back(&self, _: &Channel, _: Entity, _: &Targets, _: &WriteBack) -> Result<()> {
        no_protocol()
    }
}
