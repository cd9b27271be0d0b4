//! A channel's settings and mappings, reviewed together with the operator's options.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::permissions::{Policy, review_names, review_switches};
use super::schedule::Schedule;
use crate::transform::BoundRules;
use crate::{
    Channel, Kind, Links, ProgressTracker, Review, RunContext, SharedPart, Shop, Source,
    SyncOptions, values,
};

/// A channel's configuration as an engine read and reviewed it.
#[derive(Clone, Debug)]
pub struct Configuration {
    pub(crate) channel: Arc<Channel>,
    pub(crate) rules: Option<Arc<BoundRules>>,
    pub(crate) policy: Policy,
    pub(crate) schedule: Schedule,
    review: Review,
}

impl Configuration {
    pub(crate) fn new(
        channel: Arc<Channel>,
        source: &dyn Source,
        shop: &dyn Shop,
        options: &SyncOptions,
    ) -> Self {
        let (profile, mut review) = (shop.profile(), Review::default());
        review.warnings.clone_from(&channel.warnings);
        source.review(&channel, &mut review);
        let policy = Policy::read(&channel, &profile, &mut review);
        let declared = [profile.settings, source.capabilities().settings].concat();
        review_names(&channel, &declared, &mut review);
        let mut schedule = Schedule::read(&channel.settings, &mut review);
        // Such a channel holds the items too, and a run must not sync an old version of them.
        schedule.refresh_before_run |= channel.has_snapshot();
        let rules = options.rules.bind(&channel, profile.reduced_fields, &mut review);
        let delivered = rules.as_ref().map_or(&channel, |rules| &rules.delivered);
        review_switches(delivered, &mut review);
        shop.review(delivered, &mut review);
        for pattern in &options.creation_only {
            // A misspelt name would overwrite what the shop owns, so it is no mere warning.
            if !delivered.mappings.iter().any(|mapping| values::matches(pattern, &mapping.to)) {
                review.errors.push(format!(
                    "creation_only names {pattern}, which the channel does not map. Correct the \
                     name, or take it out."
                ));
            }
        }
        Self { channel, rules, policy, schedule, review }
    }

    /// The settings, with the operator's overrides, and the mappings.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// What is wrong with them.
    pub fn review(&self) -> &Review {
        &self.review
    }

    /// The channel as the field rules deliver it, which is how the shop sees it.
    pub(crate) fn delivered(&self) -> &Arc<Channel> {
        self.rules.as_ref().map_or(&self.channel, |own| &own.delivered)
    }

    /// What the shop is opened with.
    pub(crate) fn context(
        &self,
        options: &SyncOptions,
        stopping: CancellationToken,
        read_only: bool,
    ) -> RunContext {
        let removes_others = self.policy.permissions(Kind::Product).removal(false).is_some();
        let variants = removes_others.then_some(SharedPart::Variants);
        RunContext {
            source_wins: options.source_wins.iter().copied().chain(variants).collect(),
            channel: Arc::clone(self.delivered()),
            links: Links::default(),
            retry: options.retry,
            stopping,
            progress: ProgressTracker::default(),
            read_only,
            creation_only: options.creation_only.as_slice().into(),
        }
    }
}
