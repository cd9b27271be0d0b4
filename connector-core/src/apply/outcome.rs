//! The pipeline's last stage: turns how an item ended into its sync values and its report.

use std::collections::BTreeSet;

use super::services::Services;
use super::sync_update::{ItemUpdate, SyncUpdate};
use super::task::{Wait, Work};
use crate::report::Milestone;
use crate::{Error, Item, ItemReport, Key, Kind, Outcome, Result, ShopId, Stop, Target, Update};

/// Writes back and reports the items of one kind.
pub(super) struct Recorder<'a> {
    pub(super) services: &'a Services<'a>,
    pub(super) kind: Kind,
}

/// What a report takes from the item itself.
struct ItemTraces {
    title: Option<String>,
    skus: Vec<String>,
    fingerprint: Option<u64>,
}

impl Recorder<'_> {
    /// Ends an item's pass. One that waits for another pass is reported after that one.
    pub(super) async fn record(&self, mut work: Work<'_>) {
        let Services { reporter, outages, .. } = self.services;
        match work.wait {
            Some(Wait::Guard(_) | Wait::Holder(_)) => return,
            Some(Wait::Queue) => {
                let traces = self.release_item(&mut work);
                return reporter.postpone(self.report(work, traces, None), true);
            }
            Some(Wait::Links) | None => {}
        }
        if work.job.is_none() && work.result.is_ok() {
            reporter.warn(&format!(
                "The {} {} was listed, but {} did not find it by its key, so it is not synced. \
                 Unless it has just left the channel, check the key for unusual characters.",
                self.kind,
                work.task.key,
                self.services.reader.source.name()
            ));
        }
        work.warnings.append(&mut work.receipt.warnings);
        work.warnings.splice(..0, held_messages(&work));
        work.receipt.check_again |= !work.held.is_none();
        let mut error = work.result.clone().err();
        let mut is_cut_short = error.as_ref().is_some_and(|error| {
            error.stops_the_run() || error.is_transient() && outages.halting.is_cancelled()
        });
        let (update, traces) = (self.sync_values(&work), self.release_item(&mut work));
        if let Err(lost) = self.write_back(&work, update, is_cut_short).await {
            is_cut_short |= error.is_none() && lost.stops_the_run();
            let what =
                "The shop is up to date, but the write-back failed; the next run tries again.";
            error.get_or_insert(Error::item(format!("{what} {lost}")));
        }
        if work.wait.is_none() && !is_cut_short {
            self.services.reach(&work.task, Milestone::Settled);
        }
        let (wait, has_written) = (work.wait, work.wrote || work.task.was_sent);
        let report = self.report(work, traces, error);
        match wait {
            _ if is_cut_short && !has_written => {}
            Some(_) => reporter.postpone(report, false),
            None if is_cut_short => reporter.item_cut_short(report),
            None => reporter.item(report),
        }
    }

    /// Halts the run if a check stops it at one of these items. That item stays due, so that every
    /// run stops at it until it is corrected.
    pub(super) async fn halt_at_stop(&self, chunk: &mut Vec<Work<'_>>) -> Option<()> {
        let stops = |work: &Work<'_>| work.hold.as_ref().is_some_and(|hold| hold.stops_the_run);
        let Some(at) = chunk.iter().position(stops) else { return Some(()) };
        let work = chunk.swap_remove(at);
        let error = work.result.as_ref().err().map(Error::to_string).unwrap_or_default();
        let stop =
            format!("A check stopped the run at the {} {}: {error}", self.kind, work.task.key);
        // Record first: halting cancels this future.
        self.record(work).await;
        self.services.outages.halt(Stop::Check(stop));
        None
    }

    /// Empties the SyncDate of the items in a new category, so that they are placed in it even if
    /// this run never gets to them.
    pub(super) async fn mark_members_due(&self, category: &Key) -> Result<()> {
        let Services { plan, write_back, .. } = self.services;
        let members = plan.new_categories.get(category).into_iter().flat_map(|own| &own.members);
        let update = |&(kind, at): &(Kind, usize)| {
            SyncUpdate::clear_date(plan.section(kind).steps[at].target()).of(kind)
        };
        let failures = write_back.write_all(members.map(update).collect()).await;
        failures.into_iter().next().map_or(Ok(()), |(_, error)| Err(error))
    }

    async fn write_back(
        &self,
        work: &Work<'_>,
        mut update: ItemUpdate,
        is_cut_short: bool,
    ) -> Result<()> {
        if is_cut_short {
            // An outage is not the item's fault, so SyncMsg stays. A new SyncID is still saved.
            let all = update.variants.iter_mut().chain([&mut update.item]);
            all.for_each(|own| own.message = Update::Keep);
        }
        // Once a category has its SyncID, nothing tells a later run that it lacks its members.
        let is_arriving = || match &update.item.id {
            Update::Set(id) => !self.services.echoes.is_echo(("members", id), 0),
            _ => work.is_open(),
        };
        if self.kind == Kind::Category && is_arriving() {
            self.mark_members_due(work.task.key).await?;
        }
        self.services.write_back.write(update).await
    }

    fn sync_values(&self, work: &Work<'_>) -> ItemUpdate {
        let (Work { task, receipt, .. }, listed) = (work, &work.task.step.item);
        let error = work.result.as_ref().err();
        let messages = error.iter().map(ToString::to_string).chain(work.warnings.iter().cloned());
        let message = Vec::from_iter(messages).join(" ");
        let is_echo = self.services.echoes.is_echo((self.kind, &listed.id), work.fingerprint);
        let new_id = |id: Option<&ShopId>, stored: Option<ShopId>| {
            id.filter(|id| Some(*id) != stored.as_ref()).cloned().map_or(Update::Keep, Update::Set)
        };
        let Some(job) = &work.job else {
            // By id, since it may no longer have its key.
            let mut own = SyncUpdate::due(task.step, Some(&message));
            (own.target.key, own.id) = (None, new_id(receipt.id.as_ref(), listed.sync_id.clone()));
            if is_echo && listed.sync_date.is_none() {
                own.drop_renewals(false, listed.message.is_some());
            }
            return own.of(self.kind);
        };
        let is_done = work.is_open() && !receipt.check_again;
        // An item that becomes due, or ceases to be, has news even if nobody has edited it.
        let is_echo = is_echo && is_done == job.item.sync.date.is_some();
        let update = |item: &Item, key: Option<Key>, id: Option<&ShopId>, message: Option<&str>| {
            let mut update = SyncUpdate::to(Target::new(item.id.clone(), key));
            let stored =
                item.sync.id.as_deref().and_then(|text| self.services.session.parse_id(text));
            update.id = new_id(id, stored);
            // Its fields have not been compared, so it is no fresher than it was.
            if is_done && job.only_stamp {
                return update;
            }
            update.date = if is_done { Update::Set(()) } else { Update::Keep };
            update.set_message(item.sync.message.as_deref(), message);
            if is_echo {
                update.drop_renewals(item.sync.date.is_some(), item.sync.message.is_some());
            }
            update
        };
        let mut own = update(&job.item, Some(job.key.clone()), receipt.id.as_ref(), Some(&message));
        // A copy that cannot be created yet gives up its original's SyncID, which it might else contest.
        let names_another = |id| self.services.links.key_of(self.kind, id).is_some();
        if receipt.id.is_none() && listed.sync_id.as_ref().is_some_and(names_another) {
            own.id = Update::Clear;
        }
        // Even a forced item must be due again after it has failed.
        if !is_done && job.item.sync.date.is_some() {
            own.date = Update::Clear;
        }
        let variants = job.item.variants.iter().map(|variant| {
            let key = variant.key.as_ref();
            let blamed = error.filter(|error| key.is_some() && error.variant() == key);
            let id = key.and_then(|key| receipt.variants.get(key));
            update(variant, None, id, blamed.map(ToString::to_string).as_deref())
        });
        let Work { fingerprint, .. } = *work;
        ItemUpdate { kind: self.kind, item: own, variants: variants.collect(), fingerprint }
    }

    /// Frees the item, since hundreds may wait for their write-back. Gives what its report needs.
    fn release_item(&self, work: &mut Work<'_>) -> ItemTraces {
        let Services { request, reader, lister, .. } = self.services;
        let awaits_links = request.plan_only && work.wait == Some(Wait::Links);
        let fingerprint =
            awaits_links.then(|| work.delivered_fingerprint(&reader.channel, self.kind)).flatten();
        let (job, mut titles) = (work.job.take(), lister.profile.title_fields.iter());
        let title = titles.find_map(|name| job.as_ref()?.item.text(name)).map(str::to_owned);
        let skus = job.map(|job| skus(&job.item)).unwrap_or_default();
        ItemTraces { title, skus, fingerprint }
    }

    fn report(&self, work: Work<'_>, traces: ItemTraces, error: Option<Error>) -> ItemReport {
        let ItemTraces { title, skus, fingerprint } = traces;
        let (is_new, changes) = work.found.unwrap_or_default();
        let outcome = match &error {
            Some(_) => Outcome::Failed,
            None if work.hold.is_some() => Outcome::Skipped,
            None if is_new => Outcome::Created,
            None if work.held.has_harm() => Outcome::Held,
            None if work.wrote || work.wait == Some(Wait::Queue) => Outcome::Updated,
            None if !work.held.is_none() => Outcome::Held,
            None => Outcome::Unchanged,
        };
        let step = work.task.step;
        ItemReport {
            title,
            skus,
            intended: match outcome {
                Outcome::Held => Some(Outcome::Updated),
                Outcome::Failed if is_new => Some(Outcome::Created),
                Outcome::Failed if work.receipt.is_partly_written => Some(Outcome::Updated),
                _ => None,
            },
            fingerprint,
            shop_id: work.receipt.id,
            changes,
            warnings: work.warnings,
            error: error.map(|error| error.to_string()),
            is_held_by_check: work.hold.as_ref().is_some_and(|hold| hold.is_by_check),
            reason: work.hold.map_or_else(|| step.due_reason().to_owned(), |hold| hold.reason),
            ..step.report(self.kind, outcome)
        }
    }
}

/// The SKUs by which an operator may look for a product.
fn skus<'a>(product: &'a Item) -> Vec<String> {
    let sku = |item: &'a Item| item.text("VariantSku").or_else(|| item.text("Sku"));
    let or_key = |variant: &'a Item| sku(variant).or(variant.key.as_ref().map(Key::as_str));
    let of_variants = product.variants.iter().filter_map(or_key);
    sku(product).into_iter().chain(of_variants).map(str::to_owned).collect()
}

/// What the item's editor is told about the changes that the guard holds.
fn held_messages(work: &Work<'_>) -> Vec<String> {
    let mut messages = Vec::new();
    if work.held.has_harm() {
        let changes = work.found.iter().flat_map(|(_, changes)| changes);
        let held = changes.filter(|change| change.held && change.harm.is_some());
        let fields = Vec::from_iter(BTreeSet::from_iter(held.map(|change| change.field.as_str())));
        messages.push(format!(
            "Changes await approval by an operator, because they would harm many products at \
             once: {}.",
            fields.join(", ")
        ));
    }
    if work.held.variants > 0 {
        let message = "Variants that this product no longer has are still in the shop: the run \
            would remove too much, and an operator must approve it.";
        messages.push(message.to_owned());
    }
    messages
}
