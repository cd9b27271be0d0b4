//! The [`Source`] itself: which requests each of its methods makes.

use std::collections::HashSet;

use async_trait::async_trait;
use connector_core::{
    Capabilities, Channel, Detail, Entity, Error, ErrorClass, Key, Kind, LanguagePair,
    Modification, OutputKind, Page, Result, Review, Selection, Source, SourceId, Target, Targets,
    Untranslated, WriteBack, xml,
};
use jiff::{SignedDuration, Timestamp};

use crate::client::Client;
use crate::dialect::Dialect;
use crate::filter::Filter;
use crate::findings::Findings;
use crate::inspect::inspect;
use crate::option_values::OptionValues;
use crate::padded_keys::PaddedKeys;
use crate::projection::Projection;
use crate::reply::{self, Categories, ItemLimits, ItemReader};
use crate::request::{NonEmpty, Request, Scope};
use crate::select::Selector;
use crate::{PerfionOptions, inferred, review, sync_fields, translations};

/// The channel settings that Perfion applies to its replies before we see them.
const SETTINGS: &[&str] = &[
    "TimeZone",
    "Languages",
    "ImageServiceUrl",
    "ImageServiceUrlParameters",
    "ImageWidth",
    "ImageHeight",
    "FileServiceUrl",
    "OutputFolder",
];

/// One channel of a Perfion server.
#[derive(Debug)]
pub struct Perfion {
    client: Client,
    channel: String,
    filter: Option<Filter>,
    limits: ItemLimits,
    dialect: Dialect,
    padded_keys: PaddedKeys,
    option_values: OptionValues,
    findings: Findings,
    writes_back: bool,
}

impl Perfion {
    /// Checks the options. Nothing is sent yet.
    pub fn new(options: PerfionOptions) -> Result<Self> {
        options.validate()?;
        Ok(Self {
            client: Client::new(&options)?,
            channel: options.channel.trim().to_owned(),
            filter: options.filter.as_deref().map(Filter::parse).transpose()?,
            limits: ItemLimits {
                file_mb: options.max_file_mb,
                text_bytes: options.max_text_bytes(),
            },
            dialect: Dialect::new(&options)?,
            padded_keys: PaddedKeys::default(),
            option_values: OptionValues::default(),
            findings: Findings::default(),
            writes_back: options.write_back,
        })
    }

    async fn products(
        &self,
        channel: &Channel,
        scope: &Scope<'_>,
        detail: Detail<'_>,
    ) -> Result<Page> {
        let projection = Projection::new(channel, Kind::Product, detail);
        let reader =
            ItemReader::new(channel, &projection, &self.dialect, &self.findings, self.limits);
        let start = if let Scope::Page { index, .. } = scope { *index } else { 0 };
        let request = Request::products(&channel.name, scope, &projection, &self.dialect);
        let mut page =
            self.client.execute(&request, |root| reply::products(root, &reader, start)).await?;
        if !matches!(detail, Detail::Reduced(_)) {
            self.option_values.add(&self.client, channel, &mut page.items).await?;
        }
        Ok(page)
    }

    async fn categories(
        &self,
        channel: &Channel,
        scope: &Scope<'_>,
        detail: Detail<'_>,
    ) -> Result<Categories> {
        let projection = Projection::new(channel, Kind::Category, detail);
        let reader =
            ItemReader::new(channel, &projection, &self.dialect, &self.findings, self.limits);
        let request = Request::categories(&channel.name, scope, &projection, &self.dialect);
        self.client.execute(&request, |root| Categories::read(root, &reader)).await
    }

    /// Parents are named by item id. Those outside the reply are looked up, so that a category's
    /// parent does not depend on which others were read with it.
    async fn categories_with_parents(
        &self,
        channel: &Channel,
        scope: &Scope<'_>,
        detail: Detail<'_>,
    ) -> Result<Page> {
        let mut categories = self.categories(channel, scope, detail).await?;
        if matches!(scope, Scope::Keys(_)) && categories.lack_a_parent() {
            let all = self.categories(channel, &Scope::All, Detail::Reduced(&[])).await?;
            categories.learn_keys(all);
        }
        Ok(categories.into_page())
    }

    fn selector<'a>(&'a self, channel: &'a Channel) -> Selector<'a> {
        Selector { client: &self.client, channel }
    }

    /// A key that was trimmed, or that XML cannot carry, would arrive as another key.
    fn sendable_key<'a>(&self, target: &'a Target) -> Option<&'a Key> {
        let key = target.key.as_ref().filter(|key| !self.padded_keys.is_padded(key))?;
        key.as_str().chars().all(xml::can_carry).then_some(key)
    }
}

#[async_trait]
impl Source for Perfion {
    fn name(&self) -> &'static str {
        "Perfion"
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.stores_sync_values = self.writes_back;
        capabilities.settings = SETTINGS;
        capabilities.reduced_read_remedy = "Put reduced_reads = false under [perfion].";
        capabilities.write_back_remedy = "Check that the user may write its feature, and that \
            perfion.product_feature and perfion.category_feature name the base features.";
        capabilities
    }

    fn clock_offset(&self) -> Option<SignedDuration> {
        self.client.clock_offset()
    }

    async fn probe(&self) -> Result<String> {
        self.client.execute(&Request::version(), reply::version).await
    }

    async fn channel(&self) -> Result<Channel> {
        let request = Request::configuration(&self.channel, &self.dialect);
        let mut channel =
            self.client.execute(&request, |root| reply::channel(root, &self.channel)).await?;
        self.dialect.apply(&mut channel);
        self.option_values.forget_refusals();
        Ok(channel)
    }

    fn review(&self, channel: &Channel, review: &mut Review) {
        review::review(channel, review);
    }

    fn take_warnings(&self) -> Vec<String> {
        self.findings.take()
    }

    async fn read(
        &self,
        channel: &Channel,
        kind: Kind,
        selection: Selection<'_>,
        detail: Detail<'_>,
    ) -> Result<Page> {
        let key_field = channel.mapping_of_kind(kind.into(), OutputKind::Key).map(|key| &*key.to);
        let scope = match (selection, kind) {
            (Selection::Keys(keys), _) => {
                NonEmpty::new(self.padded_keys.stored_forms(keys)).map(Scope::Keys)
            }
            (Selection::Range { count: 0, .. }, _) => None,
            // GetCategories is not known to page, so the first page holds them all.
            (Selection::Range { start, .. }, Kind::Category) => (start == 0).then_some(Scope::All),
            (Selection::Range { start, count }, Kind::Product) => Some(Scope::Page {
                index: start,
                count,
                order_by: self.dialect.order_by(key_field),
            }),
        };
        let Some(scope) = scope else { return Ok(Page::new(Vec::new(), None)) };
        let mut page = match kind {
            Kind::Product => self.products(channel, &scope, detail).await?,
            Kind::Category => self.categories_with_parents(channel, &scope, detail).await?,
        };
        inspect(channel, kind, &mut page.items, &self.findings);
        if let Some(key_field) = key_field {
            self.padded_keys.learn(&page.items, key_field);
        }
        Ok(page)
    }

    async fn chosen(&self, channel: &Channel, kind: Kind) -> Result<Option<HashSet<SourceId>>> {
        match (&self.filter, kind) {
            (Some(filter), Kind::Product) => {
                self.selector(channel).matches(filter, None).await.map(Some)
            }
            _ => Ok(None),
        }
    }

    async fn chosen_among(
        &self,
        channel: &Channel,
        kind: Kind,
        ids: &[SourceId],
    ) -> Result<Option<HashSet<SourceId>>> {
        match (&self.filter, kind, NonEmpty::new(ids)) {
            (Some(filter), Kind::Product, among @ Some(_)) => {
                self.selector(channel).matches(filter, among).await.map(Some)
            }
            (Some(_), Kind::Product, None) => Ok(Some(HashSet::new())),
            _ => Ok(None),
        }
    }

    async fn modified_since(
        &self,
        channel: &Channel,
        kind: Kind,
        since: Timestamp,
    ) -> Result<Option<Vec<Modification>>> {
        self.selector(channel).modified(kind, since).await.map(Some)
    }

    async fn keys_of(&self, channel: &Channel, kind: Kind, ids: &[SourceId]) -> Result<Vec<Key>> {
        self.selector(channel).keys_of(kind, ids).await
    }

    async fn untranslated(
        &self,
        channel: &Channel,
        entity: Entity,
        ids: &[SourceId],
        languages: &LanguagePair,
    ) -> Result<Untranslated> {
        translations::untranslated(&self.client, channel, entity, ids, languages).await
    }

    async fn write_back(
        &self,
        channel: &Channel,
        entity: Entity,
        targets: &Targets,
        values: &WriteBack,
    ) -> Result<()> {
        if !self.writes_back {
            return Err(Error::configuration(
                "perfion.write_back is false, so nothing is written.",
            ));
        }
        let assignments = sync_fields::assignments(channel, entity, values)?;
        let Some(assignments) = NonEmpty::new(assignments) else { return Ok(()) };
        let takes_keys =
            entity == Entity::Product && channel.mapping_of_kind(entity, OutputKind::Key).is_some();
        let (keyed, others): (Vec<_>, Vec<_>) =
            targets.iter().partition(|target| takes_keys && self.sendable_key(target).is_some());
        if let Some(keys) =
            NonEmpty::new(keyed.into_iter().filter_map(|target| self.sendable_key(target)))
        {
            let request = Request::update_products(&channel.name, &keys, &assignments);
            self.client.execute(&request, reply::products_updated).await?;
        }
        if let Some(ids) = NonEmpty::new(others.into_iter().map(|target| &target.id)) {
            let base = inferred::base_feature(channel, entity);
            let request = Request::update_items(base, &ids, &assignments);
            let updated = self.client.execute(&request, reply::items_updated).await;
            updated.map_err(|error| match review::assumed_feature(channel, entity) {
                Some(guess) if error.class() == ErrorClass::Item => {
                    Error::item(format!("{error} {guess}")).caused_by(error)
                }
                _ => error,
            })?;
        }
        Ok(())
    }
}
