//! What the parts of `apply` work with.

use super::echo::EchoFilter;
use super::holders::Holders;
use super::outage::OutageDetector;
use super::recent::RecentLosses;
use super::task::Task;
use super::write_back::SourceWriter;
use crate::adapter::Reader;
use crate::plan::{Lister, Plan};
use crate::report::{Milestone, Reporter};
use crate::{Kind, Links, RunRequest, Session, SyncOptions};

/// Borrowed for the length of one run.
pub(crate) struct Services<'a> {
    pub(crate) plan: &'a Plan,
    /// Whether the plan has only some of the products, and so knows no totals and no holders.
    pub(crate) is_narrow: bool,
    pub(crate) lister: &'a Lister<'a>,
    pub(crate) reader: &'a Reader,
    pub(crate) session: &'a dyn Session,
    pub(crate) links: &'a Links,
    pub(crate) options: &'a SyncOptions,
    pub(crate) request: &'a RunRequest,
    pub(crate) outages: &'a OutageDetector,
    pub(crate) write_back: &'a SourceWriter,
    pub(crate) echoes: EchoFilter<'a>,
    pub(crate) recent: &'a RecentLosses,
    pub(crate) reporter: &'a Reporter<'a>,
    /// For categories and for products.
    pub(crate) holders: [Holders<'a>; 2],
}

impl<'a> Services<'a> {
    pub(super) fn holders(&self, kind: Kind) -> &Holders<'a> {
        &self.holders[usize::from(kind == Kind::Product)]
    }

    /// Moves the run's progress on.
    pub(super) fn reach(&self, task: &Task<'_>, milestone: Milestone) {
        task.ticket.into_iter().for_each(|ticket| self.reporter.progress.reach(ticket, milestone));
    }
}
