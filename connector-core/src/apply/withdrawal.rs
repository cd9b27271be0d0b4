//! Takes off sale what a failed product no longer offers. Only the guard holds that back.

use tokio::sync::Mutex;

use super::clearance::{Cleared, clear};
use super::outage::Side;
use super::task::{Wait, Work};
use super::write::ShopWriter;
use crate::{Comparison, ErrorClass, Kind, Result, Withdrawal};

/// Does nothing for an item that has not failed. One that has keeps its error.
pub(super) async fn withdraw(writer: &ShopWriter<'_>, work: &mut Work<'_>) {
    let has_failed = work.result.as_ref().is_err_and(|own| own.class() == ErrorClass::Item);
    let (step, services) = (work.task.step, writer.services);
    let variants =
        step.variants_differ && !work.is_misread && !services.reader.channel.keeps_variants();
    let what = Withdrawal { variants, product: work.is_computed };
    let is_linked_product = writer.kind == Kind::Product && step.id.is_some();
    if !has_failed || !is_linked_product {
        return;
    }
    let work = Mutex::new(work);
    let attempt = || async { attempt(writer, *work.lock().await, what).await };
    if let Err(error) = services.outages.call(Side::Shop, attempt).await {
        let warning = format!("What this product no longer offers may still be on sale. {error}");
        work.into_inner().warnings.push(warning);
    }
}

async fn attempt(writer: &ShopWriter<'_>, work: &mut Work<'_>, what: Withdrawal) -> Result<()> {
    let (Some(job), services) = (&work.job, writer.services) else { return Ok(()) };
    let mut comparison = services.session.compare_withdrawal(job, what).await?;
    let damage = writer.assess(&mut comparison);
    let Comparison { mut changes, mut receipt, write: Some(write), .. } = comparison else {
        return Ok(());
    };
    match clear(services, writer.kind, work, &changes, damage)? {
        Cleared::Wait => work.wait = Some(Wait::Guard(damage)),
        Cleared::Except(ruling) => {
            changes.iter_mut().for_each(|change| change.held = true);
            work.held = damage.held_by(ruling);
            work.found.get_or_insert((false, changes));
        }
        Cleared::All => {
            let changes = writer.announce_write(work, changes);
            work.found.get_or_insert((false, changes));
            if !services.request.plan_only {
                work.wrote = true;
                write.apply(&mut receipt).await?;
                work.receipt.is_partly_written = true;
            }
        }
    }
    Ok(())
}
