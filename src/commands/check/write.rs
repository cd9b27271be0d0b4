//! `check --write`: when the writes are tried, and what its JSON leaves out.

use connector_core::{Check, CheckStatus, Checklist, Error};
use tokio_util::sync::CancellationToken;

use crate::adapters::Wired;
use crate::alerts::check_webhook;

/// Tries the writes, and sends a trial alert. That needs neither the lock nor a working channel.
pub(super) async fn check_writes(
    wired: Option<&Wired>,
    list: &mut Checklist,
    stop: &CancellationToken,
) {
    try_both_sides(wired, list, stop).await;
    if let Some(wired) = wired {
        stop.run_until_cancelled(check_webhook(wired, list)).await;
    }
}

/// Tries the writes, if the checks in `list` have found no fault.
async fn try_both_sides(wired: Option<&Wired>, list: &mut Checklist, stop: &CancellationToken) {
    let is_fault =
        |own: &Check| matches!(own.status, CheckStatus::Failed | CheckStatus::Unreachable);
    let wired = wired.filter(|_| !list.checks().iter().any(is_fault));
    list.begin("Writing");
    let Some(wired) = wired else { return list.skip("Writes", "the other checks pass") };
    // A run owns SyncMsg, and a second check would take our scratch items for leftovers.
    match wired.lock() {
        Ok(_lock) => wired.engine.check_writes(list, stop).await,
        // The lock's own message names the channel.
        Err(_) => {
            let message = "Another shelfsync process on this machine is using the channel. Stop \
                           it, or wait for it to end.";
            list.fail("Lock", &Error::temporary(message));
        }
    }
}

/// The checks without the messages of the first `private` ones, which name the merchant's shop,
/// channel and products.
pub(super) fn shareable(checks: &[Check], private: usize) -> Vec<Check> {
    let mut checks = checks.to_vec();
    for check in checks.iter_mut().take(private) {
        "Left out here; `shelfsync check` shows it.".clone_into(&mut check.message);
    }
    checks
}
