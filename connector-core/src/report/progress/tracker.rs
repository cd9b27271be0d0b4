//! Keeps count of a run's work. The engine and the shop's adapter both tell it what they have done.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::estimate::Estimate;
use super::{Phase, Progress};

/// All of one item's work, in the unit that is counted.
const WHOLE: u8 = 100;

/// Where a shop's adapter tells of work that the engine cannot see. Outside a run, nobody listens.
#[derive(Clone, Debug, Default)]
pub struct ProgressTracker(Arc<Mutex<State>>);

/// Has the run shown as [waiting](Phase::Waiting) for the shop, until it is dropped.
#[derive(Debug)]
#[must_use]
pub struct Waiting(ProgressTracker);

/// One item's place in the count.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ticket(usize);

/// A point on an item's way. Each may be passed more than once, or not at all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Milestone {
    /// It is compared, and the shop has queued its writes.
    Queued,
    /// The shop has sent its queued writes. Another pass follows.
    Flushed,
    /// The shop has it, and the rest of its write is waiting for shared calls or for the shop.
    Sent,
    /// Its write has ended, or it needs none.
    Written,
    /// Nothing is left to do for it.
    Settled,
}

impl Milestone {
    /// What it adds to an item's `work`. That is a share of the rest, since the number of passes is
    /// not known beforehand. The shares are rough, and the estimate follows the pace that results.
    fn gain(self, work: u8) -> u8 {
        let rest = WHOLE - work;
        match self {
            Self::Queued => rest / 10,
            Self::Flushed => rest - rest.div_ceil(4),
            Self::Sent | Self::Written => rest - rest.div_ceil(10),
            Self::Settled => rest,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Item {
    work: u8,
    is_done: bool,
    is_sent: bool,
}

/// The queue that the shop is sending.
#[derive(Debug, Default)]
struct Flush {
    items: usize,
    /// What its end will add to the counts of items and of work.
    done: usize,
    work: u64,
    /// How many items' worth of it the shop has taken.
    sent: f64,
}

#[derive(Debug, Default)]
struct State {
    phase: Phase,
    /// By ticket.
    items: Vec<Item>,
    /// How many more items are to get a ticket.
    expected: usize,
    /// Whether more items have come than were expected, so that still more may.
    is_open_ended: bool,
    /// The sums over `items`.
    done: usize,
    sent: usize,
    work: u64,
    flush: Option<Flush>,
    waits: usize,
    /// With how many items were done when it began. It is used only once there are more, since the
    /// pace of comparing and queueing says nothing about that of writing.
    estimate: Option<(Estimate, usize)>,
    last: Progress,
}

impl ProgressTracker {
    /// Says that the run waits for work that the shop does by itself, such as an export.
    pub fn waiting(&self) -> Waiting {
        self.state().waits += 1;
        Waiting(self.clone())
    }

    /// During [`Session::flush`](crate::Session::flush), says that the shop has taken the writes of
    /// this many more items. An item that needs several calls counts in parts.
    pub fn flushed(&self, phase: Phase, items: f64) {
        let state = &mut *self.state();
        if let Some(flush) = state.flush.as_mut().filter(|_| items >= 0.0) {
            flush.sent += items;
            state.phase = phase;
        }
    }

    pub(crate) fn new(shop: &'static str) -> Self {
        let last = Progress { shop, ..Progress::default() };
        Self(Arc::new(Mutex::new(State { last, ..State::default() })))
    }

    pub(crate) fn enter(&self, phase: Phase) {
        self.state().phase = phase;
    }

    /// Says how many items are still to come. They replace any that an earlier plan left untouched.
    pub(crate) fn expect(&self, items: usize) {
        let mut state = self.state();
        state.items.retain(|item| item.is_done);
        state.work = state.items.iter().map(|item| u64::from(item.work)).sum();
        state.expected = items;
    }

    /// Says that this many of the expected items will not come.
    pub(crate) fn forgo(&self, items: usize) {
        let mut state = self.state();
        state.expected = state.expected.saturating_sub(items);
    }

    /// Starts to count one more item.
    pub(crate) fn ticket(&self) -> Ticket {
        let mut state = self.state();
        state.is_open_ended |= state.expected == 0;
        state.expected = state.expected.saturating_sub(1);
        state.items.push(Item::default());
        Ticket(state.items.len() - 1)
    }

    /// Says that work of another sort begins, so that the pace so far says nothing about it.
    pub(crate) fn change_pace(&self) {
        self.state().change_pace();
    }

    pub(crate) fn reach(&self, ticket: Ticket, milestone: Milestone) {
        let state = &mut *self.state();
        let Some(item) = state.items.get_mut(ticket.0) else { return };
        let before = *item;
        item.work += milestone.gain(item.work);
        item.is_done |= milestone != Milestone::Queued;
        item.is_sent = milestone == Milestone::Sent;
        state.work += u64::from(item.work - before.work);
        state.done += usize::from(item.is_done && !before.is_done);
        state.sent = state.sent + usize::from(item.is_sent) - usize::from(before.is_sent);
    }

    /// Says that the shop begins to send the queued writes of these items.
    pub(crate) fn begin_flush(&self, tickets: impl Iterator<Item = Ticket>) {
        let (mut state, mut flush) = (self.state(), Flush::default());
        for item in tickets.filter_map(|ticket| state.items.get(ticket.0)) {
            flush.items += 1;
            flush.done += usize::from(!item.is_done);
            flush.work += u64::from(Milestone::Flushed.gain(item.work));
        }
        if flush.done > 0 {
            state.change_pace();
        }
        (state.flush, state.phase) = (Some(flush), Phase::Waiting);
    }

    /// Ends the flush. It has sent these items.
    pub(crate) fn end_flush(&self, tickets: impl Iterator<Item = Ticket>) {
        self.state().flush = None;
        tickets.for_each(|ticket| self.reach(ticket, Milestone::Flushed));
    }

    /// Where the run stands now. The estimate learns the pace from these calls.
    pub(crate) fn read(&self) -> Progress {
        self.state().read()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.state().waits -= 1;
    }
}

impl State {
    fn change_pace(&mut self) {
        self.estimate = Some((Estimate::new(self.work as f64), self.done));
    }

    fn read(&mut self) -> Progress {
        let (mut done, mut work) = (self.done, self.work as f64);
        if let Some(flush) = self.flush.as_ref().filter(|flush| flush.items > 0) {
            let share = (flush.sent / flush.items as f64).min(1.0);
            done += (flush.done as f64 * share).round() as usize;
            work += flush.work as f64 * share;
        }
        self.estimate.iter_mut().for_each(|(estimate, _)| estimate.note(work));
        let estimate = self.estimate.as_ref().filter(|(_, before)| done > *before);

        // A flush that fails takes back what it had counted, and the display must not follow it.
        let done = done.max(self.last.done);
        let total = (self.items.len() + self.expected).max(done);
        let whole = Some(total as f64 * f64::from(WHOLE)).filter(|own| *own > 0.0);
        let whole = whole.filter(|_| !self.is_open_ended);
        let percent = whole.map(|whole| (100.0 * work / whole) as u8).max(self.last.percent);
        let time_left = whole.and_then(|whole| estimate?.0.time_left(whole));
        self.last = Progress { phase: self.phase(), done, total, percent, time_left, ..self.last };
        self.last.clone()
    }

    fn phase(&self) -> Phase {
        match self.phase {
            // The source is listed meanwhile.
            Phase::Listing => Phase::Listing,
            _ if self.waits > 0 => Phase::Waiting,
            Phase::Writing(_) if self.sent > 0 && self.done == self.items.len() => Phase::Waiting,
            phase => phase,
        }
    }
}
