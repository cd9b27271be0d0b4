//! What `shelfsync undo` and the status page share: choosing a run, and reversing it.

pub(crate) mod choice;

use std::sync::Arc;

use connector_core::{Engine, ItemReport, Previewed, Summary, UndoRequest};
use tokio_util::sync::CancellationToken;

use crate::exit::Failure;
use crate::logging::ArchivedRun;
use crate::output::plan::{Items, Spool};

/// How far an undo goes.
pub(crate) enum Extent {
    /// It writes nothing.
    Preview,
    /// It makes only what a preview has shown.
    AsPreviewed(Arc<Previewed>),
    Whole,
}

/// Streams the run's items through the engine, and gathers what becomes of them.
pub(crate) async fn reverse(
    engine: Engine,
    run: &ArchivedRun,
    extent: Extent,
    stop: &CancellationToken,
) -> Result<(Summary, Items), Failure> {
    let (spool, mut unread) = (Arc::new(Spool::new(false)), None);
    // A report that cannot be read stops the undo, so that it is not recorded as finished.
    let stop = stop.child_token();
    let items = run.items()?.map_while(|item| {
        item.inspect_err(|_| stop.cancel()).map_err(|own| unread = Some(own)).ok()
    });
    let items = Counted(items.filter(ItemReport::has_written), run.written);
    let mut request = UndoRequest::default();
    request.run = Some(run.id.clone());
    match extent {
        Extent::Preview => request.plan_only = true,
        Extent::AsPreviewed(previewed) => request.previewed = Some(previewed),
        Extent::Whole => {}
    }
    let summary = engine.observed_by(spool.clone()).undo_as(items, &request, &stop).await;
    if let Some(failure) = unread {
        return Err(Failure::System(format!("The undo is not complete. {failure}")));
    }
    Ok((summary, spool.take()?))
}

/// Tells the undo how many items to expect, for its progress.
struct Counted<I>(I, usize);

impl<I: Iterator> Iterator for Counted<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.1 = self.1.saturating_sub(1);
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.1, None)
    }
}
