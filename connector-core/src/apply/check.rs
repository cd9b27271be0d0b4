//! Checks a set-up with the reads and reviews that a run begins with. Nothing is written.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::{Configuration, Engine};
use crate::config::Permissions;
use crate::transform::{BoundRules, Categories, Evaluator};
use crate::{
    Channel, Checklist, Detail, Entity, Item, Kind, Removal, Result, Selection, Source, SyncOptions,
};

/// How many items of each kind are asked for.
const SAMPLE: usize = 5;

impl Engine {
    /// Adds what it finds about the source, the channel and the shop to `list`, and goes on after
    /// a failure wherever it can. It writes nothing, and repeats no call.
    pub async fn check(&self, list: &mut Checklist) {
        let options = without_retries(&self.options);
        let engine = Self::new(Arc::clone(&self.source), Arc::clone(&self.shop), options);
        let reader = Reader { source: &*engine.source, options: &engine.options };
        let configuration = reader.channel(list).await.map(|own| engine.review(own));
        if let Some(configuration) = &configuration {
            configuration.report(list);
            reader.items(&configuration.channel, configuration.rules.as_ref(), list).await;
        }
        list.begin(self.shop.profile().name);
        let context = configuration.map(|own| engine.context(&own, CancellationToken::new(), true));
        self.shop.check(context, list).await;
    }

    /// The part of [`Self::check`] that needs no shop, for when none can be made.
    pub async fn check_source(source: &dyn Source, options: &SyncOptions, list: &mut Checklist) {
        let reader = Reader { source, options: &without_retries(options) };
        if let Some(channel) = reader.channel(list).await {
            list.skip("Configuration", "the shop's table is correct");
            reader.items(&channel, None, list).await;
        }
    }
}

fn without_retries(options: &SyncOptions) -> SyncOptions {
    SyncOptions { retry: options.retry.with_retries(0), ..options.clone() }
}

impl Configuration {
    fn report(&self, list: &mut Checklist) {
        list.review("Configuration", &self.review);
        if !self.review.errors.is_empty() {
            return;
        }
        list.pass("Configuration", "The settings are valid, and every mandatory mapping is there.");
        for kind in kinds(&self.channel) {
            let allowed = describe(self.policy.permissions(kind));
            list.pass("SyncType", format!("The {} may be {allowed}.", kind.plural()));
        }
    }
}

fn kinds(channel: &Channel) -> impl Iterator<Item = Kind> {
    [Kind::Category, Kind::Product].into_iter().filter(|kind| channel.syncs(Entity::from(*kind)))
}

fn describe(permissions: &Permissions) -> String {
    let writing = match (permissions.add, permissions.update) {
        (true, true) => "added and updated",
        (true, false) => "added but not updated",
        (false, true) => "updated but not added",
        (false, false) => "neither added nor updated",
    };
    let verb = |removal| if removal == Removal::Delete { "deleted" } else { "deactivated" };
    match (permissions.removal(true), permissions.removal(false)) {
        (None, _) => format!("{writing}, and are never removed"),
        (Some(removal), None) => format!("{writing}, and {} if they are ours", verb(removal)),
        (Some(removal), Some(_)) => {
            format!("{writing}, and {} if the channel lacks them", verb(removal))
        }
    }
}

struct Reader<'a> {
    source: &'a dyn Source,
    options: &'a SyncOptions,
}

impl Reader<'_> {
    async fn channel(&self, list: &mut Checklist) -> Option<Arc<Channel>> {
        let name = self.source.name();
        list.begin(name);
        let address = format!("{}.url", name.to_lowercase());
        let Some(version) = list.connect("Connection", &address, self.source.probe()).await else {
            list.skip("Channel", "the connection works");
            return None;
        };
        list.pass("Connection", format!("Version {version} answers, and accepts the login."));
        let Some(channel) = list.take("Channel", self.options.read_channel(self.source).await)
        else {
            list.skip("Configuration", "the channel can be read");
            return None;
        };
        let (mappings, settings) = (channel.mappings.len(), channel.settings.iter().count());
        let counts = format!("Mappings: {mappings}. Settings: {settings}.");
        list.pass("Channel", format!("\"{}\" exists. {counts}", channel.name));
        Some(channel)
    }

    async fn items(
        &self,
        channel: &Channel,
        rules: Option<&Arc<BoundRules>>,
        list: &mut Checklist,
    ) {
        let chosen = list.take("Filter", self.source.chosen(channel, Kind::Product).await);
        match chosen.flatten().map(|ids| ids.len()) {
            None => {}
            Some(0) => list.warn("Filter", "No item matches where, so no product is synced."),
            Some(count) => {
                let removals = "No other product is synced, and nothing outside it is removed.";
                list.pass("Filter", format!("Items that match where: {count}. {removals}"));
            }
        }
        let mut evaluator = None;
        if let Some(rules) = rules {
            let categories = Categories::read(rules, self.source, self.options).await;
            evaluator = list
                .take("Field rules", categories)
                .map(|categories| Evaluator::new(Arc::clone(rules), categories, None));
        }
        for kind in kinds(channel) {
            let topic = if kind == Kind::Product { "Products" } else { "Categories" };
            let sampled = self.sample(channel, kind, topic, list).await;
            for item in list.take(topic, sampled).into_iter().flatten() {
                try_item(kind, item, evaluator.as_ref(), topic, list);
            }
        }
    }

    async fn sample(
        &self,
        channel: &Channel,
        kind: Kind,
        topic: &'static str,
        list: &mut Checklist,
    ) -> Result<Vec<Item>> {
        let first = Selection::Range { start: 0, count: SAMPLE };
        let mut page = self.source.read(channel, kind, first, Detail::WithoutBytes).await?;
        let of_total = page.total.map(|total| format!(" of {total}")).unwrap_or_default();
        page.items.truncate(SAMPLE);
        match page.items.len() {
            0 => list.warn(
                topic,
                format!("The channel delivers no {}. Check its Context mapping.", kind.plural()),
            ),
            count => list.pass(topic, format!("Read the first {count}{of_total}.")),
        }
        Ok(page.items)
    }
}

/// What would hold one item back is only a warning: a run goes on with the others.
fn try_item(
    kind: Kind,
    item: Item,
    evaluator: Option<&Arc<Evaluator>>,
    topic: &'static str,
    list: &mut Checklist,
) {
    let Some(key) = item.key.clone() else {
        let remedy = "Fill in the feature that the KeyField mapping reads.";
        return list
            .warn(topic, format!("The {kind} with the id {} has no key. {remedy}", item.id));
    };
    if let Some(hold) = evaluator.and_then(|evaluator| evaluator.apply(kind, item).1.hold) {
        list.warn("Field rules", format!("The {kind} {key} would be held back: {}", hold.error()));
    }
}
