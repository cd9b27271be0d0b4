//! Whether a compared item may be written: as a saved plan says, or else as the guard does.

use super::services::Services;
use super::task::{Clearance, Work};
use crate::plan::{Damage, Ruling};
use crate::{Change, Error, Kind, Result, SavedPlan};

/// What may be done with a comparison now.
pub(super) enum Cleared {
    All,
    /// Everything but what this ruling holds.
    Except(Ruling),
    /// Nothing, until the guard has counted its damage, for which both sides are listed whole.
    Wait,
}

/// An error means that the item is no longer what was reviewed or counted.
pub(super) fn clear(
    services: &Services<'_>,
    kind: Kind,
    work: &mut Work<'_>,
    changes: &[Change],
    damage: Damage,
) -> Result<Cleared> {
    let Services { request, recent, .. } = services;
    if let Some(saved) = &request.saved_plan {
        let delivered = work.delivered_fingerprint(&services.reader.channel, kind);
        let Work { task, fingerprint, .. } = work;
        // Later comparisons find what is left to do, so for them the source must stand still.
        let is_as_saved = match task.reviewed {
            None => saved.covers(kind, task.key, changes, delivered),
            Some(reviewed) => reviewed == *fingerprint,
        };
        task.reviewed = is_as_saved.then_some(*fingerprint);
        match kind {
            Kind::Product if is_as_saved => _ = recent.left().remove(task.key),
            Kind::Product if saved.has_held(kind, task.key) => {
                recent.left().insert(task.key.clone());
            }
            _ => {}
        }
        return if is_as_saved { Ok(Cleared::All) } else { Err(Error::item(SavedPlan::LEFT)) };
    }
    if services.is_narrow && needs_whole_lists(services, kind, work, changes) {
        return Ok(Cleared::Wait);
    }
    let task = &work.task;
    let (cleared, done) = match task.clearance {
        Clearance::Ask | Clearance::Harm if damage.variants > 0 => return Ok(Cleared::Wait),
        Clearance::Ask if damage.has_harm() => return Ok(Cleared::Wait),
        Clearance::Ask | Clearance::Harm => (Cleared::All, damage),
        Clearance::Judged(counted, ruling) => {
            let held = damage.held_by(ruling);
            let done = damage.beyond(held);
            if !done.beyond(counted).is_none() {
                let what = if done.beyond(counted).variants > 0 { "The variants" } else { "It" };
                return Err(Error::item(format!(
                    "{what} changed during the run. The next run tries again."
                )));
            }
            (if held.is_none() { Cleared::All } else { Cleared::Except(ruling) }, done)
        }
    };
    done.losses().for_each(|(loss, count)| recent.add(request, loss, task.key.as_str(), count));
    if kind == Kind::Product && matches!(cleared, Cleared::All) {
        recent.left().remove(task.key);
    }
    Ok(cleared)
}

/// Whether the changes rest on products that a narrow run has not listed: the total that a loss is
/// weighed against, the holder of a unique value, or one that the item refers to.
fn needs_whole_lists(
    Services { session, links, .. }: &Services<'_>,
    kind: Kind,
    work: &Work<'_>,
    changes: &[Change],
) -> bool {
    let is_weighed = |change: &Change| change.harm.is_some() || change.loss().is_some();
    let claims = |change| session.unique_value(kind, change).is_some();
    kind == Kind::Product && changes.iter().any(|own| is_weighed(own) || claims(own))
        || links.has_missed() && !work.wrote && !work.task.was_sent
}
