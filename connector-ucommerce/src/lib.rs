//! Ucommerce as a [`Shop`], through its SQL Server tables.
//!
//! A chunk of items is read in one batch and compared row by row. The rows that differ are written
//! in one transaction for each category, or product with its variants. The `Guid` of a row that we
//! create is derived from its key, and so is both our stamp and the guard against a duplicate.

mod after_sync;
mod check;
mod culture;
mod diff;
mod enum_form;
mod field_map;
mod listing;
mod live;
mod mark;
mod options;
mod pending;
mod property;
mod revert;
mod rules;
mod session;
mod setup;
mod sql;
mod stamp;
mod tier_index;
mod tree;
mod undo_data;
mod write;
mod write_check;

use std::sync::Arc;

use async_trait::async_trait;
use connector_core::{
    Channel, Checklist, Error, Profile, RemovalOrder, Result, Review, RunContext, Session, Shop,
};

pub use options::{AfterSync, EnumStorage, UcommerceOptions};

use after_sync::Calls;
use enum_form::EnumForm;
use field_map::FieldMap;
use session::{SessionState, UcommerceSession};
use setup::Setup;
use sql::Database;
use stamp::Stamper;

/// One Ucommerce database.
pub struct Ucommerce {
    database: Arc<Database>,
    after_sync: Arc<Calls>,
    enum_storage: EnumStorage,
}

impl Ucommerce {
    /// How it differs from other shops, which is known without connecting to it.
    pub const PROFILE: Profile = {
        let mut profile = Profile::new("Ucommerce");
        profile.rules = &rules::RULES;
        profile.removal_order = RemovalOrder::First;
        profile.can_deactivate = false;
        profile.nests_categories = true;
        profile.ids_can_coincide = true;
        profile.unique_name = "SKU";
        profile.reduced_fields =
            &["Sku", "VariantSku", "Name", "DisplayName", "Title", "Store", "Catalog", "IsDeleted"];
        profile.title_fields = &["Name", "Title", "DisplayName"];
        profile.settings = &[
            "UcommerceStore",
            "UcommerceCatalog",
            "UcommerceProductDefinition",
            "UcommerceCategoryDefinition",
            "UcommerceDefaultCulture",
            "SyncPrices",
            "SyncRelations",
        ];
        profile.format_of = field_map::format_of;
        profile
    };

    /// Checks the options; connects to nothing yet.
    pub fn new(options: UcommerceOptions) -> Result<Self> {
        Ok(Self {
            database: Arc::new(Database::new(&options)?),
            after_sync: Arc::new(Calls::new(&options)?),
            enum_storage: options.enum_storage,
        })
    }
}

#[async_trait]
impl Shop for Ucommerce {
    fn profile(&self) -> Profile {
        Self::PROFILE
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        FieldMap::read(channel, review);
    }

    async fn probe(&self) -> Result<()> {
        self.database.probe().await
    }

    fn clock_offset(&self) -> Option<jiff::SignedDuration> {
        self.database.clock_offset()
    }

    async fn check(&self, context: Option<RunContext>, list: &mut Checklist) {
        check::check(self, context.as_ref().map(|own| &*own.channel), list).await;
    }

    async fn check_writes(&self, context: RunContext, list: &mut Checklist) {
        write_check::check(&self.database, &context, list).await;
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        let channel = &context.channel;
        let field_map = FieldMap::read(channel, &mut Review::default());
        let schema = self.database.schema().await?;
        let setup = Setup::read(&self.database, &channel.settings).await?;
        let mut review = Review::default();
        setup.review(channel, &field_map, &mut review);
        if !review.errors.is_empty() {
            return Err(Error::configuration(review.errors.join(" ")));
        }
        review.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let enum_form = EnumForm::find(self.enum_storage, &self.database, &schema, &setup).await?;
        Ok(Arc::new(UcommerceSession(Arc::new(SessionState {
            database: Arc::clone(&self.database),
            after_sync: Arc::clone(&self.after_sync),
            enum_storage: enum_form.storage,
            default_culture: culture::default_of(channel),
            stamper: Stamper::new(&channel.name),
            data: Default::default(),
            is_marked: Default::default(),
            context,
            field_map,
            schema,
            setup,
        }))))
    }
}
