//! Checks a set-up with the reads, reviews and comparisons of a run. Nothing is written.

mod channel;
mod reads;
mod sample;
mod watch;

use std::sync::Arc;

use jiff::SignedDuration;
use tokio_util::sync::CancellationToken;

use crate::adapter::Reader;
use crate::{Channel, CheckStatus, Checklist, Configuration, Engine, Profile, Source, SyncOptions};

/// By how much a service's clock may differ from ours without a warning.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_mins(2);

impl Engine {
    /// Adds what it finds about the source, the channel and the shop to `list`, and goes on after
    /// a failure wherever it can. It writes nothing, and repeats no call.
    pub async fn check(&self, list: &mut Checklist) {
        let (source, options) = (&*self.source, &without_retries(&self.options));
        let (profile, first) = (self.shop.profile(), list.checks().len());
        let channel = read_channel(source, &profile, options, list).await;
        let configuration =
            channel.map(|own| Configuration::new(own, source, &*self.shop, options));
        let reader = |own: &Configuration| Reader {
            source,
            channel: Arc::clone(&own.channel),
            retry: options.retry,
        };
        let mut items = Vec::new();
        if let Some(own) = &configuration {
            channel::report_configuration(own, list);
            items = reads::try_all(&reader(own), own.rules.as_ref(), &profile, options, list).await;
            watch::check(source, &own.channel, options, list).await;
        }
        list.begin(profile.name);
        let context = |own: &Configuration| own.context(options, CancellationToken::new(), true);
        self.shop.check(configuration.as_ref().map(context), list).await;
        compare_clocks(self.shop.clock_offset(), list);
        let mut statuses = list.checks()[first..].iter().map(|check| check.status);
        let has_failed =
            statuses.any(|own| matches!(own, CheckStatus::Failed | CheckStatus::Unreachable));
        if let Some(own) = configuration.filter(|_| !has_failed && !items.is_empty()) {
            let rules = own.rules.as_ref();
            let mapped =
                sample::map(&*self.shop, context(&own), &reader(&own), rules, options, items, list)
                    .await;
            list.take(sample::TOPIC, mapped);
        }
    }

    /// The part of [`Self::check`] that needs no shop, for when none can be made.
    pub async fn check_source(source: &dyn Source, options: &SyncOptions, list: &mut Checklist) {
        let options = &without_retries(options);
        let profile = &Profile::new("");
        if let Some(channel) = read_channel(source, profile, options, list).await {
            list.skip("Configuration", "the channel file is correct");
            let reader = Reader { source, channel, retry: options.retry };
            reads::try_all(&reader, None, profile, options, list).await;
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

async fn probe(source: &dyn Source, list: &mut Checklist) -> Option<()> {
    if !source.capabilities().is_service {
        let Some(format) = list.take("Format", source.probe().await) else {
            list.skip("Channel", "the source can be read");
            return None;
        };
        list.pass("Format", format!("It is read as: {format}."));
        return Some(());
    }
    let address = format!("{}.url", source.name().to_lowercase());
    let Some(version) = list.connect("Connection", &address, source.probe()).await else {
        list.skip("Channel", "the connection works");
        return None;
    };
    list.pass("Connection", format!("Version {version} answers, and accepts the login."));
    Some(())
}

async fn read_channel(
    source: &dyn Source,
    profile: &Profile,
    options: &SyncOptions,
    list: &mut Checklist,
) -> Option<Arc<Channel>> {
    list.begin(source.name());
    probe(source, list).await?;
    compare_clocks(source.clock_offset(), list);
    let Some(channel) = list.take("Channel", Reader::read_channel(source, options).await) else {
        list.skip("Configuration", "the channel can be read");
        return None;
    };
    channel::report(&channel, &[profile.settings, source.capabilities().settings].concat(), list);
    Some(channel)
}
