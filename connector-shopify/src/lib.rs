//! Shopify as a [`Shop`], through the Admin GraphQL API.
//!
//! An item is mapped to what the shop should hold, compared with the live item after normalising as
//! Shopify does, and only the difference is written. A stamp of two metafields says which items,
//! and which of their images, metafields, memberships and translations, are ours.

mod attributes;
mod bulk;
mod cache;
mod check;
mod client;
mod diff;
mod field_map;
mod gid;
mod handle;
mod listing;
mod live;
mod mapping;
mod media;
mod metafields;
mod metaobjects;
mod moved;
mod opening;
mod options;
mod paging;
mod parking;
mod prices;
mod read;
mod scalar;
mod scopes;
mod session;
mod shop_info;
mod stamp;
mod taxonomy;
mod translations;
mod undo;
mod undo_data;
mod unit_price;
mod units;
mod write;
mod write_check;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use connector_core::{
    Channel, Checklist, Kind, Profile, Result, Review, RunContext, Session, Shop, ShopId, Spending,
};
use url::Url;

pub use options::{Bulk, ShopifyOptions};

use bulk::{Import, Operations, Prefetched};
use client::Client;
use field_map::FieldMap;
use mapping::{Languages, Mapper};
use metafields::definitions::Definitions;
use session::{SessionState, ShopifySession};
use shop_info::{Basics, ShopInfo};
use write::{Batches, Downloader, Uploads};

/// One Shopify shop.
pub struct Shopify {
    url: Url,
    client: Arc<Client>,
    downloader: Arc<Downloader>,
    bulk: Bulk,
    storefront_access: bool,
    has_looked_for_leftovers: AtomicBool,
    notices: Arc<mapping::Notices>,
}

impl Shopify {
    /// How it differs from other shops, which is known without connecting to it.
    pub const PROFILE: Profile = {
        let mut profile = Profile::new("Shopify");
        profile.reduced_fields = &[
            "Publish",
            "Published",
            "Status",
            "Handle",
            "Sku",
            "Barcode",
            "DefaultVariantSku",
            "DefaultVariantBarcode",
        ];
        profile.settings = &[
            "Languages",
            "RefLoc_*",
            "ShopifyDefaultLanguage",
            "ShopifyTimeZone",
            "MetafieldDefinitionSyncType",
            field_map::CREATE_METAOBJECTS,
            "KeepExistingVariantData",
            // The 1.x connector's own credentials and version, which the channel file replaces.
            "ShopifyStore*",
            "ShopifyApiVersion",
        ];
        profile.unique_name = "handle";
        profile.format_of = field_map::format_of;
        profile
    };

    /// Checks the options; connects to nothing yet. Files may be downloaded from the host of
    /// `source_url`, and so may images if [`ShopifyOptions::upload_images`] is set.
    pub fn new(options: ShopifyOptions, source_url: &Url) -> Result<Self> {
        let client = Arc::new(Client::new(&options)?);
        Ok(Self {
            url: options.url.clone(),
            client,
            downloader: Arc::new(Downloader::new(&options, source_url)?),
            bulk: options.bulk,
            storefront_access: options.storefront_access,
            has_looked_for_leftovers: AtomicBool::new(false),
            notices: Arc::new(mapping::Notices::new(&options.url)),
        })
    }

    /// What an earlier run left running would be missing from the listing, and sent again.
    async fn wait_for_leftovers(
        &self,
        operations: &Operations,
        context: &RunContext,
    ) -> Result<()> {
        if self.bulk != Bulk::Never {
            return operations.wait_for_mutations().await;
        }
        // Only an earlier process can have left any, so one look is enough.
        if self.has_looked_for_leftovers.load(Ordering::Relaxed) {
            return Ok(());
        }
        match operations.wait_for_mutations().await {
            Err(error) if context.stopping.is_cancelled() => return Err(error),
            // `never` must go on working where bulk operations do not.
            Err(error) => tracing::warn!("{error} Going on as if no bulk operation is running."),
            Ok(()) => {}
        }
        self.has_looked_for_leftovers.store(true, Ordering::Relaxed);
        Ok(())
    }
}

#[async_trait]
impl Shop for Shopify {
    fn profile(&self) -> Profile {
        Self::PROFILE
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        FieldMap::read(channel, review);
    }

    fn admin_url(&self, kind: Kind, id: &ShopId) -> Option<Url> {
        let list = if kind == Kind::Product { "products" } else { "collections" };
        self.url.join(&format!("/admin/{list}/{}", gid::parse_id(id.as_str())?)).ok()
    }

    async fn probe(&self) -> Result<()> {
        Basics::read(&self.client).await.map(drop)
    }

    fn spending(&self) -> Option<Spending> {
        Some(*self.client.spending())
    }

    fn clock_offset(&self) -> Option<jiff::SignedDuration> {
        self.client.clock_offset()
    }

    async fn check(&self, context: Option<RunContext>, list: &mut Checklist) {
        check::check(self, context, list).await;
    }

    async fn check_writes(&self, context: RunContext, list: &mut Checklist) {
        write_check::check(self, context, list).await;
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        let client = &self.client;
        client.variant_limit.reset();
        let operations = Operations::new(client, &context);
        let field_map = FieldMap::read(&context.channel, &mut Review::default());
        let (shop_info, opening) =
            ShopInfo::read(client, &context, &field_map, self.storefront_access).await?;
        if !context.read_only {
            self.wait_for_leftovers(&operations, &context).await?;
        }
        let definitions =
            Definitions::read(client, context.retry, &field_map, &opening, self.storefront_access)
                .await?;
        if !context.read_only {
            definitions.grant_access(client, context.retry, &field_map).await?;
        }
        self.notices.add(&shop_info.price_lists.run_warnings());
        let languages = Languages::new(&context.channel, field_map.language_count, &shop_info);
        Ok(Arc::new(ShopifySession(Arc::new(SessionState {
            client: Arc::clone(client),
            bulk: self.bulk,
            operations,
            import: Import::default(),
            prefetched: Prefetched::default(),
            collections: undo::Collections::default(),
            new_collections: Default::default(),
            joined: Default::default(),
            moved: Default::default(),
            stock_outcomes: Default::default(),
            unanswered_sets: Default::default(),
            mapper: Mapper {
                context,
                field_map,
                shop_info,
                definitions,
                languages,
                taxonomy: Default::default(),
                metaobjects: Default::default(),
                notices: Arc::clone(&self.notices),
            },
            batches: Batches::new(client),
            uploads: Uploads::new(client, &self.downloader),
        }))))
    }
}
