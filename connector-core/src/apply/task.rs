//! A due item: the little that is kept of it between passes, and all that one pass learns.

use std::sync::Arc;

use tokio::sync::OwnedSemaphorePermit;

use super::holders::Claim;
use super::outage::OUTAGE_STREAK;
use crate::plan::{Damage, Ruling, Step};
use crate::report::Ticket;
use crate::support::spool::Place;
use crate::{Change, Channel, Comparison, Error, Item, Job, Key, Kind, Receipt, Result, ShopId};

/// How many parts of a list of tasks are worked through side by side.
const STRANDS: usize = 16;

/// An item that the plan found due.
#[derive(Clone, Debug)]
pub(super) struct Task<'p> {
    pub(super) step: &'p Step,
    pub(super) key: &'p Key,
    pub(super) id: Option<ShopId>,
    pub(super) clearance: Clearance,
    /// Under a saved plan, the fingerprint that it had when it was found to be as saved.
    pub(super) reviewed: Option<u64>,
    /// Whether an earlier pass has sent anything of it to the shop.
    pub(super) was_sent: bool,
    /// An error that it met outside the pipeline, and that its next pass fails with.
    pub(super) error: Option<Box<Error>>,
    /// The unique value that it is to get.
    pub(super) claim: Option<Box<Claim>>,
    /// Whether it has given up its unique value for a placeholder.
    pub(super) is_parked: bool,
    /// Whether it waits for a unique value that another item has. If not, that is an error.
    pub(super) awaits_holder: bool,
    /// Where its item is [kept](super::kept), while its writes are queued.
    pub(super) kept: Option<Place>,
    /// Its place in the run's progress. `None` while it is only previewed.
    pub(super) ticket: Option<Ticket>,
}

/// How much [`Damage`] a task may do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Clearance {
    /// None, until the guard has judged it.
    Ask,
    /// Any harm, since too few products are due for that to alarm the guard. No variant may go.
    Harm,
    /// What the guard has counted for it, less what the ruling holds.
    Judged(Damage, Ruling),
}

/// Why a task must wait for another pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wait {
    /// The shop has queued its writes, for a bulk operation.
    Queue,
    /// It is synced but for its links to items that are still to be created.
    Links,
    /// It would do this damage, and the guard must first know the total.
    Guard(Damage),
    /// Another item has the unique value that it claims. It is cleared to do this damage.
    Holder(Damage),
}

/// A task on its way through one pass.
pub(super) struct Work<'p> {
    pub(super) task: Task<'p>,
    /// The item as the shop is to get it. `None` if it could not be fetched.
    pub(super) job: Option<Job>,
    /// Of the item as the source has it, which is what a later read is compared with.
    pub(super) fingerprint: u64,
    /// What keeps it from the shop. It is skipped, unless `result` is an error too.
    pub(super) hold: Option<Hold>,
    /// Whether the field rules could compute all its values.
    pub(super) is_computed: bool,
    /// Whether the source could not read it soundly, so that its variants' keys may be wrong.
    pub(super) is_misread: bool,
    /// The messages of the checks that warn.
    pub(super) warnings: Vec<String>,
    /// The comparison that was made for its whole chunk, until the first attempt takes it.
    pub(super) comparison: Option<Result<Comparison>>,
    /// What the first comparison found: whether the item was new, and how it differed.
    pub(super) found: Option<(bool, Vec<Change>)>,
    /// The damage that the guard keeps it from doing.
    pub(super) held: Damage,
    /// The error that it ends with once its other changes are written.
    pub(super) collision: Option<Error>,
    pub(super) receipt: Receipt,
    /// Its chunk's share of the pipeline's memory.
    pub(super) room: Option<Arc<OwnedSemaphorePermit>>,
    pub(super) wrote: bool,
    /// Whether the shop has queued its writes.
    pub(super) is_queued: bool,
    pub(super) wait: Option<Wait>,
    pub(super) result: Result<()>,
}

/// The reason, for the report, why a fetched item goes no further.
pub(super) struct Hold {
    pub(super) reason: String,
    pub(super) is_by_check: bool,
    pub(super) stops_the_run: bool,
}

impl<'p> Task<'p> {
    /// `None` for an item with no key, which the plan never finds due.
    pub(super) fn new(step: &'p Step) -> Option<Self> {
        let (key, id, error) = (step.item.key.as_ref()?, step.id.clone(), None);
        Some(Self {
            step,
            key,
            id,
            clearance: Clearance::Ask,
            reviewed: None,
            was_sent: false,
            error,
            claim: None,
            is_parked: false,
            awaits_holder: true,
            kept: None,
            ticket: None,
        })
    }

    /// The job of making the shop equal to its fetched `item`.
    pub(super) fn job(&self, item: Item) -> Job {
        let (key, id, only_stamp) = (self.key.clone(), self.id.clone(), self.step.only_stamp);
        Job { key, item, id, keep_variants: false, withheld: Vec::new(), only_stamp }
    }

    /// After a wait for a holder, limits it to the damage that it was cleared for, if the guard has
    /// judged the run meanwhile.
    pub(super) fn judged(self, wait: Wait, is_judged: bool) -> Self {
        match (self.clearance, wait, is_judged) {
            (Clearance::Ask | Clearance::Harm, Wait::Holder(damage), true) => {
                Self { clearance: Clearance::Judged(damage, Ruling::default()), ..self }
            }
            _ => self,
        }
    }

    /// Whether an earlier run left it due, with a message. Its failing again says nothing about
    /// the service.
    pub(super) fn has_failed_before(&self) -> bool {
        self.step.item.message.is_some() && self.step.item.sync_date.is_none()
    }
}

impl<'p> Work<'p> {
    pub(super) fn new(task: Task<'p>, result: Result<()>) -> Self {
        Self {
            receipt: Receipt { id: task.id.clone(), ..Receipt::default() },
            task,
            job: None,
            fingerprint: 0,
            hold: None,
            is_computed: false,
            is_misread: false,
            warnings: Vec::new(),
            comparison: None,
            found: None,
            held: Damage::default(),
            collision: None,
            room: None,
            wrote: false,
            is_queued: false,
            wait: None,
            result,
        }
    }

    /// The fingerprint of the item as the shop is to get it, after the field rules.
    pub(super) fn delivered_fingerprint(&self, channel: &Channel, kind: Kind) -> Option<u64> {
        Some(self.job.as_ref()?.item.fingerprint(channel, kind.into()))
    }

    /// Whether nothing keeps it from the shop.
    pub(super) fn is_open(&self) -> bool {
        self.result.is_ok() && self.hold.is_none()
    }
}

/// Creations go before updates, and in each, items with a SyncMsg go last.
///
/// Items that always break a call tend to be neighbours. In the source's order they would pass
/// for an outage at the same place in every run, so a list that is long enough for that is mixed.
pub(super) fn put_in_order(tasks: &mut [Task<'_>]) {
    if tasks.len() > OUTAGE_STREAK {
        mix(tasks);
    }
    tasks.sort_by_key(|task| (task.id.is_some(), task.step.item.message.is_some()));
}

/// Cuts the list into [`STRANDS`], and takes from each in turn, at random.
///
/// Each strand keeps its order, from a random start. A full shuffle would make a large run miss
/// the caches of every index on both sides.
fn mix<T>(list: &mut [T]) {
    let length = list.len().div_ceil(STRANDS);
    list.chunks_mut(length).for_each(|own| own.rotate_left(fastrand::usize(..own.len())));
    let mut rounds = (0..length).cycle();
    list.sort_by_cached_key(|_| (rounds.next(), fastrand::u32(..)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixing_parts_neighbours_and_keeps_them_near() {
        let mut list = Vec::from_iter(0..STRANDS * 100);
        mix(&mut list);
        let mut places = vec![0; list.len()];
        list.iter().enumerate().for_each(|(place, number)| places[*number] = place);
        let is_near = |pair: &&[usize]| pair[0].abs_diff(pair[1]) < 2 * STRANDS;
        assert!(places.windows(2).filter(is_near).count() >= list.len() - 2 * STRANDS);
        let is_bad = |number: &usize| (1000..1300).contains(number);
        assert!(!list.windows(OUTAGE_STREAK).any(|streak| streak.iter().all(is_bad)));
    }
}
