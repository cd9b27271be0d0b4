//! Checks a set-up with the reads and reviews that a run begins with. Nothing is written.

use std::sync::Arc;

use jiff::SignedDuration;
use tokio_util::sync::CancellationToken;

use crate::adapter::Reader;
use crate::config::Permissions;
use crate::transform::{BoundRules, Evaluator};
use crate::{
    Channel, Checklist, Configuration, Detail, Engine, Entity, Item, Kind, Page, Removal,
    Selection, Source, SyncOptions,
};

/// By how much a service's clock may differ from ours without a warning.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_mins(2);

/// How many items of each kind are asked for.
const SAMPLE: usize = 5;

impl Engine {
    /// Adds what it finds about the source, the channel and the shop to `list`, and goes on after
    /// a failure wherever it can. It writes nothing, and repeats no call.
    pub async fn check(&self, list: &mut Checklist) {
        let (source, options) = (&*self.source, &without_retries(&self.options));
        let channel = read_channel(source, options, list).await;
        let configuration =
            channel.map(|own| Configuration::new(own, source, &*self.shop, options));
        if let Some(own) = &configuration {
            report_configuration(own, list);
            let reader = Reader { source, channel: Arc::clone(&own.channel), retry: options.retry };
            try_items(&reader, own.rules.as_ref(), options, list).await;
        }
        list.begin(self.shop.profile().name);
        let context = configuration.map(|own| own.context(options, CancellationToken::new(), true));
        self.shop.check(context, list).await;
        compare_clocks(self.shop.clock_offset(), list);
    }

    /// The part of [`Self::check`] that needs no shop, for when none can be made.
    pub async fn check_source(source: &dyn Source, options: &SyncOptions, list: &mut Checklist) {
        let options = &without_retries(options);
        if let Some(channel) = read_channel(source, options, list).await {
            list.skip("Configuration", "the shop's table is correct");
            try_items(&Reader { source, channel, retry: options.retry }, None, options, list).await;
        }
    }
}

fn without_retries(options: &SyncOptions) -> SyncOptions {
    SyncOptions { retry: options.retry.with_retries(0), ..options.clone() }
}

fn compare_clocks(offset: Option<SignedDuration>, list: &mut Checklist) {
    if let Some(offset) = offset.filter(|offset| offset.abs() > CLOCK_TOLERANCE) {
        let side = if offset.is_positive() { "ahead of" } else { "behind" };
        let minutes = offset.abs().as_mins();
        let remedy = "Set the wrong one right: SyncDate and the schedule follow this machine's.";
        let message = format!("Its clock is {minutes} minutes {side} this machine's. {remedy}");
        list.warn("Clock", message);
    }
}

fn report_configuration(configuration: &Configuration, list: &mut Checklist) {
    list.review("Configuration", configuration.review());
    if !configuration.review().errors.is_empty() {
        return;
    }
    list.pass("Configuration", "The settings are valid, and every mandatory mapping is there.");
    for kind in kinds(&configuration.channel) {
        let allowed = describe(configuration.policy.permissions(kind));
        list.pass("SyncType", format!("The {} may be {allowed}.", kind.plural()));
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

async fn read_channel(
    source: &dyn Source,
    options: &SyncOptions,
    list: &mut Checklist,
) -> Option<Arc<Channel>> {
    list.begin(source.name());
    let address = format!("{}.url", source.name().to_lowercase());
    let Some(version) = list.connect("Connection", &address, source.probe()).await else {
        list.skip("Channel", "the connection works");
        return None;
    };
    list.pass("Connection", format!("Version {version} answers, and accepts the login."));
    compare_clocks(source.clock_offset(), list);
    let Some(channel) = list.take("Channel", Reader::read_channel(source, options).await) else {
        list.skip("Configuration", "the channel can be read");
        return None;
    };
    let (mappings, settings) = (channel.mappings.len(), channel.settings.iter().count());
    let counts = format!("Mappings: {mappings}. Settings: {settings}.");
    list.pass("Channel", format!("\"{}\" exists. {counts}", channel.name));
    Some(channel)
}

async fn try_items(
    reader: &Reader<&dyn Source>,
    rules: Option<&Arc<BoundRules>>,
    options: &SyncOptions,
    list: &mut Checklist,
) {
    match list.take("Filter", reader.filter().await).flatten().map(|ids| ids.len()) {
        None => {}
        Some(0) => list.warn("Filter", "No item matches where, so no product is synced."),
        Some(count) => {
            let removals = "No other product is synced, and nothing outside it is removed.";
            list.pass("Filter", format!("Items that match where: {count}. {removals}"));
        }
    }
    let evaluator = Evaluator::load(rules, reader, options, None).await;
    let evaluator = list.take("Field rules", evaluator).flatten();
    for kind in kinds(&reader.channel) {
        let topic = if kind == Kind::Product { "Products" } else { "Categories" };
        let first = Selection::Range { start: 0, count: SAMPLE };
        let page = reader.read(kind, first, Detail::WithoutBytes).await;
        let Some(Page { items, total }) = list.take(topic, page) else { continue };
        let of_total = total.map(|total| format!(" of {total}")).unwrap_or_default();
        let remedy = "Check its Context mapping.";
        match items.len().min(SAMPLE) {
            0 => list.warn(topic, format!("The channel delivers no {}. {remedy}", kind.plural())),
            count => list.pass(topic, format!("Read the first {count}{of_total}.")),
        }
        for item in items.into_iter().take(SAMPLE) {
            try_item(kind, item, evaluator.as_ref(), topic, list);
        }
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
        let message = format!("The {kind} with the id {} has no key. {remedy}", item.id);
        return list.warn(topic, message);
    };
    if let Some(hold) = evaluator.and_then(|evaluator| evaluator.apply(kind, item).1.hold) {
        list.warn("Field rules", format!("The {kind} {key} would be held back: {}", hold.error()));
    }
}
