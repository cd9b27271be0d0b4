//! What to start.

use std::path::PathBuf;
use std::time::Duration;

use jiff::SignedDuration;

use crate::catalogue::Catalogue;
use crate::perfion::PerfionShape;
use crate::shopify::Plan;
use crate::ucommerce::UcommerceSchema;

/// The shop to stand in for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShopKind {
    /// Shopify's Admin GraphQL API.
    #[default]
    Shopify,
    /// Ucommerce's SQL Server database.
    Ucommerce,
    /// The ERP behind Sana.
    Sana,
}

/// What to start. The default is the demo catalogue and a standard Shopify shop with no latency.
#[non_exhaustive]
#[must_use]
pub struct Options {
    pub(super) catalogue: Option<Catalogue>,
    pub(super) perfion_shapes: Vec<PerfionShape>,
    pub(super) perfion_latency: Duration,
    pub(super) perfion_clock_offset: SignedDuration,
    pub(super) shop: ShopKind,
    pub(super) plan: Plan,
    pub(super) schema: UcommerceSchema,
    pub(super) scratch: PathBuf,
    pub(super) latency: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            catalogue: None,
            perfion_shapes: Vec::new(),
            perfion_latency: Duration::ZERO,
            perfion_clock_offset: SignedDuration::ZERO,
            shop: ShopKind::default(),
            plan: Plan::Standard,
            schema: UcommerceSchema::default(),
            scratch: std::env::temp_dir(),
            latency: Duration::ZERO,
        }
    }
}

impl Options {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// What Perfion holds.
    pub fn catalogue(self, catalogue: Catalogue) -> Self {
        Self { catalogue: Some(catalogue), ..self }
    }

    /// How Perfion departs from its usual answers. The channel file gets the lines that this needs.
    pub fn perfion_shapes(self, shapes: &[PerfionShape]) -> Self {
        Self { perfion_shapes: shapes.to_vec(), ..self }
    }

    /// A delay before each of Perfion's replies.
    pub fn perfion_latency(self, perfion_latency: Duration) -> Self {
        Self { perfion_latency, ..self }
    }

    /// How far Perfion's clock is ahead of the machine's, or behind it if this is negative.
    /// The catalogue's modification dates follow it too.
    pub fn perfion_clock_offset(self, perfion_clock_offset: SignedDuration) -> Self {
        Self { perfion_clock_offset, ..self }
    }

    /// The kind of shop.
    pub fn shop(self, shop: ShopKind) -> Self {
        Self { shop, ..self }
    }

    /// The Shopify plan, which sets the rate limit.
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    /// The generation of the Ucommerce database.
    pub fn schema(self, schema: UcommerceSchema) -> Self {
        Self { schema, ..self }
    }

    /// Where a shop that needs files makes its temporary folder, instead of the system's place.
    pub fn scratch(self, dir: impl Into<PathBuf>) -> Self {
        Self { scratch: dir.into(), ..self }
    }

    /// A delay before each of the shop's replies.
    pub fn latency(self, latency: Duration) -> Self {
        Self { latency, ..self }
    }
}
