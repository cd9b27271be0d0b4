//! What a shop adapter implements and declares.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use jiff::SignedDuration;
use url::Url;

use crate::rules::RuleSet;
use crate::transform::Format;
use crate::{
    Change, Channel, Checklist, Clue, Comparison, Description, Error, Flushed, Item, Job, Key,
    Kind, Parking, Receipt, Result, Reversal, Review, RunContext, ShopEntry, ShopId, UniqueValue,
    Withdrawal, Workload,
};

/// A web shop, for the life of the process.
#[async_trait]
pub trait Shop: Send + Sync {
    /// How this shop differs from others.
    fn profile(&self) -> Profile;

    /// Finds what is wrong with the channel's settings and mappings, without asking the shop.
    fn review(&self, channel: &Channel, review: &mut Review);

    /// The cheapest call that proves the shop up and the credentials good.
    async fn probe(&self) -> Result<()>;

    /// Reads what one run needs to know about the shop. Writes nothing.
    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>>;

    /// Adds to `list` whether a run could work, and goes on after a failure wherever it can. Writes
    /// nothing. `context` is that of a plan, or `None` if the channel could not be read; the
    /// channel may have failed [`Shop::review`].
    async fn check(&self, context: Option<RunContext>, list: &mut Checklist) {
        if list.connect("Connection", "the shop's address", self.probe()).await.is_none() {
            return;
        }
        list.pass("Connection", "The shop answers, and accepts the login.");
        let Some(context) = context else { return list.skip("Shop", "the channel can be read") };
        if list.take("Shop", self.open(context).await).is_some() {
            list.pass("Shop", "It has what the channel names.");
        }
    }

    /// Adds to `list` whether the shop takes a run's writes. It must leave the shop as it was, also
    /// after a failure or when [`RunContext::stopping`] is cancelled, and remove what a killed
    /// check has left. Its messages are shared in bug reports, so they hold no merchant's data.
    async fn check_writes(&self, _context: RunContext, list: &mut Checklist) {
        list.skip("Writes", "this kind of shop has a write to try");
    }

    /// Returns when the shop has lost its data and should not wait for the schedule. A
    /// [`Manager`](crate::Manager) awaits it between runs, and then starts a full one.
    async fn needs_run(&self) {
        std::future::pending().await
    }

    /// What has been spent of the shop's API budget so far, if it has one.
    fn spending(&self) -> Option<Spending> {
        None
    }

    /// How far the shop's clock was ahead of ours at its last reply, if it tells the time.
    fn clock_offset(&self) -> Option<SignedDuration> {
        None
    }

    /// Where a person sees the item in the shop's back office, if that has a known address.
    fn admin_url(&self, _kind: Kind, _id: &ShopId) -> Option<Url> {
        None
    }
}

/// A shop, for the length of one run.
///
/// Only [`Session::remove`], [`Session::restamp`], [`Session::park`], [`Session::flush`],
/// [`Session::complete`], [`Session::finish`] and [`Write::apply`](crate::Write::apply) may change
/// the shop. A run that only plans calls none of them.
#[async_trait]
pub trait Session: Send + Sync {
    /// Every item of that kind in the shop, ours or not. A partial list is an error.
    async fn list(&self, kind: Kind) -> Result<Vec<ShopEntry>>;

    /// The entries that [`Session::list`] would give for the products with these ids, without those
    /// that are gone. With `None`, a run for a few keys lists the whole shop too.
    async fn look_up(&self, _ids: &[ShopId]) -> Result<Option<Vec<ShopEntry>>> {
        Ok(None)
    }

    /// The id that the product stamped with `key` has, if there is such a product. It lets a channel
    /// without SyncIDs use [`Session::look_up`]. `None` if there is none, or the shop cannot tell.
    async fn id_of(&self, _key: &Key) -> Result<Option<ShopId>> {
        Ok(None)
    }

    /// The clues that are too dear to list in every run, for the shop's items of that kind.
    /// Called only when both sides have items that are not linked.
    async fn clues(&self, _kind: Kind) -> Result<Vec<(ShopId, Clue)>> {
        Ok(Vec::new())
    }

    /// Reads a SyncID in any form that a connector has stored it in.
    fn parse_id(&self, text: &str) -> Option<ShopId> {
        ShopId::new(text)
    }

    /// The culture, or just the language, of the shop's own texts. Field rules take it as the main
    /// one; without it, they take the channel's first.
    fn main_culture(&self) -> Option<String> {
        None
    }

    /// What an item that was read with [`Profile::reduced_fields`] means to this shop.
    fn describe(&self, kind: Kind, item: &Item) -> Description;

    /// Called before each pass over due items, so that the shop can read ahead.
    async fn expect(&self, _kind: Kind, _workload: &Workload) -> Result<()> {
        Ok(())
    }

    /// Sends the writes that a pass has [queued](crate::Write::queue), and waits until none is under way.
    ///
    /// It answers for each item of which anything may have been sent. All that have not failed
    /// are compared again, so it may also send nothing. An error stops the run, and a run that is
    /// stopping drops the call. A plan never makes it.
    async fn flush(&self, _kind: Kind) -> Result<HashMap<Key, Flushed>> {
        Ok(HashMap::new())
    }

    /// Compares each job's item with the live shop, and answers in the same order.
    ///
    /// A job without a shop id must be looked for by its stamp first: an earlier attempt may have
    /// created it. That is what makes it safe to compare and write again after any failure.
    async fn compare(&self, kind: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>>;

    /// Compares only what a linked product that has failed must stop offering. Any of its values
    /// may be unusable, and a variant may lack its key. The write must change nothing else.
    async fn compare_withdrawal(&self, _job: &Job, _what: Withdrawal) -> Result<Comparison> {
        Ok(Comparison::new(Receipt::default()))
    }

    /// Compares each reversal with the live shop, and answers in the same order. It is for an undo,
    /// so nothing has been listed, [`RunContext::links`] is empty, and no source item is at hand.
    ///
    /// A change is made only if the shop still holds its `old` value. The comparison lists those
    /// that its write makes, exactly as they were given; the engine names the rest as left. For a
    /// creation or a deactivation it lists changes of its own, which a later undo can take back.
    async fn revert(
        &self,
        _kind: Kind,
        _reversals: &[Reversal],
    ) -> Result<Vec<Result<Comparison>>> {
        Err(Error::configuration("This shop's adapter cannot undo a run."))
    }

    /// Deletes or deactivates an item. One that is already gone is no error.
    async fn remove(&self, kind: Kind, id: &ShopId, removal: Removal) -> Result<()>;

    /// Puts `key` in an item's stamp, and changes nothing else. One that is gone is no error.
    ///
    /// When a key passes from one item to another, the engine first takes it out of the old stamp
    /// this way. A shop without it fails a new item until the old one has been synced.
    async fn restamp(&self, _kind: Kind, _id: &ShopId, _key: &Key) -> Result<()> {
        Err(Error::item("The shop cannot change a stamp by itself."))
    }

    /// The [unique value](ShopEntry::unique) that `change` gives its item, if it gives one. The
    /// engine then makes the write only once no other item has that value.
    fn unique_value(&self, _kind: Kind, _change: &Change) -> Option<UniqueValue> {
        None
    }

    /// Changes an item's unique value and nothing else, and leaves no redirect.
    ///
    /// The engine calls it where no order of the writes would do: for one of the items that swap
    /// their values, and for a deactivated item whose value another wants.
    async fn park(&self, _kind: Kind, _id: &ShopId, _to: Parking<'_>) -> Result<()> {
        Err(Error::item("The shop cannot change that value by itself."))
    }

    /// Called before [`Session::finish`] if the run went through the whole channel: it was not
    /// limited to keys or cut short. Some products may have failed, but not all.
    async fn complete(&self) -> Result<()> {
        Ok(())
    }

    /// What comparisons have found doubtful about the channel as a whole, since the last call.
    fn take_warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Called once at the end of a run that was allowed to write, even one that was stopped.
    async fn finish(&self) -> Result<()> {
        Ok(())
    }
}

/// The ways in which shops differ, as data.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The product's name, for messages.
    pub name: &'static str,
    /// The rule tables.
    pub rules: &'static RuleSet,
    /// When removals are carried out.
    pub removal_order: RemovalOrder,
    /// Whether the shop can hide an item without deleting it.
    pub can_deactivate: bool,
    /// Whether categories lie below their parents. Parents are then synced first.
    pub nests_categories: bool,
    /// Whether another installation of the shop gives the same ids to other items. A SyncID then
    /// counts only if something else agrees with it: the stamp, a clue or the
    /// [likeness](ShopEntry::likeness).
    pub ids_can_coincide: bool,
    /// What messages call an item's [unique value](ShopEntry::unique), such as "handle".
    pub unique_name: &'static str,
    /// Whether a job needs the bytes of embedded files.
    pub needs_bytes: bool,
    /// The fields that [`Session::describe`] reads.
    pub reduced_fields: &'static [&'static str],
    /// The mapping names that can hold an item's title, the best first. Plans show it.
    pub title_fields: &'static [&'static str],
    /// The settings that only this shop knows. A final `*` stands for any ending.
    pub settings: &'static [&'static str],
    /// What the field of that mapping name holds. Field rules go by it.
    pub format_of: fn(&str) -> Format,
}

impl Profile {
    /// A shop with the standard rules, which removes last and can deactivate.
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            rules: &RuleSet::STANDARD,
            removal_order: RemovalOrder::Last,
            can_deactivate: true,
            nests_categories: false,
            ids_can_coincide: false,
            unique_name: "value",
            needs_bytes: true,
            reduced_fields: &[],
            title_fields: &["Title", "Name"],
            settings: &[],
            format_of: |_| Format::Text,
        }
    }
}

/// Where removals stand among a run's three lists. Creations always come before updates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RemovalOrder {
    /// Before creations, so that a unique name is free again.
    First,
    /// After updates, so that a replacement is on sale before the old item goes.
    Last,
}

/// How an item leaves the shop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Removal {
    /// For good.
    Delete,
    /// It is hidden, and keeps its id and data.
    Deactivate,
}

/// What a shop's API has charged since the [`Shop`] was made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Spending {
    /// The requests that the API answered.
    pub requests: u64,
    /// Those of them that it refused for want of budget.
    pub throttled: u64,
    /// What it charged, in its own unit.
    pub points: f64,
}
